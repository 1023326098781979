"""What the readers know of a Slurm cluster that only its target needs."""

from dataclasses import dataclass, field

from ...cluster.amounts import Amounts


@dataclass(frozen=True)
class Account:
    """`parent` is None where Slurm's output does not say. `share` is a number, or "parent"."""

    parent: str | None = None
    share: str = "1"
    limits: Amounts = field(default_factory=dict)
    most_jobs: int | None = None


@dataclass(frozen=True)
class SlurmAccounts:
    """`typed` maps a GPU type that accounting tracks, as a TRES, to the pools that have only it.

    untracked: the devices that accounting does not track, and so cannot limit.
    shards: those of one card.
    sharding: team -> the part of its GPUs that it asks for as shards.
    """

    cluster: str = ""
    accounts: dict[str, Account] = field(default_factory=dict)
    typed: dict[str, list[str]] = field(default_factory=dict)
    untracked: list[str] = field(default_factory=list)
    shards: int = 0
    sharding: Amounts = field(default_factory=dict)
