"""The best fair counts that a solver reaches."""

from collections.abc import Callable
from dataclasses import dataclass

from ...model.instance import Instance
from ..run import Outcome, Run
from .equitable import equitable_totals
from .floors import lowest_counts, unmet_floors
from .start import knapsack_bound, scaled_equal_split
from .types import Types


@dataclass(frozen=True)
class Counts:
    """Fair totals of each type that fit, and a proven bound on the welfare of any such."""

    totals: list[int]
    bound: int

    @property
    def welfare(self) -> int:
        return sum(self.totals)


# Takes the types, their least fair totals and counts to improve on.
CountSolver = Callable[[Types, list[int], Counts, Run], Counts]


def best_counts(
    instance: Instance, types: Types, run: Run, improve: CountSolver
) -> Counts | Outcome:
    """The best counts that `improve` reaches, or the proof that the floors allow none."""
    if instance.rules.equitable:
        totals = equitable_totals(instance, types)
        return totals if isinstance(totals, Outcome) else Counts(totals, sum(totals))
    lowest = lowest_counts(instance, types)
    if proof := unmet_floors(instance, types, lowest):
        return proof
    low = types.totals(lowest)
    start = Counts(scaled_equal_split(types, lowest), knapsack_bound(types, low, types.ceilings()))
    run.report(start.welfare, start.bound)
    return improve(types, low, start, run)
