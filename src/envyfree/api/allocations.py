"""An allocation as a caller gives it: amounts or task counts, by name or in arrays."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..base.errors import InputError
from ..base.fields import read_at, read_count, read_mapping, reject_unknown
from ..base.quantity import Amount
from ..fairness.checker import read_bundles
from ..fairness.envy import Holding
from ..formats.frames import frame_allocation
from ..model.arrays import entries_of, is_array
from ..model.instance import Instance, amounts
from ..model.utility import used_bundles

Allocation = dict[str, dict[str, Amount]]


def given_bundles(instance: Instance, allocation: Any) -> tuple[list[Holding], bool]:
    """Each agent's copies, and whether they were given as task counts."""
    if hasattr(allocation, "itertuples"):
        return read_bundles(instance, frame_allocation(allocation, instance)), False
    if hasattr(allocation, "to_dict") and is_array(allocation):  # a Series has names of its own
        allocation = allocation.to_dict()
    if is_array(allocation):
        entries = entries_of(allocation, "allocation", len(instance.agents))
        allocation = dict(zip(instance.agents, entries, strict=True))
    rows = read_mapping(allocation, (), "{vision: {cpu: 8, memory: 64Gi}}")
    if rows and not any(isinstance(row, Mapping) or is_array(row) for row in rows.values()):
        return list(used_bundles(instance, _task_counts(instance, rows))), True
    named = {agent: by_good(instance, row, agent) for agent, row in rows.items()}
    return read_bundles(instance, named), False


def by_good(instance: Instance, bundle: Any, name: str) -> Any:
    """A bundle with the names of its goods, if it is an array."""
    if not is_array(bundle):
        return bundle
    return dict(zip(instance.goods, entries_of(bundle, name, len(instance.goods)), strict=True))


def as_allocation(instance: Instance, bundles: Sequence[Holding]) -> Allocation:
    """Agent -> good -> amount, in base units."""
    rows = zip(instance.agents, bundles, strict=True)
    return {agent: amounts(instance, bundle) for agent, bundle in rows}


def _task_counts(instance: Instance, rows: dict[str, Any]) -> list[int]:
    reject_unknown(rows, set(instance.agents), "agent", ())
    counts = [read_at(read_count, rows.get(agent, 0), agent) for agent in instance.agents]
    for agent, count, cap in zip(instance.agents, counts, instance.max_tasks, strict=True):
        if cap is not None and count > cap:
            raise InputError(f"it can use {cap} tasks at most, not {count}; give fewer", (agent,))
    return counts
