"""KAI's Queue: reading those in force, and writing them."""

import re
import statistics
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from ...admission.rules import AdmissionRules, Lane
from ...base.errors import InputError
from ...base.quantity import number_text, parse_quantity
from ...base.wording import listing
from ...cluster.amounts import Amounts, added
from ...cluster.jobs import JobGroup
from ...cluster.quota import Quota, Scope, totals
from ...cluster.reasons import Why
from ...cluster.tree import TOP, is_parent_key
from ..resources import Naming, Resource
from ..target import Quotas, Reserves, Written
from .dump.pods import GPU
from .dump.workloads import NOT_PREEMPTIBLE
from .manifests import kubernetes_resource
from .objects import mapping
from .queue_trees import QueueTree
from .state import Object

# KAI's plain numbers count millicores, 10^6 bytes and cards.
_UNITS = {"cpu": Fraction(1, 1000), "memory": Fraction(10**6), "gpu": Fraction(1)}
_UNLIMITED = -1
_MIG = re.compile(r"nvidia\.com/mig-([0-9]{1,2})g\..*")


def _resource(name: str) -> Resource | None:
    if name in ("cpu", "memory"):
        return kubernetes_resource(name)
    return Resource("gpu", Fraction(1, 1000)) if name.rpartition("/")[2] == "gpu" else None


class Kai(QueueTree):
    title = "KAI"
    naming = Naming(
        "KAI",
        _resource,
        "gpu",
        lambda good: not _resource(good) and bool(kubernetes_resource(good)),
    )
    kind = "KAI"
    parent_field = "parentQueue"

    @staticmethod
    def counted(amounts: Amounts) -> Amounts:
        """KAI charges N GPUs for a MIG slice of the size Ng."""
        parts = []
        for good, amount in amounts.items():
            mig = _MIG.fullmatch(good)
            parts.append({GPU: amount * int(mig[1])} if mig else {good: amount})
        return added(*parts)

    def unlimited(self, team: str) -> dict[str, Why]:
        """KAI charges claims, gpu-memory and slices to gpu, in amounts that are not planned."""
        job_groups = (group for group in self.snapshot.job_groups if group.team == team)
        unseen = team in self.state.claiming or any(
            _MIG.fullmatch(good) for group in job_groups for good in group.demand
        )
        gpus = [
            good for good, mapped in self.mapped.items() if unseen and mapped.resource.name == "gpu"
        ]
        return dict.fromkeys(gpus, Why.UNREAD) | super().unlimited(team)

    @property
    def _reclaims(self) -> bool:
        return True

    def _usual_parent(self) -> str:
        # Up to KAI 0.12, a queue with no parent never runs a job.
        leaves = {key: quota.parent for key, quota in self.stored.items() if not is_parent_key(key)}
        planned = [parent for key, parent in leaves.items() if key in self.snapshot.teams]
        return statistics.mode(planned or leaves.values() or [TOP])

    def _restrict_further(
        self, rules: AdmissionRules, group: JobGroup, lane: Lane, key: str
    ) -> None:
        if group.priority >= NOT_PREEMPTIBLE:
            name = f"the quota of the {self._queue_title(key)}, for jobs that cannot be preempted"
            rules.limits[name] = {
                s.good: x for s, x in self._quota_of(self.queues[key]).share.items()
            }
            lane.charge([name])
            lane.preemptible = False

    def _quota_of(self, item: Object) -> Quota:
        numbers = {name: mapping(item, "spec", "resources", name) for name in _UNITS}
        share, limit = (
            {
                n: x * _UNITS[n]
                for n, of_resource in numbers.items()
                if (x := _number(of_resource, key)) >= 0
            }
            for key in ("quota", "limit")
        )
        weight = _number(numbers["gpu"], "overQuotaWeight")
        return Quota(totals(share), totals(limit), self._parent_of(item), max(weight, Fraction(0)))

    def _write(self, quotas: Quotas, reserves: Reserves) -> Written:
        edited = self._edited(quotas)
        order = sorted(edited.items(), key=lambda pair: self._depth(pair[0]))
        return self._written(order, self._notices(edited))

    def _edit(self, key: str, spec: dict[str, Any], quotas: Quotas, below: Amounts) -> None:
        quota = quotas.get(key, Quota())
        bounded = self._bounded(key, quotas)
        is_new = key not in self.queues
        stays = self._limits_stay(key, quota)
        for name, unit in _UNITS.items():
            # An omitted number is 0, and a limit of 0 blocks every job, so all are written.
            numbers = spec.setdefault("resources", {}).setdefault(name, {})
            scope = Scope(name)
            if is_new:
                numbers |= {"quota": _UNLIMITED, "limit": _UNLIMITED}
            if scope in quota.share and not stays:
                _set(numbers, "quota", quota.share[scope] / unit)
            held = _number(numbers, "quota")
            needed = below.get(name, 0) / unit
            if 0 <= held < needed or (held > needed and name in bounded):
                _set(numbers, "quota", needed)
            if scope in quota.limit:
                _set(numbers, "limit", quota.limit[scope] / unit)
            elif self.policy.lends and quota.weight:
                _set(numbers, "limit", Fraction(_UNLIMITED))
            if quota.weight and (is_new or not self.policy.is_strict):
                _set(numbers, "overQuotaWeight", quota.weight)

    def _notices(self, edited: dict[str, Object]) -> Iterator[str]:
        yield from self._pooled_notice("a KAI queue")
        yield from self._idle_parents_notice(edited)
        if not self.policy.preempt:
            yield "KAI always takes a share back; for no preemption, give jobs a priority of 100"
        new = [team for team in self.snapshot.teams if team not in self.queues]
        if new:
            yield (
                "a KAI queue binds only the pods that name it; label them with kai.scheduler/queue"
            )
        if orphans := [team for team in new if not self._parent_of(edited[team])]:
            yield (
                f"the queue of {listing(orphans)} has no parent, and up to KAI 0.12 such a queue "
                "runs no job; for those versions, name one under parents in the policy"
            )


def _number(numbers: dict[str, Any], key: str) -> Fraction:
    try:
        return Fraction(parse_quantity(number_text(numbers.get(key) or 0))[0])
    except InputError as error:
        raise error.under("spec", "resources", key) from None


def _set(numbers: dict[str, Any], key: str, number: Fraction) -> None:
    if key not in numbers or _number(numbers, key) != number:
        numbers[key] = number.numerator if number.denominator == 1 else float(number)
