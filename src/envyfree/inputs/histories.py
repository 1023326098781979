"""A history beside a snapshot, or in place of one."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..base.errors import InputError, Urgency, caution, notify
from ..base.kinds import Kind, named_kind
from ..base.options import option
from ..base.times import HOUR, SECOND
from ..base.units import LEAST_BYTES
from ..base.wording import listing
from ..cluster.amounts import Amounts
from ..cluster.history import LEAST_HISTORY, LONGEST_TRIAL, History, Jobs
from ..cluster.jobs import JobGroup, gathered
from ..cluster.policy import PlanPolicy
from ..cluster.snapshot import Member, Pool, Snapshot
from ..formats.history.logs import JobLog, SeriesLog
from ..schedulers.kubernetes.teams import is_tenant
from ..schedulers.slurm.site import Site
from ..schedulers.slurm.state import SlurmState
from .files import Inputs
from .job_logs import JobHistory
from .job_pools import Having
from .series_logs import SeriesHistory
from .series_teams import SeriesTeams

Past = JobHistory | SeriesHistory


def read_past(inputs: Inputs, goods: Collection[str], policy: PlanPolicy) -> Past:
    """All history files as one history, of jobs or of series."""
    logs = [file.read(goods) for file in inputs.histories]
    jobs = [log for log in logs if isinstance(log, JobLog)]
    series = [log for log in logs if isinstance(log, SeriesLog)]
    if jobs and series:
        raise InputError(
            f"{jobs[0].source} has jobs, and {series[0].source} demand over time; "
            "give one kind of history"
        )
    dump = inputs.dump
    of_slurm = inputs.slurm.has_jobs
    in_kubernetes = bool(series or dump.nodes) and policy.teams == "namespace"

    def is_team(name: str) -> bool:
        if in_kubernetes:
            # A quota for a namespace that is gone could not be applied.
            return is_tenant(name, policy) and (
                name in dump.namespaces or "default" not in dump.namespaces
            )
        return policy.includes(name) and not (of_slurm and name in ("", "root"))

    if series and policy.teams == "user":
        raise InputError(f"{option('teams', 'user')} needs jobs, and {series[0].source} has none")
    past: Past
    if series:
        team_of = SeriesTeams(dump, policy).team_of
        past = SeriesHistory(series, team_of, is_team, policy.cluster)
    else:
        past = JobHistory(jobs, is_team, policy.cluster, by_user=policy.teams == "user")
    notify(past.summary(), Urgency.WHAT_WAS_READ)
    return past


def window_of(past: Past, policy: PlanPolicy, *, has_snapshot: bool) -> Past | None:
    """The part that a plan uses, if there is enough of it."""
    length = min(past.length, policy.window * SECOND)
    if length < LEAST_HISTORY:
        short = f"not enough history: it covers {length / HOUR / 24:.1f} days, and a plan needs 3"
        fix = f"give a longer one, and a {option('window')} of at least 3d"
        if not has_snapshot or policy.overlaps:
            raise InputError(f"{short}; {fix}")
        caution(f"{short}, so this is a plan of the snapshot; {fix}")
        return None
    since = past.end - policy.window * SECOND
    past.keep_since(since, for_trial=since - LONGEST_TRIAL)
    return past


def cluster_of_supply(supplies: Mapping[str, Amounts], goods: Collection[str]) -> Snapshot:
    """For a history alone, whose pools are only sums."""
    kinds = {good: named_kind(good) for supply in supplies.values() for good in supply}
    steps = {good: Fraction(2**20 if kind is Kind.BYTES else 1) for good, kind in kinds.items()}
    for good in (good for good in kinds if good in goods):
        # Memory in plain small numbers counts some unit that the file does not name.
        if (
            kinds[good] is Kind.BYTES
            and max(supply.get(good, 0) for supply in supplies.values()) < 2**28
        ):
            kinds[good] = Kind.COUNT
            steps[good] = Fraction(1)
    return Snapshot({name: Pool(supply, {}) for name, supply in supplies.items()}, kinds, steps)


def with_history(
    snapshot: Snapshot, past: Past, policy: PlanPolicy, having: Having, *, has_snapshot: bool
) -> tuple[Snapshot, History]:
    """The cluster with the history's teams, and only the goods that the history has."""
    if not past.teams:
        told = "; ".join(past.notices()) or "nothing was asked for in that time"
        raise InputError(f"no team has work in the history ({told}); check the input")
    if unseen := [good for good in snapshot.goods if good not in past.goods]:
        notify(
            f"the history has no {listing(unseen, last='or')}, so that is not divided, "
            "and limits on it stay"
        )
    members = {team: Member(policy.weight_of(team), []) for team in past.teams}
    pools = {
        name: Pool(supply, dict(sorted((members | pool.members).items())))
        for name, pool in snapshot.pools.items()
        if (supply := {good: x for good, x in pool.supply.items() if good in past.goods})
        or pool.members
    }
    snapshot = replace(snapshot, pools=pools)
    for notice in past.notices():
        caution(notice)
    history = past.in_pools(snapshot, having, Site(snapshot.state(SlurmState)).resolved)
    units = history.span.units
    for column, (good, unit) in enumerate(units.items()):
        largest = int(history.demand[:, column].max()) * unit if isinstance(history, Jobs) else 0
        if snapshot.kinds[good] is Kind.BYTES and 0 < largest < LEAST_BYTES:
            raise InputError(
                f"the history's {good} would be bytes; give its unit, as in the title {good} (GiB)"
            )
    if has_snapshot:
        return snapshot, history
    steps = snapshot.steps | {
        g: Fraction(1, 1000) for g, x in units.items() if snapshot.kinds[g] is Kind.CORES and x % 1
    }
    return replace(_with_unended(snapshot, history), steps=steps), history


def _with_unended(snapshot: Snapshot, history: History) -> Snapshot:
    """The jobs that had not ended are the present."""
    if not isinstance(history, Jobs):
        return snapshot
    span = history.span
    work = dict[tuple[str, str], list[JobGroup]]()
    running = np.bincount(history.kind[history.unended], minlength=len(history.demand))
    waiting = np.bincount(history.waiting_kinds, minlength=len(history.demand))
    for kind in np.flatnonzero(running + waiting):
        if history.submitted[history.kind_submitted[kind]].is_filler:
            continue
        seat = span.pools[history.kind_pool[kind]], span.teams[history.kind_team[kind]]
        group = JobGroup(span.amounts(history.demand[kind]), int(running[kind]), int(waiting[kind]))
        if seat[1] in snapshot.teams:
            work.setdefault(seat, []).append(group)
    pools = {
        name: Pool(
            pool.supply,
            {
                t: replace(m, work=gathered(work.get((name, t), ())))
                for t, m in pool.members.items()
            },
        )
        for name, pool in snapshot.pools.items()
    }
    return replace(snapshot, pools=pools)
