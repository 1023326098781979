"""Aligned columns for a terminal."""

import unicodedata
from collections.abc import Sequence

from ...base.wording import printable
from .screen import screen_width

_MARGIN = 4  # the most that a table is indented


def aligned(rows: Sequence[Sequence[str]], *, text_columns: int = 1, totals: int = 0) -> list[str]:
    """Lines in which the first `text_columns` stand to the left, and the rest to the right.

    A rule goes above the last `totals` rows. A table of figures that is too wide for the screen
    goes on in further blocks, which repeat its first column.
    """
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, column: int) -> str:
        padding = " " * (widths[column] - _width(cell))
        return cell + padding if column < text_columns else padding + cell

    lines: list[str] = []
    for block in _blocks(widths, text_columns):
        table = [
            "  ".join(padded(row[column], column) for column in block).rstrip() for row in cells
        ]
        if totals:
            table.insert(-totals, "-" * max(map(_width, table)))
        if lines:
            lines.append("")
        lines += table
    return lines


def _blocks(widths: Sequence[int], text_columns: int) -> list[list[int]]:
    room = screen_width()
    blocks = [list(range(min(text_columns, len(widths))))]
    for column in range(text_columns, len(widths)):
        needed = sum(widths[earlier] + 2 for earlier in blocks[-1]) + widths[column] + _MARGIN
        if room and needed > room and len(blocks[-1]) > text_columns:
            blocks.append(list(range(text_columns)))
        blocks[-1].append(column)
    return blocks


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )
