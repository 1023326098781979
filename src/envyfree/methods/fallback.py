"""What happens when fewer than two goods are needed by all, and the best counts do not complete."""

from collections.abc import Iterator
from dataclasses import replace

from ..engine.completion.spare import always_completes, complete, goes_to_two_sinks
from ..engine.counts.best import Counts
from ..engine.counts.floors import least_fair, lowest_counts
from ..engine.counts.start import knapsack_bound
from ..engine.counts.types import Types
from ..engine.cpsat.bundles import search_bundles
from ..engine.run import Outcome, Run
from ..model.instance import Instance
from ..model.queues import Bundle
from ..model.utility import kept_of, spare, utilities, welfare_of
from . import any_allocation

_SECONDS_A_COMPARISON = 0.5e-9
_SECONDS_AN_AMOUNT = 5e-6
_SECONDS_AN_UNSPREAD_AMOUNT = 3e-7
_RETREATS = (64, 63, 62, 60, 56, 48, 32, 16, 0)


def share_of_time(instance: Instance, types: Types, run: Run) -> Run:
    """The run, less the time that the completion and the check will need after the search."""
    goods = len(instance.goods)
    amounts = goods * len(instance.agents)
    if goes_to_two_sinks(instance):
        finishing = amounts * _SECONDS_AN_UNSPREAD_AMOUNT
    else:
        finishing = goods * len(types) ** 2 * _SECONDS_A_COMPARISON + amounts * _SECONDS_AN_AMOUNT
    if not always_completes(instance):
        finishing = max(finishing * goods, min(run.time_limit / 10, 60))
    return replace(run, time_limit=run.time_limit - finishing)


def complete_somehow(instance: Instance, types: Types, counts: Counts, run: Run) -> Outcome:
    """Find any complete allocation to hold on to, then let the model over bundles decide."""
    incumbent = next(_lesser_allocations(instance, types, counts.totals, run), None)
    known = Outcome(incumbent, counts.bound, kept_bound=counts.kept_bound)
    if incumbent:
        tasks = utilities(instance, incumbent)
        reached = kept_of(instance, tasks), welfare_of(instance, tasks)
        if reached == (counts.kept_bound, counts.bound):
            return known
    if counts.kept_bound:
        # A complete allocation may keep fewer tasks than the counts, and then be worth more.
        known = replace(known, bound=knapsack_bound(types, [0] * len(types), types.ceilings()))
    return search_bundles(instance, run, known)


def _lesser_allocations(
    instance: Instance, types: Types, totals: list[int], run: Run
) -> Iterator[list[Bundle]]:
    if not instance.rules.equitable:
        lowest = lowest_counts(instance, types)
        each = types.each(totals)
        for sixty_fourths in _RETREATS:
            if run.over():
                break
            fewer = [max(low, t * sixty_fourths // 64) for low, t in zip(lowest, each, strict=True)]
            fair = types.totals(least_fair(types, fewer, range(len(types))))
            if types.fits(fair):
                bundles = complete(instance, types.tasks(fair))
                if not any(spare(instance, bundles)):
                    yield bundles
    if not any_allocation.misfit(instance):
        yield any_allocation.solve(instance, run).bundles or []
