"""Limits that follow from the shares alone, and the limits in force beside the new ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ..cluster.amounts import ZERO
from ..cluster.reasons import Figure, Reason, Why
from .in_force import QuotaInForce
from .split import SiblingSplit, Splits


def limits_at_shares(splits: Splits, why: Why) -> Splits:
    """Each team can count on just its share: it is held to that, or borrows what is idle."""
    reasons = (Reason(why),)

    def with_limits(split: SiblingSplit) -> SiblingSplit:
        limits = {
            name: {good: Figure(amount, None, reasons) for good, amount in share.items()}
            for name, share in split.amounts.items()
        }
        return replace(split, limits=limits)

    return {
        parent: {pool: with_limits(split) for pool, split in by_pool.items()}
        for parent, by_pool in splits.items()
    }


def note_limits_in_force(splits: Splits, in_force: Mapping[str, QuotaInForce]) -> None:
    """Give each limit the one in force, as that falls on its pool."""
    for by_pool in splits.values():
        for name in next(iter(by_pool.values())).shares:
            for scope, amount in in_force[name].limits.items():
                covered = [
                    split
                    for pool, split in by_pool.items()
                    if scope.covers(pool) and scope.good in split.shares[name]
                ]
                if amount is not None and covered:
                    is_the_share = in_force[name].shares.get(scope) == amount
                    _lay_over(covered, name, scope.good, amount, is_the_share=is_the_share)


def lowered_to(total: Fraction, parts: list[Fraction]) -> list[Fraction]:
    """The parts, with the difference to `total` taken from the largest first, or added to it."""
    adjusted = list(parts)
    for index in sorted(range(len(parts)), key=lambda index: -parts[index]):
        adjusted[index] = max(ZERO, adjusted[index] + total - sum(adjusted))
    return adjusted


def _lay_over(
    splits: list[SiblingSplit], name: str, good: str, total: Fraction, *, is_the_share: bool
) -> None:
    """A total falls on the pools as the share in force does, or else as the new limits do."""
    parts: Sequence[Fraction | None] = [split.shares[name][good].before for split in splits]
    if not is_the_share or parts[0] is None:
        parts = lowered_to(max(ZERO, total), [split.limits[name][good].amount for split in splits])
    for split, part in zip(splits, parts, strict=True):
        limit = split.limits[name][good]
        split.limits[name][good] = Figure(limit.amount, part, limit.reasons)
