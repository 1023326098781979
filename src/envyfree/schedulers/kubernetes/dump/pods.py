"""Pods and pod templates, cut down to what a quota depends on."""

import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypedDict, cast

import msgspec

from ....base.errors import InputError
from ....base.fields import read_at, read_count
from ....base.rounding import round_up
from ....base.wording import quoted
from ..objects import Resources, count, is_true, mapping, mappings, resources, signed, word
from .nodes import NODE_NAME, Placement, read_placement
from .requests import (
    effective_limits,
    effective_request,
    unstated_limits,
    unstated_requests,
    without_request,
)

Request = tuple[tuple[str, int], ...]  # in thousandths

GPU = "nvidia.com/gpu"
KUEUE_LABEL = "kueue.x-k8s.io/queue-name"
VOLCANO_KEY = "scheduling.volcano.sh/queue-name"
PRIORITY_CLASS = "PriorityClass="  # before the name of a pod's class, among its traits
CLAIMS = "resourceClaims (DRA) or gpu-memory"
YUNIKORN = "YuniKorn"
_KUEUE_LABELS = (KUEUE_LABEL, "kueue.x-k8s.io/local-queue-name")
_VGPUS = "volcano.sh/vgpu-number"
_FOR_EACH_VGPU = ("volcano.sh/vgpu-memory", "volcano.sh/vgpu-cores")
_REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
_QUEUE_LABELS = ("kai.scheduler/queue", "runai/queue", "volcano.sh/queue-name")
_GANG_KEYS = ("scheduling.k8s.io/group-name", "pod-group-name")
_MIRROR = "kubernetes.io/config.mirror"
_FRACTION = "gpu-fraction"
_SLICES = "gpu-fraction-num-devices"
_MAX_REMEMBERED = 20_000


class Admission(NamedTuple):
    """What quotas and schedulers ask of a pod besides its requests, as in `SchedulerFields`."""

    limits: Request = ()
    unstated_limits: tuple[str, ...] = ()
    traits: tuple[str, ...] = ()
    priority: int = 0
    unread: str = ""


class Needs(NamedTuple):
    request: Request
    placement: Placement
    unstated: tuple[str, ...]
    unseen_devices: bool  # claimed in a way that gives no amount of a node's resource
    bare: tuple[int, ...] = ()  # for each of `unstated`, the containers without it
    admission: Admission = Admission()


class Queueing(NamedTuple):
    local_queue: str  # Kueue's
    queue: str  # Volcano's or KAI's


class Pod(NamedTuple):
    node: str
    needs: Needs
    per_node: bool  # a DaemonSet's pod or a mirror pod
    finished: bool
    owner: tuple[str, str]  # its controller's kind and name
    gang: str
    queueing: Queueing
    created: str = ""  # kept only while it waits


def _view(*keys: str, **inner: Any) -> Any:
    return cast(Any, TypedDict)("View", dict.fromkeys(keys, Any) | inner, total=False)


_CONTAINERS = list[_view("name", "resources", "restartPolicy", "allocatedResources")]  # type: ignore[misc,valid-type]
# The fields that `read_pod` uses. A decoder that skips the rest is several times faster.
POD_VIEW = _view(
    "kind",
    metadata=_view(
        "name", "namespace", "creationTimestamp", "deletionTimestamp", "deletionGracePeriodSeconds",
        ownerReferences=list[_view("kind", "name", "controller")],  # type: ignore[misc]
        labels=_view(*_KUEUE_LABELS, *_QUEUE_LABELS),
        annotations=_view(_MIRROR, _FRACTION, _SLICES, "gpu-memory", VOLCANO_KEY, *_GANG_KEYS),
    ),
    spec=_view(
        "nodeName", "resources", "overhead", "nodeSelector", "tolerations", "resourceClaims",
        "priority", "priorityClassName", "activeDeadlineSeconds", "schedulerName",
        "schedulingGates", "affinity", "topologySpreadConstraints",
        containers=_CONTAINERS, initContainers=_CONTAINERS,
    ),
    status=_view(
        "phase", "resize", "resources", "allocatedResources",
        conditions=list[_view("type", "reason")],  # type: ignore[misc]
        containerStatuses=_CONTAINERS, initContainerStatuses=_CONTAINERS,
    ),
)  # fmt: skip


class PodReader:
    """Most pods are copies of a few, so what they need is worked out once."""

    def __init__(self) -> None:
        self._by_text: dict[bytes, Needs] = {}
        self._by_family: dict[bytes, Pod] = {}
        self._shared: dict[Any, Any] = {}
        self._encode = msgspec.json.Encoder(enc_hook=str).encode

    def read(self, item: dict[str, Any]) -> Pod:
        """What a plan needs of a Pod."""
        metadata = mapping(item, "metadata")
        spec = mapping(item, "spec")
        text = self._encode(
            (spec | {"nodeName": None}, item.get("status"), metadata.get("annotations"))
        )
        family = text + self._encode((metadata.get("ownerReferences"), metadata.get("labels")))
        if (pod := self._by_family.get(family)) is None:
            if len(self._by_family) > _MAX_REMEMBERED:
                self._by_family.clear()
                self._by_text.clear()
            pod = self._by_family[family] = self._unplaced(item, text)
        node = word(spec, "nodeName")
        finished = pod.finished or ("deletionTimestamp" in metadata and _past_grace(metadata))
        created = "" if node else word(metadata, "creationTimestamp")
        return Pod(
            sys.intern(node) or pod.node, pod.needs, pod.per_node, finished, *pod[4:-1], created
        )

    def _unplaced(self, item: dict[str, Any], text: bytes) -> Pod:
        """All that the copies of a pod have in common."""
        metadata = mapping(item, "metadata")
        status = mapping(item, "status")
        annotations = mapping(metadata, "annotations")
        if (needs := self._by_text.get(text)) is None:
            needs = self._by_text[text] = self._share(read_needs(item))
        owner = controller_of(metadata)
        daemon = owner[0] == "DaemonSet"
        return Pod(
            _pinned_node(needs.placement) if daemon else "",
            needs,
            daemon or _MIRROR in annotations,
            word(status, "phase") in ("Succeeded", "Failed"),
            self._share(owner),
            _first(annotations, _GANG_KEYS),
            self._share(read_queueing(metadata)),
        )

    def _share(self, value: Any) -> Any:
        return self._shared.setdefault((type(value), value), value)


