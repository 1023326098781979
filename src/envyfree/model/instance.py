"""The problem to solve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..base.quantity import BINARY, DECIMAL, Amount, decimal_text, json_amount, simplest, size_text
from .rules import Rules, override

Bundle = tuple[int, ...]


@dataclass(frozen=True, repr=False)
class Instance:
    """Goods, agents and rules. Build one with `from_dict`, `from_arrays` or `envyfree.load`.

    Every field is a tuple in the order of `goods` or of `agents`. `supply` and `demands` count
    copies, and one copy of a good is its entry of `units`, in base units (cores, bytes).
    """

    goods: tuple[str, ...]
    units: tuple[Amount, ...]
    supply: Bundle
    agents: tuple[str, ...]
    demands: tuple[Bundle, ...]
    weights: tuple[Amount, ...]
    max_tasks: tuple[int | None, ...]
    min_tasks: tuple[int, ...]
    groups: tuple[str, ...]
    rules: Rules

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Instance":
        """Read the mapping that an instance file holds."""
        from .schema import parse_instance

        return parse_instance(data)

    @classmethod
    def from_arrays(
        cls,
        supply: Any,
        demands: Any,
        *,
        weights: Any = None,
        max_tasks: Any = None,
        min_tasks: Any = None,
        agents: Sequence[str] | None = None,
        goods: Sequence[str] | None = None,
    ) -> "Instance":
        """Read lists or NumPy arrays, with a row of `demands` for each agent."""
        from .arrays import arrays_to_document

        columns = {"weight": weights, "max_tasks": max_tasks, "min_tasks": min_tasks}
        return cls.from_dict(arrays_to_document(supply, demands, columns, agents, goods))

    @classmethod
    def from_pandas(cls, frame: Any, supply: Mapping[str, Any] | None = None) -> "Instance":
        """Read a DataFrame that is laid out like a CSV instance."""
        from ..formats.frames import frame_instance

        return frame_instance(frame, supply)

    def with_rules(self, **rules: bool | int | None) -> "Instance":
        """The same instance, with the given rules changed."""
        return replace(self, rules=override(self.rules, rules))

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `from_dict` turns back into an equal instance."""
        supply = {good: json_amount(q) for good, q in amounts(self, self.supply).items()}
        units = {g: json_amount(u) for g, u in zip(self.goods, self.units, strict=True) if u != 1}
        agents = {name: self._agent_dict(agent) for agent, name in enumerate(self.agents)}
        return {
            "supply": supply,
            **({"units": units} if units else {}),
            "agents": agents,
            "rules": self.rules.to_dict(),
        }

    def __repr__(self) -> str:
        return f"Instance({len(self.agents)} agents, goods={list(self.goods)}, {self.rules})"

    def _agent_dict(self, agent: int) -> dict[str, Any]:
        demand = amounts(self, self.demands[agent])
        entry: dict[str, Any] = {"demand": {g: json_amount(d) for g, d in demand.items() if d}}
        if (weight := self.weights[agent]) != 1:
            entry["weight"] = weight if isinstance(weight, int) else str(weight)
        if self.max_tasks[agent] is not None:
            entry["max_tasks"] = self.max_tasks[agent]
        if self.min_tasks[agent]:
            entry["min_tasks"] = self.min_tasks[agent]
        if self.groups[agent] != self.agents[agent]:
            entry["group"] = self.groups[agent]
        return entry

    @cached_property
    def _suffixes(self) -> list[dict[str, int] | None]:
        styles: list[dict[str, int] | None] = []
        for good, unit in enumerate(self.units):
            needs = {demand[good] * unit for demand in self.demands} - {0}
            if unit > 1:
                styles.append(DECIMAL if unit % 1000 == 0 else BINARY)
            else:
                whole_mebibytes = needs and all(need % BINARY["Mi"] == 0 for need in needs)
                styles.append(BINARY if whole_mebibytes else None)
        return styles


def amounts(instance: Instance, bundle: Sequence[Amount]) -> dict[str, Amount]:
    """A bundle of copies in base units, by the name of the good."""
    return {
        good: simplest(copies * unit)
        for good, copies, unit in zip(instance.goods, bundle, instance.units, strict=True)
    }


def is_size(instance: Instance, good: int) -> bool:
    """Whether people write this good with a suffix such as Gi."""
    return instance._suffixes[good] is not None


def round_step(instance: Instance, good: int) -> int:
    """The copies in the largest size, up to a gigabyte, that every demand is a multiple of."""
    unit, suffixes = instance.units[good], instance._suffixes[good] or {}
    needs = {demand[good] * unit for demand in instance.demands}
    sizes = [size for size in suffixes.values() if size <= BINARY["Gi"] and size % unit == 0]
    return max((size // unit for size in sizes if all(x % size == 0 for x in needs)), default=1)


def amount_text(instance: Instance, good: int, copies: Amount) -> str:
    """Copies of a good, in a person's units."""
    value, suffixes = copies * instance.units[good], instance._suffixes[good]
    return size_text(value, suffixes) if suffixes else decimal_text(value)


def reordered(instance: Instance, agents: Sequence[int], goods: Sequence[int]) -> Instance:
    def pick(values: Sequence[Any], order: Sequence[int]) -> tuple[Any, ...]:
        return tuple([values[index] for index in order])

    # New rows in the new order lie side by side in memory, which later passes are faster for.
    demands = [tuple([demand[good] for good in goods]) for demand in pick(instance.demands, agents)]
    return Instance(
        goods=pick(instance.goods, goods),
        units=pick(instance.units, goods),
        supply=pick(instance.supply, goods),
        agents=pick(instance.agents, agents),
        demands=tuple(demands),
        weights=pick(instance.weights, agents),
        max_tasks=pick(instance.max_tasks, agents),
        min_tasks=pick(instance.min_tasks, agents),
        groups=pick(instance.groups, agents),
        rules=instance.rules,
    )
