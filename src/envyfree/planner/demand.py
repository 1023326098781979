"""The stage demand: what each team wanted over a window, whatever the others or a scheduler did."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..admission.replay import Replayer, Scheduler
from ..admission.running import NEVER
from ..base.arrays import Numbers, runs_of
from ..base.times import HOUR, SECOND, UNKNOWN
from ..cluster.amounts import Amounts, whole_copies
from ..cluster.history import SAMPLE_STEP, History, Jobs, Series, Span, moments_until, nearest_rank
from ..cluster.jobs import JobGroup
from ..cluster.policy import PlanPolicy
from ..cluster.snapshot import Snapshot
from .timeline import Timeline, highest_lasting

BUSY_PART = Fraction(90, 100)  # of the moments with work, a team wants no more than at its busy one
LASTING = HOUR  # of use in all, for an amount to become a floor of one team's limit
_CURVE_POINTS = 168  # few enough to draw


@dataclass(frozen=True)
class BusyMoment:
    """The moment from which a team's share of one pool is sized.

    curve: its demand for `good`, the one of which it wanted most, as the peaks of equal periods.
    """

    moment: int
    wanted: Amounts
    good: str
    curve: list[float]


@dataclass(frozen=True)
class Demand:
    """Arrays are by pool, team and good.

    largest: the most that one job which ran needed.
    lasting_job: the largest size of which jobs ran for an hour in all.
    largest_submitted: the most that one job needed, whether it ran or not.
    lasting_use: the most that the team wanted for an hour in all.
    busy, busy_jobs: by pool and team. Demand over time has no jobs.
    """

    series: Series
    largest: Numbers
    lasting_job: Numbers
    largest_submitted: Numbers
    lasting_use: Numbers
    busy: dict[str, dict[str, BusyMoment]]
    busy_jobs: dict[str, dict[str, list[JobGroup]]]

    @cached_property
    def unplaced_use(self) -> Numbers:
        """The most that a team may have used in a pool, where the history does not say which."""
        series = self.series
        if series.unplaced is None:
            return np.zeros_like(self.largest)
        peak = (series.wanted * series.unplaced[..., None]).sum(axis=0).max(axis=-1, initial=0)
        most: Numbers = series.unplaced * peak
        return most

    @property
    def teams(self) -> list[str]:
        """Those with any work."""
        seen = self.series.wanted.any(axis=(0, 2, 3)) | self.largest.any(axis=(0, 2))
        return list(itertools.compress(self.series.span.teams, np.ravel(seen)))


class Demands:
    """The demand of one history, in the window before any of its moments."""

    def __init__(self, history: History, snapshot: Snapshot, policy: PlanPolicy) -> None:
        self._history = history
        self._snapshot = snapshot
        self._window = policy.window * SECOND
        self._qos = policy.qos

    def latest(self) -> Demand:
        """The demand before the history's end."""
        return self.until(self._history.span.end)

    def until(self, end: int) -> Demand:
        """The demand before a moment. Nothing after it plays a part."""
        span = self._history.span
        window = replace(span, start=max(span.start, end - self._window), end=end)
        if isinstance(self._history, Jobs):
            return self._job_demands.within(window)
        return _demand_of_series(self._history, window, self._snapshot.supplies)

    @cached_property
    def _job_demands(self) -> "_JobDemands":
        jobs = self._history
        assert isinstance(jobs, Jobs)
        counts = [not way.is_filler and self._qos in ("", way.qos) for way in jobs.submitted]
        supplies = self._snapshot.supplies
        capacity = np.array([whole_copies(supplies[p], jobs.span.units) for p in jobs.span.pools])
        fits = (jobs.demand <= capacity[jobs.kind_pool]).all(axis=1)
        is_demand = fits & np.array(counts)[jobs.kind_submitted]
        return _JobDemands(jobs.only(is_demand[jobs.kind]), self._snapshot)


