"""The flood: one team submits a week's work for a whole pool at once."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Numbers
from ..base.errors import InputError
from ..base.kinds import Kind, common_divisor
from ..base.options import option
from ..base.quantity import BINARY
from ..base.rounding import round_down
from ..base.times import DAY, HOUR, UNKNOWN
from ..cluster.amounts import Amounts, added, whole_copies
from ..cluster.history import Jobs
from ..cluster.snapshot import Snapshot

FLOOD_LENGTH = 7 * DAY
_PARTS = 64  # each job needs one in so many parts of the pool
_HOURS = np.arange(12, 37)  # the jobs' lengths go round these, which make a day on average


class Flood(NamedTuple):
    """A history with a flood in it, and who started that when."""

    jobs: Jobs
    team: str
    moment: int


def flooded(jobs: Jobs, snapshot: Snapshot, moment: int, team: str | None = None) -> Flood:
    """The history with a flood by one team: by default the one with the most work before it."""
    work = _work_by_kind(jobs, snapshot, moment)
    teams = jobs.span.teams
    flooder = int(np.bincount(jobs.kind_team, work).argmax()) if team is None else teams.index(team)
    is_its = jobs.kind_team == flooder
    if not work[is_its].any():
        work = _work_by_kind(jobs, snapshot, jobs.span.end)
    if not work[is_its].any():
        raise InputError(f"{option('flood')}: {teams[flooder]} has no ordinary jobs; name another")
    pool = int(np.bincount(jobs.kind_pool, work * is_its).argmax())
    is_there = is_its & (jobs.kind_pool == pool) & (work > 0)
    submitted = int(np.bincount(jobs.kind_submitted, work * is_there).argmax())

    supply = snapshot.pools[jobs.span.pools[pool]].supply
    uses = jobs.span.amounts(jobs.demand[is_there].max(axis=0))
    needs = {
        good: _part_of(supply[good], snapshot.kinds[good]) for good in uses if supply.get(good)
    }
    at_once = min(supply[good] // need for good, need in needs.items())
    lengths = np.resize(_HOURS, at_once * FLOOD_LENGTH // DAY) * HOUR
    with_kind = _with_kind(jobs, flooder, pool, submitted, needs)
    return Flood(_with_runs(with_kind, moment, lengths), teams[flooder], moment)


def _work_by_kind(jobs: Jobs, snapshot: Snapshot, until: int) -> Numbers:
    """A job's work is its largest part of any resource of the cluster, times its length."""
    capacity = added(*snapshot.supplies.values())
    copies = [
        float(capacity.get(good, 0) / unit) or math.inf for good, unit in jobs.span.units.items()
    ]
    lengths = np.minimum(jobs.duration, until - jobs.submit).clip(0) * ~jobs.is_filler
    parts = (jobs.demand / copies).max(axis=1)
    work: Numbers = np.bincount(jobs.kind, lengths, len(jobs.demand)) * parts
    return work


def _part_of(supply: Fraction, kind: Kind) -> Fraction:
    unit = Fraction(BINARY["Mi"] if kind is Kind.BYTES else 1)
    return min(supply, max(unit, round_down(supply / _PARTS, unit)))


def _with_kind(jobs: Jobs, team: int, pool: int, submitted: int, needs: Amounts) -> Jobs:
    """The history with one more kind of job, in units that are fine enough for it."""
    old_units = jobs.span.units
    units = {
        good: Fraction(common_divisor([unit, needs.get(good, unit)]))
        for good, unit in old_units.items()
    }
    demand = jobs.demand * np.array([old_units[good] // units[good] for good in units])
    return replace(
        jobs,
        span=replace(jobs.span, units=units),
        kind_team=np.append(jobs.kind_team, team),
        kind_pool=np.append(jobs.kind_pool, pool),
        kind_submitted=np.append(jobs.kind_submitted, submitted),
        demand=np.vstack([demand, whole_copies(needs, units)]),
    )


def _with_runs(jobs: Jobs, moment: int, lengths: Numbers) -> Jobs:
    """The history with jobs of its last kind. They are never scored, and so need no names."""
    values = {
        "kind": len(jobs.demand) - 1,
        "submit": moment,
        "duration": lengths,
        "waited": UNKNOWN,
        "time_limit": _HOURS[-1] * HOUR,
        "unended": False,
        "job": jobs.job.max() + 1 + np.arange(len(lengths)),
    }
    places = np.full(len(lengths), np.searchsorted(jobs.submit, moment))
    arrays: dict[str, Any] = {
        name: np.insert(getattr(jobs, name), places, values[name]) for name in Jobs.BY_RUN
    }
    return replace(jobs, **arrays)
