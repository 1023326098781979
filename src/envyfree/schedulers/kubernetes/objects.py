"""Reading fields of Kubernetes objects, with errors that name them."""

import functools
import math
import re
from fractions import Fraction
from typing import Any

from ...base.errors import InputError
from ...base.fields import read_at, read_count
from ...base.quantity import number_text, parse_quantity
from ...base.wording import quoted
from ...cluster.amounts import Amounts

# Resource -> thousandths, which is as fine as the API server keeps them.
Resources = dict[str, int]


def mapping(parent: dict[str, Any], *path: str) -> dict[str, Any]:
    """The mapping at a path, or an empty one."""
    for depth, key in enumerate(path, 1):
        child = parent.get(key)
        if child is None:
            return {}
        if not isinstance(child, dict):
            raise InputError(f"{quoted(child)} is not a mapping; make the dump again", path[:depth])
        parent = child
    return parent


def mappings(parent: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """The list of mappings under a key, or an empty one."""
    children = parent.get(key) or []
    if not isinstance(children, list) or not all(isinstance(child, dict) for child in children):
        raise InputError("this is not a list of mappings; make the dump again", (key,))
    return children


def word(parent: dict[str, Any], key: str) -> str:
    """The text under a key, or an empty one."""
    value = parent.get(key)
    if type(value) is str:
        return value
    if isinstance(value, (dict, list)):
        raise InputError(f"{quoted(value)} is not text; make the dump again", (key,))
    return "" if value is None else str(value)


def word_list(parent: dict[str, Any], key: str) -> list[str]:
    """The list of texts under a key, or an empty one."""
    values = parent.get(key) or []
    if not isinstance(values, list):
        raise InputError("this is not a list; make the dump again", (key,))
    return [word({key: value}, key) for value in values]


def words_of(parent: dict[str, Any], *path: str) -> dict[str, str]:
    """The mapping at a path, with its values as text."""
    entries = mapping(parent, *path)
    return {key: word(entries, key) for key in entries}


def count(parent: dict[str, Any], key: str, default: int = 0) -> int:
    """The whole number of 0 or more under a key."""
    return default if parent.get(key) is None else read_at(read_count, parent[key], key)


def signed(parent: dict[str, Any], key: str) -> int:
    """The whole number under a key, which may be negative."""
    text = word(parent, key) or "0"
    if not re.fullmatch("-?[0-9]{1,10}", text):
        raise InputError(f"{quoted(text)} is not a whole number; make the dump again", (key,))
    return int(text)


def exact(amounts: Resources) -> Amounts:
    """Thousandths as exact amounts."""
    return {name: Fraction(thousandths, 1000) for name, thousandths in amounts.items()}


def is_true(parent: dict[str, Any], key: str) -> bool:
    """Whether the value under a key is true, as text or not."""
    return word(parent, key).lower() == "true"


def resources(parent: dict[str, Any], *path: str) -> Resources:
    """The amounts at a path, in thousandths."""
    amounts = {}
    for name, value in mapping(parent, *path).items():
        try:
            amounts[name] = 0 if value is None else _thousandths(number_text(value))
        except InputError as error:
            raise error.under(*path, name) from None
    return amounts


@functools.lru_cache(maxsize=65536)
def _thousandths(text: str) -> int:
    value, _ = parse_quantity(text.strip())
    if value < 0:
        raise InputError(f"{quoted(text)} is negative; write 0 or more")
    return math.ceil(Fraction(value) * 1000)
