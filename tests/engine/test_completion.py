import random

import pytest
from oracle import Oracle
from samples import document, random_document

from envyfree import Instance, solve
from envyfree.engine.completion.apportion import apportion, apportion_within
from envyfree.engine.completion.spare import complete


@pytest.mark.parametrize("envy", [0, 1])
@pytest.mark.parametrize("common", [0, 2])
def test_completion_keeps_tasks_and_fairness(common, envy):
    tried = 0
    for seed in range(150):
        data = random_document(
            seed, (2, 4), (2, 4), (4, 14), (1, 4), common=common, envy=envy, partial=False
        )
        oracle, instance = Oracle(data), Instance.from_dict(data)
        counts = oracle.fair_counts()
        for tasks in random.Random(seed).sample(counts, min(8, len(counts))):
            bundles = complete(instance, tasks)
            given = [sum(column) for column in zip(*bundles, strict=True)]
            assert oracle.allows(bundles), (data, tasks)
            assert oracle.tasks(bundles) == tasks
            assert all(x <= q for x, q in zip(given, oracle.supply, strict=True))
            assert common < 2 or given == oracle.supply, (data, tasks)
            tried += 1
    assert tried > 400


def test_spare_copies_are_spread_by_weight():
    data = document([12, 4000], [1, 1, {"weight": 2}], [1, 2], [1, 3])
    solution = solve(Instance.from_dict(data))
    assert solution.tasks == {"a": 6, "b": 3, "c": 3}
    assert [held["g1"] for held in solution.allocation.values()] == [6 + 1989, 6 + 995, 9 + 995]


def test_spare_goes_to_those_who_need_the_good():
    solution = solve(Instance.from_dict(document([4, 4, 9], [1, 1, 0], [1, 1, 1])))
    assert solution.allocation["a"]["g2"] == 0


def test_apportioning_is_exact_and_within_rooms():
    assert apportion(10, [1, 1, 2]) == [3, 2, 5]
    assert apportion_within(10, [1, 1, 2], [9, 9, 2]) == [4, 4, 2]
    assert apportion_within(10, [1, 1], [3, 4]) == [3, 4]
