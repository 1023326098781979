"""An amount over time, with level lines across it, as the paths of a small SVG."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple


class Chart(NamedTuple):
    """It is 100 high. `lines` has each one's label and its distance from the top."""

    title: str
    width: int
    area: str
    lines: list[tuple[str, int]]


def chart(title: str, values: Sequence[float], lines: Sequence[tuple[str, float]]) -> Chart:
    """The chart of some values, with a level line for each label."""
    top = max([*values, *(level for _, level in lines)]) or 1

    def depth(value: float) -> int:
        return round(100 - 100 * value / top)

    steps = (f"V{height}h{len(list(run))}" for height, run in groupby(map(depth, values)))
    return Chart(
        title, len(values), f"M0 100{''.join(steps)}V100z", [(n, depth(x)) for n, x in lines]
    )
