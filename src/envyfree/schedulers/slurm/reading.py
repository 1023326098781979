"""What Slurm's commands print, told apart by content."""

import re
from collections.abc import Iterator
from itertools import chain

from ...base.errors import InputError
from ...base.fields import read_at, read_count
from ...base.wording import listing
from ...formats.documents import parse_document
from ...formats.history.scanning import table_bytes
from ...formats.source import Source
from .account_reading import add_association, add_shares, read_dump, read_script
from .columns import REMARK, cells_of, header_in, numbered_lines, title_of, without_remarks
from .commands import (
    ASSOC,
    CONFIG,
    PARTITIONS,
    QOS,
    RESERVATIONS,
    SACCT,
    SCONTROL,
    SINFO,
    SQUEUE,
    SSHARE,
)
from .json_forms import read_slurm_json
from .records import SlurmOutput, slurm_node
from .sacct import COLUMNS, Sacct
from .sacct_json import is_sacct_json, sacct_of_json
from .site_reading import add_qos, read_config, read_partitions, read_reservations, read_slurm_conf
from .tres import read_hosts

_COLUMNS = {
    SINFO: ("nodelist", "partition", "state", "cpus", "memory", "gres"),
    SACCT: COLUMNS,
    SSHARE: ("account", "rawshares"),
    ASSOC: ("account", "user", "grptres"),
    QOS: ("name",),
}
_TELLING_TITLES = [
    *((form, titles) for form, titles in _COLUMNS.items() if form != QOS),
    *((SACCT, ("start", tres)) for tres in ("alloctres", "reqtres")),
    *((QOS, ("name", limit)) for limit in ("grptres", "maxtrespu", "maxtrespa")),
]
_SIGNS = {
    CONFIG: r"\s*Configuration data as of |(?=[\s\S]*^PriorityType {2,}= )\s*\w+ +=",
    "slurm.conf": (
        r"(?i)(?=[\s\S]*^[ \t]*(ClusterName|SlurmctldHost|ControlMachine)=)"
        r"\s*(#|\w+=|include )"
    ),
    PARTITIONS: r"\s*PartitionName=",
    RESERVATIONS: r"\s*(ReservationName=|No reservations in the system)",
    SSHARE: r"(?i)\s*Account[| ].*\bRawShares\b",
    QOS: (
        r"(?i)\s*Name(\|| +)(?!.*\bAccount\b)(.*[| ])?"
        r"(GraceTime|UsageFactor|(Grp|Max)(TRES|Jobs))"
    ),
    "nodes": r"\s*NodeName=\S+\s[\s\S]*?\bCPUTot=",
    "dump": r"(\s*(#|QOS - ).*\n)*\s*Cluster - ",
    "script": r"#!/bin/sh\n# Limits hold only with Accounting",
    "json": (
        r'\s*\{(?=[\s\S]*?"(jobs|nodes|sinfo)"\s*:\s*\[)\s*"(meta|jobs|'
        r'nodes|sinfo|errors|warnings|last_\w+)"'
    ),
    SACCT: r"(?i)\s*(.*\|)?JobID(Raw)?\||\s*JobID +\w.*\n-{5}",
    ASSOC: (
        r"(?i)\s*(?=(.*\|)?Account\|)(.*\|)?(Cluster|User|GrpTRES)"
        r"\b|\s*Cluster +Account .*\n *-{5}"
    ),
    SQUEUE: r"\s*JOBID +PARTITION|\s*JobId=",
    SINFO: (
        r"(.*[0-9]{2}:[0-9]{2} [0-9]{4}\n)?\s*((.*[| ])?(NODELIST|"
        r"HOSTNAMES)[| \n]|PARTITION +AVAIL)"
    ),
}


def slurm_form(start: str) -> str | None:
    """Which command printed a text that starts so."""
    start = REMARK.sub("", start)
    signed = (form for form, sign in _SIGNS.items() if re.match(sign, start, re.M))
    titled = (form for form, titles in _TELLING_TITLES if header_in(start, titles))
    return next(chain(signed, titled), None)


