"""What a target's quotas in force mean for a plan, in no scheduler's words."""

from collections.abc import Iterable, Mapping

from ..base.kinds import Kind
from ..cluster.quota import (
    OptionalAmounts,
    Quota,
    Scope,
    ScopedAmounts,
    held_apart,
    joined_pools,
    minus,
    plus,
    within,
)
from ..cluster.reasons import Unlimited, Why
from ..cluster.snapshot import Snapshot
from ..cluster.tree import TOP, is_parent_key, lineage
from ..planner.in_force import QuotaInForce
from ..schedulers.table import QuotaTable
from ..schedulers.target import Target


def quotas_in_force(target: Target) -> dict[str, Quota]:
    """By team or parent. A table stands in for the teams that have no object."""
    table = target.snapshot.state(QuotaTable).quotas
    rows = {team: _as_written(target, team, quota) for team, quota in table.items()}
    return rows | target.quotas


def idle_quotas(target: Target) -> dict[str, Quota]:
    """The quotas of teams with no tasks to plan."""
    return {
        name: target.held(quota)
        for name, quota in quotas_in_force(target).items()
        if name not in target.snapshot.teams and not is_parent_key(name)
        if quota.share or quota.limit
    }


def unlimited_goods(target: Target, *, planned_for: bool = True, unasked: bool = True) -> Unlimited:
    """The goods for which each team and parent gets no figure, and why.

    Nothing lifts a limit in force, so a good that has one is divided like any other.

    planned_for: False where the amounts were worked out with no regard to this target.
    unasked: whether a device that no team asks for is left without a limit.
    """
    snapshot = target.snapshot
    quotas = quotas_in_force(target)
    for_all = dict.fromkeys(_unasked_devices(target), Why.UNASKED) if unasked else {}
    unsupported = {good: Why.UNSUPPORTED for good in snapshot.goods if good not in target.mapped}
    unlimited: Unlimited = {}
    for name in _from_the_leaves_up(snapshot):
        quota = quotas.get(name, Quota())
        has_figure = {scope.good for scope in (*quota.limit, *quota.figures(target.judged))}
        bounded = _bounded_goods(snapshot, name)
        if name in snapshot.teams:
            reasons = target.unlimited(name)
            has_figure -= {
                good for good, why in reasons.items() if not planned_for or why is Why.IN_PARENT
            }
        elif _passes_all_on(target, name, quota):
            unlimited[name] = for_all | dict.fromkeys(snapshot.goods, Why.ONLY_CHILD)
            continue
        elif target.writes_parents:
            reasons = _unlimited_below(snapshot.tree.children[name], unlimited)
        else:
            reasons = {}
            has_figure = set()
        unlimited[name] = {
            good: why
            for good, why in (for_all | reasons).items()
            if good in snapshot.goods and good not in has_figure and good not in bounded
        }
        unlimited[name] |= unsupported
    return unlimited


def extras(target: Target, idle: Mapping[str, ScopedAmounts]) -> dict[str, ScopedAmounts]:
    """What each written figure holds besides the share. `idle` has idle teams' guarantees."""
    tree = target.snapshot.tree
    extra = {team: target.extra(team) for team in target.snapshot.teams}
    if not target.writes_parents:
        return extra
    for parent in tree.parents:
        extra[parent] = plus(*(extra[team] for team in tree.teams_of(parent)))
    parents = target.parents() if idle else {}
    for team, guarantee in idle.items():
        path = lineage(team, lambda name: parents.get(name, TOP))
        nearest_planned = next((name for name in path if name in tree.parents), TOP)
        for parent in lineage(nearest_planned, tree.parent_of):
            extra[parent] = plus(extra[parent], guarantee)
    return extra


def figures_in_force(
    target: Target, unlimited: Unlimited, extra: Mapping[str, ScopedAmounts]
) -> dict[str, QuotaInForce]:
    """The figures of each team and parent, less `extra`, as the planner compares them."""
    snapshot = target.snapshot
    quotas = quotas_in_force(target)
    # Where limits overlap and the target holds no share, shares are worked out afresh.
    holds_shares = target.judged == "share" or not target.policy.overlaps
    # If nothing says which kind of quota a cluster will get, the plan holds as totals too.
    for_any_target = snapshot.is_live and not target.policy.target and not quotas
    unwritten = [Scope(good) for good in snapshot.goods if good not in target.mapped]

    in_force: dict[str, QuotaInForce] = {}
    for name in _from_the_leaves_up(snapshot):
        quota = target.held(quotas.get(name, Quota()))
        scopes = [*target.scopes(name), *unwritten]
        if for_any_target:
            scopes = [Scope(good) for good in snapshot.goods]
        judged = quota.figures(target.judged) if holds_shares else {}
        shares = held_apart(minus(judged, extra.get(name, {})), scopes, snapshot)
        limits = held_apart(minus(quota.limit, extra.get(name, {})), scopes, snapshot)
        has_figures = target.writes_parents and any(x is not None for x in shares.values())
        derived = name not in snapshot.teams and not has_figures
        if derived:
            children = [in_force[child] for child in snapshot.tree.children[name]]
            beyond_children = {} if target.writes_parents else quota.share
            shares = _summed(children, beyond_children, snapshot)
        finest = _finest(limits, scopes, snapshot)
        in_force[name] = QuotaInForce(shares, limits, finest, unlimited[name], derived)
    return in_force


