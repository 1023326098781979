"""A cluster as the planner sees it: pools, teams and their tree, and tasks."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from ..base.kinds import Kind
from .amounts import Amounts, added
from .jobs import JobGroup, asked_by
from .tree import Tree


@dataclass(frozen=True)
class Member:
    """A team in one pool. A `guest` takes a part of the spare, though it has no tasks there."""

    weight: Fraction
    work: list[JobGroup]
    min_tasks: int = 0
    guest: bool = False


@dataclass(frozen=True)
class Pool:
    """Nodes that are alike to the teams' tasks."""

    supply: Amounts
    members: dict[str, Member]


@dataclass(frozen=True)
class Cluster:
    """A team that is in no pool is left alone.

    steps: the least amount of each good worth handing out.
    outside: team -> what it holds on nodes that are not planned.
    tree: the teams below their parents. A scheduler's reader leaves it empty.
    """

    pools: dict[str, Pool]
    kinds: dict[str, Kind]
    steps: Amounts
    outside: dict[str, Amounts] = field(default_factory=dict)
    tree: Tree = field(default_factory=Tree)

    @cached_property
    def teams(self) -> dict[str, Fraction]:
        """Team -> weight."""
        members = (pair for pool in self.pools.values() for pair in pool.members.items())
        return dict(sorted({team: member.weight for team, member in members}.items()))

    @cached_property
    def goods(self) -> list[str]:
        """Those that are divided."""
        return list(dict.fromkeys(good for pool in self.pools.values() for good in pool.supply))

    def asked(self, team: str) -> Amounts:
        """What all of a team's tasks need, wherever they are."""
        members = (pool.members[team] for pool in self.pools.values() if team in pool.members)
        return added(self.outside.get(team, {}), *(asked_by(member.work) for member in members))

    def pools_with(self, good: str) -> tuple[str, ...]:
        return tuple(name for name, pool in self.pools.items() if good in pool.supply)
