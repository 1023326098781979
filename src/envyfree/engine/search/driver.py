"""The anytime search: an allocation at once, then better ones under a falling bound."""

import math
from contextlib import closing

from ..counts.best import Counts
from ..counts.tiebreak import favour_poorest
from ..counts.types import Types
from ..cpsat.counts import improve_on_cpsat
from ..run import Run
from .levels import Levels, scarce_goods
from .native import Kernel, State

_MAX_SCARCE_GOODS = 64
_FEW_GOODS = 16
_MANY_TASKS = 60
_MAX_LINEAR_TYPES = 2_000
_QUICK_LINEAR_TYPES = 500
_MAX_RANGED_TYPES = 120
_SET_UP_SECONDS_A_PAIR = 1e-8
# Work is in the kernel's units, of about a nanosecond.
_WORK_BEFORE_LINEAR = 20_000_000
_WORK_BEFORE_RANGES = 40_000_000
_WORK_A_TYPE = 200_000
_TIE_BREAK_WORK = 20_000_000
_TIE_BREAK_OVERTIME = 0.3


def improve_by_search(types: Types, low: list[int], start: Counts, run: Run) -> Counts:
    if start.totals == types.ceilings():
        return start
    # Prices converge slowly over many goods, and such problems suit CP-SAT's cuts better.
    if len(scarce_goods(types)) > min(_MAX_SCARCE_GOODS, max(_FEW_GOODS, len(types))):
        return improve_on_cpsat(types, low, start, run)
    levels = Levels(types, start.bound)
    # The kernel's set-up compares all pairs, and cannot be cut short.
    if run.remaining() <= _SET_UP_SECONDS_A_PAIR * len(types) ** 2:
        return start
    with closing(Kernel(levels, run)) as kernel:
        search = _Search(kernel, levels, low, start, run)
        many_tasks = len(types) <= _MAX_LINEAR_TYPES and start.welfare > _MANY_TASKS * len(types)
        if many_tasks and search.advance(_WORK_BEFORE_LINEAR):
            search.use_linear_program()
        search.advance(math.inf)
        best = search.best
        return Counts(search.break_ties(types), best.bound) if best.welfare == best.bound else best


class _Search:
    def __init__(
        self, kernel: Kernel, levels: Levels, low: list[int], start: Counts, run: Run
    ) -> None:
        self._kernel, self._levels, self._run, self.best = kernel, levels, run, start
        # Every answer that is at least as good as `best` lies between these levels.
        self._lows, self._highs = levels.of(low), levels.highest
        self._earlier_work = 0
        self._state = self._begin()

    def advance(self, work: float) -> bool:
        """Search for about this much work. Returns whether there is more to do."""
        until = self._state.work + work
        while True:
            self._note(self._state.totals, self._state.bound)
            if self._run.close_enough(self.best.welfare, self.best.bound) or self._run.over():
                return False
            if self._state.work >= until:
                return True
            self._state = self._kernel.advance(self._run.remaining(), self._close_enough)

    def use_linear_program(self) -> None:
        from .linear import LinearProgram, settle_caps

        program, point = LinearProgram(self._levels, self._lows, self._run), None
        large = len(self._lows) > _QUICK_LINEAR_TYPES
        for bound, point in program.estimates():
            self._note(None, bound)
            self._kernel.suggest(point, self.best.bound)
            # A large program takes seconds, and the allocation should not wait for it.
            if large and not self.advance(_WORK_A_TYPE * len(self._lows)):
                return
        if point and not large:
            point = settle_caps(self._levels, self._lows, point, self._run)
            self._kernel.suggest(point, self.best.bound)
        if len(self._lows) <= _MAX_RANGED_TYPES and self.advance(_WORK_BEFORE_RANGES):
            self._lows, self._highs = program.ranges(self.best.welfare)
            self._earlier_work = self._state.work
            self._state = self._begin()

    def break_ties(self, types: Types) -> list[int]:
        work = _TIE_BREAK_WORK + (self._earlier_work + self._state.work) // 4

        def seconds_left() -> float:
            # A proof just before the limit should still end as it would with time to spare.
            overtime = self._run.time_limit + _TIE_BREAK_OVERTIME - self._run.elapsed()
            return 0.0 if self._run.interrupted.is_set() else overtime

        def as_good_above(floors: list[int]) -> list[int] | None:
            nonlocal work
            if work <= 0 or seconds_left() <= 0:
                return None
            lows = list(map(max, self._lows, self._levels.of(types.totals(floors))))
            state = self._kernel.begin(lows, self._highs, None, self.best.welfare)
            while not (state.totals or state.finished or state.work >= work or seconds_left() <= 0):
                state = self._kernel.advance(seconds_left())
            work -= state.work
            return state.totals

        return favour_poorest(types, self.best.totals, lambda totals: totals, as_good_above)

    def _begin(self) -> State:
        start = self._levels.of(self.best.totals)
        return self._kernel.begin(self._lows, self._highs, start, self.best.welfare + 1)

    def _close_enough(self, early_bound: int) -> bool:
        """Report a bound from within a round. It depends on timing, so the search never uses it."""
        bound = min(early_bound, self.best.bound)
        self._run.report(self.best.welfare, bound)
        return self._run.close_enough(self.best.welfare, bound)

    def _note(self, totals: list[int] | None, bound: int) -> None:
        self.best = Counts(totals or self.best.totals, min(bound, self.best.bound))
        self._run.report(self.best.welfare, self.best.bound)
