"""One small case for each rule of a plan from history."""

import json

import pytest
from dumps import as_list, named, node, pods, template

import envyfree

DAY, GPU = 86400, "nvidia.com/gpu"
ONE = {"cpu": "1", GPU: "1"}
NODE = node("n1", "64", gpus="20")


def steady(days=range(5), **sizes):
    """Rows of one-GPU jobs, for eight hours a day: a works by day, and the others by night."""
    return [
        f"{team},{day * DAY + (team != 'a') * DAY // 2},{DAY // 3},1"
        for day in days
        for team, size in sizes.items()
        for _ in range(size)
    ]


def big(team, seconds, day=0):
    return f"{team},{day * DAY + DAY // 3},{seconds},19"


def namespaces(*names):
    return [named("Namespace", name) for name in (*names, "default")]


def quota(gpus, team="a"):
    return named("ResourceQuota", "q", team, hard={f"requests.{GPU}": gpus})


def waiting_job(team, requests=ONE):
    return named("Job", "j", team, template=template(requests))


def deployment(replicas):
    status = {"replicas": replicas}
    surging = {"rollingUpdate": {"maxUnavailable": 0}}
    spec = {"replicas": replicas, "strategy": surging, "template": template(ONE)}
    return named("Deployment", "d", "a", status, **spec)


@pytest.fixture
def plan_of(write):
    def plan(rows, items, **settings):
        jobs = write("jobs.csv", "\n".join([f"team,submit,duration,{GPU}", *rows]))
        return envyfree.plan([jobs, write("dump.json", as_list(NODE, *items))], **settings)

    return plan


def gpus(by_team):
    return {team: pools["default"][GPU] for team, pools in by_team.items()}


THREE, TWO = steady(a=6, b=3, c=1), steady(a=6, b=3)
BURST = [*TWO, *[f"a,{DAY // 3},3600,1"] * 19]
LAB = {"parents": {"a": "lab", "b": "lab"}}
# The rows of the history, the objects beside 20 GPUs, the settings, and the limits.
LIMITS = {
    "all get the highest limit that protects the others": (THREE, [], {}, [16, 16, 16]),
    "protect sets the part of the time": (THREE, [], {"protect": "50%"}, [20, 20, 20]),
    "a lighter team gets its part of that": (
        steady(a=12, b=3, c=1),
        [],
        {"weights": {"a": 2}},
        [16, 8, 8],
    ),
    "the others count only up to their shares": (steady(a=30, b=30), [], {}, [10, 10]),
    "a strict limit is the share": (steady(a=8, b=8), [], {"limits": "strict"}, [10, 10]),
    "a limit in force stays within a fifth, for all": (THREE, [quota(13)], {}, [13, 13, 13]),
    "also above the aim": (THREE, [quota(19)], {}, [19, 19, 19]),
    "but not further below": (THREE, [quota(12)], {}, [16, 16, 16]),
    "and not further above": (THREE, [quota(20)], {}, [16, 16, 16]),
    "of two figures in force, one stays": (THREE, [quota(13), quota(15, "b")], {}, [15, 15, 15]),
    "nor does it stay below a share": (steady(a=2, b=18), [quota(15)], {"headroom": 0}, [18, 18]),
    "a limit fits the team's largest job": ([*TWO, big("a", 3600)], [], {}, [19, 17]),
    "if such jobs ran for an hour": ([*TWO, big("a", 3599)], [], {}, [17, 17]),
    "in all": ([*TWO, big("a", 1800), big("a", 1800, day=1)], [], {}, [19, 17]),
    "all limits fit a job that two have run": (
        [*THREE, big("a", 1), big("b", 1)],
        [],
        {},
        [19] * 3,
    ),
    "a limit covers what the team runs now": (BURST, pods("a", 19, ONE), {}, [19, 17]),
    "if it has run that much for an hour": (TWO, pods("a", 19, ONE), {}, [17, 17]),
    "unless another team waits within its share": (
        BURST,
        [*pods("a", 19, ONE), waiting_job("b")],
        {},
        [17, 17],
    ),
    "a team's own waiting job does not remove its floor": (
        BURST,
        [*pods("a", 19, ONE), waiting_job("a", {"cpu": "1"})],
        {},
        [19, 17],
    ),
    "the floor has room for a rollout": (
        BURST,
        [*pods("a", 18, ONE), deployment(18)],
        {},
        [19, 17],
    ),
    "a team with no history counts for what it asks now": (TWO, pods("c", 2, ONE), {}, [15] * 3),
    "an empty namespace gets the others' limit": (TWO, namespaces("a", "b", "c"), {}, [17] * 3),
    "a child's limit comes from its parent's": (steady(a=4, b=4, c=2), [], LAB, [14, 14, 18]),
    "a maximum beats every floor": (
        [*TWO, big("a", 3600)],
        [],
        {"maximum": {"a": {"gpu": 5}}},
        [5, 17],
    ),
    "a minimum lifts no sibling's limit": (
        steady(a=16, b=8, c=8),
        [],
        {"minimum": {"a": {GPU: 14}}},
        [16, 4, 4],
    ),
}


@pytest.mark.parametrize(("rows", "items", "settings", "expected"), LIMITS.values(), ids=LIMITS)
def test_a_rule_of_limits(plan_of, rows, items, settings, expected):
    limits = gpus(plan_of(rows, items, **settings).limits)
    assert limits == dict(zip("abc", expected, strict=False))


def cron_job(tasks):
    job = {"spec": {"parallelism": tasks, "template": template(ONE)}}
    return named("CronJob", "nightly", "a", jobTemplate=job)


