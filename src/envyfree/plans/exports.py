"""A solution or a plan as quotas that can be applied."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction

from ..admission.rehearsal import Effects
from ..base.errors import notify
from ..base.kinds import Kind
from ..base.options import option
from ..base.wording import listing, printable
from ..cluster.amounts import added, less
from ..cluster.policy import PlanPolicy
from ..cluster.quota import Quota, summed
from ..cluster.snapshot import Member, Pool, Snapshot
from ..cluster.tree import TOP
from ..fairness.dominance import group_equal
from ..model.instance import Instance, amounts, kinds_of
from ..model.result import Result, Status, bundles_of
from ..schedulers.registry import require_able, target_class, target_for
from ..schedulers.rounding import rounded_quotas
from ..schedulers.spreadsheet import PlanRow, csv_text, plan_csv
from ..schedulers.target import Target
from .in_force import unlimited_goods
from .manifests import Manifests, effects_of, over_committed, require_within_supply, tell, write
from .plan import QuotaPlan


def quota_text(item: Result | QuotaPlan, format: str, policy: PlanPolicy) -> str:
    """The quotas as CSV, or as the manifests of the target that the format names."""
    require_able(format, policy)
    if isinstance(item, QuotaPlan):
        return _csv(item, policy) if format == "csv" else _manifests(item, format, policy)
    if format == "csv":
        return csv_text(item, policy.resources)
    return _solved(item, format, policy)


def require_exportable(instance: Instance, format: str, policy: PlanPolicy) -> None:
    """Raise the errors that show without a solution, before time is spent on one."""
    empty = ((0,) * len(instance.goods),) * len(instance.agents)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        quota_text(Result(Status.FEASIBLE, 0, None, "", None, instance, empty), format, policy)


def manifests_of(plan: QuotaPlan, target: Target) -> Manifests:
    """A finished plan as the manifests of any target, also of one that it was not made for."""
    planned_for = plan.is_made_for(target.name)
    unlimited = plan.division.unlimited
    if not planned_for or target.policy != plan.policy:
        unlimited = unlimited_goods(target, planned_for=planned_for, unasked=not plan.is_version_1)
    return write(plan.division, target, unlimited, plan.division.idle if planned_for else {})


def _csv(plan: QuotaPlan, policy: PlanPolicy) -> str:
    rows = [
        PlanRow(
            team,
            pool,
            tasks.runs,
            plan.division.share(team, pool),
            plan.division.limit(team, pool),
            plan.division.unlimited_goods(team),
        )
        for pool, teams in plan.team_tasks.items()
        for team, tasks in teams.items()
    ]
    return plan_csv(plan.snapshot, rows, policy.resources, with_limits=plan.policy.overlaps)


def _manifests(plan: QuotaPlan, name: str, policy: PlanPolicy) -> str:
    target = target_for(name, plan.snapshot, policy)
    if plan.saved and plan.saved["plan_version"] < 3:
        target.writes_only_amounts = True
    manifests = manifests_of(plan, target)
    tell(manifests.notices)
    if plan.is_made_for(name):
        require_within_supply(manifests)
    if not plan.is_version_1:
        for surprise in _surprises(plan, manifests):
            notify(f"{surprise}; plan again with {option('target', name)}")
    return _hold_comments(plan) * plan.is_made_for(name) + manifests.written.text()


def _hold_comments(plan: QuotaPlan) -> str:
    if not (hold := plan.diff.hold):
        return ""
    lines = ["Before applying this, run:", *hold.before, "Afterwards, run:", *hold.after]
    return "".join(f"# {printable(line)}\n" for line in lines)


def _surprises(plan: QuotaPlan, manifests: Manifests) -> Iterator[str]:
    """What differs from the plan, where it is written for another target or another mode."""
    target = manifests.before
    planned_for = plan.is_made_for(target.name)
    if not planned_for and (_has_other_guarantees(target) or over_committed(manifests)):
        yield f"the plan did not allow for other {target.title} queues' quota"
    if not planned_for or target.policy.mode != plan.policy.mode:
        effects, hold = effects_of(manifests, plan.team_tasks)
        if hold:
            yield "applied one by one, these manifests may evict more than the plan says"
        if differences := list(_differences(plan.effects, effects)):
            yield f"these manifests act otherwise than planned: {listing(differences)}"


def _has_other_guarantees(target: Target) -> bool:
    if not target.guarantees:
        return False
    planned = target.snapshot.tree.by_key
    shares = [quota.share for name, quota in target.quotas.items() if name not in planned]
    return any(any(share.values()) for share in (target.unowned(), *shares))


def _differences(planned: Mapping[str, Effects], actual: Mapping[str, Effects]) -> Iterator[str]:
    counters: dict[str, Callable[[Effects], int]] = {
        "are evicted": lambda effects: effects.evicted,
        "start at once": lambda effects: effects.starts,
        "start later": lambda effects: effects.starts_later,
        "are blocked": lambda effects: sum(entry.tasks for entry in effects.blocked),
    }
    for what, count in counters.items():
        for team, effects in actual.items():
            if count(effects) != count(planned[team]):
                yield f"{count(effects)} of {team}'s tasks {what} (not {count(planned[team])})"


def _solved(solution: Result, name: str, policy: PlanPolicy) -> str:
    """A solution is one pool with no name, whose groups are the teams."""
    instance = solution.instance
    supply = {good: Fraction(x) for good, x in amounts(instance, instance.supply).items()}
    members = {
        group: Member(Fraction(sum(instance.weights[agent] for agent in agents)), [])
        for group, agents in group_equal(instance.groups).items()
    }
    snapshot = Snapshot({"": Pool(supply, members)}, kinds_of(instance), {})
    target = target_class(name)(name, snapshot, policy, for_solution=True)
    if target.writes_binary_sizes:
        _notify_of_decimal_sizes(instance, target.title)
    shares = rounded_quotas(instance, bundles_of(solution), target.mapped, target.naming.title)
    quotas = {}
    for group, member in members.items():
        share = summed({"": shares[group]}, target.scopes(group))
        quotas[group] = Quota(share, {} if policy.lends else share, TOP, member.weight)
    reserve = less(supply, added(*shares.values()))
    written = target.write(quotas, {TOP: {"": reserve}})
    tell(written.notices)
    return written.text()


def _notify_of_decimal_sizes(instance: Instance, title: str) -> None:
    sizes = zip(instance.goods, instance.kinds, instance.units, strict=True)
    if decimal := [good for good, kind, unit in sizes if kind is Kind.BYTES and unit % 1000 == 0]:
        notify(
            f"{listing(decimal)} was read with G as 10^9 bytes, but {title}'s G is Gi; "
            f"if the figures come from {title}, write Gi and Mi"
        )
