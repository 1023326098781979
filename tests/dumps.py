"""Kubernetes objects for tests."""

import json


def node(name, cpu="8", memory="32Gi", gpus=None, labels=None, ready="True", **spec):
    allocatable = {"cpu": cpu, "memory": memory, "pods": "110", "hugepages-2Mi": "0"}
    return {
        "kind": "Node",
        "metadata": {"name": name, "labels": labels or {}},
        "spec": spec,
        "status": {
            "allocatable": allocatable | ({"nvidia.com/gpu": gpus} if gpus else {}),
            "conditions": [{"type": "Ready", "status": ready}],
        },
    }


def container(cpu=None, name="main", **fields):
    return {"name": name, "resources": {"requests": {"cpu": cpu} if cpu else {}}, **fields}


def pod(namespace, name, requests, on="n1", phase="Running", **metadata):
    return {
        "kind": "Pod",
        "metadata": {"namespace": namespace, "name": name, **metadata},
        "spec": {"nodeName": on, "containers": [{"resources": {"requests": requests}}]},
        "status": {"phase": phase},
    }


def as_list(*items):
    return json.dumps({"apiVersion": "v1", "items": items, "kind": "List"}, indent=4)
