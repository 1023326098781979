"""The anytime search: an allocation at once, then better ones under a falling bound."""

import math
from contextlib import closing
from dataclasses import replace

from ..counts.best import Counts
from ..counts.floors import least_fair
from ..counts.tiebreak import break_ties
from ..counts.types import Types
from ..cpsat.counts import improve_on_cpsat
from ..run import Run
from .levels import Levels, scarce_goods
from .native import Kernel, State

_MAX_SCARCE_GOODS = 64
_FEW_GOODS = 16
_FEW_TYPES = 24
_MANY_TASKS = 60
_CHEAPLY_RANGED_TYPES, _MAX_RANGED_TYPES = 120, 400
_SET_UP_SECONDS_A_TYPE = 2e-5
# Work is in the kernel's units, of about a nanosecond.
_WORK_BEFORE_LINEAR = 20_000_000
_WORK_OF_IMPORT, _WORK_A_TYPE_CUBED = 5_000_000, 10
_TIE_BREAK_WORK = 20_000_000
_TIE_BREAK_OVERTIME = 0.3
_PART_FOR_KEEPING = 0.5
_LAST_TURN_SECONDS = 0.05


def improve_by_search(types: Types, low: list[int], start: Counts, run: Run) -> Counts:
    if start.totals == types.ceilings():
        return start
    # Prices converge slowly over many goods, and such problems suit CP-SAT's cuts better.
    many_goods = len(scarce_goods(types)) > min(_MAX_SCARCE_GOODS, max(_FEW_GOODS, len(types)))
    if many_goods and types.plain:
        return improve_on_cpsat(types, low, start, run)
    levels = Levels(types, start.bound)
    if types.kept(start.totals) == start.kept_bound or not _has_time(types, run):
        return _most_welfare(types, levels, low, start, run)
    with closing(Kernel(levels, run, None)) as kernel:
        between = low, _enough_to_keep(types, low)
        keeping, best = _Search(kernel, types, levels, between, start, run, keeping=True), None
        # If the first step is not proven in its part of the time, it gets what the second leaves.
        while True:
            keeping.advance(math.inf, run.share(_PART_FOR_KEEPING))
            settled = run.close_enough(keeping.gain, keeping.bound)
            if best is None or settled or keeping.gain > types.kept(best.totals):
                best = _most_welfare(types, levels, low, keeping.best, run)
            if settled or run.remaining() < _LAST_TURN_SECONDS:
                return replace(best, kept_bound=keeping.bound)


def _most_welfare(types: Types, levels: Levels, low: list[int], start: Counts, run: Run) -> Counts:
    """The best counts among those that keep as many running tasks as `start`."""
    if not _has_time(types, run):
        return start
    kept = types.kept(start.totals)
    least_kept = 0 if kept == types.kept(low) else kept
    suits = not (types.mixed or least_kept)
    many_tasks = suits and sum(start.totals) > _MANY_TASKS * len(types)
    if many_tasks and len(types) <= _FEW_TYPES:
        # A short search often ends before the linear program would pay.
        turns = [(False, _WORK_BEFORE_LINEAR), (True, math.inf)]
    else:
        turns = [(suits and len(types) > _FEW_TYPES, math.inf)]
    for linear, work in turns:
        with closing(Kernel(levels, run, least_kept, linear=linear)) as kernel:
            search = _Search(kernel, types, levels, (low, types.ceilings()), start, run)
            if linear and many_tasks and _ranges_may_pay(types, start) and search.is_stuck():
                search.narrow_ranges()
            unfinished, start = search.advance(work), search.best
            if search.gain == search.bound and kept == start.kept_bound:
                return replace(start, totals=search.break_ties())
            if not unfinished:
                break
    return start


