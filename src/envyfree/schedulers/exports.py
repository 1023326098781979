"""A solution or a plan as quotas that can be applied."""

import importlib
import warnings

from ..base.errors import InputError, notify
from ..base.kinds import Kind
from ..base.options import option
from ..base.wording import listing
from ..model.instance import Instance
from ..model.result import Result, Status, bundles_of
from ..planning.plan import Plan
from ..planning.settings import Settings
from .sheet import sheet_of_bundles, sheet_of_plan
from .spreadsheet import csv_text, plan_csv

# The module of each target, which has `TARGET` and `write`. A run imports only its own.
_WRITERS = {
    "resourcequota": "kubernetes.resourcequota",
    "kueue": "kubernetes.kueue_manifests",
    "volcano": "kubernetes.volcano",
    "kai": "kubernetes.kai",
    "slurm": "slurm.script",
}
_LENDERS = ("kueue", "volcano", "kai")


def quota_text(item: Result | Plan, format: str, settings: Settings) -> str:
    require_able(format, settings)
    if format == "csv":
        return (
            plan_csv(item, settings.resources)
            if isinstance(item, Plan)
            else csv_text(item, settings.resources)
        )
    writer = importlib.import_module(f".{_WRITERS[format]}", __package__)
    if isinstance(item, Plan):
        return str(writer.write(sheet_of_plan(item, writer.TARGET, settings)))
    if format == "slurm":
        _notify_of_decimal_sizes(item.instance)
    return str(
        writer.write(sheet_of_bundles(item.instance, bundles_of(item), writer.TARGET, settings))
    )


def require_able(format: str, settings: Settings) -> None:
    if settings.lend and format in _WRITERS and format not in _LENDERS:
        raise InputError(
            f"limits in the format {format} are hard caps, and cannot lend; drop {option('lend')}, "
            f"or use one of {listing(_LENDERS, last='or')}"
        )


def require_exportable(instance: Instance, format: str, settings: Settings) -> None:
    """Raise the errors that show without a solution, before time is spent on one."""
    empty = ((0,) * len(instance.goods),) * len(instance.agents)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        quota_text(Result(Status.FEASIBLE, 0, None, "", None, instance, empty), format, settings)


def _notify_of_decimal_sizes(instance: Instance) -> None:
    sizes = zip(instance.goods, instance.kinds, instance.units, strict=True)
    if decimal := [good for good, kind, unit in sizes if kind is Kind.BYTES and unit % 1000 == 0]:
        notify(
            f"{listing(decimal)} was read with G as 10^9 bytes, but Slurm's G is Gi; "
            "if the figures come from Slurm, write Gi and Mi"
        )
