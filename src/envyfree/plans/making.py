"""Making a plan: the manual's stages, in order."""

import datetime
from collections.abc import Iterator

from ..base.errors import notify
from ..base.options import option
from ..base.wording import listing
from ..cluster.history import History
from ..engine.run import Run
from ..planner.demand import Demand
from ..planner.division import Division
from ..planner.standing import tasks_under
from ..schedulers.target import Target
from .dividing import divide_cluster
from .evidence import demand_in, evidence_of, series_notices
from .manifests import diff_of, effects_of, require_within_supply, tell, write
from .plan import QuotaPlan


def make_plan(target: Target, history: History | None, search: Run) -> QuotaPlan:
    """The plan for a cluster that has been read. `target` has its snapshot and the policy."""
    demand = demand_in(target, history)
    division = divide_cluster(target, demand, search)  # share, keep and limit
    manifests = write(division, target.on(division.snapshot), division.unlimited, division.idle)
    require_within_supply(manifests)
    diff = diff_of(manifests)
    team_tasks = tasks_under(division, diff.figures)
    effects = effects_of(manifests, team_tasks)  # rehearse
    evidence = evidence_of(division, demand, target, manifests.after) if demand else None

    for notice in _notices(division, target, demand):
        notify(notice)
    tell(manifests.notices)
    today = datetime.date.today().isoformat()
    return QuotaPlan(division, target.name, diff, team_tasks, effects, evidence, today)


def _notices(division: Division, target: Target, demand: Demand | None) -> Iterator[str]:
    policy = division.policy
    unproven = {level.model.name for level in division.all_levels if not level.counts.proven}
    if unproven:
        yield (
            f"the search in the pool {listing(sorted(unproven))} ended before a proof, so this "
            f"plan may cut or hold back more tasks than it must; raise {option('time_limit')}"
        )
    if not demand:
        return
    if demand.run is None:
        yield from series_notices(demand.series, target)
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
