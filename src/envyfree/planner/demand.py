"""The stage demand: each team's queue in each pool, from its busy moment in a history."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ..admission.replay import ReplayRun
from ..admission.running import NEVER
from ..base.arrays import Numbers
from ..base.kinds import Kind
from ..base.times import SECOND
from ..cluster.amounts import Amounts, added, less, scaled
from ..cluster.history import Series, Span, moments_until, nearest_rank, sampled
from ..cluster.jobs import JobGroup, asked_by, gathered
from ..cluster.snapshot import Member, Pool, Snapshot

BUSY_PART = Fraction(90, 100)  # of the moments with work, a team wants no more than at its busy one
LEAST_HISTORY = 3 * 86_400 * SECOND
_CURVE_POINTS = 168
_MOST_TASKS = 10_000
_PARTS = 100  # into which demand with no devices is cut


@dataclass(frozen=True)
class BusyMoment:
    """A team in one pool.

    curve: its demand for `good`, the one of which it wanted most, as the peaks of equal periods.
    """

    moment: int
    wanted: Amounts
    good: str
    curve: list[float]


@dataclass(frozen=True)
class Demand:
    """What each team ran and had waiting over a window, with no quotas. `run` has its jobs, if any.

    largest: by pool, team and good, the most that one job which ran needed.
    """

    series: Series
    largest: Numbers
    run: ReplayRun | None = None


def demand_of_jobs(run: ReplayRun, end: int, window: int) -> Demand:
    """From a run with no quotas. Nothing after `end` plays a part."""
    jobs, began = run.replayer.jobs, run.outcome.start
    span = replace(jobs.span, start=max(jobs.span.start, end - window), end=end)
    moments = moments_until(end, span.start)
    shape = len(span.pools), len(span.teams), len(span.units)
    largest, running = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    ran = (began != NEVER) & (began < end) & (run.ends > span.start)
    kinds = np.flatnonzero(np.bincount(jobs.kind[ran], minlength=len(jobs.demand)))
    np.maximum.at(largest, (jobs.kind_pool[kinds], jobs.kind_team[kinds]), jobs.demand[kinds])
    kinds = jobs.kind[ran & (run.ends >= end)]
    np.add.at(running, (jobs.kind_pool[kinds], jobs.kind_team[kinds]), jobs.demand[kinds])
    return Demand(
        Series(span, moments, sampled(jobs, jobs.submit, run.ends, moments), running), largest, run
    )


def demand_of_series(series: Series, window: int) -> Demand:
    span = replace(series.span, start=max(series.span.start, series.span.end - window))
    kept = series.moments >= span.start
    own = Series(span, series.moments[kept], series.wanted[..., kept], series.running)
    return Demand(own, np.zeros_like(series.running))


def at_busy_moments(
    snapshot: Snapshot, demand: Demand
) -> tuple[Snapshot, dict[str, dict[str, BusyMoment]]]:
    """The cluster with each team's queue from its history, and those moments by pool and team."""
    span, pools, found = demand.series.span, {}, dict[str, dict[str, BusyMoment]]()
    indexes = {team: index for index, team in enumerate(span.teams)}
    for name, pool in snapshot.pools.items():
        members, found[name], place = {}, {}, span.pools.index(name)
        for team, member in pool.members.items():
            busy = (
                _busy(demand.series, place, indexes[team], pool.supply) if team in indexes else None
            )
            if busy:
                found[name][team] = busy
                work = _jobs_at(demand, place, indexes[team], busy) or _cut(
                    busy.wanted, member, snapshot
                )
                work += _uncovered(member.work, busy.wanted)
            elif team in indexes and demand.largest[place, indexes[team]].any() and not member.work:
                # Its jobs were too short to be seen at any of the moments.
                work = [JobGroup(span.amounts(demand.largest[place, indexes[team]]), waiting=1)]
            else:
                work = [replace(w, running=0, waiting=w.running + w.waiting) for w in member.work]
            members[team] = replace(member, work=gathered(work))
        pools[name] = Pool(pool.supply, members)
    return replace(snapshot, pools=pools), found


def busy_index(parts: Numbers) -> int:
    """The moment at the percentile, among those with work. The latest wins a tie."""
    return int(np.flatnonzero(parts == nearest_rank(parts[parts > 0], BUSY_PART))[-1])


