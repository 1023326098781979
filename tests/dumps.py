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


def pods(namespace, count, requests, on="n1", name="p", **spec):
    """Pods that wait if they are on no node."""
    made = [
        pod(namespace, f"{name}-{on}-{n}", requests, on, "Running" if on else "Pending")
        for n in range(count)
    ]
    return [item | {"spec": item["spec"] | spec} for item in made]


def template(requests, **spec):
    return {"spec": {"containers": [{"name": "main", "resources": {"requests": requests}}], **spec}}


def named(kind, name, namespace=None, status=None, metadata=None, **spec):
    metadata = {"name": name} | ({"namespace": namespace} if namespace else {}) | (metadata or {})
    return {"kind": kind, "metadata": metadata, "spec": spec} | (
        {"status": status} if status else {}
    )


def owned_by(kind, name):
    return {"ownerReferences": [{"kind": kind, "name": name, "controller": True}]}
