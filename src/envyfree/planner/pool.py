"""A pool in whole copies, as the solver takes it, and the part of it that is short."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from operator import mul

from ..base.kinds import common_divisor
from ..base.quantity import simplest
from ..base.rounding import round_down
from ..cluster.amounts import ZERO, Amounts, whole_copies
from ..cluster.jobs import JobGroup, Role
from ..cluster.snapshot import Pool, Snapshot
from ..model.instance import Instance, reordered
from ..model.queues import Bundle, Shape, Uniform, first_demand, tasks_by_shape
from ..model.rules import Rules
from ..model.schema import require_queue_size
from ..model.utility import spare

_TURNS = {role: turn for turn, role in enumerate(Role)}


class PoolModel:
    """Teams and goods are indexes, and a copy is one of a good's `units`.

    whole: the instance with all goods of the pool.
    lengths, running, asked: each team's tasks, those that run, and what they all need.
    caps: by team and good, the most that a maximum leaves it.
    contended: the goods of which more is asked than there is.
    """

    def __init__(self, name: str, pool: Pool, snapshot: Snapshot, units: Amounts) -> None:
        self.name = name
        self.goods = list(pool.supply)
        self.teams = list(pool.members)
        self.members = list(pool.members.values())
        self.index = {team: index for index, team in enumerate(self.teams)}
        self._unit_of = {good: units[good] for good in self.goods}
        self.units = list(self._unit_of.values())
        self.supply = self.copies(pool.supply)
        self.steps = self.copies(snapshot.steps)
        self.shapes = [self._shapes(member.work) for member in self.members]
        self.caps = {
            (team, good): int(member.most[name] // self.units[good])
            for team, member in enumerate(self.members)
            for good, name in enumerate(self.goods)
            if name in member.most
        }
        self.lengths = [sum(group.tasks for group in member.work) for member in self.members]
        self.running = [sum(shape.running for shape in shapes) for shapes in self.shapes]
        require_queue_size(sum(self.lengths), len(self.goods))
        self.whole = Instance(
            goods=tuple(self.goods),
            units=tuple(map(simplest, self.units)),
            supply=self.supply,
            agents=tuple(self.teams),
            demands=tuple(map(first_demand, self.shapes)),
            weights=tuple(simplest(member.weight) for member in self.members),
            max_tasks=tuple(self.lengths),
            min_tasks=tuple(member.min_tasks for member in self.members),
            groups=tuple(self.teams),
            rules=Rules(),
            kinds=tuple(snapshot.kinds[good] for good in self.goods),
            shapes=tuple(self.shapes),
        )
        self.asked = [
            self.use(team, list(map(length_of, shapes))) for team, shapes in enumerate(self.shapes)
        ]
        left_over = spare(self.whole, self.asked)
        self.contended = [good for good, copies in enumerate(left_over) if copies < 0]

    @cached_property
    def short(self) -> Instance:
        """The instance with only the contended goods, on which fairness is judged."""
        return reordered(self.whole, range(len(self.teams)), self.contended)

    @cached_property
    def equal_parts(self) -> list[Bundle]:
        """For each team and good, the smaller of what it asks and its part among the busy teams."""
        weights = self.whole.weights
        busy_weight = sum(itertools.compress(weights, self.lengths)) or 1
        parts = []
        for weight, asked in zip(weights, self.asked, strict=True):
            equal = (copies * weight // busy_weight for copies in self.supply)
            whole_steps = map(round_down, equal, self.steps)
            parts.append(tuple(map(min, asked, whole_steps)))
        return parts

    def copies(self, amounts: Amounts) -> Bundle:
        """The whole copies in some amounts."""
        return tuple(whole_copies(amounts, self._unit_of))

    def amounts(self, bundle: Sequence[int]) -> Amounts:
        """The amounts of some copies."""
        rows = zip(self.goods, bundle, self.units, strict=True)
        return {good: copies * unit for good, copies, unit in rows}

    def on_short(self, bundle: Sequence[int]) -> Bundle:
        """The contended goods of a bundle."""
        return tuple([bundle[good] for good in self.contended])

    def use(self, team: int, counts: Sequence[int]) -> Bundle:
        """What so many tasks of each of the team's shapes need."""
        needs_by_good = zip(*(shape.demand for shape in self.shapes[team]), strict=True)
        return tuple([sum(map(mul, counts, needs)) for needs in needs_by_good])

    def in_use(self, team: int) -> Bundle:
        """What the team's running tasks hold."""
        return self.whole.queues[team].use(self.running[team])

    def denies(self, team: int, tasks: int, good: int) -> bool:
        """Whether a team that runs these tasks could use more of a good that is short."""
        return tasks < self.lengths[team] and good in self.contended

    def base(self, team: int, tasks: int) -> Bundle:
        """The least share for these tasks: their contended goods, and all it asks of the rest."""
        bundle = list(self.asked[team])
        used = self.whole.queues[team].use(tasks)
        for good in self.contended:
            bundle[good] = used[good]
        return tuple(bundle)

    def front(self, team: int, tasks: int) -> list[int]:
        """The tasks of each shape among the first `tasks` of its queue."""
        if tasks == self.lengths[team]:
            return list(map(length_of, self.shapes[team]))
        return tasks_by_shape(self.shapes[team], tasks)

    def fitting(self, team: int, quota: Sequence[int]) -> list[int]:
        """The tasks of each shape that a quota runs: the front, and those that can pass it."""
        shapes = self.shapes[team]
        counts = self.front(team, self.whole.queues[team].runs(quota))
        in_order = sorted(range(len(shapes)), key=lambda at: (shapes[at].turn, shapes[at].rank))
        running_first = [(index, shapes[index].running) for index in in_order]
        running_first += [(index, length_of(shapes[index])) for index in in_order]
        for index, tasks in running_first:
            if tasks > counts[index]:
                in_use = self.use(team, counts)
                left = [held - used for held, used in zip(quota, in_use, strict=True)]
                counts[index] += Uniform(shapes[index].demand, tasks - counts[index]).runs(left)
        return counts

    def _shapes(self, work: Sequence[JobGroup]) -> tuple[Shape, ...]:
        if not work:
            return (Shape("nothing", (0,) * len(self.goods)),)
        # The order is that of the whole demands, with the goods that nobody limits too.
        all_goods = sorted({good for group in work for good in group.demand})

        def size(group: JobGroup) -> tuple[list[Fraction], int, str]:
            return [group.demand.get(good, ZERO) for good in all_goods], -group.value, group.name

        ranks = {group.name: rank for rank, group in enumerate(sorted(work, key=size))}
        return tuple(
            Shape(
                group.name,
                self.copies(group.demand),
                group.running,
                group.waiting,
                group.value,
                ranks[group.name],
                _TURNS[group.role],
            )
            for group in work
        )


def length_of(shape: Shape) -> int:
    """Its tasks that run or wait."""
    return shape.running + (shape.waiting or 0)


def units_of(snapshot: Snapshot, further: Iterable[Amounts] = ()) -> Amounts:
    """For each good, the largest amount that divides every amount of it, in `further` too."""
    every = [snapshot.steps, *further]
    for pool in snapshot.pools.values():
        every += [pool.supply, *(group.demand for group in pool.work)]
    for by_pool in snapshot.bounds.values():
        for bounds in by_pool.values():
            every += [bounds.minimum, bounds.maximum]
    return {
        good: Fraction(common_divisor([amounts[good] for amounts in every if good in amounts]))
        for good in snapshot.goods
    }


def pool_models(
    pools: Mapping[str, Pool], snapshot: Snapshot, units: Amounts
) -> dict[str, PoolModel]:
    """A model of each pool, all in the same units."""
    return {name: PoolModel(name, pool, snapshot, units) for name, pool in pools.items()}
