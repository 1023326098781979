"""Gathering tasks into pools. A waiting task counts once, in a pool that admits it."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, NamedTuple

from ..cluster.amounts import ZERO, Amounts, added, good_order, less, scaled
from ..cluster.jobs import JobGroup, Role, gathered
from ..cluster.snapshot import Member

TaskDemand = tuple[tuple[str, Fraction], ...]


class Waiting(NamedTuple):
    team: str
    value: int
    tasks: int
    demands: dict[str, TaskDemand]  # by each pool that admits it, the preferred first
    role: Role = Role.PRESENT
    workload: str = ""


class Tally:
    """The supply of each pool, and each team's tasks in it."""

    def __init__(self, supplies: Mapping[str, Amounts]) -> None:
        self.supplies = {pool: dict(supply) for pool, supply in supplies.items()}
        self.outside: dict[str, Amounts] = {}
        self._room = {pool: dict(supply) for pool, supply in supplies.items()}
        # Pool -> team -> demand and value -> the running and the waiting tasks.
        self._tasks: dict[str, dict[str, dict[tuple[TaskDemand, int], list[int]]]] = {
            pool: {} for pool in supplies
        }
        self._expected: dict[tuple[str, str], list[JobGroup]] = defaultdict(list)
        self._listed = {good for supply in supplies.values() for good, x in supply.items() if x}

    def set_aside(self, pool: str, demand: TaskDemand, tasks: int) -> None:
        """Tasks of no team come off the supply."""
        for amounts in (self.supplies[pool], self._room[pool]):
            _take(amounts, demand, tasks)

    def hold_outside(self, team: str, demand: TaskDemand, tasks: int) -> None:
        """Count tasks of a team that run on no planned node."""
        self.outside[team] = added(self.outside.get(team, {}), scaled(dict(demand), tasks))

    def run(self, pool: str, team: str, demand: TaskDemand, value: int, tasks: int) -> None:
        """Count tasks of a team that run in a pool."""
        # It runs, so something other than this pool's nodes serves what they do not list.
        foreign = tuple((g, x) for g, x in demand if g in self._listed - self.supplies[pool].keys())
        if foreign:
            self.hold_outside(team, foreign, tasks)
        self._add(
            pool, team, tuple(need for need in demand if need not in foreign), value, 0, tasks
        )

    def place(self, waiting: Iterable[Waiting]) -> None:
        """Where there is room first, and then where the team runs that shape."""
        for group in sorted(waiting, key=_fewest_choices_first):
            team, value, tasks, demands, *_ = group
            familiar = [
                pool
                for pool, demand in demands.items()
                if self._tasks[pool].get(team, {}).get((demand, value), [0])[0]
            ]
            for pool in dict.fromkeys([*familiar, *demands]):
                fitting = min(tasks, _fitting(self._room[pool], demands[pool], tasks))
                self._wait(pool, group, fitting)
                tasks -= fitting
            sizes = {pool: _fitting(self.supplies[pool], demands[pool], 0) for pool in demands}
            # Cores on a node with devices are the last resort of a task that needs no device.
            last = max(familiar or demands, key=lambda p: (-self._unused(p, demands[p]), sizes[p]))
            self._wait(last, group, tasks)

    def members(self, pool: str, weight_of: Callable[[str], Fraction]) -> dict[str, Member]:
        """Each team that has tasks in the pool, with its queue."""
        members = {}
        for team, shapes in sorted(self._tasks[pool].items()):
            present = [
                JobGroup(dict(demand), running, waiting, value)
                for (demand, value), (running, waiting) in shapes.items()
            ]
            work = gathered([*present, *_sharing_the_surge(self._expected[pool, team])])
            members[team] = Member(weight_of(team), work)
        return members

    def _wait(self, pool: str, group: Waiting, tasks: int) -> None:
        demand = group.demands[pool]
        if group.role is Role.PRESENT:
            self._add(pool, group.team, demand, group.value, 1, tasks)
        elif tasks:
            work = JobGroup(
                dict(demand), 0, tasks, group.value, group.role, workload=group.workload
            )
            self._tasks[pool].setdefault(group.team, {})
            self._expected[pool, group.team].append(work)
            _take(self._room[pool], demand, tasks)

    def _unused(self, pool: str, demand: TaskDemand) -> int:
        return len(self.supplies[pool].keys() - dict(demand).keys())

    def _add(
        self, pool: str, team: str, demand: TaskDemand, value: int, phase: int, tasks: int
    ) -> None:
        if tasks:
            shapes = self._tasks[pool].setdefault(team, {})
            shapes.setdefault((demand, value), [0, 0])[phase] += tasks
            _take(self._room[pool], demand, tasks)


def demand_of(amounts: Mapping[str, Fraction]) -> TaskDemand:
    """The amounts in a form that can be a key."""
    return tuple((good, amounts[good]) for good in sorted(amounts, key=good_order) if amounts[good])


def _sharing_the_surge(expected: list[JobGroup]) -> list[JobGroup]:
    """The room for a rollout is free between rollouts, so the first expected task uses it."""
    surge = added(*(tasks.demand for tasks in expected if tasks.role is Role.SURGE))
    first = next((tasks for tasks in expected if tasks.role is Role.EXPECTED), None)
    if not surge or not first:
        return expected
    rest = {good: x for good, x in less(first.demand, surge).items() if x}
    parts = [replace(first, waiting=first.waiting - 1), replace(first, demand=rest, waiting=1)]
    return [tasks for tasks in expected if tasks is not first] + [
        tasks for tasks in parts if tasks.waiting and tasks.demand
    ]


def unique_name(words: Iterable[str], taken: Collection[str]) -> str:
    """A name for a pool that can also stand in the name of an object."""
    stem = re.sub("[^a-z0-9]+", "-", "-".join(dict.fromkeys(words)).lower())[:50].strip("-")
    stem = stem or "default"
    names = chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)


def _fewest_choices_first(waiting: Waiting) -> tuple[Any, ...]:
    choices = list(waiting.demands.items())
    expected = not waiting.role.is_present
    return expected, len(choices), waiting.team, waiting.value, choices, waiting.workload


def _fitting(room: Amounts, demand: TaskDemand, default: int) -> int:
    return min((room[good] // need for good, need in demand if good in room), default=default)


def _take(amounts: Amounts, demand: TaskDemand, tasks: int) -> None:
    for good, need in demand:
        if good in amounts:
            amounts[good] = max(ZERO, amounts[good] - need * tasks)
