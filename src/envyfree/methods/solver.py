"""Choose a method, run it, and check its answer."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ..base.errors import EnvyFreeError
from ..base.options import saved_option
from ..engine.run import Outcome, Run
from ..fairness.checker import check_bundles, faults
from ..model.instance import Instance, picker, reordered
from ..model.queues import Queue, Uniform
from ..model.result import Result, Status
from .table import TABLE, choose_method

_MAY_NOT_REPEAT = (
    "The proof came close to the time limit, so a longer run may choose another of the best "
    f"allocations; raise {saved_option('time_limit')} for a result that repeats."
)


def solve_within(instance: Instance, method: str, run: Run) -> Result:
    method = choose_method(method, instance)
    solve_it: Callable[[Instance, Run], Outcome] = TABLE[method].load().solve
    # The method any chooses no tasks, so it has no ties to settle.
    outcome = solve_it(instance, run) if method == "any" else in_one_order(solve_it, instance, run)
    return checked_result(instance, method, outcome, run)


def checked_result(instance: Instance, method: str, outcome: Outcome, run: Run) -> Result:
    """A method's answer, once it has passed the exact checker."""
    kept_bound = outcome.kept_bound
    if outcome.bundles is None:
        status = Status.INFEASIBLE if outcome.infeasible else Status.UNKNOWN
        return Result(status, None, outcome.bound, method, outcome.reason, instance, (), None)
    verdict = check_bundles(instance, outcome.bundles)
    welfare, kept, bound = verdict.welfare, verdict.kept, outcome.bound
    if not verdict or (bound is not None and welfare > bound) or kept > kept_bound:
        fault = next(iter(faults(verdict)), "it is above its own bound")
        raise EnvyFreeError(
            f"method {method} gave an answer that fails the check ({fault}); "
            "this is a bug in envyfree: please report it with the instance"
        )
    is_proven = outcome.is_proven or (kept, welfare) == (kept_bound, bound)
    status = Status.OPTIMAL if is_proven else Status.FEASIBLE
    if bound is not None:
        run.report(welfare, bound, kept, kept_bound)
    hurried = status is Status.OPTIMAL and run.hurried.is_set()
    return Result(
        status,
        welfare,
        bound,
        method,
        _MAY_NOT_REPEAT if hurried else None,
        instance,
        tuple(outcome.bundles),
        kept_bound,
    )


def in_one_order(
    solve_it: Callable[[Instance, Run], Outcome], instance: Instance, run: Run
) -> Outcome:
    """Solve in an order that the file has no say in, so that ties always fall the same way."""
    agents, goods = _canonical_order(instance)
    outcome = solve_it(reordered(instance, agents, goods), run)
    if outcome.bundles is None:
        return outcome
    row_of = sorted(range(len(agents)), key=agents.__getitem__)
    column_of = sorted(range(len(goods)), key=goods.__getitem__)
    rows = map(outcome.bundles.__getitem__, row_of)
    return replace(outcome, bundles=list(map(picker(column_of), rows)))


def _canonical_order(instance: Instance) -> tuple[list[int], list[int]]:
    needs = map(sum, zip(*instance.demands, strict=True))
    good_keys = list(zip(instance.supply, needs, instance.goods, strict=True))
    goods = sorted(range(len(good_keys)), key=good_keys.__getitem__)
    keys = list(map(picker(goods), instance.demands))
    # Names settle what is left.
    agents = sorted(range(len(keys)), key=instance.agents.__getitem__)
    caps = [-1 if cap is None else cap for cap in instance.max_tasks]
    columns: list[Sequence[Any]] = [instance.min_tasks, caps, instance.weights, keys]
    if instance.shapes:
        columns.insert(0, [_queue_key(queue, goods) for queue in instance.queues])
    for column in columns:
        if column.count(column[0]) < len(column):
            agents.sort(key=column.__getitem__)
    return agents, goods


def _queue_key(queue: Queue, goods: list[int]) -> list[Any]:
    if isinstance(queue, Uniform):
        return [queue.running, queue.value]
    return [
        queue.running,
        0,
        *(([d[good] for good in goods], rest) for d, *rest in queue.shapes_key),
    ]
