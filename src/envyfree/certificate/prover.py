"""Find the steps of a certificate. Solvers advise, and the checker itself takes each step."""

import math
from collections.abc import Iterable
from contextlib import closing
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..base.errors import EnvyFreeError
from ..engine.counts.types import Types
from ..engine.run import Run
from ..engine.search.advice import Advice, Adviser
from ..engine.search.levels import Levels, scarce_goods
from ..model.queues import Numbers
from .verify import Box, Refutation

if TYPE_CHECKING:
    from ..engine.search.ranges import Factors

Step = dict[str, Any]

# A box's size is the sum of its ranges. A sum of arcs grows with that, and one of rows does not.
_LARGE_BOX = 2000
_LARGE_RANGE = 30
_FIRST_POINTS_AN_AGENT = 64
_MOST_POINTS = 400_000
_WORTH_REFINING = 0.45  # of the excess, due to a coarse graph
_WORTH_WRITING = 0.3  # of a box, dropped by a sum of arcs
_WORTH_REPEATING = 0.5  # the same, for another sum to come before a split


class _Case(NamedTuple):
    box: Box
    depth: int
    points: int


class Prover:
    """Collects `steps`. Each type must be one agent."""

    def __init__(self, refutation: Refutation, types: Types, run: Run) -> None:
        self.steps: list[Step] = []
        self._refutation = refutation
        self._types = types
        self._scarce = scarce_goods(types)
        self._run = run
        # Prices then have enough digits for a good of any size.
        self._unit = 10 ** len(str(max(refutation.usable)))

    def close_all(self) -> bool:
        """Close every case. Returns False if time runs out first."""
        boxes = self._refutation.first()
        if not boxes:
            return True
        levels = Levels(self._types, sum(self._types.ceilings()))
        if self._is_large(boxes[0]):
            boxes = self._narrow_by_rows(boxes[0], levels)
        cases = [_Case(box, 0, _FIRST_POINTS_AN_AGENT * len(self._types)) for box in boxes]
        with closing(Adviser(levels, self._refutation.needed)) as adviser:
            while cases:
                case = cases.pop()
                if sum(case.box.low) >= self._refutation.needed:
                    raise EnvyFreeError(
                        "the search for a certificate beat a proven bound; "
                        "this is a bug in envyfree: please report it with the instance"
                    )
                advice = adviser.advise(case.depth, *case.box, case.points, self._run.remaining())
                if self._run.over():
                    return False
                cases += self._follow(advice, case)
        return True

    def _narrow_by_rows(self, box: Box, levels: Levels) -> list[Box]:
        """Bound each agent's tasks by the linear program, whose sums have no arc for each count."""
        from ..engine.search.ranges import LinearProgram

        program = LinearProgram(levels, box.low, self._run)
        best = program.require_welfare(self._refutation.needed)
        if best and best.bound < self._refutation.needed:
            factors = program.factors(best)._replace(welfare=1)
            step = self._sum_of_rows(factors, _size(box) / (self._refutation.needed - best.bound))
            self.steps.append(step)
            return self._refutation.after(box, step)
        # A sum has about one row for each agent, so it must drop counts in proportion.
        least_drop = len(self._types) / 2
        least_move = max(1, least_drop / 4)
        # The program cannot move an end past any point that it has reached.
        reached = {1: np.full(len(box.low), -np.inf), -1: np.full(len(box.low), -np.inf)}
        for agent, sign in product(self._refutation.agents, reached):
            if not self._is_large(box):
                break
            end = box.high[agent] if sign > 0 else -box.low[agent]
            if end - reached[sign][agent] < least_move:
                continue
            if not (optimum := program.furthest(agent, sign)):
                break
            reached = {way: np.maximum(way * optimum.tasks, far) for way, far in reached.items()}
            if end - optimum.bound < least_move:
                continue
            step = self._sum_of_rows(program.factors(optimum), _size(box) / 10)
            narrower = self._refutation.after(box, step)
            if not narrower or _size(box) - _size(narrower[0]) >= least_drop:
                self.steps.append(step)
                if not narrower:
                    return []
                box = narrower[0]
        return [box]

    def _is_large(self, box: Box) -> bool:
        return _size(box) > max(_LARGE_BOX, _LARGE_RANGE * len(box.low))

    def _follow(self, advice: Advice, case: _Case) -> list[_Case]:
        """Take the advised steps that pay, and return the cases that they leave."""
        box = case.box
        step = self._sum_of_arcs(advice)
        narrower = self._refutation.after(box, step)
        dropped = 1 - _size(narrower[0]) / _size(box) if narrower else 1
        if dropped >= _WORTH_WRITING:
            self.steps.append(step)
            if not narrower:
                return []
            box = narrower[0]

        points = case.points
        is_coarse = (
            points < _MOST_POINTS and advice.coarseness > _WORTH_REFINING * advice.excess > 0
        )
        if is_coarse and dropped < _WORTH_REPEATING:
            points = min(3 * points, _MOST_POINTS)
        agent, at = advice.split_agent, advice.split_at
        can_split = advice.excess >= 0 and box.low[agent] < at <= box.high[agent]
        if is_coarse or dropped >= _WORTH_REPEATING or (box is not case.box and not can_split):
            return [_Case(box, case.depth + 1, points)]
        if not can_split:
            # The kernel closed the box, but by less than the rounding of its factors has cost.
            agent = max(self._refutation.agents, key=lambda i: box.high[i] - box.low[i])
            at = (box.low[agent] + box.high[agent] + 1) // 2
        self.steps.append({"step": "split", "agent": agent, "at": at})
        halves = self._refutation.after(box, self.steps[-1])
        return [_Case(half, case.depth + 1, points) for half in halves]

    def _sum_of_rows(self, factors: "Factors", precision: float) -> Step:
        scale = math.ceil(precision)
        rows = _with_whole_factors(factors.pairs, factors.flows, scale)
        return self._sum(factors.welfare, factors.prices, scale) | {"rows": rows}

    def _sum_of_arcs(self, advice: Advice) -> Step:
        # As few digits as leave the sum near what was advised.
        scale = math.ceil((len(advice.arcs) + 1) / max(abs(advice.excess), 1e-3))
        arcs = _with_whole_factors(advice.arcs, advice.flows, scale)
        return self._sum(1, advice.prices, scale) | {"arcs": arcs}

    def _sum(self, welfare: float, scarce_prices: Iterable[float], scale: int) -> Step:
        prices = [0] * len(self._types.supply)
        for good, price in zip(self._scarce, scarce_prices, strict=True):
            prices[good] = round(price * scale * self._unit / self._types.divisors[good])
        return {
            "step": "sum",
            "welfare": round(welfare * scale * self._unit),
            "prices": prices,
            "unit": self._unit,
            "rows": [],
            "arcs": [],
        }


def _size(box: Box) -> int:
    return sum(box.high) - sum(box.low)


def _with_whole_factors(ends: Numbers, flows: Numbers, scale: int) -> list[list[int]]:
    factors = np.rint(np.minimum(flows * float(scale), 2**62)).astype(np.int64)
    return list(np.column_stack([ends, factors])[factors > 0].tolist())
