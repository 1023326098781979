"""How a history of demand over time fared under some quotas."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Numbers
from ..base.times import HOUR, SECOND
from ..cluster.history import SAMPLE_STEP, Series
from ..cluster.quota import ScopedAmounts


@dataclass(frozen=True)
class Excess:
    """Demand above a quota: for how many seconds, and each good's amount times the hours."""

    time_above: float
    above: dict[str, float]


def excesses(
    series: Series, most_from: Mapping[int, Mapping[str, ScopedAmounts]], since: int = 0
) -> tuple[Excess, dict[str, Excess]]:
    """The demand above what each team may hold, from a time on: in all, and by team.

    most_from: a time -> each team's limits from then on.
    """
    span = series.span
    goods = list(span.units)
    is_above = np.zeros((len(span.teams), len(series.moments)), bool)
    amounts = {team: dict.fromkeys(goods, 0.0) for team in span.teams}
    starts = np.searchsorted(series.moments, [max(since, time) for time in most_from]).tolist()
    for most, first, last in zip(most_from.values(), starts, [*starts[1:], None], strict=True):
        for team, name in enumerate(span.teams):
            for scope, limit in most.get(name, {}).items():
                if scope.good not in goods:
                    continue
                unit = span.units[scope.good]
                pools = [index for index, pool in enumerate(span.pools) if scope.covers(pool)]
                wanted = series.wanted[pools, team, goods.index(scope.good), first:last].sum(axis=0)
                above = (wanted - float(limit / unit)).clip(0)
                amounts[name][scope.good] += float(above.sum()) * float(unit) * SAMPLE_STEP / HOUR
                is_above[team, first:last] |= above > 0

    def seconds(moments: Numbers) -> float:
        return int(moments.sum()) * SAMPLE_STEP / SECOND

    teams = {
        name: Excess(seconds(is_above[at]), amounts[name]) for at, name in enumerate(span.teams)
    }
    total = {good: sum(by_good[good] for by_good in amounts.values()) for good in goods}
    return Excess(seconds(is_above.max(axis=0)), total), teams
