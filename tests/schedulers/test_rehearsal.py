"""What each scheduler does with the manifests."""

import pytest
from dumps import named, node, owned_by, pod, pods, template
from manifests import nominal_quotas, objects, require_webhooks

import envyfree
from envyfree import export

GPU = "nvidia.com/gpu"
ONE = {"cpu": "1", "memory": "1Gi", GPU: "1"}
TAINT = {"key": GPU, "effect": "NoSchedule"}


def effects(plan, team="a"):
    own = plan.to_dict()["effects"][team]
    return (
        own["starts"],
        own["starts_later"],
        own["evicted"],
        [(b["tasks"], b["by"]) for b in own["blocked"]],
    )


def job(team, count, requests=ONE, **spec):
    return named("Job", "j", team, parallelism=count, template=template(requests, **spec))


def quota(hard, name="q", **spec):
    return named("ResourceQuota", name, "a", hard=hard, **spec)


def selecting(operator, *values):
    return {
        "scopeSelector": {
            "matchExpressions": [
                {"scopeName": "PriorityClass", "operator": operator, "values": values}
            ]
        }
    }


LIMITED = named(
    "Job",
    "j",
    "a",
    parallelism=4,
    template={"spec": {"containers": [{"resources": {"limits": ONE}}]}},
)
APART = {
    "podAntiAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": [{"topologyKey": "zone"}]}
}
CASES = {
    "limits.cpu": ([LIMITED, quota({"limits.cpu": "2"})], 2, "limits.cpu in the ResourceQuota a/q"),
    "count/pods": ([job("a", 4), quota({"count/pods": "3"})], 3, "pods in the ResourceQuota a/q"),
    "a scope": (
        [job("a", 4), quota({"cpu": "1"}, scopes=["NotTerminating"])],
        1,
        "cpu in the scoped ResourceQuota a/q",
    ),
    "another scope": ([job("a", 4), quota({"cpu": "1"}, scopes=["Terminating"])], 4, None),
    "a priority class": (
        [job("a", 4, priorityClassName="low"), quota({"pods": "0"}, **selecting("In", "low"))],
        0,
        "pods in the scoped ResourceQuota a/q",
    ),
    "pods that exist have passed": (
        [*pods("a", 4, ONE, None), quota({"count/pods": "1"})],
        4,
        None,
    ),
    "claims": (
        [job("a", 4, resourceClaims=[{"name": "c"}])],
        0,
        "resourceClaims (DRA) or gpu-memory",
    ),
    "YuniKorn": ([job("a", 4, schedulerName="yunikorn")], 0, "YuniKorn"),
    "anti-affinity": ([job("a", 4, affinity=APART)], 0, "required pod affinity"),
    "a quota that is not read": (
        [job("a", 4), named("ClusterResourceQuota", "q")],
        0,
        "a ClusterResourceQuota",
    ),
}


@pytest.mark.parametrize(("items", "starts", "by"), CASES.values(), ids=CASES)
def test_all_that_binds_counts(planned, items, starts, by):
    assert effects(planned([node("n1", gpus="8"), *items])) == (
        starts,
        0,
        0,
        [(4 - starts, by)] if by else [],
    )


def test_a_task_needs_room_on_one_node(planned):
    nodes = [node(name, gpus="4") for name in ("n1", "n2")]
    running = [*pods("b", 2, ONE), *pods("b", 2, ONE, "n2")]
    plan = planned([*nodes, *running, job("a", 1, ONE | {GPU: "4"})])
    assert effects(plan) == (0, 0, 0, [(1, "no node has room")])


def test_tasks_start_later_where_others_must_end_first(planned):
    assert effects(planned([node("n1", gpus="4"), *pods("b", 3, ONE), job("a", 2)])) == (
        1,
        1,
        0,
        [],
    )


def groups(**flavors):
    def listed(gpus):
        return [
            {"name": n, "nominalQuota": x} for n, x in (("cpu", 8), ("memory", "8Gi"), (GPU, gpus))
        ]

    own = [{"name": name, "resources": listed(gpus)} for name, gpus in flavors.items()]
    return [{"coveredResources": list(ONE), "flavors": own}]


def queue(team, flavors, **spec):
    return [
        named("ClusterQueue", team, resourceGroups=groups(**flavors), **spec),
        named("LocalQueue", "main", team, clusterQueue=team),
    ]


def workload(team, number, gpus, admitted=False, local="main", **spec):
    requests, name = ONE | {GPU: str(gpus)}, f"w{number}"
    metadata = owned_by("Job", name) | {"creationTimestamp": f"2026-01-01T00:00:{number:02}Z"}
    assigned = {
        "clusterQueue": team,
        "podSetAssignments": [{"flavors": dict.fromkeys(ONE, "default")}],
    }
    sets = [{"count": 1, "template": template(requests, **spec)}]
    found = named(
        "Workload",
        name,
        team,
        {"admission": assigned} if admitted else None,
        metadata,
        podSets=sets,
        queueName=local,
    )
    return [found, *([pod(team, name, requests, **owned_by("Job", name))] if admitted else [])]


