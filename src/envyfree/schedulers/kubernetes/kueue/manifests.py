"""Writing Kueue's queues. Flavors, cohorts and names in force stay."""

from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from fractions import Fraction
from typing import Any

from ....base.errors import InputError
from ....base.kinds import Kind, named_kind
from ....base.options import option
from ....base.quantity import BINARY
from ....base.wording import doing, listing
from ....cluster.amounts import ZERO
from ....cluster.quota import Quota, ScopedAmounts, summed
from ....cluster.tree import TOP, name_in, parent_key
from ...target import Quotas, Reserves
from ..applying import KubernetesTarget, name_of
from ..dump.pods import KUEUE_LABEL
from ..manifests import (
    NAME,
    amount_in,
    kubernetes_resource,
    new_object,
    require_namespaces,
    require_queue_names,
    spelt,
)
from ..objects import mapping
from ..state import Object
from .layout import MOST_LABELS, Layouts
from .queues import (
    NAMESPACE_LABEL,
    Entries,
    Group,
    Queues,
    amounts_of,
    cohort_key,
    cohort_of,
    entries_of,
)

_MOST_IN_GROUP, _MOST_CELLS = 64, 512
# Kueue blocks a job that requests what its queue does not list, so "no limit" is a large amount.
_AMPLE_BYTES, _AMPLE_COUNT = BINARY["Pi"], 10**9
_LEAST_WEIGHT = Fraction(1, 1000)


