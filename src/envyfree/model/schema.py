"""The instance document: its keys, and every check on them."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..base.errors import Faults, InputError, Place
from ..base.fields import (
    read_at,
    read_cap,
    read_count,
    read_mapping,
    read_name,
    read_weight,
    reject_unknown,
)
from ..base.kinds import copy_size
from ..base.quantity import Amount
from ..base.units import read_amount_of
from ..base.wording import quoted
from .amounts import Goods
from .instance import Instance
from .queues import Shape, first_demand, ranked
from .rules import Rules, override

INSTANCE_KEYS = ("supply", "agents", "rules", "units")
AGENT_KEYS = ("demand", "weight", "max_tasks", "min_tasks", "group", "shapes", "running", "value")
SHAPE_KEYS = ("demand", "running", "waiting", "value")
MAX_AGENTS = 1_000_000
MAX_ENTRIES = 20_000_000
MAX_QUEUED_TASKS = 5_000_000
MAX_QUEUED_ENTRIES = 100_000_000


class _Shape(NamedTuple):
    name: str
    demand: tuple[Amount, ...]
    running: int
    waiting: int | None
    value: int


class _Agent(NamedTuple):
    shapes: list[_Shape]
    weight: Amount
    max_tasks: int | None
    min_tasks: int
    group: str


def parse_instance(data: object) -> Instance:
    document = read_mapping(data, (), "{supply: {cpu: 8}, agents: {a: {demand: {cpu: 1}}}}")
    key = "teams" if "teams" in document and "agents" not in document else "agents"
    reject_unknown(document, (*INSTANCE_KEYS, key), "key", ())
    written_supply = read_mapping(document.get("supply"), ("supply",), "{cpu: 8, memory: 16Gi}")
    if not written_supply:
        raise InputError("there are no goods; add one, such as cpu: 8", ("supply",))
    entries = read_mapping(_by_name(document.get(key)), (key,), "{a: {demand: {cpu: 1}}}")
    if not entries:
        raise InputError("there are no agents; add one with its demand", (key,))
    require_size(len(entries), len(written_supply))
    stated = document.get("units")
    goods = Goods(written_supply, stated if isinstance(stated, Mapping) else ())
    supply, agents = _read_amounts(written_supply, entries, goods, key)
    if goods.adopt_named_units():
        supply, agents = _read_amounts(written_supply, entries, goods, key)
    goods.require_units()

    written = [shape for agent in agents for shape in agent.shapes]
    require_queue_size(
        sum(s.running + s.waiting for s in written if s.waiting is not None), len(supply)
    )
    distinct = {shape.demand for shape in written}
    units = _units(document.get("units"), goods, [supply, *distinct])
    copies = {
        row: tuple([amount // unit for amount, unit in zip(row, units, strict=True)])
        for row in (supply, *distinct)
    }
    demands = [copies[agent.shapes[0].demand] for agent in agents]
    shapes: list[tuple[Shape, ...]] = []
    if any(shape.name or shape.running or shape.value > 1 for shape in written):
        shapes = [
            ranked(
                [Shape(s.name, copies[s.demand], *s[2:]) for s in a.shapes], list(written_supply)
            )
            for a in agents
        ]
        demands = list(map(first_demand, shapes))
    rules = document.get("rules")
    rules = {} if rules is None else read_mapping(rules, ("rules",), "{guarantee_share: true}")
    return Instance(
        goods=tuple(written_supply),
        units=units,
        supply=copies[supply],
        agents=tuple(entries),
        demands=tuple(demands),
        weights=tuple(agent.weight for agent in agents),
        max_tasks=tuple(agent.max_tasks for agent in agents),
        min_tasks=tuple(agent.min_tasks for agent in agents),
        groups=tuple(agent.group for agent in agents),
        rules=override(Rules(), rules),
        shapes=tuple(shapes),
    )


def _by_name(agents: object) -> object:
    """Agents may also be listed, each with its `name`."""
    if not isinstance(agents, list) or not all(
        isinstance(a, Mapping) and "name" in a for a in agents
    ):
        return agents
    named: dict[str, Any] = {}
    for agent in agents:
        if (name := read_at(read_name, agent["name"], "agents", "name")) in named:
            raise InputError(f"{quoted(name)} is repeated; remove or rename one", ("agents",))
        named[name] = {key: value for key, value in agent.items() if key != "name"}
    return named


def _read_amounts(
    supply: dict[str, Any], entries: dict[str, Any], goods: Goods, key: str
) -> tuple[tuple[Amount, ...], list[_Agent]]:
    faults = Faults()
    whole = faults.attempt(goods.read, supply, ("supply",))
    agents = [
        faults.attempt(_parse_agent, (key, name), entry, goods) for name, entry in entries.items()
    ]
    faults.require_none()
    return whole or (), list(filter(None, agents))


def require_size(agents: int, goods: int) -> None:
    if agents > MAX_AGENTS or agents * goods > MAX_ENTRIES:
        raise InputError(
            f"{agents:,} agents and {goods:,} goods are past the limit of {MAX_AGENTS:,} agents, "
            f"or {MAX_ENTRIES:,} agents times goods; use fewer"
        )


def require_queue_size(tasks: int, goods: int) -> None:
    if tasks > MAX_QUEUED_TASKS or tasks * goods > MAX_QUEUED_ENTRIES:
        raise InputError(
            f"{tasks:,} tasks in queues are past the limit of {MAX_QUEUED_TASKS:,}, or "
            f"{MAX_QUEUED_ENTRIES:,} tasks times goods; let one task stand for a batch",
            ("agents",),
        )


def _parse_agent(place: Place, value: object, goods: Goods) -> _Agent:
    name = place[-1]
    entry = _read_entry(value, place, AGENT_KEYS, goods)
    if "shapes" in entry:
        shapes = _parse_shapes(entry, place, goods)
    else:
        shapes = [_parse_shape("", entry, place, goods)]
    cap, limit = _optional(entry, place, "max_tasks", read_cap, None), "max_tasks"
    if shapes[0].name:
        length = sum(shape.running + (shape.waiting or 0) for shape in shapes)
        if cap is None or cap > length:
            cap, limit = length, "its tasks, which are"
    floor = _optional(entry, place, "min_tasks", read_count, 0)
    if cap is not None and floor > cap:
        raise InputError(
            f"min_tasks {floor} is above {limit} {cap}; lower the first or raise the second",
            (*place, "min_tasks"),
        )
    weight = _optional(entry, place, "weight", read_weight, 1)
    return _Agent(shapes, weight, cap, floor, _optional(entry, place, "group", read_name, name))


def _read_entry(value: object, place: Place, keys: Sequence[str], goods: Goods) -> dict[str, Any]:
    entry = read_mapping(value, place, "{demand: {cpu: 1}}")
    if "demand" not in entry and "shapes" not in entry and entry.keys() & goods.position.keys():
        raise InputError("goods belong under demand; write it like {demand: {cpu: 1}}", place)
    if "waiting" in entry and "waiting" not in keys:
        problem = "only a shape has waiting tasks; move this under shapes, or use max_tasks"
        raise InputError(problem, (*place, "waiting"))
    reject_unknown(entry, keys, "key", place)
    return entry


def _parse_shapes(entry: dict[str, Any], place: Place, goods: Goods) -> list[_Shape]:
    for key in SHAPE_KEYS:
        if key in entry:
            raise InputError("this agent has shapes; move this into each shape", (*place, key))
    place, example = (*place, "shapes"), "{train: {demand: {cpu: 1}, running: 2, waiting: 3}}"
    return [
        _parse_shape(
            name, _read_entry(shape, (*place, name), SHAPE_KEYS, goods), (*place, name), goods
        )
        for name, shape in read_mapping(entry["shapes"] or None, place, example).items()
    ]


def _parse_shape(name: str, entry: dict[str, Any], place: Place, goods: Goods) -> _Shape:
    written = read_mapping(entry.get("demand"), (*place, "demand"), "{cpu: 1, memory: 4Gi}")
    demand = goods.read(written, (*place, "demand"))
    if not any(demand):
        raise InputError(
            f"this {'shape' if name else 'agent'} needs nothing; "
            "give it a demand above 0 for a good, or remove it",
            place,
        )
    running = _optional(entry, place, "running", read_count, 0)
    waiting = _optional(entry, place, "waiting", read_count, 0) if name else None
    value = _optional(entry, place, "value", read_count, 1)
    if not value:
        raise InputError("a value must be 1 or more; write a whole number", (*place, "value"))
    return _Shape(name, demand, running, waiting, value)


def _optional(entry: dict[str, Any], place: Place, key: str, read: Any, default: Any) -> Any:
    return default if entry.get(key) is None else read_at(read, entry[key], *place, key)


def _units(value: object, goods: Goods, rows: list[tuple[Amount, ...]]) -> tuple[Amount, ...]:
    chosen = {} if value is None else read_mapping(value, ("units",), "{memory: 1Gi}")
    reject_unknown(chosen, goods.position, "good", ("units",))
    units = []
    for good, index in goods.position.items():
        column = {row[index] for row in rows}
        if good not in chosen:
            units.append(copy_size(good, column, goods.suffixes[index]))
            continue
        unit, _ = read_at(partial(read_amount_of, good), chosen[good], "units", good)
        if not unit or any(amount % unit for amount in column):
            raise InputError(
                f"{quoted(chosen[good])} does not divide the supply and every demand; "
                "write a unit that does, or leave it out",
                ("units", good),
            )
        units.append(unit)
    return tuple(units)
