"""Small clusters after public bug reports, with their right values."""

import json
from collections import Counter
from fractions import Fraction

import pytest
from manifests import (
    amounts,
    hard_limits,
    nominal_quotas,
    objects,
    require_schemas,
    require_webhooks,
)
from trace_dumps import MODEL, dlrm_days, openb_dump

from envyfree import export

GPU, GI = "nvidia.com/gpu", 2**30


@pytest.fixture
def case(cli, shared):
    def run(name, form="resourcequota", *flags):
        ran = cli(
            "plan", *(shared(f"cases/clusters/{n}") for n in name.split()), "--format", form, *flags
        )
        assert ran.status == 0, ran.err
        read = {"resourcequota": hard_limits, "json": json.loads}.get(form, str)
        return read(ran.out), ran.err

    return run


def total(limits, good, teams=None):
    return sum(own[good] for team, own in limits.items() if teams is None or team in teams)


def test_nobody_is_put_below_what_it_runs(case):
    limits, _ = case("below-today.yaml")
    assert (limits["etl"]["cpu"] >= 3, limits["etl"]["memory"] >= 8 * GI, total(limits, "cpu")) == (
        True,
        True,
        8,
    )


def test_gpus_come_with_their_cores(case):
    limits, _ = case("stranded-gpus.yaml")
    assert limits["train"]["cpu"] >= 20
    assert total(limits, "cpu", ("shop", "docs", "api")) <= 8


def test_pools(case):
    text, _ = case("gpu-models.yaml", "kueue")
    labels = {
        f["metadata"]["name"]: f["spec"]["nodeLabels"] for f in objects(text, "ResourceFlavor")
    }
    ((flavor, quota),) = nominal_quotas(text)["llm"].items()
    assert (len(labels), labels[flavor], quota[GPU]) == (2, {"gpu-type": "big"}, 4)
    pools = case("two-gpu-models.yaml", "json")[0]["pools"]
    assert [[own["quota"][GPU] for own in p["teams"].values()] for p in pools.values()] == [
        [5, 5, 5],
        [30, 20],
    ]
    pools = case("pending-other-pool.json", "json")[0]["pools"]
    assert {name: list(pool["teams"]) for name, pool in pools.items()} == {
        "cpu": ["etl"],
        "gpu": ["vision"],
    }


def test_a_cut_is_named(case):
    limits, told = case("large-jobs.yaml")
    assert limits == {"a": {GPU: 10}, "b": {GPU: 5}}
    assert "That leaves 1 of its tasks above it. The room goes to b." in told


def test_nodes_and_namespaces_that_do_not_count(case):
    limits, told = case("dedicated-nodes.yaml")
    assert (total(limits, "cpu"), "example.org/database" in told, "ext-load-balancer" in told) == (
        64,
        True,
        True,
    )
    assert case("platform-namespaces.yaml")[0] == {
        "team-a": {"cpu": Fraction("3.9"), "memory": 5 * GI}
    }
    assert (
        case("selector-gt.json", "resourcequota", "-l", "nvidia.com/gpu.memory>40000")[0]["vision"][
            GPU
        ]
        == 4
    )


def test_what_a_resource_quota_charges_is_added(case):
    assert case("selector.json", "resourcequota", "-l", "pool=gpu")[0]["vision"]["cpu"] == 16 + 40
    (flavor,) = objects(case("selector.json", "kueue", "-l", "pool=gpu")[0], "ResourceFlavor")
    assert flavor["spec"]["nodeLabels"] == {"pool": "gpu"}
    assert {team: own["cpu"] for team, own in case("daemonset.json")[0].items()} == {
        "speech": 12,
        "vision": 12 + 8,
    }


def test_no_quota_stops_a_running_pod(case):
    limits, told = case("no-cpu-request.json")
    assert (limits["vision"], "vision gets no limit on cpu or memory" in told) == ({GPU: 4}, True)
    assert "tools" not in case("besteffort.json")[0]
    assert case("besteffort.json", "json")[0]["pools"]["default"]["teams"]["tools"]["kept"] == 4
    for name, team, good in (
        ("hami-vgpu.yaml", "speech", "nvidia.com/gpumem"),
        ("dra-extended.json", "vision", GPU),
    ):
        limits, told = case(name)
        assert (good in limits[team], limits[team]["cpu"] >= 2, good in told) == (False, True, True)
        assert all(
            own[good] > 10**6 for own in nominal_quotas(case(name, "kueue")[0])[team].values()
        )


