"""To and from pandas, which is imported only here and only when asked for."""

import json
from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from ..analysis.comparison import Comparison
from ..base.choices import WELFARE
from ..base.errors import EnvyFreeError, InputError
from ..base.quantity import json_amount, number_text
from ..fairness.checker import check_bundles, faults, read_bundles
from ..model.instance import Instance
from ..model.result import Result, Status, bundles_of
from ..model.schema import parse_instance
from .tables.grid import Cell, Grid, Row
from .tables.headers import NAME_COLUMNS
from .tables.sheets import instance_document, quota_document, tasks_column

if TYPE_CHECKING:
    import pandas

_ORIGIN = "envyfree"


def pandas_module() -> Any:
    """pandas, or an error that says how to get it."""
    try:
        import pandas
    except ImportError:
        raise EnvyFreeError("this needs pandas; install it with pip install pandas") from None
    return pandas


def solution_frame(solution: Result) -> "pandas.DataFrame":
    """A row for each agent."""
    bundles_of(solution)
    instance = solution.instance
    columns: dict[str, list[Any]] = {tasks_column(instance.goods): list(solution.tasks.values())}
    bundles = solution.allocation.values()
    for good in instance.goods:
        exact = [held[good] for held in bundles]
        plain = [json_amount(amount) for amount in exact]
        as_floats = not any(isinstance(x, str) for x in plain) and max(exact) < 2**53
        whole = all(isinstance(x, int) for x in plain)
        columns[good] = plain if whole or as_floats else [Decimal(number_text(x)) for x in exact]
    frame: pandas.DataFrame = pandas_module().DataFrame(columns, index=list(instance.agents))
    frame.index.name = "agent"
    origin: dict[str, Any] = {
        "instance": instance.to_dict(),
        "bound": solution.bound,
        "method": solution.method,
    }
    origin |= {"kept": solution.kept, "kept_bound": solution.kept_bound}
    if solution.objective != WELFARE:
        best_tasks = solution.tasks if solution.status is Status.OPTIMAL else None
        origin |= {"objective": solution.objective, "best_tasks": best_tasks}
    frame.attrs[_ORIGIN] = json.dumps(origin)
    return frame


def frame_solution(frame: "pandas.DataFrame", instance: Instance | None) -> Result:
    """The allocation in a frame, as a result."""
    origin = json.loads(frame.attrs.get(_ORIGIN, "null"))
    solved = origin and parse_instance(origin["instance"])
    instance = instance or solved
    if not instance:
        raise InputError("the frame does not come from to_pandas; pass its instance as well")
    bundles = read_bundles(instance, frame_allocation(frame, instance))
    verdict = check_bundles(instance, bundles)
    if not verdict or any(copies % 1 for bundle in bundles for copies in bundle):
        why = "; ".join(faults(verdict)[:3]) or "it holds part of a copy"
        raise InputError(f"the frame is not a solution: {why}; audit it with envyfree.check")
    same = solved and solved.to_dict() == instance.to_dict()
    bound, method = (origin["bound"], origin["method"]) if same else (None, "given")
    kept_bound = (
        origin.get("kept_bound", 0) if same else sum(queue.running for queue in instance.queues)
    )
    if same and verdict.kept < origin.get("kept", 0):
        bound = None
    objective = origin.get("objective", WELFARE) if same else WELFARE
    is_proven = (verdict.kept, verdict.welfare) == (kept_bound, bound)
    if objective != WELFARE:
        is_proven = verdict.tasks == origin["best_tasks"]
    status = Status.OPTIMAL if is_proven else Status.FEASIBLE
    copies = tuple(tuple(map(int, bundle)) for bundle in bundles)
    return Result(
        status, verdict.welfare, bound, method, None, instance, copies, kept_bound, objective
    )


def frame_allocation(frame: "pandas.DataFrame", instance: Instance) -> Any:
    """The amounts in a frame, by agent and good."""
    document = quota_document(_grid(frame), instance)
    with document.naming_places():
        read_bundles(instance, document.data)
    return document.data


def frame_instance(frame: "pandas.DataFrame", supply: Mapping[str, Any] | None) -> Instance:
    """The instance that a frame of agents describes."""
    document = instance_document(_grid(frame), supply or {})
    with document.naming_places():
        return parse_instance(document.data)


def comparison_frame(comparison: Comparison) -> "pandas.DataFrame":
    """A row for each policy."""
    rows = [
        {key: value for key, value in policy.items() if key not in ("use", "tasks")}
        | {f"use of {good}": use for good, use in policy["use"].items()}
        for policy in comparison.to_dict()["policies"]
    ]
    frame: pandas.DataFrame = (
        pandas_module().DataFrame(rows).set_index("name").rename_axis("policy")
    )
    return frame


def _grid(frame: "pandas.DataFrame") -> Grid:
    """The frame as a table. Its index names the agents, unless a column does."""
    library = pandas_module()
    if not isinstance(frame, library.DataFrame):
        raise InputError(f"expected a DataFrame, not a {type(frame).__name__}")

    def cell(value: Any) -> Cell:
        if isinstance(value, str):
            return Cell(value)
        return Cell("" if library.isna(value) is True else str(value), typed=True)

    header = [str(name) for name in frame.columns]
    by_index = not any(name.strip().lower() in NAME_COLUMNS for name in header)
    rows = [Row(0, list(map(Cell, ["agent"] * by_index + header)))]
    for number, values in enumerate(frame.itertuples(index=by_index, name=None), 1):
        rows.append(Row(number, list(map(cell, values))))
    return Grid("the frame", rows)
