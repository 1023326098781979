"""The paper's exact model over bundles."""

from ..base.errors import UnsupportedError
from ..base.options import option
from ..engine.counts.floors import lowest_counts, unmet_floors
from ..engine.counts.start import knapsack_bound
from ..engine.counts.types import Types
from ..engine.cpsat.bundles import model_rows, search_bundles
from ..engine.run import Outcome, Run
from ..model.instance import Instance


def solve(instance: Instance, run: Run) -> Outcome:
    from ..engine.cpsat.program import MAX_ROWS

    if (rows := model_rows(instance)) > MAX_ROWS:
        raise UnsupportedError(
            f"the model over bundles would have {rows:,} rows, and its limit is {MAX_ROWS:,}; "
            f"use {option('method', 'auto')}"
        )
    types = Types.of(instance)
    lowest = lowest_counts(instance, types)
    if proof := unmet_floors(instance, types, lowest):
        return proof
    bound = knapsack_bound(types, types.totals(lowest), types.ceilings())
    known = Outcome(bound=bound, kept_bound=types.kept(types.ceilings()))
    return search_bundles(instance, run, known)
