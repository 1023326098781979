"""Running a history's jobs through some rules, on one scheduler."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base.arrays import Numbers, distinct_rows, runs_of
from ..base.choices import FIRST_FIT
from ..base.times import UNKNOWN
from ..cluster.amounts import ZERO, Amounts, added
from ..cluster.history import Jobs
from ..cluster.jobs import JobGroup
from ..cluster.snapshot import Snapshot
from .causes import Course
from .priorities import PriorityRules, PriorityTables
from .rules import JOBS, AdmissionRules, Lane, Queue, Route, resource_in
from .running import NEVER, Admissions, Load, OnProgress, admit
from .scores import Scoring


@dataclass(frozen=True)
class Scheduler:
    """Which waiting job starts next. By default it is the oldest that fits.

    in_order: no job passes an older one of its own team.
    fair_queues: the queue that borrows least goes first, as under Kueue's fair sharing.
    priorities: the rules of the second event loop, if that is the one.
    runs_filler: whether it can preempt filler. If not, filler is left out.
    """

    name: str = FIRST_FIT
    in_order: bool = False
    fair_queues: bool = False
    priorities: PriorityRules | None = None
    runs_filler: bool = False


class Stuck(NamedTuple):
    """Jobs of one kind that never start."""

    team: str
    needs: Amounts
    by: str
    jobs: list[str]


class Replayer:
    """`job_groups` has one for each team, pool, way of submitting and set of goods needed."""

    def __init__(self, jobs: Jobs, snapshot: Snapshot, scheduler: Scheduler) -> None:
        self.jobs = jobs = jobs if scheduler.runs_filler else jobs.only(~jobs.is_filler)
        self.snapshot = snapshot
        self.scheduler = scheduler
        goods = list(jobs.span.units)
        alike = [jobs.kind_team, jobs.kind_pool, jobs.kind_submitted, *(jobs.demand.T > 0)]
        first_kinds, self._kind_group = distinct_rows(alike)
        self.job_groups = [
            JobGroup(
                {goods[good]: Fraction(1) for good in np.flatnonzero(jobs.demand[kind])},
                team=jobs.span.teams[jobs.kind_team[kind]],
                pools=(jobs.span.pools[jobs.kind_pool[kind]],),
                submitted=jobs.submitted[jobs.kind_submitted[kind]],
            )
            for kind in first_kinds
        ]

    def supplies_at(self, time: int) -> dict[str, Amounts]:
        """What each pool had at a time, with the nodes that have been retired since."""
        nothing = dict.fromkeys(self.jobs.span.units, ZERO)
        supplies = {pool: nothing | supply for pool, supply in self.snapshot.supplies.items()}
        for node in self.snapshot.retired:
            if time < node.until and node.pool in supplies:
                supplies[node.pool] = added(supplies[node.pool], node.supply)
        return supplies

    def run_without_quotas(self, on_progress: OnProgress = None) -> "ReplayRun":
        """The run in which only the capacity binds."""
        return self.run({0: AdmissionRules.open_to(self.job_groups)}, on_progress)

    def run(
        self, rules_from: Mapping[int, AdmissionRules], on_progress: OnProgress = None
    ) -> "ReplayRun":
        """The run in which each of the rules holds from its time on. The first time is 0."""
        jobs = self.jobs
        lanes = [self._lane(index, rules_from.values()) for index in range(len(self.job_groups))]
        periods = {}
        for time in sorted({*rules_from, *(node.until for node in self.snapshot.retired)}):
            latest = max(start for start in rules_from if start <= time)
            periods[time] = self._with_capacity(rules_from[latest], time, lanes)

        units = jobs.span.units
        demand = jobs.demand
        if any(JOBS in limit for rules in periods.values() for limit in rules.limits.values()):
            units = units | {JOBS: Fraction(1)}
            demand = np.pad(demand, ((0, 0), (0, 1)), constant_values=1)
        load = Load(units, lanes, self._kind_group, demand, jobs.kind, jobs.submit, jobs.duration)
        if priorities := self._priority_tables:
            lanes = [lanes[group] for group in priorities.lane_group]
            load = replace(load, lanes=lanes, kind_lane=priorities.kind_lane)
        outcome = admit(load, periods, on_progress, priorities.tables if priorities else None)
        return ReplayRun(self, outcome, load, periods[max(periods)])

    def course_of(self, waits: Numbers) -> Course:
        """When each job waited and ran, given its wait."""
        return Course(self.jobs, waits, self.supplies_at(0), self.snapshot.tree)

    @cached_property
    def recorded_course(self) -> Course:
        """As the log has it. A job whose wait is not known starts at once."""
        return self.course_of(self.jobs.waited.clip(0))

    def recorded(self, scored: Numbers) -> Scoring | None:
        """The waits that the log itself has, for the jobs of which it has them."""
        known = scored & (self.jobs.waited != UNKNOWN)
        if not known.any():
            return None
        return Scoring(self.jobs, self.jobs.waited.clip(0), np.zeros(len(known), bool), known)

    @cached_property
    def _priority_tables(self) -> PriorityTables | None:
        rules = self.scheduler.priorities
        if rules is None:
            return None
        return PriorityTables(rules, self.jobs, self.job_groups, self._kind_group)

    def _with_capacity(self, rules: AdmissionRules, time: int, lanes: list[Lane]) -> AdmissionRules:
        capacities = {_capacity(pool): supply for pool, supply in self.supplies_at(time).items()}
        obstacles = {lane.obstacle.by: {JOBS: ZERO} for lane in rules.lanes if lane.obstacle}
        queues = {lane.queue: Queue() for lane in lanes if not lane.routes[0].cells} | rules.queues
        if self.scheduler.in_order:
            queues = {name: replace(queue, in_order=True) for name, queue in queues.items()}
        limits = rules.limits | obstacles | capacities
        return AdmissionRules(limits, queues, fair=self.scheduler.fair_queues)

    def _lane(self, index: int, periods: Iterable[AdmissionRules]) -> Lane:
        """A group is charged to the limits of all periods. Each binds only while it exists."""
        group = self.job_groups[index]
        lanes = [rules.lanes[index] for rules in periods]
        limits = {_capacity(group.pools[0]): None}
        uses_up: dict[str, None] = {}
        for lane in lanes:
            limits |= dict.fromkeys(lane.routes[0].limits)
            uses_up |= dict.fromkeys(lane.routes[0].uses_up)
            if lane.obstacle:
                limits[lane.obstacle.by] = None
        only_used_up = tuple(name for name in uses_up if name not in limits)
        routes = [Route(tuple(limits), route.cells, (), only_used_up) for route in lanes[-1].routes]
        return Lane(lanes[-1].queue or f"the team {group.team}", routes)


@dataclass(frozen=True)
class ReplayRun:
    """When each job started in one run. `rules` are those of its last period."""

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
        """Each job's end. One that never starts ends at once."""
        ends_if_started = self.outcome.start + self.load.duration
        return np.where(self.outcome.start == NEVER, self.load.submit, ends_if_started)

    def scoring(self, scored: Numbers) -> Scoring:
        """The scores of the jobs that a mask chooses."""
        return Scoring(self.replayer.jobs, self.waits, self.outcome.preemptions, scored)

    @cached_property
    def course(self) -> Course:
        """When each job waited and ran."""
        return self.replayer.course_of(self.waits)

    def stuck(self, scored: Numbers) -> list[Stuck]:
        """Those of the chosen jobs that never start, by kind."""
        jobs = self.replayer.jobs
        never = np.flatnonzero((self.waits == NEVER) & scored)
        never = never[np.argsort(jobs.kind[never], kind="stable")]
        stuck = []
        for alike in runs_of(jobs.kind[never], never):
            kind = jobs.kind[alike[0]]
            needs = jobs.span.amounts(jobs.demand[kind])
            lane = self.load.lanes[self.load.kind_lane[kind]]
            by = self._limit_below(needs | {JOBS: Fraction(1)}, lane)
            names = list(map(jobs.name, dict.fromkeys(jobs.job[alike].tolist())))
            stuck.append(Stuck(jobs.span.teams[jobs.kind_team[kind]], needs, by, names))
        return stuck

    def _limit_below(self, needs: Amounts, lane: Lane) -> str:
        for name in lane.routes[0].limits:
            for good, most in self.rules.limits.get(name, {}).items():
                if needs.get(good, 0) > most:
                    return name if good == JOBS else resource_in(good, name)
        if self.replayer.scheduler.in_order and not lane.routes[0].cells:
            return "an older job of its team that never starts"
        return f"what {lane.queue} may hold and borrow"


def _capacity(pool: str) -> str:
    return f"the capacity of the pool {pool}"
