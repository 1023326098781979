"""What a plan makes of nodes, workloads and quotas in force."""

import json

import kubernetes_validate
import pytest
import yaml
from dumps import as_list, named, node, owned_by, pod, pods, template
from manifests import hard_limits, nominal_quotas, objects, require_schemas, require_webhooks

import envyfree
from envyfree import EnvyFreeWarning, export
from envyfree.formats import source
from envyfree.schedulers.kubernetes.dump.nodes import read_node, read_placement

GPU, SMALL = "nvidia.com/gpu", {"cpu": "1", "memory": "1Gi"}
KUEUE, N1 = {"labels": {"kueue.x-k8s.io/queue-name": "main"}}, node("n1", cpu="100", memory="100Gi")
ADMITTED = {"admission": {"clusterQueue": "a"}}


def work(plan):
    """The running tasks, the waiting ones and the pods of one, for each shape of team a."""
    pools = plan.to_dict()["basis"]["snapshot"]["pools"].values()
    return [
        (w["running"], w["waiting"], w["value"])
        for pool in pools
        for w in pool["members"]["a"]["work"]
        if w["role"] != "surge"
    ]


def owned(kind, name, count, on="n1", **metadata):
    return [
        pod("a", f"{name}-{on}-{n}", SMALL, on, **owned_by(kind, name), **metadata)
        for n in range(count)
    ]


def job(status=None, metadata=None, **spec):
    return named("Job", "j", "a", status, metadata, template=template(SMALL), **spec)


def workload(count, status=None, owner=("Job", "j")):
    sets = [{"count": count, "template": template(SMALL)}]
    return named("Workload", "w", "a", status, owned_by(*owner), podSets=sets, queueName="main")


def group(members, phase, **metadata):
    return named(
        "PodGroup",
        "g",
        "a",
        {"phase": phase},
        metadata,
        minMember=members,
        minResources={"cpu": members, "memory": f"{members}Gi"},
    )


IN_GROUP = {"annotations": {"scheduling.k8s.io/group-name": "g"}}
WEB = named("Deployment", "web", "a", replicas=5, template=template(SMALL))


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        (
            [WEB, *owned("ReplicaSet", "web-5d8f", 2), *owned("ReplicaSet", "web-5d8f", 1, None)],
            [(2, 3, 1)],
        ),
        ([WEB | {"status": {"replicas": 2}}, *pods("a", 2, SMALL)], [(2, 3, 1)]),
        (
            [
                named("StatefulSet", "db", "a", replicas=3, template=template(SMALL)),
                *owned("StatefulSet", "db", 1),
            ],
            [(1, 2, 1)],
        ),
        (
            [job({"succeeded": 7}, parallelism=4, completions=10), *owned("Job", "j", 1)],
            [(1, 2, 1)],
        ),
        (
            [job({"conditions": [{"type": "Failed", "status": "True"}]}), *pods("a", 1, SMALL)],
            [(1, 0, 1)],
        ),
        ([job(suspend=True), *pods("a", 1, SMALL)], [(1, 0, 1)]),
        ([job(None, KUEUE, suspend=True, parallelism=3)], [(0, 1, 3)]),
        ([job(None, KUEUE, suspend=True, parallelism=3), workload(3)], [(0, 1, 3)]),
        (
            [job(None, KUEUE, parallelism=3), workload(3, ADMITTED), *owned("Job", "j", 3)],
            [(1, 0, 3)],
        ),
        ([workload(1, owner=("Pod", "p-None-0")), *pods("a", 1, SMALL, None)], [(0, 1, 1)]),
        ([group(4, "Pending")], [(0, 1, 4)]),
        ([group(4, "Pending", **owned_by("Job", "j")), job(parallelism=4)], [(0, 1, 4)]),
        ([group(2, "Inqueue"), *owned("Job", "j", 2, None, **IN_GROUP)], [(0, 1, 2)]),
        ([group(2, "Running"), *owned("Job", "j", 5, **IN_GROUP)], [(3, 0, 1), (1, 0, 2)]),
    ],
    ids=range(14),
)
def test_each_task_counts_once(planned, items, expected):
    assert work(planned([N1, *items])) == expected


def required(*terms):
    return {
        "affinity": {
            "nodeAffinity": {
                "requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [*terms]}
            }
        }
    }


def term(key, operator, *values):
    return {"matchExpressions": [{"key": key, "operator": operator, "values": list(values)}]}


