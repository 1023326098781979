"""A team's new limits in the form of those in force, and what differs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from .cluster import ZERO, Amounts, Cluster, Limits, Part, added, scaled


class Change(NamedTuple):
    pools: tuple[str, ...]  # empty for a total over all
    good: str
    old: Fraction | None
    new: Fraction | None


def new_limits(cluster: Cluster, team: str, quotas: Mapping[str, Amounts]) -> Limits:
    """`quotas` has the team's amounts in each of its pools."""
    old = cluster.in_force.get(team)
    if old is None:
        return Limits("", {}, [Part([pool], amounts) for pool, amounts in quotas.items()])

    def over(pools: Iterable[str], goods: Iterable[str]) -> Amounts:
        held = added(*(quotas.get(pool, {}) for pool in pools))
        return {good: held.get(good, ZERO) for good in goods if good not in old.loose}

    parts = [Part(part.pools, over(part.pools, part.amounts)) for part in old.parts]
    in_parts = {good for part in old.parts for good in part.amounts}
    summed = over(quotas, (g for g in cluster.goods if g in old.totals or g not in in_parts))
    totals = {good: amount + old.extra.get(good, 0) for good, amount in summed.items()}
    return replace(old, totals=totals | other_limits(cluster, team, old.totals), parts=parts)


def other_limits(cluster: Cluster, team: str, in_force: Amounts) -> Amounts:
    """The limits in force on goods that the plan does not divide stay, unless they stop a task."""
    others = {good: amount for good, amount in in_force.items() if good not in cluster.goods}
    limits = cluster.in_force.get(team)
    asked = cluster.asked(team) if others else {}
    beyond = added(limits.extra, scaled(cluster.outside.get(team, {}), -1)) if limits else {}
    return {g: x for g, x in others.items() if x >= asked.get(g, 0) + max(0, beyond.get(g, 0))}


def changes_between(old: Limits | None, new: Limits) -> list[Change]:
    before = old or Limits("", {}, [Part(part.pools, {}) for part in new.parts])
    pairs = [((), before.totals, new.totals)]
    found = [
        (tuple(first.pools), first.amounts, second.amounts)
        for first, second in zip(before.parts, new.parts, strict=True)
    ]
    return [
        Change(pools, good, first.get(good), second.get(good))
        for pools, first, second in (*pairs, *found)
        for good in second | first
        if first.get(good) != second.get(good)
    ]
