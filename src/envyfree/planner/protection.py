"""What the limits that are written would have left to the other teams, measured on the history."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from ..base.arrays import Numbers
from ..cluster.history import Series
from ..cluster.quota import ScopedAmounts
from .division import Division

_ROUNDING = 1e-6  # of a copy


def protection(
    series: Series, division: Division, limits: Mapping[str, ScopedAmounts]
) -> dict[str, float]:
    """For each team, how often the others had room up to their shares had it held its whole limit.

    It is a part of the time, for the good and the pool where that is least.
    """
    snapshot = division.snapshot
    parts = dict.fromkeys(snapshot.teams, 1.0)
    for pool, supply in snapshot.supplies.items():
        for good in supply:
            for team, part in _in_one_pool(series, division, limits, pool, good):
                parts[team] = min(parts[team], part)
    return parts


def _in_one_pool(
    series: Series, division: Division, limits: Mapping[str, ScopedAmounts], pool: str, good: str
) -> Iterator[tuple[str, float]]:
    snapshot = division.snapshot
    span = series.span
    supply = snapshot.pools[pool].supply[good]
    unit = span.units[good]
    wanted = series.wanted[span.pools.index(pool), :, list(span.units).index(good)]

    def within_share(team: str) -> Numbers | float:
        share = division.split_of(team, pool).amounts[team][good]
        if not share or team not in span.team_index:
            return 0.0
        copies: Numbers = np.minimum(wanted[span.team_index[team]], float(share / unit))
        return copies

    together = sum(map(within_share, snapshot.teams), np.zeros(len(series.moments)))
    for team in snapshot.teams:
        if snapshot.may_use(team, pool):
            room = float((supply - _most(limits[team], good, pool, supply)) / unit)
            yield team, float(np.mean(together - within_share(team) <= room + _ROUNDING))


def _most(limits: ScopedAmounts, good: str, pool: str, supply: Fraction) -> Fraction:
    """A figure that covers several pools can all be spent in one of them."""
    covering = (x for scope, x in limits.items() if scope.good == good and scope.covers(pool))
    return min([supply, *covering])
