"""The best fair counts that a solver reaches."""

from collections.abc import Callable
from dataclasses import dataclass

from ...model.instance import Instance
from ..run import Outcome, Run
from .equitable import equitable_totals
from .floors import least_fair, lowest_counts, unmet_floors
from .start import knapsack_bound, scaled_equal_split
from .types import Types


@dataclass(frozen=True)
class Counts:
    """Fair totals of each type that fit.

    No such totals keep more running tasks than `kept_bound`, and none that keep as many as these
    have more welfare than `bound`.
    """

    totals: list[int]
    bound: int
    kept_bound: int = 0

    def report(self, types: Types, run: Run) -> None:
        if run.on_progress:
            welfare, kept = types.welfare(self.totals), types.kept(self.totals)
            run.report(welfare, self.bound, kept, self.kept_bound)


# Takes the types, their least fair totals and counts to improve on.
CountSolver = Callable[[Types, list[int], Counts, Run], Counts]


def best_counts(
    instance: Instance, types: Types, run: Run, improve: CountSolver
) -> Counts | Outcome:
    """The best counts that `improve` reaches, or the proof that the floors allow none."""
    if instance.rules.equitable:
        totals = equitable_totals(instance, types)
        if isinstance(totals, Outcome):
            return totals
        return Counts(totals, types.welfare(totals), types.kept(totals))
    lowest = lowest_counts(instance, types)
    return unmet_floors(instance, types, lowest) or counts_above(types, lowest, run, improve)


def counts_above(types: Types, lowest: list[int], run: Run, improve: CountSolver) -> Counts:
    """`lowest` has the tasks of each type's members, which are fair and fit."""
    if any(types.running):
        wanted = [max(low, queue.running) for low, queue in zip(lowest, types.queues, strict=True)]
        # Where every running task can stay, that is the first step of the objective done.
        if types.fits(types.totals(keeping_all := least_fair(types, wanted, range(len(types))))):
            lowest = keeping_all
    low, high = types.totals(lowest), types.ceilings()
    start = Counts(
        scaled_equal_split(types, lowest), knapsack_bound(types, low, high), types.kept(high)
    )
    start.report(types, run)
    return improve(types, low, start, run)
