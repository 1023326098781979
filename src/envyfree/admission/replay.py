"""Running a history's jobs through some rules, and how they fared."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Numbers, distinct_rows, runs_of
from ..base.times import HOUR, SECOND, UNKNOWN
from ..cluster.amounts import Amounts
from ..cluster.history import SAMPLE_STEP, Jobs, Series, nearest_rank
from ..cluster.jobs import JobGroup
from ..cluster.quota import ScopedAmounts
from ..cluster.snapshot import Snapshot
from .rules import AdmissionRules, Lane, Queue, Route
from .running import NEVER, Admissions, Load, admit
from .scores import Excess, Score

JOBS = "jobs"  # a good of which every job needs 1
_P95 = Fraction(95, 100)
_SAMPLES = 4096  # of the waiting, to tell how much of it had room; that is right to about 1%

OnProgress = Callable[[float], object] | None


class Stuck(NamedTuple):
    """Jobs of one kind that never start."""

    team: str
    needs: Amounts
    by: str
    jobs: list[str]


class Replayer:
    """`batches` has one for each team, pool and set of goods needed, to ask a gate about."""

    def __init__(self, jobs: Jobs, snapshot: Snapshot, in_order: bool = False) -> None:
        self.jobs = jobs
        self._in_order = in_order
        none = dict.fromkeys(jobs.span.units, Fraction(0))
        self.supplies = {name: none | pool.supply for name, pool in snapshot.pools.items()}
        span = jobs.span
        goods = list(jobs.span.units)
        first, self._kind_lane = distinct_rows(
            [jobs.kind_team, jobs.kind_pool, *(jobs.demand.T > 0)]
        )
        self.job_groups = [
            JobGroup(
                {goods[good]: Fraction(1) for good in np.flatnonzero(jobs.demand[kind])},
                team=span.teams[jobs.kind_team[kind]],
                pools=(span.pools[jobs.kind_pool[kind]],),
            )
            for kind in first
        ]

    def run(
        self, rules_by_time: Mapping[int, AdmissionRules], on_progress: OnProgress = None
    ) -> "ReplayRun":
        """Each gate holds from its time on, and the first from the outset."""
        jobs = self.jobs
        pools = {_capacity(pool): supply for pool, supply in self.supplies.items()}
        lanes = [
            self._lane(lane, list(rules_by_time.values())) for lane in range(len(self.job_groups))
        ]
        periods = {}
        for time, rules in rules_by_time.items():
            queues = {lane.queue: Queue() for lane in lanes} | rules.queues
            if self._in_order:
                queues = {name: replace(queue, in_order=True) for name, queue in queues.items()}
            stops = {p.obstacle.by: {JOBS: Fraction(0)} for p in rules.lanes if p.obstacle}
            periods[time] = AdmissionRules(rules.limits | stops | pools, queues)
        units = jobs.span.units
        demand = jobs.demand
        if any(JOBS in limit for rules in periods.values() for limit in rules.limits.values()):
            units = units | {JOBS: Fraction(1)}
            demand = np.pad(demand, ((0, 0), (0, 1)), constant_values=1)
        load = Load(units, lanes, self._kind_lane, demand, jobs.kind, jobs.submit, jobs.duration)
        return ReplayRun(self, admit(load, periods, on_progress), load, list(periods.values())[-1])

    def _lane(self, index: int, rules_by_time: Sequence[AdmissionRules]) -> Lane:
        period_lanes = [rules.lanes[index] for rules in rules_by_time]
        group = self.job_groups[index]
        limits = [_capacity(group.pools[0])]
        limits += [name for lane in period_lanes for name in lane.routes[0].limits]
        limits += [lane.obstacle.by for lane in period_lanes if lane.obstacle]
        routes = (
            Route(tuple(dict.fromkeys(limits)), route.cells) for route in period_lanes[-1].routes
        )
        return Lane(period_lanes[-1].queue or f"the team {group.team}", tuple(routes))

    @cached_property
    def by_team(self) -> list[Numbers]:
        """Each team's jobs."""
        teams = self.jobs.kind_team.astype(np.min_scalar_type(len(self.jobs.span.teams)))[
            self.jobs.kind
        ]
        ends = np.bincount(teams, minlength=len(self.jobs.span.teams)).cumsum()
        return np.split(np.argsort(teams, kind="stable"), ends[:-1])

    def scores(
        self, waits: Numbers, preempted: Numbers, since: int, *, by_team: bool = True
    ) -> tuple[Score, dict[str, Score]]:
        """For all jobs from a time on, and for each team's. A wait may be NEVER."""
        jobs = self.jobs
        first = int(np.searchsorted(self.jobs.submit, since))
        hours = np.bincount(jobs.kind[first:], waits[first:].clip(0), len(jobs.demand)) / HOUR
        waited = np.array(
            [
                np.bincount(jobs.kind_team, hours * needs, len(jobs.span.teams)) * float(unit)
                for needs, unit in zip(jobs.demand.T, jobs.span.units.values(), strict=True)
            ]
        )

        def score(chosen: Numbers | slice, amounts: Numbers) -> Score:
            every = waits[chosen]
            started = every[every != NEVER]
            return Score(
                len(every),
                len(every) - len(started),
                float(started.mean()) / SECOND if len(started) else 0.0,
                int(nearest_rank(started, _P95)) / SECOND if len(started) else 0.0,
                dict(zip(jobs.span.units, amounts.tolist(), strict=True)),
                int(np.count_nonzero(preempted[chosen])),
            )

        teams = {
            jobs.span.teams[team]: score(scored, waited[:, team])
            for team, of_team in enumerate(self.by_team if by_team else ())
            if len(scored := of_team[np.searchsorted(of_team, first) :])
        }
        return score(slice(first, None), waited.sum(axis=1)), teams

    def recorded(self, since: int) -> tuple[Score, dict[str, Score]] | None:
        """The waits that the log itself has, if it has them all."""
        waited = self.jobs.waited
        return (
            None
            if (waited == UNKNOWN).any()
            else self.scores(waited, np.zeros(len(waited), bool), since)
        )


