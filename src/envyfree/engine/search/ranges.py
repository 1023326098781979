"""The range of each type's tasks in any better answer, from the linear program on GLOP.

Where agents run many tasks, rounding costs little, and these ranges are narrow. They take two
solves for each type, for which the simplex method's warm start beats the kernel's own method.
"""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import linear_solver_pb2, pywraplp

from ..run import Run
from .levels import Levels

Floats = NDArray[np.float64]

_MAX_ROUNDS = 100
_FIRST_WATCHERS = 4
_MARGIN = 1e-11  # relative; above the rounding error of any sum here


class Optimum(NamedTuple):
    """A proven bound on an objective, the solver's point, and the price of each row."""

    bound: float
    tasks: Floats
    duals: Floats


class Factors(NamedTuple):
    """Of the row of welfare, of each scarce good, and of each pair's row: watcher, then owner."""

    welfare: float
    prices: Floats
    pairs: NDArray[np.int64]
    flows: Floats


class LinearProgram:
    """One variable for each type: the tasks of an average member."""

    def __init__(self, levels: Levels, lowest: Sequence[int], run: Run) -> None:
        self._run, self._tolerance = run, levels.tolerance
        self._slopes = _slopes(levels)
        self._sharers = np.array([kind.sharers for kind in levels.types], float)
        self._sizes = self._sharers * [kind.worth for kind in levels.types]
        self._gains = self._sizes * [kind.value for kind in levels.types]
        self._low = np.array(lowest, float) / self._sharers
        self._high = np.array(levels.highest, float) / self._sharers
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        # The solver's tolerances are absolute, so it counts billions of tasks in batches.
        self._batch = max(1.0, self._high.mean() / 10_000)
        ends = zip(self._low / self._batch, self._high / self._batch, strict=True)
        self._tasks = [self._solver.NumVar(low, high, "") for low, high in ends]
        self._pairs: dict[tuple[int, int], None] = {}  # in the order of their rows
        self._mean_needs: list[float] = []
        self._rows, self._kinds = array("q"), array("q")
        self._factors, self._limits = array("d"), array("d")
        for good, supply in enumerate(levels.supply):
            needs = self._sizes * [float(demand[good]) for demand in levels.demands]
            self._add_row(enumerate(needs / needs.mean()), supply / needs.mean())
            self._mean_needs.append(needs.mean())
        # Agents whose demands point the same way hold each other most tightly.
        for kind, others in enumerate(_largest(self._slopes * self._slopes.T, _FIRST_WATCHERS)):
            self._add_pairs(pair for other in others for pair in ((kind, other), (other, kind)))

    def ranges(self, welfare: int) -> tuple[list[int], list[int]]:
        """The lowest and highest level of each type, proven for all counts of this welfare."""
        self.require_welfare(welfare)
        for sign, ends in ((1, self._high), (-1, self._low)):
            for kind in range(len(ends)):
                if optimum := self.furthest(kind, sign):
                    ends[kind] = sign * min(sign * ends[kind], optimum.bound)
        lows = np.ceil(self._low * self._sharers * (1 - _MARGIN))
        highs = np.floor(self._high * self._sharers * (1 + _MARGIN))
        return lows.astype(np.int64).tolist(), highs.astype(np.int64).tolist()

    def require_welfare(self, welfare: int) -> Optimum | None:
        """Find the rows of envy that hold the welfare down, and add one that demands this much.

        Returns the most welfare that the other rows allow.
        """
        for _ in range(_MAX_ROUNDS):
            optimum = self._maximise(self._gains, dual=True)
            if not optimum or not self._add_broken_pairs(optimum.tasks):
                break
        self._add_row(enumerate(-self._gains), -welfare)
        return optimum

    def furthest(self, kind: int, sign: int) -> Optimum | None:
        """The most that one type's tasks, times `sign`, can be."""
        objective = np.zeros(len(self._tasks))
        objective[kind] = sign
        return self._maximise(objective, dual=False)

    def factors(self, optimum: Optimum) -> Factors:
        """What proves an optimum's bound."""
        goods = len(self._mean_needs)
        pairs = np.array(list(self._pairs), np.int64).reshape(-1, 2)
        duals = np.zeros(goods + len(pairs) + 1)
        duals[: len(optimum.duals)] = optimum.duals
        return Factors(duals[-1], duals[:goods] / self._mean_needs, pairs, duals[goods:-1])

    def _add_row(self, terms: Iterable[tuple[int, float]], at_most: float) -> None:
        row = self._solver.Constraint(-math.inf, at_most / self._batch)
        for kind, factor in terms:
            row.SetCoefficient(self._tasks[kind], factor)
            self._rows.append(len(self._limits))
            self._kinds.append(kind)
            self._factors.append(factor)
        self._limits.append(at_most)

    def _add_pairs(self, pairs: Iterable[tuple[int, int]]) -> bool:
        fresh = sorted(
            pair for pair in set(pairs) if pair not in self._pairs and self._slopes[pair]
        )
        for watcher, owner in fresh:
            terms = (owner, self._slopes[watcher, owner]), (watcher, -1.0)
            self._add_row(terms, self._tolerance + 1)
        self._pairs |= dict.fromkeys(fresh)
        return bool(fresh)

    def _add_broken_pairs(self, tasks: Floats) -> bool:
        """Add the worst row of each envious type and of each envied one."""
        excess = self._slopes * tasks - (tasks[:, None] + self._tolerance + 1)
        worst = [
            *enumerate(excess.argmax(axis=1).tolist()),
            *((watcher, owner) for owner, watcher in enumerate(excess.argmax(axis=0).tolist())),
        ]
        return self._add_pairs(pair for pair in worst if excess[pair] > 0.01)

    def _maximise(self, objective: Floats, *, dual: bool) -> Optimum | None:
        if self._run.over():
            return None
        self._solver.Objective().Clear()
        for kind in np.flatnonzero(objective):
            self._solver.Objective().SetCoefficient(self._tasks[kind], objective[kind])
        self._solver.Objective().SetMaximization()
        self._solver.SetSolverSpecificParametersAsString(
            f"use_preprocessing: false use_dual_simplex: {str(dual).lower()}"
        )
        self._solver.SetTimeLimit(math.ceil(min(self._run.remaining(), 1e6) * 1000) + 1)
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        answer = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(answer)

        # Weak duality holds for any prices of 0 or more, so the solver need not be trusted.
        prices = np.maximum(np.array(answer.dual_value), 0)
        kinds, limits = np.array(self._kinds), np.array(self._limits)
        charges = prices[np.array(self._rows)] * np.array(self._factors)
        profits = objective - np.bincount(kinds, charges, len(objective))
        bound = prices @ limits + np.maximum(self._low * profits, self._high * profits).sum()
        size = prices @ np.abs(limits) + np.abs(charges) @ self._high[kinds]
        error = _MARGIN * (size + np.abs(objective) @ self._high)
        return Optimum(float(bound + error), np.array(answer.variable_value) * self._batch, prices)


