"""Boxes of totals: a lowest and a highest for each type."""

from collections.abc import Iterator, Sequence
from operator import le
from typing import NamedTuple

from ...model.queues import runs
from .floors import least_fair
from .types import Types


class Box(NamedTuple):
    low: list[int]
    high: list[int]

    def without(self, point: Sequence[int]) -> Iterator["Box"]:
        """Boxes that do not overlap, and hold all of this one but a point in it."""
        low, high = list(self.low), list(self.high)
        for kind, value in enumerate(point):
            if value < high[kind]:
                yield Box(_with(low, kind, value + 1), list(high))
            if value > low[kind]:
                yield Box(list(low), _with(high, kind, value - 1))
            low[kind] = high[kind] = value

    def not_above(self, point: Sequence[int]) -> Iterator["Box"]:
        """Boxes that do not overlap, and hold all of this one that is below the point somewhere."""
        low = list(self.low)
        for kind, value in enumerate(point):
            if value > low[kind]:
                yield Box(list(low), _with(self.high, kind, value - 1))
            low[kind] = value


def _with(values: list[int], position: int, value: int) -> list[int]:
    return [*values[:position], value, *values[position + 1 :]]


def least_within(types: Types, box: Box) -> list[int] | None:
    """The least fair totals in a box, or None if it has none that fit."""
    sizes = [len(agents) for agents in types.members]
    richest = [-(-total // size) for total, size in zip(box.low, sizes, strict=True)]
    if not types.envy:
        least = types.totals(least_fair(types, richest, range(len(types))))
    else:
        # Members may then differ. Envy is of the richest, and by the poorest.
        forced = least_fair(types, types.each(box.low), range(len(types)), envied=richest)
        least = list(map(max, box.low, types.totals(forced)))
    return least if all(map(le, least, box.high)) and types.fits(least) else None


def affordable(types: Types, box: Box) -> Box:
    """The box with no total so high that it would not fit beside the others' lowest."""
    spare = [whole - used for whole, used in zip(types.supply, types.usage(box.low), strict=True)]
    high = [
        min(most, least + runs(demand, tuple(spare), None))
        for least, most, demand in zip(box.low, box.high, types.demands, strict=True)
    ]
    return Box(box.low, high)
