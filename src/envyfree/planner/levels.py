"""A split with its exact check, and what that says about the quotas in force."""

from collections.abc import Mapping
from functools import cached_property

from ..analysis.losses import Loss, losses
from ..cluster.amounts import Amounts, less
from ..cluster.reasons import Unlimited, amounts_before
from ..model.instance import Instance
from ..model.utility import spare
from .check import CheckResult, examine
from .pool import PoolModel
from .split import SiblingSplit


class CheckedSplit:
    """One pool among one parent's children. `bundles` has each share beyond its minimum."""

    def __init__(
        self,
        model: PoolModel,
        split: SiblingSplit,
        unlimited: Unlimited,
        minimums: Mapping[str, Amounts],
    ) -> None:
        self.model = model
        self.split = split
        self.counts = split.counts
        self.minimums = minimums
        self.bundles = [model.copies(less(split.amounts[t], minimums[t])) for t in model.teams]
        self.check = examine(model, self.counts, self.bundles)
        self.reserve = model.amounts(spare(model.whole, self.bundles))
        self._unlimited = unlimited

    @cached_property
    def audit(self) -> CheckResult:
        """The check of the quotas in force. A good that is meant to have no limit is no fault."""
        model = self.model
        rows = []
        for team in model.teams:
            meant = self._unlimited.get(team, {})
            held = {good: x for good, x in self.split.amounts[team].items() if good in meant}
            held |= amounts_before(self.split.shares[team])
            copies = zip(model.goods, model.copies(less(held, self.minimums[team])), strict=True)
            rows.append([number if good in held else None for good, number in copies])
        return examine(model, self.counts, rows)

    @cached_property
    def instance(self) -> Instance:
        """The contended goods, under the rules that hold for them."""
        envy = self.counts.envy
        return self.model.short.with_rules(envy=envy, guarantee_share=True, reserve=True)

    @cached_property
    def losses(self) -> dict[str, Loss]:
        """Why each team that runs more than its share loses those tasks."""
        model = self.model
        tasks = self.check.tasks
        losers = [team for team, running in enumerate(model.running) if tasks[team] < running]
        if not losers or not model.contended:
            return {}
        loss_of = losses(self.instance, tasks)
        return {model.teams[team]: loss for team in losers if (loss := loss_of(team))}

    def owed(self, team: str) -> list[str]:
        """Those who get what the team runs above its quota."""
        loss = self.losses.get(team)
        return [self.model.teams[other] for other in loss.owed] if loss else []

    def fault(self) -> str | None:
        """The first thing that the check finds wrong, if anything."""
        check = self.check
        teams = self.model.teams
        faults = [
            *(f"{self.model.goods[good]} is over-committed" for good in check.over),
            *(f"{teams[team]} lacks a plentiful resource" for team in check.lacking),
            *(f"{teams[team]} is below its share" for team in check.below),
            *(f"{teams[team]} is above its maximum" for team in check.above),
            *(f"{teams[agent]} envies {teams[owner]}" for agent, owner in check.envy),
        ]
        return next(iter(faults), None)
