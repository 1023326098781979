"""ResourceQuota: reading those in force, writing them, and what they admit."""

from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from fractions import Fraction
from typing import Any

from ...admission.rules import AdmissionRules, Obstacle
from ...base.errors import InputError
from ...base.options import option
from ...base.wording import listing
from ...cluster.amounts import Amounts, added, scaled
from ...cluster.jobs import SchedulerFields
from ...cluster.quota import Quota, Scope, ScopedAmounts, plus, totals
from ...cluster.reasons import Why
from ..resources import Naming
from ..target import Quotas, Reserves, Written
from .applying import KubernetesTarget, name_of, namespace_of, naming_object
from .dump.pods import PRIORITY_CLASS
from .manifests import (
    NAME,
    amount_in,
    kubernetes_resource,
    new_object,
    require_namespaces,
    set_amounts,
)
from .objects import mapping, mappings, word, word_list
from .state import Object


class ResourceQuotas(KubernetesTarget):
    title = "ResourceQuota"
    naming = Naming("Kubernetes", kubernetes_resource, "nvidia.com/gpu")

    def extra(self, team: str) -> ScopedAmounts:
        return plus(super().extra(team), totals(self.state.daemons.get(team, {})))

    def unlimited(self, team: str) -> dict[str, Why]:
        unstated = self.state.unstated.get(team, ())
        return dict.fromkeys(unstated, Why.NO_REQUESTS) | super().unlimited(team)

    def restrict(self, rules: AdmissionRules, *, chosen: bool) -> None:
        by_namespace = defaultdict(list)
        charged = defaultdict(list)
        for item in self.objects("ResourceQuota"):
            scoped = "scoped " if _scopes(item) else ""
            name = f"the {scoped}ResourceQuota {namespace_of(item)}/{name_of(item)}"
            by_namespace[namespace_of(item)].append((name, item))
            rules.limits[name] = hard_limits(item)
        for group, fields, lane in self._lanes(rules):
            lane.demand |= fields.charges
            for name, item in by_namespace[fields.account]:
                if not applies(item, fields):
                    continue
                if fields.exists and not group.running:
                    charged[name].append(scaled(lane.demand, group.tasks))
                    continue
                lane.charge([name])
                if not group.running and (unstated := refused_for(item, fields)):
                    lane.obstacle = Obstacle(
                        f"{name}, which refuses pods that do not state {listing(unstated)}",
                        "state that in the pods, or give the namespace a LimitRange with defaults",
                    )
        for name, held in charged.items():
            rules.reduce(name, held)

    def _whole(self) -> dict[str, list[Object]]:
        """By namespace, the quotas that cover all of its pods."""
        by_namespace = defaultdict(list)
        for item in [] if self.state.by_queue else self.objects("ResourceQuota"):
            if not _scopes(item):
                by_namespace[namespace_of(item)].append(item)
        return by_namespace

    def _read(self) -> dict[str, Quota]:
        quotas = {}
        for namespace, objects in self._whole().items():
            # A pod must fit every quota of its namespace, so the least of them counts.
            pairs = sorted((x, good) for item in objects for good, x in hard_limits(item).items())
            least = {good: x for x, good in reversed(pairs)}
            quotas[namespace] = Quota(
                limit={Scope(g): least[g] for g in self.resources if g in least}
            )
        return quotas

    def _write(self, quotas: Quotas, reserves: Reserves) -> Written:
        if self.state.by_queue:
            raise InputError(
                "a ResourceQuota belongs to a namespace, not a queue; "
                f"use {option('teams', 'namespace')}, or {option('format', 'kueue')}"
            )
        require_namespaces(quotas)
        whole = self._whole()
        owned = []
        for team, quota in quotas.items():
            if not quota.limit and not whole.get(team):
                continue
            items = deepcopy(whole.get(team)) or [new_object("ResourceQuota", NAME, team)]
            hards = [item["spec"].setdefault("hard", {}) for item in items]
            for scope, amount in quota.limit.items():
                _set(hards, scope.good, amount)
            owned += [(team, item) for item in items]
        return self._written(owned, self._notices(quotas, owned))

    def _notices(self, quotas: Quotas, owned: list[tuple[str, Object]]) -> Iterator[str]:
        yield from self._pooled_notice("a ResourceQuota")
        capped = {
            team
            for team, item in owned
            for key, most in hard_limits(item).items()
            for scope, amount in quotas[team].limit.items()
            if key == f"limits.{scope.good}" and most < amount
        }
        if capped:
            yield (
                f"the limits.* in force for {listing(sorted(capped))} are kept, "
                "and are below the new quota; raise them"
            )
        scoped = {namespace_of(item) for item in self.objects("ResourceQuota") if _scopes(item)}
        if binding := sorted(scoped & quotas.keys()):
            yield f"ResourceQuotas with scopes are left alone, and still bind {listing(binding)}"
        first = [
            team
            for team in quotas
            if not self.for_solution and team not in self.stored and not self.snapshot.asked(team)
        ]
        if first:
            yield (
                f"with its first quota, {listing(first)} will have pods without requests refused; "
                "give it a LimitRange with defaults"
            )


