"""The commands that write a result: solve and export."""

from argparse import Namespace

from ..api import solution as solving
from ..api import writing
from ..api.solution import Solution, load_result
from ..api.writing import require_no_resources
from ..base.errors import notify
from ..model.result import Status
from ..report.html.solution import require_reportable
from ..report.summary import share_notice, status_sentence
from ..schedulers.exports import QUOTA_FORMATS, require_exportable
from .output import REPORT_EXTENSIONS, choose_format, emit, progress_line, require_writable
from .settings import instance_of, pairs, rules_of, search_of

_EXTENSIONS = REPORT_EXTENSIONS | {".csv": "csv", ".sh": "slurm"}
_EXIT = {Status.OPTIMAL: 0, Status.FEASIBLE: 0, Status.INFEASIBLE: 1, Status.UNKNOWN: 3}


def solve(arguments: Namespace) -> int:
    form, names = _format(arguments, "table")
    require_writable(arguments.output, [arguments.instance, arguments.supply])
    instance = instance_of(arguments).with_rules(**rules_of(arguments))
    require_exportable(instance, form, names)
    if form == "html":
        require_reportable(instance)
    with progress_line() as draw:
        solution = solving.solve(
            instance, arguments.method, on_progress=draw, **search_of(arguments)
        )
    return _write(solution, form, names, arguments.output)


def export(arguments: Namespace) -> int:
    form, names = _format(arguments, None)
    require_writable(arguments.output, [arguments.result])
    return _write(load_result(arguments.result), form, names, arguments.output)


def _format(arguments: Namespace, default: str | None) -> tuple[str, dict[str, str]]:
    form = choose_format(arguments.format, arguments.output, _EXTENSIONS, default)
    names = pairs("--resource", arguments.resource, "gpu=nvidia.com/gpu")
    if form not in QUOTA_FORMATS:
        require_no_resources(form, names)
    return form, names


def _write(solution: Solution, form: str, names: dict[str, str], path: str | None) -> int:
    if form not in QUOTA_FORMATS or solution.welfare is not None:
        emit(writing.export(solution, form, names), path)
    status_is_shown = form in ("table", "json") and not path
    if solution.status is not Status.OPTIMAL and not status_is_shown:
        notify(status_sentence(solution))
    if notice := share_notice(solution):
        notify(notice)
    return _EXIT[solution.status]
