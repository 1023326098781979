"""What follows from a division: the exact check of each level, and where each team stands."""

from collections.abc import Collection, Mapping
from functools import cached_property

from ..analysis.losses import Loss, losses
from ..model.instance import Instance
from ..model.utility import spare
from .check import CheckResult, examine
from .keep.keeping import SiblingSplit
from .pool import PoolModel


class CheckedSplit:
    """One pool among one parent's children."""

    def __init__(
        self, model: PoolModel, division: SiblingSplit, unlimited: Mapping[str, Collection[str]]
    ) -> None:
        self.model, self.division, self.choice = model, division, division.choice
        self.bundles = [model.copies(division.quotas[team]) for team in model.teams]
        self.findings = examine(model, self.choice, self.bundles)
        self.reserve = model.amounts(spare(model.whole, self.bundles))
        self._unlimited = unlimited

    @cached_property
    def audit(self) -> CheckResult:
        """Of the quotas in force. A good that is meant to have no limit is no fault."""
        model, rows = self.model, []
        for team in model.teams:
            meant = self._unlimited.get(team, ())
            quota = self.division.quotas[team]
            held = {g: x for g, x in quota.items() if g in meant} | self.division.before[team]
            copies = zip(model.goods, model.copies(held), strict=True)
            rows.append([x if good in held else None for good, x in copies])
        return examine(model, self.choice, rows)

    @cached_property
    def instance(self) -> Instance:
        """The contended goods, under the rules that hold for them."""
        return self.model.short.with_rules(
            envy=self.choice.envy, guarantee_share=True, reserve=True
        )

    @cached_property
    def losses(self) -> dict[str, Loss]:
        rows = enumerate(zip(self.findings.tasks, self.model.running, strict=True))
        losers = [index for index, (tasks, running) in rows if tasks < running]
        if not losers or not self.model.contended:
            return {}
        loss_of = losses(self.instance, self.findings.tasks)
        return {self.model.teams[index]: loss for index in losers if (loss := loss_of(index))}

    def owed(self, team: str) -> list[str]:
        """Those who get what the team runs above its quota."""
        loss = self.losses.get(team)
        return [self.model.teams[other] for other in loss.owed] if loss else []

    def fault(self) -> str | None:
        found, teams = self.findings, self.model.teams
        faults = [
            *(f"{self.model.goods[good]} is over-committed" for good in found.over),
            *(f"{teams[team]} lacks a plentiful resource" for team in found.lacking),
            *(f"{teams[team]} is below its share" for team in found.below),
            *(f"{teams[agent]} envies {teams[owner]}" for agent, owner in found.envy),
        ]
        return next(iter(faults), None)
