"""A history under one set of quotas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ..admission.rules import AdmissionRules, Cell
from ..cluster.jobs import JobGroup
from ..cluster.quota import ScopedAmounts
from ..cluster.scene import NodeGroup, Scene
from ..inputs.reading import Reading
from ..schedulers.registry import others_in_force, rules_in_force, target_for
from .in_force import quotas_in_force

NO_QUOTAS, IN_FORCE, PLANNED = "no quotas", "in force", "plan"


def rules_for(quotas: Reading, job_groups: Sequence[JobGroup]) -> AdmissionRules:
    """What a site's objects ask of these batches, with each resource under the name of its good."""
    cluster, name, policy = quotas.cluster, quotas.target, quotas.policy
    hosts = [NodeGroup(pool, 0, own.supply) for pool, own in cluster.pools.items()]
    site = replace(quotas.site, scene=Scene(hosts, list(job_groups)))
    rules = rules_in_force(name, cluster, site, policy)
    kinds = [name, *(other for other in others_in_force(name, site) if other == "kai")]
    mapped = (
        pair for own in kinds for pair in target_for(own, cluster, site, policy).mapped.items()
    )
    goods = {own.resource.name: (good, own.scale) for good, own in mapped}

    def renamed(resource: str) -> str:
        return goods.get(resource, (resource,))[0]

    def by_cell(cells: Mapping[Cell, Fraction]) -> dict[Cell, Fraction]:
        return {(p, renamed(r)): x / goods.get(r, (r, 1))[1] for (p, r), x in cells.items()}

    for limit, amounts in rules.limits.items():
        rules.limits[limit] = {
            g: x for (_, g), x in by_cell({("", r): x for r, x in amounts.items()}).items()
        }
    for queue, own in rules.queues.items():
        rules.queues[queue] = replace(
            own, share=by_cell(own.share), borrow=by_cell(own.borrow), lend=by_cell(own.lend)
        )
    for lane in rules.lanes:
        lane.routes = [
            route._replace(cells=tuple((place, renamed(r)) for place, r in route.cells))
            for route in lane.routes
        ]
    return rules


def most_of(quotas: Reading) -> dict[str, ScopedAmounts]:
    """Each team's limits, or its share where it has none."""
    target = target_for(quotas.target, quotas.cluster, quotas.site, quotas.policy)
    held = {team: target.held(own) for team, own in quotas_in_force(target).items()}
    return {team: own.share | own.limit for team, own in held.items() if own.share or own.limit}
