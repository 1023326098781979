"""The calls that write: export and save."""

import os
from collections.abc import Mapping
from typing import Any

from ..base.errors import InputError
from ..base.fields import read_mapping
from ..base.options import option
from ..base.wording import unknown_name
from ..formats.saving import save_item
from ..formats.serialise import json_text
from ..schedulers.exports import QUOTA_FORMATS, quota_text
from .instance import Instance
from .solution import Solution, require_solution

REPORT_FORMATS = ("table", "json", "html")
FORMATS = (*REPORT_FORMATS, *QUOTA_FORMATS)


def export(solution: Solution, format: str, resources: Mapping[str, str] | None = None) -> str:
    """Write a `solution` as text: as quotas summed by group, or as a report.

    format: "resourcequota", "kueue", "volcano", "slurm" or "csv" for quotas, and "table",
        "json" or "html" for a report.
    resources: good -> the target's name for it. "memory@Mi" says that the good counts MiB, and
        "" leaves it out.

    Raises InputError if there is no allocation, or the target would refuse or ignore a name.
    """
    require_solution(solution)
    if format not in FORMATS:
        raise InputError(unknown_name("format", format, FORMATS))
    names = read_mapping(resources or {}, (option("resources"),), "{gpu: nvidia.com/gpu}")
    if format in QUOTA_FORMATS:
        return quota_text(solution, format, {good: str(name or "") for good, name in names.items()})
    require_no_resources(format, names)
    return rendered(solution, format)


def require_no_resources(format: str, resources: Mapping[str, str]) -> None:
    if resources:
        raise InputError(
            f"{option('resources')} has no effect on the format {format}; "
            f"choose another with {option('format')}"
        )


def rendered(item: Any, format: str) -> str:
    if format == "json":
        return json_text(item.to_dict())
    return str(item.to_html()) if format == "html" else f"{item}\n"


def save(item: Instance | Solution, path: str | os.PathLike[str]) -> None:
    """Write `item` to `path`: an instance as .yaml or .json, a solution as .json.

    The file is replaced in one step, so a failure leaves the old one whole.

    Raises InputError for another extension, or a path that cannot be written.
    """
    save_item(item, path)
