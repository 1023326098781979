"""Slurm's nodes, jobs and accounts, whichever command printed them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ...base.quantity import BINARY
from ...planning.cluster import Amounts
from .tres import read_gres, read_tres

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
_RUNNING = ("RUNNING", "CONFIGURING", "SUSPENDED", "STOPPED", "RESIZING", "SIGNALING")
# Jobs that wait for these reasons would not start on any quota.
_STUCK = ("JobHeldUser", "JobHeldAdmin", "DependencyNeverSatisfied")


class SlurmNode(NamedTuple):
    supply: Amounts
    gpu_types: Amounts
    partitions: frozenset[str]
    state: str
    threads: int = 1  # of a core; a job gets whole cores

    @property
    def usable(self) -> bool:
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


class Account(NamedTuple):
    parent: str | None  # None where the output does not say
    share: str
    limits: Amounts
    most_jobs: int | None


@dataclass
class SlurmState:
    nodes: dict[str, SlurmNode] = field(default_factory=dict)
    jobs: dict[str, Job] = field(default_factory=dict)  # by an ID that all commands agree on
    accounts: dict[tuple[str, str], Account] = field(default_factory=dict)  # by cluster and name
    job_clusters: set[str] = field(default_factory=set)
    tracked: set[str] = field(default_factory=set)  # the TRES that are known to be accounted for
    rough_nodes: set[str] = field(default_factory=set)  # those whose reserved memory is not known
    stuck: set[str] = field(default_factory=set)
    has_jobs: bool = False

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
        if state == "PENDING" and reason in _STUCK:
            self.stuck.add(name)
        elif state == "PENDING" or state in _RUNNING:
            self.track(job.tres)
            self.jobs[name] = job._replace(running=state != "PENDING")

    def track(self, tres: str) -> None:
        self.tracked.update(tres_of(tres))


@lru_cache(maxsize=65536)
def tres_of(text: str) -> Amounts:
    return read_tres(text)


def slurm_node(
    cpus: int, mebibytes: int, gres: str, partitions: Iterable[str], state: str, threads: int = 1
) -> SlurmNode:
    devices, types = read_gres(gres)
    supply = {"cpu": Fraction(cpus), "memory": Fraction(max(0, mebibytes) * BINARY["Mi"])} | devices
    names = frozenset(name.rstrip("*") for name in partitions if name not in ("", "(null)", "N/A"))
    return SlurmNode(
        {good: x for good, x in supply.items() if x}, types, names, state, max(1, threads)
    )
