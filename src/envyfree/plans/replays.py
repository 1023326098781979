"""Replaying a history: with no quotas, with those in force, with those of files, and replanned."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..admission.causes import Course, Waited
from ..admission.excess import Excess, excesses
from ..admission.flood import FLOOD_LENGTH, Flood, flooded
from ..admission.replay import Replayer, ReplayRun, Stuck
from ..admission.running import OnProgress
from ..admission.scores import Score, Scoring, scored_runs
from ..admission.use import mean_use
from ..base.arrays import Numbers
from ..base.errors import InputError, notify
from ..base.options import option
from ..base.wording import unknown_name
from ..cluster.history import LEAST_HISTORY, History, Jobs
from ..cluster.policy import Mode
from ..cluster.quota import ScopedAmounts
from ..cluster.snapshot import Snapshot
from ..engine.run import Run
from ..inputs.reading import Reading
from ..planner.demand import Demands
from ..schedulers.registry import target_for
from ..schedulers.target import Target
from .evidence import series_notices
from .replanning import replanned
from .runs import IN_FORCE, NO_QUOTAS, PLANNED, Schedule, binds, most_of, run_under
from .scheduling import scheduler_for, scheduler_notices

_MOST_PLANS = 400


@dataclass(frozen=True)
class ScoredRun:
    """One run. Jobs give scores, and demand over time gives excesses.

    most: each team's limits, or its share where it has none.
    waiting: why each team's jobs waited, if they did.
    use: each team's mean amounts.
    """

    total: Score | Excess
    teams: Mapping[str, Score | Excess]
    most: dict[str, ScopedAmounts]
    waiting: dict[str, Waited] = field(default_factory=dict)
    use: dict[str, dict[str, float]] = field(default_factory=dict)
    course: Course | None = None
    stuck: list[Stuck] = field(default_factory=list)
    run: ReplayRun | None = None
    schedule: Schedule = field(default_factory=dict)


@dataclass(frozen=True)
class FloodRuns:
    """The same runs with a flood, each scored on the other teams' jobs from its moment on."""

    team: str
    moment: int
    runs: dict[str, ScoredRun]


@dataclass(frozen=True)
class Replays:
    """Only the jobs from `since` on are scored. Demand over time has no scheduler."""

    history: History
    snapshot: Snapshot
    runs: dict[str, ScoredRun]
    since: int
    scheduler: str | None = None
    recorded: ScoredRun | None = None
    flood: FloodRuns | None = None


@dataclass(frozen=True)
class ReplayRequest:
    """What a replay is asked for.

    files: a name -> the quotas of a further run.
    period: the microseconds from one plan to the next, if there is to be replanning.
    flood: True for one by the busiest team, or the name of the team.
    """

    files: Mapping[str, Target]
    start_search: Callable[[], Run]
    in_order: bool = False
    period: int | None = None
    flood: bool | str = False
    on_progress: OnProgress = None


def replay_all(reading: Reading, request: ReplayRequest) -> Replays:
    """Each run of a history."""
    history = reading.history
    assert history
    schedules: dict[str, Schedule] = {NO_QUOTAS: {}}
    if binds(reading.in_force):
        schedules[IN_FORCE] = {0: reading.in_force}
    schedules |= {name: {0: quotas} for name, quotas in request.files.items()}
    if isinstance(history, Jobs):
        return _JobReplays(reading, history, request).of(schedules)

    needing_jobs = {"in_order": request.in_order, "flood": request.flood}
    if given := [option(name) for name, value in needing_jobs.items() if value]:
        raise InputError(f"{given[0]} needs jobs, and this history is demand over time; drop it")
    for notice in series_notices(history, reading.in_force):
        notify(notice)
    since = history.span.start
    if request.period:
        moments = _plan_moments(history, request.period)
        since = moments[0]
        before = {0: reading.in_force}
        schedules[PLANNED] = _plans(reading.target, before, history, moments, request, lambda: None)
    runs = {}
    for name, schedule in schedules.items():
        most = {time: most_of(quotas) for time, quotas in schedule.items()} or {0: {}}
        runs[name] = ScoredRun(*excesses(history, most, since), most[max(most)])
    return Replays(history, reading.target.snapshot, runs, since)


def _plans(
    target: Target,
    before: Schedule,
    history: History,
    moments: Sequence[int],
    request: ReplayRequest,
    on_plan: Callable[[], None],
) -> Schedule:
    policy = replace(target.policy, mode=target.policy.mode or Mode.OVERLAPPING)
    target = target_for(target.name, target.snapshot, policy)
    demands = Demands(history, target.snapshot, policy)
    return replanned(target, before, demands, moments, request.start_search, on_plan)


