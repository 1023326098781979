"""The stages share, keep and limit, for one target's quotas in force."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..base.errors import EnvyFreeError, notify
from ..base.wording import doing, listing
from ..cluster.amounts import added
from ..cluster.policy import entry_for
from ..cluster.quota import Quota, ScopedAmounts, held_apart, plus
from ..cluster.reasons import Why
from ..cluster.snapshot import Pool, Snapshot
from ..cluster.tree import name_in
from ..engine.run import Run
from ..planner.busy import with_busy_queues
from ..planner.demand import Demand
from ..planner.divide import divide
from ..planner.division import Division
from ..planner.idle import reserve_guarantees
from ..planner.keep.growing import IdleLimits
from ..planner.limit import overlapping_limits
from ..planner.limits_in_force import limits_at_shares, note_limits_in_force
from ..schedulers.target import Target
from .bounds import suspended_teams, with_bounds
from .in_force import extras, figures_in_force, idle_quotas, unlimited_goods
from .roster import with_idle_teams


def divide_cluster(target: Target, demand: Demand | None, search: Run) -> Division:
    """Each team's share and limit, exactly checked."""
    policy = target.policy
    with_work = target
    target = with_idle_teams(target)
    present = target.snapshot
    if demand:
        target = target.on(with_busy_queues(present, demand))
    idle = idle_quotas(target)
    snapshot, guarantees = _less_guarantees(target, idle)
    joined = [team for team in present.teams if team not in with_work.snapshot.teams]
    kept = _guarantees_of_joined(target.on(snapshot), joined)
    # A hard cap from one moment may be 0 for want of room, so only history tells a suspension.
    suspended = suspended_teams(target)
    snapshot = with_bounds(snapshot, policy, kept, suspended if demand else ())
    target = target.on(replace(target.snapshot, bounds=snapshot.bounds))
    unlimited = unlimited_goods(target)
    in_force = figures_in_force(target, unlimited, extras(target, guarantees))

    idle_limits = _idle_limits(target, idle)
    splits = divide(snapshot, in_force, idle_limits, policy, search, from_history=bool(demand))
    if demand and policy.overlaps:
        splits = overlapping_limits(
            splits,
            snapshot,
            present.pools,
            demand,
            in_force,
            policy.protect,
            one_for_all=target.has_one_limit,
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
    for notice in (
        *_joined_notices(target, joined),
        *_suspension_notices(division, suspended),
        *_guarantee_notices(target, guarantees | _still_held(target, kept)),
        *_idle_notices(division, idle, guarantees),
    ):
        notify(notice)
    return division


def _guarantees_of_joined(target: Target, joined: list[str]) -> dict[str, ScopedAmounts]:
    """What idle teams that are planned keep of their guarantees."""
    quotas = target.quotas if target.guarantees else {}
    shares = {team: quotas[team].share for team in joined if team in quotas}
    if not any(any(share.values()) for share in shares.values()):
        return {}
    snapshot = target.snapshot
    with_work = {team for team in snapshot.teams if team not in joined}
    busy = plus(*(quota.share for name, quota in quotas.items() if name in with_work))
    pools = {
        name: Pool(pool.supply, {team: pool.members[team] for team in with_work})
        for name, pool in snapshot.pools.items()
    }
    lends = not target.policy.is_strict
    _, kept = reserve_guarantees(replace(snapshot, pools=pools), shares, {}, busy, lends)
    return {
        team: {scope: x for scope, x in share.items() if scope.pools_in(snapshot)}
        for team, share in kept.items()
    }


def _still_held(target: Target, kept: Mapping[str, ScopedAmounts]) -> dict[str, ScopedAmounts]:
    """Those of which the policy says nothing."""
    policy = target.policy
    return {
        team: target.quotas[team].share | share
        for team, share in kept.items()
        if not entry_for(team, policy.maximum) and not entry_for(team, policy.minimum)
    }


def _joined_notices(target: Target, joined: list[str]) -> Iterator[str]:
    policy = target.policy
    like_others = [team for team in joined if not entry_for(team, policy.maximum)]
    if policy.overlaps and like_others:
        yield (
            f"{doing(like_others, 'have', 20)} no work in the history, and so the others' limit; "
            "for a share too, set a minimum in the policy"
        )


def _suspension_notices(division: Division, suspended: list[str]) -> Iterator[str]:
    if division.present and suspended:
        yield (
            f"{doing(list(map(name_in, suspended)), 'have', 20)} a limit of 0 on cpu, which is "
            "taken as a suspension and stays; to end it, remove that limit and plan again"
        )
    pools = division.snapshot.pools
    if raised := [n for n in suspended if any(division.limit(n, p).get("cpu") for p in pools)]:
        yield (
            f"this raises the limit of 0 on cpu of {listing(list(map(name_in, raised)), 20)}; if "
            f"that was a suspension, put maximum: {{{name_in(raised[0])}: 0}} in the policy"
        )


def _guarantee_notices(target: Target, guarantees: Mapping[str, ScopedAmounts]) -> Iterator[str]:
    lowered = [team for team, share in guarantees.items() if share != target.quotas[team].share]
    if lowered:
        yield (
            f"{doing(lowered, 'have', 20)} no tasks, and a guarantee that does not fit beside the "
            "others' tasks, so it is lowered; plan again when there is work"
        )
    kept = [team for team in guarantees if team not in lowered and any(guarantees[team].values())]
    if kept:
        yield (
            f"{doing(kept, 'have', 20)} no tasks; that guarantee stays, and is not divided. "
            f"To free it, put maximum: {{{kept[0]}: 0}} in the policy"
        )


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
