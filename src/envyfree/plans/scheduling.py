"""Choosing the scheduler on which a history is replayed."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..admission.priorities import PriorityRules, common_fair_share
from ..admission.replay import Scheduler
from ..base.choices import FAIR_SHARE, FIRST_FIT
from ..base.errors import InputError
from ..base.options import option
from ..base.times import UNKNOWN
from ..cluster.history import Jobs
from ..cluster.snapshot import Snapshot
from ..schedulers.slurm.commands import CONFIG
from ..schedulers.slurm.priorities import accounts_of, site_priorities
from ..schedulers.slurm.state import SlurmState
from ..schedulers.target import Target

SITE = "slurm"  # the name of the one that a site's own configuration makes


def scheduler_for(
    in_force: Target, others: Iterable[Target], *, in_order: bool = False
) -> Scheduler:
    """The one that the policy names, or else the one that the input shows.

    others: the further quotas that will be run on it. All runs share one scheduler.
    """
    snapshot = in_force.snapshot
    named = in_force.policy.scheduler
    slurm = snapshot.state(SlurmState)
    has_queues = any(quotas.guarantees or _lends(quotas) for quotas in (in_force, *others))
    if named == FAIR_SHARE and has_queues:
        return Scheduler(FAIR_SHARE, in_order, fair_queues=True)
    if named == FAIR_SHARE:
        if in_order:
            raise InputError(
                f"{option('in_order')} has no meaning where priorities set the order; "
                f"drop it, or use {option('scheduler', FIRST_FIT)}"
            )
        return Scheduler(FAIR_SHARE, priorities=_common_priorities(snapshot))
    if not named and slurm.config and not has_queues and not in_order:
        return Scheduler(SITE, priorities=site_priorities(slurm, snapshot), runs_filler=True)
    return Scheduler(FIRST_FIT, in_order)


def scheduler_notices(scheduler: Scheduler, in_force: Target, jobs: Jobs) -> Iterator[str]:
    """What the replay of these jobs assumes."""
    slurm = in_force.snapshot.state(SlurmState)
    if in_force.keeps_history and not slurm.config and not in_force.policy.scheduler:
        yield (
            "Slurm's configuration was not read, so the replay starts the oldest job that fits. "
            "Fair share alone contains much of a flood, so these figures may overstate what "
            f"limits gain; add the output of {CONFIG}"
        )
    backfills = scheduler.priorities and scheduler.priorities.backfill_interval
    if backfills and (unknown := int(np.count_nonzero(jobs.time_limit == UNKNOWN))):
        yield (
            f"{unknown:,} of the jobs have no time limit, so backfill takes their real lengths, "
            "which no scheduler knows; add sacct's Timelimit, or a column timelimit"
        )
    if filler := int(np.count_nonzero(jobs.is_filler)):
        fate = "give way in the replay" if scheduler.runs_filler else "are left out of the replay"
        yield (
            f"{filler:,} of the jobs are filler, which ordinary jobs may preempt. They are no "
            f"demand, {fate}, and count in no wait. An account's limit counts them all the same, "
            f"and can hold back its other jobs; a limit on a QOS, from {option('qos')}, does not"
        )
    per_user = any("PerUser" in kind for qos in slurm.qos.values() for kind in qos.limits)
    if per_user and not any(way.user for way in jobs.submitted):
        yield "the history names no users, so no limit per user binds in it; add User to sacct's -o"
    if len(slurm.qos) > 1 and len({way.qos for way in jobs.submitted if not way.is_filler}) == 1:
        yield (
            "all ordinary jobs of the history count under one QOS; "
            "if it does not name theirs, add QOS to sacct's -o"
        )


def _lends(quotas: Target) -> bool:
    return quotas.policy.lends and not quotas.holds_only_limits()


def _common_priorities(snapshot: Snapshot) -> PriorityRules:
    rules = common_fair_share(snapshot)
    # Where Slurm lists them, the accounts come with their users, and with those that have no jobs.
    accounts = accounts_of(snapshot.state(SlurmState))
    return replace(rules, accounts=accounts) if accounts else rules
