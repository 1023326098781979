"""Whose task a task is."""

from collections.abc import Callable
from functools import cache

from ...planning.settings import Settings
from .dump import Dump
from .objects import mapping, word
from .pods import Queueing

# The platform's own: Kubernetes and its distributions, schedulers, GPU operators, cloud add-ons.
PLATFORM_NAMESPACES = (
    "kube-*", "openshift", "openshift-*", "cattle-*", "kueue-system", "volcano-system",
    "volcano-monitoring", "kai-scheduler", "kai-resource-reservation", "runai", "runai-backend",
    "runai-reservation", "yunikorn", "jobset-system", "gpu-operator", "gpu-operator-resources",
    "nvidia-gpu-operator", "nvidia-device-plugin", "nvidia-network-operator", "network-operator",
    "node-feature-discovery", "hami-system", "gke-*", "gmp-system", "gmp-public", "aks-*",
    "azure-arc", "app-routing-system", "amazon-cloudwatch", "amazon-guardduty", "aws-observability",
    "karpenter", "calico-system", "calico-apiserver", "tigera-operator", "cert-manager",
    "gatekeeper-system", "ingress-nginx", "istio-system", "metallb-system", "local-path-storage",
)  # fmt: skip
# Their pods hold the whole GPUs that the teams' fractions already stand for.
GPU_RESERVATIONS = ("kai-resource-reservation", "runai-reservation")


def is_tenant(namespace: str, settings: Settings) -> bool:
    return settings.includes(namespace, PLATFORM_NAMESPACES)


def team_finder(dump: Dump, settings: Settings) -> Callable[[str, Queueing], str | None]:
    """Gives the team of a task in this namespace, with these queues; None if it has none."""
    local_queues = dump.quotas.get("LocalQueue", {})

    @cache
    def team_of(namespace: str, queueing: Queueing) -> str | None:
        if not is_tenant(namespace, settings):
            return None
        if settings.teams == "namespace":
            return namespace
        local = local_queues.get((namespace, queueing.local_queue or "default"), {})
        through_kueue = word(mapping(local, "spec"), "clusterQueue")
        named = queueing.local_queue and through_kueue
        return named or queueing.queue or through_kueue or queueing.local_queue or None

    return team_of
