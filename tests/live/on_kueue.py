"""Plans on a live Kueue, in clusters made again from dumps. make test-kueue runs this."""

import gzip
import json
import os
import time
from collections import Counter

import pytest
from live.kubernetes_cluster import Kubernetes
from live.kubernetes_objects import thing
from live.lab import ENVYFREE

KINDS = "nodes,namespaces,pods,jobs,workloads,clusterqueues,localqueues,cohorts,resourceflavors"
CASES = [
    f"cases/weeks/kubernetes/{name}.json"
    for name in ("apply-order", "head-of-queue", "second-eviction")
]
RECORDINGS = 17
DIFFERING, MOST_DIFFERING = [], 2


class Kueue(Kubernetes):
    """Its webhooks are not registered, so jobs are made suspended."""

    DIAGNOSIS = "kubectl get workloads,pods -A; tail *.log"

    def start(self):
        super().start()
        self.run(f"kubectl apply --server-side -f {os.environ['KUEUE_CRDS']}")
        self.run("kubectl wait --for condition=established crds --all")
        self.run("openssl req -x509 -key key -subj /CN=lab -out tls.crt && cp key tls.key")

    def start_manager(self, fair_sharing):
        configuration = {
            "apiVersion": "config.kueue.x-k8s.io/v1beta2",
            "kind": "Configuration",
            "namespace": "default",
            "metrics": {"bindAddress": "0"},
            "health": {"healthProbeBindAddress": "127.0.0.1:8081"},
            "webhook": {"certDir": str(self.folder)},
            "leaderElection": {"leaderElect": False},
            "internalCertManagement": {"enable": False},
            "integrations": {"frameworks": ["batch/job"]},
            "featureGates": {"VisibilityOnDemand": False},
        }
        if fair_sharing:
            strategies = ["LessThanOrEqualToFinalShare", "LessThanInitialShare"]
            configuration["fairSharing"] = {"preemptionStrategies": strategies}
        (self.folder / "kueue.json").write_text(json.dumps(configuration))
        # The manager wants a certificate at a fixed path, so it gets a view of /etc of its own.
        self.run("mkdir -p etc/kueue/metrics/certs && cp tls.* etc/kueue/metrics/certs")
        (self.folder / "manager.sh").write_text(
            f"mount --bind {self.folder}/etc /etc\n"
            f"exec {os.environ['KUEUE_MANAGER']} --config={self.folder}/kueue.json\n"
        )
        self._daemon(f"unshare --mount sh -e {self.folder}/manager.sh")

    def running_at_rest(self):
        """Job -> its pods, for the jobs whose pods all have a node, once that is steady."""
        last, unchanged = None, 0
        while unchanged < 4:
            time.sleep(1)
            jobs = {}
            for pod in self.pods():
                metadata = pod["metadata"]
                if metadata.get("deletionTimestamp"):
                    self.run(
                        "kubectl delete pod -n {namespace} {name} --force".format(**metadata), False
                    )
                job = metadata["namespace"], metadata["labels"]["job-name"]
                jobs.setdefault(job, set()).add(pod["spec"].get("nodeName") and metadata["uid"])
            unchanged = (unchanged + 1) * (jobs == last)
            last = jobs
        return {job: pods for job, pods in last.items() if None not in pods}


def made_again(item):
    metadata = item["metadata"]
    parts = {"spec": item.get("spec", {}), "labels": metadata.get("labels", {})}
    if item["kind"] == "Node":
        parts["status"] = item["status"]
    if item["kind"] == "Job":
        template = {"spec": item["spec"]["template"]["spec"]}
        sizes = {key: item["spec"][key] for key in ("parallelism", "completions")}
        parts["spec"] = sizes | {"suspend": True, "template": template}
    return thing(
        item["apiVersion"], item["kind"], metadata["name"], metadata.get("namespace"), **parts
    )


def set_up(cluster, items):
    kinds = (
        "Namespace",
        "Node",
        "ResourceFlavor",
        "Cohort",
        "ClusterQueue",
        "LocalQueue",
    )
    cluster.apply(*(made_again(item) for kind in kinds for item in items if item["kind"] == kind))
    # The dumps lack the priority classes, but each Workload has the value of its own.
    for workload in (item for item in items if item["kind"] == "Workload"):
        if reference := workload["spec"].get("priorityClassRef"):
            value = workload["spec"]["priority"]
            cluster.apply(
                thing(workload["apiVersion"], reference["kind"], reference["name"], value=value)
            )
    cluster.wait_for(lambda: "True" in cluster.run("kubectl get localqueues -A -o yaml").stdout)
    jobs = [item for item in items if item["kind"] == "Job"]
    jobs.sort(key=lambda job: job["metadata"]["creationTimestamp"])
    for job in sorted(jobs, key=lambda job: job["spec"]["suspend"]):
        cluster.apply(made_again(job))
        time.sleep(1)  # Kueue orders jobs by their second, and breaks a tie as it likes
    return cluster.running_at_rest()


@pytest.mark.parametrize("number", range(len(CASES) + RECORDINGS))
def test_the_jobs_that_start_and_are_evicted_are_those_of_the_plan(shared, tmp_path, number):
    if number < len(CASES):
        recording = {"dump": json.loads(shared(CASES[number]).read_text()), "fair_sharing": False}
    else:
        files = sorted(shared("history/kueue-applies").glob("*.gz"))
        file = files[(number - len(CASES)) * len(files) // RECORDINGS]
        recording = json.loads(gzip.decompress(file.read_bytes()))
    with Kueue(tmp_path) as cluster:
        cluster.start_manager(recording["fair_sharing"])
        before = set_up(cluster, recording["dump"]["items"])
        cluster.run(f"kubectl get {KINDS} -A -o json > dump.json")
        scheduler = "--scheduler fair-share" * recording["fair_sharing"]
        cluster.run(f"{ENVYFREE} plan dump.json --lend {scheduler} -o plan.json")
        cluster.run(f"{ENVYFREE} export plan.json --format kueue -o quotas.yaml")
        plan = json.loads((tmp_path / "plan.json").read_text())
        hold, release = (plan.get("hold") or {"before": [], "after": []}).values()
        for command in (*hold, "kubectl apply --validate=strict -f quotas.yaml", *release):
            cluster.run(command)
        after = cluster.running_at_rest()
    seen = {
        "starts": Counter(team for team, _ in after.keys() - before.keys()),
        "evicted": Counter(job[0] for job, pods in before.items() if after.get(job) != pods),
    }
    promised = {key: +Counter({t: x[key] for t, x in plan["effects"].items()}) for key in seen}
    print(f"{len(before)} ran, held: {bool(hold)}, as planned: {seen == promised}")
    assert not seen["evicted"] - promised["evicted"]
    # Where Kueue acts between two writes, another team may get free quota first.
    DIFFERING.extend([number] * (seen != promised))
    assert number >= len(CASES) or seen == promised
    assert len(DIFFERING) <= MOST_DIFFERING, DIFFERING
