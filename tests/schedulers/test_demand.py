"""What a team needs besides what it runs this minute."""

import json

import pytest
from dumps import named, node, owned_by, pod, pods, template
from manifests import figures, hard_limits

import envyfree
from envyfree import export

GPU, TWO = "nvidia.com/gpu", {"cpu": "2", "memory": "1Gi"}
N1 = node("n1", "64", "64Gi", "8")
QUEUED = {"labels": {"kueue.x-k8s.io/queue-name": "main"}}


def team_a(plan):
    return next(iter(plan.to_dict()["pools"].values()))["teams"]["a"]


def web(replicas, requests=TWO, **spec):
    running = [
        pod("a", f"web-h-{n}", requests, **owned_by("ReplicaSet", "web-h")) for n in range(replicas)
    ]
    return [
        named("Deployment", "web", "a", replicas=replicas, template=template(requests), **spec),
        *running,
    ]


def rolling(**limits):
    return {"strategy": {"rollingUpdate": limits}}


def nightly(**spec):
    return named(
        "CronJob",
        "nightly",
        "a",
        jobTemplate={"spec": {"parallelism": 2, "template": template(TWO)}},
        **spec,
    )


def replicas(count):
    return {"replicas": count, "template": template(TWO)}


SCALER = named(
    "HorizontalPodAutoscaler",
    "h",
    "a",
    scaleTargetRef={"kind": "Deployment", "name": "web"},
    maxReplicas=9,
)
DEFAULTS = named("LimitRange", "r", "a", limits=[{"type": "Container", "defaultRequest": TWO}])
JOB = {"replicas": 2, "template": {"spec": {"parallelism": 2, "template": template(TWO)}}}
CASES = {
    "a small Deployment needs a surge": (web(3), 8, 0),
    "one that can lose a pod needs none": (web(4), 8, 0),
    "unless it may not": (web(4, **rolling(maxUnavailable=0)), 10, 0),
    "no surge is allowed": (web(3, **rolling(maxSurge=0, maxUnavailable="10%")), 6, 0),
    "Recreate": (web(3, strategy={"type": "Recreate"}), 6, 0),
    "an autoscaler": ([*web(2), SCALER], 18, 0),
    "a CronJob": ([*web(4), nightly()], 12, 0),
    "a suspended CronJob": ([*web(4), nightly(suspend=True)], 8, 0),
    "a LimitRange that came later": ([*web(4, {}), DEFAULTS], 8, 0),
    "a PyTorchJob": (
        [
            named(
                "PyTorchJob",
                "t",
                "a",
                pytorchReplicaSpecs={"Master": replicas(1), "Worker": replicas(3)},
            )
        ],
        8,
        1,
    ),
    "a JobSet": ([named("JobSet", "t", "a", replicatedJobs=[JOB])], 8, 1),
    "a RayCluster": (
        [named("RayCluster", "t", "a", headGroupSpec=replicas(1), workerGroupSpecs=[replicas(2)])],
        6,
        1,
    ),
    "a bare ReplicaSet": ([named("ReplicaSet", "r", "a", **replicas(2))], 4, 2),
    "a job with a minCount": (
        [
            named(
                "Workload",
                "w",
                "a",
                podSets=[{"count": 5, "minCount": 2, "template": template(TWO)}],
            )
        ],
        10,
        4,
    ),
}


@pytest.mark.parametrize(("items", "cores", "waiting"), CASES.values(), ids=CASES)
def test_what_a_team_asks_for(planned, items, cores, waiting):
    own = team_a(planned([N1, *items]))
    assert (own["asked"]["cpu"], own["waiting"]) == (cores, waiting)


def test_the_surge_comes_before_waiting_tasks(planned):
    items = [
        node("n1", "16"),
        *web(3),
        *pods("a", 9, {"cpu": "1"}, None),
        *pods("b", 20, {"cpu": "1"}, None),
    ]
    assert team_a(planned(items))["stalled"] == []


def test_a_workload_that_will_stall_is_named(planned):
    plan = planned([node("n1", "16"), *web(4), nightly(), *pods("b", 8, {"cpu": "1"})])
    assert "no room for all of the CronJob nightly" in str(plan)


