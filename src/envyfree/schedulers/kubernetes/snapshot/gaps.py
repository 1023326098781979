"""What a dump lacks or a plan leaves out, and what to do about it."""

from collections.abc import Collection, Iterator, Mapping

from ....base.options import option
from ....base.wording import counted, doing, listing
from ....cluster.policy import PlanPolicy
from ....cluster.snapshot import Snapshot
from ..dump.reading import KUBECTL_GET, Dump
from ..teams import GPU_RESERVATIONS, is_tenant
from .sorting import Sorting
from .tasks import Census, Task

_AUTOSCALER_LABELS = ("karpenter.sh/", "cluster-autoscaler.kubernetes.io/")
_AUTOSCALER_PODS = ("cluster-autoscaler", "karpenter")
_AUTOSCALER_KINDS = ("NodePool", "Provisioner", "MachineAutoscaler", "ProvisioningRequest")


def left_out(sorting: Sorting, snapshot: Snapshot) -> Iterator[str]:
    """Notices of the tasks that are not divided among the teams."""
    if sorting.refused:
        yield (
            f"left out {counted(sorting.refused.total(), 'waiting task')} of "
            f"{listing(sorted(sorting.refused), 20)}: no pool admits them on a node that is large "
            "enough; fix or delete them, since a ResourceQuota charges pending pods"
        )
    if both := sorted(sorting.tally.outside.keys() & snapshot.teams.keys()):
        yield (
            f"what {doing(both, 'hold')} outside the planned nodes is not divided; "
            "it is added to each quota that covers the whole cluster"
        )
    if only := sorted(sorting.tally.outside.keys() - snapshot.teams.keys()):
        yield f"{doing(only, 'have')} tasks only outside the planned nodes, and so no quota"
    if daemons := sorted(sorting.daemons.keys() & snapshot.teams.keys()):
        yield (
            f"the DaemonSet pods of {listing(daemons)} are added to the ResourceQuota there, "
            "on top of the fair share; move them to a platform namespace to avoid that"
        )


def unplanned(owners: Mapping[Task, str], policy: PlanPolicy) -> Iterator[str]:
    """Notices of the namespaces that get no quota."""
    unowned = {task.namespace for task, team in owners.items() if not team and not task.per_node}
    unowned -= set(GPU_RESERVATIONS)
    if platform := sorted(ns for ns in unowned if not is_tenant(ns, policy)):
        yield (
            f"{doing(platform, 'get')} no quota, and the requests of the pods there are subtracted "
            "from "
            f"capacity; choose the teams with {option('namespaces')}"
        )
    if unqueued := sorted(unowned - set(platform)):
        yield (
            f"tasks in {listing(unqueued)} name no queue, so their requests are subtracted from "
            "capacity; give them one"
        )


def unseen(dump: Dump, census: Census, claiming: Collection[str]) -> Iterator[str]:
    """Notices of the work that the dump cannot show."""
    if dump.pods and not dump.workloads:
        yield (
            "the dump has no Deployments, StatefulSets or Jobs, so tasks that a quota or a queue "
            f"holds back are not seen; run {KUBECTL_GET}"
        )
    if dump.workloads and "ClusterQueue" in dump.quotas and "Workload" not in dump.workloads:
        yield (
            "the dump has no Workloads, so gangs that wait may not be seen; "
            "if the cluster has any, add workloads to it"
        )
    if census.missing_groups:
        yield (
            f"pods in {listing(sorted(census.missing_groups))} name PodGroups that the dump lacks, "
            "so a gang may get only a part of its pods; add podgroups to it"
        )
    elif (
        dump.workloads
        and dump.quotas.keys() & {"Queue", "KAI"}
        and "PodGroup" not in dump.workloads
    ):
        yield (
            "the dump has no PodGroups, so gangs that wait may not be seen; "
            "if the cluster has any, add podgroups to it"
        )
    if claiming:
        yield (
            f"devices that {doing(sorted(claiming), 'get')} through resourceClaims or gpu-memory "
            "have no amount, and are not divided; cap them where they are served"
        )
    if dump.unread:
        kinds = [f"{number} {kind}" for kind, number in sorted(dump.unread.items())]
        yield (
            f"these objects are of kinds that are not read: {listing(kinds, 20)}. Their pods "
            "count, but not those still to come; check each kind's spelling, or leave it out"
        )
    if dump.repeats:
        yield f"counted the last copy only of {counted(dump.repeats, 'repeated object')}"


def doubts(dump: Dump, sorting: Sorting, usable: Collection[str]) -> Iterator[str]:
    """Signs that the dump is not the whole cluster at one moment."""
    used = {name: sorting.used_on(name) for name in sorted(usable)}
    overfull = [
        name
        for name, requests in used.items()
        if any(x > dump.nodes[name].allocatable.get(good, x) > 0 for good, x in requests.items())
    ]
    if overfull:
        yield (
            f"the pods on {listing(overfull, 4)} request more than that node has, so the inputs "
            "seem to be of different times, and the plan's cuts may be false; give one dump"
        )
    spaces = {namespace for namespace, _ in dump.pods}
    empty = [
        n
        for n, requests in used.items()
        if not requests and any("/" in g for g in dump.nodes[n].allocatable)
    ]
    if empty and spaces and "kube-system" not in spaces:
        yield (
            "the dump looks partial: it has no pods of kube-system, "
            f"and none on {listing(empty, 4)}. "
            "What unseen namespaces hold is handed out; dump with -A"
        )
    if (
        any(
            key.startswith(_AUTOSCALER_LABELS) for name in usable for key in dump.nodes[name].labels
        )
        or any(name.startswith(_AUTOSCALER_PODS) for _, name in dump.pods)
        or dump.other_kinds.keys() & _AUTOSCALER_KINDS
    ):
        yield (
            "the cluster seems to be autoscaling, and quotas are sized for today's nodes; "
            "give what "
            f"a pool may grow to with {option('supply', 'POOL:cpu=200,POOL:nvidia.com/gpu=16')}"
        )
