"""A cluster as the planner sees it: pools, teams and their tree, and tasks."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction
from functools import cached_property

from ..base.kinds import Kind
from .amounts import Amounts, added, good_order, scaled, shape_name

TOP = ""  # the parent of those that have none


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
    parents: team or parent -> the parent above it, for those that have one.
    parent_weights: each parent's weight among its siblings.
    """

    pools: dict[str, Pool]
    kinds: dict[str, Kind]
    steps: Amounts
    outside: dict[str, Amounts] = field(default_factory=dict)
    parents: dict[str, str] = field(default_factory=dict)
    parent_weights: dict[str, Fraction] = field(default_factory=dict)

    @cached_property
    def teams(self) -> dict[str, Fraction]:
        """Team -> weight."""
        members = (pair for pool in self.pools.values() for pair in pool.members.items())
        return dict(sorted({team: member.weight for team, member in members}.items()))

    @cached_property
    def goods(self) -> list[str]:
        """Those that are divided."""
        return list(dict.fromkeys(good for pool in self.pools.values() for good in pool.supply))

    @cached_property
    def children(self) -> dict[str, list[str]]:
        """For `TOP` and each parent, from the top down."""
        found: dict[str, list[str]] = {TOP: []}
        for name in sorted(self.parent_weights, key=lambda name: len(self.above(name))):
            found[name] = []
        for name in sorted([*self.teams, *self.parent_weights]):
            found[self.parents.get(name, TOP)].append(name)
        return found

    def above(self, name: str) -> list[str]:
        """Its parent, that one's parent, and so on."""
        found = []
        while name := self.parents.get(name, TOP):
            found.append(name)
        return found

    def teams_of(self, name: str) -> Iterator[str]:
        """A team itself, or those below a parent."""
        if name in self.children:
            for child in self.children[name]:
                yield from self.teams_of(child)
        else:
            yield name

    def asked(self, team: str) -> Amounts:
        """What all of a team's tasks need, wherever they are."""
        members = (pool.members[team] for pool in self.pools.values() if team in pool.members)
        return added(self.outside.get(team, {}), *(asked_by(member.work) for member in members))

    def pools_with(self, good: str) -> tuple[str, ...]:
        return tuple(name for name, pool in self.pools.items() if good in pool.supply)


def parent_key(name: str) -> str:
    """A parent may have the name of a team, so the two are told apart by a slash."""
    return f"{name}/" if name else TOP


def parent_name(key: str) -> str:
    return key.removesuffix("/")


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
