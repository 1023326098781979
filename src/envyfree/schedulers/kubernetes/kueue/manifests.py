"""Writing Kueue's queues. Flavors, cohorts and names in force stay."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from fractions import Fraction
from itertools import chain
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
from ..objects import mapping, word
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

_MOST_IN_GROUP = 64
_MOST_CELLS = 512
# Kueue blocks a job that requests what its queue does not list, so "no limit" is a large amount.
_UNBOUNDED_BYTES = BINARY["Pi"]
_UNBOUNDED_COUNT = 10**9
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
        self._target = target
        self._queues = queues
        self._layouts = layouts
        self._quotas = quotas
        self._reserves = reserves
        self._named = named
        self._snapshot = target.snapshot
        self._state = target.state
        self._policy = target.policy
        self._lends = not target.policy.is_strict
        self.preempting: list[str] = []  # the teams for which it turns preemption on
        asked = (g for team in self._snapshot.teams for g in self._snapshot.asked(team))
        left_out = (good for good in self._snapshot.kinds if good not in target.mapped)
        others = {*self._state.listed, *left_out, *asked} - {*target.mapped, *target.resources}
        self._unbounded = sorted(n for n in others if n != "pods" and kubernetes_resource(n))

    def objects(self) -> list[tuple[str, Object]]:
        """Each object to write, in order, with its team or parent."""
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
            owned += [(team, member) for member in (item, *self._local_queues(team, item))]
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
        bounded |= bool(cohort_of(queue)) and self._has_maximum(team)
        self._set_amounts(queue, quota.share, quota.limit if bounded else None, planned=True)
        spec = queue["spec"]
        if joins and cohort_of(queue) and old:
            self._keep_other_caps(queue, quota.share)
        if self._policy.preempt and (self._policy.lends or (joins and self._lends)):
            if word(mapping(spec, "preemption"), "reclaimWithinCohort") in ("", "Never"):
                self.preempting.append(team)
            spec.setdefault("preemption", {})["reclaimWithinCohort"] = "Any"
        if self._lends and joins:
            spec.setdefault("flavorFungibility", {})["whenCanBorrow"] = "TryNextFlavor"
        if self._lends:
            _set_weight(spec, quota.weight or Fraction(1), always=joins)
        return queue

    def _keep_other_caps(self, queue: Object, share: ScopedAmounts) -> None:
        """Outside a cohort a nominalQuota is a cap. What is not planned must stay so."""
        cells = self._layouts.cells(self._layouts.groups(queue))
        planned = {(flavor, scope.good) for scope in share for flavor in cells.get(scope, ())}
        for cell, entry in entries_of(queue).items():
            if cell not in planned and not self._target.writes_only_amounts:
                entry["borrowingLimit"] = "0"

    def _has_maximum(self, team: str) -> bool:
        return any(bounds.maximum for bounds in self._snapshot.bounds.get(team, {}).values())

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
        if queue := next(iter(self._queues.all.values()), None):
            item["apiVersion"] = queue["apiVersion"]
        return item

    def _namespaces(self, team: str) -> list[str]:
        return self._state.namespaces.get(team, [team]) if self._state.by_queue else [team]

    def _local_queues(self, team: str, queue: Object) -> list[Object]:
        name = name_of(queue)
        local = deepcopy(self._queues.leading.get(name, []))
        missing = sorted(self._named.get(team, set()) - self._queues.local.keys())
        is_new = team not in self._queues.owned
        # The namespace of a queue with no LocalQueue and no tasks may be gone.
        has_namespace = team in self._state.namespaces or not self._snapshot.is_live
        if not local and not missing and (is_new or (has_namespace and not self._state.by_queue)):
            usual = name if self._state.by_queue else NAME
            missing = [(namespace, usual) for namespace in self._namespaces(team)]
            missing = [key for key in missing if key not in self._queues.local]
        if team not in self._snapshot.teams:
            return [] if self._target.writes_only_amounts else local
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
        old = entries_of(item)
        groups = self._layouts.groups(item)
        entries: Entries = {
            (flavor, name): old.get((flavor, name), {"name": name, "nominalQuota": "0"})
            for group in groups
            for flavor in group.flavors
            for name in group.covered
        }
        needed = set(old)
        for scope, flavors in self._layouts.cells(groups).items():
            if scope in share:
                of_scope = [entries[flavor, scope.good] for flavor in flavors]
                self._set_figure(of_scope, share[scope], (limit or {}).get(scope), planned=planned)
                if share[scope] or (planned and self._lends):
                    needed.add((flavors[0], scope.good))

        is_new_cohort = not old and item["kind"] == "Cohort"
        if is_new_cohort and (needed or name_of(item) == NAME):
            needed = set(entries)
        if planned and not old:
            # A new queue lists every resource in each flavor that it uses, and at least one flavor.
            used_flavors = {flavor for flavor, _ in needed or [next(iter(entries))]}
            needed = {(flavor, name) for flavor, name in entries if flavor in used_flavors}
        if planned:
            self._list_unbounded(old, groups, entries, needed)
        if needed != old.keys():
            listed = (_group(group, entries, needed) for group in groups)
            item["spec"]["resourceGroups"] = [group for group in listed if group["flavors"]]

    def _list_unbounded(
        self, old: Entries, groups: list[Group], entries: Entries, needed: set[tuple[str, str]]
    ) -> None:
        """Add the resources that are not planned: all to a new queue, and else those asked for."""
        for name in self._unbounded:
            if old and name not in self._policy.resources:
                continue
            covering = [group for group in groups if name in group.covered]
            if not covering:
                groups[0].covered.append(name)
                covering = groups[:1]
            used_flavors = {flavor for flavor, _ in needed}
            for flavor in chain(*(group.flavors for group in covering)):
                if flavor in used_flavors and (flavor, name) not in old:
                    entries[flavor, name] = {"name": name, "nominalQuota": _unbounded(name)}
                    needed.add((flavor, name))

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
                if limit is None:
                    entry.pop("borrowingLimit", None)
                entry.pop("lendingLimit", None)
            elif (
                entry.get("lendingLimit") is not None and amount_in(entry, "lendingLimit") > amount
            ):
                entry["lendingLimit"] = entry["nominalQuota"]

    def _cohorts(
        self, queues: Mapping[str, Object], changing: Sequence[str]
    ) -> Iterator[tuple[str, Object]]:
        """A Cohort's own quota adds to its members', so it holds only what none of them gets."""
        tree = self._snapshot.tree
        changed_below = {parent for team in changing for parent in (TOP, *tree.above(team))}
        in_force = (*self._queues.all.values(), *self._queues.cohorts.values())
        known_names = {*self._queues.cohorts, *map(cohort_of, in_force)}
        new = [parent for parent in tree.parents if name_in(parent) not in known_names]

        # Our own Cohort stands for the whole cluster, and is needed only if something is in it.
        members = (*queues.values(), *self._queues.cohorts.values())
        gains_members = self._lends and any(tree.parent_of(parent) == TOP for parent in new)
        ours_is_needed = gains_members or NAME in map(cohort_of, members)
        if not ours_is_needed:
            changed_below.discard(TOP)

        for key in self._reserves:
            name = name_in(key) or NAME
            exists = name in self._queues.cohorts
            if key != TOP or ours_is_needed or exists:
                cohort = self._cohort(key, is_new=key in new, has_changes=key in changed_below)
                if exists or cohort["spec"]:
                    yield parent_key(name), cohort

    def _cohort(self, key: str, *, is_new: bool, has_changes: bool) -> Object:
        tree = self._snapshot.tree
        name = name_in(key) or NAME
        old = self._queues.cohorts.get(name)
        cohort = deepcopy(old) or self._new("Cohort", name)
        parent = name_in(tree.parent_of(key))
        if parent or (is_new and self._lends):
            cohort["spec"][cohort_key(cohort)] = parent or NAME
        if key != TOP and self._lends:
            _set_weight(cohort["spec"], tree.weight_of(key), always=False)

        cells = self._layouts.cells(self._layouts.groups(cohort))
        share = summed(self._reserves[key], cells)
        may_grow = self._lends and has_changes
        if not may_grow:
            held = amounts_of(cohort, "nominalQuota")
            for scope, flavors in cells.items():
                in_force = sum((held.get((flavor, scope.good), ZERO) for flavor in flavors), ZERO)
                share[scope] = min(share[scope], in_force)
        if old or any(share.values()) or (name == NAME and has_changes):
            self._set_amounts(cohort, share)
        return cohort

    def notices(self, owned: list[tuple[str, Object]], unqueued: list[str]) -> Iterator[str]:
        """What these objects cannot enforce. `unqueued` has the teams with pods outside Kueue."""
        resources = self._target.resources
        teams = self._snapshot.teams
        queues = {team: item for team, item in owned if item["kind"] == "ClusterQueue"}
        new = [team for team in teams if team not in self._queues.owned]
        if new and (
            lacking := [n for n in ("cpu", "memory") if n not in (*resources, *self._unbounded)]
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
        layouts = self._layouts
        written = {name_of(o) for _, o in owned if o["kind"] == "ResourceFlavor"}
        nodes = {pool: layouts.nodes(pool) for pool in layouts.pools}
        fresh = [
            p
            for flavor in sorted(written - self._queues.flavors.keys())
            for p in layouts.pools_of(flavor)
        ]
        vague = [
            pool
            for pool in fresh
            for other, other_nodes in nodes.items()
            if other != pool
            and nodes[pool].labels.items() <= other_nodes.labels.items()
            and not other_nodes.taints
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


def _unbounded(name: str) -> str:
    return spelt(name, _UNBOUNDED_BYTES if named_kind(name) is Kind.BYTES else _UNBOUNDED_COUNT)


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
    covered = [name for name in group.covered if any(resource == name for _, resource in cells)]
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
