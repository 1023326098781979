"""Among optimal task counts, prefer those whose smallest dominant share is largest."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from .types import Types

Answer = TypeVar("Answer")

_MAX_PROBES = 48


def favour_poorest(
    types: Types,
    best: Answer,
    totals_of: Callable[[Answer], Sequence[int]],
    as_good_above: Callable[[list[int]], Answer | None],
) -> Answer:
    """Raise the smallest share by bisection on floors.

    `as_good_above` seeks equal welfare with at least the given tasks for each member of a type.
    It gives None when there is none, or when its own effort is spent. A type at its ceiling
    cannot gain, so it does not count as poor.
    """
    most = types.each(types.ceilings())

    def smallest_share(answer: Answer) -> Fraction | None:
        each = enumerate(types.each(totals_of(answer)))
        return min((types.share(kind, t) for kind, t in each if t < most[kind]), default=None)

    def above(level: Fraction) -> list[int]:
        scales = {weight: level * weight for weight in set(types.weights)}
        return [
            max(floor, min(top, queue.runs(types.whole_supply, scales[weight]) + 1))
            for floor, top, queue, weight in zip(
                types.floors, most, types.queues, types.weights, strict=True
            )
        ]

    out_of_reach = max(map(types.share, range(len(most)), most))
    just_above = True
    for _ in range(_MAX_PROBES):
        reached = smallest_share(best)
        if reached is None or reached >= out_of_reach:
            break
        level = reached if just_above else (reached + out_of_reach) / 2
        floors = above(level)
        better = as_good_above(floors) if types.fits(types.totals(floors)) else None
        if better is None:
            out_of_reach = level
        else:
            best = better
        # Most optima are unique, so the smallest step comes first; it also ends the search.
        just_above = not just_above
    return best
