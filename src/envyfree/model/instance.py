"""The problem to solve."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ..base.kinds import Kind, kind_of
from ..base.quantity import BINARY, DECIMAL, Amount, decimal_text, json_amount, simplest, size_text
from .rules import Rules, override

Bundle = tuple[int, ...]


@dataclass(frozen=True, repr=False)
class Instance:
    """Goods, agents and rules, as `envyfree.Instance` describes them."""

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
    kinds: tuple[Kind, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        if len(self.kinds) != len(self.goods):
            needs = map(set, zip(*set(self.demands), strict=True))
            object.__setattr__(self, "kinds", tuple(map(kind_of, self.goods, self.units, needs)))

    def with_rules(self, **rules: bool | int | None) -> Self:
        """The same instance, with the given `Rules` changed. None leaves a rule as it is.

        Raises InputError for an unknown rule or a bad value.
        """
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


def amounts(instance: Instance, bundle: Sequence[Amount]) -> dict[str, Amount]:
    """A bundle of copies in base units, by the name of the good."""
    return {
        good: simplest(copies * unit)
        for good, copies, unit in zip(instance.goods, bundle, instance.units, strict=True)
    }


def _suffixes(instance: Instance, good: int) -> dict[str, int]:
    if instance.kinds[good] is not Kind.BYTES:
        return {}
    return DECIMAL if instance.units[good] % 1000 == 0 else BINARY


def round_step(instance: Instance, good: int) -> int:
    """The copies in the largest size, up to a gigabyte, that every demand is a multiple of."""
    unit, suffixes = instance.units[good], _suffixes(instance, good)
    needs = {demand[good] * unit for demand in instance.demands}
    sizes = [size for size in suffixes.values() if size <= BINARY["Gi"] and size % unit == 0]
    return max((size // unit for size in sizes if all(x % size == 0 for x in needs)), default=1)


def amount_text(instance: Instance, good: int, copies: Amount) -> str:
    """Copies of a good, in a person's units."""
    value, suffixes = copies * instance.units[good], _suffixes(instance, good)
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
        kinds=pick(instance.kinds, goods),
    )