class _JobDemands:
    def __init__(self, jobs: Jobs, snapshot: Snapshot) -> None:
        self._jobs = jobs
        self._snapshot = snapshot
        self._ends = jobs.submit + jobs.duration
        self._shape = len(jobs.span.pools), len(jobs.span.teams), len(jobs.span.units)
        self._runs: dict[tuple[int, int], Numbers] = {}  # by pool and team
        for team, runs in enumerate(jobs.by_team):
            pools = jobs.kind_pool[jobs.kind[runs]]
            for pool in np.flatnonzero(np.bincount(pools)).tolist():
                self._runs[pool, team] = runs[pools == pool]
        self._timelines = {
            seat: Timeline(jobs.submit[runs], self._ends[runs], jobs.demand[jobs.kind[runs]])
            for seat, runs in self._runs.items()
        }

    def within(self, span: Span) -> Demand:
        """Each ten minutes count by the most that ran in them, so that short jobs are seen."""
        moments = moments_until(span.end, span.start + 1)
        edges = np.append(span.start, moments)
        highest = max((int(each.levels.max()) for each in self._timelines.values()), default=0)
        # With thousands of teams, this table is most of the memory.
        wanted = np.zeros((*self._shape, len(moments)), np.min_scalar_type(-highest - 1))
        lasting_use = np.zeros(self._shape, np.int64)
        busy: dict[str, dict[str, BusyMoment]] = {pool: {} for pool in span.pools}
        busy_jobs: dict[str, dict[str, list[JobGroup]]] = {pool: {} for pool in span.pools}
        for seat, timeline in self._timelines.items():
            wanted[seat] = timeline.highest_between(edges)
            times, levels = timeline.between(span.start, span.end)
            lengths = np.diff(times, append=span.end)
            lasting_use[seat] = [highest_lasting(each, lengths, LASTING) for each in levels.T]
            pool = span.pools[seat[0]]
            team = span.teams[seat[1]]
            capacity = _capacity(span, self._snapshot.supplies[pool])
            if (period := _busy_period(wanted[seat], capacity)) is not None:
                times, levels = timeline.between(edges[period], edges[period + 1])
                peak = int((levels / capacity).max(axis=1).argmax())
                moment = int(times[peak])
                busy[pool][team] = _busy_moment(span, moment, levels[peak], wanted[seat], capacity)
                busy_jobs[pool][team] = self._jobs_at(moment, self._runs[seat])
        series = Series(span, moments, wanted, np.zeros(self._shape, np.int64))
        largest, lasting_job, largest_submitted = self._largest_jobs(span)
        return Demand(series, largest, lasting_job, largest_submitted, lasting_use, busy, busy_jobs)

    def _jobs_at(self, moment: int, runs: Numbers) -> list[JobGroup]:
        jobs = self._jobs
        is_there = (jobs.submit[runs] <= moment) & (self._ends[runs] > moment)
        kinds, counts = np.unique(jobs.kind[runs[is_there]], return_counts=True)
        return [
            JobGroup(jobs.span.amounts(jobs.demand[kind]), waiting=tasks)
            for kind, tasks in zip(kinds, counts.tolist(), strict=True)
        ]

    def _largest_jobs(self, span: Span) -> tuple[Numbers, Numbers, Numbers]:
        jobs = self._jobs
        began = self._recorded_starts if span.end == jobs.span.end else self._likely_starts
        ran_for = np.minimum(began + jobs.duration, span.end) - np.maximum(began, span.start)
        time_by_kind = np.bincount(jobs.kind, ran_for.clip(0), len(jobs.demand))
        is_submitted = (jobs.submit < span.end) & (began + jobs.duration > span.start)
        submitted = np.flatnonzero(np.bincount(jobs.kind[is_submitted]))

        largest, lasting, largest_submitted = np.zeros((3, *self._shape), np.int64)
        seats = jobs.kind_pool * len(span.teams) + jobs.kind_team
        submitted = submitted[np.argsort(seats[submitted])]
        for kinds in runs_of(seats[submitted], submitted):
            seat = jobs.kind_pool[kinds[0]], jobs.kind_team[kinds[0]]
            sizes = jobs.demand[kinds]
            times = time_by_kind[kinds]
            largest_submitted[seat] = sizes.max(axis=0)
            largest[seat] = sizes[times > 0].max(axis=0, initial=0)
            lasting[seat] = [highest_lasting(each, times, LASTING) for each in sizes.T]
        return largest, lasting, largest_submitted

    @cached_property
    def _recorded_starts(self) -> Numbers:
        starts: Numbers = self._jobs.submit + self._jobs.waited.clip(0)
        return starts

    @cached_property
    def _likely_starts(self) -> Numbers:
        """By the end, every job has run. At an earlier moment, one may still have waited."""
        jobs = self._jobs
        if (jobs.waited != UNKNOWN).all():
            return self._recorded_starts
        replayed = Replayer(jobs, self._snapshot, Scheduler()).run_without_quotas().outcome.start
        replayed = np.where(replayed == NEVER, jobs.span.end, replayed)
        return np.where(jobs.waited == UNKNOWN, replayed, self._recorded_starts)


