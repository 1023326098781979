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
from .columns import REMARK, cells_of, header_in, numbered_lines, title_of, without_remarks
from .commands import ASSOC, SACCT, SCONTROL, SINFO, SQUEUE
from .json_forms import read_slurm_json
from .records import SlurmOutput, slurm_node, tres_of
from .sacct import COLUMNS, Sacct
from .sacct_json import is_sacct_json, sacct_of_json
from .script import JOBS, NO_LIMIT, Lines
from .state import Account
from .tres import read_hosts

_COLUMNS = {
    SINFO: ("nodelist", "partition", "state", "cpus", "memory", "gres"),
    SACCT: COLUMNS,
    ASSOC: ("account", "user", "grptres"),
}
_SHARE_OF_PARENT = "2147483647"
_SIGNS = {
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
    signed = (form for form, sign in _SIGNS.items() if re.match(sign, start))
    titled = (form for form, titles in _COLUMNS.items() if header_in(start, titles))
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
    if form == "nodes":
        parts = _node_records(state, text)
    elif form == "script":
        parts = _scripted_limits(state, text)
    elif form == "dump":
        parts = _dumped_accounts(state, text)
    else:
        parts = _table_rows(state, text, form)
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
        state.lists_tres |= "CfgTRES" in values
        state.track(values.get("CfgTRES", ""))


def _dumped_accounts(state: SlurmOutput, text: str) -> Iterator[int]:
    cluster = ""
    parent = "root"
    for number, line in enumerate(text.split("\n"), 1):
        yield number
        if not line.strip() or line.lstrip().startswith(("#", "QOS - ")):
            continue
        if not (
            match := re.fullmatch(r"\s*(Cluster|Parent|Account|User) - '?([^':]+)'?(.*)", line)
        ):
            raise InputError("this is no line of sacctmgr dump; make the dump again")
        kind, name, rest = match.groups()
        # A typed GPU has a colon too, but only a field starts with a capital.
        fields = re.split(r"(?<!gres/gpu):(?=[A-Z]\w*=)", re.sub("'[^']*'", "", rest).strip())
        values = {
            key.lower(): value for key, _, value in (entry.partition("=") for entry in fields)
        }
        if kind == "Cluster":
            cluster = name
            parent = "root"
            _add_account(state, cluster, "root", "", values)
        elif kind == "Parent":
            parent = name
        elif kind == "Account":
            _add_account(
                state, cluster, name, parent, values | {"share": values.get("fairshare", "")}
            )


def _scripted_limits(state: SlurmOutput, text: str) -> Iterator[int]:
    """A script that a plan wrote, as the changes that it makes."""
    for number, line in enumerate(text.split("\n"), 1):
        yield number
        if match := re.search(
            r"sacctmgr -i \w+ account name=(\S+) cluster=\S+ (?:set (.*))?", line
        ):
            settings = dict(
                word.strip("'").partition("=")[::2] for word in (match[2] or "").split()
            )
            pairs = [
                entry.partition("=")[::2]
                for entry in settings.get("GrpTRES", "").split(",")
                if entry
            ]
            pairs += [(JOBS, settings[JOBS])] if JOBS in settings else []
            steps = {
                name: NO_LIMIT if x == "-1" else read_at(read_count, x, name) for name, x in pairs
            }
            state.scripted.append(Lines(match[1], steps, settings.get("parent", ""), exists=True))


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
        elif not row["user"]:
            _add_account(state, row.get("cluster", ""), row["account"], row.get("parentname"), row)


def _add_nodes(state: SlurmOutput, row: dict[str, str]) -> None:
    if row["cpus"].endswith("+") or row["memory"].endswith("+"):
        raise InputError(f"this row stands for nodes of several sizes; run {SINFO}")
    cpus, memory = (read_at(read_count, row[key], key) for key in ("cpus", "memory"))
    features = row.get("availfeatures", "").split(",")
    node = slurm_node(cpus, memory, row["gres"], [row["partition"]], row["state"], 1, features)
    for name in read_hosts(row["nodelist"]):
        state.add_node(name, node, rough=True)


def _add_account(
    state: SlurmOutput, cluster: str, name: str, parent: str | None, values: dict[str, str]
) -> None:
    if not name:
        raise InputError(f"the account has no name; run {ASSOC}", ("Account",))
    share = values.get("share") or "1"
    share = (
        "parent"
        if share in ("parent", _SHARE_OF_PARENT)
        else str(read_at(read_count, share, "Share"))
    )
    jobs = read_at(read_count, values["grpjobs"], "GrpJobs") if values.get("grpjobs") else None
    state.track(values.get("grptres", ""))
    if parent is None and (known := state.accounts.get((cluster, name))):
        parent = known.parent
    state.accounts[cluster, name] = Account(parent, share, tres_of(values.get("grptres", "")), jobs)
