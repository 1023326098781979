"""Opening a saved plan of any version. It is checked again before anything relies on it."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import msgspec

from ...base.errors import InputError
from ...base.fields import read_at, read_count
from ...base.wording import printable
from ..plan import QuotaPlan
from .basis import converted, digest_of, division_in, plan_in
from .records import Basis
from .saving import PLAN_FORMAT, summary_of
from .version_1 import from_version_1
from .version_2 import upgraded

_AGAIN = "make the plan again"
_FIGURES_OF_VERSION_1 = ("quota", "tasks", "lost", "running", "waiting")
_DAMAGE = (
    msgspec.ValidationError,
    LookupError,
    ValueError,
    ArithmeticError,
    TypeError,
    AttributeError,
)


def parse_plan(given: Mapping[str, Any]) -> QuotaPlan:
    """The plan in a saved file's data. Raises InputError if it is damaged or was edited."""
    version = read_at(read_count, given["plan_version"], "plan_version")
    if not 1 <= version <= PLAN_FORMAT:
        raise InputError(
            f"this envyfree reads plans up to version {PLAN_FORMAT}; upgrade it", ("plan_version",)
        )
    file = _with_floats(dict(given)) | {"plan_version": version}
    try:
        converted(file.get("notices", ()), tuple[str, ...])
        basis = converted(file["basis"] if version > 2 else upgraded(file["basis"]), Basis)
        division = division_in(basis)
        if not (fault := division.fault()):
            plan = plan_in(basis, division, file) if version > 1 else from_version_1(division, file)
            fault = _edit_in(file, summary_of(plan))
    except _DAMAGE as error:
        raise InputError(
            f"the saved plan is damaged ({printable(str(error))}); {_AGAIN}", ("basis",)
        ) from None
    if fault:
        raise InputError(f"the saved plan no longer holds: {fault}; {_AGAIN}")
    return plan


def _edit_in(file: Mapping[str, Any], rebuilt: Mapping[str, Any]) -> str | None:
    """What programs read must agree with what an export would write."""
    version = file["plan_version"]
    compared: dict[str, tuple[str, ...]] = {"teams": _FIGURES_OF_VERSION_1}
    if version > 1:
        compared = {"teams": (*_FIGURES_OF_VERSION_1, "limit"), "parents": ("quota", "limit")}

    def figures(pools: Mapping[str, Any]) -> dict[tuple[str, str, str], list[Any]]:
        return {
            (pool, part, name): [entry[key] for key in keys]
            for pool in pools
            for part, keys in compared.items()
            for name, entry in pools[pool][part].items()
        }

    if figures(file["pools"]) != figures(rebuilt["pools"]):
        return "its pools were edited"
    if version > 1 and file["changes"] != rebuilt["changes"]:
        return "its changes were edited"
    if version > 2 and file["digest"] != digest_of(file["basis"]):
        return "its basis was edited"
    return None


def _with_floats(data: Any) -> Any:
    """The reader of documents keeps decimals exact, and a plan was written with floats."""
    if isinstance(data, dict):
        return {key: _with_floats(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_with_floats, data))
    return float(data) if isinstance(data, Decimal) else data
