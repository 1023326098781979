"""One small case for each rule in the manual."""

from dataclasses import replace
from fractions import Fraction

import pytest
from dumps import named, node, pods
from manifests import figures, hard_limits, objects

import envyfree
from envyfree import EnvyFreeError, EnvyFreeWarning, export
from envyfree.cluster.reasons import Figure
from envyfree.planner.keep.routing import Router
from envyfree.plans import dividing
from envyfree.schedulers.kubernetes import resourcequota

GPU, CORE = "nvidia.com/gpu", {"cpu": "1"}


def quota(namespace, cpu, name="q"):
    return named("ResourceQuota", name, namespace, hard={"requests.cpu": cpu})


def team(name, running=0, waiting=0, cpu="1", on="n1"):
    return [
        *pods(name, running, {"cpu": cpu}, on, cpu),
        *pods(name, waiting, {"cpu": cpu}, None, cpu),
    ]


def cores(total, name="n1", **more):
    return [node(name, **more) | {"status": {"allocatable": {"cpu": str(total)}}}]


RULES = {
    "spare follows weight": (
        [*cores(15), *team("a", 1), *team("b", 2)],
        {"weights": {"a": 2}, "headroom": 0},
        {"a": 9, "b": 6},
    ),
    "headroom comes before spare": (
        [*cores(22), *team("a", 16), *team("b", 1)],
        {},
        {"a": 20, "b": 2},
    ),
    "a short resource is shared by weight": (
        [*cores(9), *team("a", 0, 20), *team("b", 0, 20)],
        {"weights": {"a": 2}},
        {"a": 6, "b": 3},
    ),
    "what one team leaves goes to another": (
        [*cores(10), *team("a", 0, 20), *team("b", 0, 2)],
        {},
        {"a": 8, "b": 2},
    ),
    "max_cut protects running tasks": (
        [*cores(10), *team("a", 10), *team("b", 0, 10)],
        {"max_cut": "20%"},
        {"a": 8, "b": 2},
    ),
    "fair quotas in force stay": (
        [*cores(20), *team("a", 2), *team("b", 2), quota("a", 3), quota("b", 11)],
        {},
        {"a": 3, "b": 11},
    ),
    "a limit is lowered only as far as the room is needed": (
        [*cores(20), *team("a", 0, 4), *team("b", 2), quota("a", 1), quota("b", 19)],
        {},
        {"a": 5, "b": 15},
    ),
    "the least of several ResourceQuotas counts": (
        [
            *cores(20),
            *team("a", 0, 4),
            *team("b", 2),
            quota("a", 1),
            quota("a", 9, "r"),
            quota("b", 4),
        ],
        {},
        {"a": 16, "b": 4},
    ),
    "what a quota holds outside the pools is subtracted": (
        [
            *cores(8),
            *cores(9, "old", unschedulable=True),
            *team("a", 2),
            *team("a", 5, on="old"),
            *team("b", 2),
            quota("a", 10),
            quota("b", 3),
        ],
        {},
        {"a": 10, "b": 3},
    ),
    "an idle team's limit is kept free": (
        [*cores(10), *team("a", 1), quota("idle", 4)],
        {},
        {"a": 6, "idle": 4},
    ),
    "the platform's pods are subtracted": (
        [*cores(10), *team("a", 1), *team("velero", 3)],
        {},
        {"a": 7},
    ),
    "a named namespace gets a part of the spare": (
        [*cores(10), *team("a", 2), named("Namespace", "new")],
        {"weights": {"new": 1}, "headroom": 0},
        {"a": 6, "new": 4},
    ),
    "envy of one task is allowed if it runs over 2% more": (
        [*cores(21), *team("a", 0, 30), *team("b", 0, 30)],
        {},
        {"a": 11, "b": 10},
    ),
    "but not for 2% or less": (
        [*cores(101), *team("a", 0, 90), *team("b", 0, 90)],
        {},
        {"a": 50, "b": 50},
    ),
    "or if it spares a running task that fits in what is idle": (
        [*cores(201), *team("a", 101), *team("b", 100, 50)],
        {},
        {"a": 101, "b": 100},
    ),
    "quotas stay if they run 99% of the most": (
        [*cores(300), *team("a", 0, 100), *team("b", 0, 300), quota("a", 100), quota("b", 198)],
        {},
        {"a": 100, "b": 198},
    ),
    "but not 98%": (
        [*cores(300), *team("a", 0, 100), *team("b", 0, 300), quota("a", 100), quota("b", 194)],
        {},
        {"a": 100, "b": 200},
    ),
    "quotas stay, to spare a running task, with envy of 5%": (
        [*cores(123), *team("a", 63), *team("b", 60, 9), quota("a", 63), quota("b", 60)],
        {},
        {"a": 63, "b": 60},
    ),
    "but not with more": (
        [*cores(124), *team("a", 64), *team("b", 60, 9), quota("a", 64), quota("b", 60)],
        {},
        {"a": 62, "b": 62},
    ),
    "and never if a team is left with no task": (
        [*cores(2), *team("a", 2), *team("b", 0, 1), quota("a", 2), quota("b", 0)],
        {},
        {"a": 1, "b": 1},
    ),
    "a parent's teams share its part": (
        [*cores(12), *(p for name in "abc" for p in team(name, 0, 12))],
        {"parents": {"[ab]": "x"}},
        {"a": 3, "b": 3, "c": 6},
    ),
    "max_cut protects the running tasks below a parent": (
        [*cores(10), *team("a", 10), *team("b", 0, 10)],
        {"max_cut": "20%", "parents": {"a": "x"}},
        {"a": 8, "b": 2},
    ),
    "what a team leaves goes to its siblings first": (
        [*cores(12), *team("a", 0, 1), *team("b", 0, 12), *team("c", 0, 12)],
        {"parents": {"[ab]": "x"}},
        {"a": 1, "b": 5, "c": 6},
    ),
}