N1, FLAVOR = node("n1", "32", gpus="8"), named("ResourceFlavor", "default")
RECLAIMS = {"cohortName": "org", "preemption": {"reclaimWithinCohort": "Any"}}
A_RUNS_ALL = [item for number in range(4) for item in workload("a", number, 2, admitted=True)]
B_WAITS = [item for number in (5, 6) for item in workload("b", number, 2)]


def aged(items, second):
    created = {"creationTimestamp": f"2026-01-01T00:00:{second:02}Z"}
    return [item | {"metadata": item["metadata"] | created} for item in items]


def waiting(count, gpus, second, **spec):
    return aged(pods("a", count, ONE | {GPU: str(gpus)}, None, f"at{second}", **spec), second)


def urgent(items):
    return [item | {"spec": item["spec"] | {"priority": 10}} for item in items]


FOUR = node("n1", "32", gpus="4")
# Two nodes with 2 GPUs free on each.
HALF_FULL = [
    FOUR,
    node("n2", "32", gpus="4"),
    *pods("b", 2, ONE, "n1"),
    *pods("b", 2, ONE, "n2"),
]
SMALL_WORKLOADS = [item for number in range(4) for item in workload("a", number, 1)]
KUEUE_OF_4 = [FOUR, FLAVOR, *queue("a", {"default": 4})]
NO_ROOM = "no node has room"
# The objects, the settings, and for team a: starts, later starts, evictions, and what is blocked.
RULES = {
    "the oldest task takes the node": ([FOUR, *waiting(4, 1, 1), *waiting(1, 4, 2)], {}, 4, 0, 0),
    "a higher priority takes the node first": (
        [FOUR, *waiting(4, 1, 1), *waiting(1, 4, 2, priority=10)],
        {},
        *(1, 0, 0),
    ),
    "the oldest task takes the quota": (
        [*KUEUE_OF_4, *SMALL_WORKLOADS, *workload("a", 9, 4)],
        {},
        *(4, 0, 0),
    ),
    "a higher priority takes the quota first": (
        [*KUEUE_OF_4, *SMALL_WORKLOADS, *urgent(workload("a", 9, 4))],
        {},
        *(1, 0, 0),
    ),
    "a task that finds no node frees its quota for the next": (
        [*HALF_FULL, *waiting(1, 4, 1), *waiting(2, 2, 2)],
        {"target": "volcano"},
        *(2, 0, 0),
    ),
    "but in Kueue it keeps that quota": (
        [
            *HALF_FULL,
            FLAVOR,
            *queue("a", {"default": 4}),
            *workload("a", 1, 4),
            *workload("a", 2, 2),
        ],
        {},
        *(0, 0, 0, (1, NO_ROOM)),
    ),
    "a task starts later if the tasks above a quota must end first": (
        [FOUR, *pods("b", 4, ONE), job("a", 2)],
        {},
        *(0, 2, 0),
    ),
    "a hard cap evicts nothing": ([FOUR, *pods("a", 4, ONE), job("b", 2)], {}, 0, 0, 0),
    "a share that is lent is taken back": (
        [FOUR, *pods("a", 4, ONE), *pods("b", 2, ONE, None)],
        {"target": "volcano", "lend": True},
        *(0, 0, 2),
    ),
    "KAI takes nothing back from a high priority": (
        [FOUR, *pods("a", 4, ONE, priority=100), *pods("b", 2, ONE, None)],
        {"target": "kai", "lend": True},
        *(0, 0, 0),
    ),
}


@pytest.mark.parametrize("case", RULES.values(), ids=RULES)
def test_a_rule_of_the_rehearsal(planned, case):
    items, settings, starts, later, evicted, *blocked = case
    assert effects(planned(items, **settings)) == (starts, later, evicted, blocked)


def test_a_lending_limit_falls_with_its_nominal_quota(planned):
    lender = queue("a", {"default": 8}, cohortName="org")
    lender[0]["spec"]["resourceGroups"][0]["flavors"][0]["resources"][2]["lendingLimit"] = 8
    others = queue("b", {"default": 0}, cohortName="org")
    text = export(planned([N1, FLAVOR, *lender, *others, *A_RUNS_ALL, *B_WAITS]), "kueue")
    require_webhooks(text)
    (flavor,) = objects(text, "ClusterQueue")[-1]["spec"]["resourceGroups"][0]["flavors"]
    assert flavor["resources"][2] == {"name": GPU, "nominalQuota": "4", "lendingLimit": "4"}


def gpus_of(text, kind="ClusterQueue"):
    return {
        name: sum(own.get(GPU, 0) for own in flavors.values())
        for name, flavors in nominal_quotas(text, kind).items()
    }


def test_an_eviction_stands_in_the_first_sentence(planned):
    queues = [*queue("a", {"default": 8}, **RECLAIMS), *queue("b", {"default": 0}, **RECLAIMS)]
    plan = planned([N1, FLAVOR, *queues, *A_RUNS_ALL, *B_WAITS])
    assert (effects(plan), effects(plan, "b")) == ((0, 0, 2, []), (2, 0, 0, []))
    assert "evicts 2 running tasks of a" in str(plan).partition(".")[0]


