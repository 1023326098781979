"""The problem as a choice of task counts, with agents that are alike merged into types."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...base.errors import UnsupportedError
from ...base.quantity import Amount
from ...fairness.dominance import group_equal
from ...fairness.shares import dominant_share, floors
from ...model.instance import Instance, picker
from ...model.queues import Bundle, Mixed, Numbers, Queue, Uniform
from ...model.utility import scarcest

MAX_TYPES = 10_000
MAX_COMPARISONS = 10**9
MAX_TASKS = 10**12
MAX_COPIES = 2**62


@dataclass(frozen=True)
class Types:
    """Agents of equal queue, weight and floor.

    A type's `total` is its members' tasks together. They share it as evenly as it divides:
    any other split lowers its poorest member and raises its richest, which only adds envy.
    `demands` and `supply` have each good divided by the gcd of its demands.
    """

    members: list[list[int]]
    queues: list[Queue]
    weights: list[Amount]
    floors: list[int]
    protected: list[int]  # the tasks at the front of a queue that may be envied
    divisors: list[int]
    whole_supply: Bundle
    envy: int

    @classmethod
    def of(
        cls, instance: Instance, least: Sequence[int] = (), protected: Sequence[int] = ()
    ) -> "Types":
        """`least` replaces the floors of the rules, and covers what is `protected`."""
        queues, envy = instance.queues, instance.rules.envy
        # Where members may differ, an uneven split of mixed tasks can be the cheaper one.
        apart = [a if envy and type(queue) is Mixed else -1 for a, queue in enumerate(queues)]
        fronts = protected or [0] * len(queues)
        columns = queues, instance.weights, least or floors(instance), fronts, apart
        kinds = group_equal(zip(*columns, strict=True))
        demands = {demand for kind in kinds for demand in kind[0].demands}
        return cls(
            members=list(kinds.values()),
            queues=[kind[0] for kind in kinds],
            weights=[kind[1] for kind in kinds],
            floors=[kind[2] for kind in kinds],
            protected=[kind[3] for kind in kinds],
            divisors=[math.gcd(*column) or 1 for column in zip(*demands, strict=True)],
            whole_supply=instance.supply,
            envy=envy,
        )

    def apart(self) -> "Types":
        """The same with a type for each agent, in the order of the agents."""
        kind_of = {agent: kind for kind, agents in enumerate(self.members) for agent in agents}
        kinds = [kind_of[agent] for agent in range(len(kind_of))]
        return replace(
            self,
            members=[[agent] for agent in range(len(kinds))],
            queues=[self.queues[kind] for kind in kinds],
            weights=[self.weights[kind] for kind in kinds],
            floors=[self.floors[kind] for kind in kinds],
            protected=[self.protected[kind] for kind in kinds],
        )

    def reduced(self, bundle: Bundle) -> Bundle:
        if self._is_reduced:
            return bundle
        return tuple([x // divisor for x, divisor in zip(bundle, self.divisors, strict=True)])

    @cached_property
    def _is_reduced(self) -> bool:
        return max(self.divisors) == 1

    @cached_property
    def supply(self) -> Bundle:
        return self.reduced(self.whole_supply)

    @cached_property
    def demands(self) -> list[Bundle]:
        """Of one task of each type. A mixed queue has no one demand, and counts 0 here."""
        nothing = (0,) * len(self.divisors)
        return [nothing if isinstance(q, Mixed) else self.reduced(q.demand) for q in self.queues]

    @cached_property
    def caps(self) -> list[int | None]:
        return [queue.cap for queue in self.queues]

    @cached_property
    def mixed(self) -> dict[int, Mixed]:
        return {kind: queue for kind, queue in enumerate(self.queues) if isinstance(queue, Mixed)}

    @cached_property
    def plain(self) -> bool:
        """Whether the types are those of the paper, whose welfare is their number of tasks."""
        rich = (isinstance(q, Mixed) or q.running or q.value > 1 for q in self.queues)
        return not any(rich)

    @cached_property
    def running(self) -> list[int]:
        return self.totals([queue.running for queue in self.queues])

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
        dtype = np.int64 if (sum(totals) + 1) * self._largest_need < 2**62 else object
        used: list[int] = (self.needs @ np.array(totals, dtype)).tolist()
        for kind, queue in self.mixed.items():
            size = len(self.members[kind])
            own = self.reduced(queue.use(totals[kind] // size))
            used = [x + size * more for x, more in zip(used, own, strict=True)]
        return used

    def welfare(self, totals: Sequence[int]) -> int:
        if self.plain:
            return sum(totals)
        return sum(
            len(agents) * queue.welfare(total // len(agents))
            if isinstance(queue, Mixed)
            else queue.welfare(total)
            for queue, agents, total in zip(self.queues, self.members, totals, strict=True)
        )

    def kept(self, totals: Sequence[int]) -> int:
        return 0 if self.plain else sum(map(min, totals, self.running))

    def each(self, totals: Sequence[int]) -> list[int]:
        """The tasks of each type's poorest member."""
        return [total // len(agents) for total, agents in zip(totals, self.members, strict=True)]

    def share(self, kind: int, tasks: int) -> Fraction:
        queue, supply = self._at_bottleneck[kind]
        return dominant_share(queue.use(tasks), supply, self.weights[kind])

    def runs_on_part(self, kind: int, part: Amount) -> int:
        """The tasks that a member could run on this part of the whole supply."""
        queue, supply = self._at_bottleneck[kind]
        return queue.runs(supply, part)

    @cached_property
    def needs(self) -> Numbers:
        """`demands`, with a row for each good."""
        try:
            return np.array(self.demands, np.int64).T.copy()
        except OverflowError:
            return np.array(self.demands, object).T

    @cached_property
    def _largest_need(self) -> int:
        return max(1, int(self.needs.max()))

    def bottlenecks(self, supply: Bundle) -> list[int]:
        """For each type of one shape, the first good of which `supply` holds the fewest tasks."""
        copies = np.array(supply, float) / np.array(self.divisors, float)
        loads = self.needs.astype(float) / np.maximum(copies, 1e-200)[:, None]
        # Floats only screen.
        is_close = loads >= loads.max(axis=0) * (1 - 1e-9)
        goods: list[int] = is_close.argmax(axis=0).tolist()
        for kind in np.flatnonzero(is_close.sum(axis=0) > 1):
            if isinstance(queue := self.queues[kind], Uniform):
                close = np.flatnonzero(is_close[:, kind]).tolist()
                goods[kind] = close[scarcest(*map(picker(close), (queue.demand, supply)))]
        return goods

    @cached_property
    def _at_bottleneck(self) -> list[tuple[Queue, Bundle]]:
        """Each queue and the whole supply, in just one good where that one decides."""
        return [
            (queue._replace(demand=(queue.demand[good],)), (self.whole_supply[good],))
            if isinstance(queue, Uniform)
            else (queue, self.whole_supply)
            for queue, good in zip(self.queues, self.bottlenecks(self.whole_supply), strict=True)
        ]

    def fits(self, totals: Sequence[int]) -> bool:
        return all(x <= whole for x, whole in zip(self.usage(totals), self.supply, strict=True))

    def ceilings(self) -> list[int]:
        """The largest total of each type that fits on its own."""
        return list(self._ceilings)

    @cached_property
    def _ceilings(self) -> list[int]:
        totals = []
        for agents, (queue, supply) in zip(self.members, self._at_bottleneck, strict=True):
            size = len(agents)
            if self.envy and isinstance(queue, Uniform):
                pooled = queue._replace(cap=None if queue.cap is None else queue.cap * size)
                totals.append(pooled.runs(supply))
            else:
                each = [x // size for x in supply]
                totals.append(size * queue.runs(each))
        return totals

    def tempting(
        self, watcher: int, tasks: Sequence[int], content: int
    ) -> Iterator[tuple[int, int, int]]:
        """The owners on whose `tasks` the watcher could run over `content`, each with its ratio."""
        # The good that the watcher needs most, beside the others, rules many out at little cost.
        good = int((self.needs[:, watcher].astype(float) / self._total_needs).argmax())
        too_much = Fraction((content + 1) * self.demands[watcher][good], self.weights[watcher])
        for owner, (demand, weight) in enumerate(zip(self.demands, self.weights, strict=True)):
            if tasks[owner] * demand[good] * too_much.denominator >= too_much.numerator * weight:
                up, down = self.ratio(watcher, owner).as_integer_ratio()
                if up * tasks[owner] // down > content:
                    yield owner, up, down

    @cached_property
    def _total_needs(self) -> Numbers:
        totals: Numbers = self.needs.astype(float).sum(axis=1) + 1
        return totals

    def ratio(self, watcher: int, owner: int) -> Fraction:
        """The tasks that `watcher` could run for each task of `owner`: the paper's rho."""
        if watcher == owner:
            return Fraction(1)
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
