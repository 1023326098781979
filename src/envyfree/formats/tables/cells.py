"""Numbers and units as people type them into a table."""

import re
import unicodedata

from ...base.errors import InputError
from ...base.kinds import Kind, named_kind
from ...base.quantity import decimal_text, parse_quantity
from ...base.wording import quoted

# Where the CSV export puts an apostrophe, and where a table's reader takes it off again.
BEFORE_FORMULA = r"(?='*[=+\-@\t\r ])"

_PLAIN_UNITS = {"b", "byte", "bytes", "core", "cores", "cpu", "cpus", "vcpu", "vcpus", "gpu"}
_PLAIN_UNITS |= {"gpus", "count", "unit", "units", "card", "cards", "pod", "pods", "#"}
_MILLI_UNITS = {"milli", "millicore", "millicores", "millicpu", "mcpu"}
_AMOUNT = re.compile(r"([+-]?[0-9.,](?:[0-9.,' ]*[0-9.])?(?:[eE][+-]?[0-9]+)?) *([A-Za-z]*)")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([,.' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_ONE_MARK = re.compile(r"[1-9][0-9]{0,2}([,.])[0-9]{3}")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\u200e\u200f\u2060"))


def trimmed(text: str) -> str:
    return text.strip() if text.isascii() else text.translate(_INVISIBLE).strip()


def unit_suffix(unit: str) -> str | None:
    """The Kubernetes suffix for a unit such as GiB or cores; None if it is no unit."""
    folded = unit.lower()
    if unit in ("m", "u", "n"):
        return unit
    if folded in _PLAIN_UNITS or folded in _MILLI_UNITS:
        return "m" * (folded in _MILLI_UNITS)
    if re.fullmatch("[kmgtpe]ib?", folded):
        return f"{folded[0].upper()}i"
    if re.fullmatch("[kmgtpe]b?", folded):
        return "k" if folded[0] == "k" else folded[0].upper()
    return None


def number(text: str, *, point_may_group: bool) -> str:
    """Digits with a decimal point. Text that is no number comes back for its reader to refuse."""
    if text.isdigit():
        return text
    if (one := _ONE_MARK.fullmatch(text)) and (one[1] == "," or point_may_group):
        whole, rest = text.split(one[1])
        fraction = rest.rstrip("0") if rest.endswith("0") else f"{rest}0"
        decimal = f"{whole}{one[1]}{fraction}" if fraction else whole
        raise InputError(
            f'{quoted(text)} is ambiguous: its "{one[1]}" may group thousands or mark decimals; '
            f"write {whole}{rest} or {decimal}"
        )
    if not one and (grouped := _GROUPED.fullmatch(text)):
        return grouped[1].replace(grouped[2], "") + (f".{grouped[3]}" if grouped[3] else "")
    return (
        text.replace(",", ".") if re.fullmatch(r"[0-9]*,[0-9]+([eE][+-]?[0-9]+)?", text) else text
    )


def plain(text: str) -> str:
    """Text with one form for each accent, and plain spaces, apostrophes and full-width signs."""
    if text.isascii():
        return text
    # Only these are folded: a superscript or a fraction would turn into other digits.
    wide = (c if not "\uff01" <= c <= "\uff5e" else chr(ord(c) - 0xFEE0) for c in text)
    spaced = "".join(" " if unicodedata.category(c) == "Zs" else c for c in wide)
    return unicodedata.normalize("NFC", spaced).replace("\u2019", "'")


def amount(text: str, good: str, column_suffix: str, *, point_may_group: bool) -> str:
    """A cell as a Kubernetes quantity. A unit in the cell goes before that of its column."""
    match = _AMOUNT.fullmatch(plain(text))
    suffix = match and (unit_suffix(match[2]) if match[2] else column_suffix)
    if not match or suffix is None:
        return text
    if suffix == "M" and named_kind(good) is Kind.CORES:
        raise InputError(
            f"{quoted(text)} would be millions of cores; write millicores with a small m"
        )
    digits = number(match[1], point_may_group=point_may_group)
    if suffix and "e" in digits.lower():
        digits = decimal_text(parse_quantity(digits)[0])
    return digits + suffix


def has_decimal_comma(text: str) -> bool:
    return (
        "," in text and re.fullmatch(r"[0-9.]*,([0-9]{1,2}|[0-9]{4,}) *[A-Za-z]*", text) is not None
    )
