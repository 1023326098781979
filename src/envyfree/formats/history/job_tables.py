"""A table with a row for each job: CSV, a workbook, or a DataFrame."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Numbers
from ...base.errors import InputError, caution, notify
from ...base.kinds import Kind, named_kind
from ...base.options import option
from ...base.times import SECOND, UNKNOWN
from ...base.units import unit_suffix
from ...base.wording import listing, printable, quoted
from ..source import Source
from ..tables import cells
from ..tables.grid import HEADER_ROWS, HOLDS_A_DATE, Cell, Grid
from ..tables.headers import folded
from ..tables.sums import SUM
from .dates import after_clock_change, read_times, require_no_serial_days
from .logs import JobLog, Labels, good_named
from .numbers import read_amounts, read_lengths, read_time_limits, time_unit
from .scanning import Column, Dialect, Scanned, ids_in, line_start, require_none, table_bytes

_WHEN = "( time| at| date)?"
# In each, an earlier title goes before a later.
_TITLES = {
    "team": (
        *("teams?|team name", "namespace", "account", "tenant", "project", "group"),
        *("vc|virtual cluster", "queue", "user|user ?name"),
    ),
    "id": ("job ?id", "id"),
    "task": ("(array )?(task|index)( id)?|array (id|index)",),
    "wait": ("wait(ed|ing)?( time)?|queued? time",),
    "cluster": ("cluster",),
    "submit": (f"(submit(ted)?|submission){_WHEN}", f"(arrival|created){_WHEN}"),
    "duration": ("duration", "run ?time|elapsed"),
    "start": (f"start(ed)?{_WHEN}",),
    "end": (f"(end(ed)?|finish(ed)?){_WHEN}",),
    "pool": ("pool",),
    "node": ("node|node ?list",),
    "gpu type": ("gpu (type|model)",),
    "partition": ("partition",),
    "user": ("user|user ?name",),
    "qos": ("qos",),
    "time limit": ("time ?limit|requested time",),
}
_MOST_QUEUES = 20
_SECONDS = ("s", "sec", "secs", "seconds")
_FEW_ROWS = 10  # among so few, a job may last as long as all others by chance
_LONGEST_HEADER = 10_000  # every input is tried as a table, even JSON on one line
_LABELS = ("pool", "node", "gpu type", "partition", "user", "qos", "cluster")
_WITH_UNIT = re.compile(r"(.+?) *[(\[] *(.+?) *[)\]]|(.+?)[ _](?:in )?([A-Za-z]+)")
_FORMULA_GUARD = re.compile(f"^'{cells.BEFORE_FORMULA}")


class _Header(NamedTuple):
    line: int
    separator: str
    titles: list[str]
    fields: dict[str, tuple[int, Fraction]]  # each one's position, and the unit of its times


class JobTable:
    def __init__(self, name: str, data: bytearray, header: _Header, *, typed: bool = False) -> None:
        self.name = name
        self.kind = "a table of jobs"
        self.added_lines = 0  # at the top, which the file does not have
        self._data = data
        self._header = header
        self._typed = typed
        self.supply: dict[str, Fraction] = {}

    def read(self, goods: Collection[str]) -> JobLog:
        """The jobs, with their amounts of these goods."""
        header = self._header
        fields = header.fields
        if "node" in fields and header.titles[fields["node"][0]] in goods:
            del fields["node"]  # it counts nodes, and does not name them
        needs = self._good_columns(goods)
        if "duration" not in fields and not fields.keys() >= {"start", "end"}:
            raise InputError(
                f"{self.name}: the jobs' lengths are missing; add a column duration, "
                "or start and end"
            )
        wanted = {
            header.titles[at]: (at, key not in ("team", *_LABELS))
            for key, (at, _) in fields.items()
        }
        wanted |= {header.titles[at]: (at, True) for at, _ in needs.values()}
        begin = line_start(self._data, header.line + 1)
        dialect = Dialect(header.separator, len(header.titles))
        table = Scanned(self.name, self._data, begin, dialect, wanted, added=self.added_lines)
        columns = {key: table.columns[header.titles[at]] for key, (at, _) in fields.items()}
        numeric = (
            text for column in table.columns.values() if column.digits for text in column.texts
        )
        may_group = not self._typed and (
            header.separator == ";" or any(map(cells.has_decimal_comma, numeric))
        )
        submit, start, end, duration = self._times(columns, may_group=may_group)
        team_title = header.titles[fields["team"][0]]
        teams = _labels(columns["team"])
        _require_real_teams(columns["team"], team_title, teams, duration)
        time_limit = None
        if "time limit" in columns:
            unit = fields["time limit"][1]
            time_limit = read_time_limits(columns["time limit"], unit, may_group=may_group)
        # The tasks of an array share its ID, and a blank one is none.
        has_ids = "id" in columns and "task" not in columns and all(columns["id"].texts)
        has_no_times = (start == UNKNOWN) & (end == UNKNOWN) & (duration == UNKNOWN)
        return JobLog(
            self.name,
            teams,
            {
                good: _amounts(table.columns[header.titles[at]], good, suffix, may_group)
                for good, (at, suffix) in needs.items()
            },
            submit,
            start,
            duration,
            lambda row: f"row {table.line_number(row)}",
            {key: _labels(columns[key]) for key in _LABELS if key in columns},
            ids_in(columns["id"]) if has_ids else None,
            end=int(end.max(initial=0)),
            time_limit=time_limit,
            waiting=has_no_times & ("start" in columns),
            parts=table.parts,
            kind=self.kind,
            team_title=f"the column {printable(team_title)}",
        )

    def _times(
        self, columns: Mapping[str, Column], *, may_group: bool
    ) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        """Each job's submission, start, end and length."""
        fields = self._header.fields

        def lengths(key: str) -> Numbers:
            return read_lengths(columns[key], fields[key][1], may_group=may_group)

        keys = [key for key in ("submit", "start", "end") if key in columns]
        read = read_times([(columns[key], fields[key][1]) for key in keys], may_group=may_group)
        unknown = np.full(len(read[0]), UNKNOWN)
        times = {"start": unknown, "end": unknown} | dict(zip(keys, read, strict=True))
        submit = times["submit"]
        start = times["start"]
        end = times["end"]
        require_none(
            columns["submit"], submit == UNKNOWN, "is no time; fill it in, or remove the row"
        )
        if _without_unit(self._header.titles[fields["submit"][0]])[1].lower() not in _SECONDS:
            fix = "save the column as dates, or end its title with (days) or (s)"
            require_no_serial_days(columns["submit"], submit, fix)
        if "start" in columns:
            start = after_clock_change(submit, start)
            is_early = (start != UNKNOWN) & (start < submit)
            require_none(columns["start"], is_early, "is before the job was submitted; mend it")
        elif "wait" in columns:
            waited = lengths("wait")
            start = np.where(waited == UNKNOWN, UNKNOWN, submit + waited)
        duration = unknown
        if "end" in columns:
            end = after_clock_change(start, end)
            is_early = (end != UNKNOWN) & (end < start)
            require_none(columns["end"], is_early, "is before the job started; mend it")
            duration = np.where((start == UNKNOWN) | (end == UNKNOWN), UNKNOWN, end - start)
        if "duration" in columns:
            given = lengths("duration")
            duration = np.where(given == UNKNOWN, duration, given)
        return submit, start, end, duration

    def _good_columns(self, goods: Collection[str]) -> dict[str, tuple[int, str]]:
        """Each good's position, and the suffix of its bare numbers."""
        columns: dict[str, tuple[int, str]] = {}
        titles = self._header.titles
        taken = {at for at, _ in self._header.fields.values()}
        unused = []
        for position, title in enumerate(titles):
            if position in taken or not title:
                continue
            name, word = _without_unit(title)
            good = good_named(title, goods)
            suffix = ""
            if not good and (base := good_named(name, goods)):
                if (unit := unit_suffix(word)) is not None:
                    good = base
                    suffix = unit
                elif title.endswith((")", "]")) and named_kind(base).divisible:
                    problem = f"{quoted(word)} is not a unit; write one such as GiB or cores"
                    raise InputError(f"{self.name}, {title}: {problem}")
            if good in columns and _is_request(title) != _is_request(titles[columns[good][0]]):
                # What a job was given goes before what it asked for.
                if _is_request(title):
                    continue
                del columns[good]
            if good in columns:
                raise InputError(
                    f"{self.name}: {quoted(titles[columns[good][0]])} and {quoted(title)} both "
                    f"give {good}; remove one"
                )
            if good:
                columns[good] = position, suffix
            else:
                unused.append(title)
        if not columns:
            example = option("supply", f"{unused[-1] if unused else 'gpu'}=64")
            raise InputError(
                f"{self.name}: no column has a resource with a capacity; give one with {example}, "
                "or add the cluster's nodes as an input"
            )
        if unused:
            notify(
                f"skipped the history's column {listing(unused)}; to count one, "
                f"give its capacity with {option('supply')}"
            )
        return columns


