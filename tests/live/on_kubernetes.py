"""From a live control plane to a plan and back. make test-kubernetes runs this."""

import json
import random
import time
from collections import Counter

import pytest
from live.kubernetes_cluster import Kubernetes
from live.kubernetes_objects import GPU, node, quota, thing, workload
from live.lab import ENVYFREE, from_manual, history

COLLECT = from_manual("kubernetes.md", "kubectl get")
TEAMS = ("vision", "speech", "search", "web")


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


def planned(cluster, flags=""):
    """Plan the cluster as it is, and apply that."""
    cluster.run(f"{COLLECT} && {ENVYFREE} plan dump.json {flags} -o plan.json")
    cluster.run(f"{ENVYFREE} export plan.json --format resourcequota | kubectl apply -f -")
    cluster.notice_quotas()
    return json.loads((cluster.folder / "plan.json").read_text())


def at_rest(cluster):
    """The pods of each team that have a node, once that has stopped changing."""
    last = None
    while last != (now := placed(cluster)):
        last = now
        time.sleep(2)
    return now


def random_cluster(rng):
    """Nodes, with pods strewn over them; then quotas that hold everything back; then the rest."""
    nodes = {f"n{n}": [rng.randint(4, 12), rng.choice([2, 4])] for n in range(rng.randint(2, 4))}
    first = [node(name, gpus, cpu) for name, (cpu, gpus) in nodes.items()]
    quotas, later = [], []
    for team in TEAMS[: rng.randint(2, 4)]:
        for name, free in nodes.items():
            if free[0] > 2 and free[1] and rng.random() < 0.4:
                free[:] = free[0] - 2, free[1] - 1
                spec = workload("Job", team, name, 1, {"cpu": 2, "memory": "1Gi", GPU: 1})["spec"]
                pod = spec["template"]["spec"] | {"nodeName": name}
                first.append(thing("v1", "Pod", name, team, spec=pod))
        needs = {"cpu": rng.randint(1, 4), "memory": "2Gi", GPU: rng.randint(1, 2)}
        later.append(workload("Deployment", team, "more", rng.randint(1, 5), needs))
        other = rng.choice(
            [
                quota(team, {"limits.cpu": rng.randint(2, 12)}, "other"),
                quota(team, {"count/pods": rng.randint(1, 5)}, "other"),
                quota(team, {"cpu": rng.randint(2, 12)}, "other", scopes=["NotTerminating"]),
                quota(team, {"cpu": 0}, "other", scopes=["Terminating"]),
            ]
        )
        quotas += [quota(team, {"requests.cpu": 0}), other]
    return first, quotas, later


def test_the_pods_that_start_are_those_that_the_rehearsal_promised(cluster, capsys):
    cluster.apply(*FIRST[: len(TEAMS)])
    promises, differing, clusters = 0, [], 30
    for seed in range(clusters):
        first, quotas, later = random_cluster(random.Random(seed))
        cluster.apply(*first, *quotas)
        cluster.notice_quotas()
        cluster.apply(*later)
        before, effects = placed(cluster), planned(cluster)["effects"]
        promised = +Counter({team: own["starts"] for team, own in effects.items()})
        promises += promised.total()
        if (started := at_rest(cluster) - before) != promised:
            # Quotas leave no choice. Which pod gets the last room on a node is the scheduler's.
            homeless = [pod for pod in cluster.pods() if not pod["spec"].get("nodeName")]
            blocked = [entry["by"] for own in effects.values() for entry in own["blocked"]]
            assert homeless or "no node has room" in blocked, (seed, started, effects)
            differing.append((seed, promised.total(), started.total()))
        cluster.clear()
    with capsys.disabled():
        print(f"\n{promises} starts promised. Seed, promised and started, where nodes differ:")
        print(differing)
    assert promises > clusters
    assert len(differing) <= clusters // 4


def test_rollouts_nightly_jobs_and_autoscalers_have_room_on_a_full_cluster(cluster):
    two, one = ({"cpu": cores, "memory": "1Gi"} for cores in (2, 1))
    run = {"spec": workload("Job", "search", "nightly", 1, two)["spec"]}
    nightly = {"schedule": "0 0 29 2 *", "jobTemplate": run}
    shop = {"apiVersion": "apps/v1", "kind": "Deployment", "name": "shop"}
    scaler = {"scaleTargetRef": shop, "minReplicas": 1, "maxReplicas": 5}
    cluster.apply(
        *FIRST[: len(TEAMS)],
        node("cpu-1"),
        workload("Deployment", "web", "front", 3, two),
        workload("Deployment", "speech", "shop", 1, one),
        thing("batch/v1", "CronJob", "nightly", "search", spec=nightly),
        thing("autoscaling/v2", "HorizontalPodAutoscaler", "shop", "speech", spec=scaler),
    )
    settle_at(cluster, Counter(web=3, speech=1))
    cluster.apply(workload("Deployment", "vision", "greedy", 40, one))
    settle_at(cluster, Counter(web=3, speech=1, vision=25))
    cluster.play_kubelet()
    planned(cluster)
    cluster.run("kubectl delete -n vision pods --all --force")
    assert 10 < at_rest(cluster)["vision"] < 25

    old = {pod["metadata"]["name"] for pod in cluster.pods() if "front" in pod["metadata"]["name"]}
    cluster.run("kubectl rollout restart -n web deployment/front")
    cluster.run("kubectl create job -n search --from=cronjob/nightly tonight")
    # There are no metrics, so the autoscaler is told to go to its maximum.
    cluster.run("""kubectl patch -n speech hpa shop -p '{"spec": {"minReplicas": 5}}'""")

    def done():
        cluster.play_kubelet()
        now = placed(cluster)
        replaced = not old & {pod["metadata"]["name"] for pod in cluster.pods()}
        return replaced and (now["web"], now["search"], now["speech"]) == (3, 1, 5)

    cluster.wait_for(done, 120)
    cluster.run("kubectl rollout status -n web deployment/front --timeout=20s")


def test_a_team_runs_above_its_share_under_limits_that_overlap(cluster):
    cluster.apply(*FIRST[: len(TEAMS)], node("cpu-1"))
    (cluster.folder / "jobs.csv").write_text(history(["vision", "speech"], "cpu", 4, 8))
    teams = planned(cluster, "jobs.csv")["pools"]["default"]["teams"]
    share, limit = (teams["vision"][figure]["cpu"] for figure in ("quota", "limit"))
    assert sum(own["limit"]["cpu"] for own in teams.values()) > 32
    cluster.apply(workload("Deployment", "vision", "burst", 40, {"cpu": 1}))
    settle_at(cluster, Counter(vision=limit))
    assert share < limit < 32
