"""Several logs of jobs as one."""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..admission.running import MOST_UNITS
from ..base.arrays import Numbers
from ..base.errors import InputError
from ..base.kinds import common_divisor
from ..base.times import UNKNOWN
from ..base.wording import listing
from ..cluster.amounts import ZERO
from ..formats.history.logs import JobLog, Labels


def joined(logs: Sequence[JobLog]) -> JobLog:
    """A log with the rows of all, in their order."""
    if len(logs) == 1:
        return logs[0]
    sizes = [len(log.submit) for log in logs]
    offsets = np.cumsum([0, *sizes]).tolist()

    def name(row: int) -> str:
        index = bisect_right(offsets, row) - 1
        return f"{logs[index].name(row - offsets[index])} of {logs[index].source}"

    def column(parts: Sequence[Numbers | None], missing: int) -> Numbers:
        rows = zip(parts, sizes, strict=True)
        return np.concatenate([np.full(size, missing) if x is None else x for x, size in rows])

    def labels(parts: Sequence[Labels | None]) -> Labels:
        numbers: dict[str, int] = {}
        codes = []
        for part, size in zip(parts, sizes, strict=True):
            old_codes, texts = part or Labels(np.zeros(size, int), [""])
            renumbered = [numbers.setdefault(text, len(numbers)) for text in texts]
            codes.append(np.array(renumbered, int)[old_codes])
        return Labels(np.concatenate(codes), list(numbers))

    # A row with no ID gets one that no other has.
    has_id = np.repeat([log.ids is not None for log in logs], sizes)
    ids = np.where(has_id, column([log.ids for log in logs], 0), -1 - np.arange(len(has_id)))
    goods = dict.fromkeys(good for log in logs for good in log.needs)
    label_names = dict.fromkeys(label for log in logs for label in log.labels)
    return JobLog(
        listing([log.source for log in logs]),
        labels([log.teams for log in logs]),
        {good: _joined_needs(logs, good) for good in goods},
        np.concatenate([log.submit for log in logs]),
        np.concatenate([log.start for log in logs]),
        np.concatenate([log.duration for log in logs]),
        name,
        {label: labels([log.labels.get(label) for log in logs]) for label in label_names},
        ids,
        column([log.requeued for log in logs], False).astype(bool),
        max(log.end for log in logs),
        column([log.time_limit for log in logs], UNKNOWN),
        column([log.waiting for log in logs], False).astype(bool),
    )


def _joined_needs(logs: Sequence[JobLog], good: str) -> tuple[Numbers, Fraction]:
    parts = [log.needs.get(good, (np.zeros(len(log.submit), np.int64), ZERO)) for log in logs]
    unit = Fraction(common_divisor(size for _, size in parts))
    if any(int(copies.max(initial=0)) * size >= MOST_UNITS * unit for copies, size in parts):
        raise InputError(f"the files count {good} in units that are too far apart; check those")
    return np.concatenate([copies * int(size / unit) for copies, size in parts]), unit
