"""The size of one indivisible copy of a good."""

import math
import re
from collections.abc import Collection, Iterable
from fractions import Fraction

from .quantity import BINARY, DECIMAL, SMALL, Amount, simplest

_CPU = re.compile(r"(requests\.)?(v?cpus?|cores?|cpu[ _-]?cores?)", re.I)
_DEVICE = re.compile(r"gpu|tpu|/|^pods$", re.I)


def is_cpu(good: str) -> bool:
    return _CPU.fullmatch(good) is not None


def copy_size(good: str, amounts: Collection[Amount], suffixes: set[str]) -> Amount:
    """The unit that a person would expect from how the amounts of `good` were written."""
    common = _common_divisor(amounts)
    usual: list[Amount] = [1]
    if suffixes & BINARY.keys():
        usual = [BINARY["Mi"], BINARY["Ki"]] if suffixes & BINARY.keys() != {"Ki"} else [1024]
    elif suffixes & DECIMAL.keys() - {"k"}:
        usual = [DECIMAL["M"], DECIMAL["k"]]
    elif (suffixes & SMALL.keys() or common.denominator > 1) and not _DEVICE.search(good):
        usual = list(SMALL.values())
    fitting = (unit for unit in usual if common % unit == 0)
    return next(fitting, None) or _common_divisor([common, usual[0]])


def _common_divisor(amounts: Iterable[Amount]) -> Amount:
    numerator, denominator = 0, 1
    for amount in amounts:
        numerator = math.gcd(numerator, amount.numerator)
        denominator = math.lcm(denominator, amount.denominator)
    return simplest(Fraction(numerator, denominator))
