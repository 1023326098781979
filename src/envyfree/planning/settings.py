"""The policy: what the owner of a cluster decides."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from fractions import Fraction
from typing import Any

from ..base.choices import TARGETS
from ..base.errors import InputError, Place
from ..base.fields import (
    one_or_more,
    read_at,
    read_count,
    read_mapping,
    read_name,
    read_switch,
    read_weight,
)
from ..base.quantity import number_text
from ..base.wording import quoted, unknown_name


@dataclass(frozen=True)
class Settings:
    """Each is a key of the policy file, an argument of `plan`, and a flag."""

    teams: str = "namespace"
    weights: dict[str, Fraction] = field(default_factory=dict)
    namespaces: list[str] = field(default_factory=list)
    exclude_namespaces: list[str] = field(default_factory=list)
    selector: str = ""
    pool_by: list[str] = field(default_factory=list)
    headroom: Fraction = Fraction(1, 4)
    envy: int | None = None  # None chooses between 0 and 1
    max_cut: Fraction = Fraction(1)
    lend: bool = False
    target: str = ""
    cluster: str = ""
    resources: dict[str, str] = field(default_factory=dict)

    def weight_of(self, team: str, default: Fraction = Fraction(1)) -> Fraction:
        """Its own entry, or else the last pattern that matches."""
        matches = [w for pattern, w in self.weights.items() if fnmatchcase(team, pattern)]
        return self.weights.get(team, matches[-1] if matches else default)

    def includes(self, team: str, platform: Sequence[str] = ()) -> bool:
        def among(patterns: Sequence[str]) -> bool:
            return any(fnmatchcase(team, pattern) for pattern in patterns)

        chosen = among(self.namespaces) if self.namespaces else not among(platform)
        return chosen and not among(self.exclude_namespaces)

    def unmatched(self, teams: Collection[str], namespaces: Collection[str]) -> dict[str, Place]:
        """Why each pattern that matches nothing is wrong, and its place in the settings."""
        lists = [("weights", list(self.weights), teams, "team")]
        lists += [(key, getattr(self, key), namespaces, "namespace") for key in _SCOPES]
        return {
            unknown_name(kind, pattern, sorted(names)) if names else "there are no tasks": (
                key,
                pattern,
            )
            for key, patterns, names, kind in lists
            for pattern in patterns
            if not any(fnmatchcase(name, pattern) for name in names)
        }


_SCOPES = ("namespaces", "exclude_namespaces")
# The names of the flags are understood too.
_ALIASES = {
    "weight": "weights",
    "namespace": "namespaces",
    "exclude": "exclude_namespaces",
    "exclude_namespace": "exclude_namespaces",
    "resource": "resources",
}


def with_settings(
    settings: Settings, given: Mapping[str, Any], place_of: Callable[[str], str] = str
) -> Settings:
    """Apply each entry that is not None. Mappings are merged, and the rest replaced."""
    changes: dict[str, Any] = {}
    for written, value in given.items():
        key = written.replace("-", "_")
        key = _ALIASES.get(key, key)
        if key not in _READERS:
            raise InputError(unknown_name("key", written, _READERS), (written,))
        if key in changes:
            raise InputError(f"this says the same as another key; keep only {key}", (written,))
        if value is not None:
            read = read_at(_READERS[key], value, place_of(written))
            changes[key] = getattr(settings, key) | read if isinstance(read, dict) else read
    return replace(settings, **changes)


def _choice(kind: str, valid: Sequence[str]) -> Callable[[object], str]:
    def read(value: object) -> str:
        if value not in valid:
            raise InputError(unknown_name(kind, value, valid))
        return str(value)

    return read


def _names(value: object) -> list[str]:
    if isinstance(value, Mapping):
        raise InputError("this must be a list of names; write it like [web, team-*]")
    words = (word.strip() for item in one_or_more(value) for word in read_name(item).split(","))
    return list(filter(None, words))


def _weights(value: object) -> dict[str, Fraction]:
    entries = read_mapping(value, (), "{vision: 2, team-*: 1}") if value else {}
    return {team: Fraction(read_at(read_weight, weight, team)) for team, weight in entries.items()}


def _resources(value: object) -> dict[str, str]:
    entries = read_mapping(value, (), "{gpu: nvidia.com/gpu}") if value else {}
    return {g: read_at(read_name, name, g) if name else "" for g, name in entries.items()}


def _part(most: int) -> Callable[[object], Fraction]:
    def read(value: object) -> Fraction:
        text = number_text(value).strip()
        found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{0,18})?|\.[0-9]{1,18}) *(%?)", text)
        part = Fraction(found[1]) / (100 if found[2] else 1) if found else None
        # A bare 25 could be 25% or 25 times.
        if not found or part is None or part > (most if found[2] else 1):
            raise InputError(
                f"{quoted(value)} is not a part from 0% to {most * 100}%; write it like 25% or 0.25"
            )
        return part

    return read


def _envy(value: object) -> int | None:
    try:
        return None if value == "auto" else read_count(value)
    except InputError:
        raise InputError(
            f"{quoted(value)} is neither auto nor a count; write auto, 0 or 1"
        ) from None


_READERS: dict[str, Callable[[object], Any]] = {
    "teams": _choice("kind of team", ("namespace", "queue")),
    "weights": _weights,
    "namespaces": _names,
    "exclude_namespaces": _names,
    "selector": lambda value: ",".join(map(read_name, filter(None, one_or_more(value)))),
    "pool_by": _names,
    "headroom": _part(10),
    "envy": _envy,
    "max_cut": _part(1),
    "lend": read_switch,
    "target": _choice("target", TARGETS),
    "cluster": read_name,
    "resources": _resources,
}
