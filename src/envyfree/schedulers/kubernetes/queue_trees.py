"""What Volcano's and KAI's queues share: a tree in which a parent includes its children."""

from abc import abstractmethod
from collections.abc import Collection, Iterator
from copy import deepcopy
from functools import cached_property
from typing import Any, ClassVar

from ...admission.rules import AdmissionRules, Lane, Obstacle
from ...base.errors import InputError
from ...base.wording import listing, printable
from ...cluster.amounts import ZERO, Amounts, added, scaled
from ...cluster.jobs import JobGroup
from ...cluster.quota import Quota
from ...cluster.tree import TOP, is_parent_key, lineage, name_in, parent_key
from ..target import Quotas
from .applying import KubernetesTarget, name_of, naming_object, title_of
from .manifests import new_object, require_queue_names
from .objects import word
from .state import KubernetesState, Object


class QueueTree(KubernetesTarget):
    guarantees = writes_parents = True
    kind: ClassVar[str]
    parent_field: ClassVar[str]

    @classmethod
    def is_used_by(cls, state: KubernetesState, teams: Collection[str], named: set[str]) -> bool:
        used = {*teams, *named} - {"default"}
        return any(name_of(item) in used for item in state.objects.get(cls.kind, ()))

    @cached_property
    def queues(self) -> dict[str, Object]:
        """By team or parent. Only leaves take jobs."""
        named = {name_of(item): item for item in self.objects(self.kind) if name_of(item) != "root"}
        parents = {self._parent_of(item) for item in named.values()}
        keys = {n: parent_key(n) if parent_key(n) in parents else self._team(n) for n in named}
        return {key: named[name] for name, key in keys.items() if key}

    def parents(self) -> dict[str, str]:
        parents = super().parents()
        for name in self.snapshot.teams:
            for child in self._lineage(name):
                if parents.get(child) and parents[child] not in self.queues:
                    raise InputError(
                        f"the parent {printable(name_in(parents[child]))} of the "
                        f"{printable(title_of(self.queues[child]))} is not in the input; "
                        "add all queues to the dump, or mend that name"
                    )
        return parents

    def restrict(self, rules: AdmissionRules, *, chosen: bool) -> None:
        quotas = self._read()
        keys = {name_of(item): key for key, item in self.queues.items()}
        rows = list(self._lanes(rules))
        naming = {group.team for group, fields, _ in rows if fields.queue and not fields.flavors}
        held = []
        for group, fields, lane in rows:
            adopted = chosen and group.team not in naming and group.team in self.queues
            key = group.team if adopted else keys.get(fields.queue)
            if key is None or fields.flavors or lane.queue:
                continue
            if is_parent_key(key):
                by = f"the {self.title} queue {fields.queue}, which has children"
                lane.obstacle = Obstacle(by, "name one of them")
            lane.keeps_quota = False
            for binding in (above for above in self._lineage(key) if above in quotas):
                name = f"the limit of the {self._queue_title(binding)}"
                rules.limits[name] = {scope.good: x for scope, x in quotas[binding].limit.items()}
                lane.charge([name])
            self._restrict_further(rules, group, lane, key)
            if self._reclaims and group.pools:
                lane.queue = f"the {self._queue_title(key)}"
                lane.charge(cells=[("", resource) for resource in self.resources])
                held.append(scaled(lane.demand, group.running))
        if held:
            self._lend(rules, quotas, added(*held))

    def _lend(self, rules: AdmissionRules, quotas: dict[str, Quota], held: Amounts) -> None:
        free = (scaled(host.free, host.count) for host in self.snapshot.node_groups)
        supply = added(held, self.charged(added(*free)))
        names = {key: f"the {self._queue_title(key)}" for key in quotas}
        rules.add_lending_queues(
            {
                names[k]: {("", s.good): x for s, x in quota.share.items()}
                for k, quota in quotas.items()
            },
            {
                names[key]: names[quota.parent]
                for key, quota in quotas.items()
                if quota.parent in names
            },
            {("", resource): supply.get(resource, ZERO) for resource in self.resources},
        )

    @property
    @abstractmethod
    def _reclaims(self) -> bool: ...

    @abstractmethod
    def _quota_of(self, item: Object) -> Quota: ...

    def _restrict_further(
        self, rules: AdmissionRules, group: JobGroup, lane: Lane, key: str
    ) -> None:
        """For the rules of one scheduler alone."""

    def _team(self, queue: str) -> str:
        return queue

    def _queue_name(self, key: str) -> str:
        return name_in(key)

    def _queue_title(self, key: str) -> str:
        return f"{self.title} queue {self._queue_name(key)}"

    def _parent_of(self, item: Object) -> str:
        parent = word(item["spec"], self.parent_field)
        return TOP if parent == "root" else parent_key(parent)

    def _lineage(self, key: str) -> list[str]:
        """The queue and those above it, as far as they are in force."""

        def parent_of(child: str) -> str:
            return self._parent_of(self.queues[child]) if child in self.queues else TOP

        return [name for name in lineage(key, parent_of) if name in self.queues]

    def _read(self) -> dict[str, Quota]:
        quotas = {}
        for key, item in self.queues.items():
            try:
                quotas[key] = self._quota_of(item)
            except InputError as error:
                raise naming_object(item, error) from None
        return quotas

    @abstractmethod
    def _edit(self, key: str, spec: dict[str, Any], quotas: Quotas, below: Amounts) -> None: ...

    def _edited(self, quotas: Quotas) -> dict[str, Object]:
        """A copy of each queue to be written, below its parent, from the leaves up."""
        require_queue_names(map(name_in, quotas), f"a {self.title} queue")
        self._require_parents_apart()
        edited: dict[str, Object] = {}
        inner = [key for key in self._idle_parents() if self._bounded(key, quotas)]
        for key in sorted([*quotas, *inner], key=lambda key: -self._depth(key)):
            item = deepcopy(self.queues.get(key)) or new_object(self.kind, self._queue_name(key))
            parent = self.snapshot.tree.parent_of(key)
            if parent and parent != self._parent_of(item):
                item["spec"][self.parent_field] = name_in(parent)
            self._edit(key, item["spec"], quotas, self._shares_below(key, edited))
            if key in quotas or self._quota_of(item) != self.stored[key]:
                edited[key] = item
        return edited

    def _idle_parents(self) -> list[str]:
        planned = self.snapshot.tree.parents
        return [key for key in self.queues if is_parent_key(key) and key not in planned]

    def _bounded(self, key: str, quotas: Quotas) -> set[str]:
        """The resources of which this parent gets no share, while a parent above it does.

        It holds just what its children do, since more would lift that parent over its share.
        """
        if not is_parent_key(key):
            return set()
        its_share, *above = (quotas.get(n, Quota()).share for n in (key, *self._above(key)))
        return {scope.good for share in above for scope in share if scope not in its_share}

    def _idle_parents_notice(self, edited: dict[str, Object]) -> Iterator[str]:
        def is_ample(key: str) -> bool:
            below = self._shares_below(key, edited)
            share = self.stored[key].share
            return any(
                x > below.get(s.good, 0) for s, x in share.items() if s.good in self.resources
            )

        at_top = (key for key in self._idle_parents() if not self._above(key))
        if ample := [name_in(key) for key in at_top if is_ample(key)]:
            yield (
                f"left alone the parent {listing(ample)}, with no tasks below it; what it "
                "guarantees beyond its children is not set aside, so lower it or plan again when "
                "there is work"
            )

    def _above(self, key: str) -> list[str]:
        """Its parents once the plan is applied, the nearest first."""
        path = self._lineage(key) or [key]
        for done, name in enumerate(path):
            if name in self.snapshot.teams or name in self.snapshot.tree.parents:
                return [*path[1 : done + 1], *self.snapshot.tree.above(name)]
        return path[1:]

    def _depth(self, key: str) -> int:
        return len(self._above(key)) + 1

    def _shares_below(self, key: str, edited: dict[str, Object]) -> Amounts:
        children = (o for o in (self.queues | edited).values() if self._parent_of(o) == key)
        return added(*({s.good: x for s, x in self._quota_of(o).share.items()} for o in children))

    def _limits_stay(self, key: str, quota: Quota) -> bool:
        """Under strict limits a share follows the limit, and needs no edit of its own."""
        old = self.stored.get(key)
        strict = self.policy.is_strict and quota.limit
        return bool(old and strict and quota.limit.items() <= old.limit.items())
