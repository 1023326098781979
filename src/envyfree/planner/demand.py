"""The stage demand: each team's queue in each pool, from its busy moment in a history."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..admission.replay import Replayer, ReplayRun, Scheduler
from ..admission.running import NEVER
from ..base.arrays import Numbers
from ..base.kinds import Kind
from ..base.rounding import divide_up, round_up
from ..base.times import SECOND
from ..cluster.amounts import Amounts, less, scaled
from ..cluster.history import History, Jobs, Series, Span, moments_until, nearest_rank, sampled
from ..cluster.jobs import JobGroup, asked_by, gathered, used_by
from ..cluster.policy import PlanPolicy
from ..cluster.snapshot import Pool, Snapshot

BUSY_PART = Fraction(90, 100)  # of the moments with work, a team wants no more than at its busy one
_CURVE_POINTS = 168  # few enough to draw
_MOST_TASKS = 10_000  # into which one device's demand is cut
_PARTS = 100  # into which demand with no devices is cut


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
    """What each team ran and had waiting over a window, with no quotas.

    largest: by pool, team and good, the most that one job which ran needed.
    busy: by pool and team.
    run: its jobs, if the history has any.
    """

    series: Series
    largest: Numbers
    busy: dict[str, dict[str, BusyMoment]]
    run: ReplayRun | None = None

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

    def latest(self) -> Demand:
        """The demand before the history's end."""
        return self.until(self._history.span.end)

    def until(self, end: int) -> Demand:
        """The demand before a moment. Nothing after it plays a part."""
        if isinstance(self._history, Jobs):
            return _demand_of_jobs(self._run, end, self._window)
        return _demand_of_series(self._history, end, self._window, self._snapshot.supplies)

    @cached_property
    def _run(self) -> ReplayRun:
        assert isinstance(self._history, Jobs)
        return Replayer(self._history, self._snapshot, Scheduler()).run_without_quotas()


def _demand_of_jobs(run: ReplayRun, end: int, window: int) -> Demand:
    jobs = run.replayer.jobs
    span = replace(jobs.span, start=max(jobs.span.start, end - window), end=end)
    moments = moments_until(end, span.start)
    began = run.outcome.start
    ran = (began != NEVER) & (began < end) & (run.ends > span.start)
    shape = len(span.pools), len(span.teams), len(span.units)

    largest = np.zeros(shape, np.int64)
    kinds = np.flatnonzero(np.bincount(jobs.kind[ran], minlength=len(jobs.demand)))
    np.maximum.at(largest, (jobs.kind_pool[kinds], jobs.kind_team[kinds]), jobs.demand[kinds])
    running = np.zeros(shape, np.int64)
    kinds = jobs.kind[ran & (run.ends >= end)]
    np.add.at(running, (jobs.kind_pool[kinds], jobs.kind_team[kinds]), jobs.demand[kinds])

    series = Series(span, moments, sampled(jobs, jobs.submit, run.ends, moments), running)
    return Demand(series, largest, _busy_moments(series, run.replayer.snapshot.supplies), run)


def _demand_of_series(
    series: Series, end: int, window: int, supplies: Mapping[str, Amounts]
) -> Demand:
    span = replace(series.span, start=max(series.span.start, end - window), end=end)
    kept = (series.moments >= span.start) & (series.moments <= end)
    running = series.running if end == series.span.end else np.zeros_like(series.running)
    recent = Series(span, series.moments[kept], series.wanted[..., kept], running)
    return Demand(recent, np.zeros_like(running), _busy_moments(recent, supplies))


def with_busy_queues(snapshot: Snapshot, demand: Demand) -> Snapshot:
    """The cluster with each team's queue from its history, in place of its present tasks."""
    pools = {}
    for name, pool in snapshot.pools.items():
        members = {
            team: replace(member, work=gathered(_busy_queue(snapshot, demand, name, team)))
            for team, member in pool.members.items()
        }
        pools[name] = Pool(pool.supply, members)
    return replace(snapshot, pools=pools)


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
        most = [
            [float(shares[pool].get(team, {}).get(good, 0) / unit) for team in span.teams]
            for pool in span.pools
        ]
        wanted = series.wanted[:, :, column]
        if wanted.any():
            covered = np.minimum(wanted, np.array(most)[..., None])
            parts.append(float(covered.sum() / wanted.sum(dtype=float)))
    return min(parts, default=1.0)


