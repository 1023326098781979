"""Solutions as plain text."""

from ...base.wording import printable
from ...model.result import Result
from ..summary import idle_notice, loss_notice, status_sentence, table_rows
from .columns import aligned


def solution_text(solution: Result) -> str:
    """A solution as the command shows it."""
    lines = [printable(status_sentence(solution))]
    if solution.welfare is not None:
        header, rows, totals = table_rows(solution)
        lines += ["", *aligned([header, *rows, *totals], totals=len(totals))]
    for notice in filter(None, [loss_notice(solution), idle_notice(solution)]):
        lines += ["", notice]
    return "\n".join(lines) + "\n"
