"""A large table as columns of codes, split by the kernel. Python reads each distinct cell once."""

import ctypes
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...base.arrays import Numbers
from ...base.errors import InputError
from ...base.wording import quoted
from ...engine.library import kernel
from ..source import Source

MAX_HISTORY_BYTES = 4 << 30
MAX_ROWS = 30_000_000
_WORD = 18  # the digits that the kernel puts in one number
_RAGGED = 1
_OPEN_QUOTE = 2
_NO_MEMORY = 3
_POINTER = ctypes.c_void_p
_INT = ctypes.c_int64


class _Column(ctypes.Structure):
    _fields_ = [
        ("position", _INT),
        *((name, _POINTER) for name in ("codes", "digits", "more_digits")),
        ("distinct", _INT),
        ("texts", _POINTER),
        ("texts_size", _INT),
    ]


class _Table(ctypes.Structure):
    _fields_ = [
        ("data", _POINTER),
        *((name, _INT) for name in ("begin", "end", "separator", "quotes", "comment")),
        *((name, _INT) for name in ("least_cells", "most_cells", "column_count")),
        ("columns", _POINTER),
        ("row_starts", _POINTER),
        ("rows", _INT),
        ("fault", _INT),
    ]


class Dialect(NamedTuple):
    separator: str
    width: int
    quotes: bool = True
    comment: str = ""
    extra_cells: int = 0  # a row may have so many more, which are ignored


@dataclass(frozen=True)
class Column:
    """`codes` index `texts`. With `digits`, a text is a pattern, in which each digit is a 0.

    error: makes the error for a problem in a row.
    """

    codes: Numbers
    texts: list[str]
    digits: tuple[Numbers, Numbers] | None
    error: Callable[[int, str], InputError]

    def text(self, row: int) -> str:
        """One cell as it was written."""
        return self.texts_of(np.array([row]))[0]

    def texts_of(self, rows: Numbers) -> list[str]:
        """Some cells as they were written."""
        patterns = [self.texts[code] for code in self.codes[rows].tolist()]
        if self.digits is None:
            return patterns
        return list(map(_filled, patterns, *(word[rows].tolist() for word in self.digits)))

    def each(self, values: list[bool] | list[int]) -> Numbers:
        """For each row, the value of its text."""
        return np.array(values)[self.codes] if values else np.zeros(0, bool)

    @cached_property
    def groups(self) -> list[tuple[str, Numbers | slice]]:
        """Each text with its rows."""
        if len(self.texts) == 1:
            return [(self.texts[0], slice(None))]
        order = np.argsort(self.codes.astype(np.min_scalar_type(len(self.texts))), kind="stable")
        ends = np.bincount(self.codes, minlength=len(self.texts)).cumsum()
        return list(zip(self.texts, np.split(order, ends[:-1]), strict=False))

    def number(self, pattern: str, rows: Numbers | slice, span: tuple[int, int]) -> Numbers:
        """For rows of one pattern, the digits within a span of it as a number."""
        assert self.digits
        first, last, count = (pattern.count("0", 0, at) for at in (*span, len(pattern)))
        number: Numbers = np.zeros(1, np.int64)
        for word, values in enumerate(self.digits):
            begin = word * _WORD
            end = min(count, (word + 1) * _WORD)
            if (width := min(last, end) - max(first, begin)) > 0:
                number = (
                    number * 10**width + values[rows] // 10 ** (end - min(last, end)) % 10**width
                )
        return number

    def first(self, rows: Numbers | slice, bad: Numbers | None = None) -> int:
        """The first of these rows that is `bad`."""
        return int(np.arange(len(self.codes))[rows][0 if bad is None else bad.argmax()])


def _filled(pattern: str, first: int, second: int) -> str:
    count = min(pattern.count("0"), 2 * _WORD)
    digits = f"{first:0{min(count, _WORD)}}{second:0{max(1, count - _WORD)}}"[:count]
    return pattern.replace("%", "%%").replace("0", "%s", count) % tuple(digits)


