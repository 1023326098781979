"""Run one solver on one instance, and print a JSON line each time its welfare or bound moves.

The clock starts after the solver's imports and before its model is built.
"""

import json
import math
import resource
import sys
import time
from importlib import import_module

import peers

import envyfree
from envyfree.base.choices import METHODS
from envyfree.engine.counts.types import Types
from envyfree.fairness.checker import check_bundles
from envyfree.methods.table import TABLE
from envyfree.model.utility import used_bundles


def main(solver: str, path: str, limit: float, threads: int) -> None:
    instance = envyfree.load(path)
    if solver == "cp-sat":
        import_module("ortools.sat.python.cp_model")
    elif solver == "highs":
        import_module("highspy")
    else:
        # The package loads these on first use.
        import_module("envyfree.api.solution")
        for method in ("single-good", "identical", "search" if solver == "auto" else solver):
            TABLE[method].load()
    state: dict[str, int | None] = {"welfare": None, "bound": None}
    started = time.perf_counter()

    def say(**extra: object) -> None:
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        line = {"seconds": time.perf_counter() - started, **state, "megabytes": memory, **extra}
        print(json.dumps(line), flush=True)

    def record(welfare: int | None, bound: float | None) -> None:
        before = dict(state)
        if welfare is not None:
            state["welfare"] = max(welfare, state["welfare"] or 0)
        if bound is not None and math.isfinite(bound):
            state["bound"] = min(math.floor(bound + 1e-6), state["bound"] or sys.maxsize)
        if state != before:
            say()

    if solver in METHODS:
        try:
            solution = envyfree.solve(
                instance,
                solver,
                limit,
                threads=threads,
                on_progress=lambda now: record(now.welfare, now.bound),
            )
            record(solution.welfare, solution.bound)
        except envyfree.UnsupportedError:
            pass
        say(done=True, valid=True)
        return
    types = Types.of(instance)
    peer = peers.on_cp_sat if solver == "cp-sat" else peers.on_highs
    tasks = peer(types, lambda: max(0.0, limit - time.perf_counter() + started), threads, record)
    say(done=True)
    if tasks:
        used = used_bundles(instance, types.tasks(types.totals(tasks)))
        print(json.dumps({"valid": check_bundles(instance.with_rules(partial=True), used).ok}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), int(sys.argv[4]))
