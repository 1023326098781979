"""The stages write and rehearse: a plan as one target's manifests, and what they would do."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..admission.rehearsal import Effects, TasksByPool, rehearse
from ..admission.rules import AdmissionRules
from ..base.choices import FAIR_SHARE
from ..base.errors import EnvyFreeError, notify
from ..base.options import option
from ..base.wording import doing, listing
from ..cluster.amounts import ZERO, Amounts, added
from ..cluster.policy import PlanPolicy
from ..cluster.quota import (
    FigureName,
    Hold,
    Quota,
    Scope,
    ScopedAmounts,
    compared,
    merged,
    minus,
    plus,
    summed,
    within,
)
from ..cluster.reasons import Unlimited, Why
from ..cluster.snapshot import Snapshot
from ..cluster.tree import TOP, parent_key
from ..planner.division import Division
from ..planner.pool import PoolModel
from ..schedulers.binding import others_in_force, rules_in_force
from ..schedulers.rounding import rounded_quotas
from ..schedulers.target import Target, Written
from .in_force import extras, quotas_in_force
from .plan import Diff

_UNLIMITED_NOTICES = {
    Why.NO_REQUESTS: "since some pods there do not request that; add a LimitRange with defaults",
    Why.UNREAD: "since the needs of some workloads there are not read; set that limit by hand",
}
# Past so many groups of tasks times writes, the order of writes is not rehearsed.
_MOST_TO_REHEARSE = 100_000
_ByPool = dict[str, dict[str, Amounts]]  # by team or parent, and then by pool


@dataclass(frozen=True)
class Manifests:
    """A division as one target's objects. `after` reads the cluster with them applied.

    quotas: the figures that were written, which include `extra`.
    """

    before: Target
    after: Target
    written: Written
    quotas: dict[str, Quota]
    extra: dict[str, ScopedAmounts]
    notices: list[str]


def write(
    division: Division, target: Target, unlimited: Unlimited, idle: Mapping[str, ScopedAmounts]
) -> Manifests:
    """The manifests of a division. `idle` has the guarantees of teams with no tasks."""
    extra = extras(target, idle)
    shares, reserves = _rounded(division, target)
    parents = division.snapshot.tree.parents if target.writes_parents else []
    quotas = {}
    for name in (*division.snapshot.teams, *parents):
        scopes = [scope for scope in target.scopes(name) if scope.good not in unlimited[name]]
        quotas[name] = _quota_of(division, target.policy, name, shares[name], scopes, extra[name])
    for team, guarantee in idle.items():
        if target.guarantees and guarantee != target.quotas[team].share:
            lowered = {scope: x for scope, x in guarantee.items() if scope.good in target.mapped}
            quotas[team] = Quota(lowered)
        elif target.is_pruned and team in target.quotas and not target.writes_only_amounts:
            quotas[team] = Quota()
    written = target.write(quotas, reserves)
    notices = [*_notices(target, unlimited), *written.notices]
    return Manifests(target, target.on(written.snapshot), written, quotas, extra, notices)


def tell(notices: list[str]) -> None:
    """Give a writer's notices. A plan and its export both do it here, so that they show once."""
    for notice in notices:
        notify(notice)


def diff_of(manifests: Manifests) -> Diff:
    """What a reader finds with the manifests applied, beside what it found before."""
    before = quotas_in_force(manifests.before)
    after = manifests.after.quotas
    changed = (name for name in after if after[name] != before.get(name))
    names = list(dict.fromkeys([*manifests.quotas, *changed]))
    new = [name for name in names if name not in before and name in after]

    edits = dict(manifests.written.edits)
    # Objects that serve all teams are listed with the first that changes.
    if shared_edits := edits.pop(TOP, None):
        first = [*new, *edits, *names][0]
        edits[first] = shared_edits + edits.get(first, [])

    figures = {}
    for name in names:
        changes = compared(before.get(name, Quota()), after.get(name, Quota()))
        figures[name] = merged(changes) if manifests.after.shares_bind else changes
    return Diff(figures, edits, new, preempting=manifests.written.preempting)


def effects_of(
    manifests: Manifests, team_tasks: TasksByPool
) -> tuple[dict[str, Effects], Hold | None]:
    """What the scheduler does with each team's tasks, and any hold under which it is so."""
    after = manifests.after
    teams = after.snapshot.teams
    if not any(group.waiting for group in after.snapshot.job_groups):
        return dict.fromkeys(teams, Effects()), None
    binding: FigureName = "share" if after.policy.lends else "limit"
    allowed = {
        team: minus(manifests.quotas[team].figures(binding), manifests.extra[team])
        for team in teams
    }

    def rules_on(snapshot: Snapshot) -> AdmissionRules:
        rules = rules_in_force(after.on(snapshot))
        rules.fair = after.policy.scheduler == FAIR_SHARE
        return rules

    rules = rules_on(after.snapshot)
    at_once = rehearse(after.snapshot, rules, team_tasks, allowed)
    steps = manifests.written.steps
    groups = after.snapshot.job_groups
    if not steps or not any(group.running for group in groups):
        return at_once, None
    if len(steps) * len(groups) > _MOST_TO_REHEARSE:
        return at_once, manifests.written.hold
    on_the_way = (rules_on(step()) for step in steps)
    in_order = rehearse(after.snapshot, rules, team_tasks, allowed, on_the_way)
    # Kueue may or may not act between two writes, so the outcome is sure only if both agree.
    return at_once, None if in_order == at_once else manifests.written.hold


