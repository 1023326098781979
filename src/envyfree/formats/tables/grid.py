"""A table as rows of cells, whatever file it came from, and CSV and TSV as such a table."""

import csv
import io
import re
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from ..source import Source
from .headers import find_header, has_name_column

MAX_CELLS = 10_000_000
HEADER_ROWS = 200
HOLDS_A_DATE = "this cell holds a date; format it as text, and type the value again"


class Cell(NamedTuple):
    text: str
    typed: bool = False  # a number that the file stores as one, so its point is a decimal point
    problem: str | None = None  # why the cell cannot be used, should anything need it


class Row(NamedTuple):
    number: int
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    name: str
    rows: list[Row]
    delimiter: str | None = None


def delimited_grid(source: Source, text: str) -> Grid:
    """The rows of a text with commas, semicolons or tabs between its cells."""
    declared = re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.I)
    if declared:
        delimiter = declared[1]
        text = text[declared.end() - 1 :]
    else:
        default = "\t" if source.extension in (".tsv", ".tab") else ","
        options = [default, *",;\t|"]
        delimiter = max(options, key=lambda option: _header_width(text, option))
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise source.error(f"the table is over the limit of {MAX_CELLS:,} cells; split it")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows = []
    line = 1
    try:
        for number, fields in enumerate(reader, 1):
            if any(field.count(delimiter) > 1 and "\n" in field for field in fields):
                raise csv.Error
            if any(fields):
                rows.append(Row(number, list(map(Cell, fields))))
            line = reader.line_num + 1
    except csv.Error:
        raise source.error('a cell runs on; close its quote (")', f"line {line}") from None
    return Grid(source.name, rows, delimiter)


def _header_width(text: str, delimiter: str) -> tuple[bool, int]:
    lines = csv.reader(io.StringIO(text[:100_000]), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(islice(lines, HEADER_ROWS))
    except csv.Error:
        return False, 0
    header = find_header(rows)
    return (False, 0) if header is None else (has_name_column(rows[header]), len(rows[header]))
