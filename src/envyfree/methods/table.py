"""The methods by name, and what each supports. A method refuses whatever it does not list."""

import importlib
from types import ModuleType
from typing import NamedTuple

from ..base.choices import METHODS
from ..base.errors import InputError, UnsupportedError
from ..base.options import option
from ..base.wording import listing, unknown_name
from ..model.features import features
from ..model.instance import Instance


class Method(NamedTuple):
    module: str
    supports: frozenset[str]

    def load(self) -> ModuleType:
        """The module, which has `solve` and may have `misfit`. A run imports only its own."""
        return importlib.import_module(f".{self.module}", __package__)

    def refusal(self, instance: Instance) -> str | None:
        if unsupported := [name for name in features(instance) if name not in self.supports]:
            return f"it does not support {listing(unsupported, last='or')}"
        misfit = getattr(self.load(), "misfit", None)
        return misfit(instance) if misfit else None


_BASIC = frozenset({"weights", "max_tasks", "min_tasks", "guarantee_share", "partial"})
_GENERAL = _BASIC | {"envy", "equitable"}

TABLE = {
    "search": Method("search", _GENERAL | {"shapes", "reserve"}),
    "any": Method("any_allocation", _GENERAL),
    "single-good": Method("single_good", _BASIC | {"reserve"}),
    "identical": Method("identical", _GENERAL),
    "ilp": Method("ilp", _GENERAL | {"reserve"}),
    "milp": Method("milp", _GENERAL | {"shapes"}),
    "fpt-agents": Method("fpt_agents", _GENERAL),
    "dp": Method("dp", _GENERAL),
}
_ROUTES = ("single-good", "identical", "search")


def choose_method(name: str, instance: Instance) -> str:
    """The method that will run: the one named, or for auto the first route that fits."""
    if name not in METHODS:
        raise InputError(unknown_name("method", name, METHODS))
    for candidate in _ROUTES if name == "auto" else [name]:
        if not (reason := TABLE[candidate].refusal(instance)):
            return candidate
    fix = "" if name == "auto" else f"; use {option('method', 'auto')}"
    raise UnsupportedError(f"method {name} does not fit: {reason}{fix}")
