"""Given quotas, checked and set beside the best allocation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ..base.errors import UnsupportedError, notify
from ..engine.run import Run
from ..fairness.checker import Verdict, check_bundles
from ..fairness.envy import Holding
from ..methods.solver import solve_within
from ..model.instance import Instance
from ..model.result import Result


@dataclass(frozen=True)
class Audit:
    """The figures of `envyfree.Audit`, without its text."""

    verdict: Verdict
    best: Result | None
    instance: Instance = field(repr=False)

    def __bool__(self) -> bool:
        return self.verdict.ok

    def to_dict(self) -> dict[str, Any]:
        """The verdict as plain data, with the figures of the best allocation under `best`."""
        best = self.best
        figures = best and {
            "status": best.status.value,
            "welfare": best.welfare,
            "bound": best.bound,
        }
        return {**self.verdict.to_dict(), "best": figures}


def audit_within(
    instance: Instance, bundles: Sequence[Holding], whole: Instance, run: Run
) -> Audit:
    """`whole` also has the goods that the quotas do not limit."""
    verdict = check_bundles(instance, bundles)
    try:
        best = solve_within(whole, "auto", run)
    except UnsupportedError as refusal:
        best = None
        notify(f"the best allocation was not sought: {refusal}")
    return Audit(verdict, best, instance)
