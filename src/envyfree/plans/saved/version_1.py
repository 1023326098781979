"""What a plan of version 1 held in other forms than today's."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...cluster.amounts import Amounts, added
from ...cluster.quota import Change, Edit, FigureName
from ...cluster.sums import without_nodes
from ...schedulers.kubernetes.kueue.queues import NAMESPACE_LABEL
from ...schedulers.kubernetes.manifests import new_object
from ...schedulers.kubernetes.state import KubernetesState, NodePool, Object
from ...schedulers.registry import TABLE, target_for
from ...schedulers.slurm.state import Account, SlurmAccounts
from ..manifests import effects_of, write
from ..plan import Diff, Plan, View, view_of

_SOURCES = {"ResourceQuota": "resourcequota", "Kueue": "kueue", "Volcano": "volcano", "KAI": "kai"}


def from_version_1(plan: Plan, data: Mapping[str, Any]) -> Plan:
    view, old = view_of(plan), data["basis"]["cluster"]
    # The limit of an account with jobs of its own covered the accounts below it too.
    outside = dict(view.snapshot.outside)
    for account, teams in old["site"].get("below", {}).items():
        if account in view.snapshot.teams:
            below = [
                x
                for team in teams
                for x in (*_quotas(view, team), view.snapshot.outside.get(team, {}))
            ]
            outside[account] = added(outside.get(account, {}), *below)
    snapshot = without_nodes(
        replace(view.snapshot, outside=outside, states=(_kubernetes(old), _slurm(old)))
    )
    sources = [own["source"] for own in old["in_force"].values()]
    outcome = replace(
        view.outcome,
        target=next((_SOURCES.get(own, own.lower()) for own in sources if own != "table"), TABLE),
        diff=_diff(view, old, data),
        idle={team: {} for team in data["left_alone"]},
    )
    divisions = {
        parent: {p: replace(d, choice=replace(d.choice, strict=None)) for p, d in own.items()}
        for parent, own in view.divisions.items()
    }
    view = View(snapshot, view.policy, divisions, outcome)
    writing = write(
        view, target_for(TABLE, snapshot, view.policy), {team: {} for team in snapshot.teams}, {}
    )
    outcome = replace(outcome, effects=effects_of(writing, view.standings))
    return Plan(snapshot, view.policy, divisions, plan.notices, _outcome=outcome)


def _quotas(view: View, team: str) -> list[Amounts]:
    return [
        view.share(team, pool) for pool, own in view.snapshot.pools.items() if team in own.members
    ]


def _diff(view: View, old: Mapping[str, Any], data: Mapping[str, Any]) -> Diff:
    figures, lends = {}, view.policy.lends
    for team in view.snapshot.teams:
        figure: FigureName = (
            "share" if lends or old["in_force"].get(team, {}).get("source") == "Kueue" else "limit"
        )
        changed = [
            Change(figure, c["good"], tuple(c["pools"]), _exact(c["old"]), _exact(c["new"]))
            for c in data["changes"].get(team, ())
        ]
        rest = added(*_quotas(view, team)).items()
        named = {change.good for change in changed}
        figures[team] = changed + [Change(figure, g, (), x, x) for g, x in rest if g not in named]
    edits = {team: list[Edit]() for team, own in data["changes"].items() if not own}
    return Diff(
        figures, edits, [team for team in view.snapshot.teams if team not in old["in_force"]]
    )


def _exact(amount: object) -> Fraction | None:
    return None if amount is None else Fraction(str(amount))


def _amounts(texts: Mapping[str, str]) -> Amounts:
    return {good: Fraction(text) for good, text in texts.items()}


def _kubernetes(old: Mapping[str, Any]) -> KubernetesState:
    site, objects = old["site"], dict[str, list[Object]]()
    for kind, by_team in site.get("objects", {}).items():
        for item in (item for own in by_team.values() for item in own):
            objects.setdefault("LocalQueue" if item["kind"] == "LocalQueue" else kind, []).append(
                item
            )
    for kind, key in (("ResourceFlavor", "flavors"), ("Cohort", "cohorts")):
        objects |= {kind: list(site[key].values())} if site.get(key) else {}
    # Only the names of other ClusterQueues were kept, so that a new one would not replace them.
    known = {item["metadata"]["name"] for item in objects.get("ClusterQueue", ())}
    for name in sorted(set(site.get("cluster_queues", ())) - known):
        selector = {"matchLabels": {NAMESPACE_LABEL: f"({name})"}}
        objects.setdefault("ClusterQueue", []).append(
            new_object("ClusterQueue", name, namespaceSelector=selector)
        )
    pools = {
        n: NodePool(own["labels"], own["taints"], list(own["supply"]))
        for n, own in old["pools"].items()
    }
    return KubernetesState(
        objects,
        bool(site.get("by_queue")),
        namespaces=site.get("namespaces", {}),
        unstated=site.get("unstated", {}),
        daemons={namespace: _amounts(own) for namespace, own in site.get("daemons", {}).items()},
        listed=site.get("listed", []),
        pools=pools,
        flavor_pools=site.get("flavor_pools", {}),
    )


def _slurm(old: Mapping[str, Any]) -> SlurmAccounts:
    site = old["site"]
    types = {
        pool: [kind for kind, label in own["labels"].items() if label == "gpu type"]
        for pool, own in old["pools"].items()
    }
    having = {
        name: [pool for pool, own in types.items() if name.partition(":")[2] in own]
        for name in site.get("tracked", ())
    }
    typed = {n: pools for n, pools in having.items() if {len(types[p]) for p in pools} == {1}}
    accounts = {
        n: Account("root", limits=_amounts(own)) for n, own in site.get("limits", {}).items()
    }
    return SlurmAccounts(site.get("cluster", ""), accounts, typed)
