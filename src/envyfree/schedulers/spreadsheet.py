"""Quotas as CSV."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ..base.quantity import Amount, decimal_text
from ..base.wording import printable
from ..cluster.amounts import Amounts, added
from ..cluster.snapshot import Snapshot
from ..fairness.dominance import group_equal
from ..formats.tables.cells import BEFORE_FORMULA
from ..formats.tables.sheets import limit_column, tasks_column
from ..model.instance import amounts, kinds_of
from ..model.result import Result, bundles_of
from .resources import Mapped, Naming, Resource, map_goods

_ANY_NAME = Naming("CSV", lambda name: Resource(name, 1), "gpu")


class PlanRow(NamedTuple):
    team: str
    pool: str
    tasks: int
    share: Amounts
    limit: Amounts
    unlimited: Collection[str]


def csv_text(solution: Result, names: Mapping[str, str]) -> str:
    """A row for each group, with exact amounts in base units."""
    instance = solution.instance
    bundles = bundles_of(solution)
    tasks = list(solution.tasks.values())
    mapped = map_goods(amounts(instance, instance.supply), kinds_of(instance), _ANY_NAME, names)
    first = "agent" if instance.groups == instance.agents else "group"
    rows = []
    for group, agents in group_equal(instance.groups).items():
        held = amounts(instance, list(map(sum, zip(*(bundles[a] for a in agents), strict=True))))
        rows.append(([group], sum(tasks[agent] for agent in agents), held))
    return _table([first, tasks_column(instance.goods)], rows, mapped)


def plan_csv(
    snapshot: Snapshot, rows: Iterable[PlanRow], names: Mapping[str, str], *, with_limits: bool
) -> str:
    """A row for each team and pool. `plan` reads it back as the quotas in force."""
    supply = added(*(pool.supply for pool in snapshot.pools.values()))
    given = {good: name for good, name in names.items() if good in supply or name}
    mapped = map_goods(supply, snapshot.kinds, _ANY_NAME, given)
    if with_limits:
        mapped |= {
            limit_column(good): Mapped(
                Resource(limit_column(written.resource.name), 1), written.scale
            )
            for good, written in mapped.items()
        }
    lines = []
    for row in sorted(rows, key=lambda row: (row.team, row.pool)):
        held: dict[str, Amount | None] = dict.fromkeys(row.unlimited)
        held |= row.share | {limit_column(good): x for good, x in row.limit.items()}
        held |= dict.fromkeys(map(limit_column, row.unlimited))
        lines.append(([row.team, row.pool], row.tasks, held))
    return _table(["team", "pool", tasks_column(snapshot.goods)], lines, mapped)


def _table(
    header: list[str],
    rows: Iterable[tuple[list[str], int, Mapping[str, Amount | None]]],
    mapped: Mapping[str, Mapped],
) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*header, *(as_text(written.resource.name) for written in mapped.values())])
    for names, tasks, held in rows:
        pairs = ((held.get(good, 0), written.scale) for good, written in mapped.items())
        cells = ("" if x is None else decimal_text(x * scale) for x, scale in pairs)
        writer.writerow([*map(as_text, names), tasks, *cells])
    return text.getvalue()


def as_text(name: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return re.sub(f"^{BEFORE_FORMULA}", "'", printable(name))
