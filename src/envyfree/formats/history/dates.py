"""Columns of times: seconds, or dates as people and programs write them."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...base.arrays import Numbers
from ...base.errors import InputError, caution, notify
from ...base.times import DAY, HOUR, SECOND, UNKNOWN
from ...base.wording import quoted
from .numbers import MISSING, read_seconds
from .scanning import Column, require_none

_MONTHS = "january february march april may june july august september october november december"
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9}
_CLOCK = re.compile(
    r"(?<!0)(?P<hour>0{1,2}):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<part>0{1,6})0{0,3})?)?"
    r"(?: ?(?P<half>[ap])\.?m\b\.?)?"
    r"(?: ?(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>00):?(?P<minutes>00)?(?: utc)?"
    r"| ?(?P<zone>[a-z]{1,4})\b)?(?!0)"
)
_PACKED = re.compile(
    r"(?P<year>0000)(?P<month>00)(?P<day>00)[t_ -]?(?P<hour>00)(?P<minute>00)(?P<second>00)z?"
)
_FILLERS = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|at|of|st|nd|rd|th")
_FIX = "write it like 2026-03-04 14:30:00, or as seconds"
# Seconds from here on (the year 5138) were meant in a smaller unit.
_TOO_LATE = 10**11 * SECOND

_SERIAL_DAYS = 36_526, 73_051  # the years 2000 to 2099
_AUTUMN_MONTHS = (3, 4, 10, 11)  # in either half of the world

_Rows = Numbers | slice
_Span = tuple[int, int]


class _Form(NamedTuple):
    """Where each field stands in a pattern. If `either`, the day and the month may be swapped."""

    fields: dict[str, _Span]
    month: int = 0
    either: bool = False
    half: str = ""
    sign: int = 0
    zone: int | None = None


def read_times(
    columns: Sequence[tuple[Column, Fraction]], *, may_group: bool = False
) -> list[Numbers]:
    """In microseconds, or UNKNOWN. Each column comes with the unit of its bare numbers.

    They are read together, since any of them may settle whether 03/04 is in March.
    """
    by_column = [np.full(len(column.codes), UNKNOWN, np.int64) for column, _ in columns]
    dates = []
    numbers = []
    for (column, unit), times in zip(columns, by_column, strict=True):
        for pattern, rows in column.groups:
            if MISSING.fullmatch(pattern):
                continue
            if form := _form_of(pattern, column, rows):
                dates.append((column, pattern, rows, form, times))
                continue
            times[rows] = seconds = read_seconds(column, pattern, rows, unit, may_group=may_group)
            numbers.append((column, rows))
            if seconds.max() > _TOO_LATE:
                problem = (
                    "is too large for seconds; if it counts milliseconds, end the title with (ms)"
                )
                raise _error(column, column.first(rows, seconds > _TOO_LATE), problem)
    if dates and numbers:
        column, rows = numbers[0]
        raise _error(column, column.first(rows), "is a number among dates; write all times alike")
    if len({bool(form.sign) or form.zone is not None for *_, form, _ in dates}) > 1:
        caution(
            "some times have a zone and some have none, which are taken as UTC; write all alike"
        )
    day_first = _is_day_first([date[:4] for date in dates if date[3].either])
    for column, pattern, rows, form, times in dates:
        times[rows] = _instants(column, pattern, rows, form, day_first)
    return by_column


def after_clock_change(earlier: Numbers, later: Numbers) -> Numbers:
    """`later`, an hour on where it only lies before `earlier` because the clocks went back."""
    rows = np.flatnonzero((later < earlier) & (later != UNKNOWN) & (earlier - later <= HOUR))
    days, time_of_day = np.divmod(earlier[rows], DAY)
    month = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12 + 1
    is_sunday = days % 7 == 3
    rows = rows[is_sunday & (time_of_day < 4 * HOUR) & np.isin(month, _AUTUMN_MONTHS)]
    if not len(rows):
        return later
    notify(
        "the clocks went back during the history, and its times have no zone, so a job across that "
        "night may be an hour off; write times as seconds, or with their zone"
    )
    later = later.copy()
    later[rows] += HOUR
    return later


def require_no_serial_days(column: Column, times: Numbers, fix: str) -> None:
    """A spreadsheet counts days, which would be read as seconds."""
    if times.max(initial=0) >= _SERIAL_DAYS[1] * SECOND:
        return
    seconds = times[times != UNKNOWN] / SECOND
    if (seconds % 1).any() and seconds.min() >= _SERIAL_DAYS[0]:
        require_none(column, times >= 0, f"may be a spreadsheet's number for a date; {fix}")


def _form_of(pattern: str, column: Column, rows: _Rows) -> _Form | None:
    """None for what may be a number."""
    text = pattern.lower()
    if packed := _PACKED.fullmatch(text):
        return _Form({name: packed.span(name) for name in packed.groupdict()})
    if re.fullmatch(r"[-+]?[0 ,']*\.?0*(e[-+]?0+)?|0{1,3}(\.000)+(,0+)?", text) or len(text) != len(
        pattern
    ):
        return None
    clock = _CLOCK.search(text)
    fields = (
        {n: clock.span(n) for n, x in clock.groupdict().items() if x and "0" in x} if clock else {}
    )
    rest = text[: clock.start()] + " " * len(clock[0]) + text[clock.end() :] if clock else text
    words = [word for word in re.findall(r"[^\W0_]+", rest) if not _FILLERS.fullmatch(word)]
    months = [
        n
        for n, name in enumerate(_MONTHS.split(), 1)
        for w in words
        if w[2:] and name.startswith(w)
    ]
    spans = [digits.span() for digits in re.finditer("0+", rest)]
    widths = tuple(end - start for start, end in spans)
    zone = clock["zone"] if clock else None
    names: tuple[str, ...] = ()
    if len(words) == len(months) == 1 and len(widths) == 2 and min(widths) <= 2:
        names = ("year", "day") if widths[0] == 4 else ("day", "year")
    elif not words and len(widths) == 3 and max(widths[1], min(widths[0], widths[2])) <= 2:
        # 26-03-04 could start with its year, and 26/03/04 hardly does.
        names = ("year", "month", "day") if widths[0] == 4 else ("day", "month", "year")
        names = () if max(widths) <= 2 and "-" in rest else names
    fields |= dict(zip(names, spans, strict=False))
    if (
        not names
        or fields["year"][1] - fields["year"][0] not in (2, 4)
        or (zone and zone not in _ZONES)
    ):
        raise _error(
            column, column.first(rows), f"is not a time with a day, a month and a year; {_FIX}"
        )
    sign = {"+": 1, "-": -1}.get(clock["sign"] or "", 0) if clock else 0
    half = clock["half"] or "" if clock else ""
    return _Form(
        fields,
        next(iter(months), 0),
        names == ("day", "month", "year"),
        half,
        sign,
        _ZONES.get(zone or ""),
    )


def _is_day_first(dates: Sequence[tuple[Column, str, _Rows, _Form]]) -> bool:
    signs: dict[str, tuple[Column, int]] = {}
    for column, pattern, rows, form in dates:
        first, second = (
            column.number(pattern, rows, form.fields[name]) for name in ("day", "month")
        )
        for sign, holds in (
            ("day", first > 12),
            ("month", second > 12),
            ("unclear", first != second),
        ):
            if holds.any():
                signs.setdefault(sign, (column, column.first(rows, holds)))
    if "day" in signs and "month" in signs:
        other = quoted(signs["day"][0].text(signs["day"][1]))
        raise _error(*signs["month"], f"has its month first, and {other} its day; {_FIX}")
    if signs.keys() == {"unclear"}:
        raise _error(
            *signs["unclear"],
            f"may have its day or its month first, and no other date settles that; {_FIX}",
        )
    return "month" not in signs


def _instants(column: Column, pattern: str, rows: _Rows, form: _Form, day_first: bool) -> Numbers:
    def field(name: str) -> Numbers:
        return column.number(pattern, rows, form.fields.get(name, (0, 0)))

    def width(name: str) -> int:
        return form.fields[name][1] - form.fields[name][0] if name in form.fields else 0

    year = field("year")
    month = field("month") + form.month
    day = field("day")
    hour = field("hour")
    if form.either and not day_first:
        month, day = day, month
    if width("year") == 2:
        year = year + np.where(year < 70, 2000, 1900)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (
        month_start.astype("datetime64[D]").astype(np.int64) for month_start in (months, months + 1)
    )
    bad = (year < 1970) | (month < 1) | (month > 12) | (day < 1) | (day > following - first)
    bad |= (hour > (12 if form.half else 24)) | (field("minute") > 59) | (field("second") > 60)
    if bad.any():
        raise _error(column, column.first(rows, bad), f"is no date from 1970 on; {_FIX}")
    if form.half:
        hour = hour % 12 + (12 if form.half == "p" else 0)
    minutes = ((first + day - 1) * 24 + hour - (form.zone or 0)) * 60 + field("minute")
    minutes -= form.sign * (field("hours") * 60 + field("minutes"))
    instants: Numbers = (minutes * 60 + field("second")) * SECOND + field("part") * 10 ** (
        6 - width("part")
    )
    return instants.clip(0)


def _error(column: Column, row: int, problem: str) -> InputError:
    return column.error(row, f"{quoted(column.text(row))} {problem}")
