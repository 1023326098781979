"""The settings and the clock of one run, and what a method hands back."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ..model.instance import Bundle


@dataclass(frozen=True)
class Progress:
    """The state of a search: the best `welfare` so far, a proven `bound`, and `seconds` spent."""

    welfare: int
    bound: int
    seconds: float

    @property
    def gap(self) -> float:
        return relative_gap(self.welfare, self.bound)


def relative_gap(welfare: int, bound: int) -> float:
    return (bound - welfare) / bound if bound else 0.0


@dataclass(frozen=True)
class Outcome:
    """A method's answer, before the check. With no bundles, `reason` says why."""

    bundles: list[Bundle] | None = None
    bound: int | None = None
    infeasible: bool = False
    reason: str | None = None


def stopped(bound: int | None) -> Outcome:
    return Outcome(
        bound=bound,
        reason="The run stopped before it found an allocation or proved that there is none; "
        "raise --time-limit, or try --partial.",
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

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def remaining(self) -> float:
        return 0.0 if self.interrupted.is_set() else max(0.0, self.time_limit - self.elapsed())

    def over(self) -> bool:
        return not self.remaining()

    def close_enough(self, welfare: int, bound: int) -> bool:
        return welfare >= bound or relative_gap(welfare, bound) <= self.gap

    def report(self, welfare: int, bound: int) -> None:
        if self.on_progress:
            self.on_progress(Progress(welfare, bound, self.elapsed()))
