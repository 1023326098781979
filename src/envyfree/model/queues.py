"""An agent's tasks in the order in which they run. The paper's model is the queue of one shape."""

from array import array
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.quantity import Amount

Bundle = tuple[int, ...]
Numbers = NDArray[Any]


class Shape(NamedTuple):
    """Tasks of one kind. The one shape of an agent with `demand` has no name and no end."""

    name: str
    demand: Bundle
    running: int = 0
    waiting: int | None = 0
    value: int = 1
    rank: int = 0  # among the agent's shapes, where their places in the queue tie
    turn: int = 0  # tasks that wait come after all those of an earlier turn

    @property
    def has_tasks(self) -> bool:
        return bool(self.running) or self.waiting != 0


class Uniform(NamedTuple):
    """Tasks that all need the same, and are worth the same."""

    demand: Bundle
    cap: int | None
    running: int = 0
    value: int = 1

    @property
    def demands(self) -> tuple[Bundle, ...]:
        return (self.demand,)

    def use(self, tasks: int) -> Bundle:
        return tuple([tasks * need for need in self.demand])

    def welfare(self, tasks: int) -> int:
        return tasks * self.value

    def runs(self, bundle: Sequence[Amount], scale: Amount = 1) -> int:
        if not any(self.demand):
            return self.cap or 0
        return runs(self.demand, bundle, self.cap, scale)


class Mixed:
    """Tasks of several shapes. `sums[good, t]` is what the first t of them need together."""

    def __init__(self, shapes: Sequence[Shape], cap: int) -> None:
        self.cap, self.running = cap, min(cap, sum(shape.running for shape in shapes))
        self.demands = tuple(shape.demand for shape in shapes if shape.has_tasks)
        ranked = sorted((s for s in shapes if s.has_tasks), key=lambda shape: shape.rank)
        self.shapes_key = tuple((s.demand, s.running, s.waiting, s.value, s.turn) for s in ranked)
        self._hash = hash(self.shapes_key)
        rows = [(*shape.demand, shape.value) for shape in ranked]
        dtype = np.int64 if max(map(max, rows)) * (cap + 1) < 2**62 else object
        table = np.zeros((len(rows[0]), cap + 1), dtype)
        self._shapes, self._order = ranked, task_order(ranked)[:cap]
        np.cumsum(np.array(rows, dtype).T[:, self._order], axis=1, out=table[:, 1:])
        self.sums: Numbers = table[:-1]
        self.values: Numbers = table[-1]
        # For one bundle at a time, these are several times faster than NumPy.
        self._columns: list[Sequence[int]] = [
            array("q", sums.tobytes()) if dtype is np.int64 else sums.tolist() for sums in self.sums
        ]
        self._whole = self.use(cap)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mixed) and (self.cap, self.shapes_key) == (
            other.cap,
            other.shapes_key,
        )

    def use(self, tasks: int) -> Bundle:
        return tuple([sums[tasks] for sums in self._columns])

    def welfare(self, tasks: int) -> int:
        return int(self.values[tasks])

    def runs(self, bundle: Sequence[Amount], scale: Amount = 1) -> int:
        tasks, up, down = self.cap, scale.numerator, scale.denominator
        for sums, amount in zip(self._columns, bundle, strict=True):
            if (held := amount * up // down) < sums[tasks]:
                tasks = bisect_right(sums, held, 0, tasks) - 1
        return tasks

    def tasks_between(self, start: int, end: int) -> list[tuple[Shape, int]]:
        counts = np.bincount(self._order[start:end], minlength=len(self._shapes)).tolist()
        return list(zip(self._shapes, counts, strict=True))

    def runs_on_each(self, held: Numbers) -> Numbers:
        """`runs` for many bundles at once. `held` has a row of whole copies for each good."""
        by_good = [
            sums.searchsorted(
                np.minimum(row, np.array(whole, sums.dtype)).astype(sums.dtype), "right"
            )
            for sums, whole, row in zip(self.sums, self._whole, held, strict=True)
        ]
        tasks: Numbers = np.min(by_good, axis=0) - 1
        return tasks


Queue = Uniform | Mixed


def runs(demand: Bundle, bundle: Sequence[Amount], cap: int | None, scale: Amount = 1) -> int:
    """The tasks of `demand` that fit in `bundle` times `scale`, and at most `cap`."""
    if not any(bundle):
        return 0
    up, down = scale.numerator, scale.denominator
    tasks = min(
        [held * up // (need * down) for need, held in zip(demand, bundle, strict=True) if need]
    )
    return tasks if cap is None else min(tasks, cap)


def queue_of(demand: Bundle, cap: int | None, shapes: Sequence[Shape]) -> Queue:
    kinds = {(shape.demand, shape.value) for shape in shapes if shape.has_tasks}
    if len(kinds) > 1 and cap:
        return Mixed(shapes, cap)
    running = sum(shape.running for shape in shapes)
    value = kinds.pop()[1] if len(kinds) == 1 else 1
    return Uniform(demand, cap, running if cap is None else min(running, cap), value)


def ranked(shapes: Sequence[Shape], goods: Sequence[str]) -> tuple[Shape, ...]:
    """The smaller demand wins a tie, good by good in the order of their names; then the value."""
    by_name = sorted(range(len(goods)), key=goods.__getitem__)
    order = sorted(shapes, key=lambda s: ([s.demand[good] for good in by_name], -s.value, s.name))
    ranks = {shape.name: rank for rank, shape in enumerate(order)}
    return tuple(shape._replace(rank=ranks[shape.name]) for shape in shapes)


def first_demand(shapes: Sequence[Shape]) -> Bundle:
    """What the first task of the queue needs."""

    def place(shape: Shape) -> tuple[int, ...]:
        if shape.running:
            return 0, -shape.running, shape.rank
        return 1 if shape.waiting else 2, shape.turn, -(shape.waiting or 0), shape.rank

    return min(shapes, key=place).demand


def task_order(shapes: Sequence[Shape]) -> NDArray[np.intp]:
    """The index of each task's shape: the running tasks first, each phase in the agent's mix."""
    phases = []
    ranks = np.array([shape.rank for shape in shapes])
    running = [s.running for s in shapes], np.zeros(len(shapes), int)
    waiting = [s.waiting or 0 for s in shapes], np.array([s.turn for s in shapes])
    for counts, turns in (running, waiting):
        owners = np.repeat(np.arange(len(shapes)), counts)
        # Within the limit on tasks, these floats are equal exactly when the fractions are.
        places = np.concatenate([np.arange(1, 2 * count, 2) / (2 * count) for count in counts])
        phases.append(owners[np.lexsort((ranks[owners], places, turns[owners]))])
    return np.concatenate(phases)


def tasks_by_shape(shapes: Sequence[Shape], tasks: int) -> list[int]:
    counts: list[int] = np.bincount(task_order(shapes)[:tasks], minlength=len(shapes)).tolist()
    return counts
