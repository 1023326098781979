"""Replaying a history: with no quotas, with those in force, with those of files, and replanned."""

import os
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
from ..base.wording import doing, listing
from ..cluster.history import History, Jobs
from ..cluster.policy import Mode, PlanPolicy
from ..cluster.quota import ScopedAmounts
from ..cluster.snapshot import Cluster, Member, Pool
from ..engine.run import Run
from ..formats.documents import Document
from ..formats.results import is_plan
from ..formats.source import Path
from ..inputs.files import Inputs
from ..inputs.quota_tables import table_quotas
from ..inputs.reading import Reading
from ..planner.demand import LEAST_HISTORY, demand_of_jobs
from ..schedulers.kubernetes.applying import applied
from ..schedulers.kubernetes.snapshot.reading import objects_of, shown_target
from ..schedulers.registry import TABLE, target_for
from ..schedulers.site import Site
from ..schedulers.slurm.snapshot import slurm_accounts
from .evidence import series_notices
from .in_force import open_goods
from .making import divided
from .manifests import write
from .plan import view_of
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
    cluster: Cluster
    runs: dict[str, ScoredRun]
    since: int
    recorded: tuple[Score, dict[str, Score]] | None = None


def replay_all(
    reading: Reading,
    files: Mapping[str, Reading],
    policy: PlanPolicy,
    in_order: bool,
    period: int | None,
    start_search: Callable[[], Run],
    on_progress: OnProgress,
) -> Replays:
    """`period` is the time from one plan to the next, in seconds, if there is to be replanning."""
    history, cluster = reading.history, reading.cluster
    assert history
    reading = reading._replace(policy=policy) if reading.target == TABLE else reading
    quotas = {**({IN_FORCE: reading} if most_of(reading) else {}), **files}
    if not isinstance(history, Jobs):
        if period or in_order:
            flag = option("replan" if period else "in_order")
            raise InputError(f"{flag} needs jobs, and this history is demand over time; drop it")
        for notice in series_notices(history, reading):
            notify(notice)
        most = {NO_QUOTAS: dict[str, ScopedAmounts]()} | {
            name: most_of(own) for name, own in quotas.items()
        }
        runs = {name: ScoredRun(*excesses(history, own), own) for name, own in most.items()}
        return Replays(history, cluster, runs, history.span.start)
    replayer = Replayer(history, cluster, in_order)
    moments = _plan_moments(history, period) if period else []
    since, steps = next(iter(moments), 0), 1 + len(quotas) + len(moments) + bool(moments)

    def progress(done: int) -> OnProgress:
        return on_progress and (lambda part: on_progress((done + part) / steps))

    def scored(run: ReplayRun, most: dict[str, ScopedAmounts]) -> ScoredRun:
        with_room = run.part_with_room(since) if most or in_order else 0
        return ScoredRun(*run.scores(since), most, with_room, run.stuck(since), run)

    free = replayer.run({0: AdmissionRules.open_to(replayer.job_groups)}, progress(0))
    runs = {NO_QUOTAS: scored(free, {})}
    for name, own in quotas.items():
        run = replayer.run({0: rules_for(own, replayer.job_groups)}, progress(len(runs)))
        runs[name] = scored(run, most_of(own))
    if moments:
        plans = replanned(
            reading._replace(policy=policy),
            free,
            moments,
            start_search,
            lambda n: on_progress and on_progress((len(runs) + n) / steps),
        )
        rules_by_time = {time: rules_for(own, replayer.job_groups) for time, own in plans.items()}
        runs[PLANNED] = scored(
            replayer.run(rules_by_time, progress(steps - 1)), most_of(plans[moments[-1]])
        )
    return Replays(history, cluster, runs, since, replayer.recorded(since))