def over_committed(manifests: Manifests) -> str | None:
    """A good of which the scheduler would admit or guarantee more than the plan divided."""
    after = manifests.after
    snapshot = after.snapshot
    if after.policy.overlaps and after.judged == "limit":
        return None
    promised = [_promised_to(team, manifests) for team in snapshot.teams]
    if after.guarantees and not after.writes_parents:
        cohorts = (*snapshot.tree.parents, parent_key("envyfree"))
        promised += [after.quotas[name].share for name in cohorts if name in after.quotas]
    total = plus(*promised)
    scopes = [*total, *map(Scope, snapshot.goods)]
    for scope, supply in summed(snapshot.supplies, scopes).items():
        if within(total, scope, snapshot) > supply:
            return scope.good
    return None


def require_within_supply(manifests: Manifests) -> None:
    """Raise an error if the manifests promise more than there is, which would be a bug."""
    if good := over_committed(manifests):
        raise EnvyFreeError(
            f"with these manifests {manifests.after.title} could admit more {good} than there is, "
            "so nothing is written; this is a bug in envyfree: please report it with the inputs"
        )


def _promised_to(team: str, manifests: Manifests) -> ScopedAmounts:
    """What a reader of the manifests finds of the figures that were written for a team."""
    after = manifests.after
    read_back = after.held(after.quotas.get(team, Quota())).figures(after.judged)
    written = {*manifests.quotas[team].share, *manifests.quotas[team].limit}
    promised = {}
    for scope, amount in read_back.items():
        # A total that has parts beside it is checked as a total.
        is_part = bool(scope.pools) and Scope(scope.good) in written
        if amount and scope in written and not is_part:
            promised[scope] = amount
    return minus(promised, manifests.extra[team])


def _quota_of(
    division: Division,
    policy: PlanPolicy,
    name: str,
    shares: Mapping[str, Amounts],
    scopes: list[Scope],
    extra: ScopedAmounts,
) -> Quota:
    def figures(by_pool: Mapping[str, Amounts]) -> ScopedAmounts:
        sums = summed(by_pool, scopes)
        return {scope: max(ZERO, sums[scope] + extra.get(scope, 0)) for scope in scopes}

    share = figures(shares)
    limit = {} if policy.lends else share
    if policy.overlaps:
        limit = figures({pool: division.most(name, pool) for pool in shares})
        limit = {scope: max(limit[scope], share[scope]) for scope in scopes}
    snapshot = division.snapshot
    for scope in scopes:
        most = snapshot.maximum_in(name, scope.good, scope.pools_in(snapshot))
        if most is not None:
            share[scope] = min(share[scope], most)
            limit[scope] = min(limit.get(scope, most), most)
    tree = snapshot.tree
    return Quota(share, limit, tree.parent_of(name), tree.weight_of(name))


def _rounded(division: Division, target: Target) -> tuple[_ByPool, _ByPool]:
    """In the target's steps: each share, and what each parent's children leave."""
    shares: _ByPool = defaultdict(dict)
    reserves: _ByPool = defaultdict(dict)
    for parent, levels in division.levels.items():
        for pool, level in levels.items():
            model = level.model
            amounts = level.split.amounts
            has_teams = not division.snapshot.teams.keys().isdisjoint(amounts)
            if has_teams and _is_coarser(target, model):
                instance = model.whole.with_rules(envy=level.counts.envy)
                title = target.naming.title
                amounts = rounded_quotas(
                    instance, level.bundles, target.mapped, title, model.contended
                )
                amounts = {name: added(x, level.minimums[name]) for name, x in amounts.items()}
            left = added(model.amounts(model.supply), *level.minimums.values())
            for name, share in amounts.items():
                shares[name][pool] = share
                left = {good: amount - share.get(good, 0) for good, amount in left.items()}
            reserves[parent][pool] = left
    return shares, reserves


def _is_coarser(target: Target, model: PoolModel) -> bool:
    """Whether the target cannot write every number of copies."""
    for good, unit in zip(model.goods, model.units, strict=True):
        mapped = target.mapped.get(good)
        if mapped and mapped.resource.step and unit * mapped.scale % mapped.resource.step:
            return True
    return False


def _notices(target: Target, unlimited: Unlimited) -> Iterator[str]:
    if target.ignored:
        yield (
            f"{target.title} cannot limit {listing(target.ignored)}; "
            "if that runs short, cap it by other means"
        )
    for why, explanation in _UNLIMITED_NOTICES.items():
        teams_by_goods = defaultdict(list)
        for team in target.snapshot.teams:
            if goods := tuple(good for good in unlimited[team] if unlimited[team][good] is why):
                teams_by_goods[goods].append(team)
        for goods, teams in teams_by_goods.items():
            who = doing(teams, "get", 20)
            yield f"{who} no limit on {listing(goods, last='or')}, {explanation}"
    for other in others_in_force(target):
        if target.is_scheduler and (
            bound := [team for team in target.snapshot.teams if team in other.stored]
        ):
            yield (
                f"{doing(bound, 'have')} a quota of the kind {other.title} too, which still binds; "
                f"plan again with {option('target', other.name)}, or delete it"
            )
