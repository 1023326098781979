"""Making a plan: the stages in order."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..base.errors import EnvyFreeError, notify
from ..base.options import option
from ..base.wording import doing, listing
from ..engine.run import Run
from ..planning.amounts import added
from ..planning.cluster import Cluster
from ..planning.growing import Idle
from ..planning.idle import reserve_guarantees
from ..planning.limit import with_limits_in_force
from ..planning.quota import Figures, Quota, held_apart, plus
from ..planning.tree import divide
from ..schedulers.target import Target
from ..schedulers.targets import target_for
from .in_force import extras, idle_quotas, open_goods, terms_of
from .plan import Outcome, Plan, View
from .reading import Reading
from .writing import diff_of, effects_of, require_within_supply, write


def make_plan(reading: Reading, run: Run) -> Plan:
    cluster, site, settings, name = reading
    target = target_for(name, cluster, site, settings)
    idle = idle_quotas(target)
    cluster, guarantees = _less_guarantees(target, idle)
    unlimited = open_goods(target)
    terms = terms_of(target, unlimited, extras(target, guarantees))

    # share and keep, for each parent's children in turn
    divisions = divide(cluster, terms, _idle_limits(target, idle), settings, run)
    # limit
    divisions = with_limits_in_force(divisions, terms)

    today = datetime.date.today().isoformat()
    outcome = Outcome(name, site, unlimited, {t: guarantees.get(t, {}) for t in idle}, made=today)
    view = View(cluster, settings, divisions, outcome)
    if fault := view.fault():
        raise EnvyFreeError(
            f"the plan fails its own check ({fault}); "
            "this is a bug in envyfree: please report it with the inputs"
        )
    # write and rehearse
    writing = write(view, name, settings, unlimited)
    require_within_supply(view, writing)
    view.outcome = replace(outcome, diff=diff_of(writing), effects=effects_of(view, name, writing))
    for notice in (*_search_notices(view), *_idle_notices(view, idle, guarantees)):
        notify(notice)
    tell(writing.notices)
    plan = Plan(cluster, settings, divisions, _outcome=view.outcome)
    vars(plan)["_view"] = view
    return plan


def tell(notices: list[str]) -> None:
    """A plan and its export give a writer's notices from this one place, so they show once."""
    for notice in notices:
        notify(notice)


def _less_guarantees(
    target: Target, idle: Mapping[str, Quota]
) -> tuple[Cluster, dict[str, Figures]]:
    cluster = target.cluster
    if not target.guarantees:
        return cluster, {}
    busy = plus(*(own.share for name, own in target.quotas.items() if name in cluster.teams))
    shares = {team: own.share for team, own in idle.items() if team in target.quotas and own.share}
    return reserve_guarantees(cluster, shares, target.unowned(), busy, not target.settings.strict)


def _idle_limits(target: Target, idle: Mapping[str, Quota]) -> Idle:
    found = []
    for team, quota in idle.items() if target.settings.strict else ():
        if not (target.guarantees and quota.share):
            held = held_apart(quota.limit, target.slots(team), target.cluster)
            found += [(slot, amount) for slot, amount in held.items() if amount]
    return found


def _search_notices(view: View) -> Iterator[str]:
    if pools := sorted({own.model.name for own in view.all_levels if not own.choice.proven}):
        yield (
            f"the search in the pool {listing(pools)} ended before a proof, so this plan may cut or "
            f"hold back more tasks than it must; raise {option('time_limit')}"
        )


def _idle_notices(
    view: View, idle: Mapping[str, Quota], kept: Mapping[str, Figures]
) -> Iterator[str]:
    if lowered := [team for team, share in kept.items() if share != idle[team].share]:
        yield (
            f"{doing(lowered, 'have', 20)} no tasks, and a guarantee that does not fit beside the "
            "others' tasks, so it is lowered; plan again when there is work"
        )
    if reserved := [team for team in kept if team not in lowered and any(kept[team].values())]:
        yield f"{doing(reserved, 'have', 20)} no tasks; that guarantee stays, and is not divided"
    if alone := [team for team in idle if team not in kept]:
        limits = ({s.good: x for s, x in idle[team].limit.items() if not s.pools} for team in alone)
        parts = ({s.good: x} for team in alone for s, x in idle[team].limit.items() if s.pools)
        held = added(*parts) | added(*limits)
        reserve = added(*map(view.reserve, view.cluster.pools))
        over = [good for good in reserve if held.get(good, 0) > reserve[good]]
        risk = f"if used again, that over-commits {listing(over)}, so lower it or plan again then"
        yield (
            f"left alone the quota of {listing(alone, 20)}, with no tasks to plan; "
            + (risk if over else "it is kept free")
        )
