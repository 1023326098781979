"""Reading one field of a document, with an error that names its place."""

import numbers
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

from .errors import InputError, Place
from .quantity import Amount, number_text, parse_quantity, simplest
from .wording import quoted, unknown_name

T = TypeVar("T")

_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NO_LIMIT = {"unlimited", "no limit", "nolimit", "none", "n/a", "na", "inf", ".inf", "infinite"}
_NO_LIMIT |= {"infinity", "no cap", "uncapped", "\u221e"}
_RATIO = re.compile(r"([0-9]{1,60})\s*/\s*([0-9]{1,60})")
_DECIMAL = re.compile(r"[+-]?([0-9]{1,60}\.?[0-9]{0,60}|\.[0-9]{1,60})([eE][+-]?[0-9]{1,2})?")


def read_at(read: Callable[[object], T], value: object, *place: str) -> T:
    """What `read` makes of a value. Its error gets the place."""
    try:
        return read(value)
    except InputError as error:
        raise error.under(*place) from None


def read_mapping(value: object, place: Place, example: str) -> dict[str, Any]:
    """A mapping whose keys are names."""
    if not isinstance(value, dict | Mapping):
        fault = "is missing or empty" if value is None else "must map names to values"
        subject = "this" if place else "the document"
        raise InputError(f"{subject} {fault}; write it like {example}", place)
    named: dict[str, Any] = {}
    for key, item in value.items():
        name = read_at(read_name, key, *place)
        if name in named:
            raise InputError(f"{quoted(name)} is repeated; remove or rename one", place)
        named[name] = item
    return named


def reject_unknown(names: Collection[str], valid: Collection[str], kind: str, place: Place) -> None:
    """Raise an error for a name that is not among the valid ones."""
    for name in names:
        if name not in valid:
            raise InputError(unknown_name(kind, name, valid), (*place, name))


def read_name(value: object) -> str:
    """A name as text."""
    if isinstance(value, str) and value.strip():
        if not value.isascii() and re.search("[\ud800-\udfff]", value):
            raise InputError(f"{quoted(value)} holds half of a Unicode character; retype it")
        return str(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    raise InputError(f"{quoted(value)} is not a name; write it as text that is not empty")


def read_count(value: object) -> int:
    """A whole number of 0 or more."""
    try:
        count, _ = parse_quantity(number_text(value))
    except InputError:
        count = -1
    if count < 0 or not isinstance(count, int):
        raise InputError(f"{quoted(value)} is not a count; write a whole number, 0 or more")
    return count


def means_no_limit(value: object) -> bool:
    """Whether a value is one of the ways to write "no limit" in a file."""
    return isinstance(value, str | float | Decimal) and str(value).strip().lower() in _NO_LIMIT


def read_cap(value: object) -> int | None:
    """A count, or None for no limit."""
    return None if means_no_limit(value) else read_count(value)


def read_weight(value: object) -> Amount:
    """A number above 0."""
    text = str(value) if isinstance(value, Fraction) else number_text(value)
    percent = text.endswith("%")
    text = text.removesuffix("%").strip() if percent else text
    weight = Fraction(0)
    if (ratio := _RATIO.fullmatch(text)) and int(ratio[2]):
        weight = Fraction(int(ratio[1]), int(ratio[2]))
    elif _DECIMAL.fullmatch(text):
        weight = Fraction(text)
    if weight <= 0:
        raise InputError(
            f"{quoted(value)} is not a weight; write a positive number such as 2, 0.5 or 1/3"
        )
    return simplest(weight / 100 if percent else weight)


def read_switch(value: object) -> bool:
    """A yes or a no."""
    switch = None if isinstance(value, dict | list) else _SWITCHES.get(str(value).lower())
    if switch is None:
        raise InputError(f"{quoted(value)} is not a switch; write true or false")
    return switch


def one_or_more(value: Any) -> list[Any]:
    """A lone name or path stands for a list of one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
