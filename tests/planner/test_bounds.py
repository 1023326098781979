"""What the administrator decides: minimums, maximums, suspensions, and one limit on a QOS."""

import pytest
import slurm_files as slurm
from dumps import as_list, named, node, pods
from manifests import objects

import envyfree
from envyfree import InputError, export

DAY, GPU, GRES = 86400, "nvidia.com/gpu", "gres/gpu"
ONE = {"cpu": "1", GPU: "1"}
BUSY = [node("n1", "64", gpus="12"), *pods("a", 12, ONE, None), *pods("b", 12, ONE, None)]


def gpus(by_team, good=GPU):
    return {team: sum(x.get(good, 0) for x in pools.values()) for team, pools in by_team.items()}


@pytest.mark.parametrize(
    ("settings", "shares"),
    [
        ({"minimum": {"a": {GPU: 4}}}, {"a": 8, "b": 4}),
        ({"minimum": {"*": {"gpu": 5}}}, {"a": 6, "b": 6}),
        ({"maximum": {"[a]": {GPU: 1}}}, {"a": 1, "b": 11}),
        ({"maximum": {"a": 0}}, {"a": 0, "b": 12}),
        ({"minimum": {"new": {GPU: 2}}}, {"a": 5, "b": 5, "new": 2}),
        ({"minimum": {"lab": {GPU: 4}}, "parents": {"a": "lab"}}, {"a": 8, "b": 4}),
        ({"maximum": {"lab": {GPU: 2}}, "parents": {"a": "lab"}}, {"a": 2, "b": 10}),
    ],
)
def test_bounds_hold_with_no_history(planned, write, settings, shares):
    plan = planned(BUSY, **settings)
    assert gpus(plan.quotas) == shares
    assert not planned(BUSY, export(plan, "resourcequota"), **settings).changed
    envyfree.save(plan, saved := write("plan.json", ""))
    assert envyfree.load_result(saved).quotas == plan.quotas


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"minimum": {"a": {GPU: 8}, "b": {GPU: 5}}}, "minimum.b: the minimums do not fit: only 4"),
        ({"minimum": {"a": {GPU: 8}}, "maximum": {"a": {GPU: 7}}}, "below the minimum"),
        ({"minimum": {"a": {"tpu": 8}}}, 'unknown resource "tpu"'),
        ({"minimum": {"a": {f"h100:{GPU}": 8}}}, 'unknown pool "h100"'),
        ({"maximum": {"a": {"memory": 8}}}, "would be bytes"),
        ({"maximum": {"a": 3}}, "or as 0"),
        ({"maximum": {"aa": 0}}, 'did you mean "a"'),
    ],
)
def test_bad_bounds_are_refused(planned, settings, words):
    with pytest.raises(InputError, match=words):
        planned(BUSY, **settings)


@pytest.mark.parametrize("target", ["kueue", "volcano", "kai"])
def test_a_maximum_holds_a_team_that_may_borrow(planned, target):
    plan = planned(BUSY, target=target, lend=True, maximum={"a": {GPU: 2}})
    changes = plan.to_dict()["changes"]
    limits = {
        t: [c["new"] for c in changes[t] if c["good"] == GPU and c["figure"] == "limit"]
        for t in "ab"
    }
    assert plan.limits["a"] == {"default": {GPU: 2}}
    assert limits["b"] == []
    assert limits["a"] == [2] or "borrowingLimit: '0'" in export(plan, target).replace('"', "'")


def test_a_maximum_of_0_frees_an_idle_guarantee(planned):
    queue = named("Queue", "gone", deserved={GPU: "4"}) | {
        "apiVersion": "scheduling.volcano.sh/v1beta1"
    }
    kept = planned([*BUSY, queue], target="volcano", lend=True)
    assert gpus(kept.quotas) == {"a": 4, "b": 4}
    assert any("maximum: {gone: 0}" in notice for notice in kept.notices)
    freed = planned([*BUSY, queue], target="volcano", lend=True, maximum={"gone": 0})
    assert gpus(freed.quotas) == {"a": 6, "b": 6, "gone": 0}
    (gone,) = (
        q for q in objects(export(freed, "volcano"), "Queue") if q["metadata"]["name"] == "gone"
    )
    assert gone["spec"]["deserved"][GPU] == "0"