@pytest.mark.parametrize(
    ("spec", "admitted"),
    [
        ({"nodeSelector": {"size": "8"}}, True),
        ({"nodeSelector": {"size": "8"}} | required(term("size", "DoesNotExist")), False),
        (required(term("size", "Lt", "8"), term("absent", "NotIn", "x")), True),
        (required(term("size", "Gt", "7")), True),
        (required({}), False),
        (required(), False),
        (
            required(
                {"matchFields": [{"key": "metadata.name", "operator": "In", "values": ["n"]}]}
            ),
            True,
        ),
        ({"tolerations": []}, False),
        ({"tolerations": [{"key": "t", "value": "w"}]}, False),
        ({"tolerations": [{"key": "t", "value": "v", "effect": "NoSchedule"}]}, False),
        ({"tolerations": [{"key": "t", "value": "v"}]}, True),
    ],
    ids=range(11),
)
def test_admission(spec, admitted):
    taints = [
        {"key": "t", "value": "v", "effect": "NoExecute"},
        {"key": "u", "effect": "PreferNoSchedule"},
    ]
    host = read_node("n", node("n", labels={"size": "8"}, taints=taints))
    assert (
        read_placement({"tolerations": [{"operator": "Exists"}]} | spec).admitted_by(host)
        is admitted
    )


def test_a_waiting_task_goes_where_there_is_room_and_a_node_is_large_enough(planned):
    model = "nvidia.com/gpu.product"
    nodes = [node(n, gpus=g, labels={model: n}) for n, g in (("big", "4"), ("small", "2"))]
    one, three, nine = (SMALL | {GPU: count} for count in "139")
    items = [
        *pods("a", 1, one, "small"),
        *pods("a", 2, one, None),
        *pods("b", 1, three, None),
        *pods("c", 1, nine, None),
    ]
    plan = planned(
        [*nodes, node("virtual", cpu="5000", labels={"type": "virtual-kubelet"}), *items]
    )
    assert {
        team: {pool: own[GPU] for pool, own in quota.items()} for team, quota in plan.quotas.items()
    } == {
        "a": {"big": 1, "small": 2},
        "b": {"big": 3},
    }
    assert any("1 waiting task of c: no pool admits" in notice for notice in plan.notices)


def test_large_tasks_get_envy_of_one(planned):
    items = [
        node("n1", "999", "999Gi", "72"),
        *(p for team in "abcdefghij" for p in pods(team, 1, SMALL | {GPU: "8"}, None)),
    ]
    assert sum(own["default"][GPU] == 8 for own in planned(items).quotas.values()) == 9
    assert "allowing that makes room for 9 tasks instead of 0" in str(planned(items))
    assert max(own["default"][GPU] for own in planned(items, envy=0).quotas.values()) == 7


def test_a_task_may_pass_a_blocked_one(planned):
    items = [
        node("n1", "10"),
        *pods("a", 3, {"cpu": "9"}, None, "large"),
        *pods("a", 1, {"cpu": "2"}, None),
        *pods("b", 8, {"cpu": "1"}),
    ]
    teams = planned(items, envy=0).to_dict()["pools"]["default"]["teams"]
    assert (teams["a"]["tasks"], teams["a"]["quota"]["cpu"], teams["b"]["kept"]) == (1, 2, 8)


def quota(namespace, name="q", **hard):
    return named(
        "ResourceQuota", name, namespace, hard={key.replace("_", "."): x for key, x in hard.items()}
    )


def test_room_comes_from_few_teams_and_idle_ones_are_left_alone(planned):
    items = [N1, *(p for team in "abcd" for p in pods(team, 10 + 15 * (team == "a"), SMALL))]
    sizes = {"a": 20, "b": 15, "c": 40, "d": 15, "idle": 10}
    plan = planned(
        [*items, *(quota(t, requests_cpu=x, requests_memory=f"{x}Gi") for t, x in sizes.items())]
    )
    assert {
        team: own["cpu"] for team, own in hard_limits(export(plan, "resourcequota")).items()
    } == {
        "a": 32,
        "b": 15,
        "c": 28,
        "d": 15,
        "idle": 10,
    }
    assert any("left alone the quota of idle" in notice for notice in plan.notices)


def test_every_resource_quota_of_a_namespace_is_edited(planned):
    served = {
        "metadata": {"name": "first", "namespace": "a", "uid": "u", "labels": {"n": "1"}},
        "status": {"used": {}},
    }
    in_force = [
        quota("a", cpu="2", limits_cpu="4", secrets="9") | served,
        quota("a", "second", requests_cpu="3", pods="1"),
    ]
    scoped = named("ResourceQuota", "scoped", "a", hard={"cpu": "1"}, scopes=["Terminating"])
    plan = planned([node("n1"), *pods("a", 5, SMALL), *in_force, scoped])
    with pytest.warns(EnvyFreeWarning, match="limits.* in force for a are kept"):
        first, second = objects(export(plan, "resourcequota"))
    kubernetes_validate.validate(first, "1.37", strict=True)
    assert first["metadata"] == {"name": "first", "namespace": "a", "labels": {"n": "1"}}
    assert first["spec"]["hard"] == {
        "cpu": "8",
        "limits.cpu": "4",
        "secrets": "9",
        "requests.memory": "32Gi",
    }
    assert second["spec"]["hard"] == {"requests.cpu": "8", "pods": "1"}


