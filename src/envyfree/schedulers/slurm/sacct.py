"""What sacct prints: the jobs that run and wait now, and with their times, a history."""

import re
from collections.abc import Collection
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from ...base.arrays import Numbers
from ...base.errors import InputError, caution
from ...base.kinds import common_divisor
from ...base.times import DAY, SECOND, UNKNOWN
from ...base.wording import counted, listing, quoted
from ...cluster.amounts import ZERO, Amounts
from ...formats.history.dates import after_clock_change, read_times, require_no_serial_days
from ...formats.history.logs import JobLog, Labels, good_named
from ...formats.history.numbers import MOST, read_lengths, read_time_limits
from ...formats.history.scanning import Dialect, Scanned, ids_in, line_start
from .columns import cells_of, header_in, title_of, without_remarks
from .commands import SACCT
from .pools import shards_of_a_card
from .records import ACTIVE, Job, SlurmOutput, tres_of
from .sacct_columns import (
    CPU_COUNTS,
    DEVICE_LISTS,
    INNER_BAR,
    with_free_text_whole,
    with_usual_columns,
)
from .tres import GPUS, SHARDS, array_size, throttle_in, untyped

COLUMNS = ("jobid", "account", "partition", "state", "reqtres", "alloctres")
# A history needs one of each: who, when and how much.
_NEEDED = (
    ("account", "user"),
    ("start",),
    ("end", "elapsed", "elapsedraw"),
    (*COLUMNS[4:], *CPU_COUNTS),
)
_TEXTS = (
    *COLUMNS[1:],
    *CPU_COUNTS,
    *DEVICE_LISTS,
    "cluster",
    "nnodes",
    "nodelist",
    "reason",
    "constraints",
    "user",
    "qos",
)
_TIMES = ("submit", "eligible", "start", "end")
_DIGITS = (
    "jobid",
    "jobidraw",
    *_TIMES,
    "suspended",
    "timelimit",
    "timelimitraw",
    "elapsed",
    "elapsedraw",
)
_LABELS = {"partition": "partition", "node": "nodelist", "user": "user", "qos": "qos"}
_LABELS |= {"cluster": "cluster"}
# A row in one of these states is a run of a job that may have run again.
CUT_SHORT = ("REQUEUED", "PREEMPTED", "NODE_FAIL", "RESIZING", "REQUEUE_HOLD", "REQUEUE_FED")


