import csv
import json
from fractions import Fraction

import pytest
import yaml
from dumps import as_list, container, node, pod

import envyfree
from envyfree.formats import source
from envyfree.schedulers.kubernetes.dump.nodes import holds
from envyfree.schedulers.kubernetes.dump.requests import effective_request
from envyfree.schedulers.kubernetes.dump.selector import label_selector

GI = 2**30
SMALL, GPU = {"cpu": "500m", "memory": "1Gi"}, {"cpu": "2", "memory": "4Gi", "nvidia.com/gpu": "1"}
DAEMON = {"ownerReferences": [{"kind": "DaemonSet", "controller": True}]}
CLUSTER = [
    node("n1", labels={"pool": "cpu"}),
    node(
        "n2",
        gpus="4",
        labels={"pool": "gpu"},
        taints=[{"key": "nvidia.com/gpu", "effect": "NoSchedule"}],
    ),
    node("cordoned", unschedulable=True),
    node("down", ready="Unknown"),
    node(
        "master", taints=[{"key": "node-role.kubernetes.io/control-plane", "effect": "NoSchedule"}]
    ),
    pod("monitoring", "agent-1", SMALL, **DAEMON),
    pod("monitoring", "agent-2", SMALL, on="down", **DAEMON),
    pod("web", "static", SMALL, on="n2", annotations={"kubernetes.io/config.mirror": "x"}),
    pod("kube-system", "dns", SMALL),
    pod("vision", "train-1", GPU, on="n2"),
    pod("vision", "train-2", GPU | {"cpu": "2000m"}, on=None, phase="Pending"),
    pod("vision", "label", SMALL),
    pod("vision", "done", {"cpu": "7"}, phase="Succeeded"),
    pod(
        "vision",
        "gone",
        {"cpu": "7"},
        deletionTimestamp="2020-01-01T00:00:00Z",
        deletionGracePeriodSeconds=30,
    ),
    pod("web", "front", SMALL, on="cordoned"),
    pod("lazy", "best-effort", {}),
    {"kind": "Service", "metadata": {"name": "s"}},
]


@pytest.fixture
def imported(cli, write):
    def run(*flags, text=None):
        ran = cli(
            "import",
            "kubernetes",
            write("dump", text or as_list(*CLUSTER)),
            "-o",
            "out.yaml",
            *flags,
        )
        assert ran.status == 0, ran.err
        return envyfree.load("out.yaml").to_dict(), ran.err

    return run


def test_the_supply_and_the_agents(imported, tmp_path):
    data, notices = imported()
    assert data["supply"] == {"cpu": 14.5, "memory": 61 * GI, "nvidia.com/gpu": 4, "pods": 217}
    small = {"cpu": 0.5, "memory": GI, "pods": 1}
    gpu = {"cpu": 2, "memory": 4 * GI, "nvidia.com/gpu": 1, "pods": 1}
    assert data["agents"] == {
        "vision/1": {"demand": gpu, "weight": "1/2", "group": "vision"},
        "vision/2": {"demand": small, "weight": "1/2", "group": "vision"},
        "web": {"demand": small},
    }
    assert data["rules"]["guarantee_share"] is True
    for told in (
        "(cordoned): cordoned",
        "(down): not ready",
        "(master): tainted",
        "Service",
        "2 pods of vision: finished",
        "1 pod of lazy: requesting nothing",
        "kube-system",
    ):
        assert told in notices
        assert told in (tmp_path / "out.yaml").read_text()


def test_choices(imported):
    data, _ = imported("-l", "pool=gpu", "--cap-factor", "1.5", "--weight", "vision=3")
    assert data["supply"]["cpu"] == 7.5
    assert [(a["weight"], a["max_tasks"]) for a in data["agents"].values()] == [(3, 3)]
    data, notices = imported("--exclude-namespace", "vis*")
    assert "(n2): no team's task tolerates the taint nvidia.com/gpu" in notices
    assert (list(data["agents"]), data["supply"]["cpu"]) == (["web"], 4.5)
    data, _ = imported("-n", "kube-system,vision,web")
    assert ("kube-system" in data["agents"], data["supply"]["cpu"]) == (True, 15)


def test_every_shape_of_dump_reads_alike(imported, monkeypatch):
    expected, _ = imported()
    bare = [{k: v for k, v in item.items() if k != "kind"} for item in CLUSTER[:-1]]
    monkeypatch.setattr(source, "_CHUNK", 37)
    for text in (
        as_list(*CLUSTER).encode("utf-16"),
        as_list(*CLUSTER[5:]) + as_list(*CLUSTER[:7]),
        "\n".join(map(json.dumps, CLUSTER)),
        json.dumps(CLUSTER),
        json.dumps({"kind": "PodList", "items": bare}),
        yaml.safe_dump_all(CLUSTER) + "---\n",
        yaml.safe_dump({"kind": "List", "items": CLUSTER}),
    ):
        assert imported(text=text)[0] == expected


def test_nodes_alone_give_a_supply_for_a_table(cli, write):
    assert (
        cli("import", "kubernetes", "-", "-o", "nodes.yaml", stdin=as_list(*CLUSTER[:5])).status
        == 0
    )
    table = write("teams.csv", "Team,CPU,Memory\na,1,1Gi\nb,1,1Gi\n")
    assert (
        json.loads(cli("solve", table, "--supply", "nodes.yaml", "--format", "json").out)["welfare"]
        == 16
    )


