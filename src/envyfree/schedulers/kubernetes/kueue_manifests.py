"""Kueue's queues: writing them, with a flavor for each pool."""

import itertools
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from fractions import Fraction
from itertools import islice
from typing import Any

from ...base.errors import InputError, notify
from ...base.kinds import Kind, named_kind
from ...base.options import option
from ...base.quantity import BINARY, Amount
from ...base.wording import listing
from ...planning.cluster import ZERO, Amounts
from ..resources import Target
from ..rounding import Held
from ..sheet import Sheet
from .kueue import NAMESPACE_LABEL, cohort_key, cohort_of, entries_of, flavor_name, follows_pools
from .manifests import (
    NAME,
    amount_in,
    kubernetes_resource,
    manifests_text,
    new_object,
    require_namespaces,
    require_queue_names,
    spelt,
)
from .pods import KUEUE_LABEL

TARGET = Target("Kubernetes", kubernetes_resource, "nvidia.com/gpu", plain_names=True)
_MOST_IN_GROUP, _MOST_CELLS, _MOST_LABELS = 64, 512, 8
# Kueue blocks a job that requests what its queue does not list, so "no limit" is a large amount.
_AMPLE_BYTES, _AMPLE_COUNT = BINARY["Pi"], 10**9


def write(sheet: Sheet) -> str:
    return manifests_text(_Writer(sheet).objects())