class Sacct:
    """Making one adds its active jobs to `state`."""

    def __init__(self, name: str, data: bytearray, state: SlurmOutput) -> None:
        self.name = name
        self._state = state
        self.supply: Amounts = {}
        if data.find(b"sacct: ") >= 0:
            data = bytearray(without_remarks(data.decode(), name).encode())
        top = data[: 1 << 16].decode(errors="replace")
        blank = top[: len(top) - len(top.lstrip())].count("\n")
        first, separator = header_in(top, ["jobid"]) or header_in(top, ["start"]) or (blank, "|")
        header = top.split("\n")[first]
        titles = list(map(title_of, cells_of(header, separator)))
        lacking = [options[0] for options in _NEEDED if not set(options) & set(titles)]
        if lacking and not set(COLUMNS) <= set(titles):
            fault = (
                f"lacks the column {listing(lacking)}"
                if titles[1:]
                else "has cut or missing columns"
            )
            raise InputError(f"{name}, line {first + 1}: this output of sacct {fault}; run {SACCT}")
        begin = line_start(data, first + 1)
        # Slurm never quotes, and a job's name may hold a stray quotation mark.
        dialect = Dialect(separator, len(titles), separator != "|" or header.startswith('"'))
        if not dialect.quotes:
            data = with_free_text_whole(data, begin, titles)
        wanted = {t: (titles.index(t), t in _DIGITS) for t in (*_TEXTS, *_DIGITS) if t in titles}
        self._table = Scanned(name, data, begin, dialect, wanted, "line")
        self._titles = titles
        self._columns = columns = with_usual_columns(self._table)
        self._phases = [text.partition(" ")[0] for text in columns["state"].texts]
        # A step repeats the amounts of its job.
        self._is_job = columns["jobid"].each(
            ["." not in t.partition("[")[0] for t in columns["jobid"].texts]
        )
        self._add_active_jobs()
        if not lacking and not self._table.rows:
            caution(
                f"{name} is a history with no jobs. sacct prints that, and an error, if the time "
                "is "
                "longer than MaxQueryTimeRange allows; collect it as an operator, or week by week"
            )
        self._is_history = not lacking and self._table.rows > 0

    def history(self) -> "Sacct | None":
        """The output as a history, if it has the jobs' times."""
        return self if self._is_history else None

    def read(self, goods: Collection[str]) -> JobLog:
        """The jobs, with their amounts of these goods."""
        columns = self._columns
        submit, start, duration, latest = self._times()
        counts = self._is_job & ~self._in_state(["REVOKED"]) & self._in_chosen_cluster()
        counts[self._runaways(start, latest)] = False
        rows = np.flatnonzero(counts)
        parts = self._table.parts
        asked_codes = columns["reqtres"].codes + len(columns["alloctres"].texts)
        codes = np.where(self._is_allocated, columns["alloctres"].codes, asked_codes)[rows]
        sizes = self._sizes(rows, codes)
        names = sorted({name for amounts, _ in sizes for name in amounts})
        needs = {}
        for name in names:
            if good := name if name in goods else good_named(name, set(goods) - set(names)):
                needs[good] = self._copies([amounts.get(name, ZERO) for amounts, _ in sizes], codes)

        is_eligible = np.ones(self._table.rows, bool)
        if eligible := columns.get("eligible"):
            is_eligible = eligible.each([text != "Unknown" for text in eligible.texts])
        labels = {"gpu type": Labels(codes, [next(iter(types), "") for _, types in sizes])}
        for label, title in _LABELS.items():
            if title in columns:
                labels[label] = self._labels(title, rows)
        if "node" in labels:
            ends = np.where(duration == UNKNOWN, latest, start + duration)[rows]
            self._note_use_of_nodes(labels["node"], np.where(start[rows] == UNKNOWN, 0, ends))
        has_ids = bool({"jobid", "jobidraw"} & set(self._titles))
        return JobLog(
            self.name,
            self._labels("account", rows),
            needs,
            submit[rows].clip(0),
            start[rows],
            duration[rows],
            lambda row: f"job {columns['jobid'].text(rows[row])}",
            labels,
            ids_in(columns.get("jobidraw", columns["jobid"]))[rows] if has_ids else None,
            self._in_state(CUT_SHORT)[rows],
            latest,
            self._time_limits(rows),
            self._in_state(["PENDING"])[rows] & is_eligible[rows],
            None if parts is None else parts[rows],
            "sacct's output",
            "the column Account" if "account" in self._titles else "the column User",
        )

    def _runaways(self, start: Numbers, latest: int) -> list[int]:
        """Rows that have long been running here, though squeue lacks their jobs."""
        queued = self._state.queued
        if queued is None or "jobid" not in self._titles:
            return []
        is_old = self._in_state(["RUNNING"]) & self._is_job & (start < latest - DAY)
        old_rows = np.flatnonzero(is_old & self._in_chosen_cluster())
        names = zip(self._columns["jobid"].texts_of(old_rows), old_rows.tolist(), strict=True)
        runaways = {name: row for name, row in names if name not in queued}
        for name in runaways:
            self._state.jobs.pop(name, None)
        if runaways:
            caution(
                f"left out {counted(len(runaways), 'job')} ({listing(list(runaways), 3)}) that "
                "sacct shows running and squeue lacks; see sacctmgr show runawayjobs"
            )
        return list(runaways.values())

    @cached_property
    def _is_allocated(self) -> Numbers:
        column = self._columns["alloctres"]
        return column.each([bool(text) for text in column.texts])

    def _times(self) -> tuple[Numbers, Numbers, Numbers, int]:
        """Each row's submission, start and length, and the latest time in the file."""
        titles = [title for title in _TIMES if title in self._columns]
        try:
            columns = read_times([(self._columns[title], Fraction(SECOND)) for title in titles])
        except InputError as error:
            raise InputError(f"{error}, as SLURM_TIME_FORMAT=%s does") from None
        times = dict(zip(titles, columns, strict=True))
        fix = "save the output as sacct printed it"
        require_no_serial_days(self._columns["start"], times["start"], fix)
        start = after_clock_change(times.get("submit", times["start"]), times["start"])
        if "end" in times:
            end = after_clock_change(start, times["end"])
        else:
            column = self._columns.get("elapsedraw") or self._columns["elapsed"]
            elapsed = read_lengths(column, Fraction(SECOND), may_group=False)
            end = np.where((start == UNKNOWN) | (elapsed == UNKNOWN), UNKNOWN, start + elapsed)

        # A job competes from the time when it is eligible.
        submit = start
        for title in ("submit", "eligible"):
            if title in times:
                submit = np.where(times[title] == UNKNOWN, submit, times[title])
        submit = np.where(start == UNKNOWN, submit, submit.clip(max=start))

        duration = end - start
        if "suspended" in self._columns:
            pauses = read_lengths(self._columns["suspended"], Fraction(SECOND), may_group=False)
            duration -= pauses.clip(0)
        # Older versions give a job that never ran its end as its start, and no allocation.
        start = np.where(self._is_allocated | (duration > 0), start, UNKNOWN)
        duration = np.where((start == UNKNOWN) | (end == UNKNOWN), UNKNOWN, duration.clip(0))
        return submit, start, duration, int(max(column.max() for column in (*columns, end)))

    def _time_limits(self, rows: Numbers) -> Numbers | None:
        column = self._columns.get("timelimitraw") or self._columns.get("timelimit")
        if column is None:
            return None
        return read_time_limits(column, Fraction(60 * SECOND), may_group=False)[rows]

    def _note_use_of_nodes(self, nodes: Labels, ends: Numbers) -> None:
        last_use = self._state.last_use
        latest = np.zeros(len(nodes.texts), np.int64)
        np.maximum.at(latest, nodes.codes, ends)
        for hosts, end in zip(nodes.texts, latest.tolist(), strict=True):
            if end > last_use.get(hosts, 0):
                last_use[hosts] = end

    def _sizes(self, rows: Numbers, codes: Numbers) -> list[tuple[Amounts, Amounts]]:
        """For each TRES that these rows use: its goods, and its GPUs by type."""
        texts = self._columns["alloctres"].texts + self._columns["reqtres"].texts
        sizes: list[tuple[Amounts, Amounts]] = [({}, {})] * len(texts)
        shards = shards_of_a_card(self._state.nodes.values())
        for code in np.flatnonzero(np.bincount(codes)).tolist():
            try:
                needs, types = untyped(tres_of(texts[code]))
            except InputError as error:
                raise self._table.error(rows[(codes == code).argmax()], error.problem) from None
            self._state.track(texts[code])
            if shards and SHARDS in needs:
                needs[GPUS] = needs.get(GPUS, ZERO) + needs.pop(SHARDS) / shards
            sizes[code] = needs, types
        return sizes

    def _copies(self, amounts: list[Fraction], codes: Numbers) -> tuple[Numbers, Fraction]:
        distinct = set(amounts)
        unit = Fraction(common_divisor(distinct) or 1)
        copies = {amount: min(MOST, amount // unit) for amount in distinct}
        return np.array(list(map(copies.__getitem__, amounts)))[codes], unit

    def _labels(self, title: str, rows: Numbers) -> Labels:
        return Labels(self._columns[title].codes[rows], self._columns[title].texts)

    def _in_state(self, phases: Collection[str]) -> Numbers:
        return self._columns["state"].each([phase in phases for phase in self._phases])

    def _in_chosen_cluster(self) -> Numbers:
        column = self._columns.get("cluster")
        chosen = self._state.cluster
        if not column or not chosen:
            return np.ones(self._table.rows, bool)
        return column.each([text in ("", chosen) for text in column.texts])

    def _add_active_jobs(self) -> None:
        state = self._state
        ids = self._columns["jobid"]
        assert ids.digits
        state.has_jobs = True
        state.job_clusters.update(
            filter(None, self._columns["cluster"].texts if "cluster" in self._columns else ())
        )
        active = (
            self._in_state(set(ACTIVE) - set(CUT_SHORT)) & self._is_job & self._in_chosen_cluster()
        )
        # A job that other output shows may have ended since.
        known = [
            int(digits)
            for name in state.jobs
            if len(digits := re.sub(r"\D", "", name)) in range(1, 19)
        ]
        for row in np.flatnonzero(np.isin(ids.digits[0], known) & self._is_job & ~active).tolist():
            if self._phases[self._columns["state"].codes[row]] not in CUT_SHORT:
                state.jobs.pop(ids.text(row), None)
        rows = np.flatnonzero(active)
        cells = zip(*(column.texts_of(rows) for column in self._columns.values()), strict=True)
        for row, row_cells in zip(rows.tolist(), cells, strict=True):
            try:
                _add_job(state, dict(zip(self._columns, row_cells, strict=True)))
            except InputError as error:
                raise self._table.error(row, error.problem, *error.place) from None


def _add_job(state: SlurmOutput, row: dict[str, str]) -> None:
    (name, _, indexes) = row["jobid"].partition("[")
    phase = row["state"].partition(" ")[0]
    pending = phase == "PENDING"
    # squeue knows more about a job that waits.
    if (
        pending
        and (name in state.stuck or (name in state.jobs and not state.jobs[name].running))
        and name not in state.rough_jobs
    ):
        return
    tres = row["reqtres"] if pending else row["alloctres"] or row["reqtres"]
    job = Job(
        row["account"],
        row["partition"],
        False,
        tres,
        "" if pending else row.get("nodelist", ""),
        max(1, node_count(row.get("nnodes") or "1")),
        array_size(indexes.rstrip("]")) if indexes else 1,
        constraint=row.get("constraints", "").replace(INNER_BAR, "|"),
        throttle=throttle_in(indexes),
        user=row.get("user", ""),
        qos=row.get("qos", ""),
    )
    # sacct keeps the last reason after it has passed, and a time of eligibility says that it has.
    reason = {"Unknown": "NotEligibleYet", None: row.get("reason", "")}.get(row.get("eligible"), "")
    state.track(tres)
    state.add_job(name, phase, job, reason)
    state.rough_jobs.update([name] if pending and name in state.jobs else [])


@lru_cache(maxsize=1024)
def node_count(text: str) -> int:
    """sacct writes 1024 as 1K. Of a range, a job can start on the lower end."""
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{1,3})?)(K?)(?:-[0-9.]+K?)?", text)
    if not match:
        raise InputError(f"{quoted(text)} is not a number of nodes; run {SACCT}")
    return round(float(match[1]) * (1024 if match[2] else 1))
