"""A pool in whole copies, and the part of it that is short."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from operator import mul

from ..base.kinds import common_divisor
from ..base.quantity import simplest
from ..cluster.amounts import Amounts, whole_copies
from ..cluster.jobs import JobGroup, Role
from ..cluster.snapshot import Pool, Snapshot
from ..model.instance import Instance, reordered
from ..model.queues import Bundle, Shape, Uniform, first_demand, tasks_by_shape
from ..model.rules import Rules
from ..model.schema import require_queue_size
from ..model.utility import spare

# A team's amount of each good in copies, in the order of a pool's goods. None is no limit.
Cells = list[int | None]

_TURNS = {role: turn for turn, role in enumerate(Role)}


class PoolModel:
    """`whole` has all goods of the pool. Fairness is judged on `short`, which has the contended."""

    def __init__(self, name: str, pool: Pool, snapshot: Snapshot, units: Amounts) -> None:
        self.name, self.goods, self.teams = name, list(pool.supply), list(pool.members)
        self._unit_of = {good: units[good] for good in self.goods}
        self.units = list(self._unit_of.values())
        self.supply, self.steps = self.copies(pool.supply), self.copies(snapshot.steps)
        self.members = members = list(pool.members.values())
        self.index = {team: index for index, team in enumerate(self.teams)}
        self.shapes = [self._shapes(member.work) for member in members]
        lengths = [sum(w.running + w.waiting for w in member.work) for member in members]
        require_queue_size(sum(lengths), len(self.goods))
        self.whole = Instance(
            goods=tuple(self.goods),
            units=tuple(map(simplest, self.units)),
            supply=self.supply,
            agents=tuple(self.teams),
            demands=tuple(map(first_demand, self.shapes)),
            weights=tuple(simplest(member.weight) for member in members),
            max_tasks=tuple(lengths),
            min_tasks=tuple(member.min_tasks for member in members),
            groups=tuple(self.teams),
            rules=Rules(),
            kinds=tuple(snapshot.kinds[good] for good in self.goods),
            shapes=tuple(self.shapes),
        )
        self.lengths = lengths
        self.running = [sum(shape.running for shape in shapes) for shapes in self.shapes]
        self.asked = [
            self.use(team, [s.running + (s.waiting or 0) for s in shapes])
            for team, shapes in enumerate(self.shapes)
        ]
        self.contended = [j for j, left in enumerate(spare(self.whole, self.asked)) if left < 0]

    @cached_property
    def short(self) -> Instance:
        return reordered(self.whole, range(len(self.teams)), self.contended)

    def copies(self, amounts: Amounts) -> Bundle:
        return tuple(whole_copies(amounts, self._unit_of))

    def amounts(self, bundle: Sequence[int]) -> Amounts:
        return {g: x * unit for g, x, unit in zip(self.goods, bundle, self.units, strict=True)}

    def on_short(self, bundle: Sequence[int]) -> Bundle:
        return tuple([bundle[good] for good in self.contended])

    def use(self, team: int, counts: Sequence[int]) -> Bundle:
        """What these tasks of each of its shapes need."""
        needs = zip(*(shape.demand for shape in self.shapes[team]), strict=True)
        return tuple([sum(map(mul, counts, column)) for column in needs])

    def in_use(self, team: int) -> Bundle:
        return self.whole.queues[team].use(self.running[team])

    def denies(self, team: int, tasks: int, good: int) -> bool:
        """Whether a team that runs these tasks could use more of a good that is short."""
        return tasks < self.lengths[team] and good in self.contended

    def base(self, team: int, tasks: int) -> Bundle:
        """The least quota for these tasks: their contended goods, and all it asks of the rest."""
        used = self.whole.queues[team].use(tasks)
        return tuple(used[j] if j in self.contended else x for j, x in enumerate(self.asked[team]))

    def front(self, team: int, tasks: int) -> list[int]:
        """The tasks of each shape among the first `tasks` of its queue."""
        if tasks == self.lengths[team]:
            return [shape.running + (shape.waiting or 0) for shape in self.shapes[team]]
        return tasks_by_shape(self.shapes[team], tasks)

    def fitting(self, team: int, quota: Sequence[int]) -> list[int]:
        """The tasks of each shape that a quota runs: the front, and those that can pass it."""
        counts = self.front(team, self.whole.queues[team].runs(quota))
        in_order = sorted(enumerate(self.shapes[team]), key=lambda s: (s[1].turn, s[1].rank))
        for with_waiting in (False, True):
            for index, shape in in_order:
                behind = shape.running + (shape.waiting or 0) * with_waiting - counts[index]
                if behind > 0:
                    left = [x - used for x, used in zip(quota, self.use(team, counts), strict=True)]
                    counts[index] += Uniform(shape.demand, behind).runs(left)
        return counts

    def _shapes(self, work: Sequence[JobGroup]) -> tuple[Shape, ...]:
        # The order is that of the whole demands, with the goods that nobody limits too.
        names = sorted({good for tasks in work for good in tasks.demand})
        order = sorted(work, key=lambda w: ([w.demand.get(g, 0) for g in names], -w.value, w.name))
        ranks = {tasks.name: rank for rank, tasks in enumerate(order)}
        return tuple(
            Shape(
                w.name,
                self.copies(w.demand),
                w.running,
                w.waiting,
                w.value,
                ranks[w.name],
                _TURNS[w.role],
            )
            for w in work
        ) or (Shape("nothing", (0,) * len(self.goods)),)


def units_of(snapshot: Snapshot, further: Iterable[Amounts] = ()) -> Amounts:
    """A copy of a good is the same in all pools, and divides every amount of it, `further` too."""
    every = [snapshot.steps, *further]
    for pool in snapshot.pools.values():
        every += [pool.supply, *(w.demand for member in pool.members.values() for w in member.work)]
    return {g: Fraction(common_divisor([x[g] for x in every if g in x])) for g in snapshot.goods}


def pool_models(
    pools: Mapping[str, Pool], snapshot: Snapshot, units: Amounts
) -> dict[str, PoolModel]:
    return {name: PoolModel(name, pool, snapshot, units) for name, pool in pools.items()}
