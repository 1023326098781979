"""The counts with the most agents that run a task, and then the largest product of their tasks.

The kernel maximises a sum of rounded logarithms. All counts that come within the rounding of its
best are then listed, and their products compared exactly.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from operator import lt

import numpy as np

from ...base.errors import UnsupportedError
from ...model.queues import Numbers
from ..counts.boxes import Box, affordable, least_within
from ..counts.types import MAX_TASKS, Types
from ..run import Run
from .advice import Adviser
from .halves import TooManyError, fitting_levels
from .levels import Levels
from .listing import counts_reaching
from .native import Kernel

MAX_LEVELS = 20_000_000
_OPENING_WORK = 1_000_000  # for each type
_MOST_GAIN = MAX_TASKS
_MOST_TIES = 8
_POINTS_FOR_PRICES = 200_000
_FIRST_PART = 64  # of the gap that the opening leaves, by which the first aim is below the bound
_GROWTH = 1.15


def nash_key(tasks: list[int]) -> tuple[int, int]:
    """The agents with a task, and the product of their tasks."""
    times = Counter(count for count in tasks if count)
    return times.total(), math.prod(count**agents for count, agents in times.items())


def best_nash(types: Types, box: Box, start: list[int], run: Run) -> tuple[list[int], bool]:
    """The best totals in a box whose lows are fair and fit, and whether that is proven."""
    everyone = [
        min(len(agents), most) for agents, most in zip(types.members, box.high, strict=True)
    ]
    if low := least_within(types, Box(list(map(max, box.low, everyone)), box.high)):
        box = Box(low, box.high)
    box = affordable(types, box)
    if any(map(lt, start, box.low)):
        start = box.low
    search = _NashSearch(types, box, start, run)
    search.maximise()
    while search.skips_ties and search.finds_better_spread():
        pass
    return search.best, not run.over()


class _NashSearch:
    def __init__(self, types: Types, box: Box, start: list[int], run: Run) -> None:
        self.best = start
        self._types = types
        self._run = run
        self._levels = Levels(types, sum(box.high))
        self._box = Box(self._levels.of(box.low), self._levels.of(box.high))
        self._curves = _curves(types, self._levels, self._box)
        self._levels.set_curves(self._curves)
        # Each type's gain is off by under one, for the best counts and for any rival.
        self._rounding = 2 * len(types)
        self._ties = 0
        self._aim = 0
        self._prices: Numbers | None = None  # while it pays to meet in the middle
        self._most_gain = self._gain(start)

    @property
    def skips_ties(self) -> bool:
        """Whether so many ties have been seen that listing them all might never end."""
        return self._ties > _MOST_TIES

    def maximise(self) -> None:
        """Reach the most gain, and unless ties are skipped, see all that come close to it."""
        with closing(Kernel(self._levels, self._run)) as kernel:
            state = kernel.begin(*self._box, self._levels.of(self.best), self._most_gain + 1)
            work = _OPENING_WORK * len(self._types)
            while not (state.finished or state.work >= work or self._run.over()):
                state = kernel.advance(self._run.remaining())
            self._consider(state.totals or self.best)
            if not (state.finished or self._run.over()) and self._box.low != self._box.high:
                self._prices = self._root_prices()
            # Good counts are rare, and a search is far smaller once it has them. So it aims high.
            bound = min(state.bound, _MOST_GAIN + self._rounding)
            gap = (bound - self._most_gain) / _FIRST_PART + self._rounding
            while not self._run.over():
                self._aim = max(0, bound - math.ceil(gap))
                gap *= _GROWTH
                for rival in self._rivals(kernel):
                    self._consider(rival)
                if self._aim <= self._close_to_best():
                    break

    def finds_better_spread(self) -> bool:
        """Whether better counts, no rearrangement of the best, were found and took its place.

        The objective is a sum of one rising, concave function. So by the theorem of Tomic and Weyl,
        better counts have a larger sum of min(tasks, level) for some level.
        """
        tasks = self._types.tasks(self.best)
        for level in [*range(min(tasks) + 1, max(tasks)), MAX_TASKS]:
            if self._run.over():
                break
            self._levels.set_running(level)
            more = sum(min(count, level) for count in tasks) + 1
            with closing(Kernel(self._levels, self._run, least_kept=more)) as kernel:
                rivals = counts_reaching(
                    kernel, self._levels, self._box, self._close_to_best, self._run
                )
                if any(map(self._consider, rivals)):
                    return True
        return False

    def _rivals(self, kernel: Kernel) -> Iterator[list[int]]:
        def needed() -> int:
            return max(self._aim, self._most_gain + 1 if self.skips_ties else self._close_to_best())

        if self._prices is not None:
            try:
                return self._rivals_by_halves(self._prices, needed())
            except TooManyError:
                self._prices = None
        return counts_reaching(kernel, self._levels, self._box, needed, self._run)

    def _rivals_by_halves(self, prices: Numbers, needed: int) -> Iterator[list[int]]:
        fitting = fitting_levels(self._levels, self._box, self._curves, prices, needed, self._run)
        totals = map(self._levels.totals, fitting)
        return (each for each in totals if least_within(self._types, Box(each, each)))

    def _root_prices(self) -> Numbers:
        with closing(Adviser(self._levels, self._most_gain)) as adviser:
            advice = adviser.advise(0, *self._box, _POINTS_FOR_PRICES, self._run.remaining())
        return np.array(advice.prices)

    def _consider(self, rival: list[int]) -> bool:
        """Returns whether it is better than the best so far, which it then replaces."""
        self._most_gain = max(self._most_gain, self._gain(rival))
        rival_key = nash_key(self._types.tasks(rival))
        best_key = nash_key(self._types.tasks(self.best))
        self._ties += rival_key == best_key and rival != self.best
        if rival_key > best_key:
            self.best = rival
        return rival_key > best_key

    def _close_to_best(self) -> int:
        return max(0, self._gain(self.best) - self._rounding)

    def _gain(self, totals: list[int]) -> int:
        levels = self._levels.of(totals)
        return sum(int(curve[level]) for curve, level in zip(self._curves, levels, strict=True))


def _curves(types: Types, levels: Levels, box: Box) -> list[Numbers]:
    """Each type's gain at each level, in whole numbers."""
    if sum(box.high) > MAX_LEVELS:
        raise UnsupportedError(
            f"the agents could run {sum(box.high):,} tasks in all, each on its own, and the limit "
            f"of the objective nash is {MAX_LEVELS:,}; set max_tasks, or make one task stand for "
            "a batch"
        )
    logarithms = []
    served = []
    for agents, kind, least, most in zip(types.members, levels.types, *box, strict=True):
        totals = np.arange(most + 1) * kind.worth
        each, richer = np.divmod(totals, len(agents))
        poorer = len(agents) - richer
        logarithms.append(poorer * np.log(each.clip(1)) + richer * np.log(each + 1))
        with_a_task = np.minimum(totals, len(agents))
        served.append((with_a_task - with_a_task[least]).clip(0))
    # One more agent with a task outweighs any product.
    a_task = sum(curve[-1] for curve in logarithms) + 1
    exact = [curve + a_task * agents for curve, agents in zip(logarithms, served, strict=True)]
    scale = _MOST_GAIN / (sum(curve[-1] for curve in exact) + 1)
    return [np.rint(curve * scale).astype(np.int64) for curve in exact]
