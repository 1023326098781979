"""The calls that write and read back: export, save and load_result."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from ..base.errors import InputError
from ..base.options import option
from ..base.wording import quoted, unknown_name
from ..formats.files import open_document
from ..formats.lp import lp_text
from ..formats.results import is_plan, parse_solution
from ..formats.saving import DOCUMENT_FORMATS, replace_file
from ..formats.serialise import instance_text, json_text
from ..formats.source import Path, Source
from ..schedulers.registry import FORMATS, QUOTA_FORMATS
from .instance import Instance, require_instance
from .solution import Solution, as_solution, require_solution

if TYPE_CHECKING:
    from .planning import Plan


def export(
    solution: "Solution | Plan | Instance",
    format: str,
    resources: Mapping[str, str] | None = None,
    *,
    lend: bool | None = None,
    cluster: str | None = None,
) -> str:
    """Write a `solution` or a plan as text: as quotas for each team, or as a report.

    format: "resourcequota", "kueue", "volcano", "kai", "slurm" or "csv" for quotas, and "table",
        "json" or "html" for a report; for a plan also "markdown". "lp" gives the model of an
        instance, or of a solution's instance, as an LP file.
    resources: good -> the target's name for it. "memory@Mi" says that the good counts MiB, and
        "" leaves it out.
    lend: let teams borrow idle quota, for "kueue", "volcano" and "kai". By default as planned.
    cluster: for "slurm"; by default the plan's, or else the one that the script runs on.

    Raises InputError if there is no allocation, or the target would refuse or ignore a name.
    """
    if format == "lp":
        export_settings(format, resources=resources, lend=lend, cluster=cluster)
        return lp_text(require_instance(getattr(solution, "instance", solution)))
    if not isinstance(solution, Solution):
        from .planning import Plan

        if not isinstance(solution, Plan):
            require_solution(solution)
    formats = FORMATS if isinstance(solution, Solution) else (*FORMATS, "markdown")
    if format not in formats:
        raise InputError(unknown_name("format", format, formats))
    given = export_settings(format, resources=resources, lend=lend, cluster=cluster)
    if format not in QUOTA_FORMATS:
        return rendered(solution, format)
    from ..cluster.policy import PlanPolicy
    from ..inputs.policy import policy_for_export
    from ..plans.exports import quota_text

    if isinstance(solution, Solution):
        return quota_text(solution, format, policy_for_export(PlanPolicy(), given))
    from .planning import records_of

    plan = records_of(cast("Plan", solution))
    return quota_text(plan, format, policy_for_export(plan.policy, given))


def export_settings(format: str, **settings: Any) -> dict[str, Any]:
    """Those that are given. One that would have no effect on the format is an error."""
    takers = {"resources": QUOTA_FORMATS, "lend": QUOTA_FORMATS[1:], "cluster": ("slurm",)}
    for name, value in settings.items():
        if value and format not in takers[name]:
            raise InputError(
                f"{option(name)} has no effect on the format {format}; "
                f"choose another with {option('format')}"
            )
    return {name: value for name, value in settings.items() if value is not None}


def require_writable_as(instance: Instance, format: str, **settings: Any) -> None:
    """Raise the errors of `export` that show without a solution, before time is spent on one."""
    given = export_settings(format, **settings)
    if format == "html":
        from ..report.html.solution import require_reportable

        require_reportable(instance)
    elif format in QUOTA_FORMATS:
        from ..cluster.policy import PlanPolicy
        from ..inputs.policy import policy_for_export
        from ..plans.exports import require_exportable

        require_exportable(instance, format, policy_for_export(PlanPolicy(), given))


def rendered(item: Any, format: str) -> str:
    """Any result as a table, JSON, Markdown or a page."""
    if format == "json":
        return json_text(item.to_dict())
    if format == "markdown":
        return str(item.to_markdown())
    return str(item.to_html()) if format == "html" else f"{item}\n"


def save(item: "Instance | Solution | Plan", path: str | os.PathLike[str]) -> None:
    """Write `item` to `path`: an instance as .yaml, .json or .lp, a solution or a plan as .json.

    The file is replaced in one step, so a failure leaves the old one whole.

    Raises InputError for another extension, or a path that cannot be written.
    """
    extension = os.path.splitext(path)[1] if isinstance(path, str | os.PathLike) else ""
    language = DOCUMENT_FORMATS.get(extension.lower())
    if isinstance(item, Instance) and language:
        replace_file(path, instance_text(item, language))
    elif extension.lower() == ".lp":
        replace_file(path, export(item, "lp"))
    elif language == "json":
        replace_file(path, export(cast(Solution, item), "json"))
    else:
        raise InputError(
            f"cannot save to {quoted(path)}; name an instance's file .yaml or .json, "
            "and that of a solution or a plan .json"
        )


def load_result(path: Path) -> Any:
    """Read the `Solution` or the `Plan` that is saved in `path`, and check it again.

    Raises InputError if the file is neither, or no longer passes the checker.
    """
    document = open_document(Source(path))
    with document.naming_places():
        if is_plan(document.data):
            from .planning import saved_plan

            return saved_plan(document.data)
        return as_solution(parse_solution(document.data))
