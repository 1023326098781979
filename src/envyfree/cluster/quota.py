"""The one record of a team's quota, and what differs between two of them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple, TypeVar

from .amounts import ZERO, Amounts
from .snapshot import Snapshot
from .tree import TOP

Name = TypeVar("Name")


class Scope(NamedTuple):
    """What one figure of a quota covers: a good in some pools, or in all if none is named."""

    good: str
    pools: tuple[str, ...] = ()

    def covers(self, pool: str) -> bool:
        """Whether the figure counts what is used in this pool."""
        return not self.pools or pool in self.pools

    def pools_in(self, snapshot: Snapshot) -> tuple[str, ...]:
        """The pools that it covers and that have its good."""
        return tuple(filter(self.covers, snapshot.pools_with(self.good)))


ScopedAmounts = dict[Scope, Fraction]
OptionalAmounts = dict[Scope, Fraction | None]  # None where there is no figure
FigureName = Literal["share", "limit"]


@dataclass(frozen=True)
class Quota:
    """A scope that `limit` lacks has no limit, and one that `share` lacks has no guarantee.

    share: what the scheduler keeps for the team, or takes back for it.
    limit: the most that the team may hold.
    """

    share: ScopedAmounts = field(default_factory=dict)
    limit: ScopedAmounts = field(default_factory=dict)
    parent: str = TOP
    weight: Fraction | None = None

    def figures(self, name: FigureName) -> ScopedAmounts:
        """Its shares or its limits."""
        return self.share if name == "share" else self.limit


class Change(NamedTuple):
    """One figure before and after a plan. None is no figure."""

    figure: FigureName
    good: str
    pools: tuple[str, ...]  # empty for a total over all
    old: Fraction | None
    new: Fraction | None


class Edit(NamedTuple):
    """A change to an object that is no amount. With no `field`, the object is new."""

    title: str
    field: str = ""
    old: str = ""
    new: str = ""


class Hold(NamedTuple):
    """Commands to run before some manifests are applied, so that nothing starts, and after."""

    before: list[str]
    after: list[str]


def compared(old: Quota, new: Quota) -> list[Change]:
    """Every figure of two quotas, changed or not."""
    return _paired("share", old.share, new.share) + _paired("limit", old.limit, new.limit)


def merged(changes: Sequence[Change]) -> list[Change]:
    """The changes, less each limit that is its share both before and after."""
    shares = {change for change in changes if change.figure == "share"}
    return [
        change
        for change in changes
        if change.figure == "share" or change._replace(figure="share") not in shares
    ]


def totals(amounts: Mapping[str, Fraction]) -> ScopedAmounts:
    """The amounts as figures over all pools."""
    return {Scope(good): amount for good, amount in amounts.items()}


def summed(by_pool: Mapping[str, Amounts], scopes: Iterable[Scope]) -> ScopedAmounts:
    """For each scope, the sum of its good over the pools that it covers."""
    sums = {}
    for scope in scopes:
        covered = (amounts for pool, amounts in by_pool.items() if scope.covers(pool))
        sums[scope] = sum((amounts.get(scope.good, ZERO) for amounts in covered), ZERO)
    return sums


def plus(*parts: Mapping[Scope, Fraction]) -> ScopedAmounts:
    """The sum of the figures, scope by scope."""
    total: ScopedAmounts = {}
    for part in parts:
        for scope, amount in part.items():
            total[scope] = total.get(scope, ZERO) + amount
    return total


def minus(figures: ScopedAmounts, taken: ScopedAmounts) -> ScopedAmounts:
    """Each of the figures, less what is taken in its scope."""
    return {scope: amount - taken.get(scope, 0) for scope, amount in figures.items()}


def within(figures: ScopedAmounts, outer: Scope, snapshot: Snapshot) -> Fraction:
    """The sum of those figures that lie wholly in a scope."""
    total = ZERO
    for scope, amount in figures.items():
        if scope.good == outer.good and all(map(outer.covers, scope.pools_in(snapshot))):
            total += amount
    return total


def joined_pools(
    pools: Sequence[Name], groups: Iterable[Collection[Name]]
) -> list[tuple[Name, ...]]:
    """The pools in as many parts as can be, if no group is split."""
    part_of = {pool: {pool} for pool in pools}
    for group in groups:
        joined = set[Name]().union(*(part_of[pool] for pool in group))
        part_of.update(dict.fromkeys(joined, joined))
    parts = (tuple(pool for pool in pools if pool in part) for part in part_of.values())
    return list(dict.fromkeys(parts))


def held_apart(
    figures: ScopedAmounts, scopes: Sequence[Scope], snapshot: Snapshot
) -> OptionalAmounts:
    """Scopes that share no pool and cover all, each with its figure if there is one.

    They are the finest that `figures` settle: a total stands for scopes that have no figure of
    their own, and serves what the others leave of it.
    """
    apart: OptionalAmounts = {}
    for good in dict.fromkeys(scope.good for scope in scopes):
        parts = [scope for scope in scopes if scope.good == good and scope.pools]
        if not parts and Scope(good) not in figures:
            parts = [scope for scope in figures if scope.good == good and scope.pools_in(snapshot)]
        amounts = [figures.get(scope) for scope in parts]
        total = figures.get(Scope(good))
        left = None if total is None else total - sum(amount or 0 for amount in amounts)
        total_decides = left is not None and (None in amounts or left < 0)
        if not parts or total_decides:
            apart[Scope(good)] = total
            continue
        apart.update(zip(parts, amounts, strict=True))
        covered = {pool for scope in parts for pool in scope.pools_in(snapshot)}
        if rest := tuple(pool for pool in snapshot.pools_with(good) if pool not in covered):
            apart[Scope(good, rest)] = left
    return apart


def _paired(figure: FigureName, old: ScopedAmounts, new: ScopedAmounts) -> list[Change]:
    return [Change(figure, *scope, old.get(scope), new.get(scope)) for scope in new | old]
