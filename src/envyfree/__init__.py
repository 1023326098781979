"""Envy-free division of indivisible resources among agents with Leontief preferences."""

from .analysis.comparison import Policy
from .analysis.explanation import Explanation
from .api.importing import import_kubernetes
from .api.instance import Instance, from_graph, generate, load
from .api.questions import Audit, Comparison, audit, check, compare, explain
from .api.solution import Solution, load_result, solve
from .api.writing import export, save
from .base.errors import EnvyFreeError, EnvyFreeWarning, InputError, UnsupportedError
from .base.version import __version__ as __version__
from .engine.run import Progress
from .fairness.checker import Verdict
from .fairness.envy import Envy
from .model.result import Status
from .model.rules import Rules

__all__ = [
    "Audit",
    "Comparison",
    "Envy",
    "EnvyFreeError",
    "EnvyFreeWarning",
    "Explanation",
    "InputError",
    "Instance",
    "Policy",
    "Progress",
    "Rules",
    "Solution",
    "Status",
    "UnsupportedError",
    "Verdict",
    "audit",
    "check",
    "compare",
    "explain",
    "export",
    "from_graph",
    "generate",
    "import_kubernetes",
    "load",
    "load_result",
    "save",
    "solve",
]
