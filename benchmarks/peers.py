"""The dense n-variable program on general solvers, with types merged.

Each function takes the types, a time limit, a thread count and `record(welfare, bound)`.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from envyfree.engine.counts.types import Types

Record = Callable[[int | None, float | None], None]


class Row(NamedTuple):
    """up * t[owner] < down * (t[watcher] + 1). If `capped`, a watcher at its cap is exempt."""

    watcher: int
    owner: int
    up: int
    down: int
    capped: bool


def bounds(types: Types) -> tuple[list[int], list[int], list[int]]:
    sizes = [len(agents) for agents in types.members]
    most = [top // size for top, size in zip(types.ceilings(), sizes, strict=True)]
    return sizes, types.floors, most


def envy_rows(types: Types) -> Iterator[Row]:
    _, least, most = bounds(types)
    for watcher, cap in enumerate(types.caps):
        for owner in range(len(types)):
            ratio = types.ratio(watcher, owner)
            highest = math.floor(ratio * most[owner])
            if owner != watcher and highest > least[watcher]:
                capped = cap is not None and highest > cap
                yield Row(watcher, owner, ratio.numerator, ratio.denominator, capped)


def on_cp_sat(
    types: Types, seconds: Callable[[], float], threads: int, record: Record
) -> list[int]:
    from ortools.sat.python import cp_model

    sizes, least, most = bounds(types)
    model = cp_model.CpModel()
    tasks = [model.new_int_var(low, high, "") for low, high in zip(least, most, strict=True)]
    at_cap = {}
    for good, supply in enumerate(types.supply):
        needs = [size * demand[good] for size, demand in zip(sizes, types.demands, strict=True)]
        model.add(cp_model.LinearExpr.weighted_sum(tasks, needs) <= supply)
    for watcher, owner, up, down, capped in envy_rows(types):
        row = model.add(up * tasks[owner] - down * tasks[watcher] <= down - 1)
        if capped:
            if watcher not in at_cap:
                at_cap[watcher] = model.new_bool_var("")
                model.add(tasks[watcher] >= types.caps[watcher]).only_enforce_if(at_cap[watcher])
            row.only_enforce_if(~at_cap[watcher])
    model.maximize(cp_model.LinearExpr.weighted_sum(tasks, sizes))

    class Watcher(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            record(round(self.objective_value), self.best_objective_bound)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = threads
    solver.parameters.max_time_in_seconds = seconds()
    solver.best_bound_callback = lambda bound: record(None, bound)
    if solver.solve(model, Watcher()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return []
    record(round(solver.objective_value), solver.best_objective_bound)
    return [solver.value(x) for x in tasks]


def on_highs(types: Types, seconds: Callable[[], float], threads: int, record: Record) -> list[int]:
    import highspy

    sizes, least, most = bounds(types)
    highs, count = highspy.Highs(), len(types)
    highs.silent()
    # The second half of the columns says who is at its cap.
    can_cap = [cap == top for cap, top in zip(types.caps, most, strict=True)]
    highs.addVars(2 * count, least + [0] * count, most + can_cap)
    highs.changeColsIntegrality(2 * count, range(2 * count), [1] * 2 * count)
    highs.changeColsCost(count, range(count), sizes)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    rows: list[tuple[dict[int, int], int]] = [
        ({i: sizes[i] * demand[good] for i, demand in enumerate(types.demands)}, supply)
        for good, supply in enumerate(types.supply)
    ]
    rows += [({count + i: most[i], i: -1}, 0) for i in range(count) if can_cap[i]]
    for watcher, owner, up, down, capped in envy_rows(types):
        terms = {owner: up, watcher: -down}
        if capped and can_cap[watcher]:
            terms[count + watcher] = -(up * most[owner] - down * (most[watcher] + 1) + 1)
        rows.append((terms, down - 1))
    starts, columns, factors = [], [], []
    for terms, _ in rows:
        starts.append(len(columns))
        columns += terms
        factors += terms.values()
    limits = [at_most for _, at_most in rows]
    highs.addRows(
        len(rows), [-math.inf] * len(rows), limits, len(columns), starts, columns, factors
    )

    def on_event(event: Any) -> None:
        best = event.data_out.mip_primal_bound
        record(round(best) if math.isfinite(best) else None, event.data_out.mip_dual_bound)

    highs.cbMipImprovingSolution.subscribe(on_event)
    highs.cbMipInterrupt.subscribe(on_event)
    options = {
        "threads": threads,
        "time_limit": seconds(),
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.999,
    }
    for option, value in options.items():
        highs.setOptionValue(option, value)
    highs.run()
    if not highs.getSolution().value_valid:
        return []
    info = highs.getInfo()
    record(round(info.objective_function_value), info.mip_dual_bound)
    return [round(x) for x in highs.getSolution().col_value[:count]]
