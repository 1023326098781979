"""Solutions as plain text."""

from ...api.solution import Solution
from ...base.errors import printable
from ..summary import idle_notice, status_sentence, table_rows
from .columns import aligned


def solution_text(solution: Solution) -> str:
    lines = [printable(status_sentence(solution))]
    if solution.welfare is not None:
        header, rows, totals = table_rows(solution)
        table = aligned([header, *rows, *totals])
        lines += ["", *table[: -len(totals)], "-" * max(map(len, table)), *table[-len(totals) :]]
    if notice := idle_notice(solution):
        lines += ["", notice]
    return "\n".join(lines) + "\n"