def _busy_moments(
    series: Series, supplies: Mapping[str, Amounts]
) -> dict[str, dict[str, BusyMoment]]:
    moments: dict[str, dict[str, BusyMoment]] = {}
    for pool, by_team in zip(series.span.pools, series.wanted, strict=True):
        moments[pool] = {}
        for team, wanted in zip(series.span.teams, by_team, strict=True):
            if busy := _busy_moment(series, wanted, supplies[pool]):
                moments[pool][team] = busy
    return moments


def _busy_moment(series: Series, wanted: Numbers, supply: Amounts) -> BusyMoment | None:
    """Moments are ranked by the largest part of any good. The latest wins a tie."""
    span = series.span
    if not wanted.any():
        return None
    capacity = [float(supply.get(good, 0) / unit) or math.inf for good, unit in span.units.items()]
    parts = wanted / np.array(capacity)[:, None]
    if not parts.any():
        return None
    largest_part = parts.max(axis=0)
    busy_part = nearest_rank(largest_part[largest_part > 0], BUSY_PART)
    moment = int(np.flatnonzero(largest_part == busy_part)[-1])
    column = int(parts[:, moment].argmax())
    good = list(span.units)[column]
    curve = peaks(wanted[column], span, good)
    return BusyMoment(int(series.moments[moment]), span.amounts(wanted[:, moment]), good, curve)


def _busy_queue(snapshot: Snapshot, demand: Demand, pool: str, team: str) -> list[JobGroup]:
    span = demand.series.span
    present = snapshot.pools[pool].members[team].work
    if busy := demand.busy[pool].get(team):
        tasks = _jobs_at(demand, pool, team, busy) or _cut(busy.wanted, present, snapshot)
        return [*tasks, *_uncovered(present, busy.wanted)]
    if team in span.team_index and not present:
        largest = demand.largest[span.pools.index(pool), span.team_index[team]]
        if largest.any():
            # Its jobs were too short to be seen at any of the moments.
            return [JobGroup(span.amounts(largest), waiting=1)]
    return [replace(group, running=0, waiting=group.tasks) for group in present]


def _jobs_at(demand: Demand, pool: str, team: str, busy: BusyMoment) -> list[JobGroup]:
    if demand.run is None:
        return []
    jobs = demand.run.replayer.jobs
    of_team = jobs.by_team[jobs.span.team_index[team]]
    is_there = (jobs.submit[of_team] <= busy.moment) & (demand.run.ends[of_team] > busy.moment)
    kinds, counts = np.unique(jobs.kind[of_team[is_there]], return_counts=True)
    return [
        JobGroup(jobs.span.amounts(jobs.demand[kind]), waiting=tasks)
        for kind, tasks in zip(kinds, counts.tolist(), strict=True)
        if jobs.span.pools[jobs.kind_pool[kind]] == pool
    ]


def _cut(wanted: Amounts, work: list[JobGroup], snapshot: Snapshot) -> list[JobGroup]:
    """A series has no tasks, so it is cut into present shapes, single devices, or hundredths."""
    present = [group for group in work if group.role.is_present]
    asked = asked_by(present)
    devices = {good: x for good, x in wanted.items() if snapshot.kinds[good] is Kind.DEVICE}
    if all(asked.get(good) for good in wanted):
        factor = max(amount / asked[good] for good, amount in (devices or wanted).items())
        return [
            replace(group, running=0, waiting=math.ceil(group.tasks * factor)) for group in present
        ]
    # Some resources of devices count millions, as their memory does.
    sizes = {good: Fraction(divide_up(amount, _MOST_TASKS)) for good, amount in devices.items()}
    counts = {good: divide_up(amount, sizes[good]) for good, amount in devices.items()}
    tasks = sum(counts.values()) or _PARTS
    other_needs = {
        good: round_up(amount / tasks, snapshot.steps[good])
        for good, amount in wanted.items()
        if good not in devices
    }
    if not devices:
        tasks = max(divide_up(amount, other_needs[good]) for good, amount in wanted.items())
        return [JobGroup(other_needs, waiting=tasks)]
    return [JobGroup(other_needs | {good: sizes[good]}, waiting=counts[good]) for good in devices]


def _uncovered(work: list[JobGroup], wanted: Amounts) -> Iterator[JobGroup]:
    """The expected tasks that would not fit in the busy demand, beside what runs now."""
    room = less(wanted, used_by(work))
    for group in work:
        if group.role.is_present:
            continue
        fits = (room[good] // need for good, need in group.demand.items() if good in room)
        fitting = min([group.waiting, *fits])
        room = less(room, scaled(group.demand, fitting))
        if fitting < group.waiting:
            yield replace(group, waiting=group.waiting - fitting)
