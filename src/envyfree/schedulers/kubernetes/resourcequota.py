"""ResourceQuota: reading those in force, and writing them."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ...base.errors import InputError, notify
from ...base.options import option
from ...base.wording import listing
from ...planning.cluster import Amounts, Cluster, Limits, added, unrequested
from ...planning.settings import Settings
from ..resources import Target
from ..rounding import Held
from ..sheet import Sheet, notify_of_open_limits, notify_of_pooled_limits
from .dump import Dump
from .manifests import (
    NAME,
    amount_in,
    kubernetes_resource,
    manifests_text,
    new_object,
    require_namespaces,
    set_amounts,
)
from .objects import mapping

TARGET = Target("Kubernetes", kubernetes_resource, "nvidia.com/gpu")


def find(dump: Dump, cluster: Cluster) -> dict[str, list[dict[str, Any]]]:
    """By namespace, the quotas that cover all of its pods."""
    found, scoped = defaultdict(list), set()
    for (namespace, _), item in sorted(dump.quotas.get("ResourceQuota", {}).items()):
        if item["spec"].get("scopes") or item["spec"].get("scopeSelector"):
            scoped.add(namespace)
        elif not cluster.site.get("by_queue"):
            found[namespace].append(item)
    if binding := sorted(scoped & cluster.teams.keys()):
        notify(
            f"{listing(binding)} has a ResourceQuota with scopes, which "
            "is left alone and still binds; check it"
        )
    return found


def limits(
    team: str, objects: list[dict[str, Any]], cluster: Cluster, settings: Settings
) -> Limits:
    """A pod must fit every quota of its namespace, so the least of them counts."""
    totals: Amounts = {}
    for item in objects:
        hard = mapping(item, "spec", "hard")
        for key in hard:
            if good := _good_of(key):
                totals[good] = min(amount := amount_in(hard, key), totals.get(good, amount))
    extra = added(cluster.outside.get(team, {}), _daemons(cluster.site, team))
    loose = sorted({*cluster.site.get("unstated", {}).get(team, ()), *unrequested(cluster, team)})
    return Limits("ResourceQuota", totals, extra=extra, loose=loose)


def write(sheet: Sheet) -> str:
    if sheet.site.get("by_queue"):
        raise InputError(
            "a ResourceQuota belongs to a namespace, not a queue; "
            f"use {option('teams', 'namespace')}, "
            f"or {option('format', 'kueue')}"
        )
    require_namespaces(sheet.teams)
    notify_of_pooled_limits(sheet, "a ResourceQuota")
    objects, open_goods, capped = [], {}, []
    for team, quota in sheet.teams.items():
        daemons, unstated = _daemons(sheet.site, team), sheet.site.get("unstated", {}).get(team, ())
        open_goods[team] = [n for n in sheet.resources if n in unstated or quota.requests_no(n)]
        totals = quota.total(name for name in sheet.resources if name not in open_goods[team])
        totals = {name: amount + daemons.get(name, 0) for name, amount in totals.items()}
        own = sheet.in_force("ResourceQuota", team) or [new_object("ResourceQuota", NAME, team)]
        hards = [item["spec"].setdefault("hard", {}) for item in own]
        _edit(hards, totals, added(quota.asked or {}, daemons), open_goods[team])
        objects += own
        if any(
            amount_in(h, f"limits.{n}") < x
            for h in hards
            for n, x in totals.items()
            if f"limits.{n}" in h
        ):
            capped.append(team)
    notify_of_open_limits(
        open_goods,
        "since a quota would refuse its pods that request none; give it a LimitRange with defaults",
    )
    if capped:
        notify(
            f"the limits.* in force for {listing(capped)} are kept, "
            "and are below the new quota; raise them"
        )
    return manifests_text(objects)


def _edit(hards: list[dict[str, Any]], totals: Held, asked: Amounts, open_goods: list[str]) -> None:
    """Every quota of the namespace binds, so each key that is too low has to change."""
    keys = [(hard, key, good) for hard in hards for key in hard if (good := _good_of(key))]
    for hard, key, good in keys:
        if good in open_goods or (good not in totals and amount_in(hard, key) < asked.get(good, 0)):
            del hard[key]
    for good, amount in totals.items():
        # Without the prefix, a quota on a GPU is accepted and limits nothing.
        own = [(hard, key) for hard, key, other in keys if other == good]
        own = own or [(hards[0], good if good == "pods" else f"requests.{good}")]
        for rank, (hard, key) in enumerate(
            sorted(own, key=lambda pair: pair[1] in pair[0] and amount_in(*pair))
        ):
            if not rank or amount_in(hard, key) < amount:
                set_amounts(hard, {good: amount}, key.removesuffix(good))


def _good_of(key: str) -> str | None:
    resource = kubernetes_resource(key)
    return resource.name if resource and ("/" not in key or key.startswith("requests.")) else None


def _daemons(site: Mapping[str, Any], namespace: str) -> Amounts:
    return {
        good: Fraction(text) for good, text in site.get("daemons", {}).get(namespace, {}).items()
    }
