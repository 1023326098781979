"""A history under one set of quotas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ..admission.gate import Gate, Way
from ..cluster.jobs import JobGroup
from ..cluster.quota import ScopedAmounts
from ..cluster.scene import NodeGroup, Scene
from ..inputs.reading import Reading
from ..schedulers.registry import gate_of, others_in_force, target_for
from .in_force import quotas_in_force

NO_QUOTAS, IN_FORCE, PLANNED = "no quotas", "in force", "plan"


def gate_for(quotas: Reading, job_groups: Sequence[JobGroup]) -> Gate:
    """What a site's objects ask of these batches, with each resource under the name of its good."""
    cluster, name, policy = quotas.cluster, quotas.target, quotas.policy
    hosts = [NodeGroup(pool, 0, own.supply) for pool, own in cluster.pools.items()]
    site = replace(quotas.site, scene=Scene(hosts, list(job_groups)))
    gate = gate_of(name, cluster, site, policy)
    kinds = [name, *(other for other in others_in_force(name, site) if other == "kai")]
    mapped = (
        pair for own in kinds for pair in target_for(own, cluster, site, policy).mapped.items()
    )
    goods = {own.resource.name: (good, own.scale) for good, own in mapped}

    def renamed(resource: str) -> str:
        return goods.get(resource, (resource,))[0]

    def by_cell(cells: Mapping[tuple[str, str], Fraction]) -> dict[tuple[str, str], Fraction]:
        return {(p, renamed(r)): x / goods.get(r, (r, 1))[1] for (p, r), x in cells.items()}

    for limit, amounts in gate.limits.items():
        gate.limits[limit] = {
            g: x for (_, g), x in by_cell({("", r): x for r, x in amounts.items()}).items()
        }
    for queue, own in gate.queues.items():
        gate.queues[queue] = replace(
            own, share=by_cell(own.share), borrow=by_cell(own.borrow), lend=by_cell(own.lend)
        )
    for passage in gate.passages:
        passage.ways = [
            Way(route._replace(cells=tuple((place, renamed(r)) for place, r in route.cells)), pools)
            for route, pools in passage.ways
        ]
    return gate


def most_of(quotas: Reading) -> dict[str, ScopedAmounts]:
    """Each team's limits, or its share where it has none."""
    target = target_for(quotas.target, quotas.cluster, quotas.site, quotas.policy)
    held = {team: target.held(own) for team, own in quotas_in_force(target).items()}
    return {team: own.share | own.limit for team, own in held.items() if own.share or own.limit}
