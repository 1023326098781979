"""Objects that ask for pods, which may not exist yet: controllers, and the gangs of queues."""

from typing import Any, NamedTuple

from ...base.errors import InputError
from .objects import count, is_true, mapping, mappings, resources, word
from .pods import Queueing, Request, read_needs, read_queueing, whole_request


class PodSet(NamedTuple):
    template: dict[str, Any]  # as a pod
    pods: int


class Workload(NamedTuple):
    sets: list[PodSet]
    queueing: Queueing
    owners: tuple[tuple[str, str], ...]  # kinds and names
    existing: int = 0  # the pods that its status reports
    admitted: bool = True
    gang: int = 0  # the pods that start together; 0 for a controller
    least: Request = ()  # what that gang needs, where there is no template


def read_workload(kind: str, item: dict[str, Any]) -> Workload | None:
    volcano_job = word(item, "apiVersion").startswith("batch.volcano.sh")
    if kind not in _READERS or volcano_job:
        return None
    metadata, spec, status = (
        mapping(item, "metadata"),
        mapping(item, "spec"),
        mapping(item, "status"),
    )
    owners = tuple(
        (word(o, "kind"), word(o, "name")) for o in mappings(metadata, "ownerReferences")
    )
    inner = read_queueing(mapping(spec, "template", "metadata"))
    queueing = Queueing(*(a or b for a, b in zip(read_queueing(metadata), inner, strict=True)))
    workload = _READERS[kind](Workload([], queueing, owners), spec, status)
    if word(metadata, "deletionTimestamp"):
        return workload._replace(sets=[], least=())
    return workload


def _pod_set(parent: dict[str, Any], pods: int) -> list[PodSet]:
    template = mapping(parent, "template")
    if not pods or not template:
        return []
    try:
        read_needs(template)
    except InputError as error:
        raise error.under("spec", "template") from None
    return [PodSet(template, pods)]


def _holds(status: dict[str, Any], *types: str) -> bool:
    return any(
        word(c, "type") in types and is_true(c, "status") for c in mappings(status, "conditions")
    )


def _replicated(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
    return base._replace(
        sets=_pod_set(spec, count(spec, "replicas", 1)), existing=count(status, "replicas")
    )


def _job(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
    pods, done = count(spec, "parallelism", 1), count(status, "succeeded")
    # With no count of completions, the first pod to succeed ends the job.
    pods = min(pods, max(0, count(spec, "completions", done + pods * (not done)) - done))
    suspended = is_true(spec, "suspend")
    ended = _holds(status, "Complete", "Failed", "FailureTarget", "SuccessCriteriaMet")
    if ended or (suspended and not base.queueing.local_queue):
        return base
    return base._replace(
        sets=_pod_set(spec, pods),
        existing=count(status, "active"),
        admitted=not suspended,
        gang=pods * bool(base.queueing.local_queue),
    )


def _kueue_workload(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
    admission = mapping(status, "admission")
    sets = [
        s for entry in mappings(spec, "podSets") for s in _pod_set(entry, count(entry, "count", 1))
    ]
    ended = _holds(status, "Finished") or word(spec, "active").lower() == "false"
    return base._replace(
        sets=[] if ended else sets,
        queueing=Queueing(word(spec, "queueName"), word(admission, "clusterQueue")),
        admitted=bool(admission) or _holds(status, "Admitted", "QuotaReserved"),
        gang=sum(pod_set.pods for pod_set in sets),
    )


def _pod_group(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
    waits = word(status, "phase") in ("", "Pending", "Inqueue")
    asked = resources(spec, "minResources")
    # Volcano repeats the amounts under the names that a ResourceQuota has for them.
    least = {name.removeprefix("requests."): x for name, x in asked.items()}
    least = {
        n: x for n, x in least.items() if n != "pods" and not n.startswith(("limits.", "count/"))
    }
    return base._replace(
        queueing=Queueing("", word(spec, "queue") or "default"),
        admitted=not waits,
        gang=max(1, count(spec, "minMember")),
        least=whole_request(least) if waits else (),
    )


_READERS = {
    "Deployment": _replicated,
    "StatefulSet": _replicated,
    "Job": _job,
    "Workload": _kueue_workload,
    "PodGroup": _pod_group,
}
