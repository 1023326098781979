"""Objects that ask for pods, which may not exist yet: controllers, and the gangs of queues."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ....base.errors import InputError
from ....base.wording import quoted
from ..objects import count, is_true, mapping, mappings, resources, signed, word, words_of
from .pods import Queueing, Request, read_needs, read_queueing, whole_request

OLDER_KINDS = ("Deployment", "StatefulSet", "Job", "Workload", "PodGroup")  # as an import counts
_KUBEFLOW = ("PyTorchJob", "TFJob", "MPIJob", "XGBoostJob", "PaddleJob", "JAXJob", "MXJob")
# The pods of one of these are one task, even if the object is not in the dump.
TRAINING_KINDS = (*_KUBEFLOW, "JobSet", "RayCluster")
_REPLACES = "kueue.x-k8s.io/workload-slice-replacement-for"
# The priority classes that KAI installs. From 100 up, a job cannot be preempted.
_KAI_PRIORITIES = {"train": 50, "build-preemptible": 75, "build": 100, "inference": 125}
NOT_PREEMPTIBLE = 100
# They hold nothing themselves, or only through objects that are read.
_HARMLESS = re.compile(
    r"Config(Map)?|Secret|Service\w*|Endpoint\w+|Event|Ingress\w*|NetworkPolicy|\w*Role(Binding)?"
    r"|PersistentVolume\w*|\w+Class|PodDisruptionBudget|Lease|ControllerRevision|ReplicaSet|Job"
    r"|DaemonSet|CustomResourceDefinition|\w+WebhookConfiguration|Kustomization|RayJob|TrainJob"
)


class PodTemplate(NamedTuple):
    template: dict[str, Any]  # as a pod
    pods: int
    least: int = 0  # the fewest on which it can start, if that is not all


class Workload(NamedTuple):
    sets: list[PodTemplate]
    queueing: Queueing
    owners: tuple[tuple[str, str], ...]  # kinds and names
    created: str = ""  # or admitted, if Kueue has done that
    existing: int = 0  # the pods that its status reports
    admitted: bool = True
    gang: int = 0  # the pods that start together; 0 for a controller
    least: Request = ()  # what that gang needs, where there is no template
    surges: bool = False  # whether a rolling update needs room for one more pod
    scheduled: bool = False  # whether its pods are those of a later run
    priority: int | None = None
    flavors: tuple[tuple[str, str], ...] = ()  # each resource and its flavor, once admitted
    replaces: str = ""  # the Workload of which it is a larger slice


def read_workload(kind: str, item: dict[str, Any]) -> Workload | None:
    """The pods that an object asks for, or None if it is no workload that is read."""
    volcano_job = word(item, "apiVersion").startswith("batch.volcano.sh")
    if kind not in _READERS or volcano_job:
        return None
    metadata = mapping(item, "metadata")
    spec = mapping(item, "spec")
    owners = tuple(
        (word(o, "kind"), word(o, "name")) for o in mappings(metadata, "ownerReferences")
    )
    if kind == "ReplicaSet" and owners:
        return None
    inner = read_queueing(mapping(spec, "template", "metadata"))
    queueing = Queueing(*(a or b for a, b in zip(read_queueing(metadata), inner, strict=True)))
    replaced = word(mapping(metadata, "annotations"), _REPLACES).rpartition("/")[2]
    base = Workload([], queueing, owners, word(metadata, "creationTimestamp"), replaces=replaced)
    workload = _READERS[kind](base, spec, mapping(item, "status"))
    if word(metadata, "deletionTimestamp"):
        return workload._replace(sets=[], least=())
    return workload


def is_unread(kind: str, item: dict[str, Any]) -> bool:
    """Whether an object of a kind that is not read could hold or limit resources."""
    if kind == "ConfigMap":
        return word(mapping(item, "metadata"), "name").startswith("yunikorn-")
    return not _HARMLESS.fullmatch(kind)


def _pod_set(parent: dict[str, Any], pods: int, least: int = 0) -> list[PodTemplate]:
    template = mapping(parent, "template")
    if not template:
        return []
    try:
        read_needs(template)
    except InputError as error:
        raise error.under("spec", "template") from None
    return [PodTemplate(template, pods, least)]


def _holds(status: dict[str, Any], *types: str) -> bool:
    return any(
        word(c, "type") in types and is_true(c, "status") for c in mappings(status, "conditions")
    )


def _replicated(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
    return base._replace(
        sets=_pod_set(spec, count(spec, "replicas", 1)), existing=count(status, "replicas")
    )


def _deployment(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
    replicas = count(spec, "replicas", 1)
    rolling = mapping(spec, "strategy", "rollingUpdate")

    def hundredths(key: str) -> int:
        text = word(rolling, key) or "25%"
        if not (match := re.fullmatch(r"([0-9]{1,9})(%?)", text)):
            problem = f"{quoted(text)} is neither a count nor a percentage; make the dump again"
            raise InputError(problem, ("spec", "strategy", "rollingUpdate", key))
        return int(match[1]) * (replicas if match[2] else 100)

    # The pods that may be unavailable are rounded down, and those of the surge up.
    rolls = replicas > 0 and word(mapping(spec, "strategy"), "type") != "Recreate"
    surges = rolls and hundredths("maxUnavailable") < 100 and hundredths("maxSurge") > 0
    return _replicated(base, spec, status)._replace(surges=surges)


def _job_pods(spec: dict[str, Any], done: int = 0) -> int:
    pods = count(spec, "parallelism", 1)
    # With no count of completions, the first pod to succeed ends the job.
    completions = count(spec, "completions", done or pods)
    return min(pods, max(0, completions - done))


def _job(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
    pods = _job_pods(spec, count(status, "succeeded"))
    suspended = is_true(spec, "suspend")
    ended = _holds(status, "Complete", "Failed", "FailureTarget", "SuccessCriteriaMet")
    if ended or not pods or (suspended and not base.queueing.local_queue):
        return base
    return base._replace(
        sets=_pod_set(spec, pods),
        existing=count(status, "active"),
        admitted=not suspended,
        gang=pods if base.queueing.local_queue else 0,
    )


def _cron_job(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
    if is_true(spec, "suspend") or status.get("active"):
        return base
    job = mapping(spec, "jobTemplate", "spec")
    named = mapping(spec, "jobTemplate", "metadata")
    queueing = max(base.queueing, read_queueing(named))
    return base._replace(sets=_pod_set(job, _job_pods(job)), scheduled=True, queueing=queueing)


def _training(
    sets_of: Callable[[dict[str, Any]], list[PodTemplate]],
) -> Callable[[Workload, dict[str, Any], dict[str, Any]], Workload]:
    def read(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
        suspended = is_true(spec, "suspend") or is_true(mapping(spec, "runPolicy"), "suspend")
        ended = _holds(status, "Succeeded", "Completed", "Failed")
        sets = [template for template in sets_of(spec) if template.pods]
        idle = ended or (suspended and not base.queueing.local_queue)
        pods = sum(template.pods for template in sets)
        return base._replace(sets=[] if idle else sets, admitted=not suspended, gang=max(1, pods))

    return read


def _replica_specs(spec: dict[str, Any]) -> list[PodTemplate]:
    roles = (
        mapping(spec, k, role)
        for k in spec
        if k.endswith("ReplicaSpecs")
        for role in mapping(spec, k)
    )
    return [template for role in roles for template in _pod_set(role, count(role, "replicas", 1))]


def _replicated_jobs(spec: dict[str, Any]) -> list[PodTemplate]:
    templates = []
    for entry in mappings(spec, "replicatedJobs"):
        job = mapping(entry, "template", "spec")
        templates += _pod_set(job, count(entry, "replicas", 1) * _job_pods(job))
    return templates


def _ray_groups(spec: dict[str, Any]) -> list[PodTemplate]:
    templates = _pod_set(mapping(spec, "headGroupSpec"), 1)
    for group in mappings(spec, "workerGroupSpecs"):
        replicas = max(count(group, "replicas"), count(group, "minReplicas"))
        templates += _pod_set(group, replicas * count(group, "numOfHosts", 1))
    return templates


def _kueue_workload(base: Workload, spec: dict[str, Any], status: dict[str, Any]) -> Workload:
    admission = mapping(status, "admission")
    done = {word(x, "name"): count(x, "count") for x in mappings(status, "reclaimablePods")}
    granted = {word(x, "name"): x for x in mappings(admission, "podSetAssignments")}
    sets = []
    for entry in mappings(spec, "podSets"):
        name = word(entry, "name")
        asked = count(entry, "count", 1)
        # It may have been admitted with fewer pods, and those that are done hold nothing.
        pods = min(asked - done.get(name, 0), count(granted.get(name, {}), "count", asked))
        sets += _pod_set(entry, pods, count(entry, "minCount")) if pods > 0 else []
    ended = _holds(status, "Finished") or word(spec, "active").lower() == "false"
    admitted = bool(admission) or _holds(status, "Admitted", "QuotaReserved")
    assigned = (
        words_of(assignment, "flavors") for assignment in mappings(admission, "podSetAssignments")
    )
    flavors = {
        name: flavor for by_resource in assigned for name, flavor in by_resource.items()
    } or {"": ""}
    reserved = (c for c in mappings(status, "conditions") if word(c, "type") == "QuotaReserved")
    since = max(
        (word(condition, "lastTransitionTime") for condition in reserved if admitted), default=""
    )
    return base._replace(
        sets=[] if ended else sets,
        queueing=Queueing(word(spec, "queueName"), word(admission, "clusterQueue")),
        created=since or base.created,
        admitted=admitted,
        gang=sum(pod_set.pods for pod_set in sets),
        priority=signed(spec, "priority"),
        flavors=tuple(sorted(flavors.items())) if admitted else (),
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
        priority=_priority_of_group(spec),
    )


def _priority_of_group(spec: dict[str, Any]) -> int | None:
    priority = _KAI_PRIORITIES.get(word(spec, "priorityClassName"))
    if word(spec, "preemptibility") == "non-preemptible":
        return max(priority or 0, NOT_PREEMPTIBLE)
    if word(spec, "preemptibility") == "preemptible":
        return min(priority or 0, NOT_PREEMPTIBLE - 1)
    return priority


_READERS = {
    "Deployment": _deployment,
    **dict.fromkeys(("StatefulSet", "ReplicaSet", "ReplicationController"), _replicated),
    "Job": _job,
    "CronJob": _cron_job,
    "Workload": _kueue_workload,
    "PodGroup": _pod_group,
    **dict.fromkeys(_KUBEFLOW, _training(_replica_specs)),
    "JobSet": _training(_replicated_jobs),
    "RayCluster": _training(_ray_groups),
}
WORKLOAD_KINDS = tuple(_READERS)
