"""The tools of an experiment, against brute force."""

import json
import random
import re
from collections import Counter
from itertools import combinations, islice, product

import numpy as np
import pandas as pd
import pytest
from oracle import Oracle
from samples import document, random_document, tiny_document, with_queues

import envyfree
from envyfree import InputError, Instance, check, solve
from envyfree.cli import main

PAIR = Instance.from_dict(document([9, 18], [1, 4], [3, 1]))


def documents(count):
    for seed in range(count):
        data = tiny_document(seed, envy=seed % 3 // 2, equitable=seed % 11 == 0)
        yield with_queues(data, seed, 2) if seed % 5 == 0 and seed % 11 else data


def rows_of(allocation):
    return [list(bundle.values()) for bundle in allocation.values()]


def test_optima_are_those_of_every_allocation():
    for data in [*documents(200), document([3, 6], [0, 2], [0, 2], [1, 1], [1, 1], [1, 1])]:
        oracle = Oracle(data)
        counts = {tuple(oracle.tasks(b)) for b in oracle.all_allocations() if oracle.allows(b)}
        best = max(map(oracle.score, counts), default=None)
        listed = [tuple(tasks.values()) for tasks in envyfree.optima(Instance.from_dict(data))]
        assert sorted(listed) == sorted(t for t in counts if oracle.score(t) == best), data


def test_optima_are_those_of_every_fair_count():
    tied = 0
    for seed in range(100):
        data = random_document(seed, (3, 5), (2, 3), (8, 24), (1, 5), common=2, envy=seed % 3)
        counts = Oracle(data).fair_counts()
        most = max(map(sum, counts), default=None)
        listed = [list(tasks.values()) for tasks in envyfree.optima(Instance.from_dict(data))]
        assert sorted(listed) == [tasks for tasks in counts if sum(tasks) == most], data
        tied += len(listed) > 1
    assert tied > 20


def test_optima_come_on_demand_and_never_end_early_in_silence():
    countless = Instance.from_arrays([400, 400], [[1, 1]] * 40)
    assert len(list(islice(envyfree.optima(countless, envy="any"), 5))) == 5
    with pytest.raises(envyfree.UnsupportedError, match="time ran out"):
        list(envyfree.optima(envyfree.generate(agents=40), 0))


def test_utilities_and_pareto_witnesses():
    seen = Counter()
    for seed, data in enumerate(documents(150)):
        data["rules"] = {"partial": True}
        oracle, instance = Oracle(data), Instance.from_dict(data)
        everything = list(oracle.all_allocations())
        counts = {tuple(oracle.tasks(bundles)) for bundles in everything}
        for bundles in random.Random(seed).choices(everything, k=4):
            bundles = bundles[: len(oracle.names)]
            tasks = oracle.tasks(bundles)
            assert envyfree.utility(instance, "a", bundles[0]) == tasks[0]
            assert envyfree.envy_matrix(instance, bundles) == [
                [oracle.view(i, k, bundles[k]) for k in oracle.everyone] for i in oracle.everyone
            ]
            better = {t for t in counts if min(np.subtract(t, tasks)) >= 0 and sum(t) > sum(tasks)}
            witness = envyfree.pareto_witness(instance, np.array(bundles))
            assert (witness is None) == (not better), (data, bundles)
            if witness:
                assert tuple(oracle.tasks(rows_of(witness))) in better
                assert np.sum(rows_of(witness), axis=0).tolist() == oracle.supply
            seen[witness is None] += 1
    assert min(seen.values()) > 100, seen


def test_a_completion_exists_exactly_where_one_is_given():
    seen = Counter()
    for seed, data in enumerate(documents(150)):
        data["rules"]["partial"] = False
        oracle, instance = Oracle(data), Instance.from_dict(data)
        counts = [oracle.tasks(b) for b in oracle.all_allocations() if oracle.allows(b)]
        for tasks in random.Random(seed).sample(fair := oracle.fair_counts(), min(2, len(fair))):
            completed = envyfree.complete(instance, tasks)
            assert bool(completed) == any(min(np.subtract(t, tasks)) >= 0 for t in counts), data
            if completed:
                assert oracle.accepts(completed), data
                assert min(np.subtract(oracle.tasks(rows_of(completed)), tasks)) >= 0
            seen[completed is None] += 1
    assert seen[True] and seen[False] > 100, seen


def test_with_many_goods_the_completion_is_the_papers(monkeypatch):
    monkeypatch.setattr("envyfree.api.experiments.allocation_reaching", None)
    data = document([9] * 6, [1, 2, 1, 2, 1, 2], [2, 1, 2, 1, 2, 1])
    completed = envyfree.complete(Instance.from_dict(data), [2, 1])
    assert Oracle(data).accepts(completed) and sum(Oracle(data).tasks(rows_of(completed))) >= 3
    with pytest.raises(InputError, match="b envies a"):
        envyfree.complete(Instance.from_dict(data), [4, 0])


def test_check_takes_counts_and_arrays():
    series = pd.Series({"b": 2, "a": 3})
    for counts in ({"a": 3, "b": 2}, [3, 2], np.array([3, 2]), series):
        verdict = check(PAIR, counts)
        assert (verdict.ok, verdict.complete, verdict.tasks) == (True, False, {"a": 3, "b": 2})
    assert not check(PAIR, [3, 2], partial=False) and not check(PAIR, [0, 3]).envy
    assert check(PAIR, [5, 2]).overallocated == {"g0": 2, "g1": 4}
    for amounts in ([[3, 16], [6, 2]], np.array([[3, 16], [6, 2]]), {"a": [3, 16], "b": [6, 2]}):
        assert check(PAIR, amounts).ok and check(PAIR, amounts).complete
    for bad in ([3], [3, -1], [3, 0.5], [[1], [2]], {"c": 1}, {"a": 1, "b": {"g0": 1}}, 3):
        with pytest.raises(InputError):
            check(PAIR, bad)


def test_generate_takes_a_supply_and_agents_of_one_good(capsys):
    made = envyfree.generate("sparse", agents=6, supply=[7, 8, 9], one_good=4, seed=3)
    assert made.supply == (7, 8, 9)
    assert [sum(map(bool, demand)) == 1 for demand in made.demands] == [False] * 2 + [True] * 4
    assert envyfree.generate("teams", supply=50).supply == (50, 50, 50)
    flags = ["--agents", "6", "--supply", "7,8,9", "--one-good", "4", "--seed", "3"]
    assert main(["generate", "sparse", *flags, "--format", "json"]) == 0
    assert Instance.from_dict(json.loads(capsys.readouterr().out)) == made
    for bad in ({"supply": [1, 2]}, {"supply": -1}, {"supply": []}, {"one_good": 11}):
        with pytest.raises(InputError):
            envyfree.generate(**bad)


def test_dimacs(write):
    text = "c a path, and a vertex alone\np edge 4 2\ne 1 2\ne 2 3\n"
    assert solve(envyfree.from_graph(write("path.col", text))).welfare == 3
    assert solve(envyfree.from_graph(write("twice.col", text + "e 2 1\ne 3 2\n"))).welfare == 3
    for bad, place in [
        (text + "e 1 5\n", "line 5"),
        (text + "e 1 1\n", "line 5"),
        (text.replace("e 2 3\n", ""), "states 2 edges"),
        ("p cnf 3 1\n1 2 0\n", "line 1"),
    ]:
        with pytest.raises(InputError, match=place):
            envyfree.from_graph(write("bad.col", bad))


def optimum_of(text):
    """Reads the plain part of the LP format, and tries every point."""
    body = " ".join(line for line in text.splitlines() if not line.startswith("\\"))
    rows, bounds = body.partition("Subject To")[2].split("Bounds")
    ranges = {
        name: range(int(most) + 1) for name, most in re.findall(r"0 <= (t\d) <= (\d+)", bounds)
    }
    ranges |= dict.fromkeys(re.findall(r"c\d", bounds), (0, 1))
    conditions = [re.sub(r"(\d) ([tc]\d)", r"\1*\2", row) for row in re.split(r"\w+:", rows)[1:]]
    holds = compile(" and ".join(map(str.strip, conditions)), "rows", "eval")
    points = (dict(zip(ranges, values, strict=True)) for values in product(*ranges.values()))
    sums = (sum(x for name, x in p.items() if name[0] == "t") for p in points if eval(holds, {}, p))
    return max(sums, default=None)


def test_the_lp_file_has_the_optimum_of_brute_force(tmp_path):
    for seed in range(120):
        data = random_document(seed, (2, 4), (1, 3), (4, 12), (1, 4), envy=seed % 3)
        most = max(map(sum, Oracle(data).fair_counts()), default=None)
        assert optimum_of(envyfree.export(Instance.from_dict(data), "lp")) == most, data
    assert main(["export", "examples/cluster.yaml", "-o", str(tmp_path / "model.lp")]) == 0
    envyfree.save(envyfree.load("examples/cluster.yaml"), tmp_path / "same.lp")
    assert (tmp_path / "model.lp").read_text() == (tmp_path / "same.lp").read_text()
    assert main(["export", "examples/teams.yaml", "--format", "lp"]) == 2


@pytest.mark.parametrize("method", ["auto", "ilp", "milp", "dp"])
def test_a_tie_goes_to_counts_that_leave_no_room(method):
    assert solve(Instance.from_dict(document([2, 4], [1, 2], [2, 1])), method).tasks["b"] == 1
    mattered = 0
    for seed in range(400 if method == "auto" else 60):
        data = random_document(seed, (2, 4), (2, 2), (2, 9), (1, 4), plain=True)
        oracle, instance = Oracle(data), Instance.from_dict(data)
        counts = oracle.fair_counts()
        best = max((sum(tasks), oracle.smallest_share(tasks)) for tasks in counts)
        tied = [tasks for tasks in counts if (sum(tasks), oracle.smallest_share(tasks)) == best]
        are_tight = {envyfree.pareto_witness(instance, tasks) is None for tasks in tied}
        allocation = solve(instance, method).allocation
        assert (envyfree.pareto_witness(instance, allocation) is None) == max(are_tight), data
        mattered += len(are_tight) == 2
    assert mattered or method != "auto"


def test_the_reduction_of_a_graph_with_hundreds_of_edges():
    """Past some number of goods, the model, the completion and the check each take a short cut."""
    rng = random.Random(0)
    edges = {pair for pair in combinations(range(36), 2) if rng.random() < 0.85}
    instance = envyfree.from_graph(edges)
    assert len(instance.goods) > 512 and Instance.from_dict(instance.to_dict()) == instance
    largest = max(
        size
        for size in range(6)
        if any(edges.isdisjoint(combinations(some, 2)) for some in combinations(range(36), size))
    )
    solution = solve(instance, time_limit=60)
    assert (solution.status, solution.welfare, largest < 5) == ("optimal", largest, True)
    assert Oracle(instance.to_dict()).accepts(solution.allocation)


def test_envy_is_judged_on_every_good_however_many():
    instance = Instance.from_arrays([9] * 600, [[1] * 600] * 2)
    assert check(instance, [[1] * 600, [2] * 599 + [1]], partial=True).ok
    assert not check(instance, [[1] * 600, [2] * 600], partial=True).envy_free