def millicores(status=None, **spec):
    return effective_request({"spec": spec, "status": status})["cpu"]


def test_the_effective_request():
    always = {"restartPolicy": "Always"}
    starting = [container("200m", **always), container("2"), container("100m", **always)]
    two = [container("500m")] * 2
    assert millicores(initContainers=starting, containers=two, overhead={"cpu": "250m"}) == 2450
    assert millicores(initContainers=starting[::2], containers=two) == 1300
    assert millicores(containers=[{"resources": {"limits": {"cpu": 2}}}, container("0.1m")]) == 2001


def test_pod_level_resources():
    gpu = [{"resources": {"requests": {"cpu": "1", "nvidia.com/gpu": "1"}}}]
    level = {"requests": {"cpu": "4", "nvidia.com/gpu": "9"}, "limits": {"memory": "1k"}}
    request = effective_request({"spec": {"containers": gpu, "resources": level}})
    assert request == {"cpu": 4000, "nvidia.com/gpu": 1000, "memory": 10**6}
    assert millicores(containers=gpu, resources={"limits": {"cpu": "8"}}) == 1000


def test_a_pod_that_is_being_resized():
    status = {"containerStatuses": [{"name": "main", "allocatedResources": {"cpu": "2"}}]}
    stuck = status | {"conditions": [{"type": "PodResizePending", "reason": "Infeasible"}]}
    assert millicores(status, containers=[container("1")]) == 2000
    assert millicores(status, containers=[container("3")]) == 3000
    assert millicores(stuck, containers=[container("3")]) == 2000


@pytest.mark.parametrize(
    ("text", "selected"),
    [("a=1", True), ("a==2", False), ("a!=2,c!=1", True), ("a,!b", False), ("!c", True),
     ("a in (2, 1),b notin (1,3)", True), ("c in (1)", False), ("b>1,a<2", True), ("c>0", False)],
)  # fmt: skip
def test_label_selectors(text, selected):
    assert all(holds(need, {"a": "1", "b": "2"}) for need in label_selector(text)) is selected


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (as_list(*CLUSTER)[:900], [], "cut short"),
        (as_list(node("n", cpu="8 cores")), [], 'Node n, status.allocatable.cpu: "8 cores"'),
        (as_list(node("n"), pod("a", "p", {"cpu": "-1"})), [], "Pod a/p, resources.requests.cpu"),
        (as_list(node("n"), {"kind": "Pod", "spec": []}), [], "object 2, spec"),
        ("NAME STATUS\nn1 Ready\n", [], "-o json"),
        ('{"items": [' + "[" * 500_000, [], "nesting"),
        (as_list(CLUSTER[8]), [], "no nodes"),
        (as_list(*CLUSTER), ["-l", "pool=tpu"], "no node is usable"),
        (as_list(*CLUSTER), ["-l", "a=(b"], "not a label selector"),
        (as_list(*CLUSTER), ["-n", "visoin"], 'did you mean "vision"'),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_dumps(cli, write, text, flags, message):
    ran = cli("import", "kubernetes", write("dump.json", text), *flags)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_alibabas_cluster_from_import_to_every_export(cli, write, shared):
    nodes, gpu = shared("traces/openb_node_list_gpu_node.yaml"), "alibabacloud.com/gpu-count"
    with (shared("traces/openb_pod_list_default.csv")).open() as trace:
        pods = [
            pod(
                row["qos"].lower(),
                row["name"],
                {
                    "cpu": f"{row['cpu_milli']}m",
                    "memory": f"{row['memory_mib']}Mi",
                    gpu: row["num_gpu"],
                },
                on=None,
                phase=row["pod_phase"],
            )
            for row in csv.DictReader(trace)
        ]
    assert (
        cli(
            "import", "kubernetes", nodes, write("pods.json", as_list(*pods)), "-o", "c.yaml"
        ).status
        == 0
    )
    supply = envyfree.load("c.yaml").to_dict()["supply"]
    sums = {"cpu": 107018, "memory": 503828480 * 2**20, gpu: 6212, "pods": 1214213}
    assert {good: supply[good] for good in sums} == sums

    assert cli("solve", "c.yaml", "--gap", "1%", "--time-limit", "inf", "-o", "r.json").status == 0
    quotas = yaml.safe_load_all(cli("export", "r.json", "--format", "resourcequota").out)
    assert sum(int(quota["spec"]["hard"][f"requests.{gpu}"]) for quota in quotas) == 6212
    rows = csv.DictReader(cli("export", "r.json", "--format", "csv").out.splitlines())
    assert sum(Fraction(row["cpu"]) for row in rows) == 107018
    for form, kind in (("kueue", "kind: ClusterQueue"), ("volcano", "kind: Queue")):
        assert cli("export", "r.json", "--format", form).out.count(kind) == 4
    names = f"{gpu}=gres/gpu,alibabacloud.com/gpu-milli="
    assert (
        cli("export", "r.json", "--format", "slurm", "--resource", names).out.count("GrpTRES") == 4
    )
