"""What each team used: in all, and over time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..base.arrays import Numbers
from ..base.kinds import Kind
from ..cluster.history import Series
from ..cluster.snapshot import Snapshot
from ..cluster.tree import TOP, Tree
from .causes import Course

PERIODS = 96
_MOST_NAMED = 7  # more colours than these cannot be told apart


@dataclass(frozen=True)
class PoolUse:
    """A pool's busiest good, as the means of equal periods from `start` to `end`.

    running: by team. Those that used least are summed under "".
    """

    pool: str
    good: str
    start: int
    end: int
    running: dict[str, list[float]]
    waiting: list[float]


class UseOverTime:
    """`running` and `waiting` have mean amounts, by pool, team, good and period."""

    def __init__(self, source: Course | Series, snapshot: Snapshot, since: int = 0) -> None:
        self._snapshot = snapshot
        self.span = span = source.span if isinstance(source, Series) else source.jobs.span
        self.start = min(max(span.start, since), span.end - 1)
        units = np.array([float(unit) for unit in span.units.values()])[:, None]
        if isinstance(source, Series):
            self.running = self._of_series(source) * units
            self.waiting = np.zeros_like(self.running)
        else:
            self.running = self._of_jobs(source, source.start, source.end) * units
            self.waiting = self._of_jobs(source, source.jobs.submit, source.start) * units

    def busiest_good(self, pool: str) -> str:
        """The one of which the largest part was wanted. A device goes first, if any was."""
        place = self.span.pools.index(pool)
        supply = self._snapshot.pools[pool].supply
        amounts = (self.running[place] + self.waiting[place]).sum(axis=(0, 2))
        wanted = dict(zip(self.span.units, amounts.tolist(), strict=True))

        def strain(good: str) -> tuple[bool, float]:
            is_device = self._snapshot.kinds[good] is Kind.DEVICE
            return is_device and wanted[good] > 0, wanted[good] / float(supply[good] or 1)

        return max(supply, key=strain)

    def by_pool(self) -> list[PoolUse]:
        """Each pool that was used."""
        span = self.span
        uses = []
        for place, pool in enumerate(span.pools):
            if not self.running[place].any():
                continue
            good = self.busiest_good(pool)
            column = list(span.units).index(good)
            running = self.running[place, :, column]
            order = np.argsort(-running.sum(axis=1), kind="stable")
            order = order[running[order].any(axis=1)]
            named = {span.teams[team]: _short(running[team]) for team in order[:_MOST_NAMED]}
            if len(order) > _MOST_NAMED:
                named[""] = _short(running[order[_MOST_NAMED:]].sum(axis=0))
            waiting = _short(self.waiting[place, :, column].sum(axis=0))
            uses.append(PoolUse(pool, good, self.start, span.end, named, waiting))
        return uses

    def _of_series(self, series: Series) -> Numbers:
        edges = np.linspace(self.start, series.span.end, PERIODS + 1)
        firsts = np.searchsorted(series.moments, edges[:-1]).clip(max=len(series.moments) - 1)
        counts = np.diff(firsts, append=len(series.moments)).clip(1)
        means: Numbers = np.add.reduceat(series.wanted, firsts, axis=-1, dtype=float) / counts
        return means

    def _of_jobs(self, course: Course, first: Numbers, last: Numbers) -> Numbers:
        jobs = course.jobs
        span = jobs.span
        shape = len(span.pools), len(span.teams), PERIODS + 2
        lasting = np.flatnonzero((last > first) & (last > self.start))
        kinds = jobs.kind[lasting]
        rows = ((jobs.kind_pool * len(span.teams) + jobs.kind_team) * shape[-1])[kinds]
        changes = np.zeros((len(span.units), math.prod(shape)))
        for times, sign in ((first, 1), (last, -1)):
            place = ((times[lasting] - self.start) * (PERIODS / (span.end - self.start))).clip(
                0, PERIODS
            )
            period = place.astype(np.int64)
            # A change counts for the rest of its own period, and in full from the next one on.
            for good, needs in enumerate(jobs.demand.T):
                amounts = sign * needs[kinds]
                late = amounts * (place - period)
                changes[good] += np.bincount(rows + period, amounts - late, changes.shape[1])
                changes[good] += np.bincount(rows + period + 1, late, changes.shape[1])
        means = changes.reshape(-1, *shape).cumsum(axis=-1)[..., :PERIODS].clip(0)
        return np.moveaxis(means, 0, 2)


def mean_use(course: Course, since: int) -> dict[str, dict[str, float]]:
    """By team, the mean amount of each good that it held, from a time to the history's end."""
    jobs = course.jobs
    span = jobs.span
    since = max(since, span.start)
    lengths = np.minimum(course.end, span.end) - np.maximum(course.start, since)
    copies = np.bincount(jobs.kind, lengths.clip(0), len(jobs.demand)) / max(1, span.end - since)
    by_good = {
        good: np.bincount(jobs.kind_team, copies * needs, len(span.teams)) * float(unit)
        for (good, unit), needs in zip(span.units.items(), jobs.demand.T, strict=True)
    }
    return {
        team: {good: float(amounts[index]) for good, amounts in by_good.items()}
        for index, team in enumerate(span.teams)
    }


def weighted_parts(tree: Tree) -> Mapping[str, Fraction]:
    """Each team's and parent's part of the whole, by its weight among its siblings."""
    parts = {TOP: Fraction(1)}
    for parent, children in tree.children.items():
        total = sum(map(tree.weight_of, children))
        parts |= {child: parts[parent] * tree.weight_of(child) / total for child in children}
    return parts


def _short(amounts: Numbers) -> list[float]:
    return [float(f"{amount:.3g}") if amount > 1e-6 else 0.0 for amount in amounts.tolist()]
