"""The tasks and nodes of a cluster as they are now: what a rehearsal starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .amounts import Amounts, added, less, scaled
from .jobs import JobGroup, PodSet
from .snapshot import Cluster

FUTURE = -1  # the kind of the nodes that are still to come


@dataclass(frozen=True)
class NodeGroup:
    """Nodes with the same room. Those of one `kind` admit the same tasks.

    tenants: the limits on a number of nodes that count these already.
    """

    pool: str
    kind: int
    free: Amounts
    count: int = 1
    tenants: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scene:
    """`spreads`: whether the scheduler prefers the emptiest node, and not the fullest.

    elastic: the pools whose supply was given, and whose nodes are therefore one sum.
    """

    hosts: list[NodeGroup] = field(default_factory=list)
    job_groups: list[JobGroup] = field(default_factory=list)
    spreads: bool = False
    elastic: tuple[str, ...] = ()


def with_growth(
    scene: Scene, supplies: Mapping[str, Amounts], grown: Mapping[str, Amounts]
) -> Scene:
    """With the nodes that are still to come, where pools may grow beyond today's `supplies`."""
    every = added(
        *(scaled(p.demand, p.count * b.tasks) for b in scene.job_groups for p in b.pod_sets)
    )
    # They have enough of whatever was not given.
    hosts = [
        NodeGroup(
            pool,
            FUTURE,
            {g: x for g, x in every.items() if g == "pods" or g not in supplies[pool]}
            | less(own, supplies[pool]),
        )
        for pool, own in grown.items()
    ]
    return replace(
        scene, hosts=scene.hosts + hosts, elastic=tuple(sorted({*scene.elastic, *grown}))
    )


def scene_without_nodes(cluster: Cluster) -> Scene:
    """Each pool is one sum."""
    hosts, job_groups = [], []
    for kind, (name, pool) in enumerate(cluster.pools.items()):
        work = [(team, tasks) for team, own in pool.members.items() for tasks in own.work]
        used = added(*(scaled(tasks.demand, tasks.running) for _, tasks in work))
        hosts.append(NodeGroup(name, kind, less(pool.supply, used)))
        for team, tasks in work:
            if tasks.running:
                job_groups.append(
                    JobGroup(
                        tasks.demand,
                        running=tasks.running,
                        value=tasks.value,
                        team=team,
                        pools=(name,),
                    )
                )
            if tasks.waiting and tasks.role.is_present:
                pieces = (PodSet(tasks.demand, 1, (kind,)),)
                job_groups.append(
                    JobGroup(
                        tasks.demand,
                        waiting=tasks.waiting,
                        value=tasks.value,
                        team=team,
                        pools=(name,),
                        pod_sets=pieces,
                    )
                )
    return Scene(hosts, job_groups)
