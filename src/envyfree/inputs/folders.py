"""Which files of a folder are inputs. Others may lie there too: docs, charts, an earlier plan."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from ..base.errors import InputError, notify
from ..base.wording import listing
from ..formats.files import open_document
from ..formats.source import Path, Source, extension_of

_DATA = {"", ".json", ".yaml", ".yml", ".txt", ".out", ".log", ".dump", ".cfg", ".psv", ".swf"}
_DATA |= {".csv", ".tsv", ".xlsx", ".toml"}
_KUSTOMIZATIONS = ("kustomization.yaml", "kustomization.yml", "Kustomization")
_HARMLESS_KEYS = ("apiVersion", "kind", "metadata", "namespace", "resources", "bases", "images")
_TEMPLATE = re.compile(r"(?m)(^|[:-])\s*\{\{")


class Member(NamedTuple):
    """`namespace` is the one that a kustomization gives its objects."""

    path: str
    namespace: str = ""
    usable: bool = True


def members_of(folder: Path) -> Iterator[Member]:
    """Each file in and below a folder, with those that kustomizations list first."""
    paths = []
    charts = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        paths += [os.path.join(parent, name) for name in names if not name.startswith(".")]
        charts += [os.path.join(parent, "")] if "Chart.yaml" in names else []
    recipes = {
        os.path.realpath(os.path.dirname(path)): path
        for path in sorted(paths)
        if os.path.basename(path) in _KUSTOMIZATIONS
    }
    unapplied: dict[str, list[str]] = {}
    built = {path: list(_built(path, "", (), unapplied)) for path in recipes.values()}
    if partly_read := [recipe for recipe, keys in unapplied.items() if keys]:
        keys = sorted({key for keys in unapplied.values() for key in keys})
        notify(
            f"of {listing(partly_read, 2)}, only the namespace and the local files are read, and "
            f"not {listing(keys)}; if that touches quotas, give the output of kustomize build"
        )
    included = {
        os.path.realpath(m.path)
        for path, members in built.items()
        for m in members
        if m.path != path
    }
    listed = [
        m
        for path, members in built.items()
        if os.path.realpath(path) not in included
        for m in members
    ]
    yield from (member for member in dict.fromkeys(listed) if member.usable)
    for path in sorted(paths):
        if os.path.realpath(path) not in included and path not in built:
            # A file beside a kustomization that it does not list is a patch, or is not applied.
            beside = os.path.realpath(os.path.dirname(path)) in recipes
            foreign = path.startswith(tuple(charts)) or (
                beside and extension_of(path) in (".yaml", ".yml")
            )
            yield Member(
                path, "", not foreign and extension_of(path) in _DATA and os.path.isfile(path)
            )


def is_template(start: str) -> bool:
    """Whether a text that starts so has Helm's placeholders."""
    return bool(_TEMPLATE.search(start))


def _built(
    recipe: str, namespace: str, above: tuple[str, ...], unapplied: dict[str, list[str]]
) -> Iterator[Member]:
    """The files that a kustomization lists. The outermost namespace counts.

    unapplied: gets, by kustomization, what is not read of it.
    """
    if os.path.realpath(recipe) in above:
        raise InputError(f"{recipe}: this kustomization includes itself; remove that entry")
    data = open_document(Source(recipe)).data
    entries = data if isinstance(data, dict) else {}
    namespace = namespace or str(entries.get("namespace") or "")
    yield Member(recipe, usable=False)
    unapplied[recipe] = [key for key in entries if key not in _HARMLESS_KEYS]
    for key in ("resources", "bases"):
        if not isinstance(entries.get(key), list):
            continue
        for entry in entries[key]:
            path = os.path.normpath(os.path.join(os.path.dirname(recipe), str(entry)))
            inner = (os.path.join(path, name) for name in _KUSTOMIZATIONS)
            if os.path.isfile(path):
                yield Member(path, namespace)
            elif inner_recipe := next(filter(os.path.isfile, inner), None):
                yield from _built(
                    inner_recipe, namespace, (*above, os.path.realpath(recipe)), unapplied
                )
            else:
                unapplied[recipe].append(str(entry))
