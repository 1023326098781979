"""Volcano's Queue: reading those in force, and writing them in an order that its webhook takes."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any

from ...admission.rules import AdmissionRules, Lane
from ...base.errors import InputError
from ...base.options import option
from ...base.wording import listing, printable
from ...cluster.amounts import ZERO, Amounts, added
from ...cluster.jobs import JobGroup
from ...cluster.quota import Quota, totals
from ...cluster.tree import is_parent_key, name_in
from ..resources import Naming
from ..target import Quotas, Reserves, Written
from .dump.pods import VOLCANO_KEY
from .manifests import kubernetes_resource, set_amounts
from .objects import exact, mapping, resources, word
from .queue_trees import QueueTree
from .state import Object

# Every job that names no queue goes to the one called default, whatever its namespace.
_FOR_DEFAULT = "namespace-default"
# A cpu or memory capability of 0 is no ceiling, so the least amount stands for none.
_LEAST = {"cpu": Fraction(1, 1000), "memory": Fraction(1)}
_MOST_LEVELS = 5  # below root, by the webhook's default


class Volcano(QueueTree):
    title = "Volcano"
    naming = Naming("Kubernetes", kubernetes_resource, "nvidia.com/gpu", lambda g: g == "pods")
    kind = "Queue"
    parent_field = "parent"

    @property
    def _reclaims(self) -> bool:
        # A default install has no reclaim action, and those who lend are told to add it.
        return not self.policy.is_strict or not self.snapshot.is_live

    def _team(self, queue: str) -> str:
        if self.state.by_queue:
            return queue
        return {"default": "", _FOR_DEFAULT: "default"}.get(queue, queue)

    def _queue_name(self, key: str) -> str:
        by_namespace = not self.state.by_queue
        return _FOR_DEFAULT if key == "default" and by_namespace else name_in(key)

    def _quota_of(self, item: Object) -> Quota:
        share, limit = (_amounts(item, key) for key in ("deserved", "capability"))
        limit = {g: x * (x != _LEAST.get(g)) for g, x in limit.items() if x or g not in _LEAST}
        share, limit = (
            {g: x for g, x in amounts.items() if g != "pods"} for amounts in (share, limit)
        )
        return Quota(totals(share), totals(limit), self._parent_of(item))

    def _write(self, quotas: Quotas, reserves: Reserves) -> Written:
        edited = self._edited(quotas)
        for key in edited:
            if self._depth(key) > _MOST_LEVELS:
                raise InputError(
                    f"{printable(key)} is {self._depth(key)} levels below root, and Volcano takes "
                    f"{_MOST_LEVELS}; remove a level of parents"
                )
        edited |= self._clamped(edited)
        notices = chain(self._notices(quotas), self._idle_parents_notice(edited))
        preempting = [
            team
            for team, item in edited.items()
            if team in self.queues and _is_reclaimable(item) > _is_reclaimable(self.queues[team])
        ]
        return replace(self._written(self._in_order(edited), notices), preempting=preempting)

    def _restrict_further(
        self, rules: AdmissionRules, group: JobGroup, lane: Lane, key: str
    ) -> None:
        lane.preemptible = _is_reclaimable(self.queues[key])

    def _edit(self, key: str, spec: dict[str, Any], quotas: Quotas, below: Amounts) -> None:
        """The webhook wants guarantee <= deserved <= capability, and parents >= children."""
        quota = quotas.get(key, Quota())
        if key in self.snapshot.teams and (key not in self.queues or self.policy.lends):
            spec["reclaimable"] = self.policy.preempt
        deserved = spec.setdefault("deserved", {})
        ceiling = spec.setdefault("capability", {})
        share = {scope.good: x for scope, x in quota.share.items()}
        if self._limits_stay(key, quota):
            share = {}
        held = exact(resources(spec, "deserved")) | share
        share |= {name: x for name, x in below.items() if x > held.get(name, -1)}
        share |= {n: below.get(n, ZERO) for n in sorted(self._bounded(key, quotas) & held.keys())}
        # A default install heeds only capability; the capacity plugin also heeds deserved.
        set_amounts(deserved, share)
        floor = exact(resources(spec, "guarantee", "resource"))
        lowered = {name: x for name, x in share.items() if floor.get(name, x) > x}
        set_amounts(mapping(spec, "guarantee", "resource"), lowered)
        limit = {s.good: max(x, share.get(s.good, x)) for s, x in quota.limit.items()}
        old = exact(resources(spec, "capability"))
        limit |= {name: x for name, x in share.items() if limit.get(name, old.get(name, x)) < x}
        least = {} if self.for_solution else _LEAST
        set_amounts(ceiling, {name: amount or least.get(name, 0) for name, amount in limit.items()})
        if self.policy.lends and (key in self.snapshot.teams or key in self.snapshot.tree.parents):
            for scope in quota.share.keys() - quota.limit.keys():
                ceiling.pop(scope.good, None)
        for name in [name for name in ("deserved", "capability") if not spec[name]]:
            del spec[name]

    def _clamped(self, edited: dict[str, Object]) -> dict[str, Object]:
        """No queue's capability may be above that of one above it, so an idle one's may fall."""
        clamped = {}
        queues = self.queues | edited
        for key, item in queues.items():
            ceilings = [_amounts(queues[n], "capability") for n in self._above(key) if n in edited]
            pairs = sorted(
                ((x, n) for ceiling in ceilings for n, x in ceiling.items() if x), reverse=True
            )
            least = {name: x for x, name in pairs}
            capability = _amounts(item, "capability")
            if lower := {name: x for name, x in least.items() if capability.get(name, 0) > x}:
                clamped[key] = deepcopy(item)
                set_amounts(clamped[key]["spec"]["capability"], lower)
        return clamped

    def _in_order(self, edited: dict[str, Object]) -> list[tuple[str, Object]]:
        """Each write is checked against what is stored, so parents make room first."""
        leaves = [key for key in edited if not is_parent_key(key)]
        parents = sorted((key for key in edited if key not in leaves), key=self._depth)
        first = [key for key in leaves if self._only_shrinks(key, edited[key])]
        roomy = {key: edited[key] for key in first}
        for key in (*(key for key in leaves if key not in first), *reversed(parents)):
            roomy[key] = self._roomy(key, edited[key], roomy)
        order = [(key, edited[key]) for key in first]
        order += [(key, roomy[key]) for key in parents if roomy[key] != self.queues.get(key)]
        order += [(key, edited[key]) for key in leaves if key not in first]
        done = {key for key, item in order if item == edited[key]}
        return order + [(key, edited[key]) for key in reversed(parents) if key not in done]

    def _only_shrinks(self, key: str, item: Object) -> bool:
        old = self.queues.get(key)
        if (
            old is None
            or not self._parent_of(item)
            or self._parent_of(old) != self._parent_of(item)
        ):
            return False
        pairs = (
            (_amounts(item, field), _amounts(old, field)) for field in ("deserved", "capability")
        )
        return all(x <= before.get(name, -1) for new, before in pairs for name, x in new.items())

    def _roomy(self, key: str, item: Object, lower: dict[str, Object]) -> Object:
        """The queue with the larger of its old and new amounts, and with what its children hold."""
        old = self.queues.get(key, item)
        roomy = deepcopy(item)
        below = self._shares_below(key, lower)
        share = _largest(_amounts(item, "deserved"), _amounts(old, "deserved"), below)
        if share:
            set_amounts(roomy["spec"].setdefault("deserved", {}), share)
        ceiling = _amounts(item, "capability")
        before = _amounts(old, "capability")
        children = (o for o in (self.queues | lower).values() if self._parent_of(o) == key)
        most = _largest(ceiling, before, share, *(_amounts(o, "capability") for o in children))
        set_amounts(mapping(roomy, "spec", "capability"), {name: most[name] for name in ceiling})
        return roomy

    def _notices(self, quotas: Quotas) -> Iterator[str]:
        yield from self._pooled_notice("a Volcano queue")
        zeros = [
            team
            for team, quota in quotas.items()
            if any(scope.good in _LEAST and not x for scope, x in quota.limit.items())
        ]
        if zeros and self.for_solution:
            yield (
                "Volcano reads a cpu or memory capability of 0 as no ceiling; close the queue of "
                f"{listing(zeros)}, or solve with {option('guarantee_share', True)}"
            )
        if "pods" in self.resources:
            yield (
                "Volcano accepts a limit on pods and never enforces it; "
                "use a ResourceQuota for that"
            )
        if "default" in quotas and not self.state.by_queue:
            yield (
                "Volcano's own queue default is left alone; "
                f"send that namespace's jobs to {_FOR_DEFAULT}"
            )
        if not self.policy.is_strict:
            yield "a share is taken back only with Volcano's capacity plugin and its reclaim action"
        if self.snapshot.tree.parents:
            yield "parent queues bind only under Volcano's capacity plugin with enableHierarchy"
        new = [team for team in self.snapshot.teams if team not in self.queues]
        if new and not self.for_solution and not self.state.by_queue:
            yield (
                f"a queue binds only the jobs that name it; have {listing(new)} set spec.queue in "
                f"its Volcano jobs and PodGroups, or {VOLCANO_KEY} in its pod templates' "
                "annotations"
            )


def _is_reclaimable(item: Object) -> bool:
    return word(item["spec"], "reclaimable").lower() != "false"


def _amounts(item: Object, key: str) -> Amounts:
    return exact(resources(item["spec"], key))


def _largest(*parts: Amounts) -> Amounts:
    return {name: max(part[name] for part in parts if name in part) for name in added(*parts)}
