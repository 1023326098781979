"""Columns of amounts and of lengths of time, as whole numbers of one unit."""

import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...base.arrays import Numbers
from ...base.errors import InputError
from ...base.kinds import common_divisor
from ...base.times import SECOND, UNKNOWN
from ...base.units import read_amount_of
from ...base.wording import quoted
from ..tables import cells
from .scanning import Column

MOST = 2**62
LONGEST = 2**58  # microseconds: past the year 9999
MISSING = re.compile(r"|-|\u2013|\u2014|unknown|none|null|n/?a|na[nt]|<na>|running|pending", re.I)
TIME_UNITS = {
    r"us|\u00b5s|microseconds?": Fraction(1),
    r"ms|milliseconds?|millis": Fraction(SECOND, 1000),
    r"s|secs?|seconds?": Fraction(SECOND),
    r"m|mins?|minutes?": Fraction(60 * SECOND),
    r"h|hrs?|hours?": Fraction(3600 * SECOND),
    r"d|days?": Fraction(86_400 * SECOND),
}
_NO_TIME_LIMIT = re.compile("unlimited|infinite|partition_limit|invalid", re.I)
_PLAIN = re.compile(r"(0{1,18}(?:\.0{1,17})?) ?([A-Za-z]*)")
_CLOCK = re.compile(r"(?:(0{1,5})(?:-| days?,? ))?(0{1,6}):(00):(00(?:\.0{1,9})?)")
_WITH_UNITS = re.compile(r"(0{1,9}(?:\.0{1,9})?) ?([A-Za-z]+),? ?")

_Rows = Numbers | slice


def time_unit(word: str) -> Fraction | None:
    """The microseconds in a unit of time, if the word is one."""
    return next((x for names, x in TIME_UNITS.items() if re.fullmatch(names, word, re.I)), None)


def read_amounts(
    column: Column, good: str, suffix: str, *, may_group: bool
) -> tuple[Numbers, Fraction]:
    """Each cell in copies, and the amount of one copy. An empty cell is 0."""

    def exact(text: str) -> Fraction:
        return Fraction(
            read_amount_of(good, cells.amount(text, suffix, point_may_group=may_group))[0]
        )

    parts = [
        part
        for pattern, rows in column.groups
        if pattern not in ("", "-", "\u2013", "\u2014")
        for part in _exactly(column, pattern, rows, exact, may_group=may_group)
    ]
    unit = Fraction(common_divisor(x for *_, x in parts) or 1)
    copies = np.zeros(len(column.codes), np.int64)
    for rows, counts, size in parts:
        if int(counts.max()) * size >= MOST * unit:
            row = column.first(rows, counts == counts.max())
            raise column.error(
                row, f"{quoted(column.text(row))} is too large beside the finest amount; round them"
            )
        copies[rows] = counts * int(size / unit)
    divisor = int(np.gcd.reduce(copies)) or 1
    return copies // divisor, unit * divisor


def read_lengths(column: Column, unit: Fraction, *, may_group: bool) -> Numbers:
    """In microseconds, or UNKNOWN. A bare number counts `unit`."""
    lengths = np.full(len(column.codes), UNKNOWN, np.int64)
    for pattern, rows in column.groups:
        if MISSING.fullmatch(pattern):
            continue
        if clock := _CLOCK.fullmatch(pattern):
            fields = [
                (clock.span(at), time_unit(word)) for at, word in enumerate("dhms", 1) if clock[at]
            ]
        elif _WITH_UNITS.sub("", pattern) == "":
            fields = [(part.span(1), time_unit(part[2])) for part in _WITH_UNITS.finditer(pattern)]
        else:
            fields = []
        if not fields or not all(size for _, size in fields):
            lengths[rows] = read_seconds(column, pattern, rows, unit, may_group=may_group)
            continue
        parts = (
            _scaled(column, rows, *_field(column, pattern, rows, span, x or unit))
            for span, x in fields
        )
        lengths[rows] = sum(parts)
    return lengths


def read_seconds(
    column: Column, pattern: str, rows: _Rows, unit: Fraction, *, may_group: bool
) -> Numbers:
    """Bare numbers of `unit`, in microseconds."""

    def exact(text: str) -> Fraction:
        digits = cells.number(cells.plain(cells.trimmed(text)), point_may_group=may_group)
        if not re.fullmatch(
            r"\+?[0-9]{0,30}\.?[0-9]{0,30}([eE][-+]?[0-9]{1,2})?", digits
        ) or not cells.is_numeric(digits):
            raise InputError(
                f"{quoted(text)} is not a time of 0 or more; write seconds, "
                "or 01:30:00 for a length"
            )
        return Fraction(digits) * unit

    parts = _exactly(column, pattern, rows, exact, may_group=may_group)
    if len(parts) == 1:
        return _scaled(column, *parts[0])
    times = np.zeros(len(column.codes), np.int64)
    for part_rows, counts, size in parts:
        times[part_rows] = _scaled(column, part_rows, counts, size)
    return times[rows]


def _field(
    column: Column, pattern: str, rows: _Rows, span: tuple[int, int], unit: Fraction
) -> tuple[Numbers, Fraction]:
    decimals = len(pattern[slice(*span)].partition(".")[2])
    return column.number(pattern, rows, span), unit / 10**decimals


def _scaled(column: Column, rows: _Rows, counts: Numbers, size: Fraction) -> Numbers:
    """Rounded to whole microseconds."""
    if int(counts.max()) * size > LONGEST:
        row = column.first(rows, counts == counts.max())
        raise column.error(
            row,
            f"{quoted(column.text(row))} is too large for a time; if it counts milliseconds, "
            "end the title with (ms)",
        )
    if size.denominator == 1 and size < MOST:
        return counts * int(size)
    rounded: Numbers = np.rint(
        counts * np.longdouble(size.numerator) / np.longdouble(size.denominator)
    ).astype(np.int64)
    return rounded


def _exactly(
    column: Column, pattern: str, rows: _Rows, exact: Callable[[str], Fraction], *, may_group: bool
) -> list[tuple[_Rows, Numbers, Fraction]]:
    """Groups of these rows, each as whole numbers times one size."""
    assert column.digits
    plain = _PLAIN.fullmatch(pattern)
    if plain and pattern.count("0") <= 18 and not (may_group and "." in pattern):
        try:
            return [
                (
                    rows,
                    column.digits[0][rows],
                    exact(pattern.replace("0", "1")) / int("1" * pattern.count("0")),
                )
            ]
        except InputError:
            pass  # it is raised below, with the cell as it was written
    positions = np.arange(len(column.codes))[rows]
    keys = np.stack([word[positions] for word in column.digits], axis=1)
    order = np.lexsort(keys.T)
    parts: list[tuple[_Rows, Numbers, Fraction]] = []
    alike = np.split(positions[order], np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1)
    for same in sorted(alike, key=lambda group_rows: group_rows[0]):
        try:
            parts.append((same, np.ones(1, np.int64), exact(column.text(same[0]))))
        except InputError as error:
            raise column.error(int(same[0]), error.problem) from None
    return parts


def read_time_limits(column: Column, unit: Fraction, *, may_group: bool) -> Numbers:
    """As `read_lengths`. Slurm's words for a job with no limit of its own give `LONGEST`."""
    endless = [bool(_NO_TIME_LIMIT.fullmatch(text)) for text in column.texts]
    texts = ["" if is_endless else t for t, is_endless in zip(column.texts, endless, strict=True)]
    lengths = read_lengths(replace(column, texts=texts), unit, may_group=may_group)
    return np.where(column.each(endless), LONGEST, lengths)