def _largest(table: Floats, count: int) -> Iterator[tuple[int, ...]]:
    """The columns of each row's largest values, which it overwrites. A full sort is far slower."""
    found = []
    for _ in range(count):
        found.append(table.argmax(axis=1).tolist())
        table[range(len(table)), found[-1]] = -np.inf
    return zip(*found, strict=True)


def _slopes(levels: Levels) -> Floats:
    """Slopes s with t_watcher + K + 1 >= s t_owner for all fair counts: rho, or less for a cap."""
    weights = np.array([kind.weight_up / kind.weight_down for kind in levels.types])
    held = np.array(levels.demands, float) / weights[:, None]
    columns = held.T.copy()
    slopes: Floats = np.array(
        [(columns[n > 0] / n[n > 0, None]).min(axis=0, initial=1e30) for n in held]
    )
    most = np.array(levels.highest, float) / [kind.sharers for kind in levels.types]
    for watcher, (kind, top) in enumerate(zip(levels.types, levels.highest, strict=True)):
        # Only a cap within reach can end a watcher's envy.
        if kind.cap <= top // kind.sharers + levels.tolerance:
            slopes[watcher] = np.minimum(slopes[watcher], (kind.cap + 1) / (most + 1))
    np.fill_diagonal(slopes, 0)
    return slopes * (1 - _MARGIN)
