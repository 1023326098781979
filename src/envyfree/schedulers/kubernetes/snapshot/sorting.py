"""Putting each task where it counts: in a pool's queues, and in a rehearsal."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from ....cluster.amounts import Amounts, added, scaled
from ....cluster.jobs import JobGroup, PodSet, Role, SchedulerFields
from ....cluster.snapshot import FUTURE, NodeGroup, Snapshot
from ....fairness.dominance import group_equal
from ...placement import Tally, TaskDemand, Waiting, demand_of
from ..dump.nodes import Node
from ..dump.pods import Admission, Request
from ..objects import exact
from ..teams import GPU_RESERVATIONS
from .pools import NodePools
from .tasks import Pods, Task

_Part = tuple[list[Pods], bool, tuple[str, ...]]  # some pods, whether they run, and their pools


class _Kind(NamedTuple):
    """Tasks that differ at most in their nodes. `task` has the pods' needs, without nodes."""

    team: str
    task: Task
    running: bool
    pools: tuple[str, ...]
    role: Role | None  # None for tasks that no quota could start
    workload: str


class Sorting:
    """`counted` turns what nodes list and pods request into what quotas count.

    grown: what some pools may grow to. They take the tasks that no node admits today.
    """

    def __init__(
        self,
        nodes: Mapping[str, Node],
        pools: NodePools,
        unselected: NodePools,
        counted: Callable[[Amounts], Amounts],
        grown: Mapping[str, Amounts],
    ) -> None:
        self._nodes = nodes
        self._pools = pools
        self._unselected = unselected
        supplies = {name: counted(pools.supply(name)) for name in pools.nodes}
        self._grown = {name: supplies.get(name, {}) | supply for name, supply in grown.items()}
        self.tally = Tally({name: {} for name in grown} | supplies)
        self._kinds = Counter[_Kind]()
        self._created = defaultdict[_Kind, list[str]](list)
        self._used: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
        self.refused = Counter[str]()  # by team, the tasks that no node admits
        self.unplaceable: dict[str, Amounts] = {}  # by team, what the pods of those ask for
        self.daemons: dict[str, Amounts] = {}  # by namespace

        @cache
        def demand(request: Request, pods: int) -> TaskDemand:
            return demand_of(counted(exact(dict(request)) | {"pods": Fraction(pods)}))

        self._demand = demand

    def alike_in_pools(self, tasks: Mapping[Task, int]) -> dict[Task, int]:
        """Charge the tasks to their nodes. Single pods that differ only in those become one."""
        merged = defaultdict[Task, int](int)
        pool_of = self._pools.pool_of
        first: dict[tuple[object, ...], Task] = {}
        for task, copies in tasks.items():
            for node, needs, pods, _ in task.pieces:
                if node and task.namespace not in GPU_RESERVATIONS:
                    used = self._used[node]
                    used["pods"] += 1000 * copies * pods
                    for name, amount in needs.request:
                        used[name] += amount * copies * pods
            if len(task.pieces) == 1 and node and not task.flavors:
                key = pool_of.get(node), id(needs), pods, task[:2], task[3:]
                merged[first.setdefault(key, task)] += copies
            else:
                merged[task] += copies
        return merged

    def add(
        self, task: Task, team: str, copies: int, created: list[str], role: Role | None, why: str
    ) -> None:
        """`role` and `why` are how its team's queue counts it."""
        if task.namespace in GPU_RESERVATIONS:
            return
        by_pool: dict[str | None, list[Pods]] = defaultdict(list)
        waiting = []
        for piece in task.pieces:
            if piece.node:
                by_pool[self._pools.pool_of.get(piece.node)].append(piece._replace(node=""))
            elif team:
                waiting.append(piece)
            elif piece.exist:
                by_pool[next(iter(self._pools.admitting(piece.needs)), None)].append(piece)
        parts: list[_Part] = [
            (pieces, True, (pool,) if pool else ()) for pool, pieces in by_pool.items()
        ]
        if waiting:
            parts += self._waiting_parts(team, waiting, copies if task.role.is_present else 0)
        for pieces, running, pools in parts:
            kind = _Kind(team, task._replace(pieces=_merged(pieces)), running, pools, role, why)
            self._kinds[kind] += copies
            if created:
                self._created[kind] += created

    def _waiting_parts(self, team: str, pieces: list[Pods], copies: int) -> list[_Part]:
        options = [self._pools.admitting(piece.needs) for piece in pieces]
        if shared := tuple(
            pool for pool in options[0] if all(pool in admitting for admitting in options)
        ):
            return [(pieces, False, shared)]
        if all(options):
            # The pods of this gang need different pools.
            groups = group_equal(map(tuple, options)).items()
            return [([pieces[at] for at in positions], False, pools) for pools, positions in groups]
        rows = zip(options, pieces, strict=True)
        if all(admitting or self._unselected.admitting(piece.needs) for admitting, piece in rows):
            return [(pieces, True, ())]
        devices = {name for piece in pieces for name, _ in piece.needs.request if "/" in name}
        if grown := tuple(pool for pool, supply in self._grown.items() if devices <= supply.keys()):
            return [(pieces, False, grown)]
        self.refused += Counter({team: copies})
        for piece in (piece for piece in pieces if piece.exist):
            asked = scaled(exact(dict(piece.needs.request)), piece.pods * copies)
            self.unplaceable[team] = added(self.unplaceable.get(team, {}), asked)
        return []

    def count(self) -> None:
        """Fill the tally."""
        waiting = list[Waiting]()
        surges = defaultdict[str, list[Waiting]](list)
        for (team, task, running, pools, role, why), copies in self._kinds.items():
            request, pods = _together(task.pieces)
            demand = self._demand(request, pods)
            if task.per_node:
                held = scaled(dict(demand), copies)
                self.daemons[task.namespace] = added(self.daemons.get(task.namespace, {}), held)
            if team and role and pools and not (running and role.is_present):
                entry = Waiting(team, max(1, pods), copies, dict.fromkeys(pools, demand), role, why)
                (surges[team] if role is Role.SURGE else waiting).append(entry)
            elif not running or not task.role.is_present:
                continue
            elif team and pools:
                self.tally.run(pools[0], team, demand, pods, copies)
            elif team:
                self.tally.hold_outside(team, demand, copies)
            elif pools:
                self.tally.set_aside(pools[0], demand, copies)
        self.tally.place(waiting + [surge for each in surges.values() for surge in _largest(each)])

    def with_tasks_and_nodes(self, snapshot: Snapshot, unread: Mapping[str, str]) -> Snapshot:
        """The snapshot with what a rehearsal starts from.

        unread: what else binds each namespace's tasks, and under "" those of all.
        """
        planned = list(snapshot.pools)
        times = sorted({time for created in self._created.values() for time in created})
        age_of = {time: rank for rank, time in enumerate(times)}
        groups = []
        for kind, copies in self._kinds.items():
            task = kind.task
            if not task.role.is_present:
                continue
            request, pods = _together(task.pieces)
            first = task.pieces[0].needs.admission
            ages = sorted(age_of[time] for time in self._created.get(kind, ()))
            also_binding = unread.get(task.namespace) or unread.get("", "")
            other_pools = (
                tuple(self._pools.admitting(task.submitted_as)) if task.submitted_as else ()
            )
            group = JobGroup(
                dict(self._demand(request, pods)),
                running=copies if kind.running else 0,
                waiting=0 if kind.running else copies,
                value=pods,
                team=kind.team,
                pools=tuple(pool for pool in kind.pools if pool in planned),
                pod_sets=() if kind.running else tuple(map(self._piece, task.pieces)),
                ages=tuple(ages) if len(ages) == copies else (),
                priority=first.priority if task.priority is None else task.priority,
                scheduler=replace(
                    _scheduler_fields(task, first, also_binding), other_pools=other_pools
                ),
            )
            groups.append(group)
        wanted = {good for group in groups for pod_set in group.pod_sets for good in pod_set.demand}
        node_groups = self._node_groups(planned, sorted(wanted))
        return replace(snapshot, node_groups=node_groups, job_groups=groups, spreads=True)

    def used_on(self, node: str) -> Mapping[str, int]:
        """In thousandths. A good that no pod there needs gives 0."""
        return self._used[node]

    def _node_groups(self, planned: Sequence[str], goods: list[str]) -> list[NodeGroup]:
        alike = Counter[tuple[str, int, tuple[tuple[str, int], ...]]]()
        if not goods:
            return []
        for pool in planned:
            for name in self._pools.nodes.get(pool, ()):
                whole = self._nodes[name].allocatable
                used = self.used_on(name)
                free = tuple((g, max(0, whole[g] - used[g])) for g in goods if whole.get(g))
                alike[pool, self._pools.kind_of[name], free] += 1
        return [
            NodeGroup(pool, kind, exact(dict(free)), n) for (pool, kind, free), n in alike.items()
        ]

    def _piece(self, pods: Pods) -> PodSet:
        demand = exact(dict(pods.needs.request)) | {"pods": Fraction(1)}
        return PodSet(demand, pods.pods, (*self._pools.kinds_admitting(pods.needs), FUTURE))


