"""What a target's quotas in force mean for a plan: the terms of each team and parent."""

from collections.abc import Mapping
from fractions import Fraction

from ..base.kinds import Kind
from ..cluster.quota import Quota, Scope, ScopedAmounts, held_apart, joined_pools, plus, within
from ..cluster.reasons import Why
from ..cluster.snapshot import Cluster
from ..cluster.tree import TOP, is_parent_key, lineage
from ..planner.in_force import QuotaInForce
from ..schedulers.target import Target

Open = dict[str, dict[str, Why]]  # team or parent -> the goods that get no figure


def quotas_in_force(target: Target) -> dict[str, Quota]:
    """A table stands in for the teams that have no object."""
    table = target.site.table
    return {team: _as_written(target, team, own) for team, own in table.items()} | target.quotas


def idle_quotas(target: Target) -> dict[str, Quota]:
    """Those of teams with no tasks to plan."""
    quotas = quotas_in_force(target).items()
    idle = {n: own for n, own in quotas if n not in target.cluster.teams and not is_parent_key(n)}
    return {name: target.held(own) for name, own in idle.items() if own.share or own.limit}


def open_goods(target: Target, *, planned_for: bool = True, unasked: bool = True) -> Open:
    """Nothing lifts a limit in force, so a good that has one is divided like any other.

    planned_for: False where the amounts were worked out with no regard to this target.
    unasked: whether a device that no team asks for is left without a limit.
    """
    cluster, quotas, found = target.cluster, quotas_in_force(target), Open()
    asked = {
        g
        for pool in cluster.pools.values()
        for m in pool.members.values()
        for w in m.work
        for g in w.demand
    }
    devices = (g for g in cluster.goods if cluster.kinds[g] is Kind.DEVICE and g not in asked)
    common = {good: Why.UNASKED for good in devices if unasked and not target.needs_figure(good)}
    for name in (*cluster.teams, *reversed(list(cluster.tree.children)[1:])):
        quota = quotas.get(name, Quota())
        held = {scope.good for scope in (*quota.limit, *getattr(quota, target.judged))}
        if name in cluster.teams:
            own = target.unlimited(name)
            held -= {good for good, why in own.items() if not planned_for or why is Why.IN_PARENT}
        else:
            own = _of_parent(
                target, name, found, has_limit=any(s.good in cluster.goods for s in quota.limit)
            )
            held = held if target.writes_parents and Why.ONLY_CHILD not in own.values() else set()
        found[name] = {
            g: why for g, why in (common | own).items() if g not in held and g in cluster.goods
        }
        if Why.ONLY_CHILD not in own.values():
            found[name] |= {g: Why.UNSUPPORTED for g in cluster.goods if g not in target.mapped}
    return found


def _of_parent(target: Target, name: str, below: Open, *, has_limit: bool) -> dict[str, Why]:
    cluster = target.cluster
    if cluster.tree.children[cluster.tree.parent_of(name)] == [name] and not (
        has_limit and target.writes_parents
    ):
        return dict.fromkeys(cluster.goods, Why.ONLY_CHILD)
    pairs = (pair for child in cluster.tree.children[name] for pair in below[child].items())
    stopped = (Why.UNREAD, Why.IN_CHILD) if target.writes_parents else ()
    return {good: Why.IN_CHILD for good, why in pairs if why in stopped}


def extras(target: Target, idle: Mapping[str, ScopedAmounts]) -> dict[str, ScopedAmounts]:
    """What each figure holds besides the share. `idle` has the guarantees of idle teams."""
    cluster = target.cluster
    found = {team: target.extra(team) for team in cluster.teams}
    if target.writes_parents:
        parents = target.parents() if idle else {}
        for name in cluster.tree.parents:
            found[name] = plus(*(found[team] for team in cluster.tree.teams_of(name)))
        for team, share in idle.items():
            path = lineage(team, lambda name: parents.get(name, TOP))
            nearest = next((name for name in path if name in cluster.tree.parents), TOP)
            for name in lineage(nearest, cluster.tree.parent_of):
                found[name] = plus(found[name], share)
    return found


def terms_of(
    target: Target, unlimited: Open, extra: Mapping[str, ScopedAmounts]
) -> dict[str, QuotaInForce]:
    cluster, quotas, found = target.cluster, quotas_in_force(target), dict[str, QuotaInForce]()
    # Where limits overlap and the target holds no share, shares are worked out afresh.
    holds_shares = target.judged == "share" or not target.policy.overlaps
    # If nothing says which kind of quota a cluster will get, the plan holds as totals too.
    for_any_target = target.site.is_live and not (target.policy.target or quotas)
    for name in (*cluster.teams, *reversed(list(cluster.tree.children)[1:])):
        quota, more = target.held(quotas.get(name, Quota())), extra.get(name, {})
        scopes = [
            *target.scopes(name),
            *(Scope(g) for g in cluster.goods if g not in target.mapped),
        ]
        scopes = list(map(Scope, cluster.goods)) if for_any_target else scopes

        def net(
            figures: ScopedAmounts, scopes: list[Scope] = scopes, more: ScopedAmounts = more
        ) -> "_Held":
            return held_apart({s: x - more.get(s, 0) for s, x in figures.items()}, scopes, cluster)

        held, limits = net(getattr(quota, target.judged) if holds_shares else {}), net(quota.limit)
        has_own = target.writes_parents and any(x is not None for x in held.values())
        if name in cluster.teams or has_own:
            found[name] = QuotaInForce(held, limits, unlimited[name])
        else:
            children = [found[child] for child in cluster.tree.children[name]]
            own = {} if target.writes_parents else quota.share
            found[name] = QuotaInForce(
                _summed(children, own, cluster), limits, unlimited[name], True
            )
    return found


_Held = dict[Scope, Fraction | None]


def _summed(children: list[QuotaInForce], own: ScopedAmounts, cluster: Cluster) -> _Held:
    """A parent with no figures of its own holds what its children do."""
    found: _Held = {}
    for good in cluster.goods:
        scopes = {scope for child in children for scope in child.held if scope.good == good}
        parts = joined_pools(
            cluster.pools_with(good), (scope.pools_in(cluster) for scope in scopes)
        )
        figures = [
            {scope: x for scope, x in child.held.items() if scope.good == good}
            for child in children
            if child.open.get(good, Why.ONLY_CHILD) is Why.ONLY_CHILD
        ]
        known = [{scope: x for scope, x in each.items() if x is not None} for each in figures]
        for scope in (
            [Scope(good)] if Scope(good) in scopes else [Scope(good, part) for part in parts]
        ):
            found[scope] = within(plus(own, *known), scope, cluster) if known == figures else None
    return found


def _as_written(target: Target, team: str, quota: Quota) -> Quota:
    """A table's figures in the target's scopes, where they add up to those."""

    def regrouped(figures: ScopedAmounts) -> ScopedAmounts:
        by_pool = {scope.good for scope in figures if scope.pools}
        scopes = [scope for scope in target.scopes(team) if scope.good in by_pool]
        totals = {scope: x for scope, x in figures.items() if not scope.pools}
        return totals | {scope: within(figures, scope, target.cluster) for scope in scopes}

    if target.judged == "limit" and not target.guarantees:
        return Quota(limit=regrouped(quota.limit))
    return Quota(regrouped(quota.share), regrouped(quota.limit))
