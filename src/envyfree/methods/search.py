"""The tuned search over task counts, then the completion."""

from ..engine.run import Outcome, Run
from ..engine.search.driver import improve_by_search
from ..model.instance import Instance
from .by_counts import solve_by_counts


def solve(instance: Instance, run: Run) -> Outcome:
    return solve_by_counts(instance, run, improve_by_search)
