"""Replaying a history: with no quotas, with those in force, with those of files, and replanned."""

import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..admission.replay import OnProgress, Replayer, ReplayRun, Stuck, excesses
from ..admission.rules import AdmissionRules
from ..admission.scores import Excess, Score
from ..base.errors import InputError, notify, recorded_notices
from ..base.options import option
from ..base.times import SECOND
from ..cluster.history import History, Jobs
from ..cluster.policy import Mode, PlanPolicy
from ..cluster.quota import ScopedAmounts
from ..cluster.snapshot import Member, Pool, Snapshot
from ..engine.run import Run
from ..planner.demand import LEAST_HISTORY, demand_of_jobs
from ..schedulers.registry import TABLE, target_for
from ..schedulers.table import QuotaTable
from ..schedulers.target import Target
from .dividing import divide_cluster
from .evidence import series_notices
from .manifests import write
from .runs import IN_FORCE, NO_QUOTAS, PLANNED, most_of, rules_for

_MOST_PLANS = 400


@dataclass(frozen=True)
class ScoredRun:
    """One run. Jobs give scores, and demand over time gives excesses.

    most: each team's limits, or its share where it has none.
    with_room: the part of the waiting during which the cluster had room for the job.
    """

    total: Score | Excess
    teams: Mapping[str, Score | Excess]
    most: dict[str, ScopedAmounts]
    with_room: float = 0
    stuck: list[Stuck] = field(default_factory=list)
    run: ReplayRun | None = None


@dataclass(frozen=True)
class Replays:
    """Only the jobs from `since` on are scored."""

    history: History
    snapshot: Snapshot
    runs: dict[str, ScoredRun]
    since: int
    recorded: tuple[Score, dict[str, Score]] | None = None


def replay_all(
    reading: Target,
    history: History,
    files: Mapping[str, Target],
    policy: PlanPolicy,
    in_order: bool,
    period: int | None,
    start_search: Callable[[], Run],
    on_progress: OnProgress,
) -> Replays:
    """`period` is the time from one plan to the next, in seconds, if there is to be replanning."""
    snapshot = reading.snapshot
    if not reading.is_scheduler:
        reading = target_for(TABLE, snapshot, policy)
    quotas = {**({IN_FORCE: reading} if most_of(reading) else {}), **files}
    if not isinstance(history, Jobs):
        if period or in_order:
            flag = option("replan" if period else "in_order")
            raise InputError(f"{flag} needs jobs, and this history is demand over time; drop it")
        for notice in series_notices(history, reading):
            notify(notice)
        most = {NO_QUOTAS: dict[str, ScopedAmounts]()} | {
            name: most_of(target) for name, target in quotas.items()
        }
        runs = {
            name: ScoredRun(*excesses(history, limits), limits) for name, limits in most.items()
        }
        return Replays(history, snapshot, runs, history.span.start)
    replayer = Replayer(history, snapshot, in_order)
    moments = _plan_moments(history, period) if period else []
    since = next(iter(moments), 0)
    steps = 1 + len(quotas) + len(moments) + bool(moments)

    def progress(done: int) -> OnProgress:
        return on_progress and (lambda part: on_progress((done + part) / steps))

    def scored(run: ReplayRun, most: dict[str, ScopedAmounts]) -> ScoredRun:
        with_room = run.part_with_room(since) if most or in_order else 0
        return ScoredRun(*run.scores(since), most, with_room, run.stuck(since), run)

    free = replayer.run({0: AdmissionRules.open_to(replayer.job_groups)}, progress(0))
    runs = {NO_QUOTAS: scored(free, {})}
    for name, target in quotas.items():
        run = replayer.run({0: rules_for(target, replayer.job_groups)}, progress(len(runs)))
        runs[name] = scored(run, most_of(target))
    if moments:
        plans = replanned(
            snapshot,
            policy,
            free,
            moments,
            start_search,
            lambda n: on_progress and on_progress((len(runs) + n) / steps),
        )
        rules_by_time = {
            time: rules_for(target, replayer.job_groups) for time, target in plans.items()
        }
        runs[PLANNED] = scored(
            replayer.run(rules_by_time, progress(steps - 1)), most_of(plans[moments[-1]])
        )
    return Replays(history, snapshot, runs, since, replayer.recorded(since))


def replanned(
    whole: Snapshot,
    policy: PlanPolicy,
    free: ReplayRun,
    moments: Sequence[int],
    start_search: Callable[[], Run],
    on_done: Callable[[int], object] = int,
) -> dict[int, Target]:
    """The quotas from each moment on, planned from the time before it. At first there are none."""
    policy = replace(policy, mode=policy.mode or Mode.OVERLAPPING)
    whole = replace(whole, job_groups=[], states=())
    current = target_for(TABLE, whole, policy)
    plans = {0: current}
    for moment in moments:
        demand = demand_of_jobs(free, moment, policy.window * SECOND)
        seen = demand.series.wanted.any(axis=(0, 2, 3)) | demand.largest.any(axis=(0, 2))
        teams = itertools.compress(demand.series.span.teams, np.ravel(seen))
        if members := {team: Member(whole.teams[team], []) for team in teams}:
            pools = {name: Pool(pool.supply, members) for name, pool in whole.pools.items()}
            # A team that a plan does not name has no limit.
            table = QuotaTable({t: q for t, q in current.quotas.items() if t in members})
            snapshot = replace(whole, pools=pools, tree=whole.tree.only(members), states=(table,))
            with warnings.catch_warnings(), recorded_notices():
                warnings.simplefilter("ignore")
                division = divide_cluster(current.on(snapshot), demand, start_search())
                written = write(
                    division, current.on(division.snapshot), division.unlimited, {}
                ).written
            current = current.on(replace(whole, states=written.snapshot.states))
        plans[moment] = current
        on_done(len(plans) - 1)
    return plans


def _plan_moments(jobs: Jobs, period: int) -> list[int]:
    first = jobs.span.start + max(period * SECOND, LEAST_HISTORY)
    moments = range(first, int(jobs.submit[-1]) + 1, period * SECOND)
    if not 0 < len(moments) <= _MOST_PLANS:
        raise InputError(
            f"{option('replan')} would make {len(moments)} plans of this history, and takes 1 to "
            f"{_MOST_PLANS}; the first needs 3 days and one period before it, "
            "so choose another period"
        )
    return list(moments)
