import random

import pytest
from oracle import Oracle
from samples import document, random_document

from envyfree import Envy, InputError, Instance, check


@pytest.mark.parametrize("scale", [1, 10**25])
def test_the_checker_agrees_with_the_definition(scale):
    passed = 0
    for seed in range(400):
        rng = random.Random(seed)
        data = random_document(seed, (1, 5), (1, 3), (4, 12), (1, 3), envy=seed % 2, partial=True)
        data["rules"]["equitable"] = seed % 5 == 0
        data["supply"] = {good: supply * scale for good, supply in data["supply"].items()}
        allocation = {
            agent: {good: rng.randint(0, 4 * scale) for good in data["supply"]}
            for agent in data["agents"]
        }
        oracle, verdict = Oracle(data), check(Instance.from_dict(data), allocation)
        bundles = [list(bundle.values()) for bundle in allocation.values()]
        assert list(verdict.envy) == [Envy(*pair) for pair in oracle.envy(bundles)]
        assert bool(verdict) == bool(oracle.accepts(allocation)), data
        passed += verdict.ok
    assert 20 < passed < 380


def test_the_verdict_keeps_envy_apart_from_the_supply():
    instance = Instance.from_dict(document([4, 4, 4], [1, 1, 1], [1, 1, 1]))
    verdict = check(instance, {"a": {"g0": 1, "g1": 3, "g2": 2}, "b": {"g0": 1, "g1": 2, "g2": 2}})
    assert (verdict.envy_free, verdict.complete, verdict.ok) == (True, False, False)
    assert (verdict.unallocated, verdict.overallocated) == ({"g0": 2}, {"g1": 1})


def test_cores_can_be_split_and_gpus_cannot():
    for good, allowed in (("cpu", True), ("gpu", False)):
        instance = Instance.from_arrays([3], [[1], [1]], goods=[good])
        assert check(instance, {"a0": {good: 1.5}, "a1": {good: "1500m"}}).ok is allowed


@pytest.mark.parametrize(
    ("allocation", "message"),
    [
        ({"a00": {"g0": 1}}, 'did you mean "a0"'),
        ({"a0": {"G0": 1}}, 'did you mean "g0"'),
        ({"a0": {"g0": -1}}, "a0.g0: -1 is negative"),
        (1, "must map names to values"),
    ],
)
def test_a_bad_allocation_is_an_error(allocation, message):
    with pytest.raises(InputError, match=message):
        check(Instance.from_arrays([3], [[1]]), allocation)
