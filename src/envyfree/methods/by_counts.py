"""From a solver of task counts to a complete allocation."""

from ..engine.completion.spare import complete
from ..engine.counts.best import CountSolver, best_counts
from ..engine.counts.types import Types
from ..engine.run import Outcome, Run
from ..model.instance import Instance
from ..model.rules import hands_out_all
from ..model.utility import spare
from .fallback import complete_somehow, share_of_time


def solve_by_counts(instance: Instance, run: Run, improve: CountSolver) -> Outcome:
    """Choose the task counts, then hand out the spare copies."""
    types = Types.of(instance)
    types.require_comparable()
    counts = best_counts(instance, types, share_of_time(instance, types, run), improve)
    if isinstance(counts, Outcome):
        return counts
    bundles = complete(instance, types.tasks(counts.totals))
    if not hands_out_all(instance.rules) or not any(spare(instance, bundles)):
        return Outcome(bundles, counts.bound, kept_bound=counts.kept_bound)
    return complete_somehow(instance, types, counts, run)