class Scanned:
    """`columns` has those that were asked for, by title."""

    def __init__(
        self,
        name: str,
        data: bytearray,
        begin: int,
        dialect: Dialect,
        wanted: Mapping[str, tuple[int, bool]],
        line_noun: str = "row",
        *,
        added: int = 0,
    ) -> None:
        """`wanted` gives each title its position, and whether its cells are mostly digits.

        added: the lines at the top of `data` that the file does not have.
        """
        self._first_line = 1 - added
        self._name = name
        self._data = data
        self._noun = line_noun
        self._dialect = dialect
        self._part_starts = _without_repeated_headers(data, begin)
        if (lines := data.count(b"\n", begin)) > MAX_ROWS:
            raise InputError(f"{name}: the limit is {MAX_ROWS:,} rows; give a shorter history")
        self._starts = np.zeros(lines + 1, np.int64)
        codes = [np.zeros(lines, np.int32) for _ in wanted]
        digits = [
            (np.zeros(lines, np.int64), np.zeros(lines, np.int64)) if d else None
            for _, d in wanted.values()
        ]
        columns = (_Column * len(wanted))()
        for column, (position, _), code, pair in zip(
            columns, wanted.values(), codes, digits, strict=True
        ):
            column.position = position
            column.codes = code.ctypes.data
            column.digits, column.more_digits = (
                (x.ctypes.data for x in pair) if pair else (None, None)
            )
        table = _Table(
            np.frombuffer(data, np.uint8).ctypes.data,
            begin,
            len(data),
            ord(dialect.separator),
            dialect.quotes,
            ord(dialect.comment or "\0"),
            dialect.width,
            dialect.width + dialect.extra_cells,
            len(wanted),
            ctypes.addressof(columns),
            self._starts.ctypes.data,
        )
        library = kernel()
        library.scan_table.restype = _POINTER
        scanner = _POINTER(library.scan_table(ctypes.byref(table)))
        try:
            self.rows = table.rows
            self._require_whole(table.fault)
            texts = [
                ctypes.string_at(c.texts, c.texts_size).decode().split("\0")[:-1] for c in columns
            ]
        finally:
            library.scan_release(scanner)
        self.columns = {
            title: Column(
                code[: self.rows],
                distinct,
                pair and (pair[0][: self.rows], pair[1][: self.rows]),
                self._errors(title),
            )
            for title, code, distinct, pair in zip(wanted, codes, texts, digits, strict=True)
        }

    @property
    def parts(self) -> Numbers | None:
        """Where files were appended, headers and all: from which of them each row comes."""
        if not self._part_starts:
            return None
        return np.searchsorted(self._part_starts, self._starts[: self.rows])

    def constant(self, text: str) -> Column:
        """A column for one that the table lacks."""
        return Column(np.zeros(self.rows, np.int32), [text], None, self._errors(""))

    def line_number(self, row: int) -> int:
        """The line of the file on which a row starts."""
        return int(np.searchsorted(self._line_ends, self._starts[row])) + self._first_line

    def error(self, row: int, problem: str, *place: str) -> InputError:
        """An error that names a row's line."""
        where = ", ".join([self._name, f"{self._noun} {self.line_number(row)}", *place])
        return InputError(f"{where}: {problem}")

    @cached_property
    def _line_ends(self) -> Numbers:
        return np.flatnonzero(np.frombuffer(self._data, np.uint8) == ord("\n"))

    def _errors(self, title: str) -> Callable[[int, str], InputError]:
        return lambda row, problem: self.error(row, problem, title)

    def _require_whole(self, fault: int) -> None:
        if fault == _NO_MEMORY:
            raise MemoryError
        if fault == _OPEN_QUOTE:
            raise self.error(self.rows, 'a cell runs on; close its quote (")')
        if fault == _RAGGED:
            raise self.error(
                self.rows,
                f"this row does not have the {self._dialect.width} cells of the others; mend or "
                "remove it, and if the file was cut short, make it again",
            )


def _without_repeated_headers(data: bytearray, begin: int) -> list[int]:
    """Blank each line that repeats the one before `begin`. Returns where they were."""
    header = bytes(data[data.rfind(b"\n", 0, max(0, begin - 1)) + 1 : begin])
    places = []
    place = begin - 1
    while header.strip() and (place := data.find(b"\n" + header, place)) >= 0:
        data[place + 1 : place + len(header)] = b" " * (len(header) - 1)
        places.append(place)
    return places


def line_start(data: bytearray, index: int) -> int:
    """Where the line of this index begins."""
    begin = 0
    for _ in range(index):
        begin = data.index(b"\n", begin) + 1
    return begin


def table_bytes(source: Source) -> bytearray:
    """As UTF-8 with plain line ends, and one at the end."""
    source.limit_to(MAX_HISTORY_BYTES)
    data = source.read_whole()
    if not data.isascii() or b"\r" in data or b"\0" in data or not source.is_utf_8:
        data = bytearray(source.decode(bytes(data)).encode(errors="replace"))
    return data if data.endswith(b"\n") else data + b"\n"


def ids_in(column: Column) -> Numbers:
    """A number for each row, which rows with the same text share."""
    assert column.digits
    patterns = column.each([zlib.crc32(text.encode()) for text in column.texts])
    ids: Numbers = (patterns << 31) ^ column.digits[0] ^ (column.digits[1] << 20)
    return ids


def require_none(column: Column, bad: Numbers, problem: str) -> None:
    """Raise an error that quotes the first bad cell."""
    if bad.any():
        row = int(bad.argmax())
        raise column.error(row, f"{quoted(column.text(row))} {problem}")
