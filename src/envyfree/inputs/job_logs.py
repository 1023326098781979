"""The logs of jobs as one history: each job once, in a pool."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction

import numpy as np

from ..admission.running import MOST_UNITS
from ..base.arrays import Numbers, distinct_rows
from ..base.errors import InputError, notify
from ..base.kinds import Kind, common_divisor
from ..base.options import option
from ..base.times import UNKNOWN
from ..base.wording import counted, listing, unknown_name
from ..cluster.history import Jobs, Span
from ..cluster.snapshot import Snapshot
from ..formats.history.logs import JobLog, Labels

Having = Callable[[str, str], list[str]]  # a hint and its text -> the pools that it names

_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, however few are taken


class JobHistory:
    """`kept` has the rows that count, the oldest first."""

    def __init__(self, logs: Sequence[JobLog], is_team: Callable[[str], bool]) -> None:
        self._log = log = _joined(_distinct(logs))
        if not len(log.submit):
            raise InputError(f"{log.source}: there are no jobs in it; check how it was made")
        submit, last_rows = _each_job_once(log)
        self._began = np.where(log.start == UNKNOWN, submit, log.start)
        ends = self._began + log.duration.clip(0)
        named = np.array(list(map(bool, log.teams.texts)))[log.teams.codes]
        # A row with no team may be a spreadsheet's sum, whose times mean nothing.
        self.end = max(log.end, int(ends.max())) if named.all() else int(ends[named].max(initial=0))
        self._unended = (log.duration == UNKNOWN) & (log.start != UNKNOWN)
        self._submit = submit
        self._duration = np.where(self._unended, self.end - self._began, log.duration)
        needs = np.any([copies > 0 for copies, _ in log.needs.values()], axis=0)
        planned = np.array([is_team(team) for team in log.teams.texts])[log.teams.codes]
        self._left_out = {}
        counts = last_rows.copy()
        strangers = listing([team for team in log.teams.texts if not is_team(team)])
        for why, rows in {
            f"of {strangers or 'no account'}, which is no team": ~planned,
            "with no start and so no length": self._duration == UNKNOWN,
            "that took no time": self._duration == 0,
            f"with no {listing(list(log.needs), last='or')}": ~needs,
        }.items():
            self._left_out[why] = int(np.count_nonzero(counts & rows))
            counts = counts & ~rows
        self._repeats = len(submit) - int(np.count_nonzero(last_rows))
        self.kept = np.flatnonzero(counts)
        if (np.diff(submit[self.kept]) < 0).any():
            self.kept = self.kept[np.argsort(submit[self.kept], kind="stable")]
        self.start = int(submit[self.kept[0]]) if len(self.kept) else self.end
        self.goods = list(log.needs)

    def keep_since(self, time: int) -> None:
        """Drop the jobs that had ended by this time."""
        self.kept = self.kept[(self._began + self._duration)[self.kept] > time]

    @property
    def teams(self) -> list[str]:
        """The teams with jobs, in order of their names."""
        codes = np.flatnonzero(np.bincount(self._log.teams.codes[self.kept]))
        return sorted({self._log.teams.texts[code] for code in codes})

    def notices(self) -> Iterator[str]:
        """What was left out or assumed."""
        if left_out := [f"{counted(n, 'job')} {why}" for why, n in self._left_out.items() if n]:
            yield f"the history leaves out {'; '.join(left_out)}"
        if unended := int(np.count_nonzero(self._unended[self.kept])):
            yield f"{counted(unended, 'job')} had not ended; such a job runs until the history ends"
        if self._repeats:
            yield (
                f"a job is repeated in {counted(self._repeats, 'row')}, as after a requeue; "
                "only its last run counts"
            )

    def in_pools(self, snapshot: Snapshot, having: Having) -> Jobs:
        """The jobs, each in one of the cluster's pools."""
        log = self._log
        kept = self.kept
        teams = self.teams
        needs = {g: _not_too_fine(log.needs[g][0][kept], log.needs[g][1]) for g in snapshot.goods}
        span = Span(
            teams,
            list(snapshot.pools),
            {g: unit for g, (_, unit) in needs.items()},
            self.start,
            self.end,
        )
        indexes = {team: index for index, team in enumerate(teams)}
        team = np.array([indexes.get(text, 0) for text in log.teams.texts])[log.teams.codes[kept]]
        hints = {
            hint: Labels(labels.codes[kept], labels.texts) for hint, labels in log.hints.items()
        }
        columns = [copies for copies, _ in needs.values()]
        pool = _pools_of(span, snapshot, columns, hints, having)
        first, kind = distinct_rows([team, pool, *columns])
        start = log.start[kept]
        submit = self._submit[kept]
        return Jobs(
            span,
            team[first],
            pool[first],
            np.stack([copies[first] for copies in columns], axis=1),
            kind.astype(np.int32),
            submit,
            self._duration[kept],
            np.where(start == UNKNOWN, UNKNOWN, start - submit),
            self._unended[kept],
            lambda job: log.name(int(kept[job])),
        )


