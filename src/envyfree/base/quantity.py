"""Exact amounts: whole numbers, decimals and Kubernetes quantities."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction

from .errors import InputError, notify
from .wording import quoted

Amount = int | Fraction

BINARY = {f"{prefix}i": 1024 ** (power + 1) for power, prefix in enumerate("KMGTPE")}
DECIMAL = {prefix: 1000 ** (power + 1) for power, prefix in enumerate("kMGTPE")}
SMALL = {prefix: Fraction(1, 1000 ** (power + 1)) for power, prefix in enumerate("mun")}
FACTORS: dict[str, Amount] = {"": 1, **SMALL, **DECIMAL, **BINARY}
LARGEST_BINARY = 2**63 - 1
MAX_DIGITS = 60

_QUANTITY = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[eE]([+-]?[0-9]+)|([KMGTPE]i|[numkMGTPE]))?"
)
_NEAR_MISS = re.compile(r"\s*([0-9]*\.?[0-9]+)\s*([kmgtpe])(?:i?b?|igs?|egs?|\w+bytes?)\s*", re.I)


def simplest(value: Amount) -> Amount:
    """The value as an int, if it is whole."""
    return value.numerator if value.denominator == 1 else value


def parse_quantity(text: str) -> tuple[Amount, str]:
    """Return the value that Kubernetes reads from `text`, and its suffix."""
    exact, suffix = _exact_quantity(text)
    return _as_kubernetes_keeps(exact, suffix), suffix


def read_amount(value: object) -> tuple[Amount, str]:
    """Return a non-negative amount, and the suffix that it was written with."""
    exact, suffix = (value, "") if type(value) is int else _exact_quantity(number_text(value))
    if exact < 0:
        raise InputError(f"{value} is negative; write 0 or more")
    if exact.numerator.bit_length() > 3 * MAX_DIGITS and exact >= 10**MAX_DIGITS:
        raise InputError(f"the amount has over {MAX_DIGITS} digits; write it in a larger unit")
    kept = _as_kubernetes_keeps(exact, suffix)
    if kept != exact:
        notify(f"{quoted(value)} is read as {decimal_text(kept)}, as Kubernetes reads it")
    return kept, suffix


def number_text(value: object) -> str:
    """Spell a number of any Python or NumPy type as a person would have typed it."""
    if isinstance(value, str):
        return value
    if value is None:
        raise InputError("the value is missing; write a number")
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise InputError(f"{quoted(value)} is not a number; write one such as 4 or 0.5")
    if isinstance(value, Fraction):
        if 10**MAX_DIGITS % value.denominator:
            raise InputError(f"{value} has no exact decimal; round it, or use a smaller unit")
        return decimal_text(value)
    return str(value)


def decimal_text(value: Amount) -> str:
    """Spell exactly an amount whose decimal expansion ends."""
    if value.denominator == 1:
        return str(value.numerator)
    places = value.denominator.bit_length()
    whole, rest = divmod(abs(value.numerator) * 10**places // value.denominator, 10**places)
    return f"{'-' if value < 0 else ''}{whole}.{rest:0{places}d}".rstrip("0")


def json_amount(value: Amount) -> int | float | str:
    """A JSON number where its digits are exact, and the digits as text otherwise."""
    if value.denominator == 1:
        return value.numerator
    return float(value) if Fraction(repr(float(value))) == value else decimal_text(value)


def quantity_text(value: Amount, *, suffixed: bool) -> str:
    """The shortest exact Kubernetes quantity, with a size suffix if `suffixed`."""
    spellings = [decimal_text(value)]
    if suffixed and 0 < value <= LARGEST_BINARY:
        spellings += [
            f"{value // factor}{suffix}"
            for suffix, factor in (BINARY | DECIMAL).items()
            if value % factor == 0
        ]
    return min(reversed(spellings), key=lambda text: len(text.removesuffix("i")))


def size_text(value: Amount, suffixes: dict[str, int]) -> str:
    """A size for people: two decimals at most, after a ~ where that rounds it."""
    suffix = next((s for s in reversed(suffixes) if suffixes[s] <= value), "")
    scaled = Fraction(value, FACTORS[suffix])
    rounded = round(scaled, 2)
    if rounded == scaled:
        return decimal_text(scaled) + suffix
    exact = quantity_text(value, suffixed=True)
    return exact if len(exact) <= 6 else f"~{decimal_text(rounded)}{suffix}"


def _exact_quantity(text: str) -> tuple[Amount, str]:
    if len(text) <= MAX_DIGITS and text.isascii() and text.isdigit():
        return int(text), ""
    match = _QUANTITY.fullmatch(text)
    if not match:
        raise InputError(f"{quoted(text)} is not an amount; {_respelling(text)}")
    digits, exponent, suffix = match.groups(default="")
    if len(text) > 2 * MAX_DIGITS or abs(int(exponent or 0)) > MAX_DIGITS:
        raise InputError(f"{quoted(text)} has over {MAX_DIGITS} digits; write it in another unit")
    scale = Fraction(10) ** int(exponent) if exponent else FACTORS[suffix]
    return simplest(Fraction(digits) * scale), suffix


def _as_kubernetes_keeps(value: Amount, suffix: str) -> Amount:
    size = value if value >= 0 else -value
    if 10**9 % size.denominator:
        size = simplest(Fraction(math.ceil(size * 10**9), 10**9))
    if suffix in BINARY:
        size = min(size, LARGEST_BINARY)
    return size if value >= 0 else -size


def _respelling(text: str) -> str:
    if near := _NEAR_MISS.fullmatch(text[:80]):
        digits = near[1]
        prefix = near[2].upper()
        return f"write {digits}{prefix}i or {digits}{prefix.replace('K', 'k')}"
    return "write a number such as 4 or 0.5, or a quantity such as 500m or 16Gi"
