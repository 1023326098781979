"""A cluster as the planner sees it: pools, teams and their tree, and tasks."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction
from functools import cached_property

from ..base.kinds import Kind
from .amounts import Amounts, added, good_order, scaled, shape_name
from .tree import Tree


class Role(StrEnum):
    """In the order in which a team's tasks follow its running ones."""

    SURGE = "surge"  # the extra pod of a rolling update
    PRESENT = "present"
    LATER = "later"  # the rest of a job that can start on fewer pods
    EXPECTED = "expected"  # by an autoscaler, a CronJob or a LimitRange

    @property
    def is_present(self) -> bool:
        return self in (Role.PRESENT, Role.LATER)


@dataclass(frozen=True)
class Work:
    """A team's tasks of one shape. `demand` may name goods that no pool limits.

    endless: more would follow, however many ran.
    workload: what expects these tasks, such as "CronJob nightly".
    """

    name: str
    demand: Amounts
    running: int = 0
    waiting: int = 0
    value: int = 1
    role: Role = Role.PRESENT
    endless: bool = False
    workload: str = ""


@dataclass(frozen=True)
class Member:
    """A team in one pool. A `guest` takes a part of the spare, though it has no tasks there."""

    weight: Fraction
    work: list[Work]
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


def asked_by(work: Iterable[Work]) -> Amounts:
    return added(*(scaled(tasks.demand, tasks.running + tasks.waiting) for tasks in work))


def gathered(work: Iterable[Work]) -> list[Work]:
    """With like tasks together, each named for its shape."""
    alike: dict[tuple[object, ...], Work] = {}
    for tasks in work:
        demand = tuple((good, tasks.demand[good]) for good in sorted(tasks.demand, key=good_order))
        key = tasks.role != Role.PRESENT, demand, tasks.value, tasks.role, tasks.workload
        if known := alike.get(key):
            tasks = replace(
                known,
                running=known.running + tasks.running,
                waiting=known.waiting + tasks.waiting,
                endless=known.endless or tasks.endless,
            )
        alike[key] = tasks
    found, seen = [], Counter[str]()
    for _, tasks in sorted(alike.items()):
        name = shape_name(tasks.demand, tasks.value)
        if tasks.workload:
            name += f" for {tasks.workload}"
        seen[name] += 1
        found.append(replace(tasks, name=f"{name} ({seen[name]})" if seen[name] > 1 else name))
    return found