def replanned(
    reading: Reading,
    free: ReplayRun,
    moments: Sequence[int],
    start_search: Callable[[], Run],
    on_done: Callable[[int], object] = int,
) -> dict[int, Reading]:
    """The quotas from each moment on, planned from the time before it. At first there are none."""
    whole = reading.cluster
    policy = replace(reading.policy, mode=reading.policy.mode or Mode.OVERLAPPING)
    current = Reading(whole, Site(), policy, TABLE)
    found = {0: current}
    for moment in moments:
        demand = demand_of_jobs(free, moment, policy.window * SECOND)
        span, seen = (
            demand.series.span,
            demand.series.wanted.any(axis=(0, 2, 3)) | demand.largest.any(axis=(0, 2)),
        )
        members = {
            team: Member(whole.teams[team], [])
            for team, busy in zip(span.teams, np.ravel(seen), strict=True)
            if busy
        }
        if members:
            pools = {name: Pool(pool.supply, members) for name, pool in whole.pools.items()}
            cluster = replace(whole, pools=pools, tree=whole.tree.only(members))
            # A team that a plan does not name has no limit.
            site = Site(table={t: own for t, own in current.site.table.items() if t in members})
            with warnings.catch_warnings(), recorded_notices():
                warnings.simplefilter("ignore")
                view, _ = divided(Reading(cluster, site, policy, TABLE), demand, start_search())
                current = current._replace(
                    site=write(view, TABLE, policy, view.outcome.open).written.site
                )
        found[moment] = current
        on_done(len(found) - 1)
    return found


def quotas_in(path: Path, reading: Reading, encoding: str | None, lend: bool) -> Reading:
    """A table, a saved plan, or manifests as they would be once applied to the input's objects."""
    inputs, name = Inputs(encoding, None), os.fspath(path)
    inputs.add(path)
    cluster, site, policy = reading[:3]
    content = next(iter(inputs.documents), None)
    if isinstance(content, Document) and is_plan(content.data):
        found = _of_plan(content, cluster)
    elif content and not isinstance(content, Document):
        found = Reading(
            cluster,
            Site(table=table_quotas(content, cluster)),
            replace(policy, mode=Mode.LEND) if lend else policy,
            TABLE,
        )
    elif inputs.slurm.accounts or inputs.slurm.scripted:
        known = {("", account): own for account, own in site.slurm.accounts.items()}
        inputs.slurm.accounts = inputs.slurm.accounts or known
        slurm = replace(site.slurm, accounts=slurm_accounts(inputs.slurm, policy).accounts)
        found = Reading(cluster, Site(slurm=slurm), policy, "slurm")
    else:
        objects = objects_of(inputs.dump)
        if not (target := shown_target(objects, cluster.teams, (), site.kubernetes.by_queue)):
            raise InputError(
                f"{name} has no quota of these teams; give a table of quotas, "
                "manifests or a saved plan"
            )
        # Other kinds of quota in force are left out, so that the run shows these alone.
        same = {
            k: own
            for k, own in site.kubernetes.objects.items()
            if k in objects or (target == "kueue" and k != "ResourceQuota")
        }
        base = Site(kubernetes=replace(site.kubernetes, objects=same))
        found = Reading(
            cluster, applied(base, [o for own in objects.values() for o in own]), policy, target
        )
    named = most_of(found).keys()
    if not named & cluster.teams.keys():
        raise InputError(
            f"{name} has no quota of the history's teams ({listing(list(cluster.teams))}); "
            "check the names"
        )
    if free := [team for team in cluster.teams if team not in named]:
        notify(
            f"{doing(free, 'have')} no quota in {name}, and so "
            f"{'no share' if found.policy.lends else 'no limit'}"
        )
    return found


def _of_plan(document: Document, cluster: Cluster) -> Reading:
    from .saved.opening import parse_plan

    with document.naming_places():
        view = view_of(parse_plan(document.data))
    own, name = view.cluster, view.outcome.target
    if not set(own.goods) & set(cluster.goods) or (
        own.pools.keys() != cluster.pools.keys() and name in (TABLE, "kueue")
    ):
        raise InputError(
            f"{document.name} divides {listing(own.goods)} in {listing(list(own.pools))}, and this "
            f"history has {listing(cluster.goods)} in {listing(list(cluster.pools))}; "
            "give the plan's nodes or supply"
        )
    unlimited = view.outcome.open or open_goods(
        target_for(name, own, view.outcome.site, view.policy), planned_for=False, unasked=False
    )
    site = write(view, name, view.policy, unlimited).written.site
    if name not in (TABLE, "resourcequota"):
        objects = {
            kind: items
            for kind, items in site.kubernetes.objects.items()
            if kind != "ResourceQuota"
        }
        site = replace(site, kubernetes=replace(site.kubernetes, objects=objects))
    return Reading(
        replace(
            own, pools=own.pools if own.pools.keys() == cluster.pools.keys() else cluster.pools
        ),
        site,
        view.policy,
        name,
    )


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
