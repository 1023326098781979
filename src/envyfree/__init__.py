"""Envy-free division of indivisible resources among agents with Leontief preferences."""

import importlib
from typing import TYPE_CHECKING, Any

from .base.version import __version__ as __version__

# A name's module is imported when it is first used, so that a command loads only what it needs.
_HOMES = {
    "analysis.comparison": ("Policy",),
    "analysis.explanation": ("Explanation",),
    "api.certificates": ("Verification", "certify", "verify"),
    "api.experiments": ("complete", "envy_matrix", "optima", "pareto_witness", "utility"),
    "api.importing": ("import_kubernetes",),
    "api.instance": ("Instance", "from_graph", "generate", "load"),
    "api.planning": ("Plan", "plan"),
    "api.questions": ("Audit", "Comparison", "audit", "check", "compare", "explain"),
    "api.replaying": ("Replay", "replay"),
    "api.solution": ("Solution", "solve"),
    "api.writing": ("export", "load_result", "save"),
    "base.errors": ("EnvyFreeError", "EnvyFreeWarning", "InputError", "UnsupportedError"),
    "engine.run": ("Progress",),
    "fairness.checker": ("Verdict",),
    "fairness.envy": ("Envy",),
    "model.result": ("Status",),
    "model.rules": ("Rules",),
    "report.plan_explanation": ("TeamExplanation",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

if TYPE_CHECKING:
    from .analysis.comparison import Policy as Policy
    from .analysis.explanation import Explanation as Explanation
    from .api.certificates import Verification as Verification
    from .api.certificates import certify as certify
    from .api.certificates import verify as verify
    from .api.experiments import complete as complete
    from .api.experiments import envy_matrix as envy_matrix
    from .api.experiments import optima as optima
    from .api.experiments import pareto_witness as pareto_witness
    from .api.experiments import utility as utility
    from .api.importing import import_kubernetes as import_kubernetes
    from .api.instance import Instance as Instance
    from .api.instance import from_graph as from_graph
    from .api.instance import generate as generate
    from .api.instance import load as load
    from .api.planning import Plan as Plan
    from .api.planning import plan as plan
    from .api.questions import Audit as Audit
    from .api.questions import Comparison as Comparison
    from .api.questions import audit as audit
    from .api.questions import check as check
    from .api.questions import compare as compare
    from .api.questions import explain as explain
    from .api.replaying import Replay as Replay
    from .api.replaying import replay as replay
    from .api.solution import Solution as Solution
    from .api.solution import solve as solve
    from .api.writing import export as export
    from .api.writing import load_result as load_result
    from .api.writing import save as save
    from .base.errors import EnvyFreeError as EnvyFreeError
    from .base.errors import EnvyFreeWarning as EnvyFreeWarning
    from .base.errors import InputError as InputError
    from .base.errors import UnsupportedError as UnsupportedError
    from .engine.run import Progress as Progress
    from .fairness.checker import Verdict as Verdict
    from .fairness.envy import Envy as Envy
    from .model.result import Status as Status
    from .model.rules import Rules as Rules
    from .report.plan_explanation import TeamExplanation as TeamExplanation
else:
    __all__ = sorted(_HOME_OF)

    def __getattr__(name: str) -> Any:
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOME_OF[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOME_OF})
