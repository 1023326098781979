"""What the quotas in force mean to the stage keep, in no scheduler's words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ..cluster.quota import Scope
from ..cluster.reasons import Why
from .pool import PoolModel

Position = tuple[str, int, int]  # a pool, and a team's and a good's index in it


@dataclass(frozen=True)
class QuotaInForce:
    """A team's or a parent's figures, which cover each good of each pool once.

    held: each figure in force, less what it holds for tasks in no pool; None if there is none.
    limits: the same for the limits in force, which `held` may be.
    open: the goods that get no figure, and why.
    derived: the figures are sums of its children's, so they may grow without a change.
    """

    held: dict[Scope, Fraction | None]
    limits: dict[Scope, Fraction | None] = field(default_factory=dict)
    open: dict[str, Why] = field(default_factory=dict)
    derived: bool = False


class HeldFigure(NamedTuple):
    """One figure of one team in copies, with the seats that share it."""

    team: str
    good: str
    copies: int | None
    seats: list[Position]
    open: Why | None
    derived: bool


def held_figures(
    models: Mapping[str, PoolModel], terms: Mapping[str, QuotaInForce]
) -> Iterator[HeldFigure]:
    for team, own in terms.items():
        for scope, amount in own.held.items():
            if seats := [
                (pool, model.index[team], model.goods.index(scope.good))
                for pool, model in models.items()
                if scope.covers(pool) and scope.good in model.goods
            ]:
                unit, why = models[seats[0][0]].units[seats[0][2]], own.open.get(scope.good)
                copies = None if amount is None or why else max(0, amount // unit)
                yield HeldFigure(team, scope.good, copies, seats, why, own.derived)