class _JobReplays:
    def __init__(self, reading: Reading, jobs: Jobs, request: ReplayRequest) -> None:
        self._target = reading.target
        self._in_force = reading.in_force
        self._snapshot = reading.target.snapshot
        self._jobs = jobs
        self._request = request
        self._moments = _plan_moments(jobs, request.period) if request.period else []
        others = [*request.files.values(), *([reading.target] if self._moments else [])]
        self._scheduler = scheduler_for(reading.in_force, others, in_order=request.in_order)
        self._steps = 1
        self._steps_done = 0

    def of(self, schedules: dict[str, Schedule]) -> Replays:
        """The runs under these quotas, and under the plans if there are to be any."""
        runs = (len(schedules) + bool(self._moments)) * (2 if self._request.flood else 1)
        self._steps = runs + len(self._moments)
        flood = self._flood() if self._request.flood else None
        for notice in scheduler_notices(self._scheduler, self._in_force, self._jobs):
            notify(notice)
        if self._moments:
            schedules[PLANNED] = self._plans({0: self._in_force}, self._jobs, self._moments)

        since = self._moments[0] if self._moments else 0
        replayer = Replayer(self._jobs, self._snapshot, self._scheduler)
        scored = scored_runs(replayer.jobs, since)
        recorded = None
        if scoring := replayer.recorded(scored):
            recorded = _scored_run(scoring, replayer.recorded_course, scored, since)
        return Replays(
            replayer.jobs,
            self._snapshot,
            {
                name: self._scored(replayer, quotas, scored, since)
                for name, quotas in schedules.items()
            },
            since,
            self._scheduler.name,
            recorded,
            None if flood is None else self._with_flood(flood, schedules),
        )

    def _flood(self) -> Flood:
        jobs = self._jobs
        team = self._request.flood if isinstance(self._request.flood, str) else None
        if team is not None and team not in jobs.span.teams:
            raise InputError(f"{option('flood')}: {unknown_name('team', team, jobs.span.teams)}")
        moment = int(jobs.submit[-1]) - FLOOD_LENGTH
        if moment < jobs.span.start:
            raise InputError(
                f"{option('flood')} starts 7 days before the last job, and this history is "
                "shorter; give a longer one"
            )
        return flooded(jobs, self._snapshot, moment, team)

    def _with_flood(self, flood: Flood, schedules: Mapping[str, Schedule]) -> FloodRuns:
        schedules = dict(schedules)
        if later := [moment for moment in self._moments if moment > flood.moment]:
            # A plan that is made during the flood sees it.
            earlier = {time: x for time, x in schedules[PLANNED].items() if time < later[0]}
            self._steps += len(later)
            schedules[PLANNED] = self._plans(earlier, flood.jobs, later)
        replayer = Replayer(flood.jobs, self._snapshot, self._scheduler)
        scored = scored_runs(replayer.jobs, flood.moment, without_team=flood.team)
        runs = {
            name: self._scored(replayer, quotas, scored, flood.moment)
            for name, quotas in schedules.items()
        }
        return FloodRuns(flood.team, flood.moment, runs)

    def _plans(self, before: Schedule, jobs: Jobs, moments: Sequence[int]) -> Schedule:
        return _plans(self._target, before, jobs, moments, self._request, self._finish_step)

    def _scored(
        self, replayer: Replayer, schedule: Schedule, scored: Numbers, since: int
    ) -> ScoredRun:
        run = run_under(replayer, schedule, self._show_progress)
        self._finish_step()
        most = most_of(schedule[max(schedule)]) if schedule else {}
        figures = _scored_run(run.scoring(scored), run.course, scored, since)
        return replace(figures, most=most, stuck=run.stuck(scored), run=run, schedule=schedule)

    def _finish_step(self) -> None:
        self._steps_done += 1
        self._show_progress(0)

    def _show_progress(self, part_of_step: float) -> None:
        if self._request.on_progress:
            self._request.on_progress((self._steps_done + part_of_step) / self._steps)


def _scored_run(scoring: Scoring, course: Course, scored: Numbers, since: int) -> ScoredRun:
    waiting = course.waiting_by_team(scored)
    return ScoredRun(
        scoring.total(), scoring.by_team(), {}, waiting, mean_use(course, since), course
    )


def _plan_moments(history: History, period: int) -> list[int]:
    first = history.span.start + max(period, LEAST_HISTORY)
    last = int(history.submit[-1]) if isinstance(history, Jobs) else history.span.end - 1
    moments = range(first, last + 1, period)
    if not 0 < len(moments) <= _MOST_PLANS:
        raise InputError(
            f"{option('replan')} would make {len(moments)} plans of this history, and takes 1 to "
            f"{_MOST_PLANS}; the first needs 3 days and one period before it, "
            "so choose another period"
        )
    return list(moments)