def _scheduler_fields(task: Task, first: Admission, unread: str) -> SchedulerFields:
    limits = Counter[str]()
    needs = [piece.needs for piece in task.pieces]
    for piece in task.pieces:
        limits.update({name: x * piece.pods for name, x in piece.needs.admission.limits})
    return SchedulerFields(
        task.namespace,
        *task.queueing,
        exists=all(piece.exist for piece in task.pieces),
        charges=exact(dict(limits)),
        unstated=unstated_in(task),
        traits=first.traits,
        flavors=dict(task.flavors),
        unread=max(of_pod.admission.unread for of_pod in needs) or unread,
    )


def unstated_in(task: Task) -> tuple[str, ...]:
    """The requests and limits that some pod of the task leaves out."""
    needs = [piece.needs for piece in task.pieces]
    return tuple(
        sorted({k for of_pod in needs for k in of_pod.unstated + of_pod.admission.unstated_limits})
    )


def _merged(pieces: Sequence[Pods]) -> tuple[Pods, ...]:
    if len(pieces) == 1:
        return tuple(pieces)
    alike = Counter[Pods]()
    for piece in pieces:
        alike[piece._replace(pods=0)] += piece.pods
    return tuple(piece._replace(pods=pods) for piece, pods in alike.items())


def _together(pieces: Sequence[Pods]) -> tuple[Request, int]:
    if len(pieces) == 1 and pieces[0].pods <= 1:
        return pieces[0].needs.request, pieces[0].pods
    total = Counter[str]()
    for piece in pieces:
        total.update({name: amount * piece.pods for name, amount in piece.needs.request})
    return tuple(sorted(total.items())), sum(piece.pods for piece in pieces)


def _largest(surges: list[Waiting]) -> list[Waiting]:
    """One rollout at a time: for each set of pools, room for the largest need of each good."""
    rollouts = []
    for pools, positions in group_equal(tuple(surge.demands) for surge in surges).items():
        alike = [surges[position] for position in positions]
        needs = sorted((x, good) for surge in alike for good, x in surge.demands[pools[0]])
        demand = demand_of({good: x for x, good in needs})
        largest = max(alike, key=lambda surge: surge.demands[pools[0]])
        rollouts.append(largest._replace(tasks=1, demands=dict.fromkeys(pools, demand)))
    return rollouts
