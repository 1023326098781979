"""Amounts of goods. They are exact, and in base units (cores, bytes)."""

from collections.abc import Mapping
from fractions import Fraction

from ..base.kinds import Kind, named_kind
from ..base.quantity import BINARY, DECIMAL, Amount, decimal_text, size_text

Amounts = dict[str, Fraction]

ZERO = Fraction(0)


def added(*amounts: Mapping[str, Fraction]) -> Amounts:
    """The sum of the amounts, good by good."""
    total: Amounts = {}
    for part in amounts:
        for good, amount in part.items():
            total[good] = total[good] + amount if good in total else amount
    return total


def scaled(amounts: Mapping[str, Fraction], factor: Amount) -> Amounts:
    """Each amount times a factor."""
    if factor == 1:
        return dict(amounts)
    return {good: amount * factor for good, amount in amounts.items()}


def less(amounts: Mapping[str, Fraction], taken: Mapping[str, Fraction]) -> Amounts:
    """The goods of `amounts`, none of them below 0."""
    return {good: max(ZERO, x - taken.get(good, 0)) for good, x in amounts.items()}


def whole_copies(amounts: Mapping[str, Fraction], units: Mapping[str, Fraction]) -> list[int]:
    """How often each unit fits. It is several times faster than dividing fractions."""
    pairs = ((amounts.get(good, ZERO), unit) for good, unit in units.items())
    return [x.numerator * unit.denominator // (x.denominator * unit.numerator) for x, unit in pairs]


def good_order(good: str) -> tuple[bool, bool, str]:
    """A key that sorts cpu and memory first, and pods last."""
    return good not in ("cpu", "memory"), good == "pods", good


def amount_words(kind: Kind, amount: Amount | None) -> str:
    """An amount as people write it, such as 64Gi. None is no limit."""
    if amount is None:
        return "no limit"
    if kind is not Kind.BYTES:
        return decimal_text(amount)
    decimal = amount % DECIMAL["M"] == 0 and amount % BINARY["Mi"] != 0
    return size_text(amount, DECIMAL if decimal else BINARY)


def shape_name(demand: Mapping[str, Fraction], pods: int = 1) -> str:
    """Such as "8 cpu, 64Gi memory"."""
    sizes = (f"{amount_words(named_kind(g), x)} {g}" for g, x in demand.items() if g != "pods")
    name = ", ".join(sizes) or "no requests"
    return f"{name} in {pods} pods" if pods > 1 else name


def pool_and_good(key: str) -> tuple[str, str]:
    """The parts of a key such as a100:nvidia.com/gpu. The pool may be left out."""
    pool, colon, good = key.partition(":")
    return (pool, good) if colon and "/" not in pool else ("", key)
