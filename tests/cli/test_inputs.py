"""Files and folders as people have them."""

import gzip
import json

import pytest
import yaml
from dumps import as_list, named, node, pods
from fuzz import faults

import envyfree

GPU, CORE = "nvidia.com/gpu", {"cpu": "1"}
ITEMS = [node("n1"), *pods("web", 2, CORE), *pods("db", 1, CORE)]
QUOTA = (
    "apiVersion: v1\nkind: ResourceQuota\nmetadata: {name: q}\nspec: {hard: {requests.cpu: 3}}\n"
)
NODES = "NodeName=n1 CPUTot=10 RealMemory=9999 State=MIXED Partitions=p\n"
JOBS = "JobID|Account|Partition|State|NodeList|ReqTRES|AllocTRES\n"
WAITING = JOBS + "1_[1-20]|a|p|PENDING||cpu=1|\n2_[1-20]|b|p|PENDING||cpu=1|\n"


@pytest.fixture
def plan(cli, tmp_path):
    def run(files):
        for name, content in files.items():
            (path := tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        ran = cli("plan", "in", "--format", "json")
        ran.teams = ran.out and json.loads(ran.out)["pools"]["default"]["teams"]
        return ran

    return run


def in_force(ran):
    return {team: own["in_force"].get("cpu") for team, own in ran.teams.items()}


def test_a_kustomization_gives_its_namespace(plan):
    files = {
        "dump.json": as_list(*ITEMS),
        "base/q.yaml": QUOTA,
        "base/kustomization.yaml": "resources: [q.yaml]",
    }
    files |= {
        f"{team}/kustomization.yaml": f"namespace: {team}\nresources: [../base]"
        for team in ("web", "db")
    }
    assert in_force(plan(files)) == {"web": 3, "db": 3}


@pytest.mark.parametrize(
    "stray",
    [
        {"README.md": f"```yaml\n{QUOTA}```"},
        {
            "chart/Chart.yaml": "apiVersion: v2\nname: c",
            "chart/templates/q.yaml": QUOTA + "x: {{ .Values.x }}",
        },
        {"q.yaml": QUOTA.replace("3", "{{ cpu }}")},
        {"skaffold.yaml": "apiVersion: skaffold/v4\nbuild: {}"},
        {"logo.png": b"\x89PNG\0"},
    ],
    ids=lambda files: next(iter(files)),
)
def test_a_file_that_is_not_ours_is_skipped_and_named(plan, stray):
    ran = plan({"dump.json": as_list(*ITEMS)} | stray)
    assert in_force(ran) == {"web": None, "db": None}
    assert all(name in ran.err for name in stray)


def test_a_damaged_file_of_ours_stops_the_folder(plan):
    assert plan({"dump.json": as_list(*ITEMS), "more.json": as_list(*ITEMS)[:200]}).status == 2


@pytest.mark.parametrize(
    "dump", [as_list(*ITEMS) + "\n", yaml.safe_dump_all(ITEMS)], ids=["json", "yaml"]
)
@pytest.mark.parametrize(
    "line",
    [
        "Warning: v1 ComponentStatus is deprecated: {x}",
        "I1224 06:01:02.123456 1 request.go:697] Waited for 1.1s",
        "Cluster info dumped to standard output",
        "No resources found in web namespace.",
    ],
    ids=lambda line: line[:7],
)
def test_a_line_that_kubectl_printed(plan, dump, line):
    assert plan({"dump": f"{line}\n{dump}{line}\n"}).teams == plan({"dump": dump}).teams != ""


def test_kubectls_error_is_quoted(plan):
    ran = plan({"dump": as_list(*ITEMS) + '\nError from server (Forbidden): cannot list "jobs"\n'})
    assert (ran.status, 'cannot list "jobs"' in ran.err) == (2, True)


def test_a_compressed_dump_and_objects_with_no_kind(plan):
    kindless = {key: own for key, own in ITEMS[0].items() if key != "kind"}
    ran = plan(
        {
            "node.json": json.dumps(kindless),
            "pods.json.gz": gzip.compress(as_list(*ITEMS[1:]).encode()),
        }
    )
    assert set(ran.teams) == {"web", "db"}


@pytest.mark.parametrize(
    ("dump", "told"),
    [
        (yaml.safe_dump({"apiVersion": "v1", "items": ITEMS}), "looks cut short"),
        (as_list(*ITEMS, *pods("web", 8, CORE, name="later")), "of different times"),
        (as_list(*ITEMS, node("g1", gpus="8")), "looks partial"),
        (as_list(*ITEMS, named("pod", "p", "web")), "not read: 1 pod"),
    ],
    ids=range(4),
)
def test_a_doubtful_dump_gets_a_notice(cli, write, dump, told):
    ran = cli("plan", write("dump", dump))
    assert (ran.status, told in ran.err) == (0, True)


def test_what_slurms_commands_print_beside_their_output(plan):
    dumped = (
        "QOS - 'normal':Priority=0\nCluster - 'c'\nParent - 'root'\nAccount - "
        "'a':Fairshare=9\nAccount - 'b'\n"
    )
    ended = {"job_id": 9, "state": {"current": ["COMPLETED"]}, "tres": {"allocated": []}}
    files = {
        "nodes": "scontrol: warning: x\n" + NODES,
        "jobs": "sacct: warning: y\n" + WAITING,
        "limits": dumped,
    }
    ran = plan(files | {"sacct.json": json.dumps({"jobs": [ended]})})
    assert [own["quota"]["cpu"] for own in ran.teams.values()] == [9, 1]
    assert (
        "Problem talking"
        in plan({"jobs": "sacct: error: Problem talking to the database\n" + JOBS}).err
    )


def test_a_job_on_a_node_that_is_missing(plan):
    assert (
        "the node n9, which is missing"
        in plan({"nodes": NODES, "jobs": JOBS + "1|a|p|RUNNING|n9|cpu=1|cpu=1\n"}).err
    )


def test_damaged_files_are_read_or_refused(tmp_path):
    assert list(faults(tmp_path, range(300), seed=0)) == []


def test_a_null_in_a_queue_is_a_field_that_is_not_set(planned):
    def exported(**numbers):
        queue = named("Queue", "a", resources={"gpu": {"limit": 1}, **numbers})
        return envyfree.export(planned([node("n1"), *pods("a", 1, {"cpu": "1"}), queue]), "kai")

    assert exported(cpu=None) == exported()


def test_a_number_in_place_of_a_list_is_refused_with_its_object(planned):
    queue = named("ClusterQueue", "a", resourceGroups=[{"coveredResources": 7}])
    with pytest.raises(
        envyfree.InputError, match="ClusterQueue a, coveredResources: this is not a"
    ):
        planned([node("n1"), *pods("a", 1, {"cpu": "1"}), queue])


@pytest.mark.parametrize(("part", "key"), [("node_groups", "count"), ("job_groups", "running")])
def test_a_saved_plan_with_a_damaged_snapshot_is_refused(root, write, part, key):
    data = envyfree.plan(root / "examples/dump.yaml").to_dict()
    data["basis"]["snapshot"][part][0][key] = 10**30
    with pytest.raises(envyfree.InputError, match="the saved plan is damaged"):
        envyfree.load_result(write("plan.json", json.dumps(data)))
