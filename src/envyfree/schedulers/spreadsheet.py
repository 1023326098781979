"""Quotas as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

from ..base.quantity import Amount, decimal_text
from ..base.wording import printable
from ..fairness.dominance import group_equal
from ..formats.tables.cells import BEFORE_FORMULA
from ..formats.tables.sheets import tasks_column
from ..model.instance import amounts, kinds_of
from ..model.result import Result, bundles_of
from ..planning.cluster import added
from ..planning.plan import Plan, cluster_of, pool_views
from .resources import Mapped, Resource, Target, map_goods

_ANY_NAME = Target("CSV", lambda name: Resource(name, 1), "gpu")


def csv_text(solution: Result, names: Mapping[str, str]) -> str:
    """A row for each group, with exact amounts in base units."""
    instance, bundles, tasks = (
        solution.instance,
        bundles_of(solution),
        list(solution.tasks.values()),
    )
    mapped = map_goods(amounts(instance, instance.supply), kinds_of(instance), _ANY_NAME, names)
    first = "agent" if instance.groups == instance.agents else "group"
    rows = []
    for group, agents in group_equal(instance.groups).items():
        held = amounts(instance, list(map(sum, zip(*(bundles[a] for a in agents), strict=True))))
        rows.append(([group], sum(tasks[agent] for agent in agents), held))
    return _table([first, tasks_column(instance.goods)], rows, mapped)


def plan_csv(plan: Plan, names: Mapping[str, str]) -> str:
    """A row for each team and pool. `plan` reads it back as the quotas in force."""
    cluster = cluster_of(plan)
    supply = added(*(pool.supply for pool in cluster.pools.values()))
    mapped = map_goods(
        supply,
        cluster.kinds,
        _ANY_NAME,
        {g: name for g, name in names.items() if g in supply or name},
    )
    rows = sorted(
        ([team, pool], standing.runs, standing.quota)
        for pool, view in pool_views(plan).items()
        for team, standing in view.standings.items()
    )
    return _table(["team", "pool", tasks_column(cluster.goods)], rows, mapped)


def _table(
    header: list[str],
    rows: Iterable[tuple[list[str], int, Mapping[str, Amount]]],
    mapped: Mapping[str, Mapped],
) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*header, *(_as_text(own.resource.name) for own in mapped.values())])
    for names, tasks, held in rows:
        cells = (decimal_text(held.get(good, 0) * own.scale) for good, own in mapped.items())
        writer.writerow([*map(_as_text, names), tasks, *cells])
    return text.getvalue()


def _as_text(name: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return re.sub(f"^{BEFORE_FORMULA}", "'", printable(name))
