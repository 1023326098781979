"""No method can pass over a field or a rule."""

import dataclasses

import pytest

from envyfree import Instance, Rules, UnsupportedError, solve
from envyfree.base.choices import METHODS
from envyfree.methods.table import TABLE
from envyfree.model.features import FIELD_IS_USED, PLAIN_FIELDS

PLAIN = Instance.from_arrays([4, 4], [[1, 1], [1, 1]])


def names(record):
    return {field.name for field in dataclasses.fields(record)}


def test_every_field_and_rule_is_accounted_for():
    assert set(METHODS) == {"auto", *TABLE}
    assert names(Instance) == {*PLAIN_FIELDS, *FIELD_IS_USED}
    supported = set().union(*(method.supports for method in TABLE.values()))
    assert supported == {*FIELD_IS_USED, *names(Rules)}


@pytest.mark.parametrize("method", METHODS)
def test_a_new_field_or_rule_is_refused(method):
    def extended(record):
        field = "deadline", int, dataclasses.field(default=0)
        kind = dataclasses.make_dataclass("New", [field], bases=(type(record),), frozen=True)
        return kind(**{name: getattr(record, name) for name in names(record)}, deadline=1)

    for instance in (extended(PLAIN), dataclasses.replace(PLAIN, rules=extended(PLAIN.rules))):
        with pytest.raises(UnsupportedError, match="does not support deadline"):
            solve(instance, method)
