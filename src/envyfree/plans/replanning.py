"""Planning as it would have been done at past moments, each time from the history before."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from ..base.errors import recorded_notices
from ..cluster.snapshot import Member, Pool
from ..engine.run import Run
from ..inputs.reading import with_tree
from ..planner.demand import Demand, Demands
from ..schedulers.target import Target
from .dividing import divide_cluster
from .manifests import write
from .runs import Schedule, by_themselves


def replanned(
    target: Target,
    schedule: Schedule,
    demands: Demands,
    moments: Sequence[int],
    start_search: Callable[[], Run],
    on_plan: Callable[[], object] = bool,
) -> Schedule:
    """The schedule, with a plan at each of the moments. Each has the one before it in force."""
    schedule = dict(schedule)
    current = target.on(schedule[max(schedule)].snapshot)
    for moment in moments:
        demand = demands.until(moment)
        if teams := demand.teams:
            with warnings.catch_warnings(), recorded_notices():
                warnings.simplefilter("ignore")
                states = _planned(current, teams, demand, start_search()).snapshot.states
            current = target.on(replace(target.snapshot, states=states))
            schedule[moment] = by_themselves(current)
        on_plan()
    return schedule


def _planned(current: Target, teams: list[str], demand: Demand, search: Run) -> Target:
    """The quotas after one plan. Today's tasks and nodes are not known to it."""
    today = current.snapshot
    members = {team: Member(today.teams.get(team, Fraction(1)), []) for team in teams}
    pools = {name: Pool(pool.supply, members) for name, pool in today.pools.items()}
    snapshot = replace(today, pools=pools, outside={}, node_groups=[], job_groups=[])
    target = with_tree(current.on(snapshot))
    division = divide_cluster(target, demand, search)
    return write(division, target.on(division.snapshot), division.unlimited, division.idle).after