def _busy(series: Series, pool: int, team: int, supply: Amounts) -> BusyMoment | None:
    span, wanted = series.span, series.wanted[pool, team]
    if not wanted.any():
        return None
    whole = np.array(
        [float(supply.get(good, 0) / unit) or math.inf for good, unit in span.units.items()]
    )
    parts = wanted / whole[:, None]
    if not parts.any():
        return None
    moment = busy_index(parts.max(axis=0))
    good = int(parts[:, moment].argmax())
    name = list(span.units)[good]
    curve = peaks(wanted[good], span, name)
    return BusyMoment(int(series.moments[moment]), span.amounts(wanted[:, moment]), name, curve)


def peaks(copies: Numbers, span: Span, good: str) -> list[float]:
    """The highest amounts of equal periods, few enough to draw."""
    starts = np.linspace(0, len(copies), min(len(copies), _CURVE_POINTS), endpoint=False).astype(
        int
    )
    found: list[float] = (np.maximum.reduceat(copies, starts) * float(span.units[good])).tolist()
    return found


def _jobs_at(demand: Demand, pool: int, team: int, busy: BusyMoment) -> list[JobGroup]:
    if demand.run is None:
        return []
    jobs, own = demand.run.replayer.jobs, demand.run.replayer.by_team[team]
    there = own[(jobs.submit[own] <= busy.moment) & (demand.run.ends[own] > busy.moment)]
    kinds, counts = np.unique(jobs.kind[there], return_counts=True)
    return [
        JobGroup(jobs.span.amounts(jobs.demand[kind]), waiting=tasks)
        for kind, tasks in zip(kinds, counts.tolist(), strict=True)
        if jobs.kind_pool[kind] == pool
    ]


def _cut(wanted: Amounts, member: Member, snapshot: Snapshot) -> list[JobGroup]:
    """A series has no tasks, so it is cut into present shapes, single devices, or hundredths."""
    present = [work for work in member.work if work.role.is_present]
    asked = asked_by(present)
    devices = {good: x for good, x in wanted.items() if snapshot.kinds[good] is Kind.DEVICE}
    if all(asked.get(good) for good in wanted):
        factor = max(x / asked[good] for good, x in (devices or wanted).items())
        more = (math.ceil((work.running + work.waiting) * factor) for work in present)
        return [replace(w, running=0, waiting=n) for w, n in zip(present, more, strict=True)]
    # Some resources of devices count millions, as their memory does.
    sizes = {good: Fraction(math.ceil(x / _MOST_TASKS)) for good, x in devices.items()}
    counts = {good: math.ceil(x / sizes[good]) for good, x in devices.items()}
    tasks, steps = sum(counts.values()) or _PARTS, snapshot.steps
    rest = {
        g: math.ceil(x / tasks / steps[g]) * steps[g] for g, x in wanted.items() if g not in devices
    }
    if not devices:
        return [JobGroup(rest, waiting=max(math.ceil(x / rest[g]) for g, x in wanted.items()))]
    return [JobGroup(rest | {good: sizes[good]}, waiting=n) for good, n in counts.items()]


def _uncovered(work: list[JobGroup], wanted: Amounts) -> Iterator[JobGroup]:
    """The expected tasks that would not fit in the busy demand, beside what runs now."""
    room = less(wanted, added(*(scaled(tasks.demand, tasks.running) for tasks in work)))
    for tasks in (tasks for tasks in work if not tasks.role.is_present):
        fitting = min(
            [tasks.waiting, *(room[g] // x for g, x in tasks.demand.items() if g in room)]
        )
        room = less(room, scaled(tasks.demand, fitting))
        if fitting < tasks.waiting:
            yield replace(tasks, waiting=tasks.waiting - fitting)


def part_within(series: Series, shares: dict[str, dict[str, Amounts]]) -> float:
    """The part of all demand within its team's share, on the good for which that is least."""
    span, parts = series.span, []
    for good, (name, unit) in enumerate(span.units.items()):
        most = np.array(
            [
                [float(shares[p].get(t, {}).get(name, 0) / unit) for t in span.teams]
                for p in span.pools
            ]
        )
        wanted = series.wanted[:, :, good]
        if wanted.any():
            parts.append(float(np.minimum(wanted, most[..., None]).sum() / wanted.sum(dtype=float)))
    return min(parts, default=1.0)
