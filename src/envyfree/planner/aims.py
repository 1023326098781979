"""In one pool, the limit that each of some siblings aims at, and the floors below it."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from ..base.arrays import Numbers
from ..base.kinds import Kind
from ..base.quantity import BINARY
from ..base.rounding import divide_up, round_down, round_up
from ..cluster.amounts import ZERO, Amounts
from ..cluster.history import nearest_rank
from ..cluster.jobs import JobGroup, Role, asked_by, used_by
from ..cluster.reasons import Figure, Reason, Why
from ..cluster.snapshot import Pool, Snapshot
from .demand import Demand

_STEPS = 20  # a limit is a multiple of a step, of which the capacity has at least so many


class Aim(NamedTuple):
    """One sibling's limit of one good.

    common: the figure of all siblings of its weight.
    common_floor: what no such figure may be below.
    floor: what its own limit may not be below. It is None unless that is above `common_floor`.
    """

    common: Figure
    common_floor: Fraction
    floor: tuple[Fraction, Why] | None


def step_of(snapshot: Snapshot, good: str, capacity: Fraction) -> Fraction:
    """The largest power of two of cores, Gi or devices that is small beside the capacity."""
    step = Fraction(BINARY["Gi"] if snapshot.kinds[good] is Kind.BYTES else 1)
    if step > capacity:
        return snapshot.steps[good]
    while 2 * step * _STEPS <= capacity:
        step *= 2
    return step


class PoolAims:
    """One parent's children in one pool. `whole` is its limit, or at the top the capacity."""

    def __init__(
        self,
        snapshot: Snapshot,
        pool: str,
        present: Pool,
        demand: Demand,
        shares: Mapping[str, Amounts],
        whole: Amounts,
    ) -> None:
        self._snapshot = snapshot
        self._pool = pool
        self._present = present
        self._demand = demand
        self._span = demand.series.span
        self._place = self._span.pools.index(pool)
        self._shares = shares
        self.whole = whole
        self._steps = {good: step_of(snapshot, good, present.supply[good]) for good in whole}
        self._teams = {name: list(snapshot.tree.teams_of(name)) for name in shares}
        self._shows_present = bool(present.work)
        self._waiting = {name for name in shares if self._waits_within_share(name)}

    def has_work(self, name: str) -> bool:
        """Whether it has any there, in the history or now."""
        members = self._snapshot.pools[self._pool].members
        return any(members[team].work for team in self._teams[name]) or bool(self._now(name))

    def is_open_to(self, name: str) -> bool:
        """Whether its jobs may run there."""
        may_use = (self._snapshot.may_use(team, self._pool) for team in self._teams[name])
        return any(may_use) or self.has_work(name)

    def aims(self, good: str, parent: str, protect: Fraction) -> dict[str, Aim]:
        """Each sibling's aim for one good."""
        protecting = self._protecting(good, parent, protect)
        names = [name for name in self._shares if self.is_open_to(name)] or list(self._shares)
        # A minimum is not envied, so it lifts no sibling's limit.
        claims = {name: protecting[name].amount - self._minimum(name, good) for name in names}
        shares = {name: self._shares[name][good] - self._minimum(name, good) for name in names}
        weight_of = self._snapshot.tree.weight_of
        highest_claims = _highest_by_weight(claims, weight_of)
        highest_shares = _highest_by_weight(shares, weight_of)
        largest_jobs = sorted(self._most_of(self._demand.largest, name, good) for name in names)
        common_job = largest_jobs[-2] if len(largest_jobs) > 1 else ZERO

        @cache
        def best_claim(weight: Fraction) -> tuple[Fraction, str]:
            pairs = highest_claims.items()
            return max((claims[name] * min(weight, other) / other, name) for other, name in pairs)

        @cache
        def largest_share(weight: Fraction) -> Fraction:
            no_heavier = (name for other, name in highest_shares.items() if other <= weight)
            return max((shares[name] for name in no_heavier), default=ZERO)

        aims = {}
        for name, limit in protecting.items():
            claim, sibling = best_claim(weight_of(name))
            if claim != limit.amount:
                limit = limit.changed_to(claim, Reason(Why.LIKE_SIBLING, (sibling,)))
            limit, floor = self._rounded(good, limit, largest_share(weight_of(name)), common_job)
            aims[name] = Aim(limit, floor, self._floor(name, good, protecting[name].amount, floor))
        return aims

    def _protecting(self, good: str, parent: str, protect: Fraction) -> dict[str, Figure]:
        """The most that leaves the others their demand within shares, `protect` of the time."""
        unit = self._span.units[good]
        busy = {name for name, share in self._shares.items() if share[good] and self.has_work(name)}

        def within_share(name: str) -> Numbers:
            return self._wanted(name, good).clip(max=divide_up(self._shares[name][good], unit))

        together = sum(map(within_share, busy), np.zeros(len(self._demand.series.moments), int))
        all_need = int(nearest_rank(together, protect))
        figures = {}
        for name in self._shares:
            copies = all_need
            if name in busy:
                copies = int(nearest_rank(together - within_share(name), protect))
            protecting = max(ZERO, self.whole[good] - copies * unit)
            numbers = {
                "whole": self.whole[good],
                "others need": copies * unit,
                "protecting": protecting,
            }
            figures[name] = Figure(protecting, None, (Reason(Why.PROTECTS, (parent,), numbers),))
        return figures

    def _rounded(
        self, good: str, limit: Figure, share: Fraction, common_job: Fraction
    ) -> tuple[Figure, Fraction]:
        """A round figure that is not below the floors of all, and the highest of those."""
        step = self._steps[good]
        rounded = self._round_down(good, limit.amount) or min(step, self.whole[good])
        if rounded != limit.amount:
            limit = limit.changed_to(rounded, Reason(Why.ROUNDED, numbers={"step": step}))
        for floor, why in ((share, Why.SHARE), (common_job, Why.COMMON_JOB)):
            if self._round_up(good, floor) > limit.amount:
                limit = limit.changed_to(self._round_up(good, floor), Reason(why))
        return limit, min(max(share, common_job), self.whole[good])

    def _round_down(self, good: str, amount: Fraction) -> Fraction:
        step = self._steps[good]
        return amount if amount == self.whole[good] else round_down(amount, step)

    def _round_up(self, good: str, amount: Fraction) -> Fraction:
        return min(round_up(amount, self._steps[good]), self.whole[good])

    def _floor(
        self, name: str, good: str, protecting: Fraction, common_floor: Fraction
    ) -> tuple[Fraction, Why] | None:
        floors = {Why.LARGEST_JOB: self._most_of(self._demand.lasting_job, name, good)}
        floors[Why.UNPLACED] = self._most_of(self._demand.unplaced_use, name, good)
        if not self._waiting - {name}:
            running = (self._lasting_now(team, good) for team in self._teams[name])
            floors[Why.RUNS_NOW] = sum(running, ZERO)
        if self._minimum(name, good):
            floors[Why.MINIMUM] = max(self._shares[name][good], self._round_down(good, protecting))
        why = max(floors, key=floors.__getitem__)
        floor = min(floors[why], self.whole[good])
        return (floor, why) if floor > common_floor else None

    def raised(self, good: str, limit: Figure, aim: Aim) -> Figure:
        """The limit, or a round figure that covers the team's own floor if it is below that."""
        if aim.floor is None or aim.floor[0] <= limit.amount:
            return limit
        return limit.changed_to(self._round_up(good, aim.floor[0]), Reason(aim.floor[1]))

    def _minimum(self, name: str, good: str) -> Fraction:
        return self._snapshot.bounds_of(name, self._pool).minimum.get(good, ZERO)

    def _now(self, name: str) -> list[JobGroup]:
        members = self._present.members
        return [group for team in self._teams[name] for group in members[team].work]

    def _rows(self, teams: Iterable[str]) -> list[int]:
        return [self._span.team_index[team] for team in teams if team in self._span.team_index]

    def _column(self, good: str) -> int:
        return list(self._span.units).index(good)

    def _most_of(self, table: Numbers, name: str, good: str) -> Fraction:
        copies = table[self._place, self._rows(self._teams[name]), self._column(good)]
        return int(copies.max(initial=0)) * self._span.units[good]

    def _wanted(self, name: str, good: str) -> Numbers:
        """Its demand at each moment. With no history, what it asks for now stands for that."""
        rows = self._rows(self._teams[name])
        wanted: Numbers = self._demand.series.wanted[self._place, rows, self._column(good)].sum(0)
        if not wanted.any():
            wanted += divide_up(asked_by(self._now(name)).get(good, 0), self._span.units[good])
        return wanted

    def _lasting_now(self, team: str, good: str) -> Fraction:
        """What a team runs now with its surge, as far as it has used that much for an hour."""
        lasting = self._demand.lasting_use[self._place, self._rows([team]), self._column(good)]
        most = int(lasting.sum()) * self._span.units[good]
        running = self._runs_now([team]).get(good, ZERO)
        if running > most:
            return most
        work = self._present.members[team].work
        return running + asked_by(g for g in work if g.role is Role.SURGE).get(good, ZERO)

    def _runs_now(self, teams: list[str]) -> Amounts:
        """Where no snapshot shows that, the end of a series does."""
        if self._shows_present:
            return used_by(group for team in teams for group in self._present.members[team].work)
        return self._span.amounts(
            self._demand.series.running[self._place, self._rows(teams)].sum(0)
        )

    def _waits_within_share(self, name: str) -> bool:
        share = self._shares[name]
        used = self._runs_now(self._teams[name])
        if not self._shows_present:
            rows = self._rows(self._teams[name])
            wanted = self._span.amounts(self._demand.series.wanted[self._place, rows, :, -1].sum(0))
            return any(used.get(g, 0) < min(x, share.get(g, 0)) for g, x in wanted.items())

        def fits(group: JobGroup) -> bool:
            needs = ((good, need) for good, need in group.demand.items() if good in share)
            return all(used.get(good, 0) + need <= share[good] for good, need in needs)

        return any(fits(g) for g in self._now(name) if g.waiting and g.role.is_present)


def _highest_by_weight(
    amounts: Mapping[str, Fraction], weight_of: Callable[[str], Fraction]
) -> dict[Fraction, str]:
    """For each weight, the sibling with the highest amount."""
    return {weight_of(name): name for name in sorted(amounts, key=amounts.__getitem__)}