@pytest.mark.parametrize(("items", "settings", "expected"), RULES.values(), ids=RULES)
def test_a_rule(planned, items, settings, expected):
    plan = planned(items, **settings)
    limits = hard_limits(export(plan, "resourcequota"))
    found = {name: int(own["cpu"]) for name, own in limits.items()}
    assert found == expected


def test_a_running_task_is_not_cut_for_a_sliver(planned):
    items = [*cores(7), *team("a", 4), *team("b", 1, 1, "2"), *team("c", 1)]
    assert planned(items).lost == {}


def test_the_final_check_refuses_envy(planned, monkeypatch):
    divide = dividing.divide

    def unfair(*arguments, **more):
        (division,) = (divisions := divide(*arguments, **more))[""].values()
        shares = {
            team: {"cpu": Figure(Fraction(x))} for team, x in zip("abc", (2, 3, 1), strict=True)
        }
        divisions[""]["default"] = replace(division, shares=shares)
        return divisions

    monkeypatch.setattr(dividing, "divide", unfair)
    with pytest.raises(EnvyFreeError, match=r"fails its own check .*a envies b"):
        planned([*cores(6), *team("a", 0, 9), *team("b", 0, 9), *team("c", 0, 1)], envy=0)


def test_manifests_that_over_commit_are_not_written(cli, root, monkeypatch):
    write = resourcequota._set
    monkeypatch.setattr(resourcequota, "_set", lambda hards, good, x: write(hards, good, x + 1))
    ran = cli("plan", root / "examples/dump.yaml", "--format", "resourcequota")
    assert (ran.status, ran.out) == (2, "")
    assert "could admit more nvidia.com/gpu than there is" in ran.err


def test_a_slurm_parent_includes_its_children_and_its_own_jobs(write):
    texts = [
        "NODELIST|PARTITION|STATE|CPUS|MEMORY|GRES\nn|p|idle|12|0|\n",
        "JobID|Account|Partition|State|ReqTRES|AllocTRES\n"
        + "".join(
            f"{n}_[1-20]|{own}|p|PENDING|cpu=1|\n" for n, own in enumerate(["dept", "lab", "z"])
        ),
        "Account|User|ParentName|Share|GrpTRES\ndept||root|2|\nlab||dept|1|\nz||root|1|\n",
    ]
    plan = envyfree.plan([write(str(number), text) for number, text in enumerate(texts)])
    assert {key[0]: x for key, x in figures(export(plan, "slurm")).items()} == {
        "dept": 8,
        "lab": 4,
        "z": 4,
    }


def test_a_device_that_nobody_asks_for_gets_no_new_limit(planned):
    plan = planned([node("n1", gpus="4"), *team("a", 1)])
    assert GPU not in hard_limits(export(plan, "resourcequota"))["a"]
    assert GPU not in plan.quotas["a"]["default"]


def test_a_zero_that_is_written_is_shown(planned):
    plan = planned([node("n1", gpus="4"), *team("a", 1), *pods("b", 1, {GPU: "1"})])
    assert {"figure": "limit", "pools": [], "good": GPU, "old": None, "new": 0} in plan.to_dict()[
        "changes"
    ]["a"]


def test_the_spare_of_a_pool_goes_to_teams_that_may_use_it(planned):
    nodes = [node(name, "8", "0", labels={"pool": name}) for name in ("n1", "n2")]
    plan = planned([*nodes, *team("a", 1), *pods("b", 1, CORE, nodeSelector={"pool": "n1"})])
    assert (plan.quotas["a"]["n2"], "n2" in plan.quotas["b"]) == ({"cpu": 8}, False)


