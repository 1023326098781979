"""The instance document: its keys, and every check on them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..base.errors import InputError, Place, notify
from ..base.fields import read_at, read_count, read_mapping, read_name, read_weight, reject_unknown
from ..base.kinds import Kind, copy_size, named_kind
from ..base.quantity import Amount, decimal_text, read_amount
from ..base.wording import listing, printable, quoted, unknown_name
from .instance import Instance, amount_text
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


class _Goods:
    """Reads amounts by good, and remembers the suffixes that they were written with."""

    def __init__(self, names: list[str]) -> None:
        self.position = {name: index for index, name in enumerate(names)}
        self.suffixes: list[set[str]] = [set() for _ in names]

    def read(self, written: dict[str, Any], place: Place) -> tuple[Amount, ...]:
        row: list[Amount] = [0] * len(self.position)
        for good, value in written.items():
            index = self.position.get(good)
            if index is None:
                problem = f"not in the supply: {unknown_name('good', good, self.position)}"
                raise InputError(problem, (*place, good))
            row[index], suffix = read_at(read_amount, value, *place, good)
            self.suffixes[index].add(suffix)
        return tuple(row)


def parse_instance(data: object) -> Instance:
    document = read_mapping(data, (), "{supply: {cpu: 8}, agents: {a: {demand: {cpu: 1}}}}")
    reject_unknown(document, INSTANCE_KEYS, "key", ())
    written_supply = read_mapping(document.get("supply"), ("supply",), "{cpu: 8, memory: 16Gi}")
    if not written_supply:
        raise InputError("there are no goods; add one, such as cpu: 8", ("supply",))
    goods = _Goods(list(written_supply))
    supply = goods.read(written_supply, ("supply",))

    entries = read_mapping(document.get("agents"), ("agents",), "{a: {demand: {cpu: 1}}}")
    if not entries:
        raise InputError("there are no agents; add one with its demand", ("agents",))
    require_size(len(entries), len(supply))
    agents = [_parse_agent(name, entry, goods) for name, entry in entries.items()]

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


def notify_of_likely_slips(instance: Instance) -> None:
    """Point at amounts that are valid, but usually mean a forgotten unit."""
    if empty := [
        name
        for name, shapes in zip(instance.agents, instance.shapes, strict=False)
        if not any(shape.has_tasks for shape in shapes)
    ]:
        notify(f"the shapes of {listing(empty)} have no tasks; give them running or waiting")
    for good, (name, supply) in enumerate(zip(instance.goods, instance.supply, strict=True)):
        needs = [max(demand[good] for demand in queue.demands) for queue in instance.queues]
        over = [agent for agent, need in enumerate(needs) if need > supply]
        if over:
            notify(
                f"one task of {listing([instance.agents[agent] for agent in over])} needs more "
                f"{printable(name)} ({amount_text(instance, good, needs[over[0]])}) than the whole "
                f"supply ({amount_text(instance, good, supply)}) and cannot run; is a unit missing?"
            )
        unit = instance.units[good]
        if supply * unit >= 2**28 and named_kind(name) is Kind.BYTES:
            tiny = [a for a, need in enumerate(needs) if 0 < need * unit < 2**12]
            if tiny:
                notify(
                    f"one task of {listing([instance.agents[agent] for agent in tiny])} needs only "
                    f"{decimal_text(needs[tiny[0]] * unit)} bytes of {name}; is a unit missing?"
                )


def _parse_agent(name: str, value: object, goods: _Goods) -> _Agent:
    place = ("agents", name)
    entry = _read_entry(value, place, AGENT_KEYS, goods)
    if "shapes" in entry:
        shapes = _parse_shapes(entry, place, goods)
    else:
        shapes = [_parse_shape("", entry, place, goods)]
    cap, limit = _optional(entry, place, "max_tasks", read_count, None), "max_tasks"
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


def _read_entry(value: object, place: Place, keys: Sequence[str], goods: _Goods) -> dict[str, Any]:
    entry = read_mapping(value, place, "{demand: {cpu: 1}}")
    if "demand" not in entry and "shapes" not in entry and entry.keys() & goods.position.keys():
        raise InputError("goods belong under demand; write it like {demand: {cpu: 1}}", place)
    if "waiting" in entry and "waiting" not in keys:
        problem = "only a shape has waiting tasks; move this under shapes, or use max_tasks"
        raise InputError(problem, (*place, "waiting"))
    reject_unknown(entry, keys, "key", place)
    return entry


def _parse_shapes(entry: dict[str, Any], place: Place, goods: _Goods) -> list[_Shape]:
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


def _parse_shape(name: str, entry: dict[str, Any], place: Place, goods: _Goods) -> _Shape:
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


def _units(value: object, goods: _Goods, rows: list[tuple[Amount, ...]]) -> tuple[Amount, ...]:
    chosen = {} if value is None else read_mapping(value, ("units",), "{memory: 1Gi}")
    reject_unknown(chosen, goods.position, "good", ("units",))
    units = []
    for good, index in goods.position.items():
        column = {row[index] for row in rows}
        if good not in chosen:
            units.append(copy_size(good, column, goods.suffixes[index]))
            continue
        unit, _ = read_at(read_amount, chosen[good], "units", good)
        if not unit or any(amount % unit for amount in column):
            raise InputError(
                f"{quoted(chosen[good])} does not divide the supply and every demand; "
                "write a unit that does, or leave it out",
                ("units", good),
            )
        units.append(unit)
    return tuple(units)
