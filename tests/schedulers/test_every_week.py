"""Kubernetes, planned again and again: all of the queue is seen, and applying does no harm."""

import gzip
import json
import random

import pytest
import yaml
from dumps import as_list, named, node, owned_by, pod, pods, template
from manifests import objects

import envyfree
from envyfree.admission.rehearsal import rehearse
from envyfree.api.reading import Chosen
from envyfree.schedulers.binding import rules_in_force
from envyfree.schedulers.kubernetes.applying import applied

GPU, MODEL = "nvidia.com/gpu", "nvidia.com/gpu.product"
START = 1_790_000_400
RECLAIMS = {"preemption": {"reclaimWithinCohort": "Any"}}
ONE_POOL = [node("n1", "64", gpus="16"), named("ResourceFlavor", "default")]
TWO_POOLS = [
    item
    for model in ("a100", "l4")
    for item in (
        node(model, "64", gpus="8", labels={MODEL: model}),
        named("ResourceFlavor", model, nodeLabels={MODEL: model}),
    )
]


def groups(gpus, flavors=("default",), others=(), **limits):
    entries = [{"name": GPU, "nominalQuota": gpus, **limits}, *others]
    listed = [{"name": flavor, "resources": entries} for flavor in flavors]
    return [{"coveredResources": [entry["name"] for entry in entries], "flavors": listed}]


def queue(team, resource_groups, name=None, **spec):
    return [
        named("ClusterQueue", name or team, resourceGroups=resource_groups, **spec),
        named("LocalQueue", "main", team, clusterQueue=name or team),
    ]


def workloads(team, count, *, admitted, gpus=1):
    items = []
    for number in range(count):
        name, requests = f"w{number}{admitted}".lower(), {GPU: str(gpus)}
        admission = {"clusterQueue": team, "podSetAssignments": [{"flavors": {GPU: "default"}}]}
        sets = [{"count": 1, "template": template(requests)}]
        status = {"admission": admission} if admitted else None
        owner = owned_by("Job", name)
        items.append(named("Workload", name, team, status, owner, podSets=sets, queueName="main"))
        items += [pod(team, name, requests, **owner)] * admitted
    return items


def series(value, metric="", days=4, **labels):
    title = ", ".join(f'{key}="{text}"' for key, text in labels.items())
    points = (f"{value} @[{START + step * 600}]\n" for step in range(days * 144 + 1))
    return f"{metric}{{{title}}} =>\n" + "".join(points)


def of_pods(team, gpus, phase="Running", **labels):
    return series(gpus, namespace=team, resource="nvidia_com_gpu", phase=phase, **labels)


@pytest.fixture
def weekly(write):
    def plan(items, *history, **settings):
        files = write("dump.json", as_list(*items)), write("history.txt", "".join(history))
        return envyfree.plan(files, **settings)

    return plan


def figures(plan, key="quota", pool=None):
    pools = plan.to_dict()["pools"]
    teams = (pools[pool] if pool else next(iter(pools.values())))["teams"]
    return {team: each[key].get(GPU, 0) for team, each in teams.items()}


def wanted(plan):
    (pool,) = plan.to_dict()["pools"].values()
    return {
        team: each["busy"]["wanted"][GPU] for team, each in pool["teams"].items() if each["busy"]
    }


def says(plan, words):
    return sum(words in notice for notice in plan.notices) == 1


def test_work_that_waits_now_is_demand_where_the_history_sat_at_a_cap(weekly):
    items = [*ONE_POOL, *queue("big", groups(14)), *queue("small", groups(2))]
    items += workloads("small", 20, admitted=False)
    plan = weekly(items, of_pods("big", 14), of_pods("small", 2))
    assert figures(plan) == {"big": 8, "small": 8}
    assert wanted(weekly(items, of_pods("big", 14), of_pods("small", 1)))["small"] == 1


def test_kueues_own_series_give_the_queue_and_the_pool(weekly):
    items = [*TWO_POOLS, *(i for t in "ab" for i in queue(t, groups(4, ("a100", "l4")), f"cq-{t}"))]
    metric = "kueue_cluster_queue_resource_"
    common = {"resource": GPU, "namespace": "kueue-system"}
    plan = weekly(
        items,
        series(4, metric + "reservation", cluster_queue="cq-a", flavor="a100", **common),
        series(3, metric + "usage", cluster_queue="cq-a", flavor="a100", **common),
        series(4, metric + "pending", cluster_queue="cq-a", **common),
        series(9, metric + "pending", cluster_queue="cq-b", replica_role="follower", **common),
        series(8, metric + "reservation", cluster_queue="cq-b", flavor="l4", **common),
    )
    assert figures(plan, pool="a100") == {"a": 8, "b": 0}
    assert figures(plan, pool="l4") == {"a": 0, "b": 8}


