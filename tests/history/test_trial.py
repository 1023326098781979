"""The flood, the trial and its advice, and a plan's evidence beside a replay of its quotas."""

import random

import pytest

import envyfree
from envyfree import export
from envyfree.admission.scores import Score
from envyfree.plans.advice import advice_from

HOUR, DAY, GPU = 3600, 86400, "nvidia.com/gpu"
TARGETS = ("resourcequota", "kueue", "volcano", "kai", "slurm")


def table(rows):
    return "\n".join([f"team,submit,duration,{GPU}", *(",".join(map(str, row)) for row in rows)])


def steady(days, **gpus):
    """Each team runs one job a day, for six hours."""
    return [(team, day * DAY, 6 * HOUR, x) for day in range(days) for team, x in gpus.items()]


def test_the_flood_is_a_weeks_work_by_the_busiest_team(write):
    jobs = write("jobs.csv", table(steady(12, a=1, b=4)))
    replay = envyfree.replay(jobs, supply={GPU: 128}, flood=True).to_dict()
    assert (replay["flood"]["team"], replay["flood"]["moment"]) == ("b", 4 * DAY)
    assert replay["runs"]["no quotas"]["mean_wait"] == 0

    lengths = [(12 + number % 25) * HOUR for number in range(7 * 64)]
    by_hand = sorted(
        [("b", 4 * DAY, length, 2) for length in lengths] + steady(12, a=1, b=4), key=lambda r: r[1]
    )
    whole = envyfree.replay(write("flooded.csv", table(by_hand)), supply={GPU: 128})
    flooded = replay["flood"]["runs"]["no quotas"]
    assert (flooded["jobs"], list(flooded["teams"])) == (8, ["a"])
    assert flooded["mean_wait"] * 8 == whole.runs["no quotas"]["teams"]["a"]["mean_wait"] * 12 > 0
    assert envyfree.replay(jobs, supply={GPU: 128}, flood="a").to_dict()["flood"]["team"] == "a"


def score(minutes, never=0):
    return Score(9, never, minutes * 60, 0, {}, 0, minutes * 60)


@pytest.mark.parametrize(
    ("ordinary", "flood", "advice"),
    [
        ((8, 9), (2460, 36), "apply"),
        ((8, 9), (510, 500), "keep"),
        ((8, 9), (9, 0), "keep"),  # under ten minutes
        ((8, 9), (1000, 810), "keep"),  # under a fifth
        ((56, 126), (13, 0), "trade-off"),
        ((56, 126), (13, 13), "keep"),
        ((60, 30), (13, 13), "apply"),
    ],
)
def test_the_advice(ordinary, flood, advice):
    runs = [{"no quotas": score(now), "plan": score(then)} for now, then in (ordinary, flood)]
    assert advice_from(runs) == advice


def test_a_plan_that_strands_more_jobs_is_worse():
    runs = {"no quotas": score(0), "in force": score(600), "plan": score(1, never=1)}
    assert advice_from([runs]) == "trade-off"


@pytest.mark.parametrize(("days", "tried"), [(9, None), (12, 7), (30, 14)])
def test_the_trial_is_on_the_last_weeks(write, days, tried):
    plan = envyfree.plan(write("jobs.csv", table(steady(days, a=2, b=4))), supply={GPU: 16})
    trial = plan.to_dict()["trial"]
    if tried is None:
        assert (trial, plan.advice, str(plan)[:7]) == (None, None, "Untried")
        return
    assert trial["start"] == (days - 1 - tried) * DAY + 6 * HOUR
    assert (trial["advice"], trial["scheduler"]) == ("apply", "first-fit")
    assert str(plan).startswith(
        "Worth applying. If one team floods the cluster, the others wait 0 s"
    )
    assert "Worth applying" in plan.to_html()


def test_the_trials_plan_has_not_seen_its_jobs_and_stranded_ones_are_counted(write):
    jobs = write("jobs.csv", table([*steady(30, a=2, b=4), ("a", 25 * DAY, HOUR, 16)]))
    plan = envyfree.plan(jobs, supply={GPU: 16})
    assert plan.to_dict()["trial"]["runs"]["plan"]["never"] == 1
    assert plan.advice == "trade-off"
    assert "1 would never start" in str(plan).splitlines()[0]


def test_the_verdict_stands_beside_the_manifests(cli, root):
    ran = cli("plan", root / "examples/history", "--format", "resourcequota")
    assert "Worth applying" in ran.err
    assert "ResourceQuota" in ran.out


def test_a_job_may_borrow_more_than_one_share(write):
    jobs = write("jobs.csv", table([("a", 0, HOUR, 8), ("b", DAY, HOUR, 8)]))
    shares = write("shares.csv", f"team,{GPU}\na,4\nb,4\n")
    assert envyfree.replay(jobs, shares, supply={GPU: 8}, lend=True).runs[str(shares)]["never"] == 0


def test_a_folders_table_of_quotas_is_in_force(write, tmp_path):
    write("jobs.csv", table([("a", 0, HOUR, 1), ("a", 0, HOUR, 1), ("b", 4 * DAY, HOUR, 1)]))
    write("quotas.csv", f"team,{GPU}\na,1\nb,1\n")
    plan = envyfree.plan(tmp_path, supply={GPU: 8}, target="resourcequota")
    assert plan.to_dict()["history"]["runs"]["in force"]["mean_wait"] == 20 * 60


@pytest.mark.parametrize("scheduler", ["first-fit", "fair-share"])
@pytest.mark.parametrize("target", [*TARGETS, ""])
def test_a_plans_evidence_is_the_replay_of_its_quotas(write, tmp_path, target, scheduler):
    waits = 0
    for seed in range(6):
        rng = random.Random(seed)
        rows = [
            (team, rng.randrange(5 * DAY), rng.randint(HOUR, DAY), rng.choice([1, 1, 2, 4]))
            for team in "abc"
            for _ in range(rng.randint(5, 25))
        ]
        in_force = "".join(f"{team},{rng.randint(4, 8)}\n" for team in "abc")
        inputs = [write("jobs.csv", table(rows)), write("old.csv", f"team,{GPU}\n{in_force}")]
        lend = seed % 3 == 0 and target in ("kueue", "volcano", "kai")
        settings = {"supply": {GPU: rng.randint(10, 16)}, "scheduler": scheduler, "lend": lend}
        if target == "slurm":
            settings["resources"] = {GPU: "gres/gpu"}
        if seed % 2:
            settings["parents"] = {"a": "both", "b": "both"}
        plan = envyfree.plan(inputs, target=target or None, **settings)
        envyfree.save(plan, saved := tmp_path / "plan.json")
        evidence = plan.to_dict()["history"]["runs"]
        for quotas in (saved, *([write("quotas.txt", export(plan, target))] if target else [])):
            runs = envyfree.replay(inputs, quotas, **settings).runs
            for name, replayed in zip(evidence, runs.values(), strict=True):
                assert evidence[name].items() <= replayed.items(), (seed, name, quotas)
        waits += evidence["plan"]["mean_wait"] != evidence["in force"]["mean_wait"] > 0
    assert waits >= 4