def job_table(source: Source) -> JobTable | None:
    """The file as a table of jobs, if its header is that of one."""
    if (header := _header_in(source.starting_text())) is None:
        return None
    data = table_bytes(source)
    # The start was only sniffed, in what may have been another encoding.
    return JobTable(
        source.name, data, _header_in(data[: 1 << 16].decode(errors="replace")) or header
    )


def grid_jobs(grid: Grid) -> JobTable | None:
    """A workbook's sheet, if it lists jobs."""
    top = (_fields([cell.text for cell in row.cells]) for row in grid.rows[:HEADER_ROWS])
    if not any(top):
        return None
    width = max(len(row.cells) for row in grid.rows)
    lines = [[""]] * grid.rows[-1].number
    for row in grid.rows:
        texts = list(map(_text_of, row.cells))
        lines[row.number - 1] = [text.replace("\n", " ") for text in texts] + [""] * (
            width - len(texts)
        )
    return table_of_rows(grid.name, lines)


def _text_of(cell: Cell) -> str:
    # A cell that cannot be used is no amount and no time, and fails if its column is read.
    if cell.problem not in (None, HOLDS_A_DATE):
        return f"({cell.problem})"
    # A stored number's point marks decimals. With four of them, it cannot be taken to group.
    return cell.text + "0" if cell.typed and re.fullmatch(r"\d+\.\d{3}", cell.text) else cell.text


