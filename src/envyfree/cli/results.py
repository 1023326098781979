"""The commands that write a result: solve and export."""

from argparse import Namespace

from ..api import exporting
from ..api.solution import Solution, Status
from ..base.errors import InputError, notify
from ..formats.files import load_result
from ..report.html.solution import require_reportable
from ..report.summary import share_notice, status_sentence
from .output import REPORT_EXTENSIONS, choose_format, emit, rendered, require_writable
from .settings import instance_of, pairs, rules_of, solved

FORMATS = ("table", "json", "html", *exporting.QUOTA_FORMATS)
_EXTENSIONS = REPORT_EXTENSIONS | {".csv": "csv", ".sh": "slurm"}
_EXIT = {Status.OPTIMAL: 0, Status.FEASIBLE: 0, Status.INFEASIBLE: 1, Status.UNKNOWN: 3}


def solve(arguments: Namespace) -> int:
    form, names = _format(arguments, "table")
    require_writable(arguments.output, [arguments.instance, arguments.supply])
    instance = instance_of(arguments).with_rules(**rules_of(arguments))
    exporting.require_exportable(instance, form, names)
    if form == "html":
        require_reportable(instance)
    return _write(solved(instance, arguments, arguments.method), form, names, arguments.output)


def export(arguments: Namespace) -> int:
    form, names = _format(arguments, None)
    require_writable(arguments.output, [arguments.result])
    return _write(load_result(arguments.result), form, names, arguments.output)


def _format(arguments: Namespace, default: str | None) -> tuple[str, dict[str, str]]:
    form = choose_format(arguments.format, arguments.output, _EXTENSIONS, default)
    names = pairs("--resource", arguments.resource, "gpu=nvidia.com/gpu")
    if names and form not in exporting.QUOTA_FORMATS:
        raise InputError(f"--resource has no effect on the format {form}; choose one with --format")
    return form, names


def _write(solution: Solution, form: str, names: dict[str, str], path: str | None) -> int:
    if form not in exporting.QUOTA_FORMATS:
        emit(rendered(solution, form), path)
    elif solution.welfare is not None:
        emit(exporting.export(solution, form, names), path)
    status_is_shown = form in ("table", "json") and not path
    if solution.status is not Status.OPTIMAL and not status_is_shown:
        notify(status_sentence(solution))
    if notice := share_notice(solution):
        notify(notice)
    return _EXIT[solution.status]