@pytest.fixture
def site(tmp_path):
    def folder(limits="", **texts):
        jobs = [
            slurm.job(account, day * DAY, DAY // 2, 2, gpus, user=user, qos=qos)
            for day in range(5)
            for account, user, gpus, qos in (
                ("a", "ann", 4, "normal"),
                ("b", "bo", 2, "normal"),
                ("b", "bea", 1, "normal"),
                ("b", "bo", 8, "long"),
            )
        ]
        rows = [("a", "", "root", 1, limits), ("b", "", "root", 1, ""), ("idle", "", "root", 1, "")]
        return slurm.written(
            tmp_path / "site",
            nodes=slurm.nodes(("n1", "main", "idle", 16, 16)),
            history=slurm.sacct(*jobs),
            limits=slurm.accounts(*rows),
            qos="Name|Priority|MaxTRESPA\nnormal|0|gres/gpu=2\nlong|0|\n",
            **texts,
        )

    return folder


def test_an_idle_account_gets_the_others_limit_and_a_suspended_one_stays_at_0(site):
    assert gpus(envyfree.plan(site()).limits, GRES) == {"a": 12, "b": 12, "idle": 12}
    plan = envyfree.plan(site("cpu=0"))
    assert gpus(plan.limits, "cpu")["a"] == 0
    assert any("suspension" in notice for notice in plan.notices)


@pytest.mark.parametrize(
    ("settings", "setting", "undoing"),
    [
        (
            {"qos": "normal"},
            "MaxTRESPerAccount=cpu=14,gres/gpu=13",
            "MaxTRESPerAccount=cpu=-1,gres/gpu=2",
        ),
        (
            {"teams": "user"},
            "MaxTRESPerUser=cpu=12,gres/gpu=13",
            "MaxTRESPerUser=cpu=-1,gres/gpu=-1",
        ),
    ],
)
def test_one_limit_on_a_qos(site, write, settings, setting, undoing):
    plan = envyfree.plan(site(), **settings)
    script = export(plan, "slurm")
    assert script.endswith(f"\nsacctmgr -i modify qos name=normal set {setting}\n")
    assert f"\n#   sacctmgr -i modify qos name=normal set {undoing}\n" in script
    assert any("5 jobs of other QOS" in notice for notice in plan.notices)
    file = write("limits.sh", script)
    assert not envyfree.plan([site(), file], **settings).changed
    replayed = envyfree.replay(site(), file, **settings).runs[str(file)]
    assert plan.to_dict()["history"]["runs"]["plan"].items() <= replayed.items()
    envyfree.save(plan, saved := write("plan.json", ""))
    assert export(envyfree.load_result(saved), "slurm") == script


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"qos": "lung"}, 'did you mean "long"'),
        ({"qos": "normal", "limits": "strict"}, "limits that overlap"),
        ({"qos": "normal", "target": "kueue"}, "is for Slurm|Kubernetes would refuse"),
        ({"qos": "normal", "maximum": {"a": {GRES: 1}}}, "one limit for all"),
    ],
)
def test_what_one_limit_cannot_hold_is_refused(site, settings, words):
    with pytest.raises(InputError, match=words):
        envyfree.plan(site(), **settings)


def test_users_are_the_teams_of_a_table(write):
    rows = [f"lab,{user},0,{5 * DAY},2" for user in ("ada", "bo")]
    jobs = write("jobs.csv", "\n".join(["team,user,submit,duration,gpu", *rows]))
    assert gpus(envyfree.plan(jobs, supply="gpu=8", teams="user").limits, "gpu") == {
        "ada": 6,
        "bo": 6,
    }
    with pytest.raises(InputError, match="no users"):
        envyfree.plan([jobs, write("dump.json", as_list(*BUSY))], teams="user")
