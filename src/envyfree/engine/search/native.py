"""The compiled kernel, behind a Python class."""

import ctypes
import functools
import threading
from array import array
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from ctypes import c_bool, c_double, c_int64, c_void_p
from itertools import chain
from typing import NamedTuple

from ...base.errors import EnvyFreeError
from ..library import kernel
from ..run import Run
from .levels import Levels

_LOOK_SECONDS = 0.1
# A graph with more candidate arcs than this takes longer to build than to mend.
_ARCS_TO_TRY = 200_000
# Above this many types, a search among their bundles is quicker than a table of their ratios.
_MOST_TABLED = 400


class State(NamedTuple):
    totals: list[int] | None
    bound: int
    work: int
    finished: bool
    mendings: int


@functools.cache
def library() -> ctypes.CDLL:
    """The kernel, with the signatures of the search's functions."""
    loaded = kernel()
    number, pointer = c_int64, c_void_p
    for name, result, arguments in [
        ("problem_create", pointer, [number] * 5 + [pointer] * 5 + [number] * 4),
        ("engine_prepare_thread", c_bool, []),
        ("engine_create", pointer, [pointer, number, number, number]),
        ("engine_destroy", None, [pointer]),
        ("engine_begin", c_bool, [pointer, number, pointer, pointer, pointer, number]),
        ("engine_run", c_bool, [pointer, number, c_double]),
        ("engine_stop", None, [pointer]),
        ("engine_bound_so_far", number, [pointer]),
        ("engine_gather", c_bool, [pointer]),
        ("engine_state", None, [pointer] * 3),
        ("adviser_create", pointer, [pointer]),
        ("adviser_destroy", None, [pointer]),
        (
            "adviser_advise",
            c_bool,
            [pointer, number, pointer, pointer, number, number, c_double, pointer],
        ),
        ("adviser_factors", None, [pointer] * 3),
    ]:
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


def new_problem(levels: Levels, least_kept: int | None) -> int:
    """The address of the kernel's problem, which an engine or an adviser must use up."""
    problem: int = library().problem_create(
        len(levels.types),
        len(levels.demands[0]),
        len(levels.supply),
        levels.tables.size,
        levels.curves.size,
        int_array(chain.from_iterable(levels.types)),
        int_array(chain.from_iterable(levels.demands)),
        int_array(levels.supply),
        levels.tables.ctypes.data,
        levels.curves.ctypes.data,
        -1 if least_kept is None else least_kept,
        levels.tolerance,
        _ARCS_TO_TRY,
        _MOST_TABLED,
    )
    allocated(problem)
    return problem


def int_array(values: Iterable[int]) -> "ctypes.Array[c_int64]":
    items = array("q", list(values))
    return (c_int64 * len(items)).from_buffer(items)


def _prepared(all_started: threading.Event, turn: threading.Lock) -> bool:
    all_started.wait()
    with turn:
        return bool(library().engine_prepare_thread())


def _started_pool(threads: int) -> ThreadPoolExecutor:
    """As many of these threads as the system grants. The workers then take turns on them."""
    for size in range(threads, 0, -1):
        pool, all_started, turn = ThreadPoolExecutor(size), threading.Event(), threading.Lock()
        try:
            preparing = [pool.submit(_prepared, all_started, turn) for _ in range(size)]
        except RuntimeError:
            preparing = []
        finally:
            all_started.set()
        if preparing and all(thread.result() for thread in preparing):
            return pool
        pool.shutdown()
    raise EnvyFreeError("no thread can be started; raise the limits on memory or processes")


def allocated(succeeded: object) -> None:
    if not succeeded:
        raise MemoryError


class Kernel:
    """Searches one problem, a round at a time. Close it when done."""

    def __init__(
        self, levels: Levels, run: Run, least_kept: int | None = 0, *, linear: bool = False
    ) -> None:
        """Seek welfare with `least_kept` running tasks or more; with None, seek kept tasks.

        With `linear`, the search opens with the linear program, where that applies.
        """
        self._levels, self._run, self._library = levels, run, library()
        allocated(self._library.engine_prepare_thread())
        self._pool = _started_pool(run.threads)
        problem = new_problem(levels, least_kept)
        self._engine = self._library.engine_create(problem, linear, run.threads, run.seed % 2**48)
        allocated(self._engine)

    def close(self) -> None:
        self._pool.shutdown()
        self._library.engine_destroy(self._engine)

    def begin(
        self,
        lowest: Sequence[int],
        highest: Sequence[int],
        start: Sequence[int] | None,
        needed: int,
    ) -> State:
        """Seek a gain of `needed` or more between these levels."""
        lows, highs = int_array(lowest), int_array(highest)
        first = None if start is None else int_array(start)
        allocated(self._library.engine_begin(self._engine, len(lows), lows, highs, first, needed))
        return self._state()

    def advance(self, seconds: float, enough: Callable[[int], bool] | None = None) -> State:
        """Run one round, cut short after `seconds`, on Ctrl-C, or once its bound is `enough`."""
        parts = [
            self._pool.submit(self._library.engine_run, self._engine, worker, seconds)
            for worker in range(self._run.threads)
        ]
        try:
            while wait(parts, _LOOK_SECONDS).not_done:
                bound = self._library.engine_bound_so_far(self._engine)
                if (enough and enough(bound)) or self._run.interrupted.is_set():
                    break
        finally:
            # An error in a callback must not wait for the round either.
            self._library.engine_stop(self._engine)
        allocated(all([part.result() for part in parts]))  # noqa: C419 - wait for every worker
        allocated(self._library.engine_gather(self._engine))
        return self._state()

    def _state(self) -> State:
        figures, levels = (c_int64 * 5)(), (c_int64 * len(self._levels.types))()
        self._library.engine_state(self._engine, figures, levels)
        welfare, bound, work, finished, mendings = figures
        totals = self._levels.totals(levels[:]) if welfare >= 0 else None
        return State(totals, bound, work, bool(finished), mendings)
