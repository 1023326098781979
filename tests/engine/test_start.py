"""The first allocation, against a walk through every multiple of the equal split."""

import math
from fractions import Fraction

import pytest

from envyfree import generate
from envyfree.engine.counts.start import scaled_equal_split
from envyfree.engine.counts.types import Types


def largest_multiple(instance, supply, highest):
    """Each agent's tasks. They change only at a multiple where someone gains one."""
    caps = [200 if cap is None else cap for cap in instance.max_tasks]
    on_one = [
        min(Fraction(whole, need) for whole, need in zip(supply, row, strict=True) if need)
        * Fraction(weight, sum(instance.weights))
        for row, weight in zip(instance.demands, instance.weights, strict=True)
    ]
    best = [0] * len(caps)
    for multiple in sorted({tasks / each for each in on_one for tasks in range(200)}):
        tasks = [min(cap, multiple * each // 1) for cap, each in zip(caps, on_one, strict=True)]
        bundles = [[t * need for need in d] for t, d in zip(tasks, instance.demands, strict=True)]
        used = map(sum, zip(*bundles, strict=True))
        if multiple > highest or any(map(int.__gt__, used, supply)):
            break
        best = tasks
    return best


@pytest.mark.parametrize(("whole", "highest"), [(True, 1), (False, 1000)])
def test_the_first_allocation_is_the_largest_multiple_that_fits(whole, highest):
    for seed in range(60):
        instance = generate(
            ["uniform", "sparse"][seed % 2], agents=2 + seed % 5, goods=3, tasks=4,
            weighted=seed % 3 == 0, capped=seed % 4 == 0, seed=seed,
        )  # fmt: skip
        types = Types.of(instance)
        totals = scaled_equal_split(types, [0] * len(types), whole=whole)
        steps = [math.gcd(*column) or 1 for column in zip(*instance.demands, strict=True)]
        usable = [x - x % step for x, step in zip(instance.supply, steps, strict=True)]
        expected = largest_multiple(instance, instance.supply if whole else usable, highest)
        assert types.tasks(totals) == expected, seed