def test_the_pods_of_a_training_job_are_one_task(planned):
    gang = [pod("a", f"t{n}", {GPU: "2"}, **owned_by("TFJob", "t")) for n in range(4)]
    assert planned([N1, *gang, *pods("b", 2, {GPU: "1"}, None)]).quotas["a"]["default"][GPU] in (
        0,
        8,
    )


def test_a_job_with_no_requests_lifts_no_limit(planned):
    quota = named("ResourceQuota", "q", "a", hard={"requests.cpu": "8", "requests.memory": "9Gi"})
    plan = planned([N1, *pods("a", 1, TWO), quota, named("Job", "j", "a", template=template({}))])
    assert not plan.changed
    assert "do not state cpu and memory" in plan.to_dict()["effects"]["a"]["blocked"][0]["by"]


@pytest.mark.parametrize(
    "workload",
    [
        named("CronJob", "c", "a", jobTemplate={"spec": {"template": template({})}}),
        named("SparkApplication", "s", "a", executor={"cores": 4}),
    ],
    ids=["no requests", "not read"],
)
def test_a_workload_that_a_limit_could_stop_prevents_a_first_one(planned, workload):
    plan = planned([N1, *pods("a", 1, TWO), workload])
    assert hard_limits(export(plan, "resourcequota")) == {}
    assert any("a gets no limit on" in notice for notice in plan.notices)


def test_work_that_no_quota_could_start_is_no_demand(planned):
    held = [
        named("ClusterQueue", "b", stopPolicy="Hold"),
        named("LocalQueue", "main", "b", clusterQueue="b"),
        named("Job", "j", "b", None, QUEUED, suspend=True, template=template({GPU: "8"})),
    ]
    running = [N1, *pods("a", 8, {GPU: "1"})]
    assert planned(running + held).lost == {}
    missing = named("Deployment", "d", "b", replicas=4, template=template({GPU: "1"}))
    assert planned([*running, missing], exclude_namespaces="b").lost == {}


def test_a_pool_that_may_grow(planned):
    waiting = pods("a", 4, {"cpu": "1", GPU: "1"}, None, nodeSelector={"gpu": "yes"})
    items = [node("n1", labels={"karpenter.sh/nodepool": "web"}), *pods("a", 1, TWO), *waiting]
    assert any("autoscaling" in notice for notice in planned(items).notices)
    plan = planned(items, supply=f"default:cpu=100,gpus:cpu=32,gpus:{GPU}=4")
    assert plan.quotas["a"]["gpus"] == {"cpu": 32, GPU: 4}
    assert plan.to_dict()["effects"]["a"]["starts"] == 4


def test_devices_as_kai_and_volcano_charge_them(planned):
    def with_devices(**devices):
        return N1 | {"status": {"allocatable": N1["status"]["allocatable"] | devices}}

    mig = "nvidia.com/mig-3g.20gb"
    shared = pod("b", "p", TWO, annotations={"gpu-memory": "2000"})
    plan = planned([with_devices(**{mig: "2"}), *pods("a", 2, {mig: "1"}), shared], target="kai")
    written = figures(export(plan, "kai"))
    assert written["a", "limit", GPU, None] >= 6
    assert ("b", "limit", GPU, None) not in written
    vgpus = {"volcano.sh/vgpu-number": "2", "volcano.sh/vgpu-memory": "100"}
    plan = planned([with_devices(**dict.fromkeys(vgpus, "900")), *pods("a", 1, vgpus)])
    assert team_a(plan)["asked"]["volcano.sh/vgpu-memory"] == 200


def slurm_node(name="n1", gres="gpu:A100:8", tracked=",gres/gpu=8", features=""):
    return (
        f"NodeName={name} CPUTot=64 RealMemory=262144 State=MIXED Partitions=p Gres={gres} "
        f"AvailableFeatures={features} CfgTRES=cpu=64{tracked}\n"
    )


@pytest.fixture
def slurm(write):
    def plan(*jobs, nodes=None):
        usual = {
            "account": "a",
            "job_state": "PENDING",
            "partition": "p",
            "tres_req_str": "cpu=1,mem=1G,gres/gpu=1",
        }
        listed = [usual | {"job_id": number} | job for number, job in enumerate(jobs, 1)]
        return envyfree.plan(
            [write("nodes", nodes or slurm_node()), write("jobs", json.dumps({"jobs": listed}))]
        )

    return plan


