"""The types as the kernel takes them, and the limits within which its integers are exact."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...base.errors import UnsupportedError
from ...base.quantity import Amount
from ...model.queues import Mixed, Numbers
from ...model.rules import ANY_ENVY
from ..counts.types import MAX_COPIES, Types, require_searchable


class KernelType(NamedTuple):
    """As `Type` in kernel/types.h."""

    worth: int
    sharers: int
    cap: int
    weight_up: int
    weight_down: int
    value: int
    running: int
    protected: int
    table: int
    curve: int = -1


def scarce_goods(types: Types) -> list[int]:
    most = types.usage(types.ceilings())
    return [good for good, supply in enumerate(types.supply) if most[good] > supply]


class Levels:
    def __init__(self, types: Types, bound: int) -> None:
        scarce = scarce_goods(types)
        order = scarce + [good for good in range(len(types.supply)) if good not in scarce]
        self.supply = [types.supply[good] for good in scarce]
        self.demands = [[demand[good] for good in order] for demand in types.demands]
        self.tolerance = types.envy
        self.types: list[KernelType] = []
        self.highest: list[int] = []
        tables, rows, largest = [], 0, 1
        for kind, (queue, weight, total) in enumerate(
            zip(types.queues, _smallest_terms(types.weights), types.ceilings(), strict=True)
        ):
            size = len(types.members[kind])
            worth, sharers = (1, size) if types.envy else (size, 1)
            top = min(total, bound) // worth
            # Envy of one task past the ceiling is as fatal as any more, and cannot overflow.
            beyond = top // sharers + self.tolerance + 1
            cap = beyond if queue.cap is None else min(queue.cap, beyond)
            value, table = (1, rows) if isinstance(queue, Mixed) else (queue.value, -1)
            if isinstance(queue, Mixed):
                sums = [queue.sums[good, : cap + 1] // types.divisors[good] for good in order]
                tables.append(np.array([*sums, queue.values[: cap + 1]]).T)
                rows += cap + 1
                largest = max(largest, int(tables[-1][-1].max()) * worth)
            else:
                largest = max(largest, (top + 1) * max(self.demands[kind]))
            self.highest.append(top)
            running = min(queue.running * sharers, top)
            fractional = weight.numerator, weight.denominator
            self.types.append(
                KernelType(
                    worth, sharers, cap, *fractional, value, running, types.protected[kind], table
                )
            )
        copies = [*self.supply, *map(max, self.demands), largest if tables else 0]
        require_searchable(max(bound, *(kind.value for kind in self.types)), copies)
        ups, downs = max(t.weight_up for t in self.types), max(t.weight_down for t in self.types)
        if (
            types.envy > ANY_ENVY
            or (ups * downs if tables else max(ups, downs)) >= MAX_COPIES
            or largest * ups * downs >= 2**126
        ):
            raise UnsupportedError(
                "the weights, or the envy rule, have too many digits for the limit of a search; "
                "write weights such as 0.333 or 1/3"
            )
        # For each mixed queue, a row for each count: what its tasks need, and then their value.
        self.tables = np.ascontiguousarray(np.concatenate(tables or [np.empty(0)]), np.int64)
        self.curves = np.empty(0, np.int64)

    def set_curves(self, gains: Sequence[Numbers]) -> None:
        """Seek these gains in place of welfare. Each type has one for each of its levels."""
        start = 0
        for kind, curve in enumerate(gains):
            self.types[kind] = self.types[kind]._replace(curve=start)
            self.highest[kind] = len(curve) - 1
            start += len(curve)
        self.curves = np.concatenate(gains, dtype=np.int64)

    def set_running(self, tasks: int) -> None:
        """Count up to so many tasks of each agent as kept."""
        self.types = [
            kind._replace(running=min(tasks * kind.sharers, top))
            for kind, top in zip(self.types, self.highest, strict=True)
        ]

    def of(self, totals: Sequence[int]) -> list[int]:
        return [total // kind.worth for total, kind in zip(totals, self.types, strict=True)]

    def totals(self, levels: Sequence[int]) -> list[int]:
        return [level * kind.worth for level, kind in zip(levels, self.types, strict=True)]


def _smallest_terms(weights: Sequence[Amount]) -> Sequence[Amount]:
    """The weights as they are or scaled to whole numbers, whichever has fewer digits."""
    scale = Fraction(
        math.lcm(*{w.denominator for w in weights}), math.gcd(*{w.numerator for w in weights})
    )
    as_given = max(w.numerator for w in weights) * max(w.denominator for w in weights)
    return (
        [w * scale for w in weights]
        if max(weights) * scale < min(as_given, MAX_COPIES)
        else weights
    )
