"""Numbers and units as people type them into a table."""

import re
import unicodedata

from ...base.errors import InputError
from ...base.quantity import decimal_text, parse_quantity
from ...base.units import unit_suffix
from ...base.wording import quoted

# Where the CSV export puts an apostrophe, and where a table's reader takes it off again.
BEFORE_FORMULA = r"(?='*[=+\-@\t\r ])"

_AMOUNT = re.compile(r"([+-]?[0-9.,](?:[0-9.,' ]*[0-9.])?(?:[eE][+-]?[0-9]+)?) *([A-Za-z]*)")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([,.' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_ONE_MARK = re.compile(r"[1-9][0-9]{0,2}([,.])[0-9]{3}")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\ufeff\u200e\u200f\u2060"))


def trimmed(text: str) -> str:
    """A cell without the blanks around it."""
    return text.strip() if text.isascii() else text.translate(_INVISIBLE).strip()


def number(text: str, *, point_may_group: bool) -> str:
    """Digits with a decimal point. Text that is no number comes back for its reader to refuse."""
    if text.isdigit():
        return text
    if (one := _ONE_MARK.fullmatch(text)) and (one[1] == "," or point_may_group):
        whole, rest = text.split(one[1])
        decimal = f"{whole}{rest}e-3" if point_may_group else f"{whole}.{rest}"
        raise InputError(
            f'{quoted(text)} is ambiguous: its "{one[1]}" may group thousands or mark decimals; '
            f"write {whole}{rest} for the first, or {decimal} for the second"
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


def amount(text: str, column_suffix: str, *, point_may_group: bool) -> str:
    """A cell as a Kubernetes quantity. A unit in the cell goes before that of its column."""
    match = _AMOUNT.fullmatch(plain(text))
    suffix = match and (unit_suffix(match[2]) if match[2] else column_suffix)
    if not match or suffix is None:
        return text
    digits = number(match[1], point_may_group=point_may_group)
    if suffix and "e" in digits.lower():
        digits = decimal_text(parse_quantity(digits)[0])
    return digits + suffix


def is_numeric(text: str) -> bool:
    """Whether a cell is a number."""
    return re.match(r"[-+]?[.,]?[0-9]", plain(trimmed(text))) is not None


def has_decimal_comma(text: str) -> bool:
    """Whether a cell is a number with a comma before its decimals."""
    return (
        "," in text and re.fullmatch(r"[0-9.]*,([0-9]{1,2}|[0-9]{4,}) *[A-Za-z]*", text) is not None
    )
