"""One small case for each rule of a plan from history."""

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


def quota(gpus):
    return named("ResourceQuota", "q", "a", hard={f"requests.{GPU}": gpus})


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
LAB = {"parents": {"a": "lab", "b": "lab"}}
# The rows of the history, the objects beside 20 GPUs, the settings, and the limits.
LIMITS = {
    "a limit is the capacity less what the others need": (THREE, [], {}, [16, 14, 14]),
    "protect sets the part of the time": (THREE, [], {"protect": "50%"}, [20, 19, 17]),
    "the others count only up to their shares": (
        steady(a=30, b=30),
        pods("a", 1, ONE),
        {},
        [10, 10],
    ),
    "a limit is never below the share": (steady(a=2, b=18), [], {"headroom": 0}, [2, 18]),
    "a strict limit is the share": (steady(a=8, b=8), [], {"limits": "strict"}, [10, 10]),
    "a limit in force stays at 90% of the new one": (THREE, [quota(15)], {}, [15, 14, 14]),
    "but not below that": (THREE, [quota(14)], {}, [16, 14, 14]),
    "and not above the new one": (THREE, [quota(17)], {}, [16, 14, 14]),
    "nor below what the team runs": (TWO, [quota(16), *pods("a", 17, ONE)], {}, [17, 14]),
    "a limit fits the largest job that ran": ([*TWO, f"a,{DAY // 3},60,19"], [], {}, [19, 14]),
    "a limit covers what the team runs now": (TWO, pods("a", 19, ONE), {}, [19, 14]),
    "unless another team waits within its share": (
        TWO,
        [*pods("a", 19, ONE), waiting_job("b")],
        {},
        [17, 14],
    ),
    "a team that waits above its share takes no floor away": (
        steady(a=6, b=16),
        [*pods("a", 7, ONE), *pods("b", 13, ONE), waiting_job("b", {GPU: "4"})],
        {"headroom": 0},
        [7, 14],
    ),
    "a team's own waiting job does not remove its floor": (
        TWO,
        [*pods("a", 19, ONE), waiting_job("a", {"cpu": "1"})],
        {},
        [19, 14],
    ),
    "the floor has room for a rollout": (TWO, [*pods("a", 18, ONE), deployment(18)], {}, [19, 14]),
    "a team with no history counts for what it asks now": (
        TWO,
        pods("c", 2, ONE),
        {},
        [15, 12, 14],
    ),
    "a child's limit comes from its parent's": (steady(a=4, b=4, c=2), [], LAB, [14, 14, 16]),
    "a team that whole tasks leave out counts for an equal part": (
        [*steady(a=2, c=8), *(f"b,{day * DAY + DAY // 2},3600,20" for day in range(5))],
        pods("a", 1, ONE),
        {"envy": 0, "headroom": 0},
        [6, 20, 14],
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
    """b was large long ago. While that is in the window, a's late burst is held back."""
    rows = [*steady(range(4), a=1, b=12), *steady(range(4, 13), a=1, b=1), *steady([13], a=16)]
    jobs = write("jobs.csv", "\n".join([f"team,submit,duration,{GPU}", *rows]))
    replay = envyfree.replay(jobs, supply=f"{GPU}=20", replan="3d", window=window)
    assert (replay.runs["plan"]["teams"]["a"]["mean_wait"] > 0) == waits


EXPLAINED = {
    "the capacity": (THREE, [], {}, "16: the capacity of 20, less the 4 that the others needed"),
    "a parent": (steady(a=4, b=4, c=2), [], LAB, "14: the 18 of its parent lab, less the 4 that"),
    "a limit in force": (THREE, [quota(15)], {}, "15, as it is today"),
    "what runs": (
        TWO,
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
