"""The problem as a choice of task counts, with agents that are alike merged into types."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import mul

from ...base.errors import UnsupportedError
from ...base.quantity import Amount
from ...fairness.dominance import group_equal
from ...fairness.shares import floors, task_share
from ...model.instance import Bundle, Instance
from ...model.utility import runs, scarcest

MAX_TYPES = 10_000
MAX_COMPARISONS = 10**9
MAX_TASKS = 10**12
MAX_COPIES = 2**62
MAX_ENVY = 2**53


@dataclass(frozen=True)
class Types:
    """Agents of equal demand, weight, cap and floor.

    A type's `total` is its members' tasks together. They share it as evenly as it divides:
    any other split lowers its poorest member and raises its richest, which only adds envy.
    Each good is divided by the gcd of its demands.
    """

    members: list[list[int]]
    demands: list[Bundle]
    weights: list[Amount]
    caps: list[int | None]
    floors: list[int]
    shares: list[Fraction]
    supply: Bundle
    envy: int

    @classmethod
    def of(cls, instance: Instance) -> "Types":
        columns = instance.demands, instance.weights, instance.max_tasks, floors(instance)
        kinds = group_equal(zip(*columns, strict=True))
        demands = [kind[0] for kind in kinds]
        divisors = [math.gcd(*column) or 1 for column in zip(*demands, strict=True)]

        def reduced(bundle: Bundle) -> Bundle:
            return tuple([x // divisor for x, divisor in zip(bundle, divisors, strict=True)])

        return cls(
            members=list(kinds.values()),
            demands=[reduced(demand) for demand in demands],
            weights=[kind[1] for kind in kinds],
            caps=[kind[2] for kind in kinds],
            floors=[kind[3] for kind in kinds],
            shares=[task_share(kind[0], instance.supply, kind[1]) for kind in kinds],
            supply=reduced(instance.supply),
            envy=instance.rules.envy,
        )

    def __len__(self) -> int:
        return len(self.members)

    def require_comparable(self) -> None:
        """Refuse more types than can be compared in pairs."""
        if len(self) > MAX_TYPES or len(self) ** 2 * len(self.supply) > MAX_COMPARISONS:
            raise UnsupportedError(
                f"{len(self):,} distinct agents and {len(self.supply):,} goods are past the limit "
                f"of a search: {MAX_TYPES:,} distinct agents, and {MAX_COMPARISONS:,} for their "
                "number squared times the goods; round the demands so that more agents are alike"
            )

    def totals(self, tasks_each: Sequence[int]) -> list[int]:
        return [t * len(agents) for t, agents in zip(tasks_each, self.members, strict=True)]

    def tasks(self, totals: Sequence[int]) -> list[int]:
        """Each agent's tasks."""
        tasks = [0] * sum(map(len, self.members))
        for agents, total in zip(self.members, totals, strict=True):
            each, extra = divmod(total, len(agents))
            for rank, agent in enumerate(agents):
                tasks[agent] = each + (rank < extra)
        return tasks

    def usage(self, totals: Sequence[int]) -> list[int]:
        return [sum(map(mul, totals, needs)) for needs in self._needs_by_good]

    @cached_property
    def _needs_by_good(self) -> list[tuple[int, ...]]:
        return list(zip(*self.demands, strict=True))

    def fits(self, totals: Sequence[int]) -> bool:
        return all(x <= whole for x, whole in zip(self.usage(totals), self.supply, strict=True))

    def ceilings(self) -> list[int]:
        """The largest total of each type that fits on its own."""
        return list(self._ceilings)

    @cached_property
    def _ceilings(self) -> list[int]:
        totals = []
        for agents, demand, cap in zip(self.members, self.demands, self.caps, strict=True):
            total = runs(demand, self.supply, None if cap is None else cap * len(agents))
            totals.append(total if self.envy else total - total % len(agents))
        return totals

    def ratio(self, watcher: int, owner: int) -> Fraction:
        """The tasks that `watcher` could run for each task of `owner`: the paper's rho."""
        needs, held = self.demands[watcher], self.demands[owner]
        good = scarcest(needs, held)
        return Fraction(held[good] * self.weights[watcher], needs[good] * self.weights[owner])


def require_searchable(most_tasks: int, supplies: Sequence[int]) -> None:
    """Refuse numbers that a solver in 64 bits could not handle exactly."""
    if most_tasks > MAX_TASKS:
        raise UnsupportedError(
            f"up to {most_tasks:,} tasks could run, and the limit of a search is {MAX_TASKS:,}; "
            "set max_tasks, or make one task stand for a batch"
        )
    if max(supplies, default=0) >= MAX_COPIES:
        raise UnsupportedError(
            f"a good has {max(supplies):,} copies, and the limit of a search is 2^62; "
            "round its demands to a larger unit"
        )
