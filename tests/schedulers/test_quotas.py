import csv
import random
import re
import warnings
from fractions import Fraction

import jsonschema
import kubernetes_validate
import pytest
import yaml
from manifests import schemas as manifest_schemas

from envyfree import EnvyFreeWarning, InputError, Instance, export, save, solve

GPU = {"gpu": "nvidia.com/gpu"}


def solved(supply, rules=None, **agents):
    return solve(Instance.from_dict({"supply": supply, "agents": agents, "rules": rules}))


def named(*names):
    return solve(
        Instance.from_arrays([len(names)], [[1]] * len(names), agents=names, goods=["cpu"])
    )


@pytest.fixture(scope="module")
def solution():
    return solved(
        {"cpu": 9, "memory": "36Gi", "gpu": 2, "pods": 8},
        {"partial": True},
        train={"demand": {"cpu": 2, "memory": "8Gi", "gpu": 1, "pods": 1}, "group": "no"},
        label={
            "demand": {"cpu": "500m", "memory": "1Gi", "pods": 1},
            "group": "no",
            "max_tasks": 1,
        },
        web={
            "demand": {"cpu": "250m", "memory": "1.5Gi", "pods": 1},
            "group": "007",
            "max_tasks": 3,
        },
    )


def test_resource_quotas(solution):
    quotas = list(yaml.safe_load_all(export(solution, "resourcequota", GPU)))
    for quota in quotas:
        kubernetes_validate.validate(quota, "1.37", strict=True)
    keys = ("requests.cpu", "requests.memory", "requests.nvidia.com/gpu", "pods")
    assert {quota["metadata"]["namespace"]: quota["spec"]["hard"] for quota in quotas} == {
        "no": dict(zip(keys, ["4500m", "17Gi", "2", "3"], strict=True)),
        "007": dict(zip(keys, ["750m", "4608Mi", "0", "3"], strict=True)),
    }


@pytest.mark.parametrize(("form", "objects"), [("kueue", 5), ("volcano", 2)])
def test_queues_match_their_schemas(shared, solution, form, objects):
    schemas = manifest_schemas(shared("schemas"))
    manifests = list(yaml.safe_load_all(export(solution, form, GPU)))
    assert len(manifests) == objects
    for manifest in manifests:
        schema = schemas[manifest["apiVersion"], manifest["kind"]]
        jsonschema.validate(manifest, schema)
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(manifest | {"spec": {"cohort": "x"}}, schema)


def test_queues_hold_the_amounts(solution):
    amounts = {"cpu": "750m", "memory": "4608Mi", "nvidia.com/gpu": "0", "pods": "3"}
    last = {item["kind"]: item for item in yaml.safe_load_all(export(solution, "kueue", GPU))}
    cluster_queue, local_queue = last["ClusterQueue"], last["LocalQueue"]
    (group,) = cluster_queue["spec"]["resourceGroups"]
    listed = [(r["name"], r["nominalQuota"]) for r in group["flavors"][0]["resources"]]
    assert (listed, group["coveredResources"]) == (list(amounts.items()), list(amounts))
    assert cluster_queue["spec"]["namespaceSelector"]["matchLabels"] == {
        "kubernetes.io/metadata.name": "007"
    }
    assert local_queue["spec"]["clusterQueue"] == local_queue["metadata"]["namespace"] == "007"
    *_, queue = yaml.safe_load_all(export(solution, "volcano", GPU))
    assert queue["spec"]["capability"] == queue["spec"]["deserved"] == amounts


def test_volcano_would_read_zero_cpu_as_no_limit():
    with pytest.warns(EnvyFreeWarning, match="close the queue of a"):
        export(solved({"cpu": 1}, {"partial": True}, a={"demand": {"cpu": 2}}), "volcano")


def test_slurm_lines(solution):
    assert export(solution, "slurm", {"gpu": "gres/gpu"}, cluster="c").splitlines()[-3:] == [
        (
            "sacctmgr -i modify account name=no cluster=c set "
            "GrpTRES=cpu=5,mem=17408,gres/gpu=2 GrpJobs=3"
        ),
        "sacctmgr -i add account name=007 cluster=c || exists 007",
        (
            "sacctmgr -i modify account name=007 cluster=c set "
            "GrpTRES=cpu=3,mem=4608,gres/gpu=0 GrpJobs=3"
        ),
    ]


