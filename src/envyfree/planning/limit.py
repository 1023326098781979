"""The stage limit: how far each team may go above its share."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from .amounts import ZERO, Amounts
from .terms import Terms
from .tree import Divisions


def with_limits_in_force(divisions: Divisions, terms: Mapping[str, Terms]) -> Divisions:
    """Each limit in force, as it falls on the pools. A total falls as the new limits do."""
    found: Divisions = {}
    for parent, pools in divisions.items():
        before: dict[str, dict[str, Amounts]] = {pool: {} for pool in pools}
        for name in next(iter(pools.values())).quotas:
            for own in before.values():
                own[name] = {}
            for slot, amount in terms[name].limits.items():
                seats = [
                    p
                    for p, own in pools.items()
                    if slot.covers(p) and slot.good in own.quotas[name]
                ]
                if amount is None or not seats:
                    continue
                if (
                    terms[name].held.get(slot) == amount
                    and slot.good in pools[seats[0]].before[name]
                ):
                    parts = [pools[pool].before[name][slot.good] for pool in seats]
                else:
                    new = [(pools[p].limits or pools[p].quotas)[name][slot.good] for p in seats]
                    parts = lowered_to(max(ZERO, amount), new)
                for pool, part in zip(seats, parts, strict=True):
                    before[pool][name][slot.good] = part
        found[parent] = {p: replace(own, limits_before=before[p]) for p, own in pools.items()}
    return found


def lowered_to(total: Fraction, parts: list[Fraction]) -> list[Fraction]:
    """The parts, with the difference to `total` taken from the largest first, or added to it."""
    found = list(parts)
    for index in sorted(range(len(parts)), key=lambda index: -parts[index]):
        found[index] = max(ZERO, found[index] + total - sum(found))
    return found