def _ranges_may_pay(types: Types, start: Counts) -> bool:
    """Their cost grows with the types, and that of the graph which they shrink with the tasks."""
    most = max(_CHEAPLY_RANGED_TYPES, math.isqrt(sum(start.totals) // 2))
    return len(types) <= min(most, _MAX_RANGED_TYPES) and not any(types.protected)


def _has_time(types: Types, run: Run) -> bool:
    """The kernel's set-up cannot be cut short."""
    return run.remaining() > _SET_UP_SECONDS_A_TYPE * len(types)


def _enough_to_keep(types: Types, low: list[int]) -> list[int]:
    """The highest totals that keeping needs: a waiting task counts only where envy forces it."""
    ceilings = types.ceilings()
    rows = zip(low, types.running, ceilings, types.members, strict=True)
    wanted = [-(-max(least, min(own, top)) // len(agents)) for least, own, top, agents in rows]
    return list(map(min, ceilings, types.totals(least_fair(types, wanted, range(len(types))))))


class _Search:
    """One step of the objective. Its gain is the welfare, or the kept tasks while `keeping`."""

    def __init__(
        self,
        kernel: Kernel,
        types: Types,
        levels: Levels,
        between: tuple[list[int], list[int]],
        start: Counts,
        run: Run,
        *,
        keeping: bool = False,
    ) -> None:
        self._kernel, self._types, self._levels, self._run = kernel, types, levels, run
        self._keeping, self.best = keeping, start
        self._gain_of = types.kept if keeping else types.welfare
        self.gain = self._gain_of(start.totals)
        # Every answer that is at least as good as `best` lies between these levels.
        self._lows = levels.of(between[0])
        self._highs = list(map(min, levels.highest, levels.of(between[1])))
        self._earlier_work = 0
        self._state = self._begin()

    @property
    def bound(self) -> int:
        return self.best.kept_bound if self._keeping else self.best.bound

    def advance(self, work: float, turn: Run | None = None) -> bool:
        """Search for about this much work. Returns whether there is more to do."""
        until, turn = self._state.work + work, turn or self._run
        while True:
            self._note(self._state.totals, self._state.bound)
            if turn.over() or self._run.close_enough(self.gain, self.bound):
                return False
            if self._state.work >= until:
                return True
            self._state = self._kernel.advance(turn.remaining(), self._close_enough)

    def is_stuck(self) -> bool:
        """Search for a part of what the ranges cost. Returns whether the opening's bound stands."""
        self.advance(1)
        opening, work = self.bound, _WORK_OF_IMPORT + _WORK_A_TYPE_CUBED * len(self._types) ** 3
        return self.advance(work) and self.bound == opening

    def narrow_ranges(self) -> None:
        from .ranges import LinearProgram

        program = LinearProgram(self._levels, self._lows, self._run)
        self._lows, self._highs = program.ranges(self.gain)
        self._earlier_work = self._state.work
        self._state = self._begin()

    def break_ties(self) -> list[int]:
        types = self._types
        work = _TIE_BREAK_WORK + (self._earlier_work + self._state.work) // 4

        def seconds_left() -> float:
            # A proof just before the limit should still end as it would with time to spare.
            overtime = self._run.time_limit + _TIE_BREAK_OVERTIME - self._run.elapsed()
            return 0.0 if self._run.interrupted.is_set() else overtime

        def as_good_above(floors: list[int]) -> list[int] | None:
            nonlocal work
            if work <= 0:
                return None
            lows = list(map(max, self._lows, self._levels.of(types.totals(floors))))
            state = self._kernel.begin(lows, self._highs, None, self.gain)
            while not (state.totals or state.finished or state.work >= work or seconds_left() <= 0):
                state = self._kernel.advance(seconds_left())
            work -= state.work
            if seconds_left() <= 0:
                self._run.hurried.set()
            return state.totals

        return break_ties(types, self.best.totals, lambda totals: totals, as_good_above)

    def _begin(self) -> State:
        start = self._levels.of(self.best.totals)
        return self._kernel.begin(self._lows, self._highs, start, self.gain + 1)

    def _close_enough(self, early_bound: int) -> bool:
        """Report a bound from within a round. It depends on timing, so the search never uses it."""
        self._bounded(early_bound).report(self._types, self._run)
        return self._run.close_enough(self.gain, min(early_bound, self.bound))

    def _note(self, totals: list[int] | None, bound: int) -> None:
        self.best = replace(self._bounded(bound), totals=totals or self.best.totals)
        self.gain = self._gain_of(self.best.totals)
        self.best.report(self._types, self._run)

    def _bounded(self, bound: int) -> Counts:
        if self._keeping:
            return replace(self.best, kept_bound=min(bound, self.bound))
        return replace(self.best, bound=min(bound, self.bound))
