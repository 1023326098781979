"""The problem to solve."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import itemgetter
from typing import Any, Self

from ..base.kinds import Kind, kind_of
from ..base.quantity import BINARY, DECIMAL, Amount, decimal_text, json_amount, simplest, size_text
from .queues import Bundle, Queue, Shape, Uniform, queue_of
from .rules import Rules, override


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
    shapes: tuple[tuple[Shape, ...], ...] = ()  # empty where no agent has any

    def __post_init__(self) -> None:
        if len(self.kinds) != len(self.goods):
            needs = map(set, zip(*distinct_demands(self), strict=True))
            object.__setattr__(self, "kinds", tuple(map(kind_of, self.goods, self.units, needs)))

    @cached_property
    def queues(self) -> tuple[Queue, ...]:
        """Each agent's tasks in their order, for the methods. Programs should use `shapes`."""
        if self.shapes:
            return tuple(map(queue_of, self.demands, self.max_tasks, self.shapes))
        kinds = list(zip(self.demands, self.max_tasks, strict=True))
        alike = {kind: Uniform(*kind) for kind in set(kinds)}
        return tuple(map(alike.__getitem__, kinds))

    def with_rules(self, **rules: bool | int | str | None) -> Self:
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
        shapes, length = named_shapes(self, agent), None
        if shapes:
            entry: dict[str, Any] = {"shapes": {s.name: self._shape_dict(s) for s in shapes}}
            length = sum(shape.running + (shape.waiting or 0) for shape in shapes)
        else:
            written = self.shapes and self.shapes[agent]
            entry = self._shape_dict(written[0] if written else Shape("", self.demands[agent]))
        if (weight := self.weights[agent]) != 1:
            entry["weight"] = weight if isinstance(weight, int) else str(weight)
        if self.max_tasks[agent] != length:
            entry["max_tasks"] = self.max_tasks[agent]
        if self.min_tasks[agent]:
            entry["min_tasks"] = self.min_tasks[agent]
        if self.groups[agent] != self.agents[agent]:
            entry["group"] = self.groups[agent]
        return entry

    def _shape_dict(self, shape: Shape) -> dict[str, Any]:
        demand = {good: json_amount(x) for good, x in amounts(self, shape.demand).items() if x}
        counts = {"running": shape.running, "waiting": shape.waiting}
        counts["value"] = shape.value if shape.value > 1 else None
        return {"demand": demand} | {key: count for key, count in counts.items() if count}


def kinds_of(instance: Instance) -> dict[str, Kind]:
    return dict(zip(instance.goods, instance.kinds, strict=True))


def named_shapes(instance: Instance, agent: int) -> tuple[Shape, ...]:
    """The shapes of an agent that was written with `shapes`."""
    shapes = instance.shapes[agent] if instance.shapes else ()
    return shapes if shapes and shapes[0].name else ()


def distinct_demands(instance: Instance) -> set[Bundle]:
    return {*instance.demands, *(shape.demand for shapes in instance.shapes for shape in shapes)}


def has_running(instance: Instance) -> bool:
    return any(shape.running for shapes in instance.shapes for shape in shapes)


def has_values(instance: Instance) -> bool:
    return any(shape.value > 1 for shapes in instance.shapes for shape in shapes)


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
    if not suffixes:
        return 1
    needs = {demand[good] * unit for demand in distinct_demands(instance)}
    sizes = [size for size in suffixes.values() if size <= BINARY["Gi"] and size % unit == 0]
    return max((size // unit for size in sizes if all(x % size == 0 for x in needs)), default=1)


def amount_text(instance: Instance, good: int, copies: Amount) -> str:
    """Copies of a good, in a person's units."""
    value, suffixes = copies * instance.units[good], _suffixes(instance, good)
    return size_text(value, suffixes) if suffixes else decimal_text(value)


def picker(positions: Sequence[int]) -> Callable[[Sequence[Any]], tuple[Any, ...]]:
    """What takes the values at these positions."""
    if len(positions) == 1:
        return lambda values: (values[positions[0]],)
    return itemgetter(*positions)


def reordered(instance: Instance, agents: Sequence[int], goods: Sequence[int]) -> Instance:
    def pick(values: Sequence[Any], order: Sequence[int]) -> tuple[Any, ...]:
        return picker(order)(values)

    # New rows in the new order lie side by side in memory, which later passes are faster for.
    demands = map(picker(goods), pick(instance.demands, agents))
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
        shapes=tuple(
            tuple(shape._replace(demand=pick(shape.demand, goods)) for shape in shapes)
            for shapes in (pick(instance.shapes, agents) if instance.shapes else ())
        ),
    )
