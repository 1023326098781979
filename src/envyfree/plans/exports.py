"""A solution or a plan as quotas that can be applied."""

import warnings
from collections.abc import Iterator, Mapping
from fractions import Fraction

from ..admission.rehearsal import Effects
from ..base.errors import notify
from ..base.kinds import Kind
from ..base.options import option
from ..base.wording import listing
from ..cluster.amounts import added, less
from ..cluster.policy import PlanPolicy
from ..cluster.quota import Quota, summed
from ..cluster.snapshot import Cluster, Member, Pool
from ..cluster.tree import TOP
from ..fairness.dominance import group_equal
from ..model.instance import Instance, amounts, kinds_of
from ..model.result import Result, Status, bundles_of
from ..schedulers.registry import require_able, target_for
from ..schedulers.rounding import rounded_quotas
from ..schedulers.site import Site
from ..schedulers.spreadsheet import PlanRow, csv_text, plan_csv
from ..schedulers.target import Wanted
from .in_force import open_goods
from .making import tell
from .manifests import effects_of, over_committed, require_within_supply, write
from .plan import Plan, View, view_of


def quota_text(item: Result | Plan, format: str, policy: PlanPolicy) -> str:
    require_able(format, policy)
    if isinstance(item, Plan):
        view = view_of(item)
        return _csv(view, policy) if format == "csv" else _manifests(view, format, policy)
    return csv_text(item, policy.resources) if format == "csv" else _solved(item, format, policy)


def require_exportable(instance: Instance, format: str, policy: PlanPolicy) -> None:
    """Raise the errors that show without a solution, before time is spent on one."""
    empty = ((0,) * len(instance.goods),) * len(instance.agents)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        quota_text(Result(Status.FEASIBLE, 0, None, "", None, instance, empty), format, policy)


def _csv(view: View, policy: PlanPolicy) -> str:
    rows = [
        PlanRow(
            team,
            pool,
            own.runs,
            view.share(team, pool),
            view.limit(team, pool),
            view.unlimited(team),
        )
        for pool, teams in view.standings.items()
        for team, own in teams.items()
    ]
    return plan_csv(view.cluster, rows, policy.resources, with_limits=view.policy.overlaps)


def _manifests(view: View, name: str, policy: PlanPolicy) -> str:
    planned_for = name == view.outcome.target and not view.is_version_1
    unlimited = view.outcome.open
    if not planned_for or policy != view.policy:
        target = target_for(name, view.cluster, view.outcome.site, policy)
        unlimited = open_goods(target, planned_for=planned_for, unasked=not view.is_version_1)
    writing = write(view, name, policy, unlimited)
    tell(writing.notices)
    again = f"plan again with {option('target', name)}"
    if planned_for:
        require_within_supply(view, writing)
    elif not view.is_version_1:
        idle = writing.before.quotas.keys() - {*view.cluster.teams, *view.cluster.tree.parents}
        others = writing.before.guarantees and (
            any(writing.before.unowned().values())
            or any(any(writing.before.quotas[team].share.values()) for team in idle)
        )
        if others or over_committed(view, writing):
            notify(
                f"the plan did not allow for other {writing.before.title} queues' quota; {again}"
            )
    if not view.is_version_1 and (not planned_for or policy.lends != view.policy.lends):
        differences = list(_differences(view.outcome.effects, effects_of(view, name, writing)))
        if differences:
            notify(f"these manifests act otherwise than planned: {listing(differences)}; {again}")
    return writing.written.text()


def _differences(planned: Mapping[str, Effects], found: Mapping[str, Effects]) -> Iterator[str]:
    def counts(own: Effects) -> dict[str, int]:
        return {
            "are evicted": own.evicted,
            "start at once": own.starts,
            "start later": own.starts_later,
            "are blocked": sum(entry.tasks for entry in own.blocked),
        }

    for what in counts(Effects()):
        for team, own in found.items():
            if (tasks := counts(own)[what]) != (before := counts(planned[team])[what]):
                yield f"{tasks} of {team}'s tasks {what} (not {before})"


def _solved(solution: Result, name: str, policy: PlanPolicy) -> str:
    """A solution is one pool with no name, whose groups are the teams."""
    instance = solution.instance
    supply = {good: Fraction(x) for good, x in amounts(instance, instance.supply).items()}
    members = {
        group: Member(Fraction(sum(instance.weights[agent] for agent in agents)), [])
        for group, agents in group_equal(instance.groups).items()
    }
    cluster = Cluster({"": Pool(supply, members)}, kinds_of(instance), {})
    target = target_for(name, cluster, Site(), policy)
    target.ignored = []
    if name == "slurm":
        _notify_of_decimal_sizes(instance)
    shares = rounded_quotas(instance, bundles_of(solution), target.mapped, target.naming.title)
    quotas = {}
    for group, member in members.items():
        share = summed({"": shares[group]}, target.scopes(group))
        quotas[group] = Quota(share, {} if policy.lends else share, TOP, member.weight)
    written = target.write(
        Wanted(quotas, {TOP: {"": less(supply, added(*shares.values()))}}, False)
    )
    tell(written.notices)
    return written.text()


def _notify_of_decimal_sizes(instance: Instance) -> None:
    sizes = zip(instance.goods, instance.kinds, instance.units, strict=True)
    if decimal := [good for good, kind, unit in sizes if kind is Kind.BYTES and unit % 1000 == 0]:
        notify(
            f"{listing(decimal)} was read with G as 10^9 bytes, but Slurm's G is Gi; "
            "if the figures come from Slurm, write Gi and Mi"
        )
