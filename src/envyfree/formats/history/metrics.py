"""What the schedulers' own metrics mean, and which of them count when several overlap."""

import re
from collections.abc import Sequence
from typing import NamedTuple

NAME = "__name__"
QUEUED = "Queued"  # the phase of work that waits in a scheduler's queue, and has no pods yet

Labelled = dict[str, str]


class Metric(NamedTuple):
    """`pattern` matches its name. `resource` is "" where a label gives that.

    unit: the amount that a value of 1 stands for.
    rank: of the metrics with one phase, only those of the highest rank count.
    """

    pattern: str
    resource: str = ""
    unit: float = 1
    phase: str = ""
    rank: int = 0


_METRICS = (
    Metric("kueue_cluster_queue_resource_reservation", rank=3),
    Metric("kueue_cluster_queue_resource_usage", rank=2),
    Metric("kueue_local_queue_resource_reservation", rank=1),
    Metric("kueue_local_queue_resource_usage"),
    Metric("kueue_cluster_queue_resource_pending", phase=QUEUED),
    # Volcano's request is what is allocated, and the pods that wait.
    Metric("volcano_queue_request_milli_cpu", "cpu", 1e-3, rank=1),
    Metric("volcano_queue_request_memory_bytes", "memory", rank=1),
    Metric("volcano_queue_request_scalar_resources", unit=1e-3, rank=1),
    Metric("volcano_queue_allocated_milli_cpu", "cpu", 1e-3),
    Metric("volcano_queue_allocated_memory_bytes", "memory"),
    Metric("volcano_queue_allocated_scalar_resources", unit=1e-3),
    # A site chooses the prefix of KAI's.
    Metric(r"\w+_queue_allocated_gpus", "gpu"),
    Metric(r"\w+_queue_allocated_cpu_cores", "cpu"),
    Metric(r"\w+_queue_allocated_memory_bytes", "memory"),
    Metric("kube_pod_container_resource_requests"),
    Metric("kube_pod_container_resource_requests_cpu_cores", "cpu"),
    Metric("kube_pod_container_resource_requests_memory_bytes", "memory"),
    Metric("kube_pod_container_resource_requests_nvidia_gpu_devices", "gpu"),
)


def metric_of(labels: Labelled) -> Metric | None:
    """The known metric that a series belongs to."""
    name = labels.get(NAME, "")
    return next((metric for metric in _METRICS if re.fullmatch(metric.pattern, name)), None)


def counted_series(series: Sequence[Labelled]) -> list[bool]:
    """For each series, whether it counts. One that repeats what another says does not."""
    metrics = list(map(metric_of, series))
    best_rank: dict[str, int] = {}
    for metric in filter(None, metrics):
        best_rank[metric.phase] = max(metric.rank, best_rank.get(metric.phase, 0))
    return [
        labels.get("replica_role") != "follower"
        and (metric is None or metric.rank == best_rank[metric.phase])
        for labels, metric in zip(series, metrics, strict=True)
    ]


def in_plain_terms(labels: Labelled) -> tuple[Labelled, float]:
    """The labels with a known metric's name spelt out as resource and phase, and its unit."""
    metric = metric_of(labels)
    if metric is None:
        return labels, 1
    plain = {key: text for key, text in labels.items() if key != NAME}
    plain |= {"resource": metric.resource} if metric.resource else {}
    plain |= {"phase": metric.phase} if metric.phase else {}
    # Volcano counts pods whole, and every other scalar in thousandths.
    return plain, 1 if plain.get("resource") == "pods" else metric.unit
