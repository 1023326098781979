"""Reading a site's own rules: its configuration, partitions, reservations and QOS.

Each reader of a text yields the line of a record before it reads it, for an error to name.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from ...admission.rules import JOBS
from ...base.errors import InputError
from ...base.fields import read_at, read_count
from ...base.quantity import BINARY
from ...base.times import DAY, SECOND
from ...base.wording import listing, quoted
from .commands import CONFIG, PARTITIONS, QOS, RESERVATIONS
from .records import SlurmOutput
from .state import Limits, Partition, Qos
from .tres import read_hosts, read_tres

Values = Mapping[str, str]  # by a key or a title in lower case

_NOTHING = ("", "(null)", "n/a", "none")
_ENDLESS = ("unlimited", "infinite", "none", "partition_limit", "invalid", "")
_LENGTH = re.compile(r"(?:([0-9]{1,5})-)?([0-9]{1,9})(?::([0-9]{1,2}))?(?::([0-9]{1,2}))?")
# The settings that decide which job starts. Others may hold addresses, and are not kept.
_KEPT_SETTINGS = re.compile(
    "priority(weight.*|type|flags|favorsmall|decayhalflife|calcperiod|maxage|usageresetperiod"
    "|sitefactorplugin)|preempt(type|mode|exempttime)|scheduler(type|parameters)"
    "|fairsharedampeningfactor|accountingstorageenforce"
)
_LENGTHS = ("prioritydecayhalflife", "prioritycalcperiod", "prioritymaxage", "preemptexempttime")
# Each limit's name, and the titles that it goes by.
_QOS_LIMITS = {
    "GrpTRES": ("grptres",),
    "GrpJobs": ("grpjobs",),
    "MaxTRESPerAccount": ("maxtrespa", "maxtresperaccount"),
    "MaxJobsPerAccount": ("maxjobspa", "maxjobsperaccount"),
    "MaxTRESPerUser": ("maxtrespu", "maxtresperuser"),
    "MaxJobsPerUser": ("maxjobspu", "maxjobsperuser"),
}
USER_LIMITS = {"GrpTRES": ("grptres",), "GrpJobs": ("grpjobs",), "MaxJobsPerUser": ("maxjobs",)}
_UNMODELLED_LIMITS = ("GrpTRESMins", "GrpTRESRunMins", "GrpWall", "LimitFactor")
_STANDING = 7 * DAY


def read_config(state: SlurmOutput, text: str) -> Iterator[int]:
    """What scontrol show config prints. It counts before a slurm.conf."""
    for number, line in enumerate(text.split("\n"), 1):
        yield number
        if match := re.fullmatch(r"\s*(\w+)\s*=\s*(.*?)\s*", line):
            state.config |= _setting(match[1], match[2])
    if "prioritytype" not in state.config:
        raise InputError(f"this is cut short, as it has no PriorityType; run {CONFIG} again")


def read_slurm_conf(state: SlurmOutput, text: str) -> Iterator[int]:
    """The settings and the partitions of a slurm.conf. Its nodes are not read."""
    settings = {"prioritytype": "priority/multifactor"}
    for_all_partitions: dict[str, str] = {}
    continued = ""
    for number, written in enumerate(text.split("\n"), 1):
        yield number
        line = continued + re.split(r"(?<!\\)#", written)[0].strip()
        continued = line[:-1] if line.endswith("\\") else ""
        if continued:
            continue
        values = _values_in(re.sub(r"\s*=\s*", "=", line))
        first_key = next(iter(values), "")
        if re.match(r"include\s", line, re.I):
            state.unmodelled.append(f"the file that slurm.conf includes (give {CONFIG})")
        elif first_key == "partitionname" and values[first_key].upper() == "DEFAULT":
            for_all_partitions |= values
        elif first_key == "partitionname" and values[first_key] not in state.partitions:
            _add_partition(state, for_all_partitions | values)
        elif first_key not in ("partitionname", "nodename"):
            for key, value in values.items():
                settings |= _setting(key, value)
    state.config = state.config or settings


def read_partitions(state: SlurmOutput, text: str) -> Iterator[int]:
    """What scontrol show partition prints."""
    for line, values in _records(text, "PartitionName"):
        yield line
        if "prioritytier" not in values and "state" not in values:
            raise InputError(f"this partition is cut short; run {PARTITIONS} again")
        _add_partition(state, values)


def read_reservations(state: SlurmOutput, text: str) -> Iterator[int]:
    """What scontrol show reservation prints. A standing one is active, and lasts a week or more."""
    state.seen.add(RESERVATIONS)
    for line, values in _records(text, "ReservationName"):
        yield line
        if missing := [key for key in ("duration", "nodes", "state") if key not in values]:
            raise InputError(f"this reservation lacks {listing(missing)}; run {RESERVATIONS} again")
        length = read_at(read_length, values["duration"], "Duration")
        is_long = length is None or length >= _STANDING
        takes_whole_nodes = "coreids" not in values
        nodes = [] if values["nodes"].lower() in _NOTHING else read_hosts(values["nodes"])
        if values["state"].upper() == "ACTIVE" and is_long and takes_whole_nodes:
            state.reserved |= dict.fromkeys(nodes, values["reservationname"])
        elif nodes:
            state.unmodelled.append(f"the reservation {values['reservationname']}")


def add_qos(state: SlurmOutput, name: str, values: Values) -> None:
    """One QOS, from a row of sacctmgr's table or a line of its dump."""
    if not name:
        raise InputError(f"the QOS has no name; run {QOS}", ("Name",))
    state.seen.add(QOS)
    flags = _names(values.get("flags", "").lower())
    limits = limits_in(values, _QOS_LIMITS)
    if "relative" in flags:
        state.unmodelled.append(f"the limits of the QOS {name}, which are percentages")
        limits = {}
    note_unmodelled_limits(state, f"the QOS {name}", values)
    if any("node" in amounts for amounts in limits.values()):
        state.unmodelled.append(f"the limit on nodes of the QOS {name}")
    state.qos[name] = Qos(
        read_at(read_count, values.get("priority") or 0, "Priority"),
        limits,
        _names(values.get("preempt", "")),
        values.get("preemptmode", "").lower().removeprefix("cluster"),
        flags,
        read_at(_real, values.get("usagefactor") or "1", "UsageFactor"),
    )


