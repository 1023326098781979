"""Slurm's nodes, jobs and accounts, whichever command printed them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ...base.quantity import BINARY
from ...cluster.amounts import Amounts
from .script import CapLines, Lines
from .state import Account, Partition, Qos, User
from .tres import read_gres, read_tres, untyped

_USABLE = (
    "idle",
    "mixed",
    "mix",
    "allocated",
    "alloc",
    "completing",
    "comp",
    "planned",
    "plnd",
    "reserved",
    "resv",
)
_UNUSABLE_FLAGS = ("drain", "fail", "not_responding", "maintenance", "maint", "invalid_reg")
ACTIVE = ("PENDING", "SUSPENDED", "RUNNING", "CONFIGURING", "STOPPED", "RESIZING", "SIGNALING")
_WAITING = ACTIVE[:2]
# A job that waits for any other reason, such as a hold or a dependency, would start on no quota.
_FOR_ROOM = re.compile(
    r"(None|Priority|Resources|Licenses|SchedDefer|WaitingForScheduling|Prolog|Cleaning"
    r"|AssocGrp((Cpu|Mem|Node|Jobs)Limit|GRES|License|BB|Unknown)|Association(Job|Resource)Limit"
    r"|Nodes.required.for.job.are.DOWN.*)?"
)


class SlurmNode(NamedTuple):
    supply: Amounts
    gpu_types: Amounts
    partitions: frozenset[str]
    state: str
    threads: int = 1  # of a core; a job gets whole cores
    features: frozenset[str] = frozenset()

    @property
    def is_reserved(self) -> bool:
        """Whether a reservation holds it now."""
        return bool(re.search("reserved|resv", self.state, re.I))

    @property
    def usable(self) -> bool:
        """Whether jobs can start on it."""
        base, *flags = self.state.lower().split("+")
        return base.rstrip("~#%!-@^") in _USABLE and not set(flags) & set(_UNUSABLE_FLAGS)


class Job(NamedTuple):
    account: str
    partitions: str
    running: bool
    tres: str
    hosts: str
    node_count: int
    tasks: int
    whole_nodes: bool = False
    memory_per_cpu: int = 0  # in MiB
    cpus_per_gpu: int = 0
    memory_per_gpu: int = 0
    constraint: str = ""
    suspended: bool = False
    throttle: int = 0  # the most tasks of its array that may run at once
    turn: tuple[int, int] = (0, 0)  # the lower starts first
    user: str = ""
    qos: str = ""


@dataclass
class SlurmOutput:
    cluster: str = ""  # the one that is asked for
    nodes: dict[str, SlurmNode] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)  # by an ID that all commands agree on
    accounts: dict[tuple[str, str], Account] = field(default_factory=dict)  # by cluster and name
    job_clusters: set[str] = field(default_factory=set)
    tracked: set[str] = field(default_factory=set)  # the TRES that are known to be accounted for
    rough_nodes: set[str] = field(default_factory=set)  # those whose reserved memory is not known
    stuck: dict[str, tuple[str, int]] = field(default_factory=dict)  # the reason, and the tasks
    lists_tres: bool = False  # whether a device that is not in `tracked` is known to be untracked
    rough_jobs: set[str] = field(default_factory=set)  # waiting ones that only sacct has shown
    scripted: list[Lines] = field(default_factory=list)
    scripted_caps: list[CapLines] = field(default_factory=list)
    has_jobs: bool = False
    queued: set[str] | None = None  # the jobs that squeue shows, if it was read
    hides_exclusive: bool = False  # squeue does not show which waiting jobs want whole nodes
    busy_nodes: set[str] = field(default_factory=set)  # by their own account
    users: dict[tuple[str, str], dict[str, User]] = field(default_factory=dict)  # as `accounts`
    shares: dict[str, Account] = field(default_factory=dict)  # the accounts as sshare shows them
    shares_path: list[str] = field(default_factory=list)  # those above sshare's next row
    qos: dict[str, Qos] = field(default_factory=dict)
    partitions: dict[str, Partition] = field(default_factory=dict)
    config: dict[str, str] = field(default_factory=dict)
    reserved: dict[str, str] = field(default_factory=dict)  # node -> its standing reservation
    seen: set[str] = field(default_factory=set)  # the commands whose whole output was read
    unmodelled: list[str] = field(default_factory=list)  # what may hold jobs back all the same
    last_use: dict[str, int] = field(default_factory=dict)  # a list of nodes -> its last job's end

    @property
    def has_rules(self) -> bool:
        """Whether any accounts, limits or settings were read."""
        parts = self.accounts, self.scripted, self.shares, self.qos, self.partitions, self.config
        return any(parts) or bool(self.scripted_caps)

    def add_node(self, name: str, node: SlurmNode, *, rough: bool = False) -> None:
        """sinfo has a row for each partition of a node, and knows less than scontrol."""
        known = self.nodes.get(name)
        if known and rough:
            node = known._replace(partitions=known.partitions | node.partitions)
        elif rough:
            self.rough_nodes.add(name)
        else:
            self.rough_nodes.discard(name)
        self.nodes[name] = node

    def add_job(self, name: str, state: str, job: Job, reason: str = "") -> None:
        """`job.running` is set from the state. A job that has ended does not count."""
        self.jobs.pop(name, None)
        self.stuck.pop(name, None)
        self.rough_jobs.discard(name)
        throttled = reason == "JobArrayTaskLimit" and job.throttle
        if state == "PENDING" and not throttled and not _FOR_ROOM.fullmatch(reason):
            self.stuck[name] = re.split("[ ,]", reason)[0], job.tasks
        elif state in ACTIVE:
            tres_of(job.tres)
            self.jobs[name] = job._replace(
                running=state not in _WAITING, suspended=state == ACTIVE[1]
            )

    def track(self, tres: str) -> None:
        """Note that accounting tracks these TRES."""
        self.tracked.update(tres_of(tres))


@lru_cache(maxsize=65536)
def tres_of(text: str) -> Amounts:
    """The amounts in a list of TRES. The result is shared, and must not be changed."""
    return read_tres(text)


def slurm_node(
    cpus: int,
    mebibytes: int,
    gres: str,
    partitions: Iterable[str],
    state: str,
    threads: int = 1,
    features: Iterable[str] = (),
) -> SlurmNode:
    """A node, from its fields as Slurm prints them."""
    devices, types = untyped(read_gres(gres))
    supply = {"cpu": Fraction(cpus), "memory": Fraction(max(0, mebibytes) * BINARY["Mi"])} | devices

    def named(names: Iterable[str]) -> frozenset[str]:
        return frozenset(name.rstrip("*") for name in names if name not in ("", "(null)", "N/A"))

    listed = {good: x for good, x in supply.items() if x}
    return SlurmNode(listed, types, named(partitions), state, max(1, threads), named(features))
