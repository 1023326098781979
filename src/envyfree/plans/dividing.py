"""The stages share, keep and limit, for one target's quotas in force."""

from collections.abc import Iterator, Mapping

from ..base.errors import EnvyFreeError, notify
from ..base.wording import doing, listing
from ..cluster.amounts import added
from ..cluster.quota import Quota, ScopedAmounts, held_apart, plus
from ..cluster.reasons import Why
from ..cluster.snapshot import Snapshot
from ..engine.run import Run
from ..planner.demand import Demand, with_busy_queues
from ..planner.divide import divide
from ..planner.division import Division
from ..planner.idle import reserve_guarantees
from ..planner.keep.growing import IdleLimits
from ..planner.limit import overlapping_limits
from ..planner.limits_in_force import limits_at_shares, note_limits_in_force
from ..schedulers.target import Target
from .in_force import extras, figures_in_force, idle_quotas, unlimited_goods


def divide_cluster(target: Target, demand: Demand | None, search: Run) -> Division:
    """Each team's share and limit, exactly checked."""
    policy = target.policy
    present = target.snapshot
    if demand:
        target = target.on(with_busy_queues(present, demand))
    idle = idle_quotas(target)
    snapshot, guarantees = _less_guarantees(target, idle)
    unlimited = unlimited_goods(target)
    in_force = figures_in_force(target, unlimited, extras(target, guarantees))

    splits = divide(snapshot, in_force, _idle_limits(target, idle), policy, search)
    if demand and policy.overlaps:
        splits = overlapping_limits(
            splits, snapshot, present.pools, demand, in_force, policy.protect
        )
    else:
        splits = limits_at_shares(splits, Why.LENDS if policy.lends else Why.STRICT)
    note_limits_in_force(splits, in_force)

    idle_guarantees = {team: guarantees.get(team, {}) for team in idle}
    present_pools = present.pools if demand else None
    division = Division(snapshot, policy, splits, unlimited, idle_guarantees, present_pools)
    if fault := division.fault():
        raise EnvyFreeError(
            f"the plan fails its own check ({fault}); "
            "this is a bug in envyfree: please report it with the inputs"
        )
    for notice in _idle_notices(division, idle, guarantees):
        notify(notice)
    return division


def _less_guarantees(
    target: Target, idle: Mapping[str, Quota]
) -> tuple[Snapshot, dict[str, ScopedAmounts]]:
    """The cluster less what is guaranteed to others than its teams, and each idle team's part."""
    snapshot = target.snapshot
    if not target.guarantees:
        return snapshot, {}
    busy = plus(*(quota.share for name, quota in target.quotas.items() if name in snapshot.teams))
    shares = {
        team: quota.share for team, quota in idle.items() if team in target.quotas and quota.share
    }
    lends = not target.policy.is_strict
    return reserve_guarantees(snapshot, shares, target.unowned(), busy, lends)


def _idle_limits(target: Target, idle: Mapping[str, Quota]) -> IdleLimits:
    """The strict limits of idle teams, which may be used again at any time."""
    if not target.policy.is_strict:
        return []
    limits = []
    for team, quota in idle.items():
        is_set_aside = target.guarantees and quota.share
        if not is_set_aside:
            figures = held_apart(quota.limit, target.scopes(team), target.snapshot)
            limits.append({scope: amount for scope, amount in figures.items() if amount})
    return limits


def _idle_notices(
    division: Division, idle: Mapping[str, Quota], guarantees: Mapping[str, ScopedAmounts]
) -> Iterator[str]:
    lowered = [team for team, share in guarantees.items() if share != idle[team].share]
    if lowered:
        yield (
            f"{doing(lowered, 'have', 20)} no tasks, and a guarantee that does not fit beside the "
            "others' tasks, so it is lowered; plan again when there is work"
        )
    kept = [team for team in guarantees if team not in lowered and any(guarantees[team].values())]
    if kept:
        yield f"{doing(kept, 'have', 20)} no tasks; that guarantee stays, and is not divided"
    if alone := [team for team in idle if team not in guarantees]:
        fate = _fate_of_idle_limits(division, [idle[team].limit for team in alone])
        yield f"left alone the quota of {listing(alone, 20)}, with no tasks to plan; {fate}"


def _fate_of_idle_limits(division: Division, limits: list[ScopedAmounts]) -> str:
    if not division.policy.is_strict:
        return "it stays in force"
    figures = plus(*limits)
    by_pool = added(*({scope.good: x} for scope, x in figures.items() if scope.pools))
    held = by_pool | {scope.good: x for scope, x in figures.items() if not scope.pools}
    reserve = added(*map(division.reserve, division.snapshot.pools))
    if over := [good for good in reserve if held.get(good, 0) > reserve[good]]:
        return f"if used again, that over-commits {listing(over)}, so lower it or plan again then"
    return "it is kept free"
