"""From a solver of task counts to a complete allocation."""

from collections.abc import Callable
from dataclasses import dataclass

from ..engine.completion.spare import complete
from ..engine.counts.equitable import equitable_totals
from ..engine.counts.floors import lowest_counts, unmet_floors
from ..engine.counts.start import knapsack_bound, scaled_equal_split
from ..engine.counts.types import Types
from ..engine.run import Outcome, Run
from ..model.instance import Instance
from ..model.utility import spare
from .fallback import complete_somehow, share_of_time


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


def solve_by_counts(instance: Instance, run: Run, improve: CountSolver) -> Outcome:
    """Choose the task counts, then hand out the spare copies."""
    types = Types.of(instance)
    types.require_comparable()
    counts = best_counts(instance, types, share_of_time(instance, types, run), improve)
    if isinstance(counts, Outcome):
        return counts
    bundles = complete(instance, types.tasks(counts.totals))
    if instance.rules.partial or not any(spare(instance, bundles)):
        return Outcome(bundles, counts.bound)
    return complete_somehow(instance, types, counts.totals, counts.bound, run)