def _finest(limits: OptionalAmounts, scopes: list[Scope], snapshot: Snapshot) -> OptionalAmounts:
    parts = [scope for scope in scopes if scope.pools and Scope(scope.good) in limits]
    replaced = {Scope(scope.good) for scope in parts}
    others = {scope: amount for scope, amount in limits.items() if scope not in replaced}
    return others | held_apart({}, parts, snapshot)


def _from_the_leaves_up(snapshot: Snapshot) -> list[str]:
    parents = [parent for parent in snapshot.tree.children if parent != TOP]
    return [*snapshot.teams, *reversed(parents)]


def _bounded_goods(snapshot: Snapshot, name: str) -> set[str]:
    by_pool = snapshot.bounds.get(name, {}).values()
    return {good for bounds in by_pool for good in (*bounds.minimum, *bounds.maximum)}


def _unasked_devices(target: Target) -> list[str]:
    snapshot = target.snapshot
    groups = (group for pool in snapshot.pools.values() for group in pool.work)
    asked = {good for group in groups for good in group.demand}
    devices = (good for good in snapshot.goods if snapshot.kinds[good] is Kind.DEVICE)
    return [good for good in devices if good not in asked and not target.needs_figure(good)]


def _passes_all_on(target: Target, parent: str, quota: Quota) -> bool:
    """Whether a parent has no sibling and no limit, so that it needs no figures."""
    tree = target.snapshot.tree
    is_only_child = tree.children[tree.parent_of(parent)] == [parent]
    has_limit = any(scope.good in target.snapshot.goods for scope in quota.limit)
    has_maximum = any(x.maximum for x in target.snapshot.bounds.get(parent, {}).values())
    return is_only_child and not has_maximum and not (has_limit and target.writes_parents)


def _unlimited_below(children: Iterable[str], unlimited: Unlimited) -> dict[str, Why]:
    """A parent's limit would stop a child whose needs are not known."""
    return {
        good: Why.IN_CHILD
        for child in children
        for good, why in unlimited[child].items()
        if why in (Why.UNREAD, Why.IN_CHILD)
    }


def _summed(
    children: list[QuotaInForce], beyond_children: ScopedAmounts, snapshot: Snapshot
) -> OptionalAmounts:
    """A parent with no figures of its own holds what its children do, if all of that is known."""
    sums: OptionalAmounts = {}
    for good in snapshot.goods:
        scopes = {scope for child in children for scope in child.shares if scope.good == good}
        outer_scopes = [Scope(good)]
        if Scope(good) not in scopes:
            covered = (scope.pools_in(snapshot) for scope in scopes)
            parts = joined_pools(snapshot.pools_with(good), covered)
            outer_scopes = [Scope(good, part) for part in parts]
        figures = [
            (scope, amount)
            for child in children
            if child.unlimited.get(good) in (None, Why.ONLY_CHILD)
            for scope, amount in child.shares.items()
            if scope.good == good
        ]
        known = [{scope: amount} for scope, amount in figures if amount is not None]
        total = plus(beyond_children, *known)
        for outer in outer_scopes:
            sums[outer] = within(total, outer, snapshot) if len(known) == len(figures) else None
    return sums


def _as_written(target: Target, team: str, quota: Quota) -> Quota:
    """A table's figures in the target's scopes, where they add up to those."""

    def regrouped(figures: ScopedAmounts) -> ScopedAmounts:
        given_by_pool = {scope.good for scope in figures if scope.pools}
        scopes = [scope for scope in target.scopes(team) if scope.good in given_by_pool]
        over_all_pools = {scope: amount for scope, amount in figures.items() if not scope.pools}
        return over_all_pools | {scope: within(figures, scope, target.snapshot) for scope in scopes}

    if target.holds_only_limits():
        return Quota(limit=regrouped(quota.limit))
    return Quota(regrouped(quota.share), regrouped(quota.limit))
