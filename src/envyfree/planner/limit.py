"""The stage limit: how far each team may go above its share."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..base.arrays import Numbers
from ..cluster.amounts import ZERO, Amounts, added, scaled
from ..cluster.history import nearest_rank
from ..cluster.jobs import Role, asked_by
from ..cluster.quota import Scope
from ..cluster.reasons import Reason, Why
from ..cluster.snapshot import Pool, Snapshot
from .demand import Demand
from .divide import Splits
from .in_force import QuotaInForce
from .keep.keeping import SiblingSplit

# A limit in force stays if it is at least this part of the new one, and no more than it.
CLOSE_ENOUGH = Fraction(90, 100)


def overlapping_limits(
    divisions: Splits,
    snapshot: Snapshot,
    present: Mapping[str, Pool],
    demand: Demand,
    terms: Mapping[str, QuotaInForce],
    protect: Fraction,
) -> Splits:
    """Each limit leaves the siblings their demand, up to their shares, `protect` of the time."""
    found: Splits = {}
    for parent, pools in divisions.items():
        siblings = {}
        for pool, division in pools.items():
            above = found[snapshot.tree.parent_of(parent)][pool].limits[parent] if parent else None
            siblings[pool] = _Siblings(snapshot, pool, present[pool], demand, division)
            siblings[pool].fill(snapshot.pools[pool].supply if above is None else above, protect)
        for name in snapshot.tree.children[parent]:
            for scope, in_force in terms[name].limits.items():
                _settle(name, scope, in_force, [siblings[p] for p in scope.pools_in(snapshot)])
        found[parent] = {pool: own.division() for pool, own in siblings.items()}
    return found


def others_need(wanted: Numbers, shares: Numbers, protect: Fraction) -> Numbers:
    """For each team, what the others need within their shares. `wanted` has a row for each."""
    within = np.minimum(wanted, shares[:, None])
    return nearest_rank(within.sum(axis=0) - within, protect)


class _Siblings:
    """One parent's children in one pool."""

    def __init__(
        self, snapshot: Snapshot, pool: str, present: Pool, demand: Demand, division: SiblingSplit
    ) -> None:
        self._snapshot, self._demand, self._division = snapshot, demand, division
        span, self.shares = demand.series.span, division.quotas
        self._place, indexes = (
            span.pools.index(pool),
            {team: at for at, team in enumerate(span.teams)},
        )
        self._teams = {name: list(snapshot.tree.teams_of(name)) for name in self.shares}
        self._rows = {
            n: [indexes[t] for t in own if t in indexes] for n, own in self._teams.items()
        }
        self._now = {
            n: [w for t in own for w in present.members[t].work] for n, own in self._teams.items()
        }
        members = snapshot.pools[pool].members
        self._busy = {
            n: asked_by([w for t in own for w in members[t].work]) for n, own in self._teams.items()
        }
        self.has_work = {n: any(members[t].work for t in own) for n, own in self._teams.items()}
        self.limits: dict[str, Amounts] = {name: {} for name in self.shares}
        self.floors: dict[str, Amounts] = {name: {} for name in self.shares}
        self.raised: dict[str, dict[str, Why]] = {name: {} for name in self.shares}

    def fill(self, whole: Amounts, protect: Fraction) -> None:
        span = self._demand.series.span
        waiting = {name for name in self.shares if self._waits_within_share(name)}
        running = {name: self._runs_now(name) for name in self.shares}
        for good, supply in whole.items():
            column, unit, step = (
                list(span.units).index(good),
                span.units[good],
                self._snapshot.steps[good],
            )
            wanted = np.array([self._wanted(name, column) for name in self.shares])
            needs = others_need(wanted, self._protected(good, unit), protect)
            for name, need in zip(self.shares, needs.tolist(), strict=True):
                largest = self._demand.largest[self._place, self._rows[name], column].max(initial=0)
                now = (work.demand.get(good, ZERO) for work in self._now[name] if work.running)
                floors = {Why.LARGEST_JOB: max([int(largest) * unit, *now])}
                if not waiting - {name}:
                    floors[Why.RUNS_NOW] = running[name].get(good, ZERO)
                why = max(floors, key=floors.__getitem__)
                floor = min(-(-floors[why] // step) * step, supply)
                protecting = max(self.shares[name][good], (supply - need * unit) // step * step)
                self.floors[name][good] = max(floor, self.shares[name][good])
                self.limits[name][good] = max(floor, protecting)
                self.raised[name] |= {good: why} if floor > protecting else {}

    def division(self) -> SiblingSplit:
        reasons = {
            name: [*self._division.reasons.get(name, ()), *(Reason(w, g) for g, w in own.items())]
            for name, own in self.raised.items()
        }
        return replace(
            self._division, limits=self.limits, reasons={n: r for n, r in reasons.items() if r}
        )

    def _protected(self, good: str, unit: Fraction) -> Numbers:
        """Each share, or an equal part where whole tasks left a team with less than it wanted."""
        weights = {name: self._snapshot.tree.weight_of(name) for name in self.shares}
        shared = sum(own[good] for own in self.shares.values())
        each = shared / (sum(weights[name] for name in self.shares if self.has_work[name]) or 1)
        equal = (min(self._busy[n].get(good, ZERO), each * weights[n]) // unit for n in self.shares)
        return np.maximum([-(-own[good] // unit) for own in self.shares.values()], list(equal))

    def _wanted(self, name: str, column: int) -> Numbers:
        series = self._demand.series
        wanted: Numbers = series.wanted[self._place, self._rows[name], column].sum(axis=0)
        if not wanted.any():
            good, unit = list(series.span.units.items())[column]
            wanted += -(-asked_by(self._now[name]).get(good, 0) // unit)
        return wanted

    def _runs_now(self, name: str) -> Amounts:
        """With its surge. Where no snapshot shows that, the end of the history does."""
        work, series = self._now[name], self._demand.series
        if not any(self._now.values()):
            return series.span.amounts(series.running[self._place, self._rows[name]].sum(axis=0))
        return added(
            *(scaled(w.demand, w.running + w.waiting * (w.role is Role.SURGE)) for w in work)
        )

    def _waits_within_share(self, name: str) -> bool:
        work, share = self._now[name], self.shares[name]
        if not any(self._now.values()):
            series, rows = self._demand.series, self._rows[name]
            wanted = series.span.amounts(series.wanted[self._place, rows, :, -1].sum(axis=0))
            running = self._runs_now(name)
            return any(running.get(g, 0) < min(x, share.get(g, 0)) for g, x in wanted.items())
        used = added(*(scaled(tasks.demand, tasks.running) for tasks in work))
        return any(
            all(
                used.get(good, 0) + x <= share.get(good, x + used.get(good, 0))
                for good, x in w.demand.items()
            )
            for w in work
            if w.waiting and w.role.is_present
        )


def _settle(name: str, scope: Scope, in_force: Fraction | None, pools: list[_Siblings]) -> None:
    """One figure over some pools. It counts those that the team uses, and stays if it is close."""
    good = scope.good
    if any(own.has_work[name] for own in pools):
        for own in (own for own in pools if not own.has_work[name]):
            own.limits[name][good] = own.floors[name][good]
    floors, new = (
        [own[name][good] for own in each]
        for each in ([p.floors for p in pools], [p.limits for p in pools])
    )
    if in_force is not None and max(sum(floors), CLOSE_ENOUGH * sum(new)) <= in_force <= sum(new):
        above = lowered_to(
            in_force - sum(floors), [x - floor for x, floor in zip(new, floors, strict=True)]
        )
        for own, floor, more in zip(pools, floors, above, strict=True):
            own.limits[name][good] = floor + more


def with_limits_in_force(divisions: Splits, terms: Mapping[str, QuotaInForce]) -> Splits:
    """Each limit in force, as it falls on the pools. A total falls as the new limits do."""
    found: Splits = {}
    for parent, pools in divisions.items():
        before: dict[str, dict[str, Amounts]] = {pool: {} for pool in pools}
        for name in next(iter(pools.values())).quotas:
            for own in before.values():
                own[name] = {}
            for scope, amount in terms[name].limits.items():
                seats = [
                    p
                    for p, own in pools.items()
                    if scope.covers(p) and scope.good in own.quotas[name]
                ]
                if amount is None or not seats:
                    continue
                if (
                    terms[name].shares.get(scope) == amount
                    and scope.good in pools[seats[0]].before[name]
                ):
                    parts = [pools[pool].before[name][scope.good] for pool in seats]
                else:
                    new = [(pools[p].limits or pools[p].quotas)[name][scope.good] for p in seats]
                    parts = lowered_to(max(ZERO, amount), new)
                for pool, part in zip(seats, parts, strict=True):
                    before[pool][name][scope.good] = part
        found[parent] = {p: replace(own, limits_before=before[p]) for p, own in pools.items()}
    return found


def lowered_to(total: Fraction, parts: list[Fraction]) -> list[Fraction]:
    """The parts, with the difference to `total` taken from the largest first, or added to it."""
    found = list(parts)
    for index in sorted(range(len(parts)), key=lambda index: -parts[index]):
        found[index] = max(ZERO, found[index] + total - sum(found))
    return found