@pytest.mark.parametrize(
    ("metric", "labels", "unit"),
    [
        ("volcano_queue_request_scalar_resources", {"resource": GPU}, 1000),
        ("kai_queue_allocated_gpus", {}, 1),
        ("runai_queue_allocated_gpus", {}, 1),
    ],
)
def test_queues_series_are_read_in_their_units_and_a_parent_is_no_team(
    weekly, metric, labels, unit
):
    version = {"apiVersion": "scheduling.volcano.sh/v1beta1"}
    items = [ONE_POOL[0], named("Queue", "org") | version]
    items += [named("Queue", team, parent="org") | version for team in "ab"]
    amounts = {"a": 3, "b": 5, "org": 8}
    history = (series(x * unit, metric, queue_name=name, **labels) for name, x in amounts.items())
    assert wanted(weekly(items, *history)) == {"a": 3, "b": 5}


def test_namespaces_are_mapped_to_their_queues(weekly):
    items = [
        *ONE_POOL,
        *queue("a", groups(8), "cq"),
        named("LocalQueue", "main", "b", clusterQueue="cq"),
    ]
    history = of_pods("a", 3), of_pods("b", 4), of_pods("kube-system", 1)
    assert wanted(weekly(items, *history, teams="queue")) == {"cq": 7}
    with pytest.raises(envyfree.InputError, match="cannot be split between a and b"):
        weekly(items, series(7, cluster_queue="cq", resource=GPU))


def test_a_history_with_no_pools_makes_no_limit_below_what_was_used(weekly):
    items = [*TWO_POOLS, *(item for t in "ab" for item in queue(t, groups(4, ("a100", "l4"))))]
    plan = weekly(items, of_pods("a", 8, node="gone"), of_pods("b", 8))
    assert [figures(plan, "limit", pool) for pool in ("a100", "l4")] == [{"a": 8, "b": 8}] * 2
    assert says(plan, "1 node that the dump lacks")
    plan = weekly(
        items,
        *(of_pods(t, 8, label_nvidia_com_gpu_product=m) for t, m in (("a", "l4"), ("b", "a100"))),
    )
    assert figures(plan, pool="l4") == {"a": 8, "b": 0}


def test_a_pod_that_no_node_can_take_earns_nothing(weekly):
    items = [ONE_POOL[0], *pods("typo", 1, {GPU: "80"}, None), *pods("real", 16, {GPU: "1"})]
    plan = weekly(items, of_pods("typo", 80, "Pending"), of_pods("real", 16))
    assert figures(plan, "limit")["real"] == figures(plan)["real"] == 16


def test_parts_of_gpus_that_the_series_miss_are_protected(weekly):
    part = pod("a", "p", {"cpu": "1"}, annotations={"gpu-fraction": "0.5"})
    plan = weekly([ONE_POOL[0], part], series(1, namespace="a", resource="cpu"), of_pods("b", 16))
    assert figures(plan)["a"] >= 0.5
    assert says(plan, "parts of GPUs of a")


def test_an_old_history_is_named_with_its_age(weekly):
    late = pod("a", "p", {GPU: "1"}, creationTimestamp="2026-10-25T15:00:00Z")
    assert says(weekly([ONE_POOL[0], late], of_pods("a", 1)), "at least 30 days before the dump")


def test_series_are_replanned(write):
    history = write(
        "history.txt", "".join(series(16, days=9, namespace=t, resource=GPU) for t in "ab")
    )
    runs = envyfree.replay(history, supply=f"{GPU}=16", replan="4d").runs
    assert runs["no quotas"]["time_above"] == 0
    assert runs["plan"]["time_above"] == 5 * 86400 + 600


def queues_of(plan):
    return {
        o["metadata"]["name"]: o["spec"]
        for o in objects(envyfree.export(plan, "kueue"), "ClusterQueue")
    }


def entry(spec, good):
    flavors = (flavor for group in spec["resourceGroups"] for flavor in group["flavors"])
    return next(x for flavor in flavors for x in flavor["resources"] if x["name"] == good)


def test_a_plan_changes_only_what_it_plans(weekly):
    capped = groups(8, others=[{"name": "cpu", "nominalQuota": 8}])
    items = [*ONE_POOL, *(item for team in ("a", "b", "idle") for item in queue(team, capped))]
    history = of_pods("a", 4), of_pods("b", 4)
    plan = weekly(items, *history)
    queues = queues_of(plan)
    assert sorted(queues) == ["a", "b", "idle"]
    assert int(entry(queues["a"], "cpu")["borrowingLimit"]) == 0
    assert "turns preemption on" in str(plan)
    gentle = weekly(items, *history, policy={"preempt": False})
    assert "turns preemption on" not in str(gentle)
    assert "Any" not in envyfree.export(gentle, "kueue")


def test_pods_that_are_done_hold_nothing(planned):
    (workload,) = workloads("a", 1, admitted=False)
    workload["spec"]["podSets"][0] |= {"name": "main", "count": 8}
    workload["status"] = {"reclaimablePods": [{"name": "main", "count": 6}]}
    plan = planned([*ONE_POOL, *queue("a", groups(8)), workload], headroom="0%")
    assert figures(plan, "asked") == {"a": 2}


