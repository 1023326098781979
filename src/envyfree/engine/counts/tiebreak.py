"""Among optimal counts, prefer the largest smallest dominant share, and then no room to spare."""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeVar

from ...model.utility import room_for
from .types import Types

Answer = TypeVar("Answer")

_MAX_PROBES = 48
_FEW_TYPES = 16


def break_ties(
    types: Types,
    best: Answer,
    totals_of: Callable[[Answer], Sequence[int]],
    as_good_above: Callable[[list[int]], Answer | None],
) -> Answer:
    """Raise the smallest share by bisection on floors. Among few types, then seek to leave no room.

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
            max(floor, min(top, types.runs_on_part(kind, scales[weight]) + 1))
            for kind, (floor, top, weight) in enumerate(
                zip(types.floors, most, types.weights, strict=True)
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
    if len(types) > _FEW_TYPES or not leaves_room(types, totals_of(best)):
        return best
    as_well_off = _as_well_off(types, totals_of(best))
    return _without_room(types, as_well_off, best, totals_of, as_good_above) or best


def leaves_room(types: Types, totals: Sequence[int]) -> bool:
    """Whether one more task would fit, fair or not. If not, the counts are Pareto optimal."""
    used = zip(types.whole_supply, types.usage(totals), types.divisors, strict=True)
    idle = [whole - copies * divisor for whole, copies, divisor in used]
    poorest = zip(types.queues, types.each(totals), strict=True)
    return any(room_for(queue, tasks, idle) for queue, tasks in poorest)


def _as_well_off(types: Types, totals: Sequence[int]) -> list[int]:
    """The fewest tasks of each type that keep the smallest share among those who want more."""
    each = enumerate(types.each(totals))
    share = min(types.share(kind, tasks) for kind, tasks in each if tasks != types.caps[kind])
    tasks = []
    for kind, most in enumerate(types.each(types.ceilings())):
        share_with = partial(types.share, kind)
        enough = bisect_left(range(most), share, key=share_with)
        tasks.append(max(types.floors[kind], enough))
    return tasks


def _without_room(
    types: Types,
    floors: list[int],
    best: Answer,
    totals_of: Callable[[Answer], Sequence[int]],
    as_good_above: Callable[[list[int]], Answer | None],
) -> Answer | None:
    """Any other optimum gives some type more, so each is tried in turn with a higher floor."""
    pending = deque([(floors, best)])
    tried: set[tuple[int, ...]] = set()
    while pending:
        floors, known = pending.popleft()
        for kind, tasks in enumerate(types.each(totals_of(known))):
            higher = [*floors[:kind], tasks + 1, *floors[kind + 1 :]]
            if tasks == types.caps[kind] or tuple(higher) in tried:
                continue
            if len(tried) == _MAX_PROBES:
                return None
            tried.add(tuple(higher))
            other = as_good_above(higher) if types.fits(types.totals(higher)) else None
            if other is None:
                continue
            if not leaves_room(types, totals_of(other)):
                return other
            pending.append((higher, other))
    return None
