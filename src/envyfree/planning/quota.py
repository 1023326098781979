"""The one record of a team's quota, and what differs between two of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

from .amounts import ZERO, Amounts
from .cluster import TOP, Cluster


class Slot(NamedTuple):
    """What one figure of a quota covers: a good in some pools, or in all if none is named."""

    good: str
    pools: tuple[str, ...] = ()

    def covers(self, pool: str) -> bool:
        return not self.pools or pool in self.pools

    def pools_in(self, cluster: Cluster) -> tuple[str, ...]:
        return tuple(filter(self.covers, cluster.pools_with(self.good)))


Figures = dict[Slot, Fraction]
Figure = Literal["share", "limit"]


@dataclass(frozen=True)
class Quota:
    """A slot that `limit` lacks has no limit, and one that `share` lacks has no guarantee.

    share: what the scheduler keeps for the team, or takes back for it.
    limit: the most that the team may hold.
    """

    share: Figures = field(default_factory=dict)
    limit: Figures = field(default_factory=dict)
    parent: str = TOP
    weight: Fraction | None = None


class Change(NamedTuple):
    figure: Figure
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


def _paired(figure: Figure, old: Figures, new: Figures) -> list[Change]:
    return [Change(figure, *slot, old.get(slot), new.get(slot)) for slot in new | old]


def totals(amounts: Mapping[str, Fraction]) -> Figures:
    return {Slot(good): amount for good, amount in amounts.items()}


def summed(by_pool: Mapping[str, Amounts], slots: Iterable[Slot]) -> Figures:
    return {
        slot: sum((own.get(slot.good, ZERO) for p, own in by_pool.items() if slot.covers(p)), ZERO)
        for slot in slots
    }


def plus(*parts: Mapping[Slot, Fraction]) -> Figures:
    total: Figures = {}
    for part in parts:
        for slot, amount in part.items():
            total[slot] = total.get(slot, ZERO) + amount
    return total


def within(figures: Figures, outer: Slot, cluster: Cluster) -> Fraction:
    """The sum of those figures that lie wholly in a slot."""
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
    figures: Figures, slots: Iterable[Slot], cluster: Cluster
) -> dict[Slot, Fraction | None]:
    """Slots that share no pool and cover all, each with its figure if there is one.

    They are the finest that `figures` settle: a total stands for slots that have no figure of
    their own, and serves what the others leave of it.
    """
    found: dict[Slot, Fraction | None] = {}
    wanted = list(slots)
    for good in dict.fromkeys(slot.good for slot in wanted):
        parts = [slot for slot in wanted if slot.good == good and slot.pools]
        if not parts and Slot(good) not in figures:
            parts = [slot for slot in figures if slot.good == good and slot.pools_in(cluster)]
        total, known = figures.get(Slot(good)), [figures.get(slot) for slot in parts]
        rest = tuple(p for p in cluster.pools_with(good) if not any(s.covers(p) for s in parts))
        left = None if total is None else total - sum(x or 0 for x in known)
        if not parts or (left is not None and (None in known or left < 0)):
            found[Slot(good)] = total
            continue
        found.update(zip(parts, known, strict=True))
        if rest:
            found[Slot(good, rest)] = left
    return found