def _distinct(logs: Sequence[JobLog]) -> list[JobLog]:
    distinct: list[JobLog] = []
    for log in logs:
        twins = (
            o
            for o in distinct
            if np.array_equal(o.submit, log.submit) and np.array_equal(o.duration, log.duration)
        )
        if twin := next((other for other in twins if other.teams.texts == log.teams.texts), None):
            notify(f"{log.source} has the same jobs as {twin.source}, and is skipped")
        else:
            distinct.append(log)
    return distinct


def _joined(logs: Sequence[JobLog]) -> JobLog:
    if len(logs) == 1:
        return logs[0]
    sizes = [len(log.submit) for log in logs]
    ends = np.cumsum(sizes)
    needs = {}

    def labels(parts: Sequence[Labels | None]) -> Labels:
        known = [
            part or Labels(np.zeros(size, int), [""])
            for part, size in zip(parts, sizes, strict=True)
        ]
        offsets = np.cumsum([0, *(len(part.texts) for part in known)])
        codes = [part.codes + offset for part, offset in zip(known, offsets, strict=False)]
        return Labels(np.concatenate(codes), [text for part in known for text in part.texts])

    def name(row: int) -> str:
        part = int(np.searchsorted(ends, row, "right"))
        return f"{logs[part].name(row - int(ends[part]) + sizes[part])} of {logs[part].source}"

    for good in dict.fromkeys(good for log in logs for good in log.needs):
        parts = [
            log.needs.get(good, (np.zeros(len(log.submit), np.int64), Fraction(0))) for log in logs
        ]
        unit = Fraction(common_divisor(size for _, size in parts))
        if any(int(copies.max(initial=0)) * size >= MOST_UNITS * unit for copies, size in parts):
            raise InputError(f"the files count {good} in units that are too far apart; check those")
        needs[good] = np.concatenate([copies * int(size / unit) for copies, size in parts]), unit
    ids = [
        -1 - np.arange(end - n, end) if log.ids is None else log.ids
        for log, n, end in zip(logs, sizes, ends, strict=True)
    ]
    return JobLog(
        listing([log.source for log in logs]),
        labels([log.teams for log in logs]),
        needs,
        np.concatenate([log.submit for log in logs]),
        np.concatenate([log.start for log in logs]),
        np.concatenate([log.duration for log in logs]),
        name,
        {
            hint: labels([log.hints.get(hint) for log in logs])
            for each_log in logs
            for hint in each_log.hints
        },
        np.concatenate(ids),
        np.concatenate(
            [
                np.zeros(n, bool) if log.requeued is None else log.requeued
                for log, n in zip(logs, sizes, strict=True)
            ]
        ),
        max(log.end for log in logs),
    )


