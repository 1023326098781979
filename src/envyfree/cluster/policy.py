"""The policy: what the owner of a cluster decides."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase, translate
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

from ..base.errors import Place
from ..base.times import SECONDS_A_DAY
from ..base.wording import unknown_name

Value = TypeVar("Value")


@dataclass(frozen=True)
class PlanPolicy:
    """Each is a key of the policy file and an argument of `plan`, and most are flags."""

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
    parents: dict[str, str] = field(default_factory=dict)
    window: int = 28 * SECONDS_A_DAY  # in seconds
    protect: Fraction = Fraction(99, 100)
    limits: str = ""  # by default they overlap if there is history

    @property
    def overlapping(self) -> bool:
        return self.limits == "overlapping" and not self.lend

    @property
    def strict(self) -> bool:
        """Whether each limit is the share."""
        return not self.lend and not self.overlapping

    def weight_of(self, team: str, default: Fraction = Fraction(1)) -> Fraction:
        return entry_for(team, self.weights) or default

    def includes(self, team: str, platform: Sequence[str] = ()) -> bool:
        def among(patterns: Sequence[str]) -> bool:
            return bool(patterns and _any_of(*patterns).match(team))

        chosen = among(self.namespaces) if self.namespaces else not among(platform)
        return chosen and not among(self.exclude_namespaces)

    def names(self, team: str) -> bool:
        """Whether a setting asks for this very team, and not through a pattern."""
        return team in self.weights or team in self.namespaces or team in self.parents


@lru_cache
def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(map(translate, patterns)))


def entry_for(name: str, entries: Mapping[str, Value]) -> Value | None:
    """Its own entry, or else that of the last pattern that matches."""
    if name in entries:
        return entries[name]
    return next((entries[p] for p in reversed(list(entries)) if fnmatchcase(name, p)), None)


def unmatched(settings: PlanPolicy, names: Collection[str]) -> dict[str, Place]:
    """Why each pattern that matches none of the names is wrong, and its place in the settings."""
    known = {*names, *settings.parents.values()}
    kinds = dict.fromkeys(("weights", "parents"), "team") | dict.fromkeys(
        ("namespaces", "exclude_namespaces"), "namespace"
    )
    return {
        unknown_name(kind, pattern, sorted(known)) if known else "there are no tasks": (
            key,
            pattern,
        )
        for key, kind in kinds.items()
        for pattern in getattr(settings, key)
        if not any(fnmatchcase(name, pattern) for name in known)
    }