class Writer:
    def __init__(
        self,
        target: KubernetesTarget,
        queues: Queues,
        layouts: Layouts,
        quotas: Quotas,
        reserves: Reserves,
        named: Mapping[str, set[tuple[str, str]]],
    ) -> None:
        """`named` has the namespace and the name of each LocalQueue that a team's jobs name."""
        self._target, self._queues, self._layouts = target, queues, layouts
        self._quotas = quotas
        self._reserves = reserves
        self._named = named
        self._snapshot, self._state = target.snapshot, target.state
        self._policy, self._lends = target.policy, not target.policy.is_strict
        asked = (g for team in self._snapshot.teams for g in self._snapshot.asked(team))
        left_out = (good for good in self._snapshot.kinds if good not in target.mapped)
        others = {*self._state.listed, *left_out, *asked} - {*target.mapped, *target.resources}
        self._ample = sorted(n for n in others if n != "pods" and kubernetes_resource(n))

    def objects(self) -> list[tuple[str, Object]]:
        if self._state.by_queue:
            require_queue_names(self._snapshot.teams, "a ClusterQueue")
        else:
            require_namespaces(self._snapshot.teams)
        parents = map(name_in, self._snapshot.tree.parents)
        require_queue_names((name for name in parents if name != "root"), "a Cohort")
        queues = {team: self._queue(team, quota) for team, quota in self._quotas.items()}
        changing = [team for team, item in queues.items() if item != self._queues.owned.get(team)]
        owned = [*self._cohorts(queues, changing)]
        for team, item in queues.items():
            owned += [(team, own) for own in (item, *self._local_queues(team, item))]
        used = sorted({flavor for _, item in owned for flavor, _ in entries_of(item)})
        return [(TOP, item) for item in map(self._layouts.flavor, used) if item] + owned

    def _queue(self, team: str, quota: Quota) -> Object:
        old = self._queues.owned.get(team)
        queue = deepcopy(old) or self._new_queue(team)
        if team not in self._snapshot.teams:
            self._set_amounts(queue, quota.share)
            return queue
        joins = not cohort_of(queue)
        parent = name_in(self._snapshot.tree.parent_of(team))
        if parent or (joins and self._lends):
            queue["spec"][cohort_key(queue)] = parent or NAME
        # A queue that joins a cohort under strict limits must not start to borrow.
        bounded = self._policy.overlaps or (joins and bool(parent) and not self._lends)
        self._set_amounts(queue, quota.share, quota.limit if bounded else None, planned=True)
        spec = queue["spec"]
        if self._policy.lends or (joins and self._lends):
            spec.setdefault("preemption", {})["reclaimWithinCohort"] = "Any"
        if self._lends and joins:
            spec.setdefault("flavorFungibility", {})["whenCanBorrow"] = "TryNextFlavor"
        if self._lends:
            _set_weight(spec, quota.weight or Fraction(1), always=joins)
        return queue

    def _new_queue(self, team: str) -> Object:
        namespaces = self._namespaces(team)
        selector: dict[str, Any] = {"matchLabels": {NAMESPACE_LABEL: namespaces[0]}}
        if namespaces[1:]:
            expression = {"key": NAMESPACE_LABEL, "operator": "In", "values": namespaces}
            selector = {"matchExpressions": [expression]}
        name = f"{team}-{NAME}" if team in self._queues.all else team
        return self._new("ClusterQueue", name, namespaceSelector=selector)

    def _new(self, kind: str, name: str, namespace: str = "", **spec: Any) -> Object:
        """In the version of the API that the queues in force have."""
        item = new_object(kind, name, namespace, **spec)
        for queue in list(self._queues.all.values())[:1]:
            item["apiVersion"] = queue["apiVersion"]
        return item

    def _namespaces(self, team: str) -> list[str]:
        return self._state.namespaces.get(team, [team]) if self._state.by_queue else [team]

    def _local_queues(self, team: str, queue: Object) -> list[Object]:
        name = name_of(queue)
        local = deepcopy(self._queues.leading.get(name, []))
        missing = sorted(self._named.get(team, set()) - self._queues.local.keys())
        is_new = team not in self._queues.owned
        if not local and not missing and (is_new or not self._state.by_queue):
            usual = name if self._state.by_queue else NAME
            missing = [(namespace, usual) for namespace in self._namespaces(team)]
            missing = [key for key in missing if key not in self._queues.local]
        if team not in self._snapshot.teams:
            return []
        return local + [self._new("LocalQueue", n, ns, clusterQueue=name) for ns, n in missing]

    def _set_amounts(
        self,
        item: Object,
        share: ScopedAmounts,
        limit: ScopedAmounts | None = None,
        *,
        planned: bool = False,
    ) -> None:
        """Flavors and resources are added only where an amount needs them, or to borrow in."""
        old, groups = entries_of(item), self._layouts.groups(item)
        entries: Entries = {
            (flavor, name): old.get((flavor, name), {"name": name, "nominalQuota": "0"})
            for group in groups
            for flavor in group.flavors
            for name in group.covered
        }
        needed = set(old)
        for scope, flavors in self._layouts.cells(groups).items():
            if scope in share:
                own = [entries[flavor, scope.good] for flavor in flavors]
                self._set_figure(own, share[scope], (limit or {}).get(scope), planned=planned)
                if share[scope] or (planned and self._lends):
                    needed.add((flavors[0], scope.good))
        if not old and item["kind"] == "Cohort" and (needed or name_of(item) == NAME):
            needed = set(entries)
        if planned and not old:
            needed = needed or {next(iter(entries))}
            flavors = [flavor for flavor, _ in needed]
            needed |= {cell for cell in entries if cell[0] in flavors}
        ample = self._ample if not old else self._policy.resources.keys() & self._ample
        for name in sorted(ample) if planned else ():
            if not any(name in group.covered for group in groups):
                groups[0].covered.append(name)
            for group in (group for group in groups if name in group.covered):
                for flavor in {own for own, _ in needed} & set(group.flavors):
                    if (flavor, name) not in old:
                        entries[flavor, name] = {"name": name, "nominalQuota": _ample(name)}
                        needed.add((flavor, name))
        if needed != old.keys():
            listed = (_group(group, entries, needed) for group in groups)
            item["spec"]["resourceGroups"] = [group for group in listed if group["flavors"]]

    def _set_figure(
        self,
        entries: list[dict[str, Any]],
        share: Fraction,
        limit: Fraction | None,
        *,
        planned: bool,
    ) -> None:
        first, *others = entries
        left = share
        for entry in (*others, first):
            before = amount_in({"nominalQuota": 0} | entry, "nominalQuota")
            amount = left if entry is first else min(before, left)
            left -= amount
            _set(entry, "nominalQuota", amount)
            if limit is not None:
                _set(entry, "borrowingLimit", max(ZERO, limit - share) if entry is first else ZERO)
            if planned and self._policy.lends:
                entry.pop("borrowingLimit", None)
                entry.pop("lendingLimit", None)
            elif (
                entry.get("lendingLimit") is not None and amount_in(entry, "lendingLimit") > amount
            ):
                entry["lendingLimit"] = entry["nominalQuota"]

    def _cohorts(
        self, queues: Mapping[str, Object], changing: Iterable[str]
    ) -> Iterator[tuple[str, Object]]:
        """A Cohort's own quota adds to its members', so it holds only what none of them gets."""
        stirred = {TOP, *(own for team in changing for own in self._snapshot.tree.above(team))}
        stirred = stirred if changing else set()
        stored = (*self._queues.all.values(), *self._queues.cohorts.values())
        known = {*self._queues.cohorts, *map(cohort_of, stored)}
        new = {key for key in self._snapshot.tree.parents if name_in(key) not in known}
        has_members = NAME in map(
            cohort_of, (*queues.values(), *self._queues.cohorts.values())
        ) or (self._lends and any(self._snapshot.tree.parent_of(key) == TOP for key in new))
        for key, reserve in self._reserves.items():
            name = name_in(key) or NAME
            if key == TOP and not has_members:
                if NAME not in self._queues.cohorts:
                    continue
                stirred.discard(TOP)
            old = self._queues.cohorts.get(name)
            cohort = deepcopy(old) or self._new("Cohort", name)
            parent = name_in(self._snapshot.tree.parent_of(key))
            if parent or (key in new and self._lends):
                cohort["spec"][cohort_key(cohort)] = parent or NAME
            if key and self._lends:
                _set_weight(cohort["spec"], self._snapshot.tree.weight_of(key), always=False)
            cells = self._layouts.cells(self._layouts.groups(cohort))
            held, share = amounts_of(cohort, "nominalQuota"), summed(reserve, cells)
            if not (self._lends and key in stirred):
                for scope, flavors in cells.items():
                    own = sum((held.get((flavor, scope.good), ZERO) for flavor in flavors), ZERO)
                    share[scope] = min(share[scope], own)
            if old or any(share.values()) or (name == NAME and key in stirred):
                self._set_amounts(cohort, share)
            if old or cohort["spec"]:
                yield parent_key(name), cohort

    def notices(self, owned: list[tuple[str, Object]], unqueued: list[str]) -> Iterator[str]:
        resources, teams = self._target.resources, self._snapshot.teams
        queues = {team: item for team, item in owned if item["kind"] == "ClusterQueue"}
        new = [team for team in teams if team not in self._queues.owned]
        if new and (
            lacking := [n for n in ("cpu", "memory") if n not in (*resources, *self._ample)]
        ):
            yield f"Kueue admits no job that requests {listing(lacking)}, which these queues lack"
        if plain := [name for name in resources if not kubernetes_resource(name)]:
            yield f"no pod can request {listing(plain)}; have Kueue transform a resource into it"
        yield from self._flavor_notices(owned)
        if self._queues.shared and not self._state.by_queue:
            yield (
                f"the ClusterQueue {listing(sorted(self._queues.shared))} is not one namespace's "
                "only queue, so it stays, and the teams' own queues get only what it does not "
                "hold. "
                f"To move over: apply this, label new jobs {KUEUE_LABEL}={NAME}, lower that queue "
                "as its jobs end, and plan again. To keep it as a team, use "
                f"{option('teams', 'queue')}"
            )
        if self._lends:
            yield "weights decide who borrows only if Kueue's configuration turns fairSharing on"
        elif borrowing := [team for team in teams if _borrows(queues[team])]:
            yield f"{doing(borrowing, 'stay')} in a cohort, where borrowing above the quota goes on"
        if unqueued:
            yield (
                f"{doing(unqueued, 'run')} pods outside Kueue, "
                "so a queue gets its team's share less "
                f"those; label them with {KUEUE_LABEL}, and plan again"
            )
        elif not self._target.for_solution and any(not self._named.get(team) for team in new):
            yield (
                f"Kueue limits only the jobs that name a LocalQueue; label them with {KUEUE_LABEL}"
            )
        if outside := [team for team in new if self._snapshot.outside.get(team)]:
            yield (
                f"the queue of {listing(outside)} has no flavor for its "
                "tasks outside the planned nodes; add one"
            )

    def _flavor_notices(self, owned: list[tuple[str, Object]]) -> Iterator[str]:
        layouts, written = (
            self._layouts,
            {name_of(o) for _, o in owned if o["kind"] == "ResourceFlavor"},
        )
        nodes = {pool: layouts.nodes(pool) for pool in layouts.pools}
        fresh = [
            p
            for flavor in sorted(written - self._queues.flavors.keys())
            for p in layouts.pools_of(flavor)
        ]
        vague = [
            pool
            for pool in fresh
            for other, own in nodes.items()
            if other != pool and nodes[pool].labels.items() <= own.labels.items() and not own.taints
        ]
        if vague:
            yield (
                f"no label sets the pool {listing(sorted(set(vague)))} apart, so its jobs may run "
                "elsewhere; label its nodes"
            )
        if crowded := [
            p for p in fresh if max(len(nodes[p].labels), len(nodes[p].taints)) > MOST_LABELS
        ]:
            yield (
                f"a flavor takes {MOST_LABELS} labels and taints, and {listing(crowded)} "
                f"has more; use {option('pool_by')}"
            )
        used = {flavor for _, item in owned for flavor, _ in entries_of(item)}
        if wide := sorted(f for f in used if len(layouts.pools_of(f)) > 1):
            fix = (
                "give it nodeLabels" if written >= set(wide) else "add resourceflavors to the dump"
            )
            yield (
                f"the flavor {listing(wide)} stays and covers several pools, so a team can spend "
                f"its quota in any of them; to limit each pool, {fix}"
            )


