"""Plans from history, judged from the log and the manifests alone."""

import csv
import json
import random

import pytest
from dumps import as_list, named, node, pods, template
from simulator import Job

import envyfree
from envyfree import InputError, export

DAY, GPU = 86400, "nvidia.com/gpu"
GOODS = ("cpu", GPU)


def table(jobs):
    rows = (
        f"{j.team},{j.pool},{j.submit},{j.duration},{j.needs['cpu']},{j.needs[GPU]}" for j in jobs
    )
    return "\n".join([f"team,pool,submit,duration,cpu,{GPU}", *rows])


class Past:
    def __init__(self, seed, pools="x"):
        rng = random.Random(seed)
        self.supply = {
            pool: {"cpu": rng.randint(20, 40), GPU: rng.randint(8, 14)} for pool in pools
        }
        self.teams = "abcd"[: rng.randint(2, 4)]
        self.jobs = [
            Job(team, rng.choice(pools), rng.randrange(4 * DAY), rng.randint(3000, 40000), needs)
            for team in self.teams
            for needs in [{"cpu": rng.randint(1, 6), GPU: rng.randint(0, 3)} for _ in range(2)]
            for _ in range(rng.randint(5, 15))
        ]
        self.flags = {f"{p}:{good}": x for p, own in self.supply.items() for good, x in own.items()}


@pytest.mark.parametrize("parents", [{}, {"a": "left", "b": "left"}])
@pytest.mark.parametrize("target", ["resourcequota", "kueue", "volcano", "kai", "slurm", "csv"])
def test_the_same_history_with_its_own_manifests_changes_nothing(write, target, parents):
    for seed in range(6):
        past = Past(seed, "xy"[: 1 + seed % 2])
        jobs = write("jobs.csv", table(past.jobs))
        settings = {
            "supply": past.flags,
            "target": None if target == "csv" else target,
            "parents": parents,
        }
        settings |= {"resources": {GPU: "gres/gpu"}} if target == "slurm" else {}
        first = envyfree.plan(jobs, **settings)
        second = envyfree.plan([jobs, write("quotas", export(first, target))], **settings)
        assert not second.changed, (seed, str(second))
        envyfree.save(first, saved := write("plan.json", ""))
        assert export(envyfree.load_result(saved), target) == export(first, target)


def steady(write, **sizes):
    """Each team runs one job of its size on each of five days, a by day and the others by night."""
    rows = [
        f"{team},{day * DAY + (team != 'a') * DAY // 2},{DAY // 3},1"
        for day in range(5)
        for team, size in sizes.items()
        for _ in range(size)
    ]
    return write("jobs.csv", "\n".join([f"team,submit,duration,{GPU}", *rows]))


def limits_of(plan):
    return {team: own["default"][GPU] for team, own in plan.limits.items()}


def test_history_beside_a_snapshot(write):
    one = {"cpu": "1", GPU: "1"}
    waiting = named("Job", "j", "b", template=template(one))
    items = [node("n1", "64", gpus="20"), *pods("a", 18, one), *pods("new", 1, one)]
    burst = f"\na,{DAY // 3},3600,1" * 18
    jobs = write("jobs.csv", steady(write, a=6, b=3).read_text() + burst)
    plan = envyfree.plan([jobs, write("dump.json", as_list(*items))])
    assert (limits_of(plan)["a"], plan.lost) == (18, {})
    assert plan.to_dict()["pools"]["default"]["teams"]["new"]["busy"] is None
    plan = envyfree.plan([jobs, write("dump.json", as_list(*items, waiting))])
    assert (limits_of(plan)["a"], plan.lost) == (16, {"a": 2})
    assert (
        envyfree.plan([jobs, write("dump.json", as_list(*items))], window=0).limits["a"]["default"][
            "cpu"
        ]
        > 0
    )


def test_too_little_history(write):
    jobs = write("jobs.csv", f"team,submit,duration,{GPU}\na,0,{2 * DAY},1\n")
    dump = write("dump.json", as_list(node("n1", gpus="2"), *pods("a", 1, {GPU: "1"})))
    assert any("not enough history" in notice for notice in envyfree.plan([jobs, dump]).notices)
    with pytest.raises(InputError, match="not enough history"):
        envyfree.plan(jobs, supply=f"{GPU}=2")
    with pytest.raises(InputError, match="needs history"):
        envyfree.plan(dump, limits="overlapping")


def test_a_series_is_planned(write):
    result = [
        {
            "metric": {"namespace": team, "resource": "nvidia_com_gpu"},
            "values": [[t, str(x)] for t in range(0, 4 * DAY, 600) if x == 3 or t % DAY < DAY / 2],
        }
        for team, x in (("a", 9), ("b", 3), ("kube-system", 1))
    ]
    plan = envyfree.plan(write("series.json", json.dumps(result)), supply=f"{GPU}=10")
    assert plan.quotas == {"a": {"default": {GPU: 7}}, "b": {"default": {GPU: 3}}}


