"""Saved results, which are checked again before anything relies on them."""

from collections.abc import Mapping
from typing import Any

from ..base.choices import OBJECTIVES, WELFARE
from ..base.errors import InputError
from ..base.fields import read_at, read_count, read_mapping, read_name
from ..base.quantity import read_amount
from ..base.wording import printable, quoted, unknown_name
from ..fairness.checker import check_bundles, faults, read_bundles
from ..model.instance import Instance
from ..model.result import NEWEST_FORMAT, Result, Status, format_version
from ..model.schema import parse_instance

_KEYS = ("status", "welfare", "bound", "method", "tasks", "allocation", "unallocated", "instance")
_QUEUE_KEYS = ("kept", "kept_bound", "shapes")
_AGAIN = "solve the instance again, or audit edited quotas with envyfree check"


def is_result(data: object) -> bool:
    """Whether a document is a saved result."""
    return isinstance(data, Mapping) and isinstance(data.get("format_version"), int | str)


def read_result(data: object) -> dict[str, Any]:
    """The keys of a result, once its format is known to be one that this release reads."""
    if not is_result(data):
        raise InputError("this is not a saved result; make one with envyfree solve -o result.json")
    result = read_mapping(data, (), "a saved result")
    version = read_at(read_count, result["format_version"], "format_version")
    if not 1 <= version <= NEWEST_FORMAT:
        problem = (
            f"format version {version} is newer than this envyfree reads ({NEWEST_FORMAT}); "
            "upgrade envyfree"
        )
        raise InputError(
            problem if version else f"no format 0 exists; {_AGAIN}", ("format_version",)
        )
    for key in _KEYS + _QUEUE_KEYS * (version > 1) + ("objective",) * (version > 2):
        if key not in result:
            raise InputError(f"this key is missing from the result; {_AGAIN}", (key,))
    return result


def saved_instance(result: dict[str, Any]) -> Instance:
    """The instance as a saved result holds it."""
    try:
        return parse_instance(result["instance"])
    except InputError as error:
        raise error.under("instance") from None


def parse_solution(data: object) -> Result:
    """The result in a saved document, checked again."""
    result = read_result(data)
    instance = saved_instance(result)
    if result["status"] not in list(Status):
        raise InputError(unknown_name("status", result["status"], Status), ("status",))
    status = Status(result["status"])
    objective = result.get("objective", WELFARE)
    if objective not in OBJECTIVES:
        raise InputError(unknown_name("objective", objective, OBJECTIVES), ("objective",))
    if format_version(instance, objective) > read_count(result["format_version"]):
        raise _edited("its instance or objective needs a newer format", "format_version")
    figures = {"kept": 0, "kept_bound": 0} | result
    welfare, bound, kept, kept_bound = (
        None if figures[key] is None else read_at(read_count, figures[key], key)
        for key in ("welfare", "bound", "kept", "kept_bound")
    )
    method = read_at(read_name, result["method"], "method")
    reason = result.get("reason") and read_at(read_name, result["reason"], "reason")
    if status in (Status.INFEASIBLE, Status.UNKNOWN):
        if welfare is not None or result["allocation"] or result["tasks"]:
            raise _edited(f"it is {status}, and yet has an allocation", "status")
        return Result(status, None, bound, method, reason, instance, (), None, objective)

    bundles = read_bundles(instance, result["allocation"], ("allocation",))
    verdict = check_bundles(instance, bundles)
    if not verdict:
        raise _edited("; ".join(faults(verdict)[:3]), "allocation")
    if any(copies % 1 for bundle in bundles for copies in bundle):
        raise _edited("it holds part of a copy", "allocation")
    copies = tuple(tuple(map(int, bundle)) for bundle in bundles)
    solution = Result(
        status, welfare, bound, method, reason, instance, copies, kept_bound, objective
    )

    for key, actual in (("tasks", solution.tasks), ("unallocated", solution.unallocated)):
        saved = read_mapping(result[key], (key,), "the output of envyfree solve")
        for name in actual | saved:
            if read_at(read_amount, saved.get(name, 0), key, name)[0] != actual.get(name):
                fault = f"{printable(name)} has {quoted(saved.get(name))} here"
                raise _edited(f"{fault}, but the allocation gives {actual.get(name)}", key)
    if welfare != verdict.welfare:
        raise _edited(f"the allocation runs {verdict.welfare} tasks, not {welfare}", "welfare")
    if kept != verdict.kept or kept_bound is None or kept_bound < verdict.kept:
        raise _edited(f"the allocation keeps {verdict.kept} running tasks", "kept")
    if result.get("shapes", {}) != solution.shapes:
        raise _edited("the allocation gives other tasks of each shape", "shapes")
    proven = (kept, welfare) == (kept_bound, bound)
    if objective != WELFARE and bound is None:
        proven = status is Status.OPTIMAL  # taken on trust, as a bound is
    if proven != (status is Status.OPTIMAL) or (bound is not None and bound < verdict.welfare):
        raise _edited(f"{status} with welfare {welfare} cannot have the bound {bound}", "bound")
    return solution


def _edited(fault: str, key: str) -> InputError:
    return InputError(f"the saved result no longer holds: {fault}; {_AGAIN}", (key,))


def is_plan(data: object) -> bool:
    """Whether a document is a saved plan."""
    return isinstance(data, Mapping) and "plan_version" in data
