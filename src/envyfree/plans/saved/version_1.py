"""What a plan of version 1 held in other forms than today's."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any

from ...cluster.amounts import Amounts, added
from ...cluster.quota import Change, Edit, FigureName, ScopedAmounts
from ...cluster.sums import without_nodes
from ...cluster.tree import TOP
from ...planner.division import Division
from ...planner.standing import tasks_under
from ...schedulers.kubernetes.kueue.queues import NAMESPACE_LABEL
from ...schedulers.kubernetes.manifests import new_object
from ...schedulers.kubernetes.state import KubernetesState, NodePool, Object
from ...schedulers.registry import TABLE, target_for
from ...schedulers.slurm.state import Account, SlurmState
from ..manifests import effects_of, write
from ..plan import Diff, QuotaPlan

_SOURCES = {"ResourceQuota": "resourcequota", "Kueue": "kueue", "Volcano": "volcano", "KAI": "kai"}
Data = dict[str, Any]


def from_version_1(division: Division, data: Data) -> QuotaPlan:
    """The plan in a file of version 1. `division` has what that version shares with the next."""
    old = data["basis"]["cluster"]
    states = _kubernetes(old), _slurm(old)
    snapshot = replace(division.snapshot, outside=_outside(division, old), states=states)
    snapshot = without_nodes(snapshot)
    splits = {
        pool: replace(split, counts=replace(split.counts, without_envy=None))
        for pool, split in division.splits[TOP].items()
    }
    idle: dict[str, ScopedAmounts] = {team: {} for team in data["left_alone"]}
    division = replace(division, snapshot=snapshot, splits={TOP: splits}, idle=idle)

    sources = [quota["source"] for quota in old["in_force"].values() if quota["source"] != "table"]
    target = _SOURCES.get(sources[0], sources[0].lower()) if sources else TABLE
    team_tasks = tasks_under(division, {}, list_all=True)
    table = target_for(TABLE, snapshot, division.policy)
    manifests = write(division, table, {team: {} for team in snapshot.teams}, {})
    effects, _ = effects_of(manifests, team_tasks)
    return QuotaPlan(division, target, _diff(division, data), team_tasks, effects, None, "", data)


def _outside(division: Division, old: Data) -> dict[str, Amounts]:
    """The limit of an account with jobs of its own covered the accounts below it too."""
    outside = division.snapshot.outside
    with_children = {}
    for account, below in old["site"].get("below", {}).items():
        if account in division.snapshot.teams:
            shares = (_total_share(division, team) for team in below)
            elsewhere = (outside.get(team, {}) for team in (account, *below))
            with_children[account] = added(*elsewhere, *shares)
    return outside | with_children


def _total_share(division: Division, team: str) -> Amounts:
    pools = [name for name, pool in division.snapshot.pools.items() if team in pool.members]
    return added(*(division.share(team, pool) for pool in pools))


def _diff(division: Division, data: Data) -> Diff:
    in_force = data["basis"]["cluster"]["in_force"]
    figures = {}
    for team in division.snapshot.teams:
        is_share = division.policy.lends or in_force.get(team, {}).get("source") == "Kueue"
        figure: FigureName = "share" if is_share else "limit"
        changed = [
            Change(figure, row["good"], tuple(row["pools"]), _exact(row["old"]), _exact(row["new"]))
            for row in data["changes"].get(team, ())
        ]
        named = {change.good for change in changed}
        unchanged = [
            Change(figure, good, (), amount, amount)
            for good, amount in _total_share(division, team).items()
            if good not in named
        ]
        figures[team] = changed + unchanged
    edits = {team: list[Edit]() for team, rows in data["changes"].items() if not rows}
    return Diff(figures, edits, [team for team in division.snapshot.teams if team not in in_force])


def _exact(amount: object) -> Fraction | None:
    return None if amount is None else Fraction(str(amount))


def _amounts(texts: Mapping[str, str]) -> Amounts:
    return {good: Fraction(text) for good, text in texts.items()}


def _objects(site: Data) -> dict[str, list[Object]]:
    objects: dict[str, list[Object]] = defaultdict(list)
    for kind, by_team in site.get("objects", {}).items():
        for item in chain(*by_team.values()):
            objects["LocalQueue" if item["kind"] == "LocalQueue" else kind].append(item)
    for kind, key in (("ResourceFlavor", "flavors"), ("Cohort", "cohorts")):
        if site.get(key):
            objects[kind] = list(site[key].values())
    # Only the names of other ClusterQueues were kept, so that a new one would not replace them.
    kept = {item["metadata"]["name"] for item in objects.get("ClusterQueue", ())}
    for name in sorted(set(site.get("cluster_queues", ())) - kept):
        selector = {"matchLabels": {NAMESPACE_LABEL: f"({name})"}}
        objects["ClusterQueue"].append(new_object("ClusterQueue", name, namespaceSelector=selector))
    return dict(objects)


def _kubernetes(old: Data) -> KubernetesState:
    site = old["site"]
    return KubernetesState(
        _objects(site),
        bool(site.get("by_queue")),
        namespaces=site.get("namespaces", {}),
        unstated=site.get("unstated", {}),
        daemons={name: _amounts(held) for name, held in site.get("daemons", {}).items()},
        listed=site.get("listed", []),
        pools={
            name: NodePool(pool["labels"], pool["taints"], list(pool["supply"]))
            for name, pool in old["pools"].items()
        },
        flavor_pools=site.get("flavor_pools", {}),
    )


def _slurm(old: Data) -> SlurmState:
    site = old["site"]
    gpu_types = {
        name: [key for key, label in pool["labels"].items() if label == "gpu type"]
        for name, pool in old["pools"].items()
    }
    typed = {}
    for tres in site.get("tracked", ()):
        pools = [pool for pool, types in gpu_types.items() if tres.partition(":")[2] in types]
        if pools and all(len(gpu_types[pool]) == 1 for pool in pools):
            typed[tres] = pools
    accounts = {
        name: Account("root", limits=_amounts(limits))
        for name, limits in site.get("limits", {}).items()
    }
    return SlurmState(site.get("cluster", ""), accounts, typed)
