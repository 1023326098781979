"""Quotas as CSV."""

import csv
import io
import re
from collections.abc import Mapping

from ..base.quantity import decimal_text
from ..base.wording import printable
from ..fairness.dominance import group_equal
from ..formats.tables.cells import BEFORE_FORMULA
from ..formats.tables.sheets import tasks_column
from ..model.result import Result, bundles_of
from .resources import Resource, Target, map_goods

_ANY_NAME = Target("CSV", lambda name: Resource(name, 1), "gpu")


def csv_text(solution: Result, names: Mapping[str, str]) -> str:
    """A row for each group, with exact amounts in base units."""
    instance, bundles, tasks = (
        solution.instance,
        bundles_of(solution),
        list(solution.tasks.values()),
    )
    mapped = map_goods(instance, _ANY_NAME, names)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    first = "agent" if instance.groups == instance.agents else "group"
    writer.writerow([first, tasks_column(instance), *(_as_text(m.resource.name) for m in mapped)])
    for group, agents in group_equal(instance.groups).items():
        held = (
            decimal_text(sum(bundles[a][good] for a in agents) * copy) for good, _, copy in mapped
        )
        writer.writerow([_as_text(group), sum(tasks[agent] for agent in agents), *held])
    return text.getvalue()


def _as_text(name: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return re.sub(f"^{BEFORE_FORMULA}", "'", printable(name))
