"""The small tools of an experiment. Each takes an allocation in any form that `check` takes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..analysis.optima import optimal_counts
from ..base.choices import DEFAULT_TIME_LIMIT
from ..base.errors import InputError, UnsupportedError
from ..base.options import option
from ..base.wording import unknown_name
from ..engine.completion.four_phase import FourPhases
from ..engine.run import Outcome, start_run, stopped
from ..fairness.checker import bundle_reader, check_bundles, faults
from ..methods import fpt_agents
from ..methods.objectives import allocation_reaching
from ..methods.solver import checked_result
from ..model import utility as utilities
from ..model.features import features
from .allocations import Allocation, as_allocation, by_good, given_bundles
from .instance import Instance, require_instance


def utility(instance: Instance, agent: str, bundle: Any) -> int:
    """The tasks that an `agent` of `instance` could run on `bundle`: good -> amount, or an array.

    Raises InputError for an unknown name or a bad amount.
    """
    if agent not in require_instance(instance).agents:
        raise InputError(unknown_name("agent", agent, instance.agents))
    copies = bundle_reader(instance)(by_good(instance, bundle, "bundle"), ("bundle",))
    return instance.queues[instance.agents.index(agent)].runs(copies)


def envy_matrix(instance: Instance, allocation: Any) -> list[list[int]]:
    """Who could run what on whose bundle, for an `allocation` of `instance`.

    Row i, column k has the tasks that agent i could run on k's bundle, scaled by their weights.

    Raises InputError for an unknown name or a bad amount.
    """
    bundles, _ = given_bundles(require_instance(instance), allocation)
    return [
        [utilities.utility(instance, agent, bundle, owner) for owner, bundle in enumerate(bundles)]
        for agent in range(len(bundles))
    ]


def pareto_witness(instance: Instance, allocation: Any) -> Allocation | None:
    """An allocation of `instance`, fair or not, in which one agent runs more tasks and none fewer.

    Returns None if there is none, which is to say that `allocation` is Pareto optimal.

    Raises InputError if `allocation` is bad, or does not fit the supply.
    """
    bundles, _ = given_bundles(require_instance(instance), allocation)
    verdict = check_bundles(instance, bundles)
    if verdict.overallocated:
        good = next(iter(verdict.overallocated))
        raise InputError(f"the allocation hands out more {good} than there is; lower it")
    tasks = list(verdict.tasks.values())
    used = utilities.used_bundles(instance, tasks)
    idle = utilities.spare(instance, used)
    for agent, queue in enumerate(instance.queues):
        if utilities.room_for(queue, tasks[agent], idle):
            used[agent] = tuple(held + more for held, more in zip(used[agent], idle, strict=True))
            return as_allocation(instance, used)
    return None


def optima(
    instance: Instance,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    **rules: bool | int | str | None,
) -> Iterator[dict[str, int]]:
    """Agent -> tasks, once for each choice that an optimal allocation can have, found on demand.

    time_limit: seconds for each one, or None for no limit.
    rules: override those of the instance; see `Rules`.

    The iterator raises UnsupportedError if time runs out, so a list that ends is whole.
    """
    ruled = require_instance(instance).with_rules(**rules)
    counts = optimal_counts(ruled, start_run(time_limit, 0, None, 0, None))
    return (dict(zip(ruled.agents, tasks, strict=True)) for tasks in counts)


def complete(
    instance: Instance, allocation: Any, time_limit: float | None = DEFAULT_TIME_LIMIT
) -> Allocation | None:
    """Extend a partial, envy-free `allocation` to a complete one in which nobody runs fewer tasks.

    Where the paper's Lemma 8 applies, this is its four phases. Elsewhere it is the completion of
    `solve`. Both may move copies that no task uses. Returns None if it is proven that none exists.

    Raises InputError if it breaks a rule of `instance`, and UnsupportedError at the `time_limit`.
    """
    whole = require_instance(instance).with_rules(partial=False, reserve=False)
    run = start_run(time_limit, 0, None, 0, None)
    bundles, _ = given_bundles(whole, allocation)
    verdict = check_bundles(whole.with_rules(partial=True), bundles)
    if not verdict:
        raise InputError(f"the allocation cannot be completed: {faults(verdict)[0]}; mend that")
    is_the_papers = len(bundles) > 1 and "shapes" not in features(whole)
    if is_the_papers and fpt_agents.has_many_goods(whole) and not fpt_agents.misfit(whole):
        copies = [tuple(map(int, bundle)) for bundle in bundles]
        completed = FourPhases(whole, copies).run(run.over)
        outcome = Outcome(completed) if completed else stopped(None)
    else:
        outcome = allocation_reaching(whole, list(verdict.tasks.values()), run)
    if not outcome.bundles and not outcome.infeasible:
        raise UnsupportedError(f"the time ran out; raise {option('time_limit')}")
    most_kept = sum(queue.running for queue in whole.queues)
    result = checked_result(whole, "complete", replace(outcome, kept_bound=most_kept), run)
    return result.allocation or None
