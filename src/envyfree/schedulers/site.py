"""What the readers know of a cluster that only a scheduler's own code needs."""

from dataclasses import dataclass, field
from typing import Any

from ..cluster.amounts import Amounts
from ..cluster.quota import Quota
from ..cluster.scene import Scene

Object = dict[str, Any]  # a Kubernetes object, without what the server sets


@dataclass(frozen=True)
class NodePool:
    """What a flavor of Kueue says of a pool. `tolerated` has the taints that it must tolerate."""

    labels: dict[str, str] = field(default_factory=dict)
    taints: list[dict[str, str]] = field(default_factory=list)
    tolerated: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class KubernetesState:
    """`objects` has those that hold quotas, by kind. KAI's Queue goes under "KAI".

    namespaces: team -> those in which it has tasks.
    unstated: namespace -> the goods that some of its pods do not request.
    unread: team -> the goods that a workload which was not read may need.
    claiming: the teams with pods that claim devices in a way that gives no amount.
    daemons: namespace -> what its DaemonSets' pods hold.
    listed: the resources that nodes list.
    flavor_pools: flavor -> the pools whose nodes it selects.
    """

    objects: dict[str, list[Object]] = field(default_factory=dict)
    by_queue: bool = False
    namespaces: dict[str, list[str]] = field(default_factory=dict)
    unstated: dict[str, list[str]] = field(default_factory=dict)
    unread: dict[str, list[str]] = field(default_factory=dict)
    claiming: list[str] = field(default_factory=list)
    daemons: dict[str, Amounts] = field(default_factory=dict)
    listed: list[str] = field(default_factory=list)
    pools: dict[str, NodePool] = field(default_factory=dict)
    flavor_pools: dict[str, list[str]] = field(default_factory=dict)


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


@dataclass(frozen=True)
class Site:
    """`table` has the quotas in force that came as a table."""

    scene: Scene = field(default_factory=Scene)
    kubernetes: KubernetesState = field(default_factory=KubernetesState)
    slurm: SlurmAccounts = field(default_factory=SlurmAccounts)
    table: dict[str, Quota] = field(default_factory=dict)

    @property
    def is_live(self) -> bool:
        """Whether its tasks come from a scheduler's own output, and not from a table."""
        return any(group.scheduler for group in self.scene.job_groups)
