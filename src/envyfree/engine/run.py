"""The settings and the clock of one run, and what a method hands back."""

import math
import numbers
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ..base.errors import InputError
from ..base.fields import read_at, read_count
from ..base.options import option, saved_option
from ..base.wording import quoted
from ..model.queues import Bundle

MAX_THREADS = 64


@dataclass(frozen=True)
class Progress:
    """The state of a search: the best `welfare` so far, a proven `bound`, and `seconds` spent.

    Where tasks are running, `kept` and `kept_bound` are the same for the tasks that go on running.
    """

    welfare: int
    bound: int
    seconds: float
    kept: int = 0
    kept_bound: int = 0

    @property
    def gap(self) -> float:
        """How far the welfare may be from the best, as a part of the bound."""
        return relative_gap(self.welfare, self.bound)


def relative_gap(welfare: int, bound: int) -> float:
    return (bound - welfare) / bound if bound else 0.0


@dataclass(frozen=True)
class Outcome:
    """A method's answer, before the check. With no bundles, `reason` says why.

    is_proven: the bundles are best by an objective that has no `bound`.
    """

    bundles: list[Bundle] | None = None
    bound: int | None = None
    infeasible: bool = False
    reason: str | None = None
    kept_bound: int = 0
    is_proven: bool = False


def stopped(bound: int | None) -> Outcome:
    return Outcome(
        bound=bound,
        reason="The run stopped before it found an allocation or proved that there is none; "
        f"raise {saved_option('time_limit')}, or try {saved_option('partial', True)}.",
    )


@dataclass
class Run:
    time_limit: float
    gap: float = 0.0
    threads: int = 1
    seed: int = 0
    on_progress: Callable[[Progress], object] | None = None
    started: float = field(default_factory=time.monotonic)
    interrupted: threading.Event = field(default_factory=threading.Event)
    # Set once a clock of this run has been seen to be over, after which timing may have a say.
    hurried: threading.Event = field(default_factory=threading.Event)

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def remaining(self) -> float:
        return 0.0 if self.interrupted.is_set() else max(0.0, self.time_limit - self.elapsed())

    def share(self, part: float) -> "Run":
        """The same run, ending after this part of the time that is left."""
        return replace(self, time_limit=self.elapsed() + self.remaining() * part)

    def over(self) -> bool:
        if not self.remaining():
            self.hurried.set()
            return True
        return False

    def close_enough(self, welfare: int, bound: int) -> bool:
        return welfare >= bound or relative_gap(welfare, bound) <= self.gap

    def report(self, welfare: int, bound: int, kept: int = 0, kept_bound: int = 0) -> None:
        if self.on_progress:
            self.on_progress(Progress(welfare, bound, self.elapsed(), kept, kept_bound))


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
    threads = (
        _default_threads() if threads is None else read_at(read_count, threads, option("threads"))
    )
    if not 1 <= threads <= MAX_THREADS:
        raise InputError(f"give a number from 1 to {MAX_THREADS}", (option("threads"),))
    seconds = math.inf if time_limit is None else float(time_limit)
    return Run(seconds, float(gap), threads, read_at(read_count, seed, option("seed")), on_progress)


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


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _default_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)
