"""Alibaba's traces as Kubernetes dumps."""

from pathlib import Path
from typing import Any

from traces import DLRM_NODE, dlrm_alive, dlrm_nodes, rows

Object = dict[str, Any]

GPU, MODEL = "nvidia.com/gpu", "nvidia.com/gpu.product"


def dlrm_dump(traces: Path, day: int, machines: int) -> list[Object]:
    """An application is a namespace. The oldest instances run, as far as the whole supply goes."""
    left = {good: each * machines for good, each in DLRM_NODE.items()}
    objects = [_node(f"node-{number}", _amounts(**DLRM_NODE), {}) for number in range(machines)]
    for number, (application, needs) in enumerate(dlrm_alive(traces, day)):
        runs = all(needs[good] <= left[good] for good in left)
        left = {good: left[good] - needs[good] * runs for good in left}
        host = {"nodeName": f"node-{number % machines}"} if runs else {}
        objects.append(_pod(application, f"pod-{number}", _amounts(**needs), host))
    return objects


def dlrm_days(traces: Path, day: int, size: float) -> tuple[list[Object], list[Object]]:
    """Two days in a row, on a cluster of `size` times the first day's demand."""
    machines = dlrm_nodes(traces, day, size)
    return dlrm_dump(traces, day, machines), dlrm_dump(traces, day + 1, machines)


def openb_dump(traces: Path, namespaces: int) -> list[Object]:
    """All pods wait. A pod that shares a GPU asks for a whole one."""
    objects = []
    for row in rows(traces / "openb_node_list_all_node.csv"):
        amounts = _amounts(f"{row['cpu_milli']}m", int(row["memory_mib"]), int(row["gpu"]))
        objects.append(_node(row["sn"], amounts, {MODEL: row["model"]} if row["model"] else {}))
    for number, row in enumerate(rows(traces / "openb_pod_list_gpuspec33.csv")):
        amounts = _amounts(f"{row['cpu_milli']}m", int(row["memory_mib"]), int(row["num_gpu"]))
        match = {"key": MODEL, "operator": "In", "values": sorted(set(row["gpu_spec"].split("|")))}
        required = {"nodeSelectorTerms": [{"matchExpressions": [match]}]}
        affinity = {"nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": required}}
        spec = {"affinity": affinity} if row["gpu_spec"] else {}
        objects.append(_pod(f"team-{number % namespaces}", row["name"], amounts, spec))
    return objects


def _amounts(cpu: int | str, memory_mib: int, gpu: int) -> dict[str, str]:
    return {"cpu": str(cpu), "memory": f"{memory_mib}Mi"} | ({GPU: str(gpu)} if gpu else {})


def _node(name: str, amounts: dict[str, str], labels: dict[str, str]) -> Object:
    status = {"allocatable": amounts | {"pods": "1000"}}
    return {"kind": "Node", "metadata": {"name": name, "labels": labels}, "status": status}


def _pod(namespace: str, name: str, amounts: dict[str, str], spec: Object) -> Object:
    containers = [{"name": "main", "resources": {"requests": amounts}}]
    metadata = {"namespace": namespace, "name": name}
    return {"kind": "Pod", "metadata": metadata, "spec": spec | {"containers": containers}}
