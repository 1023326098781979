"""How a run ended, and the allocation that it found."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

from ..base.choices import WELFARE
from ..base.errors import InputError
from ..base.quantity import Amount, json_amount
from ..base.records import Frozen
from .instance import Instance, amounts, named_shapes
from .queues import Bundle, tasks_by_shape
from .utility import kept_of, spare, utilities

NEWEST_FORMAT = 3


class Status(StrEnum):
    """How a run ended. Each member equals its name in lower case.

    OPTIMAL is proven best, FEASIBLE is valid but not proven best, INFEASIBLE is proven to have no
    allocation, and UNKNOWN stopped with neither an allocation nor a proof.
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Result(Frozen):
    """The figures of `envyfree.Solution`, without its conversions."""

    status: Status
    welfare: int | None
    bound: int | None
    method: str
    reason: str | None
    instance: Instance = field(repr=False)
    _bundles: tuple[Bundle, ...] = field(repr=False)
    kept_bound: int | None = field(default=0, repr=False)
    objective: str = field(default=WELFARE, repr=False)

    @cached_property
    def kept(self) -> int | None:
        """The running tasks that go on running; None with no allocation."""
        return kept_of(self.instance, list(self.tasks.values())) if self._bundles else None

    @cached_property
    def shapes(self) -> dict[str, dict[str, int]]:
        """Agent -> shape -> tasks, for each agent that has shapes."""
        found = {}
        for agent, (name, own) in enumerate(self.tasks.items()):
            if shapes := named_shapes(self.instance, agent):
                counts = zip(shapes, tasks_by_shape(shapes, own), strict=True)
                found[name] = {shape.name: count for shape, count in counts}
        return found

    @cached_property
    def tasks(self) -> dict[str, int]:
        """Agent -> the tasks that it runs."""
        return dict(
            zip(self.instance.agents, utilities(self.instance, self._bundles), strict=False)
        )

    @cached_property
    def allocation(self) -> dict[str, dict[str, Amount]]:
        """Agent -> good -> amount, in base units, as an int or an exact Fraction."""
        rows = zip(self.instance.agents, self._bundles, strict=False)
        return {agent: amounts(self.instance, bundle) for agent, bundle in rows}

    @cached_property
    def unallocated(self) -> dict[str, Amount]:
        """Good -> the amount that has no owner."""
        return amounts(self.instance, spare(self.instance, self._bundles)) if self._bundles else {}

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as in a saved result. `from_dict` reads it back."""

        def plain(by_good: dict[str, Amount]) -> dict[str, Any]:
            return {good: json_amount(amount) for good, amount in by_good.items()}

        version = format_version(self.instance, self.objective)
        queues = {"kept": self.kept, "kept_bound": self.kept_bound, "shapes": self.shapes}
        return {
            "format_version": version,
            "status": self.status.value,
            **({"objective": self.objective} if version > 2 else {}),
            "welfare": self.welfare,
            "bound": self.bound,
            "method": self.method,
            "tasks": self.tasks,
            **(queues if version > 1 else {}),
            "allocation": {agent: plain(held) for agent, held in self.allocation.items()},
            "unallocated": plain(self.unallocated),
            "reason": self.reason,
            "instance": self.instance.to_dict(),
        }


def format_version(instance: Instance, objective: str) -> int:
    """The oldest format that can hold a result of this instance."""
    if objective != WELFARE:
        return 3
    return 2 if instance.shapes or instance.rules.reserve else 1


def bundles_of(solution: Result) -> tuple[Bundle, ...]:
    """Each agent's copies, for a caller that cannot do without an allocation."""
    if not solution._bundles:
        raise InputError(
            f"the result is {solution.status} and has no allocation. {solution.reason}"
        )
    return solution._bundles
