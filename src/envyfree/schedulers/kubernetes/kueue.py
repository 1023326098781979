"""Kueue's queues: reading those in force. A flavor stands for the pool whose nodes it selects."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from ...base.errors import notify
from ...base.options import option
from ...base.wording import listing
from ...planning.cluster import ZERO, Amounts, Cluster, Limits, Part
from ...planning.placement import unique_name
from ...planning.settings import Settings
from .dump import Dump
from .manifests import NAME, amount_in
from .objects import mapping, mappings, word, words_of

Entries = dict[tuple[str, str], dict[str, Any]]  # by flavor and resource

NAMESPACE_LABEL = "kubernetes.io/metadata.name"


def find(dump: Dump, cluster: Cluster) -> dict[str, list[dict[str, Any]]]:
    """For each team its ClusterQueue, and then the LocalQueues that lead to it."""
    leading = defaultdict(list)
    for _, item in sorted(dump.quotas.get("LocalQueue", {}).items()):
        leading[word(item["spec"], "clusterQueue")].append(item)
    users, unclear = defaultdict(list), []
    for (_, name), item in sorted(dump.quotas.get("ClusterQueue", {}).items()):
        selected = words_of(item, "spec", "namespaceSelector", "matchLabels").get(NAMESPACE_LABEL)
        namespaces = {local["metadata"].get("namespace", "default") for local in leading[name]}
        owners = {name} if cluster.site.get("by_queue") else namespaces or {selected or name}
        if len(owners) == 1:
            users[owners.pop()].append([item, *leading[name]])
        else:
            unclear.append(name)
    unclear += [
        own[0]["metadata"]["name"] for queues in users.values() if queues[1:] for own in queues
    ]
    if unclear:
        notify(
            f"the ClusterQueue {listing(sorted(unclear))} is not "
            "one namespace's only queue, and is "
            f"left alone; to plan such queues, use {option('teams', 'queue')}"
        )
    return {team: queues[0] for team, queues in users.items() if len(queues) == 1}


def flavor_site(
    dump: Dump, cluster: Cluster, matching: Callable[[Mapping[str, str]], list[str]]
) -> dict[str, Any]:
    """The pools of each flavor in use, and the objects that a manifest must not replace blindly."""
    known = {name: item for (_, name), item in dump.quotas.get("ResourceFlavor", {}).items()}
    queues, ours = dump.quotas.get("ClusterQueue", {}), {flavor_name(p): p for p in cluster.pools}
    pools = {}
    for flavor in sorted({flavor for item in queues.values() for flavor, _ in entries_of(item)}):
        selected = matching(words_of(known.get(flavor, {}), "spec", "nodeLabels"))
        pools[flavor] = (
            [ours[flavor]] if flavor in ours else [p for p in selected if p in cluster.pools]
        )
    return {
        "flavor_pools": pools,
        "flavors": {name: item for name, item in known.items() if name in pools},
        "cohorts": {name: item for (_, name), item in dump.quotas.get("Cohort", {}).items()},
        "cluster_queues": sorted(name for _, name in queues),
    }


def limits(
    team: str, objects: list[dict[str, Any]], cluster: Cluster, settings: Settings
) -> Limits:
    """A resource that a queue does not list is 0, but for pods."""
    flavor_pools, spec = cluster.site["flavor_pools"], objects[0]["spec"]
    held = {
        key: amount_in({"nominalQuota": 0} | entry, "nominalQuota")
        for key, entry in entries_of(objects[0]).items()
        if flavor_pools[key[0]]
    }
    covered = {resource for _, resource in held}
    goods = [g for g in (*cluster.goods, *cluster.asked(team)) if g != "pods" or g in covered]

    def summed(names: Iterable[str], pools: Collection[str]) -> Amounts:
        own = [(good, x) for (flavor, good), x in held.items() if flavor_pools[flavor][0] in pools]
        return {good: sum((x for other, x in own if other == good), ZERO) for good in names}

    by_pool = follows_pools(objects[0], flavor_pools)
    parts = [
        Part([n], summed((g for g in p.supply if g in goods), [n]))
        for n, p in cluster.pools.items()
    ]
    totals = summed((g for g in goods if not by_pool or g not in cluster.goods), cluster.pools)
    reclaims = word(mapping(spec, "preemption"), "reclaimWithinCohort") == "Any"
    return Limits(
        "Kueue", totals, parts if by_pool else [], lends=reclaims and bool(cohort_of(objects[0]))
    )


def follows_pools(queue: dict[str, Any], flavor_pools: Mapping[str, list[str]]) -> bool:
    """Whether each resource of each pool has one quota of its own."""
    cells = [
        (pool, resource) for flavor, resource in entries_of(queue) for pool in flavor_pools[flavor]
    ]
    return len(set(cells)) == len(cells) and all(
        len(flavor_pools[f]) < 2 for f, _ in entries_of(queue)
    )


def entries_of(queue: dict[str, Any]) -> Entries:
    return {
        (word(flavor, "name"), word(entry, "name")): entry
        for group in mappings(queue["spec"], "resourceGroups")
        for flavor in mappings(group, "flavors")
        for entry in mappings(flavor, "resources")
    }


def cohort_of(queue: dict[str, Any]) -> str:
    return word(queue["spec"], cohort_key(queue))


def cohort_key(queue: dict[str, Any]) -> str:
    return "cohort" if queue["apiVersion"].endswith("v1beta1") else "cohortName"


def flavor_name(pool: str) -> str:
    return f"{NAME}-{unique_name([pool], ())}" if pool else NAME
