"""All levels that fit and reach some gain, fair or not, by meeting in the middle.

At any prices, the gain of levels that fit is a bound, less what each type loses against its most
profitable level, less the price of the copies left spare. So few levels and little spare are
affordable. Each half of the types is listed on its own, and the pairs that leave so little are
looked up. Where envy costs little, that is far quicker than branching, which tries them in turn.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...model.queues import Numbers
from ..counts.boxes import Box
from ..run import Run
from .levels import Levels

_MOST_AMOUNTS = 40_000_000
_MOST_PAIRS = 10_000_000
_MOST_ANSWERS = 200
_INDEXED_GOODS = 4
_MARGIN = 1e-12  # relative; above the rounding error of any sum here


class TooManyError(Exception):
    """The lists would take too much memory or time."""


class _Options(NamedTuple):
    """One type's affordable levels, with what each loses and uses."""

    kind: int
    levels: Numbers
    losses: Numbers
    uses: Numbers


class _Half:
    """The affordable choices of some types, with what each loses and uses."""

    def __init__(self, types: Sequence[_Options], goods: int, budget: float, run: Run) -> None:
        self.losses = np.zeros(1)
        self.uses = np.zeros((1, goods), np.int64)
        self._steps = []
        for options in types:
            if len(options.losses) * (len(self.losses) + 1000) > _MOST_AMOUNTS:
                raise TooManyError
            earlier = [np.flatnonzero(self.losses <= budget - loss) for loss in options.losses]
            sizes = list(map(len, earlier))
            if sum(sizes) * (goods + 4) > _MOST_AMOUNTS or run.over():
                raise TooManyError
            before = np.concatenate(earlier)
            self.losses = self.losses[before] + options.losses.repeat(sizes)
            self.uses = self.uses.take(before, axis=0) + options.uses.repeat(sizes, axis=0)
            self._steps.append((options, before.astype(np.int32), np.cumsum(sizes)))

    def levels_of(self, choice: int) -> Iterator[tuple[int, int]]:
        """Each type, with its level in one choice."""
        for options, before, ends in reversed(self._steps):
            yield options.kind, int(options.levels[ends.searchsorted(choice, "right")])
            choice = before[choice]


def fitting_levels(
    levels: Levels, box: Box, gains: Sequence[Numbers], prices: Numbers, needed: int, run: Run
) -> list[list[int]]:
    """Every answer, and perhaps some that fall just short. Raises TooManyError."""
    supply = np.array(levels.supply, np.int64)
    if sum(levels.supply) * len(gains) >= 2**62:
        raise TooManyError
    bound = size = float(prices @ supply)
    types = []
    for kind, (curve, low, high) in enumerate(zip(gains, *box, strict=True)):
        reachable = np.arange(low, high + 1)
        needs = np.array(levels.demands[kind][: len(supply)], np.int64) * levels.types[kind].worth
        profits = curve[reachable] - reachable * (prices @ needs)
        bound += profits.max()
        size += curve[high] + high * (prices @ needs)
        types.append(_Options(kind, reachable, profits.max() - profits, np.outer(reachable, needs)))
    budget = bound - needed + _MARGIN * (size + 1)
    if budget < 0:
        return []
    types = [_Options(each.kind, *(x[each.losses <= budget] for x in each[1:])) for each in types]
    types.sort(key=lambda options: np.sqrt(1 - options.losses / budget).sum())
    first, second = (_Half(types[start::2], len(supply), budget, run) for start in (0, 1))

    answers = []
    # One of a pair loses half of the budget at most. Few do, so those are the ones to look from.
    for seeker, other in (first, second), (second, first):
        for choice, match in _pairs(seeker, other, supply, prices, budget):
            chosen = dict([*seeker.levels_of(choice), *other.levels_of(match)])
            answers.append([chosen[kind] for kind in range(len(gains))])
            if len(answers) > _MOST_ANSWERS:
                raise TooManyError
    return answers


def _pairs(
    seeker: _Half, other: _Half, supply: Numbers, prices: Numbers, budget: float
) -> Iterator[tuple[int, int]]:
    """The other half is sorted into a grid, whose cells are as wide as the affordable spare."""
    spread = np.ptp(other.uses, axis=0) + 1
    widths = np.minimum(budget / np.maximum(prices, 1e-100), supply).astype(np.int64) + 1
    goods = np.argsort(widths / spread)[:_INDEXED_GOODS]
    goods = goods[widths[goods] < spread[goods]]
    # Cells that share a key only add pairs to try.
    strides = 2 ** (15 * np.arange(len(goods)))
    keys = (other.uses[:, goods] // widths[goods]) @ strides
    order = keys.argsort()
    keys = keys[order]
    choices = np.flatnonzero(seeker.losses <= budget / 2)
    left = supply - seeker.uses[choices]
    highest = (left[:, goods] // widths[goods]) @ strides
    for offset in product((0, 1), repeat=len(goods)):
        wanted = highest - np.array(offset, np.int64) @ strides
        starts = keys.searchsorted(wanted)
        counts = keys.searchsorted(wanted, "right") - starts
        if counts.sum() * 2 ** len(goods) > _MOST_PAIRS:
            raise TooManyError
        seeking = np.arange(len(choices)).repeat(counts)
        matches = order[
            np.arange(len(seeking)) + (starts + counts - counts.cumsum()).repeat(counts)
        ]
        spare = left[seeking] - other.uses[matches]
        losses = seeker.losses[choices[seeking]] + other.losses[matches] + spare @ prices
        is_answer = (spare >= 0).all(axis=1) & (losses <= budget)
        yield from zip(choices[seeking[is_answer]], matches[is_answer], strict=True)
