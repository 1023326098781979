"""What the limits that are written would have left to the other teams, measured on the history."""

from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from ..cluster.history import Series
from ..cluster.quota import ScopedAmounts
from .division import Division

_ROUNDING = 1e-9


def protection(
    series: Series, division: Division, limits: Mapping[str, ScopedAmounts]
) -> dict[str, float]:
    """For each team, how often the others had room up to their shares had it held its whole limit.

    It is a part of the time, for the good and the pool where that is least.
    """
    snapshot = division.snapshot
    span = series.span
    parts = dict.fromkeys(snapshot.teams, 1.0)
    for place, pool in enumerate(span.pools):
        shares = {team: division.split_of(team, pool).amounts[team] for team in snapshot.teams}
        for good, supply in snapshot.pools[pool].supply.items():
            unit = span.units[good]
            wanted = series.wanted[place, :, list(span.units).index(good)]
            within_shares = {
                team: np.minimum(wanted[span.team_index[team]], float(share[good] / unit))
                for team, share in shares.items()
                if team in span.team_index
            }
            together = sum(within_shares.values(), np.zeros(len(series.moments)))
            for team in snapshot.teams:
                if snapshot.may_use(team, pool):
                    room = float((supply - _most(limits[team], good, pool, supply)) / unit)
                    has_room = together - within_shares.get(team, 0) <= room * (1 + _ROUNDING)
                    parts[team] = min(parts[team], float(has_room.mean()))
    return parts


def _most(limits: ScopedAmounts, good: str, pool: str, supply: Fraction) -> Fraction:
    """A figure that covers several pools can all be spent in one of them."""
    covering = (x for scope, x in limits.items() if scope.good == good and scope.covers(pool))
    return min([supply, *covering])