def test_a_limit_range_makes_a_limit_safe(planned):
    items = [
        node("n1"),
        *pods("a", 1, SMALL),
        named("Deployment", "web", "a", template=template({})),
    ]
    assert hard_limits(export(planned(items), "resourcequota")) == {}
    defaults = named(
        "LimitRange", "r", "a", limits=[{"type": "Container", "defaultRequest": SMALL}]
    )
    assert hard_limits(export(planned([*items, defaults]), "resourcequota"))["a"]["cpu"] == 8
    assert work(planned([*items, defaults])) == [(1, 1, 1)]


def test_teams_may_be_queues(planned):
    def labelled(namespace, count, **metadata):
        return [pod(namespace, f"p{n}", SMALL, **metadata) for n in range(count)]

    local = [named("LocalQueue", "main", namespace, clusterQueue="research") for namespace in "ab"]
    items = [
        *labelled("a", 1, **KUEUE),
        *labelled("b", 2, **KUEUE),
        *labelled("c", 1, labels={"kai.scheduler/queue": "k"}),
    ]
    plan = planned([node("n1"), *local, *items, *labelled("d", 2)], teams="queue")
    assert {
        team: own["running"] for team, own in plan.to_dict()["pools"]["default"]["teams"].items()
    } == {"k": 1, "research": 3}
    assert sum(own["default"]["cpu"] for own in plan.quotas.values()) == 6
    text = export(plan, "kueue")
    assert objects(text, "ClusterQueue")[1]["spec"]["namespaceSelector"]["matchExpressions"][0][
        "values"
    ] == ["a", "b"]
    assert not planned([node("n1"), *local, *items, *labelled("d", 2)], text, teams="queue").changed


@pytest.fixture
def example(root):
    return envyfree.plan(root / "examples/dump.yaml", weights={"speech": 0.5})


@pytest.mark.parametrize("lend", [False, True])
@pytest.mark.parametrize("form", ["kueue", "volcano", "kai"])
def test_manifests_pass_their_schemas_and_webhooks(example, shared, root, form, lend):
    for item in (example, envyfree.solve(envyfree.load(root / "examples/cluster.yaml"))):
        require_webhooks(text := export(item, form, lend=lend))
        require_schemas(text, shared("schemas"))


def test_lending(example):
    text = export(example, "kueue", lend=True)
    specs = [queue["spec"] for queue in objects(text, "ClusterQueue")]
    assert {(s["cohortName"], s["preemption"]["reclaimWithinCohort"]) for s in specs} == {
        ("envyfree", "Any")
    }
    assert [spec["fairSharing"]["weight"] for spec in specs] == ["1", "500m", "1"]
    quotas = [*nominal_quotas(text).values(), *nominal_quotas(text, "Cohort").values()]
    assert [
        sum(own[f"envyfree-{pool}"]["cpu"] for own in quotas) for pool in ("default", "a100")
    ] == [32, 64]
    assert all(
        queue["spec"].keys() == {"reclaimable", "deserved"}
        for queue in objects(export(example, "volcano", lend=True))
    )
    capped, lending = (
        objects(export(example, "kai", lend=lend))[0]["spec"]["resources"] for lend in (False, True)
    )
    assert capped["cpu"] == {"quota": 24000, "limit": 24000, "overQuotaWeight": 1}
    assert (capped["memory"]["limit"], capped["gpu"]["limit"]) == (96 * 2**30 / 10**6, 0)
    assert [numbers["limit"] for numbers in lending.values()] == [-1] * 3


def test_fields_of_queues_in_force_keep_their_types(planned):
    queue = named(
        "Queue",
        "a",
        weight=3,
        reclaimable=False,
        capability={"cpu": 1},
        guarantee={"resource": {"cpu": "50"}},
    )
    text = yaml.safe_dump(queue | {"metadata": {"name": "a", "labels": {"n": "7"}}})
    (edited,) = objects(export(planned([node("n1"), *pods("a", 2, SMALL)], text), "volcano"))
    assert (
        edited["spec"]["weight"],
        edited["spec"]["reclaimable"],
        edited["metadata"]["labels"],
    ) == (3, False, {"n": "7"})
    require_webhooks(json.dumps(edited))


def test_batches_of_pods_read_as_single_ones_do(write, monkeypatch):
    items = [
        N1,
        *owned("ReplicaSet", "web-5d8f", 30),
        WEB,
        *owned("Job", "j", 30, **IN_GROUP),
        group(4, "Running"),
    ]
    items += [
        pod("b", f"p{n}", SMALL, annotations={"gpu-fraction": "0.5", "x": '}, {"kind"'})
        for n in range(9)
    ]
    expected = envyfree.plan(write("dump.yaml", yaml.safe_dump_all(items))).to_dict()
    logs = (
        "\n==== START logs for container c of pod a/p ====\n{ready\n==== "
        "END logs for container c of pod a/p ====\n"
    )
    for chunk in (300, 3000, 1 << 20):
        monkeypatch.setattr(source, "_CHUNK", chunk)
        for text in (
            as_list(*items),
            json.dumps({"items": items[:20]}) + logs + as_list(*items[20:]),
        ):
            assert envyfree.plan(write("dump.json", text)).to_dict() == expected
