"""A cluster as the planner sees it. Amounts are exact, in base units (cores, bytes)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from ..base.kinds import Kind, named_kind
from ..base.quantity import BINARY, DECIMAL, Amount, decimal_text, size_text

Amounts = dict[str, Fraction]

ZERO = Fraction(0)


@dataclass(frozen=True)
class Work:
    """A team's tasks of one shape. `demand` may name goods that no pool limits."""

    name: str
    demand: Amounts
    running: int = 0
    waiting: int = 0
    value: int = 1


@dataclass(frozen=True)
class Member:
    """A team in one pool."""

    weight: Fraction
    work: list[Work]
    min_tasks: int = 0


@dataclass(frozen=True)
class Pool:
    """Nodes that are alike to the teams' tasks. `labels` and `taints` are for the writers."""

    supply: Amounts
    members: dict[str, Member]
    labels: dict[str, str] = field(default_factory=dict)
    taints: list[dict[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class Part:
    """Limits on some of the pools together."""

    pools: list[str]
    amounts: Amounts


@dataclass(frozen=True)
class Limits:
    """A team's quota in force. A good that is in neither `totals` nor a part has no limit.

    extra: what the totals hold for tasks that are in no pool.
    loose: the goods that this kind of quota cannot limit, or must not for this team.
    lends: whether others may borrow it while it is idle.
    """

    source: str
    totals: Amounts
    parts: list[Part] = field(default_factory=list)
    extra: Amounts = field(default_factory=dict)
    loose: list[str] = field(default_factory=list)
    lends: bool = False


@dataclass(frozen=True)
class Cluster:
    """Pools, and the quotas in force. A team that is in no pool is left alone.

    steps: the least amount of each good worth handing out.
    outside: team -> what it holds on nodes that are not planned.
    site: whatever a reader wants its writers to have, as plain data.
    """

    pools: dict[str, Pool]
    kinds: dict[str, Kind]
    steps: Amounts
    in_force: dict[str, Limits] = field(default_factory=dict)
    outside: dict[str, Amounts] = field(default_factory=dict)
    site: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def teams(self) -> dict[str, Fraction]:
        """Team -> weight, for those with tasks."""
        members = (pair for pool in self.pools.values() for pair in pool.members.items())
        return dict(sorted((team, member.weight) for team, member in members if member.work))

    @cached_property
    def goods(self) -> list[str]:
        """Those that are limited."""
        return list(dict.fromkeys(good for pool in self.pools.values() for good in pool.supply))

    def asked(self, team: str) -> Amounts:
        """What all of a team's tasks need, wherever they are."""
        members = (pool.members[team] for pool in self.pools.values() if team in pool.members)
        return added(self.outside.get(team, {}), *(asked_by(member.work) for member in members))


def added(*amounts: Mapping[str, Fraction]) -> Amounts:
    total: Amounts = {}
    for part in amounts:
        for good, amount in part.items():
            total[good] = total[good] + amount if good in total else amount
    return total


def scaled(amounts: Mapping[str, Fraction], factor: Amount) -> Amounts:
    return {good: amount * factor for good, amount in amounts.items()}


def asked_by(work: Iterable[Work]) -> Amounts:
    return added(*(scaled(tasks.demand, tasks.running + tasks.waiting) for tasks in work))


def amount_words(kind: Kind, amount: Amount | None) -> str:
    if amount is None:
        return "no limit"
    if kind is not Kind.BYTES:
        return decimal_text(amount)
    decimal = amount % DECIMAL["M"] == 0 and amount % BINARY["Mi"] != 0
    return size_text(amount, DECIMAL if decimal else BINARY)


def shape_name(demand: Mapping[str, Fraction], pods: int = 1) -> str:
    """Such as "8 cpu, 64Gi memory"."""
    sizes = (f"{amount_words(named_kind(g), x)} {g}" for g, x in demand.items() if g != "pods")
    return (", ".join(sizes) or "no requests") + f" in {pods} pods" * (pods > 1)


def unrequested(cluster: Cluster, team: str) -> list[str]:
    """Cores or memory that a team's tasks use without requesting any."""
    asked = cluster.asked(team)
    return [good for good in ("cpu", "memory") if not asked.get(good)]
