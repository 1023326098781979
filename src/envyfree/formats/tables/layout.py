"""Finding the header, the columns and the rows in a table as people lay it out."""

import re
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ...base.errors import InputError, notify
from ...base.fields import means_no_limit
from ...base.kinds import named_kind
from ...base.units import unit_suffix
from ...base.wording import listing, quoted
from . import cells
from .grid import HEADER_ROWS, Cell, Grid, Row
from .headers import NAME_COLUMNS, find_header, folded, has_name_column

SUPPLY_ROWS = ("supply", "capacity")
# A column of one of these names is a good if it has a supply.
QUEUE_FIELDS = ("shape", "running", "waiting", "value")
_BLANKS = ("", "-", "\u2013", "\u2014")
_NAME_KEY = ""
_REMARKS = ("note", "notes", "comment", "comments", "description", "remarks")
_WITH_UNIT = re.compile(r"(.+?) *[(\[] *([^()\[\]]+?) *[)\]]")
_WITH_SIZE = re.compile(r"(.+?) +(?:in +)?([KMGTP]i?B|[KMGTP]i)", re.I)
_ERROR_VALUE = re.compile(
    r"#(N/A|NV|(REF|DIV/0|VALUE|NUM|NULL|SPILL|CALC|BEZUG|WERT)!|NAME\?)|Err:[0-9]+"
)
_THOUSANDS = re.compile(r"[0-9]{1,3},[0-9]{3}(\.[0-9]+)? *[A-Za-z]*")
_DECIMALS = re.compile(r"[0-9]+,[0-9]+ *[A-Za-z]*")
_FORMULA_GUARD = re.compile(f"^'{cells.BEFORE_FORMULA}")


class Column(NamedTuple):
    position: int
    title: str
    key: str
    suffix: str


def spelling(name: str, known: Collection[str]) -> str | None:
    """The known name that differs from `name` by letter case at most, if there is just one."""
    if name in known:
        return name
    matches = [other for other in known if _caseless(other) == _caseless(name)]
    return matches[0] if len(matches) == 1 else None


def _caseless(name: str) -> str:
    return cells.plain(name).casefold()


