"""Which of Kueue's flavors holds a team's quota in each pool. Those in force are kept."""

import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from ....base.errors import InputError
from ....cluster.quota import Scope
from ..manifests import new_object
from ..state import KubernetesState, NodePool, Object
from .queues import Group, Queues, entries_of, flavor_name, groups_of

MOST_LABELS = 8

Cells = dict[Scope, list[str]]  # the flavors that hold each figure; the first takes any difference


class Layouts:
    def __init__(
        self, queues: Queues, state: KubernetesState, pools_with: Mapping[str, Sequence[str]]
    ) -> None:
        """`pools_with` has the pools of each resource that is planned."""
        self._queues = queues
        self._state = state
        self._pools_with = pools_with
        pools = list(dict.fromkeys(pool for having in pools_with.values() for pool in having))
        # Flavors are tried in order: those without devices first, then the most specific.
        self.pools = sorted(pools, key=lambda p: (self._devices(p), -len(self.nodes(p).labels)))
        self._ours = {flavor_name(pool): pool for pool in pools}
        if len(self._ours) < len(pools):
            raise InputError("two pools would give one flavor name; name them with a-z, 0-9 and -")

    def nodes(self, pool: str) -> NodePool:
        """The labels and taints of a pool."""
        return self._state.pools.get(pool, NodePool())

    def pools_of(self, flavor: str) -> list[str]:
        """A flavor that the input lacks may select any node."""
        if pool := self._our_pool(flavor):
            return pool
        return [p for p in self._state.flavor_pools.get(flavor, self.pools) if p in self.pools]

    def groups(self, queue: Object | None) -> list[Group]:
        """The queue's own, or else the usual ones, with all that a plan could need added."""
        groups = (groups_of(queue) if queue else []) or self._usual or [Group([], [])]
        groups = [Group(list(existing.covered), list(existing.flavors)) for existing in groups]
        covered = {name for group in groups for name in group.covered}
        groups[0].covered.extend(name for name in self._pools_with if name not in covered)
        for number, group in enumerate(groups, 1):
            wanted = {pool for name in group.covered for pool in self._pools_with.get(name, ())}
            for pool in self.pools:
                served = {
                    served_pool for flavor in group.flavors for served_pool in self.pools_of(flavor)
                }
                if pool in wanted - served:
                    taken = {flavor for other in groups for flavor in other.flavors}
                    known = (f for f in self._in_use if self.pools_of(f) == [pool])
                    names = (*known, flavor_name(pool), f"{flavor_name(pool)}.{number}")
                    group.flavors.append(next(name for name in names if name not in taken))
        return groups

    def cells(self, groups: Sequence[Group]) -> Cells:
        """Each figure of a queue with these groups, and the flavors that hold it."""
        cells: Cells = {}
        for group in groups:
            for name in (name for name in group.covered if name in self._pools_with):
                owner: dict[str, str] = {}
                for flavor in sorted(group.flavors, key=lambda f: len(self.pools_of(f))):
                    owner = dict.fromkeys(self.pools_of(flavor), flavor) | owner
                scopes = {}
                for flavor in group.flavors:
                    if pools := tuple(p for p in self._pools_with[name] if owner.get(p) == flavor):
                        scopes[flavor] = Scope(name, pools)
                        cells[scopes[flavor]] = [flavor]
                # A flavor whose nodes others select more closely still adds to their quota.
                for flavor in (flavor for flavor in group.flavors if flavor not in scopes):
                    served = [p for p in self.pools_of(flavor) if p in self._pools_with[name]]
                    for pool in served[:1]:
                        cells[scopes[owner[pool]]].append(flavor)
        return cells

    def flavor(self, name: str) -> Object | None:
        """The object in force, or else a new one if the name is ours."""
        if name in self._queues.flavors or not self._our_pool(name):
            return self._queues.flavors.get(name)
        pool = self.nodes(self._our_pool(name)[0])
        taints = pool.taints[:MOST_LABELS]
        spec: dict[str, Any] = {
            "nodeLabels": dict(islice(pool.labels.items(), MOST_LABELS)),
            "nodeTaints": taints,
            "tolerations": [
                {"key": taint["key"], "operator": "Exists", "effect": taint["effect"]}
                for taint in taints
                if taint["key"] in pool.tolerated
            ],
        }
        return new_object("ResourceFlavor", name, **{k: v for k, v in spec.items() if v})

    def _our_pool(self, flavor: str) -> list[str]:
        name = flavor.partition(".")[0]
        return [self._ours[name]] if name in self._ours else []

    def _devices(self, pool: str) -> int:
        return sum("/" in name and pool in pools for name, pools in self._pools_with.items())

    @cached_property
    def _in_use(self) -> list[str]:
        queues = (*self._queues.all.values(), *self._queues.cohorts.values())
        seen = Counter(flavor for item in queues for flavor, _ in entries_of(item))
        return [*(flavor for flavor, _ in seen.most_common()), *self._queues.flavors]

    @cached_property
    def _usual(self) -> list[Group]:
        """A new queue can borrow only in the flavors that the others have."""
        layouts = [groups for item in self._queues.all.values() if (groups := groups_of(item))]
        usual = statistics.mode(map(repr, layouts)) if layouts else ""
        groups = next((layout for layout in layouts if repr(layout) == usual), [])
        only_ours = all(self._our_pool(flavor) for group in groups for flavor in group.flavors)
        return [] if only_ours else groups