def test_every_form_of_a_plan_replays_alike(cli, write):
    jobs = write("jobs.csv", steady(write, a=6, b=3).read_text() + f"\na,{2 * DAY - 99},60,1" * 30)
    common = [jobs, "--supply", f"{GPU}=20"]
    for form, name in (("json", "p.json"), ("csv", "p.csv"), ("resourcequota", "p.yaml")):
        assert cli("plan", *common, "--format", form, "-o", name).status == 0
    files = [word for name in ("p.json", "p.csv", "p.yaml") for word in ("--quotas", name)]
    _, *found = json.loads(cli("replay", *common, *files, "--format", "json").out)["runs"].values()
    assert found[0] == found[1] == found[2]
    assert found[0]["waited_with_room"] > 0.9


def test_replanning_uses_the_past_alone(write):
    jobs = write(
        "jobs.csv", steady(write, a=2, b=6).read_text() + f"\na,{4 * DAY},60,9\n=new,{4 * DAY},60,8"
    )
    found = envyfree.replay(jobs, supply=f"{GPU}=10", replan="3d")
    (stuck,) = found.runs["plan"]["never_started"]
    assert (stuck["team"], stuck["by"]) == ("a", f"{GPU} in the quota of a in the pool default")
    assert found.runs["plan"]["jobs"] == found.runs["no quotas"]["jobs"] == 18
    assert "'=new" in [row["team"] for row in csv.DictReader(found.to_csv().splitlines())]


def test_a_replay_obeys_parents(write):
    accounts = (
        "Cluster|Account|User|ParentName|Share|GrpTRES\nl|dept||root|1|gres/gpu=2\nl|b||dept|1|\n"
    )
    found = envyfree.replay(
        [steady(write, a=1, b=4), write("limits.txt", accounts)],
        supply=f"{GPU}=9",
        resources={GPU: "gres/gpu"},
    )
    assert found.runs["in force"]["teams"]["b"]["mean_wait"] == DAY / 6


def all_week(team, gpus, jobs=1):
    return [f"{team},0,{7 * DAY},{gpus}"] * jobs


def limits_from(write, *rows, gpus):
    jobs = write("jobs.csv", "\n".join(["team,submit,duration,gpu", *rows]))
    plan = envyfree.plan(jobs, supply={"gpu": gpus}, envy=0)
    return {team: own["default"]["gpu"] for team, own in plan.limits.items()}


def test_a_flood_that_still_runs_raises_no_limit_while_another_team_waits(write):
    rows = [*all_week("a", 1, 8), *all_week("b", 1, 4)]
    assert limits_from(write, *rows, gpus=8)["a"] == 4


def test_a_table_of_quotas_may_name_a_resource_as_a_table_of_jobs_does(write):
    jobs = write("jobs.csv", "team,submit,duration,GPUs\na,0,60,1\na,0,60,1\n")
    quotas = write("quotas.csv", "team,GPUs\na,1\n")
    assert envyfree.replay([jobs, quotas], supply={GPU: 2}).runs["in force"]["mean_wait"] == 30


@pytest.mark.parametrize("titles", [("GPUs", "gpu"), ("GPUs", GPU), (GPU, "num_gpus")])
def test_a_table_of_quotas_with_two_columns_for_one_resource_is_refused(write, titles):
    jobs = write("jobs.csv", "team,submit,duration,GPUs\na,0,60,1\n")
    quotas = write("quotas.csv", f"team,{','.join(titles)}\na,1,2\n")
    with pytest.raises(envyfree.InputError, match=f"row 1: .* both give {GPU}; remove one"):
        envyfree.replay([jobs, quotas], supply={GPU: 2})


def test_a_faulty_cell_in_a_table_of_quotas_is_named_once(write):
    jobs = write("jobs.csv", "team,submit,duration,GPUs\na,0,60,1\n")
    with pytest.raises(envyfree.InputError, match="#DIV/0!") as caught:
        envyfree.replay([jobs, write("quotas.csv", "team,GPUs\na,#DIV/0!\n")], supply={GPU: 2})
    assert str(caught.value).count("row 2, GPUs") == 1


def test_a_plan_of_one_team_below_one_parent_opens_again(write):
    jobs = write("jobs.csv", "\n".join(["team,submit,duration,gpu", *all_week("a", 1)]))
    plan = envyfree.plan(jobs, supply={"gpu": 2}, parents={"a": "top"})
    envyfree.save(plan, saved := write("plan.json", ""))
    assert envyfree.load_result(saved).limits == plan.limits
