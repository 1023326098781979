"""The paper's examples, its constructions and its reduction."""

import itertools
import random
from collections import Counter

import pytest
from oracle import Oracle
from samples import document, random_document

from envyfree import Instance, UnsupportedError, check, from_graph, generate, solve
from envyfree.engine.completion.four_phase import FourPhases

EXACT = ("auto", "identical", "ilp", "milp", "fpt-agents", "dp")


@pytest.mark.parametrize("method", [*EXACT, "single-good"])
def test_one_copy_of_one_good_is_infeasible(method):
    instance = Instance.from_arrays([1], [[1], [1]], goods=["gpu"])
    solution = solve(instance, method)
    assert (solution.status, solution.welfare, solution.tasks) == ("infeasible", None, {})
    assert "gpu cannot be handed out" in solution.reason
    assert "--partial" in solution.reason
    assert solve(instance, method, partial=True).unallocated == {"gpu": 1}


@pytest.mark.parametrize("method", EXACT)
def test_one_copy_of_two_goods_gives_no_welfare(method):
    solution = solve(Instance.from_arrays([1, 1], [[1, 1], [1, 1]]), method)
    assert (solution.status, solution.welfare) == ("optimal", 0)


@pytest.mark.parametrize("seed", range(24))
def test_the_reduction_gives_the_independence_number(seed):
    rng = random.Random(seed)
    vertices = range(3 + seed % 7)
    edges = {pair for pair in itertools.combinations(vertices, 2) if rng.random() < 0.45}
    independence = max(
        size
        for size in range(len(vertices) + 1)
        for chosen in itertools.combinations(vertices, size)
        if edges.isdisjoint(itertools.combinations(chosen, 2))
    )
    for method in ("auto", "ilp"):
        solution = solve(from_graph(edges, vertices), method)
        assert (solution.status, solution.welfare) == ("optimal", independence)


def test_any_needs_only_two_goods_an_agent():
    for seed in range(300):
        rng = random.Random(seed)
        goods = rng.randint(2, 7)
        needs = [rng.sample(range(goods), rng.randint(2, goods)) for _ in range(rng.randint(2, 5))]
        data = document([3] * goods, *([int(j in need) for j in range(goods)] for need in needs))
        solution = solve(Instance.from_dict(data), "any")
        assert (solution.status, solution.welfare, solution.bound) == ("feasible", 0, None)
        assert Oracle(data).accepts(solution.allocation)


def test_four_phases_complete_any_partial_envy_free_allocation():
    steps = Counter()
    for seed in range(2500):
        rng = random.Random(seed)
        agents = rng.choice([2, 2, 3])
        goods = agents**2 + 2
        demands = [[rng.randint(1, 4) for _ in range(goods)] for _ in range(agents)]
        # Ample goods leave a few to hold utilities down, which is what reaches the last phase.
        held = [
            tuple(rng.randint(0, 9) if j < 3 else rng.randint(12, 40) for j in range(goods))
            for _ in range(agents)
        ]
        supply = [sum(column) + rng.randint(0, 6) for column in zip(*held, strict=True)]
        data = document(supply, *demands)
        oracle = Oracle(data)
        if oracle.allows(held):
            phases, rounds = FourPhases(Instance.from_dict(data), held), itertools.count()
            bundles = phases.run(lambda rounds=rounds: next(rounds) > 500)
            assert oracle.allows(bundles), data
            assert [sum(column) for column in zip(*bundles, strict=True)] == supply
            assert sum(oracle.tasks(bundles)) >= sum(oracle.tasks(held))
            steps += phases.steps
    assert set(steps) == {"mark", "give unmarked", "pin", "give marked", "give to source", "rotate"}


def test_fpt_agents_matches_the_best_counts_with_three_agents():
    for seed in range(25):
        data = random_document(seed, (3, 3), (11, 12), (20, 40), (1, 5), plain=True)
        solution = solve(Instance.from_dict(data), "fpt-agents")
        assert solution.welfare == max(map(sum, Oracle(data).fair_counts()))
        assert check(solution.instance, solution.allocation).complete


@pytest.mark.parametrize(
    ("method", "data", "why"),
    [
        ("any", document([4, 4], [1, 0], [1, 1]), '"a" needs one'),
        ("any", document([4, 4], [1, 1], [1, 1], guarantee_share=True), "guarantee_share"),
        ("single-good", document([4, 4], [1, 1], [1, 0]), "more than one good"),
        ("single-good", document([4], [1], [2], envy=1), "envy"),
        ("identical", document([4, 4], [1, 1], [1, 2]), "same demand"),
        ("identical", document([4, 4], [1, 1], [1, 1, {"weight": 2}]), "same weight"),
        ("fpt-agents", document([4] * 6, [1] * 6, [0] + [1] * 5), "every good"),
        ("dp", document([1000, 1000], [1, 2], [2, 1]), "1,002,001 supply vectors"),
        ("dp", document([60, 60], *([1, k] for k in range(1, 12))), "utility vectors"),
    ],
)
def test_a_method_that_does_not_fit_says_why(method, data, why):
    with pytest.raises(UnsupportedError, match=why):
        solve(Instance.from_dict(data), method)


def test_generators_are_seeded():
    first = generate("skewed", agents=12, types=4, weighted=True, capped=True, seed=3)
    assert first == generate("skewed", agents=12, types=4, weighted=True, capped=True, seed=3)
    assert first != generate("skewed", agents=12, types=4, weighted=True, capped=True, seed=4)
    assert (len(first.agents), len(set(first.demands))) == (12, 4)
