"""Envy-free division of indivisible resources among agents with Leontief preferences."""

from .comparison import Comparison, Policy, compare
from .explaining import explain
from .exporting import export
from .fairness.checker import Verdict, check
from .fairness.envy import Envy
from .fairness.explanation import Explanation
from .generators import from_graph, generate
from .methods.run import Progress
from .model.errors import EnvyFreeError, EnvyFreeWarning, InputError, UnsupportedError
from .model.instance import Instance
from .model.rules import Rules
from .readers.files import load, load_result
from .solution import Solution, Status
from .solver import solve
from .writers.files import save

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
