"""Every choice of task counts that an optimal allocation can have."""

import time
from collections.abc import Iterator
from contextlib import closing

from ..base.errors import UnsupportedError
from ..base.options import option
from ..engine.counts.boxes import Box
from ..engine.counts.floors import lowest_counts
from ..engine.counts.types import Types
from ..engine.run import Run
from ..engine.search.levels import Levels
from ..engine.search.listing import counts_reaching
from ..engine.search.native import Kernel
from ..methods.objectives import allocation_reaching
from ..methods.solver import solve_within
from ..model.instance import Instance
from ..model.result import Status


def optimal_counts(instance: Instance, run: Run) -> Iterator[list[int]]:
    """Each agent's tasks in each optimum. The run's clock starts anew for every one."""
    run.started = time.monotonic()
    result = solve_within(instance, "auto", run)
    if result.status is Status.INFEASIBLE:
        return
    if result.status is not Status.OPTIMAL:
        raise _out_of_time()
    first = list(result.tasks.values())
    yield first
    if instance.rules.equitable:
        return

    run.started = time.monotonic()
    kept, welfare = result.kept or 0, result.welfare or 0
    # Where envy is allowed, agents that are alike may run different counts.
    types = Types.of(instance).apart() if instance.rules.envy else Types.of(instance)
    types.require_comparable()
    levels = Levels(types, welfare)
    box = Box(levels.of(types.totals(lowest_counts(instance, types))), levels.highest)
    with closing(Kernel(levels, run, kept)) as kernel:
        for totals in counts_reaching(kernel, levels, box, lambda: welfare, run):
            tasks = types.tasks(totals)
            if tasks == first or (types.kept(totals), types.welfare(totals)) != (kept, welfare):
                continue
            reaching = allocation_reaching(instance, tasks, run)
            if reaching.bundles:
                yield tasks
                run.started = time.monotonic()
            elif not reaching.infeasible:
                raise _out_of_time()
    if run.over():
        raise _out_of_time()


def _out_of_time() -> UnsupportedError:
    return UnsupportedError(
        f"the time ran out before all were listed; raise {option('time_limit')}"
    )
