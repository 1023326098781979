"""The evidence of a plan from history: its own window replayed, and its trial on unseen time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from ..admission.excess import Excess, excesses
from ..admission.flood import FLOOD_LENGTH, Flood, flooded
from ..admission.replay import Replayer, ReplayRun
from ..admission.scores import Score, scored_runs
from ..admission.use import UseOverTime
from ..base.times import DAY, SECOND, UNKNOWN
from ..base.wording import doing
from ..cluster.amounts import Amounts
from ..cluster.history import LONGEST_TRIAL, SAMPLE_STEP, Jobs, Series
from ..cluster.quota import Quota
from ..engine.run import Run
from ..inputs.reading import Reading
from ..inputs.series_caps import AT_CAP
from ..planner.demand import Demand, Demands, part_within
from ..planner.division import Division
from ..planner.protection import protection
from ..schedulers.target import Target
from .advice import FloodScores, Trial, advice_from, today_among
from .plan import Evidence
from .replanning import replanned
from .runs import IN_FORCE, NO_QUOTAS, PLANNED, Schedule, binds, by_themselves, most_of, run_under
from .scheduling import scheduler_for, scheduler_notices

LEAST_FOR_A_TRIAL = 10 * DAY
_SHORT_TRIAL = 7 * DAY
# A team sat at its limit if it was there for this part of the time.
_OFTEN = 0.05


class Trying:
    """Runs one history under the quotas that a plan is compared with."""

    def __init__(self, reading: Reading, demands: Demands) -> None:
        assert reading.history
        self._history = reading.history
        self._target = reading.target
        self._in_force = reading.in_force
        self._snapshot = reading.target.snapshot
        self._demands = demands
        self._scheduler = scheduler_for(reading.in_force, [reading.target])
        self._todays: dict[str, Schedule] = {NO_QUOTAS: {}}
        if binds(reading.in_force):
            self._todays[IN_FORCE] = {0: reading.in_force}

    def notices(self) -> Iterator[str]:
        """What the runs assume."""
        if isinstance(self._history, Jobs):
            return scheduler_notices(self._scheduler, self._in_force, self._history)
        return series_notices(self._history, self._in_force)

    def evidence(self, division: Division, demand: Demand, after: Target, search: Run) -> Evidence:
        """What the history says of a plan. `after` has its quotas."""
        span = demand.series.span
        snapshot = division.snapshot
        shares = {
            pool: {team: division.split_of(team, pool).amounts[team] for team in snapshot.teams}
            for pool in snapshot.pools
        }
        planned = by_themselves(after.on(replace(self._snapshot, states=after.snapshot.states)))
        within_shares = part_within(demand.series, shares)
        evidence = Evidence(
            span.start, span.end, demand.busy, within_shares, trial=self._trial(search)
        )
        if division.policy.overlaps:
            limits = {team: after.quotas.get(team, Quota()).limit for team in snapshot.teams}
            evidence = replace(evidence, protection=protection(demand.series, division, limits))
        if isinstance(self._history, Jobs):
            evidence = replace(evidence, largest_jobs=_largest_jobs(demand))
            scores = self._scores({0: planned}, span.start)
            evidence = replace(evidence, scores=scores, scheduler=self._scheduler.name)
            return self._with_what_happened(evidence)
        evidence = replace(evidence, use=UseOverTime(demand.series, self._snapshot).by_pool())
        above = self._excesses({0: planned}, span.start)
        return replace(evidence, excesses={n: x for n, x in above.items() if n != NO_QUOTAS})

    def _with_what_happened(self, evidence: Evidence) -> Evidence:
        replayer = self._replayer
        course = self._todays_runs[today_among(self._todays)].course
        if (replayer.jobs.waited != UNKNOWN).any():
            course = replayer.recorded_course
        use = UseOverTime(course, self._snapshot, evidence.start).by_pool()
        waiting = course.waiting_by_team(scored_runs(replayer.jobs, evidence.start))
        return replace(evidence, use=use, waiting=waiting)

    def _trial(self, search: Run) -> Trial | None:
        history = self._history
        length = history.span.end - history.span.start
        if length < LEAST_FOR_A_TRIAL:
            return None
        is_short = length < LONGEST_TRIAL + _SHORT_TRIAL
        start = history.span.end - (_SHORT_TRIAL if is_short else LONGEST_TRIAL)
        before = {0: self._in_force}
        schedule = replanned(self._target, before, self._demands, [start], lambda: search)
        if start not in schedule:
            return None
        if not isinstance(history, Jobs):
            above = self._excesses(schedule, start)
            return Trial(advice_from([above]), start, excesses=above)

        scores = self._scores(schedule, start)
        if not scores[PLANNED].jobs:
            return None
        moment = max(start, int(history.submit[-1]) - FLOOD_LENGTH)
        flood = self._flood_scores(flooded(history, self._snapshot, moment), schedule)
        return Trial(advice_from([scores, flood.scores]), start, scores, flood=flood)

    @cached_property
    def _replayer(self) -> Replayer:
        assert isinstance(self._history, Jobs)
        return Replayer(self._history, self._snapshot, self._scheduler)

    @cached_property
    def _todays_runs(self) -> dict[str, ReplayRun]:
        return {name: run_under(self._replayer, quotas) for name, quotas in self._todays.items()}

    def _scores(self, planned: Schedule, since: int) -> dict[str, Score]:
        runs = self._todays_runs | {PLANNED: run_under(self._replayer, planned)}
        scored = scored_runs(self._replayer.jobs, since)
        return {name: run.scoring(scored).total() for name, run in runs.items()}

    def _flood_scores(self, flood: Flood, planned: Schedule) -> FloodScores:
        replayer = Replayer(flood.jobs, self._snapshot, self._scheduler)
        scored = scored_runs(replayer.jobs, flood.moment, without_team=flood.team)
        scores = {
            name: run_under(replayer, quotas).scoring(scored).total()
            for name, quotas in (self._todays | {PLANNED: planned}).items()
        }
        return FloodScores(flood.team, flood.moment, scores)

    def _excesses(self, planned: Schedule, since: int) -> dict[str, Excess]:
        assert isinstance(self._history, Series)
        above = {}
        for name, schedule in (self._todays | {PLANNED: planned}).items():
            most = {time: most_of(quotas) for time, quotas in schedule.items()} or {0: {}}
            above[name], _ = excesses(self._history, most, since)
        return above


def _largest_jobs(demand: Demand) -> dict[str, dict[str, Amounts]]:
    span = demand.series.span
    return {
        pool: {t: span.amounts(x) for t, x in zip(span.teams, by_team, strict=True) if x.any()}
        for pool, by_team in zip(span.pools, demand.largest_submitted, strict=True)
    }


def series_notices(series: Series, quotas: Target) -> Iterator[str]:
    """A notice of the teams whose series may hide demand."""
    if series.has_queue:
        return
    nearly = {
        team: {scope: amount * AT_CAP for scope, amount in most.items() if amount}
        for team, most in most_of(quotas).items()
    }
    often = _OFTEN * len(series.moments) * SAMPLE_STEP / SECOND
    _, by_team = excesses(series, {0: nearly})
    # Where work waits now, it has been added to the series, and that has been said.
    waiting = {g.team for g in quotas.snapshot.job_groups if g.waiting and not g.fields.exists}
    capped = [t for t, excess in by_team.items() if excess.time_above > often and t not in waiting]
    if capped:
        yield (
            f"{doing(capped, 'have', 20)} often sat at the limit in force. The series do not show "
            "work that waits for quota, so the real demand may be higher; "
            "collect the dump while its work waits, or give it a minimum"
        )
