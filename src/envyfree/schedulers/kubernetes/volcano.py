"""Volcano's Queue: reading those in force, and writing them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from ...base.errors import notify
from ...base.options import option
from ...base.wording import listing
from ...planning.cluster import Cluster, Limits, unrequested
from ...planning.settings import Settings
from ..resources import Target
from ..rounding import Held
from ..sheet import Sheet, TeamQuota, notify_of_open_limits, notify_of_pooled_limits
from .dump import Dump
from .manifests import (
    amount_in,
    kubernetes_resource,
    manifests_text,
    new_object,
    require_queue_names,
    set_amounts,
)
from .objects import exact, leaf_queues, mapping, resources, word
from .pods import VOLCANO_KEY

TARGET = Target("Kubernetes", kubernetes_resource, "nvidia.com/gpu", lambda good: good == "pods")
# Every job that names no queue goes to the one called default, whatever its namespace.
_FOR_DEFAULT = "namespace-default"
# A cpu or memory capability of 0 is no ceiling, so the least amount stands for none.
_LEAST = {"cpu": Fraction(1, 1000), "memory": Fraction(1)}


def find(dump: Dump, cluster: Cluster) -> dict[str, list[dict[str, Any]]]:
    queues = leaf_queues(dump.quotas.get("Queue", {}), "parent")
    if not cluster.site.get("by_queue"):
        queues.pop("default", None)
        queues = {"default" if name == _FOR_DEFAULT else name: own for name, own in queues.items()}
    return queues


def limits(
    team: str, objects: list[dict[str, Any]], cluster: Cluster, settings: Settings
) -> Limits:
    spec = objects[0]["spec"]
    totals = exact(resources(spec, "deserved" if settings.lend else "capability"))
    if not settings.lend:
        totals = {g: x * (x != _LEAST.get(g)) for g, x in totals.items() if x or g not in _LEAST}
    totals.pop("pods", None)
    lends = not mapping(spec, "capability").keys() & (set(cluster.goods) - {"pods"})
    loose = ["pods", *unrequested(cluster, team)]
    return Limits("Volcano", totals, extra=cluster.outside.get(team, {}), loose=loose, lends=lends)


def write(sheet: Sheet) -> str:
    require_queue_names(sheet.teams, "a Volcano queue")
    notify_of_pooled_limits(sheet, "a Volcano queue")
    objects, open_goods, zeros = [], {}, []
    for team, quota in sheet.teams.items():
        name = _FOR_DEFAULT if team == "default" and not sheet.site.get("by_queue") else team
        (item,) = sheet.in_force("Queue", team) or [new_object("Queue", name, reclaimable=True)]
        open_goods[team] = list(filter(quota.requests_no, sheet.resources))
        totals = quota.total(name for name in sheet.resources if name not in open_goods[team])
        if not all(totals.get(name, 1) for name in _LEAST):
            zeros.append(team)
        _edit(item["spec"], totals, quota, sheet)
        objects.append(item)
    notify_of_open_limits(open_goods, "since its pods request none; give them requests")
    for notice in _notices(sheet, objects, zeros):
        notify(notice)
    return manifests_text(_shrinking_first(sheet, objects))


def _edit(spec: dict[str, Any], totals: Held, quota: TeamQuota, sheet: Sheet) -> None:
    """The webhook wants guarantee <= deserved <= capability."""
    deserved, ceiling = spec.setdefault("deserved", {}), spec.setdefault("capability", {})
    guaranteed = mapping(spec, "guarantee", "resource")
    for name in [name for name in ceiling if name != "pods"]:
        in_the_way = name not in totals and amount_in(ceiling, name) < (quota.asked or {}).get(
            name, 0
        )
        if in_the_way or quota.requests_no(name) or (sheet.lend and name in totals):
            del ceiling[name]
    if quota.changed or sheet.lend or not ceiling:
        # A default install heeds only capability; the capacity plugin also heeds deserved.
        set_amounts(deserved, totals)
        set_amounts(
            guaranteed,
            {n: x for n, x in totals.items() if n in guaranteed and amount_in(guaranteed, n) > x},
        )
    if sheet.lend:
        spec["reclaimable"] = True
    else:
        set_amounts(
            ceiling, {name: x or _LEAST.get(name, 0) * sheet.planned for name, x in totals.items()}
        )
    for key in [key for key in ("deserved", "capability") if not spec[key]]:
        del spec[key]


def _shrinking_first(sheet: Sheet, objects: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each write is checked against the stored siblings, so room is made before it is taken."""

    def grows(team: str, item: dict[str, Any]) -> bool:
        new = exact(resources(item["spec"], "deserved"))
        (old,) = [
            exact(resources(own["spec"], "deserved")) for own in sheet.in_force("Queue", team)
        ] or [{}]
        return any(amount > old.get(name, 0) for name, amount in new.items())

    pairs = sorted(
        zip(sheet.teams, objects, strict=True),
        key=lambda pair: _has_parent(pair[1]) and grows(*pair),
    )
    return [item for _, item in pairs]


def _has_parent(item: dict[str, Any]) -> bool:
    return word(item["spec"], "parent") not in ("", "root")


def _notices(sheet: Sheet, objects: list[dict[str, Any]], zeros: list[str]) -> Iterator[str]:
    if zeros and not sheet.planned and not sheet.lend:
        yield (
            "Volcano reads a cpu or memory capability of 0 as no ceiling; close the queue of "
            f"{listing(zeros)}, or solve with {option('guarantee_share', True)}"
        )
    if "pods" in sheet.resources:
        yield "Volcano accepts a limit on pods and never enforces it; use a ResourceQuota for that"
    if any(item["metadata"]["name"] == _FOR_DEFAULT for item in objects):
        yield (
            "Volcano's own queue default is left alone; "
            f"send that namespace's jobs to {_FOR_DEFAULT}"
        )
    if nested := sorted({item["spec"]["parent"] for item in objects if _has_parent(item)}):
        yield (
            f"the parent queue {listing(nested)} is left alone; "
            "it must cover the sum of its children"
        )
    if sheet.lend:
        yield (
            "lending needs Volcano's capacity plugin in place of proportion, and the reclaim action"
        )
    if (
        sheet.planned
        and not sheet.site.get("by_queue")
        and not all(sheet.in_force("Queue", t) for t in sheet.teams)
    ):
        yield (
            f"a queue binds only the jobs that name it; annotate each namespace with {VOLCANO_KEY}"
        )