RUNS = {"job_state": "RUNNING", "nodes": "n1"}
UNTRACKED = {"tres_req_str": "cpu=1,mem=1G"}
JOBS = {
    "exclusive": ([{"shared": "none", "memory_per_cpu": 1024}], (64, 64, 8)),
    "exclusive, in a later version": ([{"exclusive": ["true"]}], (64, 1, 8)),
    "cpus-per-gpu": ([{"cpus_per_tres": "gres:gpu:6", "memory_per_cpu": 1024}], (6, 6, 1)),
    "mem-per-gpu": ([{"memory_per_tres": "gres/gpu:8192"}], (1, 8, 1)),
    "GPUs that are not tracked": ([UNTRACKED | {"tres_per_node": "gres:gpu:2"}], (1, 1, 2)),
    "a type in capitals": (
        [{"tres_req_str": "cpu=1,mem=1G,gres/gpu=2,gres/gpu:a100=2"}],
        (1, 1, 2),
    ),
    "a throttle": (
        [RUNS | {"array_job_id": 9}, {"array_job_id": 9, "array_task_string": "2-99%3"}],
        (3, 3, 3),
    ),
    "each reason that no limit lifts": (
        [
            {},
            *(
                {"state_reason": r}
                for r in ("Dependency", "BeginTime", "QOSMaxCpuPerUserLimit", "New")
            ),
        ],
        (1, 1, 1),
    ),
    "each that one does": (
        [
            {"state_reason": r}
            for r in ("Priority", "Resources", "AssocGrpGRES", "AssocGrpCpuLimit")
        ],
        (4, 4, 4),
    ),
}


@pytest.mark.parametrize(("jobs", "asked"), JOBS.values(), ids=JOBS)
def test_what_slurm_would_allocate(slurm, jobs, asked):
    own = team_a(slurm(*jobs))["asked"]
    assert (own["cpu"], own["memory"] / 2**30, own["gres/gpu"]) == asked


def test_a_suspended_job_waits(slurm):
    assert (team_a(slurm(RUNS | {"job_state": "SUSPENDED"}))["running"]) == 0


def test_limits_on_gpus_wait_until_slurm_tracks_them(slurm):
    plan = slurm(UNTRACKED | {"tres_per_job": "gres:gpu:2"}, nodes=slurm_node(tracked=""))
    assert "! tracks gres/gpu || " in export(plan, "slurm")
    assert any("AccountingStorageTRES=gres/gpu" in notice for notice in plan.notices)


@pytest.mark.parametrize(
    ("constraint", "pool"), [("t4", "t4"), ("ib&(a100|v100)", "a100"), ("[v100|t4]", "t4")]
)
def test_a_constraint_chooses_the_pool(slurm, constraint, pool):
    nodes = slurm_node(features="a100,ib") + slurm_node("n2", "gpu:t4:8", features="t4")
    pools = slurm({"features": constraint}, nodes=nodes).to_dict()["pools"]
    assert [name.partition("-")[0] for name, own in pools.items() if own["teams"]] == [pool]


def test_each_size_of_slice_is_a_resource(slurm):
    job = {"tres_req_str": "cpu=1,gres/gpu=1,gres/gpu:3g.40gb=1"}
    plan = slurm(job, job, nodes=slurm_node(gres="gpu:3g.40gb:1,gpu:1g.10gb:4"))
    assert team_a(plan)["tasks"] == 1


def test_shards_are_parts_of_a_card(slurm):
    sharded = [{"account": "b", "tres_req_str": "cpu=1,gres/shard=2"}] * 8
    plan = slurm(
        *[{}] * 4,
        *sharded,
        nodes=slurm_node(gres="gpu:4,shard:16", tracked=",gres/gpu=4,gres/shard=16"),
    )
    written = figures(export(plan, "slurm"))
    assert [
        written[team, "limit", f"gres/{name}", None] for team in "ab" for name in ("gpu", "shard")
    ] == [2, 0, 0, 8]
