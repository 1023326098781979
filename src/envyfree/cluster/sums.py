"""Pools whose nodes are not known one by one, and so are taken as sums."""

from collections.abc import Mapping
from dataclasses import replace

from .amounts import Amounts, added, less, scaled
from .jobs import JobGroup, PodSet, used_by
from .snapshot import FUTURE, NodeGroup, Snapshot


def without_nodes(snapshot: Snapshot) -> Snapshot:
    """The snapshot with one node for each pool, and the teams' queues as its tasks."""
    node_groups = []
    job_groups = []
    for kind, (name, pool) in enumerate(snapshot.pools.items()):
        node_groups.append(NodeGroup(name, kind, less(pool.supply, used_by(pool.work))))
        for team, member in pool.members.items():
            for shape in member.work:
                group = JobGroup(shape.demand, value=shape.value, team=team, pools=(name,))
                if shape.running:
                    job_groups.append(replace(group, running=shape.running))
                if shape.waiting and shape.role.is_present:
                    pod_sets = (PodSet(shape.demand, 1, (kind,)),)
                    job_groups.append(replace(group, waiting=shape.waiting, pod_sets=pod_sets))
    return replace(snapshot, node_groups=node_groups, job_groups=job_groups)


def with_growth(
    snapshot: Snapshot, supplies: Mapping[str, Amounts], grown: Mapping[str, Amounts]
) -> Snapshot:
    """The snapshot with the nodes still to come, where pools may grow beyond today's `supplies`."""
    needs = (
        scaled(pods.demand, pods.count * group.tasks)
        for group in snapshot.job_groups
        for pods in group.pod_sets
    )
    asked = added(*needs)
    future = []
    for pool, most in grown.items():
        # They have enough of whatever was not given.
        plenty = {
            good: amount
            for good, amount in asked.items()
            if good == "pods" or good not in supplies[pool]
        }
        future.append(NodeGroup(pool, FUTURE, plenty | less(most, supplies[pool])))
    elastic = tuple(sorted({*snapshot.elastic, *grown}))
    return replace(snapshot, node_groups=snapshot.node_groups + future, elastic=elastic)
