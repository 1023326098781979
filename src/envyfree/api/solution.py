"""How a run ended, and the allocation that it found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError
from ..base.quantity import Amount, json_amount
from ..model.instance import Bundle, Instance, amounts
from ..model.utility import spare, utilities

if TYPE_CHECKING:
    import pandas

FORMAT_VERSION = 1


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True)
class Solution:
    """The result of `solve`. Where there is no allocation, the three mappings are empty."""

    status: Status
    welfare: int | None
    bound: int | None
    method: str
    reason: str | None
    instance: Instance = field(repr=False)
    _bundles: tuple[Bundle, ...] = field(repr=False)

    @cached_property
    def tasks(self) -> dict[str, int]:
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
        return amounts(self.instance, spare(self.instance, self._bundles)) if self._bundles else {}

    def to_dict(self) -> dict[str, Any]:
        """The object that `--format json` writes."""

        def plain(by_good: dict[str, Amount]) -> dict[str, Any]:
            return {good: json_amount(amount) for good, amount in by_good.items()}

        return {
            "format_version": FORMAT_VERSION,
            "status": self.status.value,
            "welfare": self.welfare,
            "bound": self.bound,
            "method": self.method,
            "tasks": dict(self.tasks),
            "allocation": {agent: plain(held) for agent, held in self.allocation.items()},
            "unallocated": plain(self.unallocated),
            "reason": self.reason,
            "instance": self.instance.to_dict(),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Solution":
        """Read what `to_dict` gave. A result that no longer passes the checker is refused."""
        from ..formats.results import parse_solution

        return parse_solution(data)

    @classmethod
    def from_pandas(cls, frame: "pandas.DataFrame", instance: Instance | None = None) -> "Solution":
        """Read what `to_pandas` gave, or other quotas for `instance`, if they pass the checker."""
        from ..formats.frames import frame_solution

        return frame_solution(frame, instance)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each agent: its tasks, then its amount of each good in base units."""
        from ..formats.frames import solution_frame

        return solution_frame(self)

    def to_html(self) -> str:
        """The report, as one page that needs no network."""
        from ..report.html.solution import report_page

        return report_page(self)

    def __str__(self) -> str:
        from ..report.text.solution import solution_text

        return solution_text(self).rstrip("\n")

    def _repr_html_(self) -> str:
        from ..report.html.solution import notebook_table

        return notebook_table(self)


def bundles_of(solution: Solution) -> tuple[Bundle, ...]:
    """Each agent's copies, for a caller that cannot do without an allocation."""
    if not solution._bundles:
        raise InputError(
            f"the result is {solution.status} and has no allocation. {solution.reason}"
        )
    return solution._bundles
