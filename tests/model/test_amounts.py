from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from envyfree import EnvyFreeWarning, InputError, Instance, check, solve
from envyfree.base.quantity import parse_quantity

QUANTITIES = {
    "5n": "0.000000005", "4u": "0.000004", "3m": "0.003", "0.1m": "0.0001", "8k": 8000,
    "100.035k": 100035, "1Ki": 1024, "6Gi": 6442450944, "0.5Mi": 524288, "0.05Gi": "53687091.2",
    "1.3E+6": 1300000, "1E-3": "0.001", "1E": 10**18, "12E": 12 * 10**18, "9Ei": 2**63 - 1,
    "3.001n": "0.000000004", "0.0000000001": "0.000000001", ".001": "0.001", "1.G": 10**9, "-1": -1,
}  # fmt: skip
INVALID = ["1K", "1ki", "1GB", "1e1.5", "1e3Ki", "0.1mi", "1.1.M", "-3.01e-", "1i", "", " 1"]


def one_good(supply, *needs, good="x"):
    agents = {f"a{i}": {"demand": {good: need}} for i, need in enumerate(needs)}
    return Instance.from_dict({"supply": {good: supply}, "agents": agents})


@pytest.mark.parametrize(("text", "value"), QUANTITIES.items())
def test_kubernetes_quantities(text, value):
    assert parse_quantity(text)[0] == Fraction(value)


@pytest.mark.parametrize("text", [*INVALID, "+", ".", "m", "Ki", "1e999999999", "1\n", "\u0661"])
def test_what_is_not_a_quantity(text):
    with pytest.raises(InputError):
        parse_quantity(text)


@pytest.mark.parametrize("text", ["9Ei", "3.001n"])
def test_kubernetes_rounding_is_never_silent(text):
    with pytest.warns(EnvyFreeWarning, match="is read as"):
        one_good(text, text)


@pytest.mark.parametrize(
    ("good", "amounts", "unit"),
    [
        ("cpu", [8, 2], 1),
        ("cpu", [8, "500m"], Fraction(1, 1000)),
        ("cpu", [8, 0.5], Fraction(1, 1000)),
        ("gpu", [8.0, "2.0"], 1),
        ("gpu", ["8000m", 1], 1),
        ("gpu", [8, 0.5], Fraction(1, 2)),
        ("pods", ["2k", "1k"], 1),
        ("memory", ["16Gi", "1.5Gi"], 2**20),
        ("memory", ["7905948Ki", "1Gi"], 1024),
        ("memory", ["4G", "0.5G"], 10**6),
        ("memory", ["4Gi", "500M"], 256),
    ],
)
def test_a_copy_is_the_unit_that_was_written(good, amounts, unit):
    assert one_good(*amounts, good=good).units == (unit,)


@pytest.mark.parametrize("tenth", [0.1, "0.1", Decimal("0.1"), Fraction(1, 10), np.float32(0.1)])
def test_decimals_never_pass_through_a_float(tenth):
    assert solve(one_good(0.3, tenth)).welfare == 3


def test_arrays():
    instance = Instance.from_arrays(
        np.array([9, 18]), np.array([[1, 4], [3, 1]]), weights=[2, "1/3"]
    )
    assert (instance.supply, instance.demands) == ((9, 18), ((1, 4), (3, 1)))
    assert instance.weights == (2, Fraction(1, 3))
    assert type(instance.supply[0]) is int


@pytest.mark.parametrize(
    ("supply", "demands", "message"),
    [
        ([9, 18], [[1, 4], [3]], r"demands\[1\]: this has 1 entries"),
        (9, [[1]], "supply: this must be a list"),
        ([9], np.array([[True]]), "not a number"),
        ([9], np.array([[np.nan]]), "not an amount"),
        ([9], [], "no agents"),
    ],
)
def test_bad_arrays(supply, demands, message):
    with pytest.raises(InputError, match=message):
        Instance.from_arrays(supply, demands)


@pytest.mark.parametrize(
    ("good", "supply", "need", "unit", "kind"),
    [
        ("cpu", 8, 2, 2, "cores"),
        ("memory", "8Gi", "1Gi", None, "bytes"),
        ("memory", 2**33, 2**30, None, "bytes"),
        ("memory", "8Gi", "500M", None, "bytes"),
        ("memory", 768, 64, None, "count"),
        ("nvidia.com/gpumem", "80Gi", "8Gi", None, "bytes"),
        ("gpu", 6, 2, 2, "device"),
        ("seats", 6, 2, 2, "count"),
        ("output", 1.5, 0.5, None, "count"),
    ],
)
def test_each_good_has_a_kind(good, supply, need, unit, kind):
    data = {"supply": {good: supply}, "agents": {"a": {"demand": {good: need}}}}
    instance = Instance.from_dict(data | ({"units": {good: unit}} if unit else {}))
    assert instance.kinds == Instance.from_dict(instance.to_dict()).kinds == (kind,)
    part = {"a": {good: instance.units[0] * Fraction(7, 4)}}
    assert check(instance, part, partial=True).ok == (kind in ("cores", "bytes"))
