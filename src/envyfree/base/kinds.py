"""What kind of thing a good is, and the size of one indivisible copy of it."""

import math
import re
from collections.abc import Collection, Iterable
from enum import StrEnum
from fractions import Fraction

from .quantity import BINARY, DECIMAL, SMALL, Amount, simplest

_CORES = re.compile(r"(requests\.)?(v?cpus?|cores?|cpu[ _-]?(cores?|requests?))", re.I)
_BYTES = re.compile(r"mem|memory|ram|ephemeral-storage|hugepages-.*", re.I)
_DEVICE = re.compile(r"gpu|(?<![a-z])tpu|/|^pods$", re.I)


class Kind(StrEnum):
    BYTES = "bytes"
    CORES = "cores"
    DEVICE = "device"
    COUNT = "count"

    @property
    def divisible(self) -> bool:
        """Whether a quota may cut it finer than the instance happened to write it."""
        return self in (Kind.BYTES, Kind.CORES)


def named_kind(good: str) -> Kind:
    """What a name alone suggests."""
    if _CORES.fullmatch(good):
        return Kind.CORES
    if _BYTES.fullmatch(good):
        return Kind.BYTES
    return Kind.DEVICE if _DEVICE.search(good) else Kind.COUNT


def kind_of(good: str, unit: Amount, needs: Collection[int]) -> Kind:
    """The kind of a good, from its demands in copies of `unit`.

    It rests only on what a saved instance keeps, so that it is the same when that is read back.
    """
    named = named_kind(good)
    if named is Kind.CORES:
        return named
    sizes = [need * unit for need in needs if need]
    large = sizes and min(sizes) >= BINARY["Mi"]
    round_sizes = large and all(size % BINARY["Mi"] == 0 for size in sizes)
    suffixed = unit % BINARY["Ki"] == 0 or unit % DECIMAL["k"] == 0
    if suffixed or round_sizes or (large and (unit > 1 or named is Kind.BYTES)):
        return Kind.BYTES
    # Memory in small plain numbers counts some unit that the file does not name.
    return Kind.COUNT if named is Kind.BYTES else named


def copy_size(good: str, amounts: Collection[Amount], suffixes: set[str]) -> Amount:
    """The unit that a person would expect from how the amounts of `good` were written."""
    common = common_divisor(amounts)
    usual: list[Amount] = [1]
    if suffixes & BINARY.keys():
        usual = [BINARY["Mi"], BINARY["Ki"]] if suffixes & BINARY.keys() != {"Ki"} else [1024]
    elif suffixes & DECIMAL.keys() - {"k"}:
        usual = [DECIMAL["M"], DECIMAL["k"]]
    elif (suffixes & SMALL.keys() or common.denominator > 1) and named_kind(good) != Kind.DEVICE:
        usual = list(SMALL.values())
    fitting = (unit for unit in usual if common % unit == 0)
    return next(fitting, None) or common_divisor([common, usual[0]])


def common_divisor(amounts: Iterable[Amount]) -> Amount:
    """The largest amount that divides them all."""
    numerator = 0
    denominator = 1
    for amount in amounts:
        numerator = math.gcd(numerator, amount.numerator)
        denominator = math.lcm(denominator, amount.denominator)
    return simplest(Fraction(numerator, denominator))
