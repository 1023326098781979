"""A dump's tasks, each counted once: pods, gangs of pods, and pods that do not exist yet."""

from collections import Counter, defaultdict
from typing import NamedTuple

from .dump import Dump
from .nodes import Placement
from .objects import mapping
from .pods import Needs, Pod, Queueing, read_needs, whole_request
from .requests import with_defaults
from .workloads import PodSet, Workload

_Owner = tuple[str, str, str]  # a namespace, a kind and a name


class Piece(NamedTuple):
    """Pods that are alike. They wait if they have no node."""

    node: str
    needs: Needs
    pods: int = 1


class Task(NamedTuple):
    namespace: str
    queueing: Queueing
    pieces: tuple[Piece, ...]
    per_node: bool = False


def tasks_of(dump: Dump) -> Counter[Task]:
    return _Census(dump).tasks


class _Census:
    def __init__(self, dump: Dump) -> None:
        self._dump, self.tasks = dump, Counter[Task]()
        self._all = {
            (namespace, kind, name): workload
            for kind, found in dump.workloads.items()
            for (namespace, name), workload in found.items()
        }
        # Kueue's Workload stands for the objects that own it.
        self._standing_in = {
            (key[0], *owner): key
            for key, workload in self._all.items()
            if key[1] == "Workload" and (workload.sets or not workload.admitted)
            for owner in workload.owners
        }
        self._pods_of, self._members = Counter[_Owner](), defaultdict[_Owner, list[Pod]](list)
        self._count_pods()
        placements = {piece.needs.placement for task in self.tasks for piece in task.pieces}
        placements |= {pod.needs.placement for pods in self._members.values() for pod in pods}
        self._tolerated = {entry[0] for placement in placements for entry in placement.tolerations}
        for key in sorted(self._all, key=lambda key: key[1] not in ("Workload", "PodGroup")):
            self._count_workload(key, self._all[key])

    def _count_pods(self) -> None:
        alone = Counter[tuple[str, Pod]]()
        for (namespace, name), pod in self._dump.pods.items():
            if pod.finished:
                continue
            gang = None
            if self._all and not pod.per_node:
                owners = self._owners(namespace, name, pod.owner)
                self._pods_of.update(owners)
                gang = self._gang(owners, (namespace, "PodGroup", pod.gang))
            if gang:
                self._members[gang].append(pod)
            else:
                alone[namespace, pod] += 1
        for (namespace, pod), pods in alone.items():
            self.tasks[
                Task(namespace, pod.queueing, (Piece(pod.node, pod.needs),), pod.per_node)
            ] += pods

    def _owners(self, namespace: str, pod: str, controller: tuple[str, str]) -> list[_Owner]:
        kind, name = controller
        owners = [(namespace, "Pod", pod), (namespace, kind, name)]
        if kind == "ReplicaSet":
            owners.append((namespace, "Deployment", name.rpartition("-")[0]))
        elif workload := self._all.get(owners[1]):
            owners += [(namespace, *owner) for owner in workload.owners]
        return owners

    def _gang(self, owners: list[_Owner], group: _Owner) -> _Owner | None:
        standing_in = (self._standing_in[owner] for owner in owners if owner in self._standing_in)
        for key in (*standing_in, group, owners[1]):
            if key in self._all and self._all[key].gang:
                return key
        return None

    def _count_workload(self, key: _Owner, workload: Workload) -> None:
        namespace, kind, _ = key
        pods = sorted(self._members.get(key, ()), key=lambda pod: not pod.node)
        pieces = [Piece(pod.node, pod.needs) for pod in pods]
        queueing = workload.queueing
        if kind == "Workload":
            if not workload.admitted and not any(pod.node for pod in pods):
                pieces = [self._piece(namespace, pod_set) for pod_set in workload.sets]
        elif kind == "PodGroup":
            if not pods and workload.least:
                pieces = [self._piece_of_least(workload)]
                self._pods_of.update(
                    {(namespace, *owner): workload.gang for owner in workload.owners}
                )
        elif workload.sets and not self._waits_elsewhere(key, workload):
            (pod_set,) = workload.sets
            if (missing := pod_set.pods - max(workload.existing, self._pods_of[key])) > 0:
                piece = self._piece(namespace, pod_set._replace(pods=1))
                if workload.gang:
                    pieces.append(piece._replace(pods=missing))
                else:
                    self.tasks[Task(namespace, queueing, (piece,))] += missing
        # Pods past the gang's least number come and go one by one.
        together = workload.gang if kind == "PodGroup" else len(pieces)
        for group in filter(None, [pieces[:together], *([piece] for piece in pieces[together:])]):
            self.tasks[Task(namespace, queueing, tuple(group))] += 1

    def _waits_elsewhere(self, key: _Owner, workload: Workload) -> bool:
        owners = [key, *((key[0], *owner) for owner in workload.owners)]
        standing_in = (self._all[self._standing_in[o]] for o in owners if o in self._standing_in)
        return any(not (gang.admitted and workload.admitted) for gang in standing_in)

    def _piece(self, namespace: str, pod_set: PodSet) -> Piece:
        defaults = self._dump.default_requests.get(namespace, {})
        spec = with_defaults(mapping(pod_set.template, "spec"), defaults)
        return Piece(
            "", self._as_admitted(read_needs(pod_set.template | {"spec": spec})), pod_set.pods
        )

    def _piece_of_least(self, workload: Workload) -> Piece:
        each = tuple((name, -(-amount // workload.gang)) for name, amount in workload.least)
        placement = Placement().tolerating(name for name, _ in each if "/" in name)
        return Piece("", Needs(whole_request(dict(each)), placement, (), False), workload.gang)

    def _as_admitted(self, needs: Needs) -> Needs:
        """Many clusters let a pod tolerate the taint of each device that it requests."""
        devices = (name for name, _ in needs.request if "/" in name and name in self._tolerated)
        return needs._replace(placement=needs.placement.tolerating(devices))