def hard_limits(item: Object) -> Amounts:
    """What a quota limits of pods, by resource. The keys for their limits keep that prefix."""
    try:
        hard = mapping(item, "spec", "hard")
        pairs = [(amount_in(hard, key), good) for key in hard if (good := _charged_as(key))]
    except InputError as error:
        raise naming_object(item, error) from None
    return added({good: x for x, good in sorted(pairs, reverse=True)})


def applies(item: Object, fields: SchedulerFields) -> bool:
    """Whether such tasks match all of the quota's scopes."""
    return all(_matches(*scope, fields.traits) for scope in _scopes(item))


def refused_for(item: Object, fields: SchedulerFields) -> list[str]:
    """The amounts that the quota limits, and that a new pod does not state."""
    return [key for key in fields.unstated if key in hard_limits(item)]


def _scopes(item: Object) -> list[tuple[str, str, list[Any]]]:
    selected = mappings(mapping(item["spec"], "scopeSelector"), "matchExpressions")
    return [(scope, "Exists", []) for scope in word_list(item["spec"], "scopes")] + [
        (
            word(expression, "scopeName"),
            word(expression, "operator"),
            word_list(expression, "values"),
        )
        for expression in selected
    ]


def _matches(scope: str, operator: str, values: list[Any], traits: tuple[str, ...]) -> bool:
    if scope != "PriorityClass":
        return (scope.removeprefix("Not") in traits) != scope.startswith("Not")
    classes = [t.removeprefix(PRIORITY_CLASS) for t in traits if t.startswith(PRIORITY_CLASS)]
    if operator in ("In", "NotIn"):
        return any(name in values for name in classes) == (operator == "In")
    return bool(classes) == (operator == "Exists")


def _set(hards: list[dict[str, Any]], good: str, amount: Fraction) -> None:
    """Every quota of the namespace binds, so each key that is too low has to change."""
    keys = [(hard, key) for hard in hards for key in hard if _charged_as(key) == good]
    keys.sort(key=lambda pair: amount_in(*pair))
    # Without the prefix, a quota on a GPU is accepted and limits nothing.
    least, *others = keys or [(hards[0], good if good == "pods" else f"requests.{good}")]
    for hard, key in (least, *(pair for pair in others if amount_in(*pair) < amount)):
        set_amounts(hard, {good: amount}, key.removesuffix(good))


def _charged_as(key: str) -> str | None:
    if key == "count/pods":
        return "pods"
    if key.startswith("limits."):
        return key if "/" not in key else None
    resource = kubernetes_resource(key)
    return resource.name if resource and ("/" not in key or key.startswith("requests.")) else None