def test_a_cohorts_own_quota_is_not_promised_twice(planned):
    cohorts = [
        named("Cohort", f"c{team}", parentName="root", resourceGroups=groups(default=4))
        for team in "ab"
    ]
    queues = [item for team in "ab" for item in queue(team, {"default": 0}, cohortName=f"c{team}")]
    text = export(planned([N1, FLAVOR, *cohorts, *queues, *A_RUNS_ALL, *B_WAITS]), "kueue")
    assert gpus_of(text) | gpus_of(text, "Cohort") == {"a": 4, "b": 4, "ca": 0, "cb": 0}


def test_an_idle_lender_keeps_its_share(planned):
    queues = [item for team in "ab" for item in queue(team, {"default": 4}, **RECLAIMS)]
    assert not planned([N1, FLAVOR, *queues, *A_RUNS_ALL], lend=True).changed


def test_a_shared_queue_stays(planned):
    shared = [named("ClusterQueue", "all", resourceGroups=groups(default=6))]
    shared += [named("LocalQueue", "main", team, clusterQueue="all") for team in "ab"]
    plan = planned([N1, FLAVOR, *shared, *workload("a", 1, 1), *workload("b", 2, 1)])
    assert gpus_of(export(plan, "kueue")) == {"a": 1, "b": 1}
    assert any("To move over" in notice for notice in plan.notices)


def test_the_local_queue_that_jobs_name_is_written(planned):
    text = export(planned([N1, *workload("a", 1, 1, local="user-queue")], target="kueue"), "kueue")
    assert [item["metadata"]["name"] for item in objects(text, "LocalQueue")] == ["user-queue"]


def test_pods_outside_kueue_use_their_teams_share(planned):
    plan = planned(
        [N1, *pods("a", 3, ONE), *workload("a", 1, 1), *workload("a", 2, 1), *B_WAITS],
        target="kueue",
    )
    assert gpus_of(export(plan, "kueue")) == {"a": 1, "b": 4}


@pytest.mark.parametrize("own", [True, False])
def test_a_flavor_tolerates_only_what_jobs_rely_on(planned, own):
    tolerating = {"tolerations": [{"key": GPU, "operator": "Exists"}]}
    items = [node("n1", gpus="8", taints=[TAINT]), *pods("b", 1, ONE, **tolerating)]
    plan = planned([*items, *workload("a", 1, 1, **(tolerating if own else {}))], target="kueue")
    (flavor,) = objects(export(plan, "kueue"), "ResourceFlavor")
    assert ("tolerations" in flavor["spec"]) != own


def test_a_job_may_rely_on_its_flavors_tolerations(planned):
    flavor = named("ResourceFlavor", "default", tolerations=[{"key": GPU, "operator": "Exists"}])
    plan = planned(
        [
            node("n1", gpus="8", taints=[TAINT]),
            flavor,
            *queue("a", {"default": 8}),
            *workload("a", 1, 1),
        ]
    )
    assert effects(plan)[0] == 1


def test_a_job_takes_the_first_flavor_and_the_oldest_goes_first(planned):
    nodes = [node(name, gpus="2", labels={"model": name}) for name in ("big", "small")]
    flavors = [
        named("ResourceFlavor", name, nodeLabels={"model": name}) for name in ("big", "small")
    ]
    jobs = [*workload("a", 1, 2), *workload("a", 2, 2, nodeSelector={"model": "big"})]
    assert effects(planned([*nodes, *flavors, *queue("a", {"big": 2, "small": 2}), *jobs]))[0] == 1


def test_a_new_kai_queue_joins_the_others_parent(planned):
    numbers = {
        good: {"quota": -1, "limit": -1, "overQuotaWeight": 1} for good in ("cpu", "memory", "gpu")
    }
    queues = [
        named("Queue", "dept", resources=numbers),
        named("Queue", "b", resources=numbers, parentQueue="dept"),
    ]
    text = export(planned([N1, *queues, job("a", 1), job("b", 1)]), "kai")
    assert [item["spec"].get("parentQueue") for item in objects(text)] == [None, "dept", "dept"]


@pytest.mark.parametrize(
    ("limits", "starts", "by"),
    [
        ("node=1|", 1, "GrpTRES=node of the account a"),
        ("|3", 2, "jobs in GrpJobs of the account a"),
    ],
)
def test_slurms_other_limits(write, limits, starts, by):
    texts = [
        "NODELIST|PARTITION|STATE|CPUS|MEMORY|GRES\nn[1-2]|p|idle|4|0|\n",
        "JobID|Account|Partition|State|NodeList|ReqTRES|AllocTRES\n1|a|p|RUNNING|n2|cpu=2|cpu=2\n2_[1-3]|a|p|PENDING||cpu=2|\n",
        f"Account|User|ParentName|GrpTRES|GrpJobs\na||root|{limits}\n",
    ]
    plan = envyfree.plan([write(str(number), text) for number, text in enumerate(texts)])
    assert effects(plan) == (starts, 0, 0, [(3 - starts, by)])
