"""The kernel's advice on one box of task counts, from which a certificate is made."""

from collections.abc import Sequence
from ctypes import c_double
from typing import NamedTuple

import numpy as np

from ...model.queues import Numbers
from .levels import Levels
from .native import allocated, int_array, library, new_problem


class Advice(NamedTuple):
    """Factors are in tasks. Nothing here is exact.

    excess: how far the box's bound is above the needed welfare.
    coarseness: how much of that a finer graph might remove.
    prices: for each scarce good.
    arcs: a row for each, with the watcher, the owner and the owner's tasks.
    """

    excess: float
    coarseness: float
    split_agent: int
    split_at: int
    prices: list[float]
    arcs: Numbers
    flows: Numbers


class Adviser:
    """Advises on types that are one agent each. Close it when done."""

    def __init__(self, levels: Levels, needed: int) -> None:
        self._needed = needed
        self._goods = len(levels.supply)
        allocated(library().engine_prepare_thread())
        self._adviser = library().adviser_create(new_problem(levels, 0))
        allocated(self._adviser)

    def close(self) -> None:
        library().adviser_destroy(self._adviser)

    def advise(
        self, depth: int, low: Sequence[int], high: Sequence[int], points: int, seconds: float
    ) -> Advice:
        """The box lies within the last one of each smaller depth. `points` sizes its graph."""
        figures = (c_double * 5)()
        box = depth, int_array(low), int_array(high)
        allocated(
            library().adviser_advise(self._adviser, *box, self._needed, points, seconds, figures)
        )
        excess, coarseness, split_agent, split_at, arc_count = figures
        prices = (c_double * self._goods)()
        arcs = np.empty((int(arc_count), 4))
        library().adviser_factors(self._adviser, prices, arcs.ctypes.data)
        ends = arcs[:, :3].astype(np.int64)
        return Advice(
            excess, coarseness, int(split_agent), int(split_at), list(prices), ends, arcs[:, 3]
        )
