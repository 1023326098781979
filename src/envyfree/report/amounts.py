"""Amounts in a plan's sentences and cells."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ..base.kinds import Kind, named_kind
from ..base.quantity import BINARY, quantity_text
from ..base.wording import listing
from ..cluster.amounts import amount_words

_MOST_DECIMALS = 3


class Speller:
    def __init__(self, kinds: Mapping[str, Kind]) -> None:
        self._kinds = kinds

    def amount(self, good: str, amount: Fraction | None) -> str:
        """An amount of a good, as people write it."""
        return amount_words(self._kinds.get(good) or named_kind(good), amount)

    def roughly(self, good: str, amount: float | Fraction) -> str:
        """A measured amount, to three digits."""
        if self.is_size(good):
            suffix = next((s for s in ("Ti", "Gi") if amount >= BINARY[s]), "Mi")
            return _three_digits(float(amount) / BINARY[suffix]) + suffix * bool(amount)
        return _three_digits(float(amount))

    def is_size(self, good: str) -> bool:
        """Whether a good counts bytes."""
        return (self._kinds.get(good) or named_kind(good)) is Kind.BYTES

    def phrase(self, amounts: Mapping[str, Fraction]) -> str:
        """Such as "8 cpu and 64Gi memory". Amounts of 0 are left out."""
        return listing([f"{self.amount(good, x)} {good}" for good, x in amounts.items() if x], 12)

    def in_one_unit(self, good: str, amounts: Sequence[Fraction | None]) -> list[str]:
        """Sizes take the unit of the largest, and are exact if rounding would hide a change."""
        known = {x for x in amounts if x is not None}
        texts = [self.amount(good, x) for x in amounts]
        if not self.is_size(good) or not any(known):
            return texts
        suffixes = {
            re.sub(r"^[~0-9.]+", "", text) for x, text in zip(amounts, texts, strict=True) if x
        }
        if len(suffixes) == 1 and len({text.lstrip("~") for text in texts}) == len(set(amounts)):
            return texts
        # The smallest decides between Gi and Ti, since 0.03Ti reads worse than 3000Gi.
        least = min(filter(None, known))
        fitting = (
            s
            for s in ("Ti", "Gi", "Mi", "Ki")
            if least >= BINARY[s] or (s == "Gi" and max(known) >= BINARY[s])
        )
        suffix = next(fitting, "Ki")
        for decimals in range(1, _MOST_DECIMALS + 1):
            shown = {x: round(x / BINARY[suffix], decimals) for x in known}
            if len(set(shown.values())) == len(known):
                return [
                    text if x is None else _rounded(x, shown[x], suffix)
                    for x, text in zip(amounts, texts, strict=True)
                ]
        return [
            t if x is None else quantity_text(x, suffixed=True)
            for x, t in zip(amounts, texts, strict=True)
        ]


def natural_order(name: str) -> list[tuple[int, str]]:
    """team-2 comes before team-10."""
    return [
        (len(part.lstrip("0")), part) if part.isdecimal() else (0, part.casefold())
        for part in re.split(r"([0-9]+)", name)
    ]


def _three_digits(number: float) -> str:
    return f"{number:.0f}" if number >= 100 else f"{round(number, 2):.3g}"


def _rounded(amount: Fraction, shown: Fraction, suffix: str) -> str:
    text = amount_words(Kind.COUNT, shown) + (suffix if amount else "")
    return text if shown * BINARY[suffix] == amount else f"~{text}"
