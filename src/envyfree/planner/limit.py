"""The stage limit: from each pool's aims to the figures that a target writes.

A figure may cover several pools. Siblings that spend it in the same pools are peers, and peers of
one weight get one figure.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ..cluster.amounts import ZERO
from ..cluster.quota import OptionalAmounts
from ..cluster.reasons import Figure, Figures, Reason, Why, amounts_in
from ..cluster.snapshot import Pool, Snapshot
from ..cluster.tree import TOP
from .aims import Aim, PoolAims
from .demand import Demand
from .in_force import QuotaInForce
from .split import SiblingSplit, Splits

CLOSE_ENOUGH = Fraction(1, 5)  # a limit in force stays if it is within this part of the aim

_ByPool = dict[str, Figure]


def overlapping_limits(
    splits: Splits,
    snapshot: Snapshot,
    present: Mapping[str, Pool],
    demand: Demand,
    in_force: Mapping[str, QuotaInForce],
    protect: Fraction,
    *,
    one_for_all: bool,
) -> Splits:
    """The splits with their limits. `one_for_all` is for a target that holds just one figure."""
    limited: Splits = {}
    for parent, by_pool in splits.items():
        pools = {}
        for pool, split in by_pool.items():
            # What is guaranteed to queues with no work can be borrowed, so it counts here.
            whole = present[pool].supply
            if parent != TOP:
                whole = amounts_in(limited[snapshot.tree.parent_of(parent)][pool].limits[parent])
            pools[pool] = PoolAims(snapshot, pool, present[pool], demand, split.amounts, whole)
        children = snapshot.tree.children[parent]
        limits: dict[str, dict[str, Figures]] = {p: {name: {} for name in children} for p in pools}
        for good in snapshot.goods:
            aims = {p: pools[p].aims(good, parent, protect) for p in snapshot.pools_with(good)}
            settling = _Settling(snapshot, good, pools, aims, by_pool)
            figures = {name: in_force[name].finest_limits for name in children}
            for name, pool, limit in settling.settled(figures, one_for_all=one_for_all):
                limits[pool][name][good] = limit
        limited[parent] = {p: replace(split, limits=limits[p]) for p, split in by_pool.items()}
    return limited


class _Settling:
    """One good, among one parent's children."""

    def __init__(
        self,
        snapshot: Snapshot,
        good: str,
        pools: Mapping[str, PoolAims],
        aims: Mapping[str, Mapping[str, Aim]],
        splits: Mapping[str, SiblingSplit],
    ) -> None:
        self._snapshot = snapshot
        self._good = good
        self._pools = pools
        self._aims = aims
        self._splits = splits

    def settled(
        self, in_force: Mapping[str, OptionalAmounts], *, one_for_all: bool
    ) -> Iterator[tuple[str, str, Figure]]:
        """Each sibling, each pool, and its limit there."""
        by_scope: dict[tuple[str, ...], dict[str, Fraction | None]] = defaultdict(dict)
        for name, figures in in_force.items():
            for scope, amount in figures.items():
                if scope.good == self._good and (pools := scope.pools_in(self._snapshot)):
                    by_scope[pools][name] = amount
        for pools, old in by_scope.items():
            limits: dict[str, _ByPool] = {}
            for counted, peers in self._peers(pools, list(old)).items():
                limits |= self._of_peers(counted, {name: old[name] for name in peers})
            if one_for_all:
                limits = self._the_highest_for_all(limits, old)
            for name, by_pool in limits.items():
                by_pool = {p: by_pool.get(p) or self._not_counted(name, p) for p in pools}
                for pool, limit in self._within_maximum(name, by_pool).items():
                    yield name, pool, limit

    def _peers(self, pools: tuple[str, ...], names: list[str]) -> dict[tuple[str, ...], list[str]]:
        """The siblings, by the pools that count towards their figure.

        Room in a pool that a team never uses would be spent in those that it does use. A team that
        uses none is like the sibling with the most.
        """

        def uses(name: str, pool: str) -> bool:
            return self._pools[pool].has_work(name) or bool(self._share(name, pool))

        used = {name: tuple(pool for pool in pools if uses(name, pool)) for name in names}
        in_use = sorted(set(filter(None, used.values()))) or [pools]
        peers = defaultdict(list)
        for name in names:
            options = [tuple(p for p in x if self._pools[p].is_open_to(name)) for x in in_use]
            # Where a whole figure is for closed pools, it is harmless, and 0 would look like a ban.
            options = list(filter(None, options)) or [pools]
            counted = used[name] or max(options, key=partial(self._aim_in, name))
            peers[counted].append(name)
        return peers

    def _aim_in(self, name: str, pools: Iterable[str]) -> Fraction:
        return sum((self._aims[pool][name].common.amount for pool in pools), ZERO)

    def _of_peers(
        self, pools: tuple[str, ...], old: Mapping[str, Fraction | None]
    ) -> dict[str, _ByPool]:
        """Those of one weight keep a figure in force together, or change it together."""
        voters = {name: x for name, x in old.items() if x and not self._is_apart(name, pools, x)}
        too_far = {x for name, x in voters.items() if not self._is_close(name, pools, x)}
        alike = defaultdict(list)
        for name in old:
            alike[self._snapshot.tree.weight_of(name)].append(name)

        limits = {}
        least = ZERO
        lighter = ""
        for _, names in sorted(alike.items()):
            aim = self._aim_in(names[0], pools)
            votes = Counter(voters[n] for n in names if n in voters and voters[n] not in too_far)
            total = max(votes, key=lambda x: (votes[x], -abs(x - aim), -x), default=aim)
            reason = Reason(Why.KEPT) if total >= least else Reason(Why.LIKE_SIBLING, (lighter,))
            least = total = max(total, least)
            lighter = names[0]
            for name in names:
                common = self._laid(name, pools, total, reason)
                limits[name] = self._above_its_floors(name, common, old[name])
        return limits

    def _is_apart(self, name: str, pools: tuple[str, ...], in_force: Fraction) -> bool:
        """Whether a floor or a maximum of its own decides a team's figure."""
        aims = [self._aims[pool][name] for pool in pools]
        is_raised = any(aim.floor and aim.floor[0] > aim.common.amount for aim in aims)
        return is_raised or in_force == self._maximum(name, pools)

    def _is_close(self, name: str, pools: tuple[str, ...], in_force: Fraction) -> bool:
        floor = sum(self._aims[pool][name].common_floor for pool in pools)
        return _is_near(in_force, self._aim_in(name, pools)) and floor <= in_force <= self._whole(
            pools
        )

    def _laid(self, name: str, pools: tuple[str, ...], total: Fraction, reason: Reason) -> _ByPool:
        """A total over the pools, as near to the aims as can be."""
        aims = {pool: self._aims[pool][name] for pool in pools}
        floors = {pool: aim.common_floor for pool, aim in aims.items()}
        return self._moved_to(
            total, {pool: aim.common for pool, aim in aims.items()}, floors, reason
        )

    def _above_its_floors(self, name: str, common: _ByPool, in_force: Fraction | None) -> _ByPool:
        limits = {
            pool: self._pools[pool].raised(self._good, limit, self._aims[pool][name])
            for pool, limit in common.items()
        }
        if limits == common or in_force is None or not _is_near(in_force, _total(limits)):
            return limits
        floors = {}
        for pool, limit in common.items():
            floor, _ = self._aims[pool][name].floor or (ZERO, None)
            floors[pool] = max(floor, limit.amount)
        if not sum(floors.values()) <= in_force <= self._whole(common):
            return limits
        return self._moved_to(in_force, limits, floors, Reason(Why.KEPT))

    def _the_highest_for_all(
        self, limits: Mapping[str, _ByPool], old: Mapping[str, Fraction | None]
    ) -> dict[str, _ByPool]:
        highest = max(limits, key=lambda name: _total(limits[name]))
        total = _total(limits[highest])
        in_force = old[highest]
        if in_force is not None and total <= in_force and _is_near(in_force, total):
            total = min(in_force, self._whole(limits[highest]))
        reason = Reason(Why.ONE_FOR_ALL, (highest,))
        same = {}
        for name, by_pool in limits.items():
            others = {p: self._not_counted(name, p) for p in limits[highest] if p not in by_pool}
            floors = {pool: limit.amount for pool, limit in (by_pool | others).items()}
            same[name] = self._moved_to(total, by_pool | others, floors, reason)
        return same

    def _not_counted(self, name: str, pool: str) -> Figure:
        return self._aims[pool][name].common.changed_to(ZERO, Reason(Why.UNUSED_POOL))

    def _within_maximum(self, name: str, limits: _ByPool) -> _ByPool:
        """A maximum beats every floor."""
        reason = Reason(Why.MAXIMUM)
        most = self._maximum(name, limits)
        if most is not None:
            shares = {pool: self._share(name, pool) for pool in limits}
            return self._moved_to(min(most, _total(limits)), limits, shares, reason)
        for pool, limit in limits.items():
            most = self._maximum(name, [pool])
            if most is not None and most < limit.amount:
                limits[pool] = limit.changed_to(most, reason)
        return limits

    def _moved_to(
        self, total: Fraction, limits: _ByPool, floors: Mapping[str, Fraction], reason: Reason
    ) -> _ByPool:
        """The limits with this total. The largest moves first, between its floor and the whole."""
        moved = dict(limits)
        for pool in sorted(limits, key=lambda pool: -limits[pool].amount):
            wanted = limits[pool].amount + total - _total(moved)
            amount = max(floors[pool], min(wanted, self._whole([pool])))
            if amount != limits[pool].amount:
                moved[pool] = limits[pool].changed_to(amount, reason)
        return moved

    def _share(self, name: str, pool: str) -> Fraction:
        return self._splits[pool].amounts[name][self._good]

    def _whole(self, pools: Iterable[str]) -> Fraction:
        return sum((self._pools[pool].whole[self._good] for pool in pools), ZERO)

    def _maximum(self, name: str, pools: Iterable[str]) -> Fraction | None:
        return self._snapshot.maximum_in(name, self._good, pools)


def _is_near(in_force: Fraction, aim: Fraction) -> bool:
    return abs(in_force - aim) <= CLOSE_ENOUGH * aim


def _total(limits: _ByPool) -> Fraction:
    return sum((limit.amount for limit in limits.values()), ZERO)