SHARES = {
    "a share is sized from the busy moment": (steady(a=3, b=30), [], [3, 17]),
    "an equal part needs no whole task": ([f"a,0,{5 * DAY},16", *steady(b=30)], [], [10, 10]),
    "a job of six minutes is seen": (
        [*(f"a,{d * DAY + 60},360,4" for d in range(5)), *steady(b=30)],
        [],
        [4, 16],
    ),
    "a rare peak is no busy moment": ([*steady(a=3, b=30), f"a,{DAY},3600,6"], [], [3, 17]),
    "expected tasks are added to a busy moment": (steady(a=3, b=30), [cron_job(7)], [7, 13]),
    "but not those that fit in it": (steady(a=3, b=30), [cron_job(2)], [3, 17]),
}


@pytest.mark.parametrize(("rows", "items", "expected"), SHARES.values(), ids=SHARES)
def test_a_rule_of_shares(plan_of, rows, items, expected):
    shares = gpus(plan_of(rows, items, headroom=0).quotas)
    assert shares == dict(zip("ab", expected, strict=True))


@pytest.mark.parametrize(("window", "waits"), [("28d", True), ("3d", False)])
def test_each_plan_of_a_replay_sees_only_its_window(write, window, waits):
    """Both were large long ago. While that is in the window, a's late burst is held back."""
    rows = [*steady(range(4), a=8, b=8), *steady(range(4, 13), a=1, b=1), *steady([13], a=16)]
    jobs = write("jobs.csv", "\n".join([f"team,submit,duration,{GPU}", *rows]))
    replay = envyfree.replay(jobs, supply=f"{GPU}=20", replan="3d", window=window)
    assert (replay.runs["plan"]["teams"]["a"]["mean_wait"] > 0) == waits


EXPLAINED = {
    "the capacity": (THREE, [], {}, "16: the capacity of 20, less the 4 that the others needed"),
    "the one in force": (
        THREE,
        [quota(12)],
        {},
        "16: the capacity of 20, less the 4 that the others needed within their shares, "
        "99% of the time. It was 12, which is more than a fifth away.",
    ),
    "a sibling": (steady(a=1, b=6), [], {}, "19, like that of b"),
    "a parent": (steady(a=4, b=4, c=2), [], LAB, "14: the 18 of its parent lab, less the 4 that"),
    "a limit in force": (THREE, [quota(15)], {}, "15, as it is today"),
    "what runs": (
        BURST,
        pods("a", 19, ONE),
        {},
        "19, to cover what it runs now. Else it would be 17",
    ),
}


@pytest.mark.parametrize(("rows", "items", "settings", "words"), EXPLAINED.values(), ids=EXPLAINED)
def test_explain_says_what_decided_a_limit(plan_of, tmp_path, rows, items, settings, words):
    envyfree.save(plan_of(rows, items, **settings), tmp_path / "plan.json")
    explanation = envyfree.explain(envyfree.load_result(tmp_path / "plan.json"), "a")
    assert f"Its limit on {GPU} is {words}" in str(explanation)


def test_a_pool_that_a_team_never_uses_adds_nothing_to_its_one_limit(write):
    rows = [f"{row},{'x' if row[0] == 'a' else 'y'}" for row in steady(a=6, b=3)]
    jobs = write("jobs.csv", "\n".join([f"team,submit,duration,{GPU},pool", *rows]))
    plan = envyfree.plan(jobs, supply={f"x:{GPU}": 8, f"y:{GPU}": 8}, target="resourcequota")
    assert plan.limits["a"] == {"x": {GPU: 8}}


def test_limits_are_round(write):
    rows = [f"a,0,{5 * DAY},700", f"b,0,{5 * DAY},901"]
    jobs = write("jobs.csv", "\n".join(["team,submit,duration,cpu", *rows]))
    limits = envyfree.plan(jobs, supply={"cpu": 9000}).limits
    assert limits["a"] == limits["b"] == {"default": {"cpu": 8192}}


def test_a_job_that_waits_raises_no_limit_and_is_named(write):
    rows = [f"{team},0,0,{5 * DAY},2" for team in "ab"]
    jobs = write("jobs.csv", "\n".join(["team,submit,start,end,gpu", *rows, f"a,{DAY},,,8"]))
    plan = envyfree.plan(jobs, supply={"gpu": 8})
    assert plan.limits["a"] == {"default": {"gpu": 6}}
    assert "It needs a limit of 8 gpu" in str(plan)
    assert "minimum: {a: {gpu: 8}}" in str(plan)


def test_a_series_is_cut_alike_whatever_the_dump_shows(write):
    result = [
        {
            "metric": {"namespace": team, "resource": "nvidia_com_gpu"},
            "values": [[time, str(amount)] for time in range(0, 4 * DAY, 600)],
        }
        for team, amount in (("a", 7), ("b", 15))
    ]
    series = write("series.json", json.dumps(result))
    for items in ([], pods("a", 1, {GPU: "6"}), pods("b", 2, {GPU: "4"})):
        plan = envyfree.plan([series, write("dump.json", as_list(NODE, *items))])
        assert gpus(plan.quotas) == {"a": 7, "b": 13}


@pytest.mark.parametrize(
    ("in_force", "shares"), [((21, 19), [20, 20]), ((20, 20), [20, 20]), ((41, 39), [41, 39])]
)
def test_shares_in_force_stay_within_a_tenth_of_fair(write, in_force, shares):
    jobs = write("jobs.csv", "\n".join([f"team,submit,duration,{GPU}", *steady(a=90, b=90)]))
    quotas = write("quotas.csv", f"team,{GPU}\na,{in_force[0]}\nb,{in_force[1]}\n")
    plan = envyfree.plan([jobs, quotas], supply={GPU: sum(in_force)})
    assert list(gpus(plan.quotas).values()) == shares
    assert ("within a tenth" in str(plan)) == (shares == [41, 39])
