"""A dump's tasks, each counted once: pods, gangs of pods, and pods that do not exist yet."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ....base.rounding import divide_up
from ....cluster.jobs import Role
from ..dump.nodes import Placement, read_placement
from ..dump.pods import Needs, Pod, Queueing, read_needs, whole_request
from ..dump.reading import Dump
from ..dump.requests import with_defaults
from ..dump.workloads import TRAINING_KINDS, PodTemplate, Workload
from ..kueue.queues import Queues, entries_of
from ..objects import mapping, resources

_Owner = tuple[str, str, str]  # a namespace, a kind and a name


class Pods(NamedTuple):
    """Pods that are alike. They wait if they have no node."""

    node: str
    needs: Needs
    pods: int = 1
    exist: bool = True


class Task(NamedTuple):
    """An expected task with a node is how much a running pod will grow when it is replaced."""

    namespace: str
    queueing: Queueing
    pieces: tuple[Pods, ...]
    per_node: bool = False
    role: Role = Role.PRESENT
    workload: str = ""
    priority: int | None = None
    flavors: tuple[tuple[str, str], ...] = ()
    submitted_as: Needs | None = None  # one of its pods before Kueue bound it to a flavor


class Census:
    """`created` has the times that are known for each kind of task.

    relied_on: the taints that templates get past only through a toleration added to their pods.
    """

    def __init__(self, dump: Dump, queues: Queues) -> None:
        self._dump = dump
        self._queues = queues
        self.tasks = Counter[Task]()
        self.created: dict[Task, list[str]] = defaultdict(list)
        self.relied_on: set[str] = set()
        self.missing_groups: set[str] = set()  # the namespaces whose pods name an absent PodGroup
        self._all = {
            (namespace, kind, name): workload
            for kind, workloads in dump.workloads.items()
            for (namespace, name), workload in workloads.items()
        }
        self._larger_slices = self._without_slices()
        # Kueue's Workload stands for the objects that own it.
        self._standing_in = {
            (key[0], *owner): key
            for key, workload in self._all.items()
            if key[1] == "Workload" and (workload.sets or not workload.admitted)
            for owner in workload.owners
        }
        self._pods_of = Counter[_Owner]()
        self._members = defaultdict[_Owner, list[Pod]](list)
        # By an owner that the dump lacks, the pods that its Jobs have yet to make.
        self._unborn: dict[_Owner, tuple[Queueing, list[Pods]]] = {}
        self._needs_of: dict[_Owner, set[Needs]] = defaultdict(set)
        self._count_pods()
        placements = {piece.needs.placement for task in self.tasks for piece in task.pieces}
        placements |= {pod.needs.placement for pods in self._members.values() for pod in pods}
        self._tolerated = {entry[0] for placement in placements for entry in placement.tolerations}
        for key in sorted(self._all, key=lambda key: key[1] not in ("Workload", "PodGroup")):
            self._count_workload(key, self._all[key])
        for key in dict.fromkeys([*self._members, *self._unborn]):
            if key not in self._all:
                self._count_absent_owner(key)

    def _without_slices(self) -> dict[_Owner, Workload]:
        """Leave one slice of each job. Returns, by that one, a larger slice that waits."""
        larger = {}
        slices = [(key, each) for key, each in self._all.items() if each.replaces and each.sets]
        for key, workload in slices:
            old = key[0], "Workload", workload.replaces
            if old not in self._all or not self._all[old].sets:
                continue
            if workload.admitted or not self._all[old].admitted:
                del self._all[old]
            elif key in self._all:
                larger[old] = self._all.pop(key)
        return larger

    def _count_absent_owner(self, key: _Owner) -> None:
        pods = self._members.get(key, [])
        queueing, unborn = self._unborn.get(key) or (pods[0].queueing, [])
        since = max((pod.created for pod in pods), default="")
        if pods or unborn:
            self._add(Task(key[0], queueing, (*_pieces_of(pods), *unborn)), 1, since)

    def _count_growth_of_slice(self, task: Task, smaller: Workload, larger: Workload) -> None:
        held = Counter[Needs]()
        for template in smaller.sets:
            held[self._piece(task, template).needs] += template.pods
        pieces = (self._piece(task, template) for template in larger.sets)
        more = [piece._replace(pods=piece.pods - held[piece.needs]) for piece in pieces]
        if more := [piece for piece in more if piece.pods > 0]:
            waiting = Task(task.namespace, larger.queueing, tuple(more), priority=larger.priority)
            self._add(waiting, 1, larger.created)

    def _add(self, task: Task, copies: int, created: str) -> None:
        self.tasks[task] += copies
        if created and task.role.is_present:
            self.created[task] += [created] * copies

    def _count_pods(self) -> None:
        families = Counter[tuple[str, str, Pod]]()
        by_name = {key[2] for key in self._standing_in if key[1] == "Pod"}
        for (namespace, name), pod in self._dump.pods.items():
            if not pod.finished:
                families[namespace, name if name in by_name else "", pod] += 1
        known: dict[tuple[object, ...], tuple[list[_Owner], _Owner | None]] = {}
        for (namespace, name, pod), copies in families.items():
            if (family := (namespace, name, pod.owner, pod.gang)) not in known:
                owners = self._owners(namespace, name, pod.owner)
                known[family] = owners, self._gang(owners, (namespace, "PodGroup", pod.gang))
            owners, gang = ([], None) if pod.per_node else known[family]
            for owner in owners[1:]:
                if owner in self._all:
                    self._pods_of[owner] += copies
                    if self._all[owner].surges:
                        self._needs_of[owner].add(pod.needs)
            if gang:
                self._members[gang] += [pod] * copies
            else:
                task = Task(namespace, pod.queueing, (Pods(pod.node, pod.needs),), pod.per_node)
                self._add(task, copies, pod.created)
            if pod.needs.unstated and pod.node and owners and pod.owner[0] not in ("", "Job"):
                self._count_growth(namespace, pod, copies)

    def _count_growth(self, namespace: str, pod: Pod, copies: int) -> None:
        """A LimitRange that came after a pod gives its replacement a request."""
        defaults = resources({"default": self._dump.default_requests.get(namespace)}, "default")
        bare = zip(pod.needs.unstated, pod.needs.bare, strict=True)
        if growth := whole_request({name: defaults.get(name, 0) * count for name, count in bare}):
            piece = Pods(pod.node, Needs(growth, pod.needs.placement, (), False), 0, False)
            why = "the replacements of pods that are older than their LimitRange"
            self._add(
                Task(namespace, pod.queueing, (piece,), False, Role.EXPECTED, why), copies, ""
            )

    def _owners(self, namespace: str, pod: str, controller: tuple[str, str]) -> list[_Owner]:
        kind, name = controller
        owners = [(namespace, "Pod", pod), (namespace, kind, name)]
        if workload := self._all.get(owners[1]):
            owners += [(namespace, *owner) for owner in workload.owners]
        elif kind == "ReplicaSet":
            owners.append((namespace, "Deployment", name.rpartition("-")[0]))
        return owners

    def _gang(self, owners: list[_Owner], group: _Owner) -> _Owner | None:
        if group[2] and group not in self._all:
            self.missing_groups.add(group[0])
        standing_in = (self._standing_in[owner] for owner in owners if owner in self._standing_in)
        for key in (*standing_in, group):
            if key in self._all and self._all[key].gang:
                return key
        training = [owner for owner in owners if owner[1] in TRAINING_KINDS]
        is_gang = owners[1] in self._all and self._all[owners[1]].gang
        return training[-1] if training else owners[1] if is_gang else None

    def _count_workload(self, key: _Owner, workload: Workload) -> None:
        namespace, kind, _ = key
        pods = sorted(self._members.get(key, ()), key=lambda pod: not pod.node)
        task = Task(namespace, workload.queueing, (), priority=workload.priority)
        task = task._replace(flavors=workload.flavors)
        pieces = list(_pieces_of(pods))
        if kind == "Workload":
            if not workload.admitted and not any(pod.node for pod in pods):
                pieces = self._least_pieces(task, workload)
            elif workload.sets and workload.admitted:
                task = task._replace(submitted_as=self._piece(task, workload.sets[0]).needs)
            if key in self._larger_slices and all(pod.node for pod in pods):
                self._count_growth_of_slice(task, workload, self._larger_slices[key])
        elif kind == "PodGroup":
            if not pods and workload.least:
                pieces = [self._piece_of_least(workload)]
                self._pods_of.update(
                    {(namespace, *owner): workload.gang for owner in workload.owners}
                )
        elif workload.scheduled:
            self._expect(task, key, workload.sets, Role.EXPECTED)
        elif workload.sets and (owner := self._absent_owner(key, workload)):
            (template,) = workload.sets
            missing = template.pods - max(workload.existing, self._pods_of[key])
            _, unborn = self._unborn.setdefault(owner, (workload.queueing, []))
            unborn += [self._piece(task, template._replace(pods=missing))] if missing > 0 else []
        elif workload.sets and not self._waits_elsewhere(key, workload):
            pieces += self._missing(task, key, workload, pods)
        # Pods past the gang's least number come and go one by one.
        together = workload.gang if kind == "PodGroup" else len(pieces)
        for group in filter(None, [pieces[:together], *([piece] for piece in pieces[together:])]):
            self._add(task._replace(pieces=tuple(group)), 1, workload.created)

    def _least_pieces(self, task: Task, workload: Workload) -> list[Pods]:
        """A job that can start on fewer pods is a gang of those, and single tasks after it."""
        pieces = []
        for template in workload.sets:
            piece = self._piece(task, template)
            pieces.append(piece._replace(pods=min(template.pods, template.least or template.pods)))
            if more := template.pods - pieces[-1].pods:
                single = task._replace(pieces=(piece._replace(pods=1),), role=Role.LATER)
                self._add(single, more, workload.created and f"{workload.created} after")
        return pieces

    def _missing(self, task: Task, key: _Owner, workload: Workload, pods: list[Pod]) -> list[Pods]:
        """Counts a controller's pods that do not exist, and returns those of a gang."""
        wanted = sum(template.pods for template in workload.sets)
        missing = wanted - max(workload.existing, self._pods_of[key])
        if workload.gang:
            lacking_pods = []
            existing = Counter(pod.needs.request for pod in pods)
            for piece in (self._piece(task, template) for template in workload.sets):
                there = min(piece.pods, existing[piece.needs.request])
                existing[piece.needs.request] -= there
                if (lacking := min(missing, piece.pods - there)) > 0:
                    lacking_pods.append(piece._replace(pods=lacking))
                    missing -= lacking
            return lacking_pods
        (only_set,) = workload.sets
        if missing > 0:
            self._add(
                task._replace(pieces=(self._piece(task, only_set._replace(pods=1)),)), missing, ""
            )
        if (more := self._dump.most_replicas.get(key, 0) - wanted) > 0:
            self._expect(
                task, key, [only_set._replace(pods=more)], Role.EXPECTED, "the autoscaler of "
            )
        if workload.surges:
            # Pods may be larger than their template, by a sidecar that is injected.
            sizes = [self._piece(task, only_set).needs, *self._needs_of[key]]
            largest = {n: x for x, n in sorted((x, n) for size in sizes for n, x in size.request)}
            piece = Pods("", sizes[0]._replace(request=whole_request(largest)), 1, False)
            why = f"a rollout of the {key[1]} {key[2]}"
            self._add(task._replace(pieces=(piece,), role=Role.SURGE, workload=why), 1, "")
        return []

    def _expect(
        self, task: Task, key: _Owner, sets: Iterable[PodTemplate], role: Role, prefix: str = ""
    ) -> None:
        for template in (pod_set for pod_set in sets if pod_set.pods):
            piece = self._piece(task, template._replace(pods=1))
            why = f"{prefix}the {key[1]} {key[2]}"
            self._add(task._replace(pieces=(piece,), role=role, workload=why), template.pods, "")

    def _absent_owner(self, key: _Owner, workload: Workload) -> _Owner | None:
        """The JobSet or its like that a Job is a part of, if nothing in the dump stands for it."""
        owners = ((key[0], *owner) for owner in workload.owners if owner[0] in TRAINING_KINDS)
        absent = (o for o in owners if o not in self._all and o not in self._standing_in)
        return next(absent, None) if key[1] == "Job" else None

    def _waits_elsewhere(self, key: _Owner, workload: Workload) -> bool:
        owners = [(key[0], *owner) for owner in workload.owners]
        if any(owner[1] in TRAINING_KINDS and owner in self._all for owner in owners):
            return True
        gangs = (self._standing_in[o] for o in (key, *owners) if o in self._standing_in)
        return any(not (self._all[gang].admitted and workload.admitted) for gang in gangs)

    def _piece(self, task: Task, pod_set: PodTemplate) -> Pods:
        dump = self._dump
        namespace = task.namespace
        defaults = dump.default_requests.get(namespace, {}), dump.default_limits.get(namespace, {})
        spec = with_defaults(mapping(pod_set.template, "spec"), *defaults)
        needs = read_needs(pod_set.template | {"spec": spec})
        return Pods("", self._as_admitted(needs, task), pod_set.pods, False)

    def _piece_of_least(self, workload: Workload) -> Pods:
        each = tuple((name, divide_up(amount, workload.gang)) for name, amount in workload.least)
        placement = Placement().tolerating(name for name, _ in each if "/" in name)
        return Pods(
            "", Needs(whole_request(dict(each)), placement, (), False), workload.gang, False
        )

    def _as_admitted(self, needs: Needs, task: Task) -> Needs:
        """With the tolerations of its queue's flavors, and of each device where pods get that."""
        tolerated = {entry[0] for entry in needs.placement.tolerations}
        devices = {n for n, _ in needs.request if "/" in n and n in self._tolerated - tolerated}
        self.relied_on |= devices
        placement = needs.placement.tolerating(devices)
        queue = self._queues.all.get(self._queues.behind(task.namespace, task.queueing.local_queue))
        for flavor in dict.fromkeys(flavor for flavor, _ in (entries_of(queue) if queue else ())):
            more = read_placement(mapping(self._queues.flavors.get(flavor, {}), "spec")).tolerations
            placement = placement._replace(tolerations=placement.tolerations + more)
        return needs._replace(placement=placement)


def _pieces_of(pods: Iterable[Pod]) -> tuple[Pods, ...]:
    return tuple(Pods(pod.node, pod.needs) for pod in pods)
