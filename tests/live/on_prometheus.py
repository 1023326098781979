"""From a live Prometheus to a plan, by what envyfree query prints. See make test-prometheus."""

import json
import random
import time

import pytest
from dumps import as_list, named, node, pod
from live.lab import ENVYFREE, Lab

GPU, MODEL = "nvidia.com/gpu", "nvidia.com/gpu.product"
TEAMS = {"vision": "a100", "speech": "a100", "search": "l4"}
HOUR, DAYS = 3600, 5


class Prometheus(Lab):
    def start(self):
        self.run(
            "promtool tsdb create-blocks-from openmetrics --max-block-duration=999h metrics data"
        )
        (self.folder / "config.yml").write_text("{}")
        self._daemon(
            f"prometheus --config.file={self.folder}/config.yml "
            "--web.listen-address=127.0.0.1:9090 "
            f"--storage.tsdb.path={self.folder}/data --storage.tsdb.retention.time=90d"
        )
        self._wait_until_it_works("promtool query instant http://127.0.0.1:9090 1")


def random_jobs(end):
    """Team, first and last second of jobs of one GPU. Each team has one throughout."""
    rng = random.Random(0)
    jobs = [(team, end - DAYS * 24 * HOUR, end) for team in TEAMS]
    for _ in range(90):
        start = end - rng.randint(12, DAYS * 24) * HOUR
        jobs.append((rng.choice(list(TEAMS)), start, start + rng.randint(2, 10) * HOUR))
    return jobs


def of_pods(jobs):
    """Metric, labels, value, and first and last second. Half of the nodes are gone by now."""
    for number, (team, start, end) in enumerate(jobs):
        on = TEAMS[team] + "-old" * (number % 2)
        labels = {"namespace": team, "pod": f"p{number}"}
        for phase, first, last in (("Running", start, end), ("Succeeded", end + 600, end + HOUR)):
            yield "kube_pod_status_phase", labels | {"phase": phase}, 1, first, last
        for container in ("main", "side"):
            needs = {"container": container, "node": on, "resource": "nvidia_com_gpu"}
            yield (
                "kube_pod_container_resource_requests",
                labels | needs,
                int(container == "main"),
                start,
                end + HOUR,
            )
    for model in set(TEAMS.values()):
        labels = {"node": f"{model}-old", "label_nvidia_com_gpu_product": model}
        yield "kube_node_labels", labels, 1, *jobs[0][1:]


def of_queues(jobs, scheduler):
    for team, model in TEAMS.items():
        for last in range(jobs[0][1] + HOUR, jobs[0][2] + 1, HOUR):
            gpus = sum(name == team and start < last <= end for name, start, end in jobs)
            when = last - HOUR, last
            if scheduler == "kueue":
                labels = {
                    "cluster_queue": f"cq-{team}",
                    "resource": GPU,
                    "namespace": "kueue-system",
                }
                metric = "kueue_cluster_queue_resource"
                yield f"{metric}_reservation", labels | {"flavor": model}, min(gpus, 2), *when
                yield f"{metric}_nominal_quota", labels | {"flavor": model}, 2, *when
                yield f"{metric}_pending", labels, max(gpus - 2, 0), *when
                yield f"{metric}_pending", labels | {"replica_role": "follower"}, 99, *when
            elif scheduler == "volcano":
                labels = {"queue_name": team, "resource": GPU}
                yield "volcano_queue_request_scalar_resources", labels, gpus * 1000, *when
            else:
                yield "kai_queue_allocated_gpus", {"queue_name": team}, gpus, *when


def exposition(stretches, renamed):
    """Two exporters show everything. A query sees only the samples of the last five minutes."""
    samples = []
    for metric, labels, value, start, end in stretches:
        shown = {renamed.get(key, key): text for key, text in labels.items()}
        shown |= {key: "exporter" for key, other in renamed.items() if other.startswith("exported")}
        for instance in "12":
            title = ",".join(f'{key}="{x}"' for key, x in (shown | {"instance": instance}).items())
            samples += [
                (f"{metric}{{{title}}}", at, value) for at in range(start + 600, end + 1, 600)
            ]
    return "".join(f"{title} {value} {at}\n" for title, at, value in sorted(samples)) + "# EOF\n"


def cluster(scheduler):
    items = [node(model, "64", gpus="8", labels={MODEL: model}) for model in ("a100", "l4")]
    items += [
        named("ResourceFlavor", m, nodeLabels={MODEL: m})
        for m in ("a100", "l4")
        if scheduler == "kueue"
    ]
    for team, model in TEAMS.items():
        if scheduler == "kueue":
            flavors = [{"name": model, "resources": [{"name": GPU, "nominalQuota": 2}]}]
            groups = [{"coveredResources": [GPU], "flavors": flavors}]
            items.append(named("ClusterQueue", f"cq-{team}", resourceGroups=groups))
            items.append(named("LocalQueue", "main", team, clusterQueue=f"cq-{team}"))
        elif scheduler != "pods":
            version = {"volcano": "scheduling.volcano.sh/v1beta1", "kai": "scheduling.run.ai/v2"}
            spec = {"resources": {"gpu": {"quota": 2, "limit": -1}}} if scheduler == "kai" else {}
            items.append(named("Queue", team, **spec) | {"apiVersion": version[scheduler]})
        if scheduler in ("volcano", "kai"):  # their series name no pool, so the pods of now do
            items.append(pod(team, "now", {GPU: "1"}, model))
    return as_list(*items)


EXPORTED = {label: f"exported_{label}" for label in ("namespace", "pod", "container", "node")}


@pytest.mark.parametrize(
    ("scheduler", "renamed"),
    [
        ("pods", {}),
        ("pods", EXPORTED),
        (
            "pods",
            {"namespace": "k8s_namespace", "phase": "state", "label_nvidia_com_gpu_product": "gpu"},
        ),
        ("kueue", {}),
        ("kueue", {"cluster_queue": "cq", "flavor": "pool_name"}),
        ("volcano", {}),
        ("kai", {"queue_name": "team_queue"}),
    ],
)
def test_the_query_gives_the_plan_of_the_jobs_behind_the_series(tmp_path, scheduler, renamed):
    jobs = random_jobs(int(time.time()) // 600 * 600)
    stretches = of_pods(jobs) if scheduler == "pods" else of_queues(jobs, scheduler)
    (tmp_path / "metrics").write_text(exposition(stretches, renamed))
    (tmp_path / "dump.json").write_text(cluster(scheduler))
    rows = "".join(f"{team},{start},{end - start},1,{TEAMS[team]}\n" for team, start, end in jobs)
    (tmp_path / "jobs.csv").write_text(f"team,submit,duration,{GPU},pool\n{rows}")
    flags = " ".join(f"--label {k}={x}" for k, x in renamed.items() if renamed != EXPORTED)
    with Prometheus(tmp_path, PROMETHEUS="http://127.0.0.1:9090") as server:
        server.run(f"{ENVYFREE} query dump.json --window 8d {flags} | sh")
        plans = [
            json.loads(server.run(f"{ENVYFREE} plan dump.json {file} --format json").stdout)
            for file in ("jobs.csv", "history.txt")
        ]
    of_jobs, of_series = (
        {
            (pool, team): (
                figures["quota"],
                figures["limit"],
                (figures["busy"] or {}).get("wanted"),
            )
            for pool, planned in plan["pools"].items()
            for team, figures in planned["teams"].items()
        }
        for plan in plans
    )
    assert sum(bool(wanted) for *_, wanted in of_jobs.values()) == len(TEAMS)
    assert of_series == of_jobs