def test_a_reason_is_the_one_that_decided(planned):
    short = planned([*cores(4), *team("a", 2, 3), *team("b", 2, 3), quota("a", 8), quota("b", 8)])
    assert "too little cpu for all" in str(envyfree.explain(short, "a"))
    ample = planned([*cores(9), *team("a", 1), *team("b", 0, 4), quota("a", 8), quota("b", 1)])
    assert "that its tasks do not need" in str(envyfree.explain(ample, "a"))
    assert "need more cpu than it had" in str(envyfree.explain(ample, "b"))


def test_a_team_that_needs_nothing_short_can_be_explained(planned):
    plan = planned([node("n1", gpus="1"), *team("a", 1), *pods("b", 3, {GPU: "1"}, None)])
    assert "it gets all that it asks for" in str(envyfree.explain(plan, "a"))


def test_a_search_that_ends_early_is_told_in_every_format(cli, root, monkeypatch):
    from envyfree.planner import share

    solve = share.best_tasks
    monkeypatch.setattr(share, "best_tasks", lambda *given: replace(solve(*given), proven=False))
    for form in ("table", "json", "csv", "kueue"):
        assert (
            "ended before a proof" in cli("plan", root / "examples/dump.yaml", "--format", form).err
        )


def test_tasks_are_counted_as_tasks(write):
    shape = "{shapes: {t: {demand: {cpu: 1}, waiting: 9, value: 10}}}"
    plan = envyfree.plan(write("a.yaml", f"supply: {{cpu: 9}}\nagents: {{a: {shape}, b: {shape}}}"))
    assert "9 waiting tasks can start" in str(plan)
    assert "90" not in str(plan)


def test_endless_demand_has_no_count(root):
    assert "must still wait" not in str(envyfree.plan(root / "examples/cluster.yaml"))


def test_an_export_for_another_target_says_what_differs(root):
    with pytest.warns(EnvyFreeWarning, match="4 of speech's tasks are blocked"):
        export(envyfree.plan(root / "examples/dump.yaml"), "kueue")


@pytest.mark.parametrize(
    ("old", "heading", "words"),
    [
        (8, "Above the new quota", "That leaves 4 of its tasks above it."),
        (5, "Above the new quota", "of which the old quota left 3 already."),
        (4, "Already above its quota", "That leaves 4 of its tasks above it."),
    ],
)
def test_what_a_plan_cuts_is_told_apart_from_what_was_above_its_quota(planned, old, heading, words):
    told = str(planned([*cores(8), *team("a", 8), *team("b", 0, 4), quota("a", old)]))
    assert heading in told
    assert words in told


def test_what_a_quota_holds_outside_the_pools_is_subtracted(planned):
    cordoned = [node("old", unschedulable=True), *pods("a", 4, {"cpu": "1"}, "old")]
    items = [*cores(20), *cordoned, *team("a", 2), *team("b", 2), quota("a", 6), quota("b", 4)]
    assert not (plan := planned(items)).changed
    assert plan.quotas["a"]["default"]["cpu"] == 2


def test_an_idle_limit_that_cannot_be_used_takes_nothing_from_the_others(planned):
    """Its cores do not fit beside the tasks, so its memory is not kept free either."""

    def held(team, cpu, memory):
        return named("ResourceQuota", "q", team, hard={"cpu": cpu, "memory": memory})

    needs = {"cpu": "1", "memory": "1Gi"}
    busy = [node("n1", "8", "32Gi"), *pods("a", 4, needs), *pods("b", 4, needs)]
    quotas = [held("a", "4", "16Gi"), held("b", "4", "16Gi"), held("gone", "4", "16Gi")]
    plan = planned([*busy, *quotas])
    assert not plan.changed
    assert any("if used again, that over-commits" in notice for notice in plan.notices)


def test_a_total_moves_to_another_pool_to_make_room():
    router = Router({"x": 2, "y": 2})
    either = router.place(2, {"x": 2, "y": 2}, {"x": 2})
    assert router.place(2, {"x": 2}, {}) == {"x": 2}
    assert either == {"x": 0, "y": 2}


def test_a_parent_holds_what_its_teams_run_outside_the_planned_nodes(planned):
    nodes = [node("n1", "8", labels={"plan": "yes"}), node("n2", "8")]
    tasks = [*team("a", 2, 9), *team("b", 2, 9), *team("a", 3, on="n2")]
    plan = planned([*nodes, *tasks], selector="plan=yes", parents={"a": "lab"}, target="kai")
    limits = {
        queue["metadata"]["name"]: queue["spec"]["resources"]["cpu"]["limit"]
        for queue in objects(envyfree.export(plan, "kai"))
    }
    assert limits["lab"] == limits["a"] == 7000
