"""Fair counts and a proven bound, at once and in exact arithmetic."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import mul

import numpy as np

from ...fairness.dominance import group_equal
from ...model.queues import Bundle, Mixed, Numbers, Uniform
from .types import Types

_LEVEL_BITS = 24
_MOST_KNAPSACKS = 64


def largest_true(holds: Callable[[int], bool], low: int, high: int) -> int:
    """The largest value up to `high` that `holds`, which is true of `low` and turns false once."""
    while low < high:
        middle = (low + high + 1) // 2
        if holds(middle):
            low = middle
        else:
            high = middle - 1
    return low


def scaled_equal_split(types: Types, lowest: Sequence[int], *, whole: bool = False) -> list[int]:
    """The totals of the largest multiple of the equal split that fits beside the floors.

    Everyone's counts then come from one bundle for each unit of weight, so they are fair.
    With `whole`, the multiple is at most 1.
    """
    weight = sum(w * len(agents) for w, agents in zip(types.weights, types.members, strict=True))
    supply = types.whole_supply if whole else tuple(map(mul, types.supply, types.divisors))
    rows, saturating = [], 0
    for queue, own_weight, ceiling, agents, good in zip(
        types.queues,
        types.weights,
        types.ceilings(),
        types.members,
        types.bottlenecks(supply),
        strict=True,
    ):
        part_up = own_weight.numerator * weight.denominator
        part_down = own_weight.denominator * weight.numerator << _LEVEL_BITS
        # One task more than fits is as good as no cap.
        too_many = ceiling // len(agents) + 1
        most = too_many if queue.cap is None else min(queue.cap, too_many)
        if isinstance(queue, Mixed) or not any(queue.demand):
            saturating = max(saturating, -(-part_down // part_up))
            rows.append((0, 1, most, len(agents)))
            continue
        # The tasks on one equal split are up / down.
        up, down = supply[good] * part_up, queue.demand[good] * part_down
        saturating = max(saturating, up and -(-most * down // up))
        rows.append((up, down, most, len(agents)))
    # Arrays of Python integers stay exact, and take half the time of a loop.
    ups, downs, mosts, sizes = np.array(rows, object).T
    lows = np.array(lowest, object)
    is_mixed = np.array([isinstance(queue, Mixed) for queue in types.queues])

    def at(level: int, kinds: Numbers) -> Numbers:
        tasks = np.minimum(level * ups[kinds] // downs[kinds], mosts[kinds])
        mixed = np.flatnonzero(is_mixed[kinds])
        for own_weight, alike in group_equal(types.weights[kind] for kind in kinds[mixed]).items():
            part = Fraction(level * own_weight, weight * 2**_LEVEL_BITS)
            bundle = [copies * part // 1 for copies in supply]
            for position in mixed[alike]:
                tasks[position] = types.queues[kinds[position]].runs(bundle)
        totals: Numbers = np.maximum(lows[kinds], tasks) * sizes[kinds]
        return totals

    return _largest_that_fit(types, at, 2**_LEVEL_BITS if whole else saturating)


def _largest_that_fit(
    types: Types, at: Callable[[int, Numbers], Numbers], highest: int
) -> list[int]:
    """The totals of the highest level that fits. `at` gives those of some types, and only grows.

    It doubles from the equal split, and then bisects on the types that still differ at the ends.
    """
    kinds = np.arange(len(types))
    low, high = 0, min(highest, 2**_LEVEL_BITS)
    fitting, beyond = at(low, kinds), at(high, kinds)
    while types.fits(beyond.tolist()):
        if high == highest:
            return list(beyond)
        low, high = high, min(highest, 2 * high)
        fitting, beyond = beyond, at(high, kinds)
    while high - low > 1:
        kinds = kinds[fitting[kinds] != beyond[kinds]]
        if (beyond[kinds] - fitting[kinds]).sum() <= 1:
            break
        middle, trial = (low + high) // 2, fitting.copy()
        trial[kinds] = at(middle, kinds)
        if types.fits(trial.tolist()):
            low, fitting = middle, trial
        else:
            high, beyond = middle, trial
    return list(fitting)


def knapsack_bound(types: Types, low: Sequence[int], high: Sequence[int]) -> int:
    """The most welfare between these totals if only one good counted, and no order or envy did."""
    offers: list[tuple[Bundle, int, int]] = []  # a demand, a value, and a number of such tasks
    for kind, (queue, least, most) in enumerate(zip(types.queues, low, high, strict=True)):
        if isinstance(queue, Uniform):
            offers.append((types.demands[kind], queue.value, most - least))
        else:
            size = len(types.members[kind])
            between = queue.tasks_between(least // size, most // size)
            offers += [(types.reduced(s.demand), s.value, size * count) for s, count in between]
    # Distinct fractions with denominators up to b differ by 1 / b^2 or more.
    scale = max((value for _, value, _ in offers), default=1) ** 2
    bounds = []
    used, wanted = types.usage(low), types.usage(high)
    by_load = sorted(range(len(used)), key=lambda good: types.supply[good] / (wanted[good] + 1))
    for good in by_load[:_MOST_KNAPSACKS]:
        left, welfare = types.supply[good] - used[good], types.welfare(low)
        items = [(demand[good], value, room) for demand, value, room in offers]
        items.sort(key=(lambda item: item[0] * scale // item[1]) if scale > 1 else None)
        for need, value, room in items:
            if need * room > left:
                welfare += left * value // need
                break
            left, welfare = left - need * room, welfare + value * room
        bounds.append(welfare)
    return min(bounds)
