"""A solution as quotas that can be applied."""

from collections.abc import Mapping

from ..model.instance import Instance
from ..model.result import Result
from .kubernetes import manifests as kubernetes
from .resources import map_goods
from .rounding import group_quotas
from .slurm import script as slurm
from .spreadsheet import csv_text

_SCHEDULERS = {
    "resourcequota": (kubernetes.TARGET, kubernetes.resource_quotas),
    "kueue": (kubernetes.TARGET, kubernetes.kueue_queues),
    "volcano": (kubernetes.TARGET, kubernetes.volcano_queues),
    "slurm": (slurm.TARGET, slurm.sacctmgr_lines),
}
QUOTA_FORMATS = ("csv", *_SCHEDULERS)


def quota_text(solution: Result, format: str, resources: Mapping[str, str]) -> str:
    """Quotas summed by group."""
    if format == "csv":
        return csv_text(solution, resources)
    target, write = _SCHEDULERS[format]
    mapped = map_goods(solution.instance, target, resources)
    return write(group_quotas(solution, mapped, target.title))


def require_exportable(instance: Instance, format: str, resources: Mapping[str, str]) -> None:
    """Raise the errors that show without a solution, before time is spent on one."""
    if format in _SCHEDULERS:
        target, write = _SCHEDULERS[format]
        one_each = {
            resource: resource.step for _, resource, _ in map_goods(instance, target, resources)
        }
        write(dict.fromkeys(instance.groups, one_each))
