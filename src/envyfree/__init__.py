"""Envy-free division of indivisible resources among agents with Leontief preferences."""

from .analysis.comparison import Comparison, Policy, compare
from .analysis.explanation import Explanation
from .api.exporting import export
from .api.questions import explain
from .api.solution import Solution, Status
from .base.errors import EnvyFreeError, EnvyFreeWarning, InputError, UnsupportedError
from .engine.run import Progress
from .fairness.checker import Verdict, check
from .fairness.envy import Envy
from .formats.files import load, load_result
from .formats.saving import save
from .methods.solver import solve
from .model.generators import from_graph, generate
from .model.instance import Instance
from .model.rules import Rules

__version__ = "0.1.0"

__all__ = [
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
    "check",
    "compare",
    "explain",
    "export",
    "from_graph",
    "generate",
    "load",
    "load_result",
    "save",
    "solve",
]
