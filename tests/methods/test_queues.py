"""Agents with queues, against brute force."""

import random
from collections import Counter

import pytest
from oracle import Oracle
from samples import random_document, tiny_document, with_queues

import envyfree
from envyfree import Instance, UnsupportedError, solve
from envyfree.base.choices import METHODS

RULES = [{}, {"envy": 1}, {"reserve": True, "partial": False}, {"equitable": True},
         {"reserve": True, "partial": False, "envy": 1, "guarantee_share": True}]  # fmt: skip


def bundles_of(solution):
    return [list(bundle.values()) for bundle in solution.allocation.values()]


@pytest.mark.parametrize("rules", RULES, ids=str)
def test_every_method_is_exact_over_all_allocations_or_refuses(rules):
    seen = Counter()
    for seed in range(140):
        data = with_queues(tiny_document(seed, **rules), seed, most=2)
        oracle, instance = Oracle(data), Instance.from_dict(data)
        best = oracle.best_score()
        for method in set(METHODS) - {"any"}:
            try:
                solution = solve(instance, method)
            except UnsupportedError:
                assert method not in ("auto", "search"), data
                continue
            if best is None:
                assert solution.status == "infeasible", (method, data)
                continue
            assert solution.status == "optimal", (method, data)
            assert (solution.kept, solution.welfare) == best, (method, data)
            assert oracle.accepts(solution.allocation), (method, data)
            assert oracle.score(oracle.tasks(bundles_of(solution))) == best
        seen.update(none=best is None, cut=bool(best) and 0 < best[0] < sum(oracle.running))
    assert seen["cut"] > 10
    assert seen["none"] > 3


@pytest.mark.parametrize("envy", [0, 1, 2])
def test_both_bounds_hold_on_larger_queues(envy):
    for seed in range(120):
        data = random_document(seed, (2, 4), (1, 4), (10, 40), (1, 5), envy=envy, partial=True)
        data, reports = with_queues(data, seed), []
        oracle = Oracle(data)
        scores = list(map(oracle.score, oracle.fair_counts()))
        solution = solve(Instance.from_dict(data), "search", None, on_progress=reports.append)
        if not scores:
            assert solution.status == "infeasible", data
            continue
        assert (solution.status, solution.kept, solution.welfare) == ("optimal", *max(scores)), data
        for now in reports:
            assert now.kept <= solution.kept <= now.kept_bound, data
            assert max(welfare for kept, welfare in scores if kept >= now.kept) <= now.bound, data


@pytest.mark.parametrize("envy", [0, 1])
def test_reserve_keeps_back_only_what_would_cause_envy(envy):
    reserved = 0
    for seed in range(400):
        data = random_document(seed, (2, 4), (1, 3), (4, 25), (1, 5), envy=envy, partial=False)
        data = with_queues(data, seed) if seed % 2 else data
        data["rules"]["reserve"] = True
        oracle, solution = Oracle(data), solve(Instance.from_dict(data))
        floored = any(agent.get("min_tasks") for agent in data["agents"].values())
        assert solution.status == "optimal" or (floored and solution.status == "infeasible")
        for good, left in enumerate(solution.unallocated.values()):
            reserved += bool(left)
            for agent in oracle.everyone if left else ():
                bundles = bundles_of(solution)
                bundles[agent][good] += 1
                assert not oracle.allows(bundles), data
    assert envy or reserved > 10


def test_one_shape_is_an_agent_with_a_cap():
    for seed in range(60):
        data = random_document(
            seed, (2, 6), (1, 4), (10, 60), (1, 5), envy=seed % 2, partial=seed % 3 == 0
        )
        capped, shaped = {}, {}
        for name, agent in data["agents"].items():
            capped[name] = {"max_tasks": random.Random(f"{seed}{name}").randint(2, 9)} | agent
            shaped[name] = rest = dict(capped[name])
            rest["shapes"] = {
                "job": {"demand": rest.pop("demand"), "waiting": rest.pop("max_tasks")}
            }
        first, second = (solve(Instance.from_dict(data | {"agents": a})) for a in (capped, shaped))
        assert (first.status, first.tasks) == (second.status, second.tasks)
        assert first.allocation == second.allocation