def _each_job_once(log: JobLog) -> tuple[Numbers, Numbers]:
    """Each row's first submission, and whether it is its job's last row."""
    last = np.ones(len(log.submit), bool)
    if log.ids is None or log.requeued is None or np.diff(np.sort(log.ids)).all():
        return log.submit, last
    order = np.lexsort((log.duration, log.start, log.submit, log.ids))
    ids = log.ids[order]
    submit = log.submit[order]
    # An ID also comes again when Slurm's counter wraps, and is then another job.
    goes_on = (ids[1:] == ids[:-1]) & (log.requeued[order[:-1]] | (submit[1:] == submit[:-1]))
    last[order[:-1][goes_on]] = False
    first = np.maximum.accumulate(np.where(np.append(False, goes_on), 0, np.arange(len(order))))
    first_submit = np.empty_like(submit)
    first_submit[order] = submit[first]
    return first_submit, last


def _not_too_fine(copies: Numbers, unit: Fraction) -> tuple[Numbers, Fraction]:
    """The sum over all jobs must fit the kernel's numbers."""
    factor = int(copies.sum(dtype=float) * 2 // MOST_UNITS) + 1
    return (copies, unit) if factor == 1 else ((copies + factor - 1) // factor, unit * factor)


def _pools_of(
    span: Span,
    snapshot: Snapshot,
    needs: Sequence[Numbers],
    hints: Mapping[str, Labels],
    having: Having,
) -> Numbers:
    given = hints.get("pool")
    named = {given.texts[code] for code in np.unique(given.codes)} - {""} if given else set()
    unknown = named - set(span.pools)
    if unknown and (len(span.pools) > 1 or len(named) > 1):
        pool = min(unknown)
        raise InputError(
            f"the history has an {unknown_name('pool', pool, span.pools)} "
            "(give each pool's capacity, as in "
            f"{option('supply', f'{pool}:{next(iter(span.units))}=8')})"
        )
    if len(span.pools) == 1:
        return np.zeros(len(needs[0]), np.int64)
    places = {hint: _places(hint, labels, span.pools, having) for hint, labels in hints.items()}
    first, kind = distinct_rows([*needs, *(codes for codes, _ in places.values())])
    supply = np.array(
        [
            [float(p.supply.get(g, 0) / unit) for g, unit in span.units.items()]
            for p in snapshot.pools.values()
        ]
    )
    demand = np.stack([copies[first] for copies in needs], axis=1)
    devices = np.array([snapshot.kinds[good] is Kind.DEVICE for good in span.units])
    unused = ((supply > 0) & devices)[None] & (demand == 0)[:, None]
    options = np.ones((len(first), len(span.pools)), bool)
    # Each sign narrows the choice, unless it would leave none.
    for allowed in (
        *(
            places[h][1][places[h][0][first]]
            for h in ("pool", "node", "gpu type", "partition")
            if h in places
        ),
        ((demand[:, None] == 0) | (supply[None] > 0)).all(axis=2),
        (demand[:, None] <= supply[None]).all(axis=2),
        ~unused.any(axis=2),
    ):
        options = np.where(
            (options & allowed).any(axis=1, keepdims=True), options & allowed, options
        )
    scarcest = (demand / supply.sum(axis=0).clip(1e-300)).argmax(axis=1)
    weights = (options * supply.T[scarcest].clip(1e-300)).cumsum(axis=1)
    spread = np.flatnonzero(options.sum(axis=1)[kind] > 1)
    chosen: Numbers = options.argmax(axis=1)[kind]
    if len(spread):
        points = (np.arange(1, len(spread) + 1) * _GOLDEN % 1) * weights[kind[spread], -1]
        chosen[spread] = (weights[kind[spread]] <= points[:, None]).sum(axis=1)
        notify(
            f"the history does not say in which pool {counted(len(spread), 'job')} ran, "
            "so they are "
            "spread by capacity over the pools that could take them; add a column pool, "
            "or their nodes"
        )
    return chosen


def _places(
    hint: str, labels: Labels, pools: Sequence[str], having: Having
) -> tuple[Numbers, Numbers]:
    """Each job's row in a table that says which pools its text names."""
    named = [
        (text,) if hint == "pool" else tuple(having(hint, text)) if text else ()
        for text in labels.texts
    ]
    rows = {pool_names: row for row, pool_names in enumerate(dict.fromkeys(named))}
    table = np.array([[pool in pool_names for pool in pools] for pool_names in rows])
    return np.array([rows[pool_names] for pool_names in named])[labels.codes], table