def test_the_jobs_of_a_jobset_that_the_dump_lacks_are_one_task(planned):
    spec = {"parallelism": 2, "template": template({GPU: "1"})}
    jobs = [named("Job", name, "a", None, owned_by("JobSet", "set"), **spec) for name in "xy"]
    (pool,) = planned([ONE_POOL[0], *jobs]).to_dict()["pools"].values()
    assert (pool["teams"]["a"]["tasks"], pool["teams"]["a"]["asked"][GPU]) == (1, 4)


def test_a_queue_borrows_while_another_tries_a_job_that_cannot_start(planned):
    items = [node("n1", "64", gpus="2"), ONE_POOL[1]]
    items += queue("a", groups(1), cohortName="org", **RECLAIMS)
    items += queue("b", groups(0), cohortName="org", **RECLAIMS)
    old, its_pod = workloads("a", 1, admitted=True)
    old["spec"]["priority"] = -10
    (wide,) = workloads("b", 1, admitted=False, gpus=2)
    wide["spec"]["priority"] = 10
    items += [
        old,
        its_pod,
        wide,
        *workloads("a", 1, admitted=False),
        workloads("b", 2, admitted=False)[1],
    ]
    effects = planned(items, lend=True).to_dict()["effects"]
    assert [(effects[t]["starts"], effects[t]["evicted"]) for t in "ab"] == [(1, 1), (1, 0)]


def effects_on(target, manifests, *, fair=False):
    after = target.on(applied(target.snapshot, [{"spec": {}} | item for item in manifests]))
    rules = rules_in_force(after)
    rules.fair = fair
    return rehearse(after.snapshot, rules, {}, {team: {} for team in after.snapshot.teams})


def test_the_rehearsal_agrees_with_a_live_kueue(shared, write):
    differing = []
    for file in shared("history/kueue-applies").glob("*.gz"):
        recording = json.loads(gzip.decompress(file.read_bytes()))
        dump = write("dump.json", json.dumps(recording["dump"]))
        target = Chosen(None, {}, None).read(dump, None, None).target
        manifests = yaml.safe_load_all(recording["manifests"])
        effects = effects_on(target, manifests, fair=recording["fair_sharing"])
        seen = recording.get("applied_under_hold") or recording["applied_in_order"]
        if any(
            seen[team] != {"starts": x.starts, "evicted": x.evicted} for team, x in effects.items()
        ):
            differing.append(file.name)
    assert not differing


def random_cohorts(rng):
    """Teams below one cohort or a tree, which run on their own quota and on what they borrow."""
    teams = "abcd"[: rng.randint(2, 4)]
    quotas = [rng.randint(0, 4) for _ in teams]
    is_tree = rng.random() < 0.5
    items = [*ONE_POOL, named("Cohort", "org", resourceGroups=groups(16 - sum(quotas)))]
    items += [named("Cohort", "sub", parentName="org")] * is_tree
    free = 16
    for team, quota in zip(teams, quotas, strict=True):
        cohort = "sub" if is_tree and team in "ab" else "org"
        running = rng.randint(0, min(free, 8))
        free -= running
        items += queue(team, groups(quota), cohortName=cohort, **RECLAIMS)
        items += workloads(team, running, admitted=True)
        items += workloads(team, rng.randint(1, 5), admitted=False)
    return items


@pytest.mark.parametrize("seed", range(40))
def test_no_write_evicts_a_task_that_the_plan_keeps(write, seed):
    rng = random.Random(seed)
    dump = write("dump.json", as_list(*random_cohorts(rng)))
    plan = envyfree.plan(dump, lend=rng.random() < 0.7)
    manifests = objects(envyfree.export(plan, "kueue"))
    data = plan.to_dict()
    target = Chosen(None, {}, None).read(dump, None, None).target
    # Under a hold nothing is admitted, and so nothing evicted, until the last write.
    first = len(manifests) if data["hold"] else 1
    assert not any("stopPolicy" in item["spec"] for item in manifests if "spec" in item)
    already = effects_on(target, [])
    for count in range(first, len(manifests) + 1):
        for team, effects in effects_on(target, manifests[:count]).items():
            assert effects.evicted <= max(data["effects"][team]["evicted"], already[team].evicted)


def test_a_query_is_cut_into_parts_by_the_number_of_pods(cli, write):
    write("few.json", as_list(*TWO_POOLS, *pods("a", 3, {GPU: "1"}, "l4")))
    write("many.json", as_list(ONE_POOL[0], *pods("a", 5000, {"cpu": "1m"})))
    few = cli("query", "few.json", "--label", "namespace=ns").out
    assert "in 4 parts" in few
    assert "label_nvidia_com_gpu_product" in few
    assert '"namespace", "$1", "ns"' in few
    assert "in 10 parts" in cli("query", "many.json").out
    assert "unknown label" in cli("query", "few.json", "--label", "namespce=ns").err
