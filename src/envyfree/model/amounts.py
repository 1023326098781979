"""The amounts of an instance document, by good, with the units that they were written in."""

from collections.abc import Collection
from typing import Any

from ..base.errors import Faults, InputError, Place
from ..base.quantity import FACTORS, Amount, decimal_text, quantity_text
from ..base.units import LEAST_BYTES, SIZES, read_amount_of, unit_in_name
from ..base.wording import unknown_name

_GIGABYTES = 10**8


class Goods:
    """Reads the supply, and then demands in its terms. `exact` goods have a stated unit."""

    def __init__(self, supply: dict[str, Any], exact: Collection[str]) -> None:
        self.position = {name: index for index, name in enumerate(supply)}
        self.suffixes: list[set[str]] = [set() for _ in supply]
        self._exact = exact
        # By good, the first of its bare amounts that is too small to be in bytes.
        self._specks: dict[str, tuple[Amount, Place]] = {}
        self._largest: dict[str, Amount] = {}
        self._bare_units: dict[str, str] = {}

    def read(self, written: dict[str, Any], place: Place) -> tuple[Amount, ...]:
        row: list[Amount] = [0] * len(self.position)
        faults = Faults()
        for good, value in written.items():
            try:
                if (index := self.position.get(good)) is None:
                    raise InputError(
                        f"not in the supply: {unknown_name('good', good, self.position)}"
                    )
                amount, suffix = read_amount_of(good, value)
            except InputError as error:
                faults.add(error.under(*place, good))
                continue
            if not suffix and amount < LEAST_BYTES and good in self._bare_units:
                amount *= FACTORS[suffix := self._bare_units[good]]
            if suffix in SIZES:
                self._largest[good] = max(amount, self._largest.get(good, 0))
            elif 0 < amount < LEAST_BYTES and suffix != "k" and good not in self._specks:
                self._specks[good] = amount, (*place, good)
            row[index] = amount
            self.suffixes[index].add(suffix)
        faults.require_none()
        return tuple(row)

    def adopt_named_units(self) -> bool:
        """Where some amounts of memory_gb have a unit, the bare ones are in GB. True if any are."""
        found = {
            good: unit for good in self._mixed(0) if (unit := unit_in_name(good) or "") in SIZES
        }
        self._bare_units = found
        for good in found:
            del self._specks[good]
        return bool(found)

    def require_units(self) -> None:
        faults = Faults()
        for good in self._mixed(_GIGABYTES):
            amount, place = self._specks[good]
            number, beside = decimal_text(amount), quantity_text(self._largest[good], suffixed=True)
            faults.add(
                InputError(
                    f"{number} would be bytes, beside {beside}; its unit is missing, "
                    f"so write it like {number}Gi or {number}Mi",
                    place,
                )
            )
        faults.require_none()

    def _mixed(self, least_size: int) -> list[str]:
        sized = (good for good, size in self._largest.items() if size >= least_size)
        return [good for good in sized if good in self._specks and good not in self._exact]
