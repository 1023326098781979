"""sacct --json, as the table that the same command prints."""

import re
from typing import Any

import msgspec

from ...base.errors import InputError
from ...base.wording import printable
from .records import SlurmOutput
from .sacct import COLUMNS, CUT_SHORT, Sacct
from .sacct_columns import INNER_BAR

_UNSET = 2**32 - 2


class _Tres(msgspec.Struct):
    type: str
    name: str | None = None
    count: int | None = None


class _JsonJob(msgspec.Struct):
    job_id: int
    state: dict[str, Any]
    tres: dict[str, list[_Tres]]
    account: str | None = None
    user: str | None = None
    qos: str | None = None
    partition: str | None = None
    cluster: str | None = None
    nodes: str | None = None
    constraints: str | None = None
    allocation_nodes: int | None = None
    time: dict[str, Any] = {}
    array: dict[str, Any] = {}
    het: dict[str, Any] = {}


class _JsonJobs(msgspec.Struct):
    jobs: list[_JsonJob]


def is_sacct_json(text: str) -> bool:
    """Whether Slurm's JSON is that of sacct."""
    return bool(re.search(r'"tres"\s*:\s*\{\s*"(allocated|requested)"', text[: 1 << 20]))


def sacct_of_json(name: str, text: str, state: SlurmOutput) -> Sacct:
    """The jobs of sacct --json, read as its table would be."""
    try:
        jobs = msgspec.json.decode(text, type=_JsonJobs).jobs
    except (msgspec.MsgspecError, RecursionError) as error:
        raise InputError(
            f"{name}: this is not the whole output of sacct --json ({printable(str(error))}); "
            "run that again"
        ) from None
    rows = list(map(_as_row, jobs))
    lines = [list(rows[0]), *(row.values() for row in rows)] if rows else [list(COLUMNS)]
    table = "".join(
        "|".join(re.sub(r"[\n\0]", " ", cell).replace("|", INNER_BAR) for cell in line) + "\n"
        for line in lines
    )
    return Sacct(name, bytearray(table.encode(errors="replace")), state)


def _as_row(job: _JsonJob) -> dict[str, str]:
    def number(value: Any) -> int | None:
        value = (
            (value.get("number") if value.get("set") else None)
            if isinstance(value, dict)
            else value
        )
        return value if isinstance(value, int) and 0 <= value < _UNSET else None

    def tres(key: str) -> str:
        entries = (t for t in job.tres.get(key, ()) if t.count is not None and t.count >= 0)
        return ",".join(f"{'/'.join(filter(None, [t.type, t.name]))}={t.count}" for t in entries)

    name = str(job.job_id)
    current = job.state.get("current")
    states = current if isinstance(current, list) and current else [current]
    # A run that was cut short has the state that its job went back to, and a flag.
    if number(job.time.get("start")) and number(job.time.get("end")):
        states = [state for state in states if state in CUT_SHORT] or states
    if array := number(job.array.get("job_id")):
        indexes = job.array.get("task")
        most: Any = job.array
        for key in ("limits", "max", "running", "tasks"):
            most = most.get(key) if isinstance(most, dict) else None
        if indexes and number(most) and "%" not in str(indexes):
            indexes = f"{indexes}%{number(most)}"
        name = (
            f"{array}_[{indexes}]"
            if indexes
            else f"{array}_{number(job.array.get('task_id')) or 0}"
        )
    elif parts_of := number(job.het.get("job_id")):
        name = f"{parts_of}+{number(job.het.get('job_offset')) or 0}"
    times = {"submit": "submission", "eligible": "eligible", "start": "start", "end": "end"}
    return {
        "jobid": name,
        "jobidraw": str(job.job_id),
        "cluster": job.cluster or "",
        "account": job.account or "",
        "user": job.user or "",
        "qos": job.qos or "",
        "timelimitraw": str(number(job.time.get("limit")) or "UNLIMITED"),
        "partition": job.partition or "",
        "state": str(states[0]),
        "nnodes": str(job.allocation_nodes or 1),
        "nodelist": job.nodes or "",
        "constraints": job.constraints or "",
        "reqtres": tres("requested"),
        "alloctres": tres("allocated"),
        "suspended": str(number(job.time.get("suspended")) or 0),
    } | {title: str(number(job.time.get(key)) or "Unknown") for title, key in times.items()}
