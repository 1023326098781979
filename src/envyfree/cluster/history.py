"""A cluster's past: jobs, or demand over time. Times are whole microseconds."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..base.arrays import Numbers
from ..base.times import DAY, HOUR, SECOND
from .amounts import Amounts
from .jobs import SubmittedAs

LEAST_HISTORY = 3 * DAY  # for a plan
LONGEST_TRIAL = 14 * DAY  # of the history, that a plan is tried on
SAMPLE_STEP = 600 * SECOND  # demand is sampled every ten minutes
# Times from here on (1990) are taken for dates. No log that counts from 0 is twenty years long.
FIRST_DATE = 631_152_000 * SECOND


@dataclass(frozen=True)
class Span:
    """The teams, pools and goods that index a history's arrays, and its first and last time.

    units: the amount of each good that counts as 1.
    """

    teams: list[str]
    pools: list[str]
    units: Amounts
    start: int
    end: int

    @cached_property
    def team_index(self) -> dict[str, int]:
        """Team -> its position."""
        return {team: index for index, team in enumerate(self.teams)}

    def amounts(self, copies: Numbers) -> Amounts:
        """The amounts of a row with an entry for each good, less those that are 0."""
        rows = zip(self.units.items(), copies.tolist(), strict=True)
        return {good: x * unit for (good, unit), x in rows if x}


@dataclass(frozen=True)
class Jobs:
    """Arrays with an entry for each run of a job, the oldest first.

    A kind is a team, a pool, a size, and one of the ways in `submitted`.

    waited, time_limit: as the log recorded them, or UNKNOWN.
    unended: the runs that go on at the end.
    job: a number that the runs of one job share. Only a requeued job has several.
    waiting_kinds: the kind of each job that still waits at the end, and so is no run.
    name: what the log calls the job of a number.
    """

    span: Span
    submitted: list[SubmittedAs]
    kind_team: Numbers
    kind_pool: Numbers
    kind_submitted: Numbers
    demand: Numbers  # a row for each kind
    kind: Numbers
    submit: Numbers
    duration: Numbers
    waited: Numbers
    time_limit: Numbers
    unended: Numbers
    job: Numbers
    name: Callable[[int], str]
    waiting_kinds: Numbers = field(default_factory=lambda: np.zeros(0, int))

    BY_RUN: ClassVar = ("kind", "submit", "duration", "waited", "time_limit", "unended", "job")

    @cached_property
    def is_filler(self) -> Numbers:
        """For each run, whether it gives way to ordinary jobs."""
        of_kind = np.array([way.is_filler for way in self.submitted])[self.kind_submitted]
        flags: Numbers = of_kind[self.kind]
        return flags

    @cached_property
    def by_team(self) -> list[Numbers]:
        """Each team's runs."""
        teams = len(self.span.teams)
        team_of_run = self.kind_team.astype(np.min_scalar_type(teams))[self.kind]
        ends = np.bincount(team_of_run, minlength=teams).cumsum()
        return np.split(np.argsort(team_of_run, kind="stable"), ends[:-1])

    @cached_property
    def first_run(self) -> Numbers | None:
        """For each run, the first of its job. None if no job has several."""
        if np.bincount(self.job).max() == 1:
            return None
        _, first, job_of_run = np.unique(self.job, return_index=True, return_inverse=True)
        runs: Numbers = first[job_of_run]
        return runs

    def only(self, chosen: Numbers) -> "Jobs":
        """The history with only the runs that a mask chooses."""
        if chosen.all():
            return self
        return replace(self, **{name: getattr(self, name)[chosen] for name in self.BY_RUN})


@dataclass(frozen=True)
class Series:
    """Demand as `wanted[pool, team, good, moment]`, of which `running` ran at the last moment.

    unplaced: by pool, team and good, whether demand was only spread there, as it names no pool.
    has_queue: it shows the work that waited for quota, which has no pods.
    """

    span: Span
    moments: Numbers
    wanted: Numbers
    running: Numbers
    unplaced: Numbers | None = None
    has_queue: bool = False


History = Jobs | Series


def moments_until(end: int, start: int, step: int = SAMPLE_STEP) -> Numbers:
    """The moments a step apart that end at `end`, and do not lie before `start`."""
    return np.arange(end, start - 1, -step)[::-1]


def sampled(jobs: Jobs, first: Numbers, last: Numbers, moments: Numbers) -> Numbers:
    """By pool, team, good and moment, what the jobs need that last from `first` until `last`."""
    span = jobs.span
    count = len(moments)
    step = int(moments[1] - moments[0]) if count > 1 else 1
    rows = (jobs.kind_pool * len(span.teams) + jobs.kind_team)[jobs.kind] * (count + 1)
    begins, ends = (
        rows + (-((moments[0] - times) // step)).clip(0, count) for times in (first, last)
    )
    seen = np.flatnonzero(ends > begins)
    begins = begins[seen]
    ends = ends[seen]
    kinds = jobs.kind[seen]
    by_moment = np.zeros((len(span.pools), len(span.teams), len(span.units), count), np.int64)
    for good, needs in enumerate(jobs.demand.T):
        changes = np.zeros(len(span.pools) * len(span.teams) * (count + 1), np.int64)
        amounts = needs[kinds]
        np.add.at(changes, begins, amounts)
        np.subtract.at(changes, ends, amounts)
        by_moment[:, :, good] = changes.reshape(*by_moment.shape[:2], count + 1).cumsum(axis=2)[
            ..., :-1
        ]
    return by_moment


def nearest_rank(values: Numbers, part: Fraction) -> Numbers:
    """A percentile along the last axis."""
    rank = max(1, math.ceil(values.shape[-1] * part))
    at_rank: Numbers = np.partition(values, rank - 1, axis=-1)[..., rank - 1]
    return at_rank


def time_words(time: int) -> str:
    """A date in UTC, or else the day and hour from the log's own 0."""
    moment = datetime.datetime.min + datetime.timedelta(microseconds=time)
    if time >= FIRST_DATE:
        moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(microseconds=time)
        return f"{moment:%Y-%m-%d %H:%M}"
    return f"day {time // (24 * HOUR)}, {moment:%H:%M}"
