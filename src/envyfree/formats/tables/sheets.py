"""Tables as instance documents and as quotas."""

import difflib
import re
from collections.abc import Collection, Mapping
from typing import Any

from ...base.errors import Faults, Place, notify
from ...base.options import call, option
from ...base.units import SIZES
from ...base.wording import listing, printable, quoted, unknown_name
from ...model.instance import Instance
from ..documents import Document
from .grid import Grid, Row
from .headers import folded
from .layout import QUEUE_FIELDS, SUPPLY_ROWS, Layout, spelling
from .sums import without_sums

_AGENT_FIELDS = ("weight", "max_tasks", "min_tasks", "group")
_FIELDS = (*_AGENT_FIELDS, *QUEUE_FIELDS)


def limit_column(good: str) -> str:
    """The title of the column that has the limits of a good."""
    return f"{good} limit"


def tasks_column(goods: Collection[str]) -> str:
    """The title under which a table of quotas lists each agent's tasks."""
    return "tasks_run" if spelling("tasks", goods) else "tasks"


def instance_document(grid: Grid, given_supply: Mapping[str, Any]) -> Document:
    """`given_supply` goes before the table's own supply row."""
    layout = Layout(grid, _FIELDS, given_supply)
    faults = Faults()
    fields = [key for key in layout.columns if key not in layout.goods]
    every = list(layout.named_rows())
    supplies = [row for _, row in every if layout.is_supply(row)]
    supply_row = next(iter(supplies), None)
    further = supplies[1:]
    if supply_row and further:
        raise layout.error(
            f"row {supply_row.number} gives the supply already; remove one", further[0]
        )
    rows: dict[str, list[Row]] = {}
    for name, row in without_sums(layout, [pair for pair in every if pair[1] is not supply_row]):
        rows.setdefault(name, []).append(row)
    if {"running", "waiting"}.intersection(fields):
        _require_one_spelling(layout, rows)
    supply = (supply_row and faults.attempt(_supply, layout, supply_row, fields)) or {}
    supply |= {good: _in_column_unit(layout, good, amount) for good, amount in given_supply.items()}
    agents = {
        name: faults.attempt(_agent, layout, name, agent_rows, fields) or {}
        for name, agent_rows in rows.items()
    }
    faults.require_none()
    _require_like_weights(layout, agents, rows)

    if not supply:
        raise layout.error(
            "there is no supply; add a row named supply, or give "
            + option("supply", {"cpu": 9, "memory": "18Gi"}),
            layout.header,
        )
    for good in layout.goods:
        if good not in supply:
            near = difflib.get_close_matches(good, [*_FIELDS, *given_supply], 1, 0.7)
            near += [name for name in given_supply if good in name]
            fix = (
                f"did you mean {quoted(near[0])}?" if near else "give it one, or remove the column"
            )
            row = supply_row or layout.header
            title = layout.columns[good].title
            faults.add(layout.error(f"this column has no supply; {fix}", row, title))
    faults.require_none()

    def locate(place: Place) -> str:
        column = layout.columns.get(place[-1]) if len(place) > 1 else None
        title = column.title if column and (len(place) > 2 or place[0] == "supply") else ""
        if place[:1] == ("agents",) and len(place) > 1:
            agent_rows = rows[place[1]]
            if place[2:3] == ("shapes",) and place[3:]:
                agent_rows = agent_rows[list(agents[place[1]]["shapes"]).index(place[3]) :]
            elif title:
                agent_rows = [
                    row for row in agent_rows if layout.value(row, place[-1]) is not None
                ] or agent_rows
            return layout.place(agent_rows[0], title)
        if len(place) > 1 and place[1] in given_supply:
            return f"{option('supply')} {place[1]}"
        return layout.place(supply_row, title) if supply_row and title else ""

    ordered = {good: supply[good] for good in layout.goods} | supply
    return Document(grid.name, {"supply": ordered, "agents": agents}, locate)


def _supply(layout: Layout, row: Row, fields: list[str]) -> dict[str, Any]:
    for key in _filled(layout, row, fields):
        raise layout.error(
            "the supply has no such field; empty this cell", row, layout.columns[key].title
        )
    return _filled(layout, row, layout.goods)


def _in_column_unit(layout: Layout, good: str, amount: Any) -> Any:
    """A bare number under "Memory (GiB)" counts GiB, in the table or beside it."""
    suffix = layout.columns[good].suffix if good in layout.columns else ""
    if suffix in SIZES and re.fullmatch(r"[0-9]{1,8}(\.[0-9]+)?", str(amount)):
        return f"{amount}{suffix}"
    if suffix and re.fullmatch(r"[0-9.]+", str(amount)) and suffix not in SIZES:
        notify(
            f"the supply of {printable(good)} is read as {amount}; "
            f"if it counts as its column does, write {amount}{suffix}"
        )
    return amount


