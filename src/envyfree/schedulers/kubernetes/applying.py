"""What the Kubernetes targets share: their objects in force, and applying new ones in memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from ...base.errors import InputError
from ...base.wording import printable
from ...cluster.quota import Quota
from ...cluster.reasons import Why
from ...cluster.tree import is_parent_key
from ..site import Object, Site
from ..target import Edit, Target, Written
from .manifests import manifests_text
from .objects import mapping
from .teams import is_tenant

# These hold the figures, whose changes are listed on their own.
_FIGURES = ("hard", "resourceGroups", "deserved", "capability", "quota", "limit")


class KubernetesTarget(Target):
    def objects(self, kind: str) -> list[Object]:
        return self.site.kubernetes.objects.get(kind, [])

    @cached_property
    def found(self) -> dict[str, Quota]:
        """Less those of namespaces that are not planned for."""
        return {
            name: own
            for name, own in self._read().items()
            if self.site.kubernetes.by_queue
            or is_parent_key(name)
            or is_tenant(name, self.policy)
            or name in self.cluster.teams
        }

    def unlimited(self, team: str) -> dict[str, Why]:
        asked = self.charged(self.cluster.asked(team))
        found = {
            good: Why.NO_REQUESTS
            for good, own in self.mapped.items()
            if asked and own.resource.name in ("cpu", "memory") and not asked.get(own.resource.name)
        }
        return found | dict.fromkeys(self.site.kubernetes.unread.get(team, ()), Why.UNREAD)

    def _written(self, owned: Sequence[tuple[str, Object]], notices: Iterable[str]) -> Written:
        """`owned` has each object in the order of writing, with its team or parent."""
        stored = {identity(o): o for own in self.site.kubernetes.objects.values() for o in own}
        final = {identity(item): (owner, item) for owner, item in owned}
        edits: dict[str, list[Edit]] = {}
        for key, (owner, item) in final.items():
            if found := list(_edits(stored.get(key), item)):
                edits.setdefault(owner, []).extend(found)
        text = partial(manifests_text, [item for _, item in owned])
        return Written(text, applied(self.site, [o for _, o in final.values()]), edits, [*notices])


def name_of(item: Object) -> str:
    return str(item["metadata"].get("name", ""))


def namespace_of(item: Object) -> str:
    return str(item["metadata"].get("namespace") or "default")


def kind_of(item: Object) -> str:
    is_kai = item["kind"] == "Queue" and "resources" in item["spec"]
    return "KAI" if is_kai else str(item["kind"])


def identity(item: Object) -> tuple[str, str, str]:
    return kind_of(item), namespace_of(item), name_of(item)


def title_of(item: Object) -> str:
    namespace = item["metadata"].get("namespace")
    return f"{item['kind']} {f'{namespace}/' if namespace else ''}{name_of(item)}"


def naming_object(item: Object, error: InputError) -> InputError:
    return InputError(f"{printable(title_of(item))}, {error}")


def applied(site: Site, written: Sequence[Object]) -> Site:
    objects = {kind: {identity(o): o for o in own} for kind, own in site.kubernetes.objects.items()}
    for item in written:
        objects.setdefault(kind_of(item), {})[identity(item)] = item
    listed = {kind: [own[key] for key in sorted(own)] for kind, own in objects.items()}
    return replace(site, kubernetes=replace(site.kubernetes, objects=listed))


def _edits(old: Object | None, new: Object) -> Iterator[Edit]:
    if old is None:
        yield Edit(title_of(new))
        return
    before, after = (dict(_fields(mapping(item, "spec"), "")) for item in (old, new))
    for path in after | before:
        if before.get(path) != after.get(path):
            yield Edit(title_of(new), path, before.get(path, ""), after.get(path, ""))


def _fields(spec: dict[str, Any], path: str) -> Iterator[tuple[str, str]]:
    for key, value in spec.items():
        if key == "resourceGroups":
            yield from (
                (f"lendingLimit of {entry['name']} in {flavor['name']}", str(entry["lendingLimit"]))
                for group in value or ()
                for flavor in group.get("flavors") or ()
                for entry in flavor.get("resources") or ()
                if "lendingLimit" in entry
            )
        elif key not in _FIGURES and isinstance(value, dict):
            yield from _fields(value, f"{path}{key}.")
        elif key not in _FIGURES:
            yield path + key, str(value).lower() if isinstance(value, bool) else str(value)