def test_rounding_names_who_loses_and_who_envies():
    half = {"demand": {"cpu": 0.5}}
    with pytest.warns(
        EnvyFreeWarning, match=r"tasks fall for a \(3 to 2\) and b \(3 to 1\); envy arises in b"
    ):
        export(solved({"cpu": 3}, a=half, b=half), "slurm")


def test_rounding_never_exceeds_the_supply_and_names_every_loser():
    losses = 0
    for seed in range(60):
        rng = random.Random(seed)
        needs = {f"a{i}": rng.randint(200, 2500) for i in range(rng.randint(2, 5))}
        supply = rng.randint(3000, 20000)
        agents = {name: {"demand": {"cpu": f"{d}m", "node": 1}} for name, d in needs.items()}
        solution = solved({"cpu": f"{supply}m", "node": 99}, **agents)
        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always")
            cores = list(map(int, re.findall(r"cpu=(\d+)", export(solution, "slurm"))))
        assert sum(cores) * 1000 <= supply
        told = " ".join(str(notice.message) for notice in notices)
        for (name, need), whole in zip(needs.items(), cores, strict=True):
            loses = whole // -(-need // 1000) < solution.tasks[name]
            assert (f"{name} (" in told) == loses
            losses += loses
    assert losses > 10


def test_goods_in_other_units():
    solution = solved(
        {"cpu_milli": 1500, "memory_mib": 2048}, a={"demand": {"cpu_milli": 1, "memory_mib": 1}}
    )
    quota = export(solution, "resourcequota", {"cpu_milli": "cpu@m", "memory_mib": "memory@Mi"})
    assert yaml.safe_load(quota)["spec"]["hard"] == {
        "requests.cpu": "1500m",
        "requests.memory": "2Gi",
    }
    with pytest.raises(InputError, match="'memory_mib': 'memory@Mi'"):
        export(solution, "resourcequota", {"cpu_milli": "", "memory_mib": "memory"})


@pytest.mark.parametrize(
    ("form", "names", "message"),
    [
        ("resourcequota", {}, "resources={'gpu': 'nvidia.com/gpu'}"),
        ("kueue", {"gpu": "requests.gpu"}, "resources={'gpu': ''}"),
        ("volcano", {"gpu": "kubernetes.io/gpu"}, "resources={'gpu': ''}"),
        ("resourcequota", {"gpu": "gres/gpu"}, "resources={'gpu': ''}"),
        ("slurm", GPU, "resources={'gpu': 'gres/gpu'}"),
        ("slurm", {"gpu": "gres/gpu;reboot"}, "resources={'gpu': ''}"),
        ("slurm", {"gpu": "cpu"}, "would both be cpu"),
        ("csv", {"gpus": "x"}, 'did you mean "gpu"'),
    ],
)
def test_a_good_that_the_target_would_not_limit(solution, form, names, message):
    with pytest.raises(InputError, match=message):
        export(solution, form, names)


@pytest.mark.parametrize("form", ["resourcequota", "kueue", "volcano", "slurm"])
@pytest.mark.parametrize("name", ["a b", "$(reboot)", "a\n", "a,b", "-a", "é"])
def test_forbidden_names(form, name):
    with pytest.raises(InputError, match="cannot name"):
        export(named(name), form)


def test_names_that_would_collide():
    with pytest.raises(InputError, match="one Slurm account"):
        export(named("Vision", "vision"), "slurm")


def test_csv_holds_no_formula_and_reads_back(cli, write):
    solution = named("=1+1", "@a", "'-b", 'c,"d"')
    text = export(solution, "csv")
    assert [row[0] for row in csv.reader(text.splitlines())] == [
        "agent",
        "'=1+1",
        "'@a",
        "''-b",
        'c,"d"',
    ]
    save(solution.instance, "a.json")
    assert cli("check", "a.json", write("quotas.csv", text)).status == 0


def test_csv_sums_by_group(solution):
    rows = list(csv.DictReader(export(solution, "csv").splitlines()))
    assert [(r["group"], r["tasks"], Fraction(r["cpu"])) for r in rows] == [
        ("no", "3", 4.5),
        ("007", "3", 0.75),
    ]