def read_slurm(state: SlurmOutput, source: Source, form: str) -> Sacct | None:
    """Returns the jobs' history too, if the output has one."""
    if form == SACCT:
        return Sacct(source.name, table_bytes(source), state).history()
    text = without_remarks(source.decode(source.read()), source.name)
    if form == SQUEUE:
        raise source.error(f"this lacks the jobs' accounts and amounts; run {SQUEUE}")
    if form == "json" and is_sacct_json(text):
        return sacct_of_json(source.name, text, state).history()
    if form == "json":
        document = parse_document(source, text, "json")
        with document.naming_places():
            read_slurm_json(state, document.data)
        return None
    readers = {
        "nodes": _node_records,
        "script": read_script,
        "dump": read_dump,
        "slurm.conf": read_slurm_conf,
        CONFIG: read_config,
        PARTITIONS: read_partitions,
        RESERVATIONS: read_reservations,
    }
    parts = readers[form](state, text) if form in readers else _table_rows(state, text, form)
    line = 1
    try:
        for line in parts:  # noqa: B007 - the line that is being read, for an error
            pass
    except InputError as error:
        raise source.error(error.problem, f"line {line}", *error.place) from None
    return None


def _node_records(state: SlurmOutput, text: str) -> Iterator[int]:
    """Like the other readers, it yields the line of each record before it reads it."""
    line = 1
    for record in re.split(r"(?m)^(?= *NodeName=)", text):
        yield line
        line += record.count("\n")
        # Free text comes after the fields that count, and may imitate them.
        values = dict(
            reversed(
                re.findall(
                    r"(?<!\S)(\w+)=(\S*)", re.split(r"\s(?:Reason|Comment|Extra)=", record)[0]
                )
            )
        )
        if "NodeName" not in values:
            continue
        if missing := [key for key in ("CPUTot", "RealMemory", "State") if key not in values]:
            raise InputError(f"this node lacks {listing(missing)}; run {SCONTROL}")

        def number(key: str, default: int = 0, values: dict[str, str] = values) -> int:
            return read_at(read_count, values.get(key, default), key)

        threads = number("ThreadsPerCore", 1)
        cpus = number("CPUEfctv", max(0, number("CPUTot") - number("CoreSpecCount") * threads))
        memory = number("RealMemory") - number("MemSpecLimit")
        partitions = values.get("Partitions", "").split(",")
        features = values.get("AvailableFeatures", "").split(",")
        node = slurm_node(
            cpus, memory, values.get("Gres", ""), partitions, values["State"], threads, features
        )
        state.add_node(values["NodeName"], node)
        state.busy_nodes.update([values["NodeName"]] if number("CPUAlloc") else [])
        state.lists_tres |= "CfgTRES" in values
        state.track(values.get("CfgTRES", ""))


def _table_rows(state: SlurmOutput, text: str, command: str) -> Iterator[int]:
    first, separator = header_in(text, _COLUMNS[command]) or (0, "|")
    lines = numbered_lines(text, first, separator)
    number, header = next(lines)
    yield number
    titles = list(map(title_of, cells_of(header, separator)))
    if missing := [title for title in _COLUMNS[command] if title not in titles]:
        fault = (
            f"lacks the column {listing(missing)}" if titles[1:] else "has cut or missing columns"
        )
        raise InputError(f"this output {fault}; run {command}")
    for number, line in lines:
        yield number
        cells = cells_of(line, separator)
        if len(cells) != len(titles):
            raise InputError(
                f"this row has {len(cells)} fields, and the header {len(titles)}; run {command}"
            )
        row = dict(zip(titles, map(str.strip, cells), strict=True))
        if command == SINFO:
            _add_nodes(state, row)
        elif command == ASSOC:
            add_association(state, row)
        elif command == QOS:
            add_qos(state, row["name"], row)
        else:
            account = cells[titles.index("account")]
            add_shares(state, row, indent=len(account) - len(account.lstrip()))


def _add_nodes(state: SlurmOutput, row: dict[str, str]) -> None:
    if row["cpus"].endswith("+") or row["memory"].endswith("+"):
        raise InputError(f"this row stands for nodes of several sizes; run {SINFO}")
    cpus, memory = (read_at(read_count, row[key], key) for key in ("cpus", "memory"))
    features = row.get("availfeatures", "").split(",")
    node = slurm_node(cpus, memory, row["gres"], [row["partition"]], row["state"], 1, features)
    for name in read_hosts(row["nodelist"]):
        state.add_node(name, node, rough=True)
