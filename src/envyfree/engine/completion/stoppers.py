"""Which goods stop each agent from running one task too many on each bundle."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ...fairness.dominance import Weighted, blocks, group_equal, rank_together
from ...model.instance import Instance
from ...model.queues import Bundle

Mask = NDArray[np.bool_]


def two_sinks(
    instance: Instance, tasks: Sequence[int], bundles: Sequence[Bundle], a: int, b: int
) -> tuple[int, int]:
    """An agent who can take all spare `a`, and one who can take all else.

    Everyone must need `a` and `b`. docs/methods.md has the proof.
    """
    weights = instance.weights

    def least_holder(good: int, but: int = -1) -> int:
        agents = (agent for agent in range(len(bundles)) if agent != but)
        return min(agents, key=lambda agent: Fraction(bundles[agent][good], weights[agent]))

    first = least_holder(a)
    second = least_holder(b, but=first)
    queue, too_many = instance.queues[first], tasks[first] + instance.rules.envy + 1
    if queue.cap is not None and too_many > queue.cap:
        return second, first
    for good, (held, wanted) in enumerate(zip(bundles[second], queue.use(too_many), strict=True)):
        if good != a and held * weights[first] < wanted * weights[second]:
            return second, first
    return first, least_holder(a, but=first)


class Stoppers:
    """A bundle must stay short of each agent's envy threshold and of its owner's next task."""

    def __init__(self, instance: Instance, tasks: Sequence[int], bundles: Sequence[Bundle]) -> None:
        self._instance, self._bundles = instance, bundles
        columns = instance.queues, instance.weights, tasks, bundles
        kinds = group_equal(zip(*columns, strict=True))
        self._kind = np.empty(len(bundles), np.intp)
        for kind, agents in enumerate(kinds.values()):
            self._kind[agents] = kind

        # The first half of the thresholds is for envy, the second for each owner's next task.
        self._thresholds: list[Weighted] = []
        applies = []
        for tolerance in (instance.rules.envy, 0):
            for queue, weight, own, _ in kinds:
                applies.append(queue.cap is None or own + tolerance < queue.cap)
                self._thresholds.append((queue.use((own + tolerance + 1) * applies[-1]), weight))
        held = [(kind[3], kind[1]) for kind in kinds]
        self._held, self._wanted = rank_together(len(instance.goods), held, self._thresholds)
        # A threshold past the agent's cap is out of reach in every good.
        self._unreachable = len(held) + len(applies)
        self._capped = ~np.array(applies)
        self._wanted[:, self._capped] = self._unreachable

    def free_goods(self, goods: Sequence[int]) -> Mask:
        """A row for each good: the agents whose bundles can take any amount of it, all at once.

        Earlier `goods` are freed first, as long as other goods still stop everyone.
        """
        kinds = np.arange(self._held.shape[1])
        free = [self._free(kinds[block], goods, []) for block in blocks(len(kinds), len(kinds))]
        return np.concatenate(free, axis=1)[:, self._kind]

    def sinks(self, goods: Sequence[int], a: int, takes_a: int, takes_rest: int) -> dict[int, Mask]:
        """What the agents of `two_sinks` can take of `goods`."""
        given = {takes_a: [a], takes_rest: [good for good in goods if good != a]}
        return {
            agent: self._free(self._kind[[agent]], goods, certain)[:, 0]
            for agent, certain in given.items()
        }

    def rooms(self, good: int) -> list[int | None]:
        """The copies of `good` that each bundle can still take; None for any number."""
        kinds = np.arange(self._held.shape[1])
        nearest = []
        for block in blocks(len(kinds), len(kinds)):
            rows = kinds[block]
            stopped = np.delete(self._stops(rows), good, axis=0).any(axis=0)
            thresholds = np.column_stack([np.tile(kinds, (len(rows), 1)), rows + len(kinds)])
            ranks = np.where(stopped, self._unreachable, self._wanted[good, thresholds])
            for row, column in enumerate(ranks.argmin(axis=1)):
                binding = ranks[row, column] < self._unreachable
                nearest.append(self._thresholds[thresholds[row, column]] if binding else None)
        rooms: list[int | None] = []
        for kind, bundle, weight in zip(
            self._kind, self._bundles, self._instance.weights, strict=True
        ):
            if (threshold := nearest[kind]) is None:
                rooms.append(None)
            else:
                tempting = Fraction(threshold[0][good] * weight, threshold[1])
                rooms.append(math.ceil(tempting) - 1 - bundle[good])
        return rooms

    def _stops(self, rows: NDArray[np.intp]) -> Mask:
        """By good and bundle: whether it stops each watcher, and last the owner."""
        goods, kinds = self._held.shape
        held = self._held[:, rows]
        stops = np.empty((goods, len(rows), kinds + 1), bool)
        np.less(held[:, :, None], self._wanted[:, None, :kinds], out=stops[:, :, :kinds])
        stops[:, :, kinds] = held < self._wanted[:, kinds + rows]
        return stops

    def _free(self, rows: NDArray[np.intp], goods: Sequence[int], certain: list[int]) -> Mask:
        stops = np.packbits(self._stops(rows), axis=2)
        free = np.zeros(stops.shape[:2], bool)
        free[certain] = True
        # A cap is one more stopper, which no good can lift.
        kinds = self._held.shape[1]
        capped = np.empty((len(rows), kinds + 1), bool)
        capped[:, :kinds], capped[:, kinds] = self._capped[:kinds], self._capped[kinds + rows]
        kept = np.bitwise_or.reduce(np.delete(stops, [*goods, *certain], axis=0))
        kept |= np.packbits(capped, axis=1)

        undecided = [good for good in goods if good not in certain]
        later = [np.zeros_like(kept)]
        for good in undecided[:0:-1]:
            later.append(later[-1] | stops[good])
        for good in undecided:
            needed = (stops[good] & ~(kept | later.pop())).any(axis=1)
            free[good] = ~needed
            kept[needed] |= stops[good, needed]
        return free
