"""The paper's n-variable program on CP-SAT, then the completion."""

from ..engine.cpsat.counts import improve_on_cpsat
from ..engine.run import Outcome, Run
from ..model.instance import Instance
from .by_counts import solve_by_counts


def solve(instance: Instance, run: Run) -> Outcome:
    return solve_by_counts(instance, run, improve_on_cpsat)
