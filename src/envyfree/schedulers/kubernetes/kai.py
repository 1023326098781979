"""KAI's Queue: reading those in force, and writing them."""

from fractions import Fraction
from typing import Any

from ...base.errors import InputError, notify
from ...base.quantity import number_text, parse_quantity
from ...base.wording import listing
from ...planning.cluster import Cluster, Limits, unrequested
from ...planning.settings import Settings
from ..resources import Resource, Target
from ..sheet import Sheet, notify_of_open_limits, notify_of_pooled_limits
from .dump import Dump
from .manifests import kubernetes_resource, manifests_text, new_object, require_queue_names
from .objects import leaf_queues, mapping, word

# KAI's plain numbers count millicores, 10^6 bytes and cards.
_UNITS = {"cpu": Fraction(1, 1000), "memory": Fraction(10**6), "gpu": Fraction(1)}
_UNLIMITED = -1


def _resource(name: str) -> Resource | None:
    if name in ("cpu", "memory"):
        return kubernetes_resource(name)
    return Resource("gpu", Fraction(1, 1000)) if name.rpartition("/")[2] == "gpu" else None


TARGET = Target(
    "KAI", _resource, "gpu", lambda good: not _resource(good) and bool(kubernetes_resource(good))
)


def find(dump: Dump, cluster: Cluster) -> dict[str, list[dict[str, Any]]]:
    return leaf_queues(dump.quotas.get("KAI", {}), "parentQueue")


def limits(
    team: str, objects: list[dict[str, Any]], cluster: Cluster, settings: Settings
) -> Limits:
    totals, loose, lends = {}, unrequested(cluster, team), True
    for good in cluster.goods:
        if not (resource := _resource(good)):
            loose.append(good)
            continue
        numbers = mapping(objects[0], "spec", "resources", resource.name)
        lends &= _number(numbers, "limit") < 0
        if (number := _number(numbers, "quota" if settings.lend else "limit")) >= 0 and not (
            settings.lend and good in loose
        ):
            totals[good] = number * _UNITS[resource.name]
    return Limits("KAI", totals, extra=cluster.outside.get(team, {}), loose=loose, lends=lends)


def write(sheet: Sheet) -> str:
    require_queue_names(sheet.teams, "a KAI queue")
    notify_of_pooled_limits(sheet, "a KAI queue")
    objects, open_goods = [], {}
    for team, quota in sheet.teams.items():
        (item,) = sheet.in_force("KAI", team) or [new_object("KAI", team)]
        open_goods[team] = list(filter(quota.requests_no, sheet.resources))
        totals = quota.total(name for name in sheet.resources if name not in open_goods[team])
        for name, unit in _UNITS.items():
            # An omitted number is 0, and a limit of 0 blocks every job, so all are written.
            numbers = item["spec"].setdefault("resources", {}).setdefault(name, {})
            amount = _plain(totals[name] / unit) if name in totals else _UNLIMITED
            if quota.changed or sheet.lend or "quota" not in numbers:
                numbers["quota"] = amount
            numbers["limit"] = _UNLIMITED if sheet.lend else amount
            if sheet.lend or "overQuotaWeight" not in numbers:
                numbers["overQuotaWeight"] = _plain(quota.weight)
        objects.append(item)
    notify_of_open_limits(open_goods, "since its pods request none; give them requests")
    if parents := sorted(
        {parent for item in objects if (parent := word(item["spec"], "parentQueue"))}
    ):
        notify(
            f"the parent queue {listing(parents)} is left alone; its limits bind its children too"
        )
    if not all(sheet.in_force("KAI", team) for team in sheet.teams):
        notify("a KAI queue binds only the pods that name it; label them with kai.scheduler/queue")
    return manifests_text(objects)


def _number(numbers: dict[str, Any], key: str) -> Fraction:
    try:
        return Fraction(parse_quantity(number_text(numbers.get(key) or 0))[0])
    except InputError as error:
        raise error.under("spec", "resources", key) from None


def _plain(number: Fraction) -> int | float:
    return number.numerator if number.denominator == 1 else float(number)
