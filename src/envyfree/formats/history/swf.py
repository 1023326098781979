"""The Standard Workload Format of the Parallel Workloads Archive."""

import re
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...base.arrays import Numbers
from ...base.errors import InputError
from ...base.options import option
from ...base.times import SECOND, UNKNOWN
from ..source import Source
from .logs import JobLog, Labels, good_named
from .numbers import read_amounts, read_lengths
from .scanning import Column, Dialect, Scanned, table_bytes

_FIELDS = 18
_EXTRA = 100  # some logs add fields of their own
_LINE = re.compile(
    rf"\A(?:[ \t]*(?:;.*)?\n)*[ \t]*(?:-?[0-9.]+[ \t]+){{{_FIELDS - 1}}}-?[0-9.]+(?:\s|$)", re.M
)
_NUMBERS = {
    "job": 1,
    "submit": 2,
    "wait": 3,
    "run time": 4,
    "processors": 5,
    "requested": 8,
    "time limit": 9,
}
_LABELS = {"status": 11, "user": 12, "group": 13}
_PARTS = ("2", "3", "4")  # the statuses of a job's parts, which its summary line repeats


def is_swf(start: str) -> bool:
    """Whether a text that starts so is in this format."""
    return bool(_LINE.match(start) or re.match(r"\s*; *Version: *2", start))


class Swf:
    def __init__(self, source: Source) -> None:
        self.name = source.name
        self._data = table_bytes(source)
        top = self._data[: 1 << 16].decode(errors="replace")
        self._header = dict(re.findall(r"(?m)^; *(\w+): *([0-9]{1,11})(?:\s|$)", top))
        size = int(self._header.get("MaxProcs") or self._header.get("MaxNodes") or 0)
        self.supply = {"cpu": Fraction(size)} if size else {}

    def read(self, goods: Collection[str]) -> JobLog:
        """The jobs, whose processors count as one of these goods."""
        good = good_named("cpu", goods) or (next(iter(goods)) if len(goods) == 1 else None)
        if not good:
            raise InputError(
                f"{self.name}: its jobs need processors; give those with "
                f"{option('supply', 'cpu=100')}"
            )
        wanted = {f"field {n}": (n - 1, key in _NUMBERS) for key, n in (_NUMBERS | _LABELS).items()}
        table = Scanned(
            self.name, self._data, 0, Dialect(" ", _FIELDS, False, ";", _EXTRA), wanted, "line"
        )
        columns = {key: table.columns[f"field {n}"] for key, n in (_NUMBERS | _LABELS).items()}
        submit, wait, length, time_limit = (
            read_lengths(_without_unknown(columns[key]), Fraction(SECOND), may_group=False)
            for key in ("submit", "wait", "run time", "time limit")
        )
        has_no_time = submit == UNKNOWN
        submit[has_no_time] = submit.max(initial=0)
        (given, unit), (asked, other) = (
            read_amounts(_without_unknown(columns[key]), good, "", may_group=False)
            for key in ("processors", "requested")
        )
        sizes = np.where(given > 0, given * float(unit), asked * float(other))
        submit += int(self._header.get("UnixStartTime", 0)) * SECOND
        is_part = columns["status"].each([text in _PARTS for text in columns["status"].texts])
        length = np.where(_has_summary(columns["job"], is_part), 0, length.clip(0))
        has_groups = set(columns["group"].texts) != {"-1"}
        return JobLog(
            self.name,
            _teams(columns["group"], columns["user"]),
            {good: (np.ceil(sizes).astype(np.int64), Fraction(1))},
            submit,
            np.where((wait == UNKNOWN) | has_no_time, UNKNOWN, submit + wait),
            np.where(has_no_time, UNKNOWN, length),
            lambda row: f"job {columns['job'].text(row)}",
            {"user": Labels(columns["user"].codes, columns["user"].texts)},
            time_limit=time_limit,
            kind="a log in the Standard Workload Format",
            team_title="the group" if has_groups else "the user",
        )


def _without_unknown(column: Column) -> Column:
    """The format writes -1 for what is not known."""
    return replace(column, texts=["" if re.fullmatch(r"-0(\.0*)?", t) else t for t in column.texts])


def _has_summary(jobs: Column, is_part: Numbers) -> Numbers:
    assert jobs.digits
    return is_part & np.isin(jobs.digits[0], jobs.digits[0][~is_part]) if is_part.any() else is_part


def _teams(groups: Column, users: Column) -> Labels:
    """A team is the group, or else the user."""
    missing = groups.each([text == "-1" for text in groups.texts])
    names = [
        "unknown" if text == "-1" else text if missing.all() else f"user-{text}"
        for text in users.texts
    ]
    return Labels(
        np.where(missing, users.codes + len(groups.texts), groups.codes), groups.texts + names
    )