def frame_jobs(frame: Any) -> JobTable:
    """A DataFrame as a table of jobs."""
    named = frame.reset_index() if any(frame.index.names) else frame
    text = named.to_csv(index=False, lineterminator="\n")
    if (header := _header_in(text[: 1 << 16], ",")) is None:
        raise InputError(
            "the frame has no jobs; give it the columns team, submit, duration, "
            "and one for each resource"
        )
    return JobTable(
        "the frame", bytearray(text.replace("\0", "").encode(errors="replace")), header, typed=True
    )


def table_of_rows(name: str, rows: Iterable[Sequence[str]]) -> JobTable | None:
    """Rows of cells as a table of jobs, if one of the first has the titles of one."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    header = _header_in(text.getvalue()[: 1 << 16], ",")
    return header and JobTable(name, bytearray(text.getvalue().encode(errors="replace")), header)


def _header_in(text: str, separators: str = ",;\t|") -> _Header | None:
    for index, line in enumerate(islice(text.split("\n"), HEADER_ROWS)):
        if len(line) > _LONGEST_HEADER or not re.search("submi|arrival|created", line, re.I):
            continue
        for separator in (candidate for candidate in separators if candidate in line):
            try:
                titles = list(
                    map(
                        cells.trimmed,
                        next(csv.reader([line], delimiter=separator, skipinitialspace=True)),
                    )
                )
            except csv.Error:
                continue
            if fields := _fields(titles):
                while not titles[-1]:
                    titles.pop()
                return _Header(index, separator, titles, fields)
    return None


def _fields(titles: Sequence[str]) -> dict[str, tuple[int, Fraction]]:
    """Empty unless these are the titles of a table of jobs."""
    matches: dict[str, list[tuple[int, int, Fraction]]] = defaultdict(list)
    for position, title in enumerate(titles):
        name, word = _without_unit(title)
        unit = Fraction(SECOND) if folded(word) == "utc" else time_unit(word)
        for text, size in [(title, Fraction(SECOND)), *([(name, unit)] if unit else [])]:
            for key, patterns in _TITLES.items():
                ranks = (
                    rank
                    for rank, pattern in enumerate(patterns)
                    if re.fullmatch(pattern, folded(text))
                )
                matches[key] += [(rank, position, size) for rank in ranks]
    if not matches["team"] or not matches["submit"]:
        return {}
    fields = {}
    for key, (first, *others) in (
        (key, sorted(candidates)) for key, candidates in matches.items() if candidates
    ):
        if others and others[0][0] == first[0] and key not in ("id", "task"):
            twins = listing([quoted(titles[twin[1]]) for twin in (first, others[0])])
            raise InputError(f"in a table of jobs, the columns {twins} say the same; remove one")
        fields[key] = first[1:]
    return fields


def _is_request(title: str) -> bool:
    return "req" in title.lower()


def _without_unit(title: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(cells.plain(title))
    return (match[1] or match[3], match[2] or match[4]) if match else (title, "")


def _labels(column: Column) -> Labels:
    return Labels(
        column.codes, [_FORMULA_GUARD.sub("", cells.plain(cells.trimmed(t))) for t in column.texts]
    )


def _require_real_teams(column: Column, title: str, teams: Labels, duration: Numbers) -> None:
    require_none(column, column.each([not text for text in teams.texts]), "is no team; fill it in")
    are_numbers = all(map(cells.is_numeric, teams.texts))
    if folded(title) == "queue" and are_numbers and len(teams.texts) > _MOST_QUEUES:
        problem = "looks like a time in the queue, and no team; call the teams' column team"
        require_none(column, column.codes >= 0, problem)
    spellings: dict[str, str] = {}
    for name in teams.texts:
        if (first := spellings.setdefault(name.casefold().rstrip("."), name)) != name:
            twins = column.each([other == name for other in teams.texts])
            require_none(column, twins, f"stands beside {quoted(first)}; spell each team one way")
    sums = column.each([bool(SUM.fullmatch(name)) for name in teams.texts])
    if len(duration) > _FEW_ROWS and (teams.codes[:-1] != teams.codes[-1]).all():
        sums[-1] |= duration[-1] == duration[:-1].sum()
    require_none(column, sums, "looks like a row of sums; remove it, or rename the team")


def _amounts(column: Column, good: str, suffix: str, may_group: bool) -> tuple[Any, Fraction]:
    copies, unit = read_amounts(column, good, suffix, may_group=may_group)
    if named_kind(good) is Kind.BYTES and any(re.search("[kmgt]b$", t) for t in column.texts):
        caution(f"the history's {good} in gb or mb is read in powers of 1000; for PBS's, write Gi")
    if named_kind(good) is Kind.BYTES and not suffix:
        has_unit = column.each([text[-1:].isalpha() for text in column.texts])
        small = (copies > 0) & (copies < 2**20 / unit) & ~has_unit
        require_none(
            column,
            small & has_unit.any(),
            "would be bytes, as its unit is missing; write it like 16Gi",
        )
    return copies, unit
