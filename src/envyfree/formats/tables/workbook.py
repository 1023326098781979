"""An xlsx workbook as a table."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from decimal import Decimal
from typing import Any

from ...base.errors import InputError
from ...base.options import option
from ...base.units import unit_suffix
from ...base.wording import listing, unknown_name
from ..source import Source
from .grid import HEADER_ROWS, HOLDS_A_DATE, MAX_CELLS, Cell, Grid, Row
from .headers import find_header, has_name_column

MAX_UNPACKED_BYTES = 128 << 20
MAX_PACKING_RATIO = 100
_FREE_BYTES = 4 << 20
_LAST_ROW = 1 << 20

_EMPTY = Cell("")
_MERGED = Cell("", problem="this cell is merged with another; unmerge them, and fill in each")
_UNCOMPUTED = Cell(
    "", problem="this formula has no saved value; open and save the file in a spreadsheet program"
)


def workbook_grid(source: Source, data: bytes, sheet: str | None) -> Grid:
    """The rows of one sheet of a workbook."""
    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            warnings.simplefilter("ignore")
            _require_small(source, archive, len(data))
            if "content.xml" in archive.namelist():
                raise source.error("this is an OpenDocument (ods) file; save it as xlsx or CSV")
            return _read(source, data, archive, sheet)
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged workbook can make the parsers raise almost anything
        raise source.error(
            "this is not a readable xlsx workbook; save it again as xlsx or CSV, with no password"
        ) from None


def _require_small(source: Source, archive: zipfile.ZipFile, packed: int) -> None:
    # The zipfile module never yields more than an entry declares.
    unpacked = sum(entry.file_size for entry in archive.infolist())
    if unpacked > min(MAX_UNPACKED_BYTES, _FREE_BYTES + MAX_PACKING_RATIO * packed):
        raise source.error(
            f"the workbook unpacks to {unpacked >> 20:,} MiB, over the limit of "
            f"{MAX_UNPACKED_BYTES >> 20} MiB or {MAX_PACKING_RATIO} times its size; save it as CSV"
        )


def _read(source: Source, data: bytes, archive: zipfile.ZipFile, name: str | None) -> Grid:
    import openpyxl

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    sheet = _choose_sheet(source, values.worksheets, name)
    markup = archive.read(sheet._worksheet_path)
    rows = []
    count = 0
    for number, stored in enumerate(_rows(sheet), 1):
        count += len(stored) + 1
        if count > MAX_CELLS or number > _LAST_ROW:
            raise source.error(f"the sheet is over the limit of {MAX_CELLS:,} cells; split it")
        if stored:
            rows.append(Row(number, list(map(_cell, stored))))
    by_number = {row.number: row.cells for row in rows}
    if re.search(rb"<(\w+:)?f[ >/]", markup):
        # A program that cannot calculate saves 0, and asks the next one to do it.
        uncalculated = bool(
            re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
        )
        for number, pair in enumerate(
            zip(_rows(sheet), _rows(formulas[sheet.title]), strict=True), 1
        ):
            for index, (saved, written) in enumerate(zip(*pair, strict=True)):
                # A formula whose saved value is empty text has the type str.
                blank = saved.value is None and saved.data_type == "n"
                if written.data_type == "f" and (blank or (uncalculated and saved.value == 0)):
                    by_number[number][index] = _UNCOMPUTED
    _mark_merged(source, markup, rows)
    return Grid(f"{source.name}, sheet {sheet.title}", rows)


def _rows(sheet: Any, most: int | None = None) -> Any:
    # Some programs record a wrong size, which would cut rows off.
    sheet.reset_dimensions()
    return sheet.iter_rows(max_row=most)


def _choose_sheet(source: Source, sheets: list[Any], name: str | None) -> Any:
    titles = {sheet.title: sheet for sheet in sheets}
    if name is not None:
        if name not in titles:
            raise source.error(unknown_name("sheet", name, titles))
        return titles[name]
    starts = {
        sheet: [[_cell(cell).text for cell in row] for row in _rows(sheet, HEADER_ROWS)]
        for sheet in sheets
        if sheet.sheet_state == "visible"
    }
    tables = [sheet for sheet, rows in starts.items() if any(map(has_name_column, rows))]
    tables = tables or [sheet for sheet, rows in starts.items() if find_header(rows) is not None]
    if len(tables) > 1:
        names = listing([sheet.title for sheet in tables])
        raise source.error(
            f"the sheets {names} each hold a table; choose one with {option('sheet')}"
        )
    return (tables or sheets)[0]


def _cell(stored: Any) -> Cell:
    value = stored.value
    if value is None:
        return _EMPTY
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Cell(str(value), problem=HOLDS_A_DATE)
    if isinstance(value, str | bool):
        return Cell(str(value))
    return Cell(_as_shown(value, stored.number_format or ""), typed=True)


def _as_shown(value: float, number_format: str) -> str:
    """The number with the unit or the percent sign that its format shows, at full precision."""
    # Colours, padding and the sections for other signs do not change what a positive number means.
    parts = re.findall(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|.', number_format)
    parts = [part for part in itertools.takewhile(";".__ne__, parts) if part[0] not in "_*["]
    code = "".join(part for part in parts if part in ("0", "#", "?", ".", ",", "%", "General"))
    words = "".join(
        part.strip('"\\ ')
        for part in parts
        if part[0] in '"\\' or (part.isalpha() and part != "General")
    )
    unit = words if unit_suffix(words) is not None else ""
    # Spreadsheets keep 15 digits; the rest of a float is noise from their arithmetic.
    exact = Decimal(value if isinstance(value, int) else f"{value:.15g}")
    if "%" in code:
        return f"{exact.scaleb(2):f}%"
    # Each comma at the end divides by a thousand.
    thousands = len(code) - len(code.rstrip(",")) if unit else 0
    return f"{exact.scaleb(-3 * thousands).normalize():f} {unit}".strip()


def _mark_merged(source: Source, markup: bytes, rows: list[Row]) -> None:
    """Only the first cell of a merged range holds its value; the others must not read as 0."""
    from openpyxl.utils import range_boundaries

    by_number = {row.number: row.cells for row in rows}
    work = 0
    width = max((len(row.cells) for row in rows), default=0)
    for area in re.findall(rb"mergeCell +ref=[\"']([A-Z]+[0-9]+:[A-Z]+[0-9]+)", markup):
        left, top, right, bottom = (edge or 1 for edge in range_boundaries(area.decode()))
        first = by_number.get(top, [])[left - 1 : left]
        if not first or not first[0].text or first[0].text.startswith("#"):
            continue
        for number in range(top, min(bottom, rows[-1].number) + 1):
            work += min(right, width)
            if work > MAX_CELLS:
                raise source.error(f"over {MAX_CELLS:,} cells are merged, the limit; unmerge them")
            cells = by_number.get(number, [])
            cells += [_EMPTY] * (min(right, width) - len(cells))
            for index in range(left - (number > top), min(right, width)):
                cells[index] = _MERGED
