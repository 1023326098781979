"""Slurm's JSON. From 23.02 a number may be an object, and from 23.11 a state is a list."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from ...base.errors import InputError
from ...base.fields import read_at, read_count, read_mapping
from ...base.wording import listing
from ...cluster.amounts import Amounts, added, scaled
from .records import Job, SlurmOutput, slurm_node, tres_of
from .tres import GPUS, array_size, read_gres, throttle_in


def read_slurm_json(state: SlurmOutput, data: object) -> None:
    """Add the nodes and the jobs that scontrol or squeue printed with --json."""
    document = read_mapping(data, (), "the output of squeue --json")
    if "sinfo" in document:
        raise InputError("this form groups the nodes; run scontrol show nodes --json")
    if "jobs" in document and state.queued is None:
        state.queued = set()
    for key, read in (("nodes", _add_node), ("jobs", _add_job)):
        records = document.get(key) or []
        if not isinstance(records, list):
            raise InputError("this is not a list; run the command again", (key,))
        for index, record in enumerate(records):
            try:
                read(state, read_mapping(record, (), "Slurm prints it"))
            except InputError as error:
                raise error.under(key, str(index)) from None
    state.has_jobs |= "jobs" in document


def _add_node(state: SlurmOutput, node: dict[str, Any]) -> None:
    _require(node, ("name", "cpus", "real_memory", "state"), "scontrol show nodes --json")
    tres = _text(node, "tres")
    state.track(tres)
    state.lists_tres |= bool(tres)
    cpus = (
        _number(node, "effective_cpus") or int(tres_of(tres).get("cpu", 0)) or _number(node, "cpus")
    )
    memory = _number(node, "real_memory") - _number(node, "specialized_memory")
    states = "+".join(_texts(node, "state") + _texts(node, "state_flags"))
    record = slurm_node(
        cpus,
        memory,
        _text(node, "gres"),
        _texts(node, "partitions"),
        states,
        _number(node, "threads"),
        _text(node, "features").split(","),
    )
    state.busy_nodes.update([_text(node, "name")] if _number(node, "alloc_cpus") else [])
    state.add_node(_text(node, "name"), record, rough="specialized_memory" not in node)


def _add_job(state: SlurmOutput, job: dict[str, Any]) -> None:
    _require(job, ("job_id", "account", "job_state", "tres_req_str"), "squeue --json")
    phase, *flags = _texts(job, "job_state") or [""]
    indexes = _text(job, "array_task_string")
    name = str(_number(job, "job_id"))
    # The IDs are those that sacct prints, so that a job in both counts once.
    if array := _number(job, "array_job_id"):
        name = f"{array}_{'' if indexes else _number(job, 'array_task_id')}"
    elif parts_of := _number(job, "het_job_id"):
        name = f"{parts_of}+{_number(job, 'het_job_offset')}"
    pending = phase == "PENDING"
    nodes = max(1, _number(job, "node_count"))
    tres = (not pending and _text(job, "tres_alloc_str")) or _text(job, "tres_req_str")
    state.track(tres)
    # By Slurm's default, accounting does not track devices, and they are not among the TRES.
    untracked = {
        n: x for n, x in _devices(job, nodes).items() if n.partition(":")[0] not in tres_of(tres)
    }
    state.lists_tres |= bool(untracked)
    sharing = {*_texts(job, "shared"), *_texts(job, "exclusive")}
    # Slurm 26.05 leaves the key "shared" empty. Older versions have null there, or "exclusive" too.
    state.hides_exclusive |= pending and job.get("shared") == [] and "exclusive" not in job
    if state.queued is not None:
        state.queued.add(name)
    record = Job(
        _text(job, "account"),
        _text(job, "partition"),
        False,
        ",".join([tres, *(f"{name}={int(x)}" for name, x in untracked.items())]),
        "" if pending else _text(job, "nodes"),
        nodes,
        array_size(indexes) if indexes else 1,
        whole_nodes=pending and bool(sharing & {"none", "true", "NONE", "NODE"}),
        memory_per_cpu=_number(job, "memory_per_cpu") * pending,
        cpus_per_gpu=int(read_gres(_text(job, "cpus_per_tres")).get(GPUS, 0)) * pending,
        memory_per_gpu=int(read_gres(_text(job, "memory_per_tres")).get(GPUS, 0)) * pending,
        constraint=_text(job, "features") if pending else "",
        throttle=_number(job, "array_max_tasks") or throttle_in(indexes),
        turn=(-_number(job, "priority"), _number(job, "submit_time")),
        user=_text(job, "user_name") or str(_number(job, "user_id")),
        qos=_text(job, "qos"),
    )
    state.add_job(
        name, "COMPLETING" if "COMPLETING" in flags else phase, record, _text(job, "state_reason")
    )
    state.job_clusters.update(filter(None, [_text(job, "cluster")]))


def _devices(job: dict[str, Any], nodes: int) -> Amounts:
    if allocated := added(*map(read_gres, _texts(job, "gres_detail"))):
        return allocated
    sockets = nodes * max(1, _number(job, "sockets_per_node"))
    times = {"job": 1, "node": nodes, "socket": sockets, "task": max(1, _number(job, "tasks"))}
    asked = (scaled(read_gres(_text(job, f"tres_per_{unit}")), n) for unit, n in times.items())
    pairs: list[tuple[Fraction, str]] = [
        (x, name) for devices in asked for name, x in devices.items()
    ]
    return {name: x for x, name in sorted(pairs) if name != "gres/cpu"}


def _require(record: dict[str, Any], keys: Sequence[str], command: str) -> None:
    if missing := [key for key in keys if key not in record]:
        raise InputError(f"this lacks {listing(missing)}; run {command}")


def _number(record: dict[str, Any], key: str) -> int:
    value = record.get(key)
    if isinstance(value, dict):
        value = value.get("number") if value.get("set") else None
    return read_at(read_count, value or 0, key)


def _text(record: dict[str, Any], key: str) -> str:
    return ",".join(_texts(record, key))


def _texts(record: dict[str, Any], key: str) -> list[str]:
    value = record.get(key) or []
    values = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in values):
        raise InputError("this is not text; run the command again", (key,))
    return values
