"""Fair counts and a proven bound, at once and in exact arithmetic."""

from collections.abc import Callable, Sequence

from ..fairness.utility import scarcest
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
    for demand, own_weight, low, ceiling, agents in zip(
        types.demands, types.weights, lowest, types.ceilings(), types.members, strict=True
    ):
        # The tasks on one equal split are up / down.
        good = scarcest(demand, types.supply)
        up = types.supply[good] * own_weight.numerator * weight.denominator
        down = demand[good] * own_weight.denominator * weight.numerator
        rows.append((up, down << _LEVEL_BITS, low, ceiling // len(agents)))

    def at(level: int) -> list[int]:
        tasks = [max(low, level * up // down) for up, down, low, _ in rows]
        return types.totals(
            [t if cap is None else min(t, cap) for t, cap in zip(tasks, types.caps, strict=True)]
        )

    saturating = max((-(-(most + 1) * down // up) for up, down, _, most in rows if up), default=0)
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
