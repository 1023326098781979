"""The types as the kernel takes them, and the limits within which its integers are exact."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import UnsupportedError
from ...base.quantity import Amount
from ..counts.types import MAX_COPIES, MAX_ENVY, Types, require_searchable


class KernelType(NamedTuple):
    """As `Type` in kernel/problem.h."""

    worth: int
    sharers: int
    cap: int
    weight_up: int
    weight_down: int


def scarce_goods(types: Types) -> list[int]:
    most = types.usage(types.ceilings())
    return [good for good, supply in enumerate(types.supply) if most[good] > supply]


class Levels:
    def __init__(self, types: Types, bound: int) -> None:
        scarce = scarce_goods(types)
        order = scarce + [good for good in range(len(types.supply)) if good not in scarce]
        self.supply = [types.supply[good] for good in scarce]
        self.demands = [[demand[good] for good in order] for demand in types.demands]
        require_searchable(bound, [*self.supply, *map(max, self.demands)])
        self.tolerance = types.envy

        self.types: list[KernelType] = []
        self.highest: list[int] = []
        largest = 1
        for agents, cap, weight, total, demand in zip(
            types.members,
            types.caps,
            _smallest_terms(types.weights),
            types.ceilings(),
            self.demands,
            strict=True,
        ):
            worth, sharers = (1, len(agents)) if types.envy else (len(agents), 1)
            self.highest.append(min(total, bound) // worth)
            # Envy of one task past the ceiling is as fatal as any more, and cannot overflow.
            beyond = self.highest[-1] // sharers + self.tolerance + 1
            cap = beyond if cap is None else min(cap, beyond)
            self.types.append(KernelType(worth, sharers, cap, weight.numerator, weight.denominator))
            largest = max(largest, (self.highest[-1] + 1) * max(demand))
        ups, downs = max(t.weight_up for t in self.types), max(t.weight_down for t in self.types)
        if (
            types.envy > MAX_ENVY
            or max(ups, downs) >= MAX_COPIES
            or largest * ups * downs >= 2**126
        ):
            raise UnsupportedError(
                "the weights, or the envy rule, have too many digits for the limit of a search; "
                "write weights such as 0.333 or 1/3"
            )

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
