"""Divide whole copies in proportion to weights."""

import math
from collections.abc import Sequence

from ...base.quantity import Amount


def apportion(copies: int, weights: Sequence[Amount]) -> list[int]:
    """Shares that add up to `copies`, each within one copy of its exact proportion."""
    whole = _whole_weights(weights)
    total = sum(whole)
    shares = [copies * weight // total for weight in whole]
    by_remainder = sorted(range(len(whole)), key=lambda i: -(copies * whole[i] % total))
    for index in by_remainder[: copies - sum(shares)]:
        shares[index] += 1
    return shares


def apportion_within(copies: int, weights: Sequence[Amount], rooms: Sequence[int]) -> list[int]:
    """As `apportion`, with no share above its room. What finds no room is left out."""
    whole = _whole_weights(weights)
    shares, total, scale = list(rooms), sum(whole), max(whole, default=1) ** 2
    order = sorted(range(len(whole)), key=lambda i: rooms[i] * scale // whole[i])
    for position, index in enumerate(order):
        if rooms[index] * total > copies * whole[index]:
            rest = order[position:]
            for taker, share in zip(rest, apportion(copies, [whole[i] for i in rest]), strict=True):
                shares[taker] = share
            break
        copies, total = copies - rooms[index], total - whole[index]
    return shares


def _whole_weights(weights: Sequence[Amount]) -> list[int]:
    scale = math.lcm(*{weight.denominator for weight in weights})
    return [weight.numerator * (scale // weight.denominator) for weight in weights]
