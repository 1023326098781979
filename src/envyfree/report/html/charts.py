"""Amounts over time, stacked, with level lines across them, as the parts of a small SVG."""

import json
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...admission.use import PoolUse
from ...base.arrays import Numbers
from ...base.quantity import BINARY
from ...base.times import DAY
from ...cluster.history import time_words
from ...cluster.snapshot import Snapshot
from ..amounts import Speller

WAITING = "waiting"  # the style of work that waits
_MOST_ABOVE_CAPACITY = 2  # a long backlog would flatten all else


class Layer(NamedTuple):
    label: str
    style: str
    values: Sequence[float]


class Chart(NamedTuple):
    """It is 100 high, and a period wide for each value.

    areas: each layer's label, style and path, from the bottom up.
    lines: each one's label, and its distance from the top.
    scale: the amounts at the top, the middle and the bottom.
    hover: JSON with the first and last time, and the values, for the page's script.
    """

    title: str
    width: int
    areas: list[tuple[str, str, str]]
    lines: list[tuple[str, int]]
    scale: list[str]
    dates: list[str]
    hover: str


def chart(
    title: str,
    good: str,
    snapshot: Snapshot,
    times: tuple[int, int],
    layers: Sequence[Layer],
    lines: Sequence[tuple[str, Fraction]],
    most: float = math.inf,
) -> Chart:
    """The chart of one good between two times. It is cut off at `most`."""
    spell = Speller(snapshot.kinds)
    unit = BINARY["Gi"] if spell.is_size(good) else 1
    values = np.array([layer.values for layer in layers], float) / unit
    tops = values.cumsum(axis=0)
    highest = max([min(float(tops.max()), most / unit), *(float(x) / unit for _, x in lines)])
    top = _round_above(highest or 1)
    depths = np.rint(100 - 100 * tops / top).clip(0).astype(int)
    start, end = times
    hover = {
        "from": start // 1000,
        "to": end // 1000,
        "values": [[_short(x) for x in row] for row in values.tolist()],
    }
    return Chart(
        title + " (Gi)" * (unit > 1),
        values.shape[1],
        [(x.label, x.style, _area(row)) for x, row in zip(layers, depths, strict=True)],
        [
            (f"{label} {spell.amount(good, x)}", round(100 - 100 * float(x) / unit / top))
            for label, x in lines
        ],
        [f"{amount:,g}" for amount in (top, top / 2, 0)],
        [_date(time, end - start) for time in (start, (start + end) // 2, end)],
        json.dumps(hover, separators=(",", ":")),
    )


def use_chart(use: PoolUse, snapshot: Snapshot) -> Chart:
    """A pool's use, stacked by team, with the waiting work above it."""
    layers = [
        Layer(team or "the others", f"team{number}" if team else "others", values)
        for number, (team, values) in enumerate(use.running.items())
    ]
    layers += [Layer("waiting", WAITING, use.waiting)] if any(use.waiting) else []
    capacity = snapshot.pools[use.pool].supply[use.good]
    title = titled(use.good, use.pool, snapshot)
    most = float(capacity * _MOST_ABOVE_CAPACITY) if any(use.waiting) else math.inf
    lines = [("capacity", capacity)]
    return chart(title, use.good, snapshot, (use.start, use.end), layers, lines, most)


def titled(good: str, pool: str, snapshot: Snapshot) -> str:
    """A good, with its pool if there are several."""
    return f"{good} in {pool}" if len(snapshot.pools) > 1 else good


def _area(depths: Numbers) -> str:
    firsts = np.flatnonzero(np.diff(depths, prepend=-1))
    widths = np.diff(firsts, append=len(depths))
    steps = (f"V{depth}h{width}" for depth, width in zip(depths[firsts], widths, strict=True))
    return f"M0 100{''.join(steps)}V100z"


def _round_above(amount: float) -> float:
    power = 10.0 ** math.floor(math.log10(amount))
    return next(
        step * power
        for step in (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10)
        if step * power >= amount * 0.999
    )


def _short(amount: float) -> float:
    return round(amount) if amount >= 100 or not amount % 1 else round(amount, 1)


def _date(time: int, length: int) -> str:
    words = time_words(time)
    return words.rpartition(" ")[0].rstrip(",") if length > 3 * DAY else words