def limits_in(values: Values, titles_of: Mapping[str, Sequence[str]]) -> Limits:
    """Those of some limits that a row sets."""
    limits = {}
    for name, titles in titles_of.items():
        text = next((values[title] for title in titles if values.get(title)), "")
        if text and "Jobs" in name:
            limits[name] = {JOBS: Fraction(read_at(read_count, text, name))}
        elif text:
            limits[name] = read_at(lambda tres: read_tres(str(tres)), text, name)
    return limits


def note_unmodelled_limits(state: SlurmOutput, holder: str, values: Values) -> None:
    """Note the limits in a row that can hold jobs back, and that no replay knows."""
    for name in _UNMODELLED_LIMITS:
        if values.get(name.lower()):
            state.unmodelled.append(f"{name} of {holder}")


def read_length(value: object) -> int | None:
    """A length of time as Slurm writes it, in microseconds. None is endless."""
    text = str(value).strip().lower()
    if text in _ENDLESS:
        return None
    if not (match := _LENGTH.fullmatch(text)):
        raise InputError(f"{quoted(value)} is not a length of time; write it like 7-00:00:00")
    days, *clock = match.groups()
    # With no days and fewer than three fields, the first one counts minutes.
    sizes = (3600, 60, 1) if days or clock[2] else (60, 1, 0)
    seconds = sum(int(part or 0) * size for part, size in zip(clock, sizes, strict=True))
    return int(days or 0) * DAY + seconds * SECOND


def _setting(written_key: str, value: str) -> dict[str, str]:
    key = written_key.lower()
    if not _KEPT_SETTINGS.fullmatch(key) or value.lower() in ("", "(null)"):
        return {}
    # A fault is found here, where its line is still known.
    if key in _LENGTHS and value != "-1":
        read_at(read_length, value, written_key)
    elif key.startswith(("priorityweight", "fairshare")) and key != "priorityweighttres":
        read_at(read_count, value, written_key)
    return {key: value.lower()}


def _records(text: str, first_key: str) -> Iterator[tuple[int, Values]]:
    line = 1
    for record in re.split(rf"(?m)^(?= *{first_key}=)", text):
        if first_key.lower() in (values := _values_in(record)):
            yield line, values
        line += record.count("\n")


def _values_in(record: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for key, value in re.findall(r'(?<!\S)(\w+)=("[^"]*"|\S*)', record):
        values.setdefault(key.lower(), value.strip('"'))
    return values


def _add_partition(state: SlurmOutput, values: Values) -> None:
    def number(key: str) -> int:
        # Priority is an older setting that stands for both.
        return read_at(read_count, values.get(key.lower()) or values.get("priority") or 1, key)

    name = values["partitionname"]
    state.seen.add(PARTITIONS)
    if _names(values.get("allowgroups", "")):
        state.unmodelled.append(f"AllowGroups of the partition {name}")
    state.partitions[name] = Partition(
        qos=next(iter(_names(values.get("qos", ""))), ""),
        is_default=values.get("default", "").upper() == "YES",
        allowed_accounts=_names(values.get("allowaccounts", "").lower()),
        denied_accounts=_names(values.get("denyaccounts", "").lower()),
        allowed_qos=_names(values.get("allowqos", "")),
        tier=number("PriorityTier"),
        job_factor=number("PriorityJobFactor"),
        preempt_mode=values.get("preemptmode", "").lower(),
        longest=read_at(read_length, values.get("maxtime", ""), "MaxTime"),
        billing=read_at(_billing, values.get("tresbillingweights", ""), "TRESBillingWeights"),
    )


def _billing(value: object) -> dict[str, float]:
    """Memory's weight is for each MiB, unless it ends in a unit."""
    weights = {}
    for entry in _names(str(value).lower()):
        name, _, text = entry.rpartition("=")
        suffix = text[-1:].upper() if text[-1:] in tuple("kmgtp") else ""
        unit = suffix or ("M" if name == "mem" else "")
        weight = _real(text.removesuffix(suffix.lower()))
        weights["memory" if name == "mem" else name] = weight / BINARY.get(f"{unit}i", 1)
    return weights


def _real(value: object) -> float:
    if not re.fullmatch(r"[0-9]{0,12}[.,]?[0-9]{1,12}\.?", str(value)):
        raise InputError(f"{quoted(value)} is not a number of 0 or more; run the command again")
    return float(str(value).replace(",", "."))


def _names(text: str) -> tuple[str, ...]:
    return () if text.lower() in (*_NOTHING, "all") else tuple(filter(None, text.split(",")))
