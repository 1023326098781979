"""A cluster at one moment, as the planner sees it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from ..base.kinds import Kind
from .amounts import Amounts, added
from .jobs import JobGroup, asked_by
from .tree import Tree

State = TypeVar("State")
FUTURE = -1  # the kind of the nodes that are still to come


@dataclass(frozen=True)
class Member:
    """A team in one pool. `work` is its queue there, with one group for each shape of task.

    spare_only: it takes a part of the spare, though it has no tasks there.
    most: the goods of which it may get no more than an amount.
    """

    weight: Fraction
    work: list[JobGroup]
    min_tasks: int = 0
    spare_only: bool = False
    most: Amounts = field(default_factory=dict)


@dataclass(frozen=True)
class Bounds:
    """What the administrator has decided for a team or a parent in one pool.

    minimum: is set aside before the division. A parent's covers its children's.
    """

    minimum: Amounts = field(default_factory=dict)
    maximum: Amounts = field(default_factory=dict)


@dataclass(frozen=True)
class Pool:
    """Nodes that are alike to the teams' tasks."""

    supply: Amounts
    members: dict[str, Member]

    @property
    def work(self) -> list[JobGroup]:
        """The tasks of all teams."""
        return [group for member in self.members.values() for group in member.work]


@dataclass(frozen=True)
class NodeGroup:
    """Nodes with the same room. Those of one `kind` admit the same tasks.

    tenants: the limits on a number of nodes that count these already.
    """

    pool: str
    kind: int
    free: Amounts
    count: int = 1
    tenants: tuple[str, ...] = ()


@dataclass(frozen=True)
class RetiredNode:
    """A node that is no part of a pool's supply, though it ran jobs up to some time."""

    pool: str
    supply: Amounts
    until: int


@dataclass(frozen=True)
class Snapshot:
    """Pools, teams, nodes and tasks. A team that is in no pool is left alone.

    steps: the least amount of each good worth handing out.
    outside: team -> what it holds on nodes that are not planned.
    tree: the teams below their parents. A scheduler's reader leaves it empty.
    node_groups, job_groups: what a rehearsal starts from.
    spreads: whether the scheduler prefers the emptiest node, and not the fullest.
    elastic: the pools whose nodes are taken as one sum, as where their supply was given.
    open_to: for each pool that only some teams may use, those teams.
    bounds: by team or parent, and then by pool.
    retired: the nodes that count in a replay alone.
    states: each scheduler's own objects, which only its code looks into.
    """

    pools: dict[str, Pool]
    kinds: dict[str, Kind]
    steps: Amounts
    outside: dict[str, Amounts] = field(default_factory=dict)
    tree: Tree = field(default_factory=Tree)
    node_groups: list[NodeGroup] = field(default_factory=list)
    job_groups: list[JobGroup] = field(default_factory=list)
    spreads: bool = False
    elastic: tuple[str, ...] = ()
    open_to: dict[str, list[str]] = field(default_factory=dict)
    retired: list[RetiredNode] = field(default_factory=list)
    bounds: dict[str, dict[str, Bounds]] = field(default_factory=dict)
    states: tuple[object, ...] = ()

    @cached_property
    def teams(self) -> dict[str, Fraction]:
        """Team -> weight, in order of their names."""
        weights = {}
        for pool in self.pools.values():
            for team, member in pool.members.items():
                weights[team] = member.weight
        return dict(sorted(weights.items()))

    @cached_property
    def goods(self) -> list[str]:
        """The goods that are divided."""
        return list(dict.fromkeys(good for pool in self.pools.values() for good in pool.supply))

    @property
    def supplies(self) -> dict[str, Amounts]:
        """Pool -> its supply."""
        return {name: pool.supply for name, pool in self.pools.items()}

    @property
    def is_live(self) -> bool:
        """Whether its tasks come from a scheduler's own output, and not from a table."""
        return any(group.scheduler for group in self.job_groups)

    def asked(self, team: str) -> Amounts:
        """What all of a team's tasks need, wherever they are."""
        members = (pool.members[team] for pool in self.pools.values() if team in pool.members)
        return added(self.outside.get(team, {}), *(asked_by(member.work) for member in members))

    def may_use(self, team: str, pool: str) -> bool:
        """Whether the pool is open to the team."""
        return pool not in self.open_to or team in self.open_to[pool]

    def bounds_of(self, name: str, pool: str) -> Bounds:
        """A team's or a parent's minimum and maximum in a pool."""
        return self.bounds.get(name, {}).get(pool) or Bounds()

    def maximum_in(self, name: str, good: str, pools: Iterable[str]) -> Fraction | None:
        """The most that it may hold of a good in these pools together, if all have a maximum."""
        if name not in self.bounds:
            return None
        amounts = [self.bounds_of(name, pool).maximum.get(good) for pool in pools]
        return None if None in amounts else sum(filter(None, amounts), Fraction(0))

    def pools_with(self, good: str) -> tuple[str, ...]:
        """The pools that have a good."""
        return tuple(name for name, pool in self.pools.items() if good in pool.supply)

    def state(self, kind: type[State]) -> State:
        """One scheduler's objects, or an empty record if the input had none."""
        for state in self.states:
            if isinstance(state, kind):
                return state
        return kind()

    def with_state(self, state: object) -> "Snapshot":
        """The same cluster, with one scheduler's objects replaced."""
        others = (other for other in self.states if type(other) is not type(state))
        return replace(self, states=(*others, state))
