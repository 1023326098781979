"""Units as people write them: after a number, and in the name of a good."""

import re

from .errors import InputError
from .kinds import Kind, named_kind
from .quantity import BINARY, DECIMAL, Amount, read_amount
from .wording import quoted

_PLAIN_UNITS = {"b", "byte", "bytes", "core", "cores", "cpu", "cpus", "vcpu", "vcpus", "gpu"}
_PLAIN_UNITS |= {"gpus", "count", "unit", "units", "card", "cards", "pod", "pods", "#"}
_MILLI_UNITS = {"milli", "millicore", "millicores", "millicpu", "mcpu"}
_WITH_UNIT = re.compile(r"([0-9]{1,120}(?:\.[0-9]{0,120})?|\.[0-9]{1,120}) ?([A-Za-z]+)")
_UNIT_IN_NAME = re.compile(r"[ _(\[-](milli|millicores|[kmgtp]i?b|[kmgtp]i)[)\]]?$", re.I)
SIZES = BINARY.keys() | DECIMAL.keys() - {"k"}
# Under a supply of gigabytes, a bare number below this was meant in some larger unit.
LEAST_BYTES = 2**20


def unit_suffix(unit: str) -> str | None:
    """The Kubernetes suffix for a unit such as GiB or cores; None if it is no unit."""
    folded = unit.lower()
    if unit in ("m", "u", "n"):
        return unit
    if folded in _PLAIN_UNITS or folded in _MILLI_UNITS:
        return "m" if folded in _MILLI_UNITS else ""
    if re.fullmatch("[kmgtpe]ib?", folded):
        return f"{folded[0].upper()}i"
    if re.fullmatch("[kmgtpe]b?", folded):
        return "k" if folded[0] == "k" else folded[0].upper()
    return None


def unit_in_name(name: str) -> str | None:
    """The suffix that a name such as memory_gb or "Memory (GiB)" counts in."""
    match = _UNIT_IN_NAME.search(name)
    return match and unit_suffix(match[1])


def read_amount_of(good: str, value: object) -> tuple[Amount, str]:
    """As `read_amount`, which takes only Kubernetes' spellings, but also 16 GB or 4 cores."""
    match = _WITH_UNIT.fullmatch(value) if isinstance(value, str) else None
    if match and (suffix := unit_suffix(match[2])) is not None:
        if suffix == "M" and named_kind(good) is Kind.CORES:
            raise InputError(
                f"{quoted(value)} would be millions of cores; write millicores with a small m"
            )
        value = match[1] + suffix
    return read_amount(value)
