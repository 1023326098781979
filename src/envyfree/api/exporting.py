"""`export`: a solution as quotas that can be applied."""

from collections.abc import Mapping

from ..base.errors import InputError, unknown_name
from ..model.instance import Instance
from ..schedulers.kubernetes import manifests as kubernetes
from ..schedulers.resources import map_goods
from ..schedulers.rounding import group_quotas
from ..schedulers.slurm import script as slurm
from ..schedulers.spreadsheet import csv_text
from .solution import Solution

_SCHEDULERS = {
    "resourcequota": (kubernetes.TARGET, kubernetes.resource_quotas),
    "kueue": (kubernetes.TARGET, kubernetes.kueue_queues),
    "volcano": (kubernetes.TARGET, kubernetes.volcano_queues),
    "slurm": (slurm.TARGET, slurm.sacctmgr_lines),
}
QUOTA_FORMATS = ("csv", *_SCHEDULERS)


def export(solution: Solution, format: str, resources: Mapping[str, str] | None = None) -> str:
    """Quotas summed by group. `resources` maps goods to the target's names, as --resource does."""
    if format not in QUOTA_FORMATS:
        raise InputError(unknown_name("format", format, QUOTA_FORMATS))
    if format == "csv":
        return csv_text(solution, resources or {})
    target, write = _SCHEDULERS[format]
    mapped = map_goods(solution.instance, target, resources or {})
    return write(group_quotas(solution, mapped, target.title))


def require_exportable(instance: Instance, format: str, resources: Mapping[str, str]) -> None:
    """Raise the errors of `export` that show without a solution, before time is spent on one."""
    if format in _SCHEDULERS:
        target, write = _SCHEDULERS[format]
        one_each = {
            resource: resource.step for _, resource, _ in map_goods(instance, target, resources)
        }
        write(dict.fromkeys(instance.groups, one_each))
