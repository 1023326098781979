"""The stages write and rehearse: a plan as one target's manifests, and what they would do."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from ..admission.rehearsal import Effects, rehearse
from ..base.errors import EnvyFreeError
from ..base.options import option
from ..base.wording import doing, listing
from ..cluster.amounts import ZERO, Amounts
from ..cluster.policy import PlanPolicy
from ..cluster.quota import Quota, Scope, ScopedAmounts, compared, merged, plus, summed, within
from ..cluster.reasons import Why
from ..cluster.tree import TOP, parent_key
from ..fairness.dominance import group_equal
from ..schedulers.registry import TABLE, others_in_force, rules_in_force, target_for
from ..schedulers.rounding import rounded_quotas
from ..schedulers.target import Target, Wanted, Written
from .in_force import Open, extras, quotas_in_force
from .plan import Diff, View

_OPEN_NOTICES = {
    Why.NO_REQUESTS: "since some pods there do not request that; add a LimitRange with defaults",
    Why.UNREAD: "since the needs of some workloads there are not read; set that limit by hand",
}


class Writing(NamedTuple):
    """`after` reads the objects with the manifests applied."""

    written: Written
    before: Target
    after: Target
    wanted: Wanted
    extra: dict[str, ScopedAmounts]
    notices: list[str]


def write(view: View, name: str, policy: PlanPolicy, unlimited: Open) -> Writing:
    target = target_for(name, view.cluster, view.outcome.site, policy)
    idle = view.outcome.idle if name == view.outcome.target and not view.is_version_1 else {}
    extra = extras(target, idle)
    wanted = _wanted(view, target, unlimited, extra, idle)
    written = target.write(wanted)
    after = target_for(name, view.cluster, written.site, policy)
    notices = [*_notices(view, target, name, unlimited), *written.notices]
    return Writing(written, target, after, wanted, extra, notices)


def diff_of(writing: Writing) -> Diff:
    """What a reader finds with the manifests applied, beside what it found before."""
    before, after = quotas_in_force(writing.before), writing.after.quotas
    names = dict.fromkeys(
        [*writing.wanted.quotas, *(n for n in after if after[n] != before.get(n))]
    )
    pairs = {name: (before.get(name, Quota()), after.get(name, Quota())) for name in names}
    edits = {name: own for name, own in writing.written.edits.items() if name != TOP}
    new = [name for name in names if name not in before and name in after]
    # Objects that serve all teams are listed with the first that changes.
    for first in list(dict.fromkeys([*new, *edits, *names]))[:1]:
        if TOP in writing.written.edits:
            edits[first] = writing.written.edits[TOP] + edits.get(first, [])
    figures = {name: compared(*pair) for name, pair in pairs.items()}
    if writing.after.shares_bind:
        figures = {name: merged(own) for name, own in figures.items()}
    return Diff(figures, edits, new)


def effects_of(view: View, name: str, writing: Writing) -> dict[str, Effects]:
    site, policy = writing.written.site, writing.after.policy
    if all(group.running for group in site.scene.job_groups):
        return dict.fromkeys(view.cluster.teams, Effects())
    allowed = {}
    for team in view.cluster.teams:
        quota, more = writing.wanted.quotas[team], writing.extra[team]
        figures = quota.share if policy.lends else quota.limit
        allowed[team] = {scope: x - more.get(scope, 0) for scope, x in figures.items()}
    rules = rules_in_force(name, view.cluster, site, policy)
    return rehearse(site.scene, rules, view.standings, allowed)


def over_committed(view: View, writing: Writing) -> str | None:
    """A good of which the scheduler would admit or guarantee more than the plan divided."""
    cluster, after, held = view.cluster, writing.after, []
    if after.policy.overlaps and after.judged == "limit":
        return None
    for name in cluster.teams:
        figures = getattr(after.held(after.quotas.get(name, Quota())), after.judged)
        written = writing.wanted.quotas[name]
        stated = {*written.share, *written.limit}
        # A total that has parts beside it is checked as a total.
        scopes = [s for s in figures if s in stated and not (s.pools and Scope(s.good) in stated)]
        held.append({s: figures[s] and figures[s] - writing.extra[name].get(s, 0) for s in scopes})
    if after.guarantees and not after.writes_parents:
        cohorts = (*cluster.tree.parents, parent_key("envyfree"))
        held += [after.quotas[name].share for name in cohorts if name in after.quotas]
    total = plus(*held)
    supplies = {pool: own.supply for pool, own in cluster.pools.items()}
    for scope, supply in summed(supplies, [*total, *map(Scope, cluster.goods)]).items():
        if within(total, scope, cluster) > supply:
            return scope.good
    return None


def require_within_supply(view: View, writing: Writing) -> None:
    if good := over_committed(view, writing):
        raise EnvyFreeError(
            f"with these manifests {writing.after.title} could admit more {good} than there is, "
            "so nothing is written; this is a bug in envyfree: please report it with the inputs"
        )


def _wanted(
    view: View,
    target: Target,
    unlimited: Open,
    extra: Mapping[str, ScopedAmounts],
    idle: Mapping[str, ScopedAmounts],
) -> Wanted:
    cluster, policy, quotas = view.cluster, target.policy, {}
    shares, reserves = _rounded(view, target)
    parents = cluster.tree.parents if target.writes_parents else []
    for name in (*cluster.teams, *parents):
        weight = cluster.tree.weight_of(name)
        scopes = [scope for scope in target.scopes(name) if scope.good not in unlimited[name]]

        def figures(
            by_pool: Mapping[str, Amounts], name: str = name, scopes: list[Scope] = scopes
        ) -> ScopedAmounts:
            sums = summed(by_pool, scopes).items()
            return {scope: max(ZERO, x + extra[name].get(scope, 0)) for scope, x in sums}

        share = limit = figures(shares[name])
        if policy.overlaps:
            limits = {
                p: view.division_of(name, p).limits.get(name, x) for p, x in shares[name].items()
            }
            limit = {scope: max(x, share[scope]) for scope, x in figures(limits).items()}
        limit = {} if policy.lends else limit
        quotas[name] = Quota(share, limit, cluster.tree.parent_of(name), weight)
    for team, share in idle.items():
        if target.guarantees and share != target.quotas[team].share:
            quotas[team] = Quota({s: x for s, x in share.items() if s.good in target.mapped})
    return Wanted(quotas, reserves)


def _rounded(
    view: View, target: Target
) -> tuple[dict[str, dict[str, Amounts]], dict[str, dict[str, Amounts]]]:
    """In the target's steps and by pool: each share, and what each parent's children leave."""
    shares: dict[str, dict[str, Amounts]] = {}
    reserves: dict[str, dict[str, Amounts]] = {}
    for parent, levels in view.levels.items():
        for pool, level in levels.items():
            model, quotas = level.model, level.division.quotas
            if view.cluster.teams.keys() & quotas.keys() and _is_coarser(
                target, model.goods, model.units
            ):
                instance = model.whole.with_rules(envy=level.choice.envy)
                title = target.naming.title
                quotas = rounded_quotas(
                    instance, level.bundles, target.mapped, title, model.contended
                )
            left = model.amounts(model.supply)
            for name, own in quotas.items():
                shares.setdefault(name, {})[pool] = own
                left = {good: x - own.get(good, 0) for good, x in left.items()}
            reserves.setdefault(parent, {})[pool] = left
    return shares, reserves


def _is_coarser(target: Target, goods: list[str], units: list[Fraction]) -> bool:
    rows = ((target.mapped.get(good), unit) for good, unit in zip(goods, units, strict=True))
    return any(
        own and own.resource.step and unit * own.scale % own.resource.step for own, unit in rows
    )


def _notices(view: View, target: Target, name: str, unlimited: Open) -> Iterator[str]:
    if target.ignored:
        yield (
            f"{target.title} cannot limit {listing(target.ignored)}; "
            "if that runs short, cap it by other means"
        )
    teams = list(view.cluster.teams)
    for why, reason in _OPEN_NOTICES.items():
        goods = (tuple(g for g, own in unlimited[team].items() if own is why) for team in teams)
        for own, positions in group_equal(goods).items():
            if own:
                who = doing([teams[position] for position in positions], "get", 20)
                yield f"{who} no limit on {listing(own, last='or')}, {reason}"
    for other in others_in_force(name, target.site) if name != TABLE else ():
        if target.site.is_live:
            binding = target_for(other, view.cluster, target.site, target.policy)
            if both := [team for team in teams if team in binding.found]:
                yield (
                    f"{doing(both, 'have')} a quota of the kind {binding.title} too, "
                    "which still binds; "
                    f"plan again with {option('target', other)}, or delete it"
                )
