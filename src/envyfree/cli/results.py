"""The commands that write a result: solve and export."""

import os
from argparse import Namespace
from typing import Any

from ..api import solution as solving
from ..api import writing
from ..api.instance import Instance, load
from ..api.solution import Solution
from ..base.errors import InputError, UnsupportedError, notify
from ..model.result import Status
from ..report.summary import share_notice, status_sentence
from ..schedulers.registry import QUOTA_FORMATS
from .output import (
    MARKDOWN_EXTENSION,
    RESULT_EXTENSIONS,
    choose_format,
    emit,
    progress_line,
    require_writable,
    show,
)
from .settings import export_flags, instance_of, rules_of, search_of

_EXPORT_EXTENSIONS = RESULT_EXTENSIONS | MARKDOWN_EXTENSION | {".lp": "lp"}
_EXIT = {Status.OPTIMAL: 0, Status.FEASIBLE: 0, Status.INFEASIBLE: 1, Status.UNKNOWN: 3}


def solve(arguments: Namespace) -> int:
    """Solve an instance, and write the result."""
    form = choose_format(arguments.format, arguments.output, RESULT_EXTENSIONS, "table")
    settings = export_flags(arguments)
    inputs = [arguments.instance, *(arguments.supply or ())]
    require_writable(arguments.output, inputs)
    instance = instance_of(arguments).with_rules(**rules_of(arguments))
    if arguments.certificate is not None:
        _require_certifiable(instance, arguments, inputs)
    writing.require_writable_as(instance, form, **settings)
    with progress_line() as draw:
        solution = solving.solve(
            instance,
            arguments.method,
            objective=arguments.objective,
            on_progress=draw,
            **search_of(arguments),
        )
    status = _write(solution, form, settings, arguments.output)
    if arguments.certificate is None:
        return status
    from ..api.certificates import certify

    try:
        certify(solution, arguments.certificate, arguments.time_limit)
    except UnsupportedError as refusal:
        notify(f"{arguments.certificate} is not written, since {refusal}")
        return status or _EXIT[Status.UNKNOWN]
    return status


def _require_certifiable(instance: Instance, arguments: Namespace, inputs: list[str]) -> None:
    from ..certificate.writing import certifiable_problem

    path = arguments.certificate
    if path == "-" or os.path.realpath(path) == os.path.realpath(arguments.output or "-"):
        raise InputError("--certificate needs a file of its own; name one")
    require_writable(path, inputs, "--certificate")
    certifiable_problem(instance, arguments.objective)


def export(arguments: Namespace) -> int:
    """Write a saved result or plan in another format."""
    form = choose_format(arguments.format, arguments.output, _EXPORT_EXTENSIONS, None)
    require_writable(arguments.output, [arguments.result])
    if form == "lp":
        instance = load(arguments.result)
        emit(writing.export(instance, form, **export_flags(arguments)), arguments.output)
        return 0
    saved = writing.load_result(arguments.result)
    if isinstance(saved, Solution):
        return _write(saved, form, export_flags(arguments), arguments.output)
    from .planning import write_plan

    write_plan(saved, form, arguments.output, export_flags(arguments))
    return 0


def _write(solution: Solution, form: str, settings: dict[str, Any], path: str | None) -> int:
    if form not in QUOTA_FORMATS or solution.welfare is not None:
        show(lambda: writing.export(solution, form, **settings), form, path)
    status_is_shown = form in ("table", "json") and not path
    if (solution.status is not Status.OPTIMAL or solution.reason) and not status_is_shown:
        notify(status_sentence(solution))
    if notice := share_notice(solution):
        notify(notice)
    return _EXIT[solution.status]
