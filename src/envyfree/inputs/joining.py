"""Several logs of jobs as one."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from ..admission.running import MOST_UNITS
from ..base.arrays import Numbers
from ..base.errors import InputError
from ..base.kinds import common_divisor
from ..base.options import option
from ..base.times import UNKNOWN
from ..base.wording import listing, unknown_name
from ..cluster.amounts import ZERO
from ..formats.history.logs import JobLog, Labels
from ..formats.history.numbers import MOST


def joined(logs: Sequence[JobLog]) -> JobLog:
    """A log with the rows of all, the earliest log first."""
    logs = [log for log in logs if len(log.submit)] or logs[:1]
    logs = sorted(
        logs, key=lambda log: (log.submit.min(initial=MOST), log.submit.max(initial=0), log.end)
    )
    if len(logs) == 1:
        return logs[0]
    sizes = [len(log.submit) for log in logs]
    offsets = np.cumsum([0, *sizes]).tolist()

    def name(row: int) -> str:
        index = bisect_right(offsets, row) - 1
        return f"{logs[index].name(row - offsets[index])} of {logs[index].source}"

    def column(pieces: Sequence[Numbers | None], missing: int) -> Numbers:
        rows = zip(pieces, sizes, strict=True)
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
    parts: list[Numbers] = []
    for log, size in zip(logs, sizes, strict=True):
        first_part = int(parts[-1].max(initial=0)) + 1 if parts else 0
        parts.append(first_part + (np.zeros(size, int) if log.parts is None else log.parts))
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
        np.concatenate(parts),
        listing(list(dict.fromkeys(log.kind for log in logs))),
        listing(list(dict.fromkeys(log.team_title for log in logs))),
    )


def repeated_rows(log: JobLog, candidates: Numbers, *, ids_agree: bool) -> Numbers:
    """For each row, whether another file or appended part shows the same run of the same job.

    Within one part, rows that look alike are jobs of their own. Only `candidates` are compared.
    """
    is_repeated = np.zeros(len(log.submit), bool)
    if log.parts is None:
        return is_repeated
    rows = _in_overlaps(log.submit, log.parts)
    rows = rows[candidates[rows]]
    if not len(rows):
        return is_repeated
    places = (log.labels[name] for name in ("pool", "partition") if name in log.labels)
    signs = [log.teams.codes, log.submit, *(copies for copies, _ in log.needs.values())]
    # A sign that only some files have tells nothing apart.
    signs += [place.codes for place in places if all(place.texts)]
    signs += [log.ids] if ids_agree and log.ids is not None else []
    parts = log.parts[rows]
    duration = log.duration[rows]
    job = _numbered([sign[rows] for sign in signs])
    run = _numbered([job, duration])

    # The nth such row of one part is the nth of another.
    run_in_part = _numbered([run, parts])
    order = np.argsort(run_in_part, kind="stable")
    nth = np.empty(len(rows), np.int64)
    nth[order] = np.arange(len(rows)) - np.searchsorted(run_in_part[order], run_in_part[order])
    _, first = np.unique(_numbered([run, nth]), return_index=True)
    is_repeated[rows] = True
    is_repeated[rows[first]] = False

    # A job that had not ended in one part has ended in a later one.
    has_ended = duration != UNKNOWN
    last_ended_in = np.full(job.max() + 1, -1)
    np.maximum.at(last_ended_in, job[has_ended], parts[has_ended])
    is_repeated[rows[~has_ended & (last_ended_in[job] > parts)]] = True
    return is_repeated


def _in_overlaps(submit: Numbers, parts: Numbers) -> Numbers:
    """The rows that were submitted at a time which several parts cover."""
    starts = np.flatnonzero(np.diff(parts, prepend=-1))
    firsts = np.sort(np.minimum.reduceat(submit, starts))
    lasts = np.sort(np.maximum.reduceat(submit, starts))
    covering = np.searchsorted(firsts, submit, "right") - np.searchsorted(lasts, submit)
    return np.flatnonzero(covering > 1)


def _numbered(columns: Sequence[Numbers]) -> Numbers:
    """For each row, a number that equal rows share."""
    order = np.lexsort(columns)
    differs = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.append(0, differs.cumsum())
    return numbers


def require_one_cluster(named: Collection[str], chosen: str) -> None:
    """Two clusters are never added up."""
    clusters = sorted(filter(None, named))
    if chosen and clusters and chosen not in clusters:
        raise InputError(f"{option('cluster')}: {unknown_name('cluster', chosen, clusters)}")
    if not chosen and len(clusters) > 1:
        raise InputError(
            f"the input has the clusters {listing(clusters)}; "
            f"choose one with {option('cluster', clusters[0])}"
        )


def _joined_needs(logs: Sequence[JobLog], good: str) -> tuple[Numbers, Fraction]:
    parts = [log.needs.get(good, (np.zeros(len(log.submit), np.int64), ZERO)) for log in logs]
    unit = Fraction(common_divisor(size for _, size in parts))
    if any(int(copies.max(initial=0)) * size >= MOST_UNITS * unit for copies, size in parts):
        raise InputError(f"the files count {good} in units that are too far apart; check those")
    return np.concatenate([copies * int(size / unit) for copies, size in parts]), unit
