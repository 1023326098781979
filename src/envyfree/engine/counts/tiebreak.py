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
    most = [c // len(agents) for c, agents in zip(types.ceilings(), types.members, strict=True)]

    def smallest_share(answer: Answer) -> Fraction | None:
        each = [t // len(m) for t, m in zip(totals_of(answer), types.members, strict=True)]
        shares = (t * s for t, s, top in zip(each, types.shares, most, strict=True) if t < top)
        return min(shares, default=None)

    def above(level: Fraction) -> list[int]:
        return [
            max(floor, min(top, level // share + 1 if share else 0))
            for floor, top, share in zip(types.floors, most, types.shares, strict=True)
        ]

    out_of_reach = max(top * share for top, share in zip(most, types.shares, strict=True))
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