class Layout:
    """`fields` are the columns that are not goods. `goods` are spellings to prefer."""

    def __init__(self, grid: Grid, fields: Collection[str], goods: Collection[str]) -> None:
        self.grid = grid
        index = find_header([[cell.text for cell in row.cells] for row in grid.rows[:HEADER_ROWS]])
        if index is None:
            raise InputError(
                f"{grid.name}: no header was found; add a row that names the columns, "
                "such as agent,cpu,memory"
            )
        self.header = header = grid.rows[index]
        self.columns: dict[str, Column] = {}
        self._titled = {i for i, cell in enumerate(header.cells) if cells.trimmed(cell.text)}
        if not has_name_column([cell.text for cell in header.cells]):
            self._add_name_column()
        for index in sorted(self._titled - {column.position for column in self.columns.values()}):
            self._add_column(index, cells.trimmed(header.cells[index].text), fields, goods)
        self._names = self.columns.pop(_NAME_KEY)
        supplied = list(filter(self.is_supply, grid.rows))[:1]

        def has_supply(column: Column) -> bool:
            return column.key in goods or any(self._filled(row, column) for row in supplied)

        self.words = [
            self.columns.pop(key).title
            for key, column in list(self.columns.items())
            if key not in fields and not has_supply(column) and self._holds_words(column)
        ]
        self.goods = [
            key
            for key, column in self.columns.items()
            if key not in fields or key in goods or (key in QUEUE_FIELDS and has_supply(column))
        ]
        self._point_may_group = grid.delimiter == ";" or any(
            cells.has_decimal_comma(cell.text.strip()) for row in grid.rows for cell in row.cells
        )

    def error(self, problem: str, row: Row, title: str = "") -> InputError:
        """An error that names a row and a column."""
        return InputError(f"{self.grid.name}, {self.place(row, title)}: {problem}")

    def place(self, row: Row, title: str = "") -> str:
        """A row and a column, as a message names them."""
        return ", ".join(filter(None, [f"row {row.number}", title]))

    def named_rows(self) -> Iterator[tuple[str, Row]]:
        """Each row with its name. A row for the supply may also stand above the header."""
        short = []
        if self.words:
            notify(
                f"{self.grid.name}: "
                f"skipped the column {listing(self.words)}, which holds words and no amounts"
            )
        last_good = max((self.columns[good].position for good in self.goods), default=0)
        for row in self.grid.rows:
            filled = [i for i, c in enumerate(row.cells) if c.problem or cells.trimmed(c.text)]
            if not filled or row is self.header:
                continue
            if row.number < self.header.number:
                name = cells.trimmed(self._cell(row, self._names).text)
                if len(filled) < 2 or name.lower() not in SUPPLY_ROWS:
                    continue
            first = row.cells[filled[0]].text.strip()
            if len(filled) == 1 and first.startswith("#") and not _ERROR_VALUE.fullmatch(first):
                continue
            self._require_aligned(row, filled)
            name = _FORMULA_GUARD.sub("", self._text(row, self._names))
            if not name:
                fix = "fill it in, or move a row of units into the header, as in memory (GiB)"
                raise self.error(f"the name is missing; {fix}", row, self._names.title)
            if self.grid.delimiter and len(row.cells) <= last_good:
                short.append(str(row.number))
            yield name, row
        if short:
            notify(f"{self.grid.name}: row {listing(short)} ends early; the missing amounts are 0")

    def value(self, row: Row, key: str) -> str | None:
        """A cell as an instance document would spell it; None if it is empty."""
        column = self.columns[key]
        text = self._text(row, column)
        if key in ("group", "shape", "pool") and key not in self.goods:
            return _FORMULA_GUARD.sub("", text) or None
        if text in _BLANKS:
            return None
        may_group = self._point_may_group and not self._cell(row, column).typed
        try:
            if key in self.goods:
                return cells.amount(text, column.suffix, point_may_group=may_group)
            if key == "weight" and text.endswith("%"):
                return cells.number(cells.plain(text[:-1]).strip(), point_may_group=may_group) + "%"
            # A count has no decimals, so 1.000 can only be a slip or a thousand.
            may_group |= key != "weight" and not self._cell(row, column).typed
            return cells.number(cells.plain(text), point_may_group=may_group)
        except InputError as error:
            raise self.error(error.problem, row, column.title) from None

    def is_supply(self, row: Row) -> bool:
        """Whether a row gives the supply, and no agent."""
        return cells.trimmed(self._cell(row, self._names).text).lower() in SUPPLY_ROWS

    def _filled(self, row: Row, column: Column) -> bool:
        return cells.trimmed(self._cell(row, column).text) not in _BLANKS

    def _cell(self, row: Row, column: Column) -> Cell:
        return row.cells[column.position] if column.position < len(row.cells) else Cell("")

    def _text(self, row: Row, column: Column) -> str:
        cell = self._cell(row, column)
        if _ERROR_VALUE.fullmatch(cell.text.strip()):
            problem = (
                f"this cell holds the error {cell.text.strip()}; "
                "mend its formula, or type the value"
            )
            raise self.error(problem, row, column.title)
        if cell.problem:
            raise self.error(cell.problem, row, column.title)
        return cells.trimmed(cell.text)

    def _add_name_column(self) -> None:
        """With no title that says so, the first column of words has the names."""
        width = max(len(row.cells) for row in self._body or [self.header])
        columns = (Column(index, "", _NAME_KEY, "") for index in range(width))
        if (column := next(filter(self._holds_words, columns), None)) is None:
            raise self.error("no column has the names; give it the title agent", self.header)
        title = cells.trimmed(self._cell(self.header, column).text) or "the first column"
        self.columns[_NAME_KEY] = column._replace(title=title)
        self._titled.add(column.position)

    def _holds_words(self, column: Column) -> bool:
        """Some of its cells are no amounts, and none could be one that was mistyped."""
        filled = [self._cell(row, column) for row in self._body if self._filled(row, column)]
        odd = (
            c.problem or means_no_limit(c.text) or c.text.strip().startswith("#") for c in filled
        )
        texts = (cell.text for cell in filled)
        return bool(filled) and not any(map(cells.is_numeric, texts)) and not all(odd)

    def _add_column(
        self, index: int, title: str, fields: Collection[str], goods: Collection[str]
    ) -> None:
        name = _FORMULA_GUARD.sub("", title)
        suffix = ""
        plain = cells.plain(name)
        with_unit = _WITH_UNIT.fullmatch(plain) or _WITH_SIZE.fullmatch(plain)
        if with_unit and not spelling(name, goods):
            unit = unit_suffix(with_unit[2])
            # GPU (A100) is a good of its own, but cores and memory have no models.
            if unit is None and named_kind(with_unit[1]).divisible:
                problem = f"{quoted(with_unit[2])} is not a unit; write one such as GiB or cores"
                raise self.error(problem, self.header, title)
            name, suffix = (name, "") if unit is None else (with_unit[1], unit)
        field = folded(name).replace(" ", "_").replace("-", "_")
        if folded(name) in NAME_COLUMNS:
            key = _NAME_KEY
        elif folded(name) in _REMARKS and not spelling(name, goods):
            return
        else:
            key = spelling(name, goods) or (field if field in fields else _good_name(name))
        if key in self.columns:
            fix = "rename one to group, or remove it" if key == _NAME_KEY else "remove one"
            problem = f"this column says the same as {quoted(self.columns[key].title)}; {fix}"
            raise self.error(problem, self.header, title)
        self.columns[key] = Column(index, title, key, suffix)

    def _require_aligned(self, row: Row, filled: Iterable[int]) -> None:
        texts = [cells.trimmed(cell.text) for cell in row.cells]
        if self.grid.delimiter == "," and len(texts) > len(self.header.cells):
            self._require_no_split_number(row)
        for index in filled:
            if index not in self._titled and texts[index]:
                raise self.error(
                    f"{quoted(texts[index])} stands under no header; name its column, or remove it",
                    row,
                    f"column {index + 1}",
                )

    def _require_no_split_number(self, row: Row) -> None:
        """An unquoted 1,500 makes a row too long. So does a comma at the end of every row."""
        uneven = len(row.cells) > self._narrowest
        split = _split_number(row, _THOUSANDS) or (uneven and _split_number(row, _DECIMALS))
        if split and (uneven or self._all_look_split):
            index, number = split
            raise self.error(
                f'the row has more cells than the header, and "{number}" may be one number; '
                "write it without the comma, or remove the extra cells",
                row,
                cells.trimmed(self.header.cells[min(index, len(self.header.cells) - 1)].text),
            )

    @cached_property
    def _body(self) -> list[Row]:
        below = (row for row in self.grid.rows if row.number > self.header.number)
        return [row for row in below if sum(bool(cell.text.strip()) for cell in row.cells) > 1]

    @cached_property
    def _narrowest(self) -> int:
        return min((len(row.cells) for row in self._body), default=0)

    @cached_property
    def _all_look_split(self) -> bool:
        return all(_split_number(row, _THOUSANDS) for row in self._body)


def _split_number(row: Row, pattern: re.Pattern[str]) -> tuple[int, str] | None:
    joined = (f"{left.text.strip()},{right.text.strip()}" for left, right in pairwise(row.cells))
    return next((pair for pair in enumerate(joined) if pattern.fullmatch(pair[1])), None)


def _good_name(title: str) -> str:
    """Lower case, but for the Kubernetes names in which case matters."""
    domain, slash, name = title.partition("/")
    if slash and domain.islower() and name.lower() != "gpu":
        return title
    lower = " ".join(title.lower().split())
    return re.sub(r"(?<=^hugepages-)[0-9]+[kmg](?=i$)", lambda size: size[0].upper(), lower)