def _borrows(queue: Object) -> bool:
    bounds = amounts_of(queue, "borrowingLimit")
    return bool(cohort_of(queue)) and any(bounds.get(cell, 1) for cell in entries_of(queue))


def _ample(name: str) -> str:
    return spelt(name, _AMPLE_BYTES if named_kind(name) is Kind.BYTES else _AMPLE_COUNT)


def _set(entry: dict[str, Any], key: str, amount: Fraction) -> None:
    """An amount that does not change keeps its spelling."""
    if entry.get(key) is None or amount_in(entry, key) != amount:
        entry[key] = spelt(entry["name"], amount)


def _set_weight(spec: dict[str, Any], weight: Fraction, *, always: bool) -> None:
    text = spelt("cpu", max(weight, _LEAST_WEIGHT))
    before = {"weight": 1} | mapping(spec, "fairSharing")
    unchanged = amount_in(before, "weight") in (amount_in({"weight": text}, "weight"), 0)
    if always or not unchanged:
        spec.setdefault("fairSharing", {})["weight"] = text


def _group(group: Group, entries: Entries, needed: set[tuple[str, str]]) -> dict[str, Any]:
    cells = [(f, n) for f in group.flavors for n in group.covered if (f, n) in needed]
    covered = [name for name in group.covered if any(own == name for _, own in cells)]
    flavors = list(dict.fromkeys(flavor for flavor, _ in cells))
    if (
        max(len(covered), len(flavors)) > _MOST_IN_GROUP
        or len(covered) * len(flavors) > _MOST_CELLS
    ):
        raise InputError(
            f"Kueue takes {_MOST_IN_GROUP} resources or flavors in a group and {_MOST_CELLS} "
            f"pairs, not {len(covered)} and {len(flavors)}; "
            f"make fewer pools with {option('pool_by')}, or use fewer resources"
        )

    def entry(flavor: str, name: str) -> dict[str, Any]:
        return entries.get((flavor, name), {"name": name, "nominalQuota": "0"})

    return {
        "coveredResources": covered,
        "flavors": [
            {"name": f, "resources": [entry(f, name) for name in covered]} for f in flavors
        ],
    }