def read_needs(pod: dict[str, Any]) -> Needs:
    """What a pod or a template requests, and where it may run."""
    spec = mapping(pod, "spec")
    annotations = mapping(pod, "metadata", "annotations")
    if not mappings(spec, "containers"):
        raise InputError("the pod has no containers; make the dump again", ("spec",))
    amounts = effective_request(pod)
    vgpus = max(1, amounts.get(_VGPUS, 0) // 1000)
    request = whole_request(
        {n: x * vgpus if n in _FOR_EACH_VGPU else x for n, x in amounts.items()}
    )
    if _FRACTION in annotations:
        part = resources({"annotations": {_FRACTION: annotations[_FRACTION]}}, "annotations")
        request = tuple(
            sorted(
                (dict(request) | {GPU: part[_FRACTION] * count(annotations, _SLICES, 1)}).items()
            )
        )
    unseen = bool(spec.get("resourceClaims")) or "gpu-memory" in annotations
    unstated = unstated_requests(spec)
    limits = effective_limits(spec)
    admission = Admission(
        tuple((f"limits.{name}", x) for name, x in sorted(limits.items()) if x and "/" not in name),
        unstated_limits(spec),
        _traits(spec, amounts | limits),
        signed(spec, "priority"),
        CLAIMS if unseen else _unmodelled(spec),
    )
    bare = tuple(without_request(spec, name) for name in unstated)
    return Needs(request, read_placement(spec), unstated, unseen, bare, admission)


def _traits(spec: dict[str, Any], amounts: Resources) -> tuple[str, ...]:
    terms = [t for affinity in _pod_affinities(spec) for t in mappings(affinity, _REQUIRED)]
    traits = {
        "Terminating": spec.get("activeDeadlineSeconds") is not None,
        "BestEffort": not amounts.get("cpu") and not amounts.get("memory"),
        "CrossNamespacePodAffinity": any(
            t.keys() & {"namespaces", "namespaceSelector"} for t in terms
        ),
        PRIORITY_CLASS + word(spec, "priorityClassName"): bool(word(spec, "priorityClassName")),
    }
    return tuple(trait for trait, holds in traits.items() if holds)


def _unmodelled(spec: dict[str, Any]) -> str:
    gates = (word(gate, "name") for gate in mappings(spec, "schedulingGates"))
    spread = (
        word(constraint, "whenUnsatisfiable")
        for constraint in mappings(spec, "topologySpreadConstraints")
    )
    obstacles = {
        YUNIKORN: word(spec, "schedulerName") == "yunikorn",
        "a scheduling gate": any(not name.startswith("kueue.x-k8s.io/") for name in gates),
        "required pod affinity": any(affinity.get(_REQUIRED) for affinity in _pod_affinities(spec)),
        "a topology spread constraint": "DoNotSchedule" in spread,
    }
    return next((name for name, binds in obstacles.items() if binds), "")


def _pod_affinities(spec: dict[str, Any]) -> list[dict[str, Any]]:
    return [mapping(spec, "affinity", key) for key in ("podAffinity", "podAntiAffinity")]


def whole_request(amounts: Resources) -> Request:
    """Only CPU is scheduled in thousandths; anything else is rounded up to a whole."""
    return tuple(
        (name, amount if name == "cpu" else round_up(amount, 1000))
        for name, amount in sorted(amounts.items())
        if amount
    )


def read_queueing(metadata: dict[str, Any]) -> Queueing:
    """The queues that an object's labels and annotations name."""
    labels = mapping(metadata, "labels")
    queue = word(mapping(metadata, "annotations"), VOLCANO_KEY) or _first(labels, _QUEUE_LABELS)
    return Queueing(_first(labels, _KUEUE_LABELS), queue)


def controller_of(metadata: dict[str, Any]) -> tuple[str, str]:
    """The kind and name of an object's controller, or two empty words."""
    for owner in mappings(metadata, "ownerReferences"):
        if is_true(owner, "controller"):
            return word(owner, "kind"), word(owner, "name")
    return "", ""


def _first(entries: dict[str, Any], keys: Sequence[str]) -> str:
    return next((word(entries, key) for key in keys if key in entries), "") if entries else ""


def _pinned_node(placement: Placement) -> str:
    """The node that a DaemonSet's pod is waiting for."""
    needs = (need for term in placement.terms for need in term)
    return next((values[0] for key, _, values in needs if key == NODE_NAME and values), "")


def _past_grace(metadata: dict[str, Any]) -> bool:
    stamp = word(metadata, "deletionTimestamp")
    grace = metadata.get("deletionGracePeriodSeconds")
    if not stamp or grace is None:
        return False
    try:
        deleted = datetime.fromisoformat(stamp)
    except ValueError:
        problem = f"{quoted(stamp)} is not a time; make the dump again"
        raise InputError(problem, ("metadata", "deletionTimestamp")) from None
    since = datetime.now(UTC) - deleted.replace(tzinfo=deleted.tzinfo or UTC)
    return since.total_seconds() > read_at(read_count, grace, "deletionGracePeriodSeconds")
