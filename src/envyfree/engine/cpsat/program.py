"""Running CP-SAT under a run's clock, so that proofs repeat and Ctrl-C works."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import NamedTuple

from ortools.sat.python import cp_model

from ...base.errors import UnsupportedError
from ..counts.tiebreak import break_ties
from ..counts.types import Types
from ..run import Run

MAX_ROWS = 2_000_000
_TIE_BREAK_WORK = 0.5  # in CP-SAT's deterministic seconds

_HELPER_DELAY = 0.3

Valued = cp_model.CpSolver | cp_model.CpSolverSolutionCallback


@dataclass(frozen=True)
class Answer:
    """The values of the wanted variables, if any were found, and a bound on the objective."""

    values: list[int] | None
    bound: int | None
    infeasible: bool = False


class Goal(NamedTuple):
    """A sum to maximise, its value in hand, and a bound. Only a welfare is reported as progress."""

    terms: Sequence[tuple[int, cp_model.IntVar]]
    known: int | None
    bound: int
    is_welfare: bool = True


class Program:
    """A model with a goal."""

    def __init__(self, run: Run) -> None:
        self.model = cp_model.CpModel()
        self._run, self._reports = run, True
        # CP-SAT needs about as long to load a model as Python takes to build it.
        self._build_until = run.elapsed() + run.remaining() / 4

    def too_late(self) -> bool:
        return self._run.over() or self._run.elapsed() > self._build_until

    def integer(self, low: int, high: int) -> cp_model.IntVar:
        return self.model.new_int_var(low, high, "")

    def looked_up(self, table: Sequence[int], index: cp_model.IntVar) -> cp_model.IntVar:
        if max(table) >= 2**62:
            raise _overflow()
        entry = self.integer(min(table), max(table))
        self.model.add_element(index, table, entry)
        return entry

    def require(
        self,
        terms: Sequence[tuple[int, cp_model.IntVar]],
        at_most: int,
        only_if: cp_model.LiteralT | None = None,
    ) -> None:
        if max(abs(at_most), *(abs(factor) for factor, _ in terms)) >= 2**62:
            raise _overflow()
        row = self.model.add(_total(terms) <= at_most)
        if only_if is not None:
            row.only_enforce_if(only_if)

    def maximise(
        self,
        types: Types,
        tasks: Sequence[Sequence[cp_model.IntVar]],
        others: Sequence[cp_model.IntVar],
        goal: Goal,
    ) -> Answer:
        """Solve, and break ties. `tasks` holds, for each type, variables that sum to its total.

        The answer lists each type's total, then the values of `others`.
        """
        welfare = _total(goal.terms)
        self._reports = goal.is_welfare
        self.model.maximize(welfare)
        if self.model.validate():
            raise _overflow()

        def read(solver: Valued) -> list[int]:
            totals = [sum(solver.value(x) for x in group) for group in tasks]
            return totals + [solver.value(x) for x in others]

        solver, watcher = self._solver(), _Watcher(read, goal.known, goal.bound)
        solver.parameters.relative_gap_limit = self._run.gap * goal.is_welfare
        solver.best_bound_callback = watcher.on_bound
        status = self._solve(solver, self.model, watcher)
        if status == cp_model.INFEASIBLE:
            return Answer(None, None, infeasible=True)
        if status != cp_model.OPTIMAL:
            return Answer(watcher.best_values(), watcher.bound)
        values = read(solver)
        best = solver.value(welfare)
        bound = max(best, min(watcher.bound, _floor(solver.best_objective_bound)))
        if bound == best:
            self.model.add(welfare >= best)
            self.model.clear_objective()  # type: ignore[no-untyped-call]
            self.model.clear_hints()  # type: ignore[no-untyped-call]
            work = _TIE_BREAK_WORK + solver.deterministic_time / 4
            values = self._break_ties(types, tasks, values, read, work)
        return Answer(values, bound)

    def best_values(
        self, terms: Sequence[tuple[int, cp_model.IntVar]], wanted: Sequence[cp_model.IntVar]
    ) -> list[int] | None:
        """The wanted variables where a sum is largest, with no tie-break. None if time runs out."""
        self.model.maximize(_total(terms))
        if self.model.validate():
            raise _overflow()
        solver = self._solver()
        # One model is solved for many sums, and preparing it anew would take most of the time.
        solver.parameters.cp_model_presolve = False
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        if self._solve(solver, self.model, None) != cp_model.OPTIMAL:
            self._run.hurried.set()
            return None
        return [solver.value(x) for x in wanted]

    def _break_ties(
        self,
        types: Types,
        tasks: Sequence[Sequence[cp_model.IntVar]],
        values: list[int],
        read: Callable[[Valued], list[int]],
        work: float,
    ) -> list[int]:
        def as_good_above(floors: list[int]) -> list[int] | None:
            nonlocal work
            if work <= 0 or self._run.over():
                return None
            model = self.model.clone()
            for group, floor, agents in zip(tasks, floors, types.members, strict=True):
                for x in group:
                    model.add(x >= floor * len(agents) // len(group))
            solver = self._solver()
            solver.parameters.max_deterministic_time = work
            status = self._solve(solver, model, None)
            work -= solver.deterministic_time
            if status != cp_model.OPTIMAL and self._run.over():
                return None
            return read(solver) if status == cp_model.OPTIMAL else None

        return break_ties(types, values, lambda found: found[: len(types)], as_good_above)

    def _solver(self) -> cp_model.CpSolver:
        solver = cp_model.CpSolver()
        # Racing workers would end on different optima from run to run, so one worker proves.
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2
        solver.parameters.random_seed = self._run.seed % 2**31
        solver.parameters.max_time_in_seconds = self._run.remaining()
        solver.parameters.catch_sigint_signal = False
        return solver

    def _solve(
        self, solver: cp_model.CpSolver, model: cp_model.CpModel, watcher: "_Watcher | None"
    ) -> cp_model.CpSolverStatus:
        helper = None
        with ThreadPoolExecutor(2) as pool:
            tasks, started = [pool.submit(solver.solve, model, watcher)], self._run.elapsed()
            try:
                while not wait(tasks[:1], 0.1).done and not self._run.over():
                    if self._reports and watcher and watcher.welfare is not None:
                        self._run.report(watcher.welfare, max(watcher.welfare, watcher.bound))
                    slow = self._run.elapsed() - started > _HELPER_DELAY
                    if watcher and slow and self._run.threads > 1 and not helper:
                        helper = self._helper()
                        tasks.append(pool.submit(helper.solve, model, watcher.twin()))
            finally:
                # A solver that has not quite started would miss a single request to stop.
                while wait(tasks, 0.005).not_done:
                    for running in filter(None, (solver, helper)):
                        running.stop_search()
        return tasks[0].result()

    def _helper(self) -> cp_model.CpSolver:
        """The other threads search neighbourhoods. Their finds count only if no proof comes."""
        helper = self._solver()
        # CP-SAT ends the process if a thread of its own runs out of memory. One worker starts none.
        helper.parameters.num_workers = 1 if _memory_is_capped() else self._run.threads - 1
        helper.parameters.interleave_search = True
        helper.parameters.use_lns_only = True
        return helper


class _Watcher(cp_model.CpSolverSolutionCallback):
    def __init__(
        self, read: Callable[[Valued], list[int]], welfare: int | None, bound: int
    ) -> None:
        super().__init__()
        self._read, self._known, self.bound = read, welfare, bound
        self._found: list[tuple[int, list[int]]] = []

    @property
    def welfare(self) -> int | None:
        found = [welfare for welfare, _ in self._found]
        return max([*found, self._known or 0]) if found else self._known

    def best_values(self) -> list[int] | None:
        return max(self._found)[1] if self._found else None

    def twin(self) -> "_Watcher":
        """A watcher for another solver, whose finds join these."""
        twin = _Watcher(self._read, self._known, self.bound)
        twin._found = self._found
        return twin

    def on_solution_callback(self) -> None:
        if (welfare := round(self.objective_value)) > max((w for w, _ in self._found), default=-1):
            self._found.append((welfare, self._read(self)))

    def on_bound(self, bound: float) -> None:
        self.bound = min(self.bound, _floor(bound))


def _memory_is_capped() -> bool:
    if sys.platform != "linux":
        return False
    import resource

    caps = resource.RLIMIT_AS, resource.RLIMIT_DATA
    return any(resource.getrlimit(cap)[0] != resource.RLIM_INFINITY for cap in caps)


def _total(terms: Sequence[tuple[int, cp_model.IntVar]]) -> cp_model.LinearExpr:
    return cp_model.LinearExpr.weighted_sum([x for _, x in terms], [f for f, _ in terms])


def _floor(bound: float) -> int:
    # The objective is whole and below 2^53, so its bound is a whole number but for rounding.
    return round(min(bound, 2.0**53))


def _overflow() -> UnsupportedError:
    return UnsupportedError(
        "the amounts times the weights overflow the solver's 64 bits; "
        "round the amounts to a larger unit, or use simpler weights"
    )