def test_the_order_of_the_file_changes_nothing():
    def reverse(mapping):
        return dict(reversed(mapping.items()))

    for seed in range(40):
        data = with_queues(
            random_document(seed, (3, 7), (2, 4), (20, 60), (1, 4), partial=True), seed
        )
        agents = {
            name: agent | ({"shapes": reverse(agent["shapes"])} if "shapes" in agent else {})
            for name, agent in reverse(data["agents"]).items()
        }
        other = data | {"supply": reverse(data["supply"]), "agents": agents}
        first, second = (solve(Instance.from_dict(d)) for d in (data, other))
        assert (first.shapes, first.allocation) == (second.shapes, second.allocation)


def test_amounts_beyond_double_precision_are_decided_exactly():
    for seed in range(40):
        data = with_queues(
            random_document(seed, (2, 3), (2, 2), (6, 14), (1, 3), partial=True), seed
        )
        rng = random.Random(seed)
        entries = [e for a in data["agents"].values() for e in a.get("shapes", {0: a}).values()]
        for entry in {id(entry): entry for entry in entries}.values():
            entry["demand"] = {
                g: d and d * 2**55 + rng.randint(-1, 1) for g, d in entry["demand"].items()
            }
        data["supply"] = {good: supply * 2**55 for good, supply in data["supply"].items()}
        oracle, solution = Oracle(data), solve(Instance.from_dict(data))
        best = max(map(oracle.score, oracle.fair_counts()), default=(None, None))
        assert (solution.kept, solution.welfare) == best, data


def test_a_large_job_gives_way_to_a_team_that_waits():
    def shape(gpus, **counts):
        return {"demand": {"gpu": gpus}, **counts}

    agents = {
        "a": {"shapes": {"small": shape(2, running=2), "large": shape(8, running=1)}},
        "b": {"shapes": {"job": shape(5, waiting=1)}},
    }
    solution = solve(
        Instance.from_dict({"supply": {"gpu": 15}, "agents": agents}), guarantee_share=True
    )
    assert (solution.status, solution.kept, solution.welfare) == ("optimal", 2, 3)
    assert solution.shapes == {"a": {"small": 1, "large": 1}, "b": {"job": 1}}
    told = envyfree.explain(solution, "a")
    assert (told.next_task, told.lost, told.owed_to) == ("small", 1, ("b",))
    assert "It loses 1 running task: the gpu is owed to b, to start 1 waiting task." in str(told)
    assert "Running tasks are lost by a (1)" in solution.to_html()


@pytest.mark.parametrize(
    ("name", "rules", "known"),
    [
        ("instances/teams-122-waiting.json", {}, (0, 4516)),
        ("instances/teams-122-waiting.json", {"envy": 1}, (0, 4521)),
        ("instances/teams-122-running.json", {}, (3677, 4503)),
        ("instances/teams-122-running.json", {"envy": 1}, (3700, 4511)),
        ("instances/teams-122-valued.json", {}, (5704, 37779)),
        ("instances/teams-122-valued.json", {"envy": 1}, (5720, 37782)),
        ("instances/teams-15-running.json", {}, (3838, 4543)),
        ("instances/teams-15-running.json", {"envy": 1}, (3842, 4545)),
        ("cases/clusters/large-jobs.yaml", {"guarantee_share": True}, (2, 3)),
    ],
    ids=str,
)
def test_known_answers(shared, name, rules, known):
    solution = solve(envyfree.load(shared(name)), time_limit=None, **rules)
    assert (solution.status, solution.kept, solution.welfare) == ("optimal", *known)
