"""Making a plan: the stages in order."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..base.errors import EnvyFreeError, notify
from ..base.options import option
from ..base.wording import doing, listing
from ..cluster.amounts import added
from ..cluster.history import History
from ..cluster.quota import Quota, ScopedAmounts, held_apart, plus
from ..cluster.snapshot import Snapshot
from ..engine.run import Run
from ..planner.demand import BusyMoment, Demand, at_busy_moments
from ..planner.divide import divide
from ..planner.idle import reserve_guarantees
from ..planner.keep.growing import Idle
from ..planner.limit import overlapping_limits, with_limits_in_force
from ..schedulers.target import Target
from .evidence import demand_in, evidence_of, series_notices
from .in_force import extras, figures_in_force, idle_quotas, unlimited_goods
from .manifests import diff_of, effects_of, require_within_supply, write
from .plan import Outcome, Plan, View, plan_with


def make_plan(target: Target, history: History | None, run: Run) -> Plan:
    """The stages after read: demand, share, keep, limit, write and rehearse."""
    demand = demand_in(target, history)
    view, busy = divided(target, demand, run)
    writing = write(view, target.on(view.snapshot), view.outcome.open, view.outcome.idle)
    require_within_supply(writing)
    view.outcome = replace(view.outcome, diff=diff_of(writing))
    effects = effects_of(writing, view.standings)
    after = target.on(replace(target.snapshot, states=writing.after.snapshot.states))
    evidence = evidence_of(view, demand, busy, target, after) if demand else None
    view.outcome = replace(view.outcome, effects=effects, evidence=evidence)
    for notice in (
        *_search_notices(view),
        *(_history_notices(view, target, demand) if demand else ()),
    ):
        notify(notice)
    tell(writing.notices)
    return plan_with(view)


def divided(
    target: Target, demand: Demand | None, run: Run
) -> tuple[View, dict[str, dict[str, BusyMoment]]]:
    """Each team's share and limit, exactly checked, and the busy moments that they come from."""
    present, policy = target.snapshot, target.policy
    snapshot, busy = at_busy_moments(present, demand) if demand else (present, {})

    target = target.on(snapshot)
    idle = idle_quotas(target)
    snapshot, guarantees = _less_guarantees(target, idle)
    unlimited = unlimited_goods(target)
    terms = figures_in_force(target, unlimited, extras(target, guarantees))
    # The stages share and keep, for each parent's children in turn.
    divisions = divide(snapshot, terms, _idle_limits(target, idle), policy, run)
    if demand and policy.overlaps:
        divisions = overlapping_limits(
            divisions, snapshot, present.pools, demand, terms, policy.protect
        )

    outcome = Outcome(
        target.name,
        unlimited,
        idle={team: guarantees.get(team, {}) for team in idle},
        present=present.pools if demand else None,
        made=datetime.date.today().isoformat(),
    )
    view = View(snapshot, policy, with_limits_in_force(divisions, terms), outcome)
    if fault := view.fault():
        raise EnvyFreeError(
            f"the plan fails its own check ({fault}); "
            "this is a bug in envyfree: please report it with the inputs"
        )
    for notice in _idle_notices(view, idle, guarantees):
        notify(notice)
    return view, busy


def tell(notices: list[str]) -> None:
    """A plan and its export give a writer's notices from this one place, so they show once."""
    for notice in notices:
        notify(notice)


def _less_guarantees(
    target: Target, idle: Mapping[str, Quota]
) -> tuple[Snapshot, dict[str, ScopedAmounts]]:
    snapshot = target.snapshot
    if not target.guarantees:
        return snapshot, {}
    busy = plus(*(own.share for name, own in target.quotas.items() if name in snapshot.teams))
    shares = {team: own.share for team, own in idle.items() if team in target.quotas and own.share}
    return reserve_guarantees(snapshot, shares, target.unowned(), busy, not target.policy.is_strict)


def _idle_limits(target: Target, idle: Mapping[str, Quota]) -> Idle:
    found = []
    for team, quota in idle.items() if target.policy.is_strict else ():
        if not (target.guarantees and quota.share):
            held = held_apart(quota.limit, target.scopes(team), target.snapshot)
            found += [(scope, amount) for scope, amount in held.items() if amount]
    return found


def _search_notices(view: View) -> Iterator[str]:
    if pools := sorted({own.model.name for own in view.all_levels if not own.choice.proven}):
        yield (
            f"the search in the pool {listing(pools)} ended before a proof, "
            "so this plan may cut or "
            f"hold back more tasks than it must; raise {option('time_limit')}"
        )


def _history_notices(view: View, target: Target, demand: Demand) -> Iterator[str]:
    policy = view.policy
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


def _idle_notices(
    view: View, idle: Mapping[str, Quota], kept: Mapping[str, ScopedAmounts]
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
        reserve = added(*map(view.reserve, view.snapshot.pools))
        over = [good for good in reserve if held.get(good, 0) > reserve[good]]
        risk = f"if used again, that over-commits {listing(over)}, so lower it or plan again then"
        yield (
            f"left alone the quota of {listing(alone, 20)}, with no tasks to plan; "
            + (
                risk
                if over and view.policy.is_strict
                else "it is kept free"
                if view.policy.is_strict
                else "it stays in force"
            )
        )
