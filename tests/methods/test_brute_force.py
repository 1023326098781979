"""Every exact method against brute force over all allocations."""

from collections import Counter

import pytest
from oracle import Oracle
from samples import document, random_document, tiny_document

from envyfree import Instance, UnsupportedError, solve

GENERAL = ("auto", "ilp", "milp", "fpt-agents", "dp")
SPECIAL = ("single-good", "identical")


def agree(data, methods, best):
    """Check each method that fits, and return the names of those that did."""
    oracle, ran = Oracle(data), []
    for method in methods:
        try:
            solution = solve(Instance.from_dict(data), method)
        except UnsupportedError:
            assert method in SPECIAL, (method, data)
            continue
        ran.append(method)
        assert solution.welfare == best, (method, data)
        if best is None:
            assert (solution.status, bool(solution.reason)) == ("infeasible", True), (method, data)
        else:
            assert (solution.status, solution.bound) == ("optimal", best), (method, data)
            assert oracle.accepts(solution.allocation), (method, data)
    return ran


@pytest.mark.parametrize(
    "rules",
    [{}, {"envy": 1}, {"envy": 2}, {"equitable": True}, {"equitable": True, "envy": 1}],
    ids=str,
)
def test_exact_methods_agree_with_brute_force(rules):
    seen = Counter()
    for seed in range(160 if rules else 400):
        data = tiny_document(seed, **rules)
        best = Oracle(data).best_welfare()
        seen.update(agree(data, GENERAL + SPECIAL, best))
        seen.update(infeasible=best is None, busy=bool(best), alone=len(data["agents"]) == 1)
    assert all(seen[kind] >= 10 for kind in ("infeasible", "busy", "alone")), seen
    assert rules or all(seen[method] >= 50 for method in SPECIAL), seen


def test_single_good_with_larger_supplies():
    for seed in range(150):
        data = random_document(seed, (2, 3), (1, 1), (5, 24), (1, 7), partial=False)
        assert agree(data, ["single-good"], Oracle(data).best_welfare())


@pytest.mark.parametrize("demand", [(1, 1), (2, 1), (0, 2), (1, 0, 2)], ids=str)
def test_identical_demands(demand):
    for agents in (1, 2, 3):
        for supply in ((3, 4, 2), (4, 2, 4), (3, 3, 3)):
            data = document(supply[: len(demand)], *[demand] * agents)
            assert agree(data, ["identical"], Oracle(data).best_welfare())


def test_fpt_agents_with_many_goods():
    for seed in range(12):
        data = random_document(seed, (2, 2), (6, 6), (2, 4), (1, 2), plain=True)
        assert agree(data, ["fpt-agents"], Oracle(data).best_welfare())


@pytest.mark.parametrize("method", GENERAL)
def test_ties_favour_the_smallest_dominant_share(method):
    tied = 0
    for seed in range(120):
        data = random_document(seed, (2, 3), (2, 2), (6, 16), (1, 4), common=2)
        oracle = Oracle(data)
        counts = oracle.fair_counts()
        shares = {oracle.smallest_share(t) for t in counts if sum(t) == max(map(sum, counts))}
        if len(shares) > 1:
            tied += 1
            tasks = solve(Instance.from_dict(data), method).tasks
            assert oracle.smallest_share(list(tasks.values())) == max(shares), data
    assert tied >= 10
