"""Fair counts and a proven bound, at once and in exact arithmetic."""

from collections.abc import Callable, Sequence

import numpy as np

from ...model.utility import scarcest
from .types import Types

_LEVEL_BITS = 24


def largest_true(holds: Callable[[int], bool], low: int, high: int) -> int:
    """The largest value up to `high` that `holds`, which is true of `low` and turns false once."""
    while low < high:
        middle = (low + high + 1) // 2
        if holds(middle):
            low = middle
        else:
            high = middle - 1
    return low


def scaled_equal_split(types: Types, lowest: Sequence[int]) -> list[int]:
    """The totals of the largest multiple of the equal split that fits beside the floors.

    Everyone's counts then come from one bundle for each unit of weight, so they are fair.
    """
    weight = sum(w * len(agents) for w, agents in zip(types.weights, types.members, strict=True))
    rows = []
    for demand, own_weight, ceiling, cap, agents in zip(
        types.demands, types.weights, types.ceilings(), types.caps, types.members, strict=True
    ):
        # The tasks on one equal split are up / down.
        good = scarcest(demand, types.supply)
        up = types.supply[good] * own_weight.numerator * weight.denominator
        down = demand[good] * own_weight.denominator * weight.numerator
        # One task more than fits is as good as no cap.
        too_many = ceiling // len(agents) + 1
        most = too_many if cap is None else min(cap, too_many)
        rows.append((up, down << _LEVEL_BITS, most, len(agents)))
    # Arrays of Python integers stay exact, and take half the time of a loop in the bisection.
    ups, downs, mosts, sizes = np.array(rows, object).T
    lows = np.array(lowest, object)

    def at(level: int) -> list[int]:
        return list(np.maximum(lows, np.minimum(level * ups // downs, mosts)) * sizes)

    saturating = max((-(-most * down // up) for up, down, most, _ in rows if up), default=0)
    return at(largest_true(lambda level: types.fits(at(level)), 0, saturating))


def knapsack_bound(types: Types, low: Sequence[int], high: Sequence[int]) -> int:
    """The most tasks between these totals if only one good counted, and envy did not."""
    bounds = []
    for good, (whole, used) in enumerate(zip(types.supply, types.usage(low), strict=True)):
        left, tasks = whole - used, sum(low)
        for need, room in sorted(
            (demand[good], most - least)
            for demand, least, most in zip(types.demands, low, high, strict=True)
        ):
            extra = min(room, left // need) if need else room
            left, tasks = left - extra * need, tasks + extra
        bounds.append(tasks)
    return min(bounds)
