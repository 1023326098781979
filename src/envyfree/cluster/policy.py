"""The policy: what the owner of a cluster decides."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from fnmatch import fnmatchcase, translate
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TypeVar

from ..base.errors import Place
from ..base.times import SECONDS_A_DAY
from ..base.wording import unknown_name

Value = TypeVar("Value")
EVERYTHING = "*"  # stands for all goods, in a maximum of 0


class Mode(StrEnum):
    """How a team's limit relates to its share."""

    STRICT = "strict"  # the limit is the share
    OVERLAPPING = "overlapping"  # the limit is above the share, by what history allows
    LEND = "lend"  # there is no limit, and the scheduler takes a share back when it is needed


@dataclass(frozen=True)
class PlanPolicy:
    """Each field is a key of the policy file and an argument of `plan`, and most are flags.

    mode: from the keys `lend` and `limits`. None leaves it to the input: limits overlap if there
        is history, and else are strict.
    minimum, maximum: a team, a parent or a pattern -> GOOD, POOL:GOOD or `EVERYTHING` -> an amount.
    """

    teams: str = "namespace"
    weights: dict[str, Fraction] = field(default_factory=dict)
    namespaces: list[str] = field(default_factory=list)
    exclude_namespaces: list[str] = field(default_factory=list)
    selector: str = ""
    pool_by: list[str] = field(default_factory=list)
    headroom: Fraction = Fraction(1, 4)
    envy: int | None = None  # None chooses between 0 and 1
    max_cut: Fraction = Fraction(1)
    mode: Mode | None = None
    target: str = ""
    cluster: str = ""
    resources: dict[str, str] = field(default_factory=dict)
    parents: dict[str, str] = field(default_factory=dict)
    window: int = 28 * SECONDS_A_DAY  # in seconds
    protect: Fraction = Fraction(99, 100)
    scheduler: str = ""  # by default the one that the input shows
    minimum: dict[str, dict[str, Fraction]] = field(default_factory=dict)
    maximum: dict[str, dict[str, Fraction]] = field(default_factory=dict)
    qos: str = ""
    preempt: bool = True  # whether a plan may turn preemption on

    @property
    def lends(self) -> bool:
        """Whether teams borrow idle shares, and have no limits."""
        return self.mode is Mode.LEND

    @property
    def overlaps(self) -> bool:
        """Whether limits lie above shares."""
        return self.mode is Mode.OVERLAPPING

    @property
    def is_strict(self) -> bool:
        """Whether each limit is the share."""
        return self.mode in (None, Mode.STRICT)

    def weight_of(self, team: str, default: Fraction = Fraction(1)) -> Fraction:
        """The weight that the policy gives a team or a parent."""
        return entry_for(team, self.weights) or default

    def includes(self, team: str, platform: Sequence[str] = ()) -> bool:
        """Whether a team is planned for. `platform` has the patterns left out by default."""
        if _matches(team, self.exclude_namespaces):
            return False
        if self.namespaces:
            return _matches(team, self.namespaces)
        return not _matches(team, platform)

    def names(self, team: str) -> bool:
        """Whether a setting asks for this very team, and not through a pattern."""
        return team in self.named_teams

    @cached_property
    def named_teams(self) -> list[str]:
        """The names in its settings that are no patterns, and no parents of its own making."""
        names = {*self.weights, *self.namespaces, *self.parents, *self.minimum}
        return sorted(name for name in names - {*self.parents.values()} if not _is_pattern(name))


def entry_for(name: str, entries: Mapping[str, Value]) -> Value | None:
    """The name's own entry, or else that of the last pattern that matches it."""
    if name in entries:
        return entries[name]
    for pattern in reversed(list(entries)):
        if fnmatchcase(name, pattern):
            return entries[pattern]
    return None


def unmatched(policy: PlanPolicy, names: Collection[str]) -> dict[str, Place]:
    """Why each pattern that matches none of the names is wrong, and its place in the policy."""
    known = sorted({*names, *policy.parents.values()})
    nouns = {
        "weights": "team",
        "parents": "team",
        "minimum": "team",
        "maximum": "team",
        "namespaces": "namespace",
        "exclude_namespaces": "namespace",
    }
    problems: dict[str, Place] = {}
    for key, noun in nouns.items():
        for pattern in getattr(policy, key):
            if not any(fnmatchcase(name, pattern) for name in known):
                problem = unknown_name(noun, pattern, known) if known else "there are no tasks"
                problems[problem] = (key, pattern)
    return problems


def _is_pattern(name: str) -> bool:
    return not set(name).isdisjoint("*?[")


def _matches(name: str, patterns: Sequence[str]) -> bool:
    return bool(patterns and _any_of(*patterns).match(name))


@lru_cache
def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(map(translate, patterns)))
