"""The accounting log of PBS and Torque, as a table of its jobs that ended."""

import re

from ..source import Source
from .job_tables import JobTable, table_of_rows
from .scanning import table_bytes

_RECORD = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d;([A-Za-z]);([^;]*);(.*)")
_PAIR = re.compile(r"""(\S+?)=("[^"]*"|'[^']*'|\S*)""")
_RUNS = "ER"  # a job ended, or was stopped to run again
_TEAM_KEYS = ("account", "project", "group", "user")
_NO_PROJECT = "_pbs_project_default"
# In each, an earlier key goes before a later.
_KEYS = {
    "submit (s)": ("etime", "qtime", "ctime"),
    "start": ("start",),
    "end": ("end",),
    "partition": ("queue",),
    "time limit": ("Resource_List.walltime",),
    "cpu": ("Resource_List.ncpus", "total_execution_slots"),
    "gpu": ("Resource_List.ngpus", "Resource_List.gpus"),
    "memory": ("Resource_List.mem",),
    "user": ("user",),
}


def is_pbs(start: str) -> bool:
    """Whether a text that starts so is such a log."""
    return any(map(_RECORD.match, start.split("\n", 20)[:20]))


def pbs_jobs(source: Source) -> JobTable:
    """Each row is on the line of its record, so that an error names that."""
    lines = table_bytes(source).decode().split("\n")
    runs = {}
    for index, line in enumerate(lines):
        if (record := _RECORD.match(line)) and record[1] in _RUNS:
            pairs = ((key, text.strip("\"'")) for key, text in _PAIR.findall(record[3]))
            runs[index] = {key: text for key, text in pairs if text != _NO_PROJECT}
            runs[index]["id"] = record[2]
        elif not record and runs and line.strip() and not line.startswith(";"):
            raise source.error("this is no record of PBS's log; remove it", f"line {index + 1}")
    if not runs:
        raise source.error("this log of PBS has no job that ended (;E;); give a longer one")

    def has_any(*keys: str) -> bool:
        return any(run.get(key) for run in runs.values() for key in keys)

    team_key = next((key for key in _TEAM_KEYS if has_any(key)), "user")
    columns = {"job id": ("id",), team_key: _TEAM_KEYS[_TEAM_KEYS.index(team_key) :]}
    columns |= {title: keys for title, keys in _KEYS.items() if has_any(*keys)}
    rows: list[list[str]] = [[""]] * len(lines)
    for index, run in runs.items():
        rows[index] = [_cell(run, title, keys) for title, keys in columns.items()]
    table = table_of_rows(source.name, [list(columns), *rows])
    if table is None:
        raise source.error("this log of PBS lacks the jobs' times (ctime); give it as PBS wrote it")
    table.kind = "PBS's accounting log"
    table.added_lines = 1
    return table


def _cell(run: dict[str, str], title: str, keys: tuple[str, ...]) -> str:
    text = next(filter(None, map(run.get, keys)), "")
    if title == "start" and text == "0":  # it was deleted before it ran
        return ""
    size = re.fullmatch(r"(\d+)([kmgtp]?)b", text, re.I) if title == "memory" else None
    # PBS's sizes are binary.
    if size is None:
        return text
    return f"{size[1]}{size[2].upper()}i" if size[2] else size[1]