def _demand_of_series(whole: Series, span: Span, supplies: Mapping[str, Amounts]) -> Demand:
    kept = (whole.moments >= span.start) & (whole.moments <= span.end)
    nothing = np.zeros_like(whole.running)
    running = whole.running if span.end == whole.span.end else nothing
    series = Series(span, whole.moments[kept], whole.wanted[..., kept], running, whole.unplaced)
    busy: dict[str, dict[str, BusyMoment]] = {pool: {} for pool in span.pools}
    for pool, by_team in zip(span.pools, series.wanted, strict=True):
        capacity = _capacity(span, supplies[pool])
        for team, wanted in zip(span.teams, by_team, strict=True):
            if (at := _busy_period(wanted, capacity)) is not None:
                moment = int(series.moments[at])
                busy[pool][team] = _busy_moment(span, moment, wanted[:, at], wanted, capacity)
    samples = LASTING // SAMPLE_STEP
    lasting_use = nothing
    if len(series.moments) >= samples:
        lasting_use = np.partition(series.wanted, -samples)[..., -samples]
    no_jobs: dict[str, dict[str, list[JobGroup]]] = {pool: {} for pool in span.pools}
    return Demand(series, nothing, nothing, nothing, lasting_use, busy, no_jobs)


def _capacity(span: Span, supply: Amounts) -> Numbers:
    """A good that the pool lacks is no part of anything."""
    return np.array([float(supply.get(g, 0) / unit) or math.inf for g, unit in span.units.items()])


def _busy_period(wanted: Numbers, capacity: Numbers) -> int | None:
    """Periods are ranked by the largest part of any good. The latest wins a tie."""
    largest_part = (wanted / capacity[:, None]).max(axis=0, initial=0)
    if not largest_part.any():
        return None
    busy_part = nearest_rank(largest_part[largest_part > 0], BUSY_PART)
    return int(np.flatnonzero(largest_part == busy_part)[-1])


def _busy_moment(
    span: Span, moment: int, copies: Numbers, wanted: Numbers, capacity: Numbers
) -> BusyMoment:
    column = int((copies / capacity).argmax())
    good = list(span.units)[column]
    return BusyMoment(moment, span.amounts(copies), good, peaks(wanted[column], span, good))


def peaks(copies: Numbers, span: Span, good: str) -> list[float]:
    """The highest amounts of equal periods, few enough to draw."""
    starts = np.linspace(0, len(copies), min(len(copies), _CURVE_POINTS), endpoint=False)
    highest = np.maximum.reduceat(copies, starts.astype(int))
    amounts: list[float] = (highest * float(span.units[good])).tolist()
    return amounts


def part_within(series: Series, shares: dict[str, dict[str, Amounts]]) -> float:
    """The part of all demand within its team's share, on the good for which that is least."""
    span = series.span
    parts = []
    for column, (good, unit) in enumerate(span.units.items()):
        covered = 0.0
        for pool, by_team in zip(span.pools, series.wanted[:, :, column], strict=True):
            for team, wanted in zip(span.teams, by_team, strict=True):
                if share := shares[pool].get(team, {}).get(good):
                    covered += np.minimum(wanted, float(share / unit)).sum()
        if everything := series.wanted[:, :, column].sum(dtype=float):
            parts.append(float(covered / everything))
    return min(parts, default=1.0)
