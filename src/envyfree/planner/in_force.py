"""The quotas in force, as the stages keep and limit see them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..cluster.quota import OptionalAmounts
from ..cluster.reasons import Why
from .pool import PoolModel

Position = tuple[str, int, int]  # a pool, and a team's and a good's index in it


@dataclass(frozen=True)
class QuotaInForce:
    """A team's or a parent's figures, which cover each good of each pool once.

    shares: each figure that a share is compared with, less what it holds for tasks in no pool.
    limits: the same for the limits. Where limits are strict, they are `shares`.
    finest_limits: those of the finest figures that will be written, where a total is in force.
    unlimited: the goods that get no figure, and why.
    derived: the figures are sums of its children's, so they may grow without a change.
    """

    shares: OptionalAmounts
    limits: OptionalAmounts
    finest_limits: OptionalAmounts
    unlimited: dict[str, Why]
    derived: bool


class HeldFigure(NamedTuple):
    """One share in force, in copies, with the positions that it covers. None is no figure."""

    team: str
    good: str
    copies: int | None
    positions: list[Position]
    unlimited: Why | None
    derived: bool


def held_figures(
    models: Mapping[str, PoolModel], in_force: Mapping[str, QuotaInForce]
) -> Iterator[HeldFigure]:
    """The shares in force that fall on these pools."""
    for team, quota in in_force.items():
        for scope, amount in quota.shares.items():
            positions = [
                (pool, model.index[team], model.goods.index(scope.good))
                for pool, model in models.items()
                if scope.covers(pool) and scope.good in model.goods
            ]
            if not positions:
                continue
            pool, _, good = positions[0]
            why = quota.unlimited.get(scope.good)
            copies = None if amount is None or why else max(0, amount // models[pool].units[good])
            yield HeldFigure(team, scope.good, copies, positions, why, quota.derived)
