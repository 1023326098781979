"""What the readers know of a Slurm cluster that only its target needs."""

from dataclasses import dataclass, field

from ...cluster.amounts import Amounts
from ...cluster.tree import TOP

# A limit's name in Slurm -> its amounts. One on the number of jobs has that under `JOBS`.
Limits = dict[str, Amounts]


@dataclass(frozen=True)
class User:
    """A user in one account. `share` is a number, or "parent"."""

    share: str = "1"
    limits: Limits = field(default_factory=dict)
    default_qos: str = ""


@dataclass(frozen=True)
class Account:
    """`parent` is None where Slurm's output does not say. `share` is a number, or "parent".

    limits, most_jobs: its GrpTRES and its GrpJobs.
    """

    parent: str | None = None
    share: str = "1"
    limits: Amounts = field(default_factory=dict)
    most_jobs: int | None = None
    default_qos: str = ""
    users: dict[str, User] = field(default_factory=dict)


@dataclass(frozen=True)
class Qos:
    """`preempts` names other QOS. Its mode and its flags are in lower case."""

    priority: int = 0
    limits: Limits = field(default_factory=dict)
    preempts: tuple[str, ...] = ()
    preempt_mode: str = ""
    flags: tuple[str, ...] = ()
    usage_factor: float = 1


@dataclass(frozen=True)
class Partition:
    """An empty list of what is allowed means all.

    longest: its MaxTime, in microseconds.
    billing: a TRES -> its weight, for each base unit.
    overlaps: the partitions with which it shares a node.
    """

    qos: str = ""
    is_default: bool = False
    allowed_accounts: tuple[str, ...] = ()
    denied_accounts: tuple[str, ...] = ()
    allowed_qos: tuple[str, ...] = ()
    tier: int = 1
    job_factor: int = 1
    preempt_mode: str = ""
    longest: int | None = None
    billing: dict[str, float] = field(default_factory=dict)
    overlaps: tuple[str, ...] = ()


@dataclass(frozen=True)
class SlurmState:
    """The accounts, and the site's own rules.

    typed: a GPU type that accounting tracks, as a TRES -> the pools that have only it.
    untracked: the devices that accounting does not track, and so cannot limit.
    shards: those of one card.
    sharding: team -> the part of its GPUs that it asks for as shards.
    config: the settings that decide which job starts, in lower case. Empty if they were not read.
    """

    cluster: str = ""
    accounts: dict[str, Account] = field(default_factory=dict)
    typed: dict[str, list[str]] = field(default_factory=dict)
    untracked: list[str] = field(default_factory=list)
    shards: int = 0
    sharding: Amounts = field(default_factory=dict)
    qos: dict[str, Qos] = field(default_factory=dict)
    partitions: dict[str, Partition] = field(default_factory=dict)
    config: dict[str, str] = field(default_factory=dict)

    @property
    def always_binds(self) -> str:
        """The target whose limits hold beside those of any other, if it has such limits."""
        users = (user for account in self.accounts.values() for user in account.users.values())
        has_limits = any(qos.limits for qos in self.qos.values()) or any(x.limits for x in users)
        return "slurm" if has_limits else ""

    def parent_of(self, account: str) -> str:
        """The name of an account's parent, or `TOP` if that is not known."""
        return (self.accounts[account].parent or TOP) if account in self.accounts else TOP
