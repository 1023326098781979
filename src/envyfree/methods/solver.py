"""`solve`: choose a method, run it, and check its answer."""

import importlib
import math
import numbers
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import ModuleType

from ..api.solution import Solution, Status
from ..base.errors import EnvyFreeError, InputError, UnsupportedError, quoted, unknown_name
from ..base.fields import read_at, read_count
from ..base.quantity import Amount
from ..engine.run import Outcome, Progress, Run
from ..fairness.checker import check_bundles, faults
from ..model.instance import Instance, reordered
from .table import METHODS, MODULES

DEFAULT_TIME_LIMIT = 10.0
MAX_THREADS = 64
_ROUTES = ("single-good", "identical", "search")


def solve(
    instance: Instance,
    method: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    *,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], object] | None = None,
    **rules: bool | int | None,
) -> Solution:
    """Find the most tasks among envy-free allocations. Keywords override the instance's rules.

    The search ends at a proof, within `gap` of its bound, after `time_limit` seconds (None for
    no limit) or on Ctrl-C, and returns the best allocation found.
    """
    run = start_run(time_limit, gap, threads, seed, on_progress)
    with stopping_on_interrupt(run):
        return solve_within(require_instance(instance).with_rules(**rules), method, run)


def require_instance(instance: object) -> Instance:
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not a {type(instance).__name__}; "
            "make one with Instance.from_dict or envyfree.load"
        )
    return instance


def start_run(
    time_limit: float | None,
    gap: float,
    threads: int | None,
    seed: int,
    on_progress: Callable[[Progress], object] | None,
) -> Run:
    if time_limit is not None and not (_is_number(time_limit) and time_limit >= 0):
        raise InputError(f"{quoted(time_limit)} is not a time limit; give seconds, 0 or more")
    if not (_is_number(gap) and 0 <= gap < 1):
        raise InputError(f"{quoted(gap)} is not a gap; give a fraction below 1, such as 0.01")
    threads = _default_threads() if threads is None else read_at(read_count, threads, "threads")
    if not 1 <= threads <= MAX_THREADS:
        raise InputError(f"give a number from 1 to {MAX_THREADS}", ("threads",))
    seconds = math.inf if time_limit is None else float(time_limit)
    return Run(seconds, float(gap), threads, read_at(read_count, seed, "seed"), on_progress)


@contextmanager
def stopping_on_interrupt(run: Run) -> Iterator[None]:
    """Let a first Ctrl-C end the search. A second one raises KeyboardInterrupt as usual."""

    def stop(*_: object) -> None:
        # First, since setting the event takes a lock, and a second Ctrl-C must not wait on it.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run.interrupted.set()

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def solve_within(instance: Instance, method: str, run: Run) -> Solution:
    if method not in METHODS:
        raise InputError(unknown_name("method", method, METHODS))
    if method == "auto":
        method = next(route for route in _ROUTES if not _misfit(route, instance))
    elif reason := _misfit(method, instance):
        raise UnsupportedError(f"method {method} does not fit: {reason}; use --method auto")
    solve_it: Callable[[Instance, Run], Outcome] = _module(method).solve
    # The method any chooses no tasks, so it has no ties to settle.
    outcome = solve_it(instance, run) if method == "any" else _in_one_order(solve_it, instance, run)

    if outcome.bundles is None:
        status = Status.INFEASIBLE if outcome.infeasible else Status.UNKNOWN
        return Solution(status, None, outcome.bound, method, outcome.reason, instance, ())
    bundles = outcome.bundles
    verdict = check_bundles(instance, bundles)
    welfare, bound = verdict.welfare, outcome.bound
    if not verdict or (bound is not None and welfare > bound):
        fault = next(iter(faults(verdict)), f"its welfare {welfare} is above its bound {bound}")
        raise EnvyFreeError(
            f"method {method} gave an answer that fails the check ({fault}); "
            "this is a bug in envyfree: please report it with the instance"
        )
    status = Status.OPTIMAL if welfare == bound else Status.FEASIBLE
    if bound is not None:
        run.report(welfare, bound)
    return Solution(status, welfare, bound, method, None, instance, tuple(bundles))


def _module(method: str) -> ModuleType:
    return importlib.import_module(f"..{MODULES[method]}", __package__)


def _misfit(method: str, instance: Instance) -> str | None:
    """Why the method cannot take the instance. One that defines no `misfit` takes any."""
    misfit = getattr(_module(method), "misfit", None)
    return misfit(instance) if misfit else None


def _in_one_order(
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
    return replace(outcome, bundles=[tuple([row[j] for j in column_of]) for row in rows])


def _canonical_order(instance: Instance) -> tuple[list[int], list[int]]:
    needs = [
        sum([demand[good] for demand in instance.demands]) for good in range(len(instance.goods))
    ]
    good_keys = list(zip(instance.supply, needs, instance.goods, strict=True))
    goods = sorted(range(len(good_keys)), key=good_keys.__getitem__)
    # One integer for each agent sorts far faster than a tuple. Names settle what is left.
    radix = max(map(max, instance.demands)) + 1
    keys = []
    for demand in instance.demands:
        key = 0
        for good in goods:
            key = key * radix + demand[good]
        keys.append(key)
    agents = sorted(range(len(keys)), key=instance.agents.__getitem__)
    caps = [-1 if cap is None else cap for cap in instance.max_tasks]
    columns: list[Sequence[Amount]] = [instance.min_tasks, caps, instance.weights, keys]
    for column in columns:
        if column.count(column[0]) < len(column):
            agents.sort(key=column.__getitem__)
    return agents, goods


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)