def _require_one_spelling(layout: Layout, rows: Mapping[str, list[Row]]) -> None:
    """A team has several rows, and a slip in one of them would earn it a second share."""
    first: dict[str, str] = {}
    for name, agent_rows in rows.items():
        if (other := first.setdefault(folded(name).rstrip(".,;"), name)) != name:
            problem = f"{quoted(name)} is nearly {quoted(other)} of row {rows[other][0].number}"
            raise layout.error(f"{problem}; copy that name here, or give it another", agent_rows[0])


def _require_like_weights(
    layout: Layout, agents: Mapping[str, dict[str, Any]], rows: Mapping[str, list[Row]]
) -> None:
    """Beside 40%, the default weight of 1 would be 100%, and 25 would be 2500%."""
    plain = [name for name, agent in agents.items() if not agent.get("weight", "").endswith("%")]
    if plain and len(plain) < len(agents):
        problem = "other weights are percentages; give this one as a percentage too"
        raise layout.error(problem, rows[plain[0]][0], layout.columns["weight"].title)


def _agent(layout: Layout, name: str, rows: list[Row], fields: list[str]) -> dict[str, Any]:
    """An agent has shapes if it has several rows, or counts."""
    agent: dict[str, Any] = {}
    shapes: dict[str, dict[str, Any]] = {}
    for row in rows:
        filled: dict[str, Any] = _filled(layout, row, fields)
        for key in filled.keys() & _AGENT_FIELDS:
            if agent.setdefault(key, filled[key]) != filled.pop(key):
                problem = f"an earlier row gives {quoted(name)} another {key}; keep one"
                raise layout.error(problem, row, layout.columns[key].title)
        filled["demand"] = _filled(layout, row, layout.goods)
        if not filled.keys() & {"running", "waiting"}:
            if len(rows) > 1 or "shape" in filled:
                at_fault = row if layout.columns.keys() & {"running", "waiting"} else rows[-1]
                raise layout.error(_counts_are_missing(name, rows, fields), at_fault)
            return agent | filled
        shape = filled.pop("shape", f"shape {len(shapes) + 1}")
        if shapes.setdefault(shape, filled) is not filled:
            raise layout.error(
                f"{quoted(name)} has a shape {quoted(shape)} already; rename one", row
            )
    return agent | {"shapes": shapes}


def _counts_are_missing(name: str, rows: list[Row], fields: list[str]) -> str:
    has_column = "running" in fields or "waiting" in fields
    fix = "fill in running or waiting" if has_column else "add a column named running or waiting"
    if len(rows) == 1:
        return f"a shape needs its number of tasks; {fix}"
    numbers = listing([str(row.number) for row in rows])
    return (
        f"{quoted(name)} has the rows {numbers}; if they are its shapes, {fix}, or else rename one"
    )


def quota_document(grid: Grid, instance: Instance) -> Document:
    """Agent -> good -> amount. Columns and rows that describe the instance are passed over."""
    fields = (*_FIELDS, tasks_column(instance.goods))
    layout = Layout(grid, fields, instance.goods)
    for good in layout.goods:
        if good not in instance.goods:
            problem = unknown_name("good", good, instance.goods)
            raise layout.error(problem, layout.header, layout.columns[good].title)
    agents = dict.fromkeys(instance.agents)
    quotas = {}
    rows = dict[str, Row]()
    for written, row in without_sums(
        layout, [pair for pair in layout.named_rows() if _is_team(pair[0], agents)], agents
    ):
        name = spelling(written, agents)
        if name is None and spelling(written, instance.groups):
            problem = (
                f"{quoted(written)} is a group of agents; "
                f"{call('plan')} audits the quotas of groups"
            )
            raise layout.error(problem, row)
        if name is None:
            raise layout.error(unknown_name("agent", written, agents), row)
        if name in rows:
            raise layout.error(
                f"{quoted(written)} repeats row {rows[name].number}; remove one", row
            )
        quotas[name] = _filled(layout, row, layout.goods)
        rows[name] = row

    def locate(place: Place) -> str:
        return layout.place(rows[place[0]], layout.columns[place[1]].title) if place[1:] else ""

    return Document(grid.name, quotas, locate)


def _is_team(name: str, agents: Collection[str]) -> bool:
    return name.lower() not in (*SUPPLY_ROWS, "unallocated") or bool(spelling(name, agents))


def _filled(layout: Layout, row: Row, keys: list[str]) -> dict[str, str]:
    faults = Faults()
    values = {key: faults.attempt(layout.value, row, key) for key in keys}
    faults.require_none()
    return {key: value for key, value in values.items() if value is not None}
