"""The one record of a team's quota, and what differs between two of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from .amounts import ZERO, Amounts
from .snapshot import Cluster
from .tree import TOP


class Scope(NamedTuple):
    """What one figure of a quota covers: a good in some pools, or in all if none is named."""

    good: str
    pools: tuple[str, ...] = ()

    def covers(self, pool: str) -> bool:
        return not self.pools or pool in self.pools

    def pools_in(self, cluster: Cluster) -> tuple[str, ...]:
        return tuple(filter(self.covers, cluster.pools_with(self.good)))


ScopedAmounts = dict[Scope, Fraction]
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


class Change(NamedTuple):
    figure: FigureName
    good: str
    pools: tuple[str, ...]  # empty for a total over all
    old: Fraction | None
    new: Fraction | None


def compared(old: Quota, new: Quota) -> list[Change]:
    """Every figure, changed or not."""
    return _paired("share", old.share, new.share) + _paired("limit", old.limit, new.limit)


def merged(changes: Sequence[Change]) -> list[Change]:
    """Less each limit that is its share, before and after."""
    shares = {change[1:] for change in changes if change.figure == "share"}
    return [change for change in changes if change.figure == "share" or change[1:] not in shares]


def _paired(figure: FigureName, old: ScopedAmounts, new: ScopedAmounts) -> list[Change]:
    return [Change(figure, *scope, old.get(scope), new.get(scope)) for scope in new | old]


def totals(amounts: Mapping[str, Fraction]) -> ScopedAmounts:
    return {Scope(good): amount for good, amount in amounts.items()}


def summed(by_pool: Mapping[str, Amounts], scopes: Iterable[Scope]) -> ScopedAmounts:
    return {
        scope: sum(
            (own.get(scope.good, ZERO) for p, own in by_pool.items() if scope.covers(p)), ZERO
        )
        for scope in scopes
    }


def plus(*parts: Mapping[Scope, Fraction]) -> ScopedAmounts:
    total: ScopedAmounts = {}
    for part in parts:
        for scope, amount in part.items():
            total[scope] = total.get(scope, ZERO) + amount
    return total


def within(figures: ScopedAmounts, outer: Scope, cluster: Cluster) -> Fraction:
    """The sum of those figures that lie wholly in a scope."""
    inner = (s for s in figures if s.good == outer.good)
    return sum((figures[s] for s in inner if all(map(outer.covers, s.pools_in(cluster)))), ZERO)


def joined_pools(pools: Sequence[str], groups: Iterable[Sequence[str]]) -> list[tuple[str, ...]]:
    """The pools in as many parts as can be, if no group is split."""
    parts = {pool: {pool} for pool in pools}
    for group in groups:
        joined = set[str]().union(*(parts[pool] for pool in group))
        parts.update(dict.fromkeys(joined, joined))
    return list(dict.fromkeys(tuple(p for p in pools if p in part) for part in parts.values()))


def held_apart(
    figures: ScopedAmounts, scopes: Iterable[Scope], cluster: Cluster
) -> dict[Scope, Fraction | None]:
    """Slots that share no pool and cover all, each with its figure if there is one.

    They are the finest that `figures` settle: a total stands for scopes that have no figure of
    their own, and serves what the others leave of it.
    """
    found: dict[Scope, Fraction | None] = {}
    wanted = list(scopes)
    for good in dict.fromkeys(scope.good for scope in wanted):
        parts = [scope for scope in wanted if scope.good == good and scope.pools]
        if not parts and Scope(good) not in figures:
            parts = [scope for scope in figures if scope.good == good and scope.pools_in(cluster)]
        total, known = figures.get(Scope(good)), [figures.get(scope) for scope in parts]
        rest = tuple(p for p in cluster.pools_with(good) if not any(s.covers(p) for s in parts))
        left = None if total is None else total - sum(x or 0 for x in known)
        if not parts or (left is not None and (None in known or left < 0)):
            found[Scope(good)] = total
            continue
        found.update(zip(parts, known, strict=True))
        if rest:
            found[Scope(good, rest)] = left
    return found
