"""The objectives other than welfare. Each is a choice among the same fair task counts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ..base.choices import OBJECTIVES, WELFARE
from ..base.errors import InputError, UnsupportedError
from ..base.options import option
from ..base.wording import unknown_name
from ..engine.completion.spare import complete, may_not_complete
from ..engine.counts.boxes import Box, least_within
from ..engine.counts.floors import lowest_counts, unmet_floors
from ..engine.counts.start import scaled_equal_split
from ..engine.counts.types import Types
from ..engine.run import Outcome, Run, stopped
from ..model.features import features
from ..model.instance import Instance
from ..model.queues import Bundle
from ..model.result import Result, Status, bundles_of
from ..model.rules import hands_out_all
from ..model.utility import spare, utilities
from .fallback import share_of_time
from .solver import checked_result, in_one_order, solve_within


class _Objective(NamedTuple):
    method: str
    key: Callable[[list[int]], Any]  # of each agent's tasks; larger is better
    best_in: Callable[[Types, Box, list[int], Run], tuple[list[int], bool]]


def _loaded(objective: str) -> _Objective:
    """The way to an objective other than welfare. A run imports only its own."""
    if objective == "leximin":
        from ..engine.cpsat.leximin import best_leximin

        return _Objective("ilp", sorted, best_leximin)
    from ..engine.search.nash import best_nash, nash_key

    return _Objective("search", nash_key, best_nash)


def require_objective(objective: str) -> None:
    """Raise InputError for a name that is no objective."""
    if objective not in OBJECTIVES:
        raise InputError(unknown_name("objective", objective, OBJECTIVES))


def solve_for(instance: Instance, objective: str, method: str, run: Run) -> Result:
    """The best allocation by any objective."""
    require_objective(objective)
    if objective == WELFARE:
        return solve_within(instance, method, run)
    chosen = _loaded(objective)
    if method not in ("auto", chosen.method) or run.gap:
        flag = option("gap") if run.gap else option("method", method)
        raise UnsupportedError(f"{flag} is only for the objective welfare; leave it out")
    if "shapes" in features(instance):
        raise UnsupportedError(
            f"the objective {objective} does not support shapes, running tasks or values; "
            f"remove them, or use {option('objective', WELFARE)}"
        )
    quiet = replace(run, on_progress=None)
    if instance.rules.equitable:
        # Of any two such allocations, one runs at least as many tasks for every agent.
        return replace(solve_within(instance, "auto", quiet), bound=None, objective=objective)
    outcome = in_one_order(partial(_solve, chosen), instance, quiet)
    return replace(checked_result(instance, chosen.method, outcome, quiet), objective=objective)


def _mergeable_types(instance: Instance) -> Types:
    """The types, with agents merged only where an even split among them loses nothing."""
    types = Types.of(instance)
    return types.apart() if types.envy and may_not_complete(instance) else types


def allocation_reaching(instance: Instance, tasks: Sequence[int], run: Run) -> Outcome:
    """An allocation in which each agent runs at least these fair tasks, or why there is none."""
    bundles = complete(instance, tasks)
    if not hands_out_all(instance.rules) or not any(spare(instance, bundles)):
        return Outcome(bundles)
    return _as_outcome(solve_within(replace(instance, min_tasks=tuple(tasks)), "auto", run))


def _as_outcome(result: Result) -> Outcome:
    if result.welfare is None:
        return Outcome(infeasible=result.status is Status.INFEASIBLE, reason=result.reason)
    return Outcome(list(bundles_of(result)))


def _solve(objective: _Objective, instance: Instance, run: Run) -> Outcome:
    types = _mergeable_types(instance)
    types.require_comparable()
    lowest = lowest_counts(instance, types)
    if unmet := unmet_floors(instance, types, lowest):
        return unmet
    in_hand = stopped(None)
    if may_not_complete(instance):
        in_hand = _as_outcome(solve_within(instance, "auto", run.share(1 / 2)))
        if in_hand.infeasible:
            return in_hand

    def score(bundles: list[Bundle]) -> Any:
        return objective.key(utilities(instance, bundles))

    search = share_of_time(instance, types, run)
    box = Box(types.totals(lowest), types.ceilings())
    totals, is_proven = objective.best_in(types, box, scaled_equal_split(types, lowest), search)
    candidates = [(box, totals)]
    # Where no allocation reaches the best counts, the next best are sought below them.
    while candidates:
        candidates.sort(key=lambda candidate: objective.key(types.tasks(candidate[1])))
        box, totals = candidates.pop()
        if in_hand.bundles and score(in_hand.bundles) >= objective.key(types.tasks(totals)):
            break
        reaching = allocation_reaching(instance, types.tasks(totals), run)
        if reaching.bundles:
            return replace(reaching, is_proven=is_proven)
        if not reaching.infeasible or not is_proven:
            return in_hand
        for part in box.not_above(totals):
            if search.over():
                return in_hand
            if low := least_within(types, part):
                fair_part = Box(low, part.high)
                best, is_part_proven = objective.best_in(types, fair_part, low, search)
                candidates.append((fair_part, best))
                is_proven &= is_part_proven
    return replace(in_hand, is_proven=is_proven)