class _Writer:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._by_queue = sheet, sheet.site.get("by_queue")
        self._flavor_pools: dict[str, list[str]] = sheet.site.get("flavor_pools", {})
        self._old = {team: sheet.in_force("ClusterQueue", team) for team in sheet.teams}
        queues = [own[0] for own in self._old.values() if own]
        # Flavors are tried in order: those without devices first, then the most specific.
        self._pools = sorted(
            sheet.pools,
            key=lambda p: (
                sum("/" in good for good in sheet.pools[p].supply),
                -len(sheet.pools[p].labels),
            ),
        )
        self._flavors = self._flavors_in(queues)
        self._cohort = statistics.mode([*filter(None, map(cohort_of, queues)), NAME])
        asked = {name for quota in sheet.teams.values() for name in quota.asked or ()}
        others = {*sheet.left_out, *sheet.site.get("listed", ()), *asked} - sheet.resources.keys()
        self._ample = sorted(n for n in others if n != "pods" and kubernetes_resource(n))

    def objects(self) -> list[dict[str, Any]]:
        sheet = self._sheet
        if self._by_queue:
            require_queue_names(sheet.teams, "a ClusterQueue")
        else:
            require_namespaces(sheet.teams)
        if len({flavor_name(pool) for pool in sheet.pools}) < len(sheet.pools):
            raise InputError("two pools would give one flavor name; name them with a-z, 0-9 and -")
        queues = [item for team in sheet.teams for item in self._queues(team)]
        if sheet.lend:
            queues = self._reserve() + queues
        used = {flavor for item in queues for flavor, _ in entries_of(item)}
        known = sheet.site.get("flavors", {})
        flavors = {flavor_name(pool): self._flavor(pool) for pool in self._pools} | known
        for notice in self._notices(queues):
            notify(notice)
        return [flavors[name] for name in sorted(used & flavors.keys())] + queues

    def _flavors_in(self, queues: Iterable[dict[str, Any]]) -> dict[str, str]:
        """For each pool, the flavor in force that most queues have for it, or else a new one."""
        seen = Counter(flavor for queue in queues for flavor, _ in entries_of(queue))
        found = {
            self._flavor_pools[f][0]: f
            for f, _ in reversed(seen.most_common())
            if len(self._flavor_pools[f]) == 1
        }
        return {pool: found.get(pool, flavor_name(pool)) for pool in self._pools}

    def _flavor(self, name: str) -> dict[str, Any]:
        pool = self._sheet.pools[name]
        taints = pool.taints[:_MOST_LABELS]
        spec: dict[str, Any] = {
            "nodeLabels": dict(islice(pool.labels.items(), _MOST_LABELS)),
            "nodeTaints": taints,
            # Many jobs get this toleration only as pods, which Kueue does not see.
            "tolerations": [
                {"key": taint["key"], "operator": "Exists", "effect": taint["effect"]}
                for taint in taints
                if taint["key"] in pool.supply
            ],
        }
        return new_object(
            "ResourceFlavor", flavor_name(name), **{k: v for k, v in spec.items() if v}
        )

    def _queues(self, team: str) -> list[dict[str, Any]]:
        sheet, quota = self._sheet, self._sheet.teams[team]
        namespaces = sheet.site["namespaces"][team] if self._by_queue else [team]
        queue, *local = self._old[team] or [self._new_queue(team, namespaces)]
        if quota.changed or sheet.lend or not self._old[team]:
            pools = {
                pool: quota.pools.get(pool, {})
                for pool in self._pools
                if sheet.lend or pool in quota.pools
            }
            self._set_quotas(queue, pools, quota.asked or {})
        if sheet.lend:
            spec = queue["spec"]
            spec[cohort_key(queue)] = self._cohort
            spec.setdefault("preemption", {})["reclaimWithinCohort"] = "Any"
            spec.setdefault("fairSharing", {})["weight"] = spelt(
                "cpu", max(quota.weight, Fraction(1, 1000))
            )
            spec.setdefault("flavorFungibility", {})["whenCanBorrow"] = "TryNextFlavor"
        if not local and not (self._by_queue and self._old[team]):
            name = queue["metadata"]["name"]
            local = [
                new_object("LocalQueue", name if self._by_queue else NAME, ns, clusterQueue=name)
                for ns in namespaces
            ]
            for item in local:
                item["apiVersion"] = queue["apiVersion"]
        return [queue, *local]

    def _new_queue(self, team: str, namespaces: list[str]) -> dict[str, Any]:
        taken = team in self._sheet.site.get("cluster_queues", ())
        selector: dict[str, Any] = {"matchLabels": {NAMESPACE_LABEL: namespaces[0]}}
        if namespaces[1:]:
            selector = {
                "matchExpressions": [
                    {"key": NAMESPACE_LABEL, "operator": "In", "values": namespaces}
                ]
            }
        return new_object(
            "ClusterQueue", f"{team}-{NAME}" if taken else team, namespaceSelector=selector
        )

    def _set_quotas(self, queue: dict[str, Any], pools: Mapping[str, Held], asked: Amounts) -> None:
        """Edit the entries in force where each amount has one, and else make one group of all."""
        old = entries_of(queue) if follows_pools(queue, self._flavor_pools) else {}
        at = {
            (self._flavor_pools[f][0], name): e
            for (f, name), e in old.items()
            if self._flavor_pools[f]
        }
        pools = {pool: Held() for pool, _ in at} | dict(pools)
        covered = list(
            dict.fromkeys(
                [*self._sheet.resources, *self._ample, *(name for _, name in entries_of(queue))]
            )
        )
        needed = {
            (p, n)
            for p, held in pools.items()
            for n in covered
            if held.get(n) or (held and n in asked and n in self._ample)
        }
        rebuilt = not old or self._sheet.lend or not needed <= at.keys()
        for pool, name in itertools.product(pools, covered):
            if rebuilt or (pool, name) in at:
                entry = at.setdefault((pool, name), {"name": name})
                self._set_entry(entry, pools[pool].get(name, 0), asked.get(name, ZERO))
        if rebuilt:
            own = self._flavors | {
                self._flavor_pools[f][0]: f for f, _ in old if self._flavor_pools[f]
            }
            listed = {
                own[pool]: [at[pool, name] for name in covered]
                for pool in self._pools
                if pool in pools
            }
            kept = entries_of(queue)
            for flavor in dict.fromkeys(f for f, _ in kept if not self._flavor_pools[f]):
                listed[flavor] = [
                    kept.get((flavor, n), {"name": n, "nominalQuota": "0"}) for n in covered
                ]
            queue["spec"]["resourceGroups"] = [_group(covered, listed)]

    def _set_entry(self, entry: dict[str, Any], amount: Amount, asked: Fraction) -> None:
        name = entry["name"]
        before = amount_in(entry, "nominalQuota") if "nominalQuota" in entry else None
        if name not in self._sheet.resources:
            ample = _AMPLE_BYTES if named_kind(name) is Kind.BYTES else _AMPLE_COUNT
            amount = before if before is not None and before >= asked else max(ample, asked)
        if amount != before:
            entry["nominalQuota"] = spelt(name, amount)
        if self._sheet.lend:
            entry.pop("borrowingLimit", None)
            entry.pop("lendingLimit", None)
        elif "lendingLimit" in entry and amount_in(entry, "lendingLimit") > amount:
            entry["lendingLimit"] = entry["nominalQuota"]

    def _reserve(self) -> list[dict[str, Any]]:
        """What no team holds is the cohort's own quota, which all may borrow."""
        sheet, name = self._sheet, self._cohort
        cohort = deepcopy(sheet.site.get("cohorts", {}).get(name)) or new_object("Cohort", name)
        covered = list(sheet.resources)
        listed = {
            self._flavors[pool]: [
                {"name": n, "nominalQuota": spelt(n, sheet.reserves[pool].get(n, 0))}
                for n in covered
            ]
            for pool in self._pools
        }
        cohort["spec"]["resourceGroups"] = [_group(covered, listed)]
        return [cohort]

    def _notices(self, objects: list[dict[str, Any]]) -> Iterator[str]:
        sheet = self._sheet
        queues = {
            item["metadata"]["name"]: item for item in objects if item["kind"] == "ClusterQueue"
        }
        if missing := [n for n in ("cpu", "memory") if n not in (*sheet.resources, *self._ample)]:
            yield f"Kueue admits no job that requests {listing(missing)}, which these queues lack"
        if plain := [name for name in sheet.resources if not kubernetes_resource(name)]:
            yield f"no pod can request {listing(plain)}; have Kueue transform a resource into it"
        labels = {name: pool.labels.items() for name, pool in sheet.pools.items()}
        if vague := [
            a
            for a in labels
            if any(a != b and labels[a] <= labels[b] and not sheet.pools[b].taints for b in labels)
        ]:
            yield (
                f"no label sets the pool {listing(vague)} apart, so its jobs may run elsewhere; "
                "label its nodes"
            )
        if crowded := [
            n for n, p in sheet.pools.items() if max(len(p.labels), len(p.taints)) > _MOST_LABELS
        ]:
            yield (
                f"a flavor takes {_MOST_LABELS} labels and taints, and {listing(crowded)} "
                f"has more; use {option('pool_by')}"
            )
        known = self._flavor_pools
        if pooled := [
            n for n, q in queues.items() if any(len(known.get(f, ())) > 1 for f, _ in entries_of(q))
        ]:
            yield (
                f"the flavors of {listing(pooled)} span several pools and are kept; "
                "delete that queue to get one for each"
            )
        if sheet.lend:
            yield "weights decide who borrows only if Kueue's configuration turns fairSharing on"
        elif borrowing := [name for name, item in queues.items() if cohort_of(item)]:
            yield (
                f"{listing(borrowing)} stays in its cohort, and may borrow past its quota; "
                f"{option('lend', True)} sets up reclaiming"
            )
        if sheet.planned and not all(self._old.values()):
            yield (
                f"Kueue limits only the jobs that name a LocalQueue; label them with {KUEUE_LABEL}"
            )
        if outside := [t for t, q in sheet.teams.items() if q.outside and not self._old[t]]:
            yield (
                f"the queue of {listing(outside)} has no flavor for its "
                "tasks outside the planned nodes; add one"
            )


def _group(covered: list[str], flavors: Mapping[str, list[dict[str, Any]]]) -> dict[str, Any]:
    if (
        max(len(covered), len(flavors)) > _MOST_IN_GROUP
        or len(covered) * len(flavors) > _MOST_CELLS
    ):
        raise InputError(
            f"Kueue takes {_MOST_IN_GROUP} resources or flavors in "
            f"a group and {_MOST_CELLS} pairs, not "
            f"{len(covered)} and {len(flavors)}; "
            f"make fewer pools with {option('pool_by')}, or use fewer goods"
        )
    return {
        "coveredResources": covered,
        "flavors": [{"name": n, "resources": own} for n, own in flavors.items()],
    }
