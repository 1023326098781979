"""The stage limit: how far each team may go above its share."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..base.arrays import Numbers
from ..base.rounding import divide_up, round_down, round_up
from ..cluster.amounts import ZERO, Amounts, added
from ..cluster.history import nearest_rank
from ..cluster.jobs import JobGroup, Role, asked_by, used_by
from ..cluster.reasons import Figure, Figures, Reason, Why, amounts_in
from ..cluster.snapshot import Pool, Snapshot
from ..cluster.tree import TOP
from .demand import Demand
from .in_force import QuotaInForce
from .limits_in_force import lowered_to
from .split import SiblingSplit, Splits

# A limit in force stays if it is at least this part of the new one, and no more than it.
CLOSE_ENOUGH = Fraction(90, 100)


def overlapping_limits(
    splits: Splits,
    snapshot: Snapshot,
    present: Mapping[str, Pool],
    demand: Demand,
    in_force: Mapping[str, QuotaInForce],
    protect: Fraction,
) -> Splits:
    """Each limit leaves the siblings their demand, up to their shares, `protect` of the time."""
    limited: Splits = {}
    for parent, by_pool in splits.items():
        siblings = {}
        for pool, split in by_pool.items():
            whole = snapshot.pools[pool].supply
            if parent != TOP:
                whole = amounts_in(limited[snapshot.tree.parent_of(parent)][pool].limits[parent])
            siblings[pool] = _Siblings(snapshot, pool, present[pool], demand, split)
            siblings[pool].set_limits(parent, whole, protect)
        for name in snapshot.tree.children[parent]:
            for scope, old_limit in in_force[name].limits.items():
                covered = [siblings[pool] for pool in scope.pools_in(snapshot)]
                _settle(name, scope.good, old_limit, covered)
        limited[parent] = {
            pool: replace(split, limits=siblings[pool].limits) for pool, split in by_pool.items()
        }
    return limited


def others_need(wanted: Numbers, shares: Numbers, protect: Fraction) -> Numbers:
    """For each team, what the others need within their shares. `wanted` has a row for each."""
    within_shares = np.minimum(wanted, shares[:, None])
    return nearest_rank(within_shares.sum(axis=0) - within_shares, protect)


class _Siblings:
    """One parent's children in one pool. No limit may go below its entry in `floors`."""

    def __init__(
        self, snapshot: Snapshot, pool: str, present: Pool, demand: Demand, split: SiblingSplit
    ) -> None:
        self._snapshot = snapshot
        self._demand = demand
        self._span = demand.series.span
        self._pool = self._span.pools.index(pool)
        self._shares = split.amounts
        self._rows: dict[str, list[int]] = {}  # each one's teams in the history
        self._now: dict[str, list[JobGroup]] = {}
        self._when_busy: dict[str, Amounts] = {}
        self.has_work: dict[str, bool] = {}
        members = snapshot.pools[pool].members
        index = self._span.team_index
        for name in self._shares:
            teams = list(snapshot.tree.teams_of(name))
            busy_queue = [group for team in teams for group in members[team].work]
            self._rows[name] = [index[team] for team in teams if team in index]
            self._now[name] = [group for team in teams for group in present.members[team].work]
            self._when_busy[name] = asked_by(busy_queue)
            self.has_work[name] = bool(busy_queue)
        self._shows_present = any(self._now.values())
        self.limits: dict[str, Figures] = {name: {} for name in self._shares}
        self.floors: dict[str, Amounts] = {name: {} for name in self._shares}

    def set_limits(self, parent: str, whole: Amounts, protect: Fraction) -> None:
        """`whole` is the parent's limit, or at the top the capacity."""
        waiting = {name for name in self._shares if self._waits_within_share(name)}
        running = {name: self._runs_now(name) for name in self._shares}
        for good, most in whole.items():
            step = self._snapshot.steps[good]
            wanted = np.array([self._wanted(name, good) for name in self._shares])
            needs = others_need(wanted, self._protected(good), protect)
            for name, copies in zip(self._shares, needs.tolist(), strict=True):
                need = copies * self._span.units[good]
                protecting = round_down(max(ZERO, most - need), step)
                numbers = {"whole": most, "others need": need, "protecting": protecting}
                limit = Figure(protecting, None, (Reason(Why.PROTECTS, (parent,), numbers),))

                share = self._shares[name][good]
                if share > limit.amount:
                    limit = limit.changed_to(share, Reason(Why.SHARE))
                floors = {Why.LARGEST_JOB: self._largest_job(name, good)}
                if not waiting - {name}:
                    floors[Why.RUNS_NOW] = running[name].get(good, ZERO)
                why = max(floors, key=floors.__getitem__)
                floor = min(round_up(floors[why], step), most)
                if floor > limit.amount:
                    limit = limit.changed_to(floor, Reason(why))
                self.floors[name][good] = max(floor, share)
                self.limits[name][good] = limit

    def move_limit(self, name: str, good: str, amount: Fraction, why: Why) -> None:
        """Record a step that changes one limit."""
        limit = self.limits[name][good]
        if amount != limit.amount:
            self.limits[name][good] = limit.changed_to(amount, Reason(why))

    def _column(self, good: str) -> int:
        return list(self._span.units).index(good)

    def _largest_job(self, name: str, good: str) -> Fraction:
        copies = self._demand.largest[self._pool, self._rows[name], self._column(good)]
        running = (group.demand.get(good, ZERO) for group in self._now[name] if group.running)
        return max([int(copies.max(initial=0)) * self._span.units[good], *running])

    def _protected(self, good: str) -> Numbers:
        """Each share, or an equal part where whole tasks left a team with less than it wanted."""
        unit = self._span.units[good]
        weight_of = self._snapshot.tree.weight_of
        shared = sum(share[good] for share in self._shares.values())
        busy_weight = sum(weight_of(name) for name in self._shares if self.has_work[name]) or 1
        copies = []
        for name, share in self._shares.items():
            equal_part = shared * weight_of(name) / busy_weight
            wanted_part = min(self._when_busy[name].get(good, ZERO), equal_part)
            copies.append(max(divide_up(share[good], unit), wanted_part // unit))
        return np.array(copies)

    def _wanted(self, name: str, good: str) -> Numbers:
        """Its demand at each moment. With no history, what it asks for now stands for that."""
        by_team = self._demand.series.wanted[self._pool, self._rows[name], self._column(good)]
        wanted: Numbers = by_team.sum(axis=0)
        if not wanted.any():
            wanted += divide_up(asked_by(self._now[name]).get(good, 0), self._span.units[good])
        return wanted

    def _runs_now(self, name: str) -> Amounts:
        """With its surge. Where no snapshot shows that, the end of the history does."""
        if not self._shows_present:
            by_team = self._demand.series.running[self._pool, self._rows[name]]
            return self._span.amounts(by_team.sum(axis=0))
        surges = [group for group in self._now[name] if group.role is Role.SURGE]
        return added(used_by(self._now[name]), asked_by(surges))

    def _waits_within_share(self, name: str) -> bool:
        share = self._shares[name]
        if not self._shows_present:
            by_team = self._demand.series.wanted[self._pool, self._rows[name], :, -1]
            wanted = self._span.amounts(by_team.sum(axis=0))
            running = self._runs_now(name)
            return any(
                running.get(good, 0) < min(amount, share.get(good, 0))
                for good, amount in wanted.items()
            )
        used = used_by(self._now[name])

        def fits(group: JobGroup) -> bool:
            needs = ((good, need) for good, need in group.demand.items() if good in share)
            return all(used.get(good, 0) + need <= share[good] for good, need in needs)

        waiting = (group for group in self._now[name] if group.waiting and group.role.is_present)
        return any(map(fits, waiting))


def _settle(team: str, good: str, in_force: Fraction | None, pools: list[_Siblings]) -> None:
    """One figure over some pools. It counts those that the team uses, and stays if it is close."""
    idle_pools = [pool for pool in pools if not pool.has_work[team]]
    if len(idle_pools) < len(pools):
        # Room in a pool that the team never uses would be spent in those that it does use.
        for pool in idle_pools:
            pool.move_limit(team, good, pool.floors[team][good], Why.UNUSED_POOL)
    floors = [pool.floors[team][good] for pool in pools]
    limits = [pool.limits[team][good].amount for pool in pools]
    lowest = max(sum(floors), CLOSE_ENOUGH * sum(limits))
    if in_force is None or not lowest <= in_force <= sum(limits):
        return
    above_floors = [limit - floor for limit, floor in zip(limits, floors, strict=True)]
    above_floors = lowered_to(in_force - sum(floors), above_floors)
    for pool, floor, above in zip(pools, floors, above_floors, strict=True):
        pool.move_limit(team, good, floor + above, Why.KEPT)
