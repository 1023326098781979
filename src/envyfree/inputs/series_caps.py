"""The demand that a quota hid from a series."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..base.arrays import Numbers
from ..base.errors import caution
from ..base.rounding import divide_up
from ..base.wording import listing
from ..cluster.history import Series
from ..cluster.jobs import JobGroup
from ..schedulers.target import Target

AT_CAP = Fraction(19, 20)  # a team that holds this part of a limit sits at it


def with_held_back_work(series: Series, in_force: Target) -> Series:
    """Work that waits now with no pods is demand at each moment at which its team sat at a cap."""
    if series.has_queue:
        return series
    span = series.span
    wanted = series.wanted.copy()
    held_back = set()
    for group in in_force.snapshot.job_groups:
        has_no_pods = group.waiting and group.role.is_present and not group.fields.exists
        pools = [span.pools.index(pool) for pool in group.pools if pool in span.pools]
        if not has_no_pods or not pools or group.team not in span.team_index:
            continue
        team = span.team_index[group.team]
        copies = [divide_up(group.demand.get(good, 0), unit) for good, unit in span.units.items()]
        pool = max(pools, key=lambda pool: series.wanted[pool, team].sum())
        at_cap = np.zeros(len(series.moments), bool)
        for moments in _at_caps(series, group, in_force):
            at_cap |= moments
        if at_cap.any():
            wanted[pool, team] += np.outer(copies, at_cap) * group.waiting
            held_back.add(group.team)
    if held_back:
        caution(
            f"the series do not show work that waited for quota, so what waits now is added "
            f"wherever {listing(sorted(held_back))} sat at a limit; on Kueue, envyfree query "
            "collects the real queue"
        )
    return replace(series, wanted=wanted)


def _at_caps(series: Series, group: JobGroup, in_force: Target) -> Iterator[Numbers]:
    """For each limit on what a group needs, the moments at which its team sat at it."""
    span = series.span
    quota = in_force.quotas.get(group.team)
    for scope, limit in in_force.held(quota).limit.items() if quota else ():
        if scope.good not in span.units or not group.demand.get(scope.good):
            continue
        if not any(map(scope.covers, group.pools)):
            continue
        pools = [index for index, pool in enumerate(span.pools) if scope.covers(pool)]
        column = list(span.units).index(scope.good)
        held = series.wanted[pools, span.team_index[group.team], column].sum(axis=0)
        # A team also sits at a limit that leaves no room for the task that waits.
        least = min(limit * AT_CAP, limit - group.demand[scope.good] + span.units[scope.good])
        yield held >= max(float(least / span.units[scope.good]), bool(limit))
