"""Gathering tasks into pools. A waiting task counts once, in a pool that admits it."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from .cluster import ZERO, Amounts, Member, Work, added, scaled, shape_name

Demand = tuple[tuple[str, Fraction], ...]


class Waiting(NamedTuple):
    team: str
    value: int
    tasks: int
    demands: dict[str, Demand]  # by each pool that admits it, the preferred first


class Tally:
    """The supply of each pool, and each team's tasks in it."""

    def __init__(self, supplies: Mapping[str, Amounts]) -> None:
        self.supplies = {pool: dict(supply) for pool, supply in supplies.items()}
        self.outside: dict[str, Amounts] = {}
        self._room = {pool: dict(supply) for pool, supply in supplies.items()}
        # Pool -> team -> demand and value -> the running and the waiting tasks.
        self._tasks: dict[str, dict[str, dict[tuple[Demand, int], list[int]]]] = {
            pool: {} for pool in supplies
        }
        self._listed = {good for supply in supplies.values() for good, x in supply.items() if x}

    def set_aside(self, pool: str, demand: Demand, tasks: int) -> None:
        """Tasks of no team come off the supply."""
        for amounts in (self.supplies[pool], self._room[pool]):
            _take(amounts, demand, tasks)

    def hold_outside(self, team: str, demand: Demand, tasks: int) -> None:
        self.outside[team] = added(self.outside.get(team, {}), scaled(dict(demand), tasks))

    def run(self, pool: str, team: str, demand: Demand, value: int, tasks: int) -> None:
        # It runs, so something other than this pool's nodes serves what they do not list.
        foreign = tuple((g, x) for g, x in demand if g in self._listed - self.supplies[pool].keys())
        if foreign:
            self.hold_outside(team, foreign, tasks)
        self._add(
            pool, team, tuple(need for need in demand if need not in foreign), value, 0, tasks
        )

    def place(self, waiting: Iterable[Waiting]) -> None:
        """Where there is room first, and then where the team runs that shape."""
        for team, value, tasks, demands in sorted(waiting, key=_fewest_choices_first):
            familiar = [
                pool
                for pool, demand in demands.items()
                if self._tasks[pool].get(team, {}).get((demand, value), [0])[0]
            ]
            for pool in dict.fromkeys([*familiar, *demands]):
                fitting = min(tasks, _fitting(self._room[pool], demands[pool], tasks))
                self._add(pool, team, demands[pool], value, 1, fitting)
                tasks -= fitting
            sizes = {pool: _fitting(self.supplies[pool], demands[pool], 0) for pool in demands}
            # Cores on a node with devices are the last resort of a task that needs no device.
            last = max(familiar or demands, key=lambda p: (-self._unused(p, demands[p]), sizes[p]))
            self._add(last, team, demands[last], value, 1, tasks)

    def members(self, pool: str, weight_of: Callable[[str], Fraction]) -> dict[str, Member]:
        found = {}
        for team, shapes in sorted(self._tasks[pool].items()):
            work, seen = [], Counter[str]()
            for (demand, value), (running, waiting) in sorted(shapes.items()):
                seen[name := shape_name(dict(demand), value)] += 1
                name += f" ({seen[name]})" * (seen[name] > 1)
                work.append(Work(name, dict(demand), running, waiting, value))
            found[team] = Member(weight_of(team), work)
        return found

    def _unused(self, pool: str, demand: Demand) -> int:
        return len(self.supplies[pool].keys() - dict(demand).keys())

    def _add(
        self, pool: str, team: str, demand: Demand, value: int, phase: int, tasks: int
    ) -> None:
        if tasks:
            shapes = self._tasks[pool].setdefault(team, {})
            shapes.setdefault((demand, value), [0, 0])[phase] += tasks
            _take(self._room[pool], demand, tasks)


def demand_of(amounts: Mapping[str, Fraction]) -> Demand:
    return tuple((good, amounts[good]) for good in sorted(amounts, key=good_order) if amounts[good])


def good_order(good: str) -> tuple[bool, bool, str]:
    return good not in ("cpu", "memory"), good == "pods", good


def unique_name(words: Iterable[str], taken: Collection[str]) -> str:
    """A name for a pool that can also stand in the name of an object."""
    stem = re.sub("[^a-z0-9]+", "-", "-".join(dict.fromkeys(words)).lower())[:50].strip("-")
    names = ((stem or "default") + f"-{number}" * (number > 1) for number in itertools.count(1))
    return next(name for name in names if name not in taken)


def _fewest_choices_first(waiting: Waiting) -> tuple[Any, ...]:
    return len(waiting.demands), waiting.team, waiting.value, list(waiting.demands.items())


def _fitting(room: Amounts, demand: Demand, default: int) -> int:
    return min((room[good] // need for good, need in demand if good in room), default=default)


def _take(amounts: Amounts, demand: Demand, tasks: int) -> None:
    for good, need in demand:
        if good in amounts:
            amounts[good] = max(ZERO, amounts[good] - need * tasks)
