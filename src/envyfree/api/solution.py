"""The public solution, and the calls that give one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..base.choices import DEFAULT_TIME_LIMIT, WELFARE
from ..base.errors import InputError
from ..base.records import recast
from ..engine.run import Progress, start_run, stopping_on_interrupt
from ..formats.frames import frame_solution, solution_frame
from ..formats.results import parse_solution
from ..methods.objectives import solve_for
from ..model.result import Result
from ..report.text.solution import solution_text
from .instance import Instance, require_instance

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Solution(Result):
    """The result of `solve`. `str` gives it as a table.

    status: how the run ended; see `Status`.
    objective: what was maximised. The status is about that, and only "welfare" has a bound.
    welfare: the values of all tasks that run; with no values, their number.
    kept, kept_bound: the running tasks that go on running, and a proven upper bound on them.
    bound: a proven upper bound on the welfare of allocations that keep at least as many.
    method: the method that ran.
    reason: why there is no allocation, and the mappings are empty; or why ties may not repeat.
    instance: the instance, with the rules in force.

    `tasks`, `allocation` and `unallocated` give a new dict each time, which is yours to edit.
    """

    instance: Instance = field(repr=False)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Solution":
        """Read the `data` that `to_dict` gave.

        Raises InputError if it is no result, or no longer passes the checker.
        """
        return as_solution(parse_solution(data))

    @classmethod
    def from_pandas(cls, frame: "pandas.DataFrame", instance: Instance | None = None) -> "Solution":
        """Read the `frame` that `to_pandas` gave, or other quotas for `instance`.

        Raises InputError unless they pass the checker.
        """
        return as_solution(frame_solution(frame, instance))

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each agent: its tasks, then its amount of each good in base units.

        Raises InputError if there is no allocation, and EnvyFreeError without pandas.
        """
        return solution_frame(self)

    def to_html(self) -> str:
        """The report, as one page that needs no network.

        Raises UnsupportedError above 10,000 agents.
        """
        from ..report.html.solution import report_page

        return report_page(self)

    def __str__(self) -> str:
        return solution_text(self).rstrip("\n")

    def _repr_html_(self) -> str:
        from ..report.html.solution import notebook_table

        return notebook_table(self)


def solve(
    instance: Instance,
    method: str = "auto",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    *,
    objective: str = WELFARE,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], object] | None = None,
    **rules: bool | int | str | None,
) -> Solution:
    """Find the most tasks among envy-free allocations of `instance`.

    Where tasks are running, it first keeps the most of those, and then seeks the most welfare.

    method: "auto", "search", "any", "single-good", "identical", "ilp", "milp", "fpt-agents"
        or "dp".
    time_limit: seconds, or None for no limit.
    objective: "welfare", as above; "leximin", the most tasks for the agent with the fewest, then
        for the next, and so on; or "nash", the most agents with a task, then the largest product.
    gap: stop once (bound - welfare) / bound is this small.
    threads: the workers of the search; by default the cores, up to 8.
    seed: of the search's random choices.
    on_progress: called with a `Progress` as the search goes on.
    rules: override those of the instance; see `Rules`. They are guarantee_share, partial,
        reserve, envy and equitable. envy="any" lifts fairness altogether.

    Returns a `Solution` whose allocation has passed the exact checker. At the time limit or on
    Ctrl-C it is the best one found. "infeasible" is a status, not an error.

    Raises InputError for a bad argument, and UnsupportedError if the method does not fit the
    instance or a limit on its size is passed.
    """
    run = start_run(time_limit, gap, threads, seed, on_progress)
    instance = require_instance(instance).with_rules(**rules)
    with stopping_on_interrupt(run):
        return as_solution(solve_for(instance, objective, method, run))


def as_solution(result: Result) -> Solution:
    """A result as the public class."""
    return recast(result, Solution, instance=recast(result.instance, Instance))


def require_solution(solution: object) -> Solution:
    """The argument itself, or an error if it is no solution."""
    if not isinstance(solution, Solution):
        raise InputError(
            f"expected a Solution, not a {type(solution).__name__}; "
            "make one with envyfree.solve or envyfree.load_result"
        )
    return solution