def test_requests_as_the_scheduler_counts_them(case):
    teams = case("kai-fraction.yaml", "json")[0]["pools"]["default"]["teams"]
    assert {team: own["asked"][GPU] for team, own in teams.items()} == {"serve": 1, "train": 1}
    assert (
        case("pod-resize.json", "json")[0]["pools"]["default"]["teams"]["vision"]["asked"]["cpu"]
        == 4
    )


def test_other_outputs_of_kubectl(case, cli, shared):
    assert case("cluster-info-dump.json")[0] == {"shop": {"cpu": 8, "memory": 32 * GI}}
    ran = cli("plan", shared("cases/clusters/describe-nodes.out"))
    assert (ran.status, "run kubectl get nodes,pods" in ran.err) == (2, True)


def test_quotas_in_force_are_audited_and_edited(case, shared):
    both = "below-today.yaml resourcequotas-in-force.yaml"
    assert case(both, "json")[0]["changed"] is False
    assert case(both)[0]["etl"] == {"cpu": 3, "memory": 12 * GI, "limits.cpu": 6}
    both = "below-today.yaml queues-in-force.yaml"
    assert "a limit is missing for logs and web" in case(both, "table")[0]
    text = case(both, "kueue")[0]
    require_schemas(text, shared("schemas"))
    etl = objects(text, "ClusterQueue")[0]
    assert (etl["apiVersion"], etl["spec"]["cohort"]) == ("kueue.x-k8s.io/v1beta1", "all")
    assert {flavor for own in nominal_quotas(text).values() for flavor in own} == {"default"}
    assert objects(case(both, "volcano")[0])[-1]["spec"]["parent"] == "root"


def test_what_targets_do_differently(case, cli, shared):
    queues = objects(case("default-namespace.json", "volcano")[0])
    assert [(q["metadata"]["name"], "pods" in q["spec"]["capability"]) for q in queues] == [
        ("namespace-default", False), ("vision", False),
    ]  # fmt: skip
    text, _ = case("default-namespace.json", "kueue", "--resource", "ephemeral-storage=")
    assert nominal_quotas(text)["vision"]["envyfree-default"]["ephemeral-storage"] >= 100 * GI
    assert "name: build-vm" in case("kueue-plain-resource-name.yaml", "kueue")[0]
    assert (
        "name: build-vm"
        in cli(
            "solve", shared("cases/clusters/kueue-plain-resource-name.yaml"), "--format", "kueue"
        ).out
    )


@pytest.mark.parametrize(("size", "most"), [(1.15, 0.2), (0.85, 0.4)])
def test_two_days_of_the_dlrm_trace(planned, shared, size, most):
    today, tomorrow = dlrm_days(shared("traces"), 6, size)
    first = planned(today, time_limit=None)
    second = planned(tomorrow, export(first, "resourcequota"), time_limit=None)
    assert bool(first.lost or second.lost) == (size < 1)
    assert all(f"- {team} uses " in str(second) for team in second.lost)
    assert len(second.to_dict()["changes"]) <= most * len(second.quotas)
    assert not planned(tomorrow, export(second, "resourcequota"), time_limit=None).changed


def test_alibabas_nodes_have_a_pool_for_each_model(planned, shared):
    items = openb_dump(shared("traces"), 20)
    plan = planned(items, gap=0.01)
    text, basis = export(plan, "kueue"), plan.to_dict()["basis"]
    pools = basis["snapshot"]["pools"]
    require_schemas(text, shared("schemas"))
    require_webhooks(text)
    models = {
        name: pool["labels"].get(MODEL) for name, pool in basis["kubernetes"]["pools"].items()
    }
    assert set(models.values()) == {None, "A10", "G2", "G3", "P100", "T4", "V100M16", "V100M32"}
    # Each pool's tasks of one team and shape can be matched with pods that accept its model.
    accepting = Counter()
    for item in items[1523:]:
        terms = item["spec"].get("affinity", {}).get("nodeAffinity", {})
        match = terms and next(iter(terms.values()))["nodeSelectorTerms"][0]["matchExpressions"][0]
        shape = frozenset(amounts(item["spec"]["containers"][0]["resources"]["requests"]).items())
        for model in match["values"] if match else models.values():
            accepting[
                model, item["metadata"]["namespace"], frozenset(p for p in shape if p[1])
            ] += 1
    for name, pool in pools.items():
        for team, member in pool["members"].items():
            for work in member["work"]:
                shape = frozenset(
                    (g, Fraction(x)) for g, x in work["demand"].items() if g != "pods"
                )
                assert work["waiting"] <= accepting[models[name], team, shape]
