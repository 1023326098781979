"""From a live control plane to a plan and back. make test-kubernetes runs this."""

import json
import pathlib
import re
import sys
import time
from collections import Counter

import pytest
from live.kubernetes_cluster import Kubernetes

PAGE = pathlib.Path(__file__).parents[2] / "docs/kubernetes.md"
COLLECT = re.search(r"```sh\n(kubectl get.*?)\n```", PAGE.read_text(), re.S)[1]
ENVYFREE = f"{sys.executable} -m envyfree"
GPU = "nvidia.com/gpu"
TEAMS = ("vision", "speech", "search", "web")


def thing(version, kind, name, namespace=None, **parts):
    metadata = {"name": name, "namespace": namespace, "labels": parts.pop("labels", {})}
    return {"apiVersion": version, "kind": kind, "metadata": metadata, **parts}


def node(name, gpus=0):
    sizes = {"cpu": "32", "memory": "256Gi", "pods": "110"} | ({GPU: gpus} if gpus else {})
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


def quota(namespace, hard):
    return thing("v1", "ResourceQuota", "compute", namespace, spec={"hard": hard})


DEFAULTS = {"limits": [{"type": "Container", "default": {"cpu": "500m", "memory": "1Gi"}}]}
# vision comes first and takes every GPU. A quota holds back speech, and one holds back web.
FIRST = [
    *(thing("v1", "Namespace", team) for team in TEAMS),
    *(node("cpu-1"), node("gpu-1", 4), node("gpu-2", 4)),
    quota("speech", {f"requests.{GPU}": 0}),
    quota("web", {"cpu": "1", "services": "5"}),
    thing("v1", "LimitRange", "defaults", "web", spec=DEFAULTS),
    workload("DaemonSet", "kube-system", "logs", 0, {"cpu": "250m", "memory": "256Mi"}),
    workload("Deployment", "vision", "train", 5, {"cpu": "8", "memory": "64Gi", GPU: 2}),
]
LATER = [
    workload("Deployment", "speech", "decode", 4, {"cpu": "4", "memory": "32Gi", GPU: 1}),
    workload("Job", "search", "index", 3, {"cpu": "1500m", "memory": "6G"}),
    workload("Deployment", "web", "front", 6, {}),
]


@pytest.fixture
def cluster(tmp_path):
    with Kubernetes(tmp_path) as started:
        yield started


def placed(cluster):
    pods = (pod for pod in cluster.pods() if pod["spec"].get("nodeName"))
    return Counter(ns for pod in pods if (ns := pod["metadata"]["namespace"]) in TEAMS)


def settle_at(cluster, pods):
    cluster.wait_for(lambda: placed(cluster) == pods, 120)
    time.sleep(5)
    assert placed(cluster) == pods


def test_each_team_runs_what_the_plan_promised(cluster):
    cluster.apply(*FIRST)
    settle_at(cluster, Counter(vision=4))
    cluster.apply(*LATER)
    settle_at(cluster, Counter(vision=4, search=3, web=2))

    cluster.run(COLLECT)
    cluster.run(COLLECT.replace("json", "yaml"))
    plans = [cluster.run(f"{ENVYFREE} plan dump.{form}").stdout for form in ("json", "yaml")]
    assert plans[0] == plans[1]
    cluster.run(f"{ENVYFREE} plan dump.json -o plan.json")
    cluster.run(f"{ENVYFREE} export plan.json --format resourcequota -o quotas.yaml")
    promised = Counter()
    for pool in json.loads((cluster.folder / "plan.json").read_text())["pools"].values():
        promised.update({team: own["tasks"] for team, own in pool["teams"].items()})
    assert promised == Counter(vision=2, speech=4, search=3, web=6)

    assert not cluster.run("kubectl apply --validate=strict -f quotas.yaml").stderr
    cluster.run("kubectl diff -f quotas.yaml")
    kept = "kubectl get -n web resourcequota compute -o jsonpath={.spec.hard.services}"
    assert cluster.run(kept).stdout == "5"
    cluster.run(f"{COLLECT} && {ENVYFREE} plan dump.json --check")

    # A lower quota evicts nothing, so all teams start their work afresh.
    for team in TEAMS:
        cluster.run(f"kubectl delete -n {team} deployments,jobs --all")
    cluster.wait_for(
        lambda: cluster.run("kubectl delete pods -A --all --force") and not placed(cluster)
    )
    cluster.apply(FIRST[-1], *LATER)
    settle_at(cluster, promised)
    cluster.run(f"{COLLECT} && {ENVYFREE} plan dump.json --check")
