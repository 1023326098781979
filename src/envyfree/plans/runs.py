"""A history under one set of quotas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ..admission.replay import Replayer, ReplayRun
from ..admission.rules import AdmissionRules, Cell
from ..admission.running import OnProgress
from ..base.quantity import Amount
from ..cluster.jobs import JobGroup
from ..cluster.quota import ScopedAmounts
from ..cluster.snapshot import NodeGroup
from ..schedulers.binding import others_in_force, rules_in_force
from ..schedulers.table import QuotaTable
from ..schedulers.target import Target
from .in_force import quotas_in_force

NO_QUOTAS = "no quotas"
IN_FORCE = "in force"
PLANNED = "plan"

Schedule = dict[int, Target]  # a time -> the quotas from then on, from 0. Empty for no quotas


def run_under(replayer: Replayer, schedule: Schedule, on_progress: OnProgress = None) -> ReplayRun:
    """A history's jobs under some quotas. Every replay, and every plan's evidence, runs here."""
    if not schedule:
        return replayer.run_without_quotas(on_progress)
    groups = replayer.job_groups
    rules_from = {time: rules_for(quotas, groups) for time, quotas in schedule.items()}
    return replayer.run(rules_from, on_progress)


def rules_for(quotas: Target, groups: Sequence[JobGroup]) -> AdmissionRules:
    """What the quotas ask of these past jobs, with each resource under the name of its good."""
    empty_pools = [NodeGroup(pool, 0, supply) for pool, supply in quotas.snapshot.supplies.items()]
    target = quotas.on(replace(quotas.snapshot, node_groups=empty_pools, job_groups=list(groups)))
    rules = rules_in_force(target)

    goods: dict[str, tuple[str, Amount]] = {}
    for binding in (*others_in_force(target), target):
        for good, mapped in binding.mapped.items():
            goods[mapped.resource.name] = good, mapped.scale

    def good_of(resource: str) -> str:
        return goods[resource][0] if resource in goods else resource

    def amount_of(resource: str, amount: Fraction) -> Fraction:
        return amount / goods[resource][1] if resource in goods else amount

    def in_goods(cells: Mapping[Cell, Fraction]) -> dict[Cell, Fraction]:
        return {
            (place, good_of(resource)): amount_of(resource, amount)
            for (place, resource), amount in cells.items()
        }

    for name, limit in rules.limits.items():
        rules.limits[name] = {
            good_of(resource): amount_of(resource, amount) for resource, amount in limit.items()
        }
    for name, queue in rules.queues.items():
        rules.queues[name] = replace(
            queue,
            share=in_goods(queue.share),
            borrow=in_goods(queue.borrow),
            lend=in_goods(queue.lend),
        )
    for lane in rules.lanes:
        lane.routes = [
            route._replace(cells=tuple((place, good_of(name)) for place, name in route.cells))
            for route in lane.routes
        ]
    return rules


def most_of(quotas: Target) -> dict[str, ScopedAmounts]:
    """Each team's limits, or its share where it has none."""
    held = {team: quotas.held(quota) for team, quota in quotas_in_force(quotas).items()}
    return {
        team: quota.share | quota.limit
        for team, quota in held.items()
        if quota.share or quota.limit
    }


def binds(quotas: Target) -> bool:
    """Whether any quota or other limit is in force."""
    always_binds = any(getattr(state, "always_binds", "") for state in quotas.snapshot.states)
    return always_binds or bool(most_of(quotas))


def by_themselves(quotas: Target) -> Target:
    """The same quotas, once those of any other kind that they replace are gone."""
    alone = quotas.alone()
    return alone.on(alone.snapshot.with_state(QuotaTable())) if alone.is_scheduler else alone
