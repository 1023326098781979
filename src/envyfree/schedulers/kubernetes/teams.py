"""Which namespaces are the teams', and which the platform's."""

from ...cluster.policy import PlanPolicy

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
    "velero", "longhorn-system", "rook-ceph", "openebs", "external-dns", "external-secrets",
    "argocd", "flux-system", "keda", "kyverno", "linkerd", "linkerd-*", "cilium", "traefik",
    "knative-serving", "knative-eventing", "crossplane-system", "lws-system", "kubeflow-system",
    "kuberay-system", "cluster-autoscaler", "metrics-server", "nvidia-dra-driver-gpu",
)  # fmt: skip
# Their pods hold the whole GPUs that the teams' fractions already stand for.
GPU_RESERVATIONS = ("kai-resource-reservation", "runai-reservation")


def is_tenant(namespace: str, policy: PlanPolicy) -> bool:
    """Whether the namespace is one to plan for."""
    return policy.includes(namespace, PLATFORM_NAMESPACES)
