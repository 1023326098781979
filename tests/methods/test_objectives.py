"""Leximin and Nash welfare against brute force."""

import math
from collections import Counter

import pytest
from oracle import Oracle
from samples import document, random_document, tiny_document

import envyfree
from envyfree import Instance, Solution, solve
from envyfree.cli import main
from envyfree.engine.search import halves, nash

KEYS = {
    "leximin": sorted,
    "nash": lambda tasks: (sum(t > 0 for t in tasks), math.prod(t for t in tasks if t)),
}
# No complete allocation lets the last three run a task each.
UNREACHABLE = document([3, 6], [0, 2], [0, 2], [1, 1], [1, 1], [1, 1])


def agrees(data, oracle, all_tasks):
    """Checks both objectives, and returns those whose optimum does not run the most tasks."""
    costly = []
    for objective, key in KEYS.items():
        solution = solve(Instance.from_dict(data), objective=objective)
        if not all_tasks:
            assert solution.status == "infeasible", data
            continue
        tasks = list(solution.tasks.values())
        assert (solution.status, key(tasks)) == ("optimal", max(map(key, all_tasks))), data
        assert oracle.accepts(solution.allocation) and solution.welfare == sum(tasks), data
        costly += [objective] * (sum(tasks) < max(map(sum, all_tasks)))
    return costly


def utilities_of_all_allocations(oracle):
    return [oracle.tasks(bundles) for bundles in oracle.all_allocations() if oracle.allows(bundles)]


@pytest.mark.parametrize("rules", [{}, {"envy": 1}, {"envy": 2**53}, {"equitable": True}], ids=str)
def test_against_every_allocation(rules):
    for data in [*(tiny_document(seed, **rules) for seed in range(100)), UNREACHABLE]:
        oracle = Oracle(data)
        agrees(data, oracle, utilities_of_all_allocations(oracle))


@pytest.mark.parametrize("envy", [0, 1, 2**53])
def test_against_every_fair_count(envy):
    costly = Counter()
    for seed in range(90):
        data = random_document(seed, (3, 5), (2, 3), (8, 26), (1, 6), common=2, envy=envy)
        oracle = Oracle(data)
        costly.update(agrees(data, oracle, oracle.fair_counts()))
    assert min(costly["leximin"], costly["nash"]) >= 3, costly


@pytest.mark.parametrize(
    ("most_gain", "most_ties", "most_pairs"),
    [(12, -1, -1), (12, 10**6, -1), (12, 10**6, 10**6), (10**9, 8, 10**6)],
)
def test_nash_is_exact_on_every_route(most_gain, most_ties, most_pairs, monkeypatch):
    """With coarse logarithms or fine ones, listing ties or not, by halves or by branching."""
    monkeypatch.setattr(nash, "_MOST_GAIN", most_gain)
    monkeypatch.setattr(nash, "_OPENING_WORK", 0)
    monkeypatch.setattr(nash, "_GROWTH", 2)
    monkeypatch.setattr(halves, "_MOST_PAIRS", most_pairs)
    monkeypatch.setattr(nash, "_MOST_TIES", most_ties)
    for seed in range(60):
        data = random_document(seed, (3, 4), (2, 3), (8, 26), (1, 5), common=2, envy=seed % 3)
        oracle = Oracle(data)
        agrees(data, oracle, oracle.fair_counts())


def test_halves_and_branching_agree_on_larger_instances(monkeypatch):
    monkeypatch.setattr(nash, "_OPENING_WORK", 0)
    instances = [envyfree.generate(agents=12, goods=2 + s % 4, types=10, seed=s) for s in range(8)]

    def keys():
        solutions = (solve(instance, objective="nash", time_limit=None) for instance in instances)
        return [KEYS["nash"](solution.tasks.values()) for solution in solutions]

    by_halves = keys()
    monkeypatch.setattr(halves, "_MOST_PAIRS", -1)
    assert keys() == by_halves


def test_many_ways_to_the_same_counts_do_not_hold_up_the_proof():
    rows = [[1, need] for need in range(1, 41)]
    instance = Instance.from_arrays([420, 10**4], rows)
    for objective in KEYS:
        solution = solve(instance, objective=objective, envy="any", time_limit=60)
        assert (solution.status, Counter(solution.tasks.values())) == ("optimal", {10: 20, 11: 20})


@pytest.mark.parametrize("objective", KEYS)
def test_a_result_says_what_it_is(objective, tmp_path):
    instance = envyfree.load("examples/uneven.yaml")
    solution = solve(instance, objective=objective)
    assert (solution.objective, solution.bound) == (objective, None)
    assert str(solution).lower().startswith(f"optimal: proven best by {objective}")
    envyfree.save(solution, tmp_path / "result.json")
    assert envyfree.load_result(tmp_path / "result.json") == solution
    assert Solution.from_pandas(solution.to_pandas()) == solution
    assert "proven best by" in solution.to_html() and envyfree.explain(solution, "etl").tasks
    row = envyfree.compare(instance, objectives=objective).policies[f"envy-free, {objective}"]
    assert row.tasks == solution.tasks

    hurried = solve(envyfree.generate(agents=60, goods=6), time_limit=0, objective=objective)
    assert hurried.status == "feasible" and "not proven best" in str(hurried)
    assert Solution.from_dict(hurried.to_dict()) == hurried


def test_what_does_not_apply_is_refused(tmp_path, capsys):
    queued = envyfree.load("examples/teams.yaml")
    with pytest.raises(envyfree.UnsupportedError, match="does not support shapes"):
        solve(queued, objective="nash")
    with pytest.raises(envyfree.InputError, match="leximin"):
        solve(queued, objective="lexmin")
    for flags in (["--method", "dp"], ["--gap", "1%"], ["--certificate", str(tmp_path / "proof")]):
        assert main(["solve", "examples/uneven.yaml", "--objective", "nash", *flags]) == 2
    assert main(["solve", "examples/uneven.yaml", "--envy", "some"]) == 2
    assert "0 or more, or any" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["auto", "ilp", "milp", "dp"])
def test_envy_can_be_lifted(method):
    for seed in range(60):
        data = tiny_document(seed, envy=2**53)
        lifted = solve(Instance.from_dict(data).with_rules(envy=0), method, envy="any")
        assert lifted.welfare == Oracle(data).best_welfare(), data
        assert lifted.welfare is None or "among all allocations" in str(lifted)
