"""What the readers know of a Kubernetes cluster that only its targets need."""

from dataclasses import dataclass, field
from typing import Any

from ...cluster.amounts import Amounts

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
    empty_namespaces: the teams' namespaces with no pods. None if the dump lists no namespaces.
    unplaceable: team -> what its pods ask for that no node can take.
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
    empty_namespaces: list[str] | None = None
    unplaceable: dict[str, Amounts] = field(default_factory=dict)
