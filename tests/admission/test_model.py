"""The model of admission, beside a plain simulator and beside what a live Kueue did."""

import json
import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from simulator import Job, simulate

import envyfree
from envyfree.admission.rules import AdmissionRules, Lane, Queue, Reclaim, Route
from envyfree.admission.running import NEVER, Load, admit

GOODS = ("cpu", "gpu")


def random_history(seed, lend):
    rng = random.Random(seed)
    supply = {pool: {g: rng.randint(4, 12) for g in GOODS} for pool in "xy"[: rng.randint(1, 2)]}
    teams = "abcd"[: rng.randint(2, 4)]
    jobs = [
        Job(
            rng.choice(teams),
            rng.choice(list(supply)),
            rng.randrange(12),
            rng.randint(1, 6),
            {"cpu": rng.randint(1, 4), "gpu": rng.choice([0, 0, 1, 2, 5])},
        )
        for _ in range(rng.randint(5, 40))
    ]
    most = len(teams) if lend else 1
    quotas = {
        team: {
            pool: {g: rng.randint(0, x // most) for g, x in own.items()}
            for pool, own in supply.items()
        }
        for team in {jobs[0].team, *rng.sample(teams, 2)}
    }
    return jobs, supply, quotas


@pytest.mark.parametrize("lend", [False, True])
@pytest.mark.parametrize("in_order", [False, True])
def test_a_replay_agrees_with_a_plain_simulator(write, in_order, lend):
    preemptions = 0
    for seed in range(60):
        jobs, supply, quotas = random_history(seed, lend)
        rows = [
            f"{j.team},{j.pool},{j.submit},{j.duration},{j.needs['cpu']},{j.needs['gpu']}"
            for j in jobs
        ]
        held = [
            f"{t},{p},{x['cpu']},{x['gpu']}" for t, own in quotas.items() for p, x in own.items()
        ]
        table = write("quotas.csv", "\n".join(["team,pool,cpu,gpu", *held]))
        found = envyfree.replay(
            write("jobs.csv", "\n".join(["team,pool,submit,duration,cpu,gpu", *rows])),
            table,
            supply={f"{pool}:{good}": x for pool, own in supply.items() for good, x in own.items()},
            in_order=in_order,
            lend=lend,
        )
        for name, own, lends in (("no quotas", {}, False), (str(table), quotas, lend)):
            starts, preempted = simulate(jobs, supply, own, in_order=in_order, lend=lends)
            preemptions += len(preempted)
            for team, figures in found.runs[name]["teams"].items():
                mine = [index for index, job in enumerate(jobs) if job.team == team]
                waits = {
                    index: starts[index] - jobs[index].submit for index in mine if index in starts
                }
                ordered = sorted(waits.values()) or [0]
                end = max(job.submit + job.duration for job in jobs)
                of_all = [starts.get(index, end) - jobs[index].submit for index in mine]
                expected = {
                    "jobs": len(mine),
                    "never": len(mine) - len(waits),
                    "mean_wait": pytest.approx(sum(ordered) / len(ordered)),
                    "mean_wait_of_all": pytest.approx(sum(of_all) / len(of_all)),
                    "p95_wait": ordered[-(-len(ordered) * 95 // 100) - 1],
                    "waited": {
                        good: pytest.approx(
                            sum(x * jobs[j].needs[good] for j, x in waits.items()) / 3600
                        )
                        for good in GOODS
                    },
                    "preempted": len(preempted.intersection(mine)),
                }
                assert {key: figures[key] for key in expected} == expected, (seed, name, team)
    assert bool(preemptions) == lend


def load_of(jobs, **more):
    """Each job is its queue, its submission, its duration and its GPUs."""
    queues = sorted({job[0] for job in jobs})
    return Load(
        {"gpu": 1},
        [Lane(queue, (Route((), (("f", "gpu"),)),)) for queue in queues],
        np.array([queues.index(job[0]) for job in jobs]),
        np.array([[job[3]] for job in jobs]),
        np.arange(len(jobs)),
        np.array([job[1] for job in jobs]),
        np.array([job[2] for job in jobs]),
        **more,
    )


def gpus(amount):
    return {("f", "gpu"): Fraction(amount)}


def moment(step):
    """Gaps double, so a job's last run is longer than any that a preemption ended."""
    return 2 ** step["step"]


@pytest.mark.parametrize("setting", ["no-cohort", "reclaim", "fair-sharing"])
def test_each_step_of_a_live_kueue(shared, setting):
    seen = json.loads(shared(f"history/kueue/{setting}.json").read_text())
    reclaims = {"Any": Reclaim.ANY, "Never": Reclaim.NEVER}
    queues = {
        name: Queue(
            gpus(4),
            spec.get("cohortName"),
            reclaim=reclaims[spec["preemption"]["reclaimWithinCohort"]],
        )
        for name, spec in seen["queues"].items()
    }
    rules = AdmissionRules({}, queues, fair=bool(seen["kueue_fair_sharing"]))
    steps, preempted = seen["steps"], Counter()
    assert len(steps) == 31
    submitted = [step for step in steps if step["do"] == "submit"]
    names = [step["job"] for step in submitted]
    for done, step in enumerate(steps, 1):
        # A job that has been finished lasts from its last admission until then.
        began = {
            e["job"]: moment(s)
            for s in steps[:done]
            for e in s["events"]
            if e["event"] == "admitted"
        }
        ended = {s["job"]: moment(s) for s in steps[:done] if s["do"] == "finish"}
        jobs = [s for s in submitted if s["step"] <= done]
        stopped = {e["job"] for e in step["events"] if e["event"] == "preempted"}
        load = load_of(
            [
                (
                    s["queue"],
                    moment(s),
                    ended[s["job"]] - began[s["job"]] if s["job"] in ended else NEVER,
                    s["gpus"],
                )
                for s in jobs
            ]
        )
        outcome = admit(load, {0: rules})
        holding = [
            n
            for n, start in zip(names, outcome.start, strict=False)
            if start != NEVER and n not in ended
        ]
        admitted = {
            n for n, start in zip(names, outcome.start, strict=False) if start == moment(step)
        }
        assert sorted(holding) == sorted(step["admitted_after"]), step
        entered = {e["job"] for e in step["events"] if e["event"] == "admitted"}
        assert admitted == entered.intersection(step["admitted_after"]), step
        preempted.update(stopped - entered)  # one that never ran has lost nothing
        assert +Counter(dict(zip(names, outcome.preemptions, strict=False))) == preempted, step


TREE = {
    "a": Queue(gpus(2), "left"),
    "b": Queue(gpus(2), "left"),
    "c": Queue(gpus(4), "top"),
    "left": Queue(parent="top"),
    "top": Queue(),
}


@pytest.mark.parametrize(
    ("changes", "started"),
    [
        ({}, 8),
        ({"a": replace(TREE["a"], borrow=gpus(1))}, 3),
        ({"left": replace(TREE["left"], borrow=gpus(0))}, 4),
        ({"c": replace(TREE["c"], lend=gpus(1))}, 5),
        ({"top": Queue(gpus(1))}, 9),
        ({"a": replace(TREE["a"], parent=None)}, 2),
    ],
    ids=["all is lent", "borrowing", "a parent's borrowing", "lending", "a parent's own", "alone"],
)
def test_borrowing_in_a_tree(changes, started):
    outcome = admit(load_of([("a", 0, NEVER, 1)] * 12), {0: AdmissionRules({}, TREE | changes)})
    assert (outcome.start != NEVER).sum() == started


def test_priority_goes_before_age():
    load = load_of([("a", 0, 5, 2), ("a", 1, 5, 2), ("a", 2, 5, 2)], priority=np.array([0, 0, 9]))
    assert admit(load, {0: AdmissionRules({}, {"a": Queue(gpus(2))})}).start.tolist() == [0, 10, 5]


def test_a_lower_quota_stops_no_running_job():
    periods = {
        time: AdmissionRules({}, {"a": Queue(gpus(x))}) for time, x in ((0, 2), (1, 0), (9, 2))
    }
    assert admit(load_of([("a", 0, 5, 2), ("a", 2, 1, 1)]), periods).start.tolist() == [0, 9]
