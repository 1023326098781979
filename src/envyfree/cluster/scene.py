"""The tasks and nodes of a cluster as they are now: what a rehearsal starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .amounts import Amounts, added, less, scaled
from .snapshot import Cluster

NO_TICKET = -1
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
class PodSet:
    """Like parts of a task, such as pods, each of which needs one node. `apart`: its own."""

    demand: Amounts
    count: int
    kinds: tuple[int, ...]
    apart: bool = False


@dataclass(frozen=True)
class Batch:
    """Tasks that are alike. One with no team is only charged to quotas.

    pools: the pool in which they run, if any; or else those that admit them.
    ages: each task's place among all, the oldest first, where that is known.
    ticket: the index of what only its scheduler knows of it.
    """

    team: str
    demand: Amounts
    tasks: int
    running: bool
    pools: tuple[str, ...]
    value: int = 1
    pieces: tuple[PodSet, ...] = ()
    ages: tuple[int, ...] = ()
    priority: int = 0
    ticket: int = NO_TICKET


@dataclass(frozen=True)
class Scene:
    """`spreads`: whether the scheduler prefers the emptiest node, and not the fullest.

    elastic: the pools whose supply was given, and whose nodes are therefore one sum.
    """

    hosts: list[NodeGroup] = field(default_factory=list)
    batches: list[Batch] = field(default_factory=list)
    spreads: bool = False
    elastic: tuple[str, ...] = ()


def with_growth(
    scene: Scene, supplies: Mapping[str, Amounts], grown: Mapping[str, Amounts]
) -> Scene:
    """With the nodes that are still to come, where pools may grow beyond today's `supplies`."""
    every = added(*(scaled(p.demand, p.count * b.tasks) for b in scene.batches for p in b.pieces))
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
    hosts, batches = [], []
    for kind, (name, pool) in enumerate(cluster.pools.items()):
        work = [(team, tasks) for team, own in pool.members.items() for tasks in own.work]
        used = added(*(scaled(tasks.demand, tasks.running) for _, tasks in work))
        hosts.append(NodeGroup(name, kind, less(pool.supply, used)))
        for team, tasks in work:
            if tasks.running:
                batches.append(Batch(team, tasks.demand, tasks.running, True, (name,), tasks.value))
            if tasks.waiting and tasks.role.is_present:
                pieces = (PodSet(tasks.demand, 1, (kind,)),)
                batches.append(
                    Batch(team, tasks.demand, tasks.waiting, False, (name,), tasks.value, pieces)
                )
    return Scene(hosts, batches)