@dataclass(frozen=True)
class ReplayRun:
    replayer: Replayer
    outcome: Admissions
    load: Load
    rules: AdmissionRules

    @cached_property
    def waits(self) -> Numbers:
        """Each job's wait, or NEVER."""
        return np.where(self.outcome.start == NEVER, NEVER, self.outcome.start - self.load.submit)

    @cached_property
    def ends(self) -> Numbers:
        """A job that never starts ends at once."""
        return np.where(
            self.waits == NEVER, self.load.submit, self.outcome.start + self.load.duration
        )

    def scores(self, since: int) -> tuple[Score, dict[str, Score]]:
        """The score of all jobs from a time on, and of each team's."""
        return self.replayer.scores(self.waits, self.outcome.preemptions, since)

    def total(self, since: int) -> Score:
        """The score of all jobs from a time on."""
        return self.replayer.scores(self.waits, self.outcome.preemptions, since, by_team=False)[0]

    def part_with_room(self, since: int) -> float:
        """The part of all waiting during which the job would have fitted in what was free."""
        jobs = self.replayer.jobs
        start = self.outcome.start
        waiting = np.flatnonzero((self.waits > 0) & (jobs.submit >= since))
        if not len(waiting):
            return 0.0
        total = self.waits[waiting].cumsum(dtype=float)
        points = (np.arange(_SAMPLES) + 0.5) * total[-1] / _SAMPLES
        chosen = np.searchsorted(total, points)
        times = start[waiting[chosen]] - np.ceil(total[chosen] - points).astype(np.int64)
        order = np.argsort(times)
        times = times[order]
        kinds = jobs.kind[waiting[chosen[order]]]
        begins = np.searchsorted(times, np.where(start == NEVER, self.ends, start))
        ends = np.searchsorted(times, self.ends)
        seen = np.flatnonzero(ends > begins)
        rows = jobs.kind_pool[jobs.kind[seen]]
        fits = np.ones(_SAMPLES, bool)
        for good, (name, unit) in enumerate(jobs.span.units.items()):
            used = np.zeros((len(jobs.span.pools), _SAMPLES + 1), np.int64)
            needs = jobs.demand[:, good]
            np.add.at(used, (rows, begins[seen]), needs[jobs.kind[seen]])
            np.subtract.at(used, (rows, ends[seen]), needs[jobs.kind[seen]])
            supply = np.array(
                [float(self.replayer.supplies[p].get(name, 0) / unit) for p in jobs.span.pools]
            )
            pools = jobs.kind_pool[kinds]
            fits &= (
                used.cumsum(axis=1)[pools, np.arange(_SAMPLES)] + needs[kinds] <= supply[pools]
            ) | (needs[kinds] == 0)
        return float(fits.mean())

    def stuck(self, since: int) -> list[Stuck]:
        """The jobs from a time on that never start, by kind."""
        jobs = self.replayer.jobs
        never = np.flatnonzero((self.waits == NEVER) & (jobs.submit >= since))
        never = never[np.argsort(jobs.kind[never], kind="stable")]
        stuck = []
        for alike in runs_of(jobs.kind[never], never):
            kind = jobs.kind[alike[0]]
            needs = jobs.span.amounts(jobs.demand[kind])
            by = self._limit_below(
                needs | {JOBS: Fraction(1)}, self.load.lanes[self.load.kind_lane[kind]]
            )
            stuck.append(
                Stuck(
                    jobs.span.teams[jobs.kind_team[kind]],
                    needs,
                    by,
                    list(map(jobs.name, alike.tolist())),
                )
            )
        return stuck

    def _limit_below(self, needs: Amounts, lane: Lane) -> str:
        for name in lane.routes[0].limits:
            for good, most in self.rules.limits.get(name, {}).items():
                if needs.get(good, 0) > most:
                    return name if good == JOBS else f"{good} in {name}"
        if self.rules.queues[lane.queue].in_order and not lane.routes[0].cells:
            return "an older job of its team that never starts"
        return f"what {lane.queue} may hold and borrow"


def excesses(series: Series, most: Mapping[str, ScopedAmounts]) -> tuple[Excess, dict[str, Excess]]:
    """The demand above what each team may hold: in all, and by team."""
    span = series.span
    teams = {}
    ever = np.zeros(len(series.moments), bool)
    for team, name in enumerate(span.teams):
        amounts = dict.fromkeys(span.units, 0.0)
        over = np.zeros(len(series.moments), bool)
        for scope, limit in most.get(name, {}).items():
            if scope.good in span.units:
                pools = [
                    pool for pool, pool_name in enumerate(span.pools) if scope.covers(pool_name)
                ]
                unit = span.units[scope.good]
                good = list(span.units).index(scope.good)
                above = (series.wanted[pools, team, good].sum(axis=0) - float(limit / unit)).clip(0)
                amounts[scope.good] += float(above.sum()) * float(unit) * SAMPLE_STEP / HOUR
                over |= above > 0
        teams[name] = Excess(int(over.sum()) * SAMPLE_STEP / SECOND, amounts)
        ever = ever | over
    total = {good: sum(excess.above[good] for excess in teams.values()) for good in span.units}
    return Excess(int(ever.sum()) * SAMPLE_STEP / SECOND, total), teams


def _capacity(pool: str) -> str:
    return f"the capacity of the pool {pool}"
