"""Objects that a real API server takes."""

GPU = "nvidia.com/gpu"


def thing(version, kind, name, namespace=None, **parts):
    metadata = {"name": name, "namespace": namespace, "labels": parts.pop("labels", {})}
    return {"apiVersion": version, "kind": kind, "metadata": metadata, **parts}


def node(name, gpus=0, cpu=32):
    sizes = {"cpu": str(cpu), "memory": "256Gi", "pods": "110"} | ({GPU: gpus} if gpus else {})
    return thing(
        "v1",
        "Node",
        name,
        labels={"nvidia.com/gpu.product": "A100"} if gpus else {},
        spec={"taints": [{"key": GPU, "effect": "NoSchedule"}] * bool(gpus)},
        status={"capacity": sizes, "conditions": [{"type": "Ready", "status": "True"}]},
    )


def workload(kind, namespace, name, pods, needs):
    pod = {"containers": [{"name": "main", "image": "none", "resources": {"limits": needs}}]}
    if GPU in needs or kind == "DaemonSet":
        pod["tolerations"] = [{"key": GPU, "operator": "Exists"}]
    spec = {"template": {"metadata": {"labels": {"app": name}}, "spec": pod}}
    if kind == "Job":
        pod["restartPolicy"] = "Never"
        return thing("batch/v1", kind, name, namespace, spec=spec | {"parallelism": pods})
    spec |= {"selector": {"matchLabels": {"app": name}}} | ({"replicas": pods} if pods else {})
    return thing("apps/v1", kind, name, namespace, spec=spec)


def quota(namespace, hard, name="compute", **spec):
    return thing("v1", "ResourceQuota", name, namespace, spec={"hard": hard, **spec})
