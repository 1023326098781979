"""Making a plan: the manual's stages, in order."""

import datetime
from collections.abc import Iterator
from dataclasses import replace

from ..base.errors import notify
from ..base.options import option
from ..base.wording import listing
from ..engine.run import Run
from ..inputs.reading import Reading
from ..planner.demand import Demand, Demands
from ..planner.division import Division
from ..planner.standing import tasks_under
from ..schedulers.target import Target
from .advice import Advice
from .dividing import divide_cluster
from .evidence import Trying
from .manifests import diff_of, effects_of, require_within_supply, tell, write
from .plan import QuotaPlan

_FOR_THE_PLAN = 2 / 3  # of the time limit; the rest is for the plan of the trial


def make_plan(reading: Reading, search: Run) -> QuotaPlan:
    """The plan for a cluster that has been read."""
    target, _, history = reading
    demands = Demands(history, target.snapshot, target.policy) if history else None
    demand = demands.latest() if demands else None
    division = divide_cluster(target, demand, search.share(_FOR_THE_PLAN if demand else 1))
    manifests = write(division, target.on(division.snapshot), division.unlimited, division.idle)
    require_within_supply(manifests)
    diff = diff_of(manifests)
    team_tasks = tasks_under(division, diff.figures)
    effects, hold = effects_of(manifests, team_tasks)
    diff = replace(diff, hold=hold)

    notices = list(_notices(division, target, demand))
    evidence = None
    if demands and demand:
        trying = Trying(reading, demands)
        evidence = trying.evidence(division, demand, manifests.after, search)
        notices += trying.notices()
    for notice in notices:
        notify(notice)
    tell(manifests.notices)
    today = datetime.date.today().isoformat()
    plan = QuotaPlan(division, target.name, diff, team_tasks, effects, evidence, today)
    if evidence and evidence.trial and not plan.changes:
        # Whatever an earlier plan would have gained, there is nothing to apply.
        trial = replace(evidence.trial, advice=Advice.KEEP)
        return replace(plan, evidence=replace(evidence, trial=trial))
    return plan


def _notices(division: Division, target: Target, demand: Demand | None) -> Iterator[str]:
    policy = division.policy
    unproven = {level.model.name for level in division.all_levels if level.counts.is_cut_short}
    if unproven:
        yield (
            f"the search in the pool {listing(sorted(unproven))} ended before a proof, so this "
            f"plan may cut or hold back more tasks than it must; raise {option('time_limit')}"
        )
    if not demand:
        return
    if target.keeps_history and target.snapshot.is_live and not policy.target:
        yield (
            "this plan uses the times in sacct's output; "
            f"{option('window', 0)} plans the snapshot alone"
        )
    if policy.overlaps and target.holds_only_limits():
        yield (
            "these limits add up to more than the capacity, and this kind of quota guarantees no "
            "share: a team that floods is contained, but several at once can still fill the cluster"
        )
    if policy.max_cut < 1:
        yield (
            f"{option('max_cut')} has no effect on a plan from history, "
            "whose shares cut no running task by themselves"
        )
