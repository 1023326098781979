"""Quotas in a target's names and steps: what its writer takes, from a solution or a plan."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..base.errors import notify
from ..base.options import option
from ..base.quantity import Amount
from ..base.wording import listing
from ..fairness.dominance import group_equal
from ..model.instance import Instance, amounts, kinds_of
from ..model.queues import Bundle
from ..planning.cluster import Amounts, Pool, added
from ..planning.plan import Plan, changes_of, cluster_of, pool_views
from ..planning.settings import Settings
from .resources import Mapped, Resource, Target, map_goods
from .rounding import Held, rounded_quotas


@dataclass(frozen=True)
class TeamQuota:
    weight: Fraction
    pools: dict[str, Held]
    outside: Amounts = field(default_factory=dict)
    asked: Amounts | None = None  # by all of its tasks; None where that has no end
    changed: bool = True

    def total(self, resources: Iterable[str]) -> Held:
        """For a quota that covers the whole cluster."""
        parts: list[Mapping[str, Amount]] = [self.outside, *self.pools.values()]
        return {name: sum(part.get(name, 0) for part in parts) for name in resources}

    def requests_no(self, resource: str) -> bool:
        """Such pods still use the resource, so a limit on it is no share."""
        return (
            self.asked is not None
            and resource in ("cpu", "memory")
            and not self.asked.get(resource)
        )


@dataclass(frozen=True)
class Sheet:
    """`left_out` has the goods that get no limit. A solution has one pool, with no name."""

    teams: dict[str, TeamQuota]
    pools: dict[str, Pool]
    reserves: dict[str, Held]
    resources: dict[str, Resource]
    left_out: list[str]
    settings: Settings
    site: dict[str, Any] = field(default_factory=dict)
    planned: bool = False

    @property
    def lend(self) -> bool:
        return self.settings.lend

    @property
    def dropped(self) -> list[str]:
        """The goods that the user has asked not to limit."""
        return [good for good, name in self.settings.resources.items() if not name]

    def in_force(self, kind: str, team: str) -> list[dict[str, Any]]:
        """Copies of the team's objects of one kind, to be edited."""
        found: list[dict[str, Any]] = self.site.get("objects", {}).get(kind, {}).get(team, [])
        return deepcopy(found)


def sheet_of_bundles(
    instance: Instance, bundles: Sequence[Bundle], target: Target, settings: Settings
) -> Sheet:
    mapped = map_goods(
        amounts(instance, instance.supply), kinds_of(instance), target, settings.resources
    )
    quotas = rounded_quotas(instance, bundles, mapped, target.title)
    teams = {
        group: TeamQuota(Fraction(sum(instance.weights[a] for a in agents)), {"": quotas[group]})
        for group, agents in group_equal(instance.groups).items()
    }
    resources = {own.resource.name: own.resource for own in mapped.values()}
    left_out = [good for good in instance.goods if good not in mapped]
    reserves = {"": _reserve(instance, mapped, quotas)}
    return Sheet(teams, {"": Pool({}, {})}, reserves, resources, left_out, settings)


def sheet_of_plan(plan: Plan, target: Target, settings: Settings) -> Sheet:
    cluster, views = cluster_of(plan), pool_views(plan)
    names = {g: name for g, name in settings.resources.items() if name or g in cluster.goods}
    if ignored := [good for good in cluster.goods if good not in names and target.ignores(good)]:
        notify(
            f"{target.title} cannot limit {listing(ignored)}; "
            "if that runs short, cap it by other means"
        )
    supply = added(*(pool.supply for pool in cluster.pools.values()))
    mapped = (
        map_goods(supply, cluster.kinds, target, dict.fromkeys(ignored, "") | names)
        if supply
        else {}
    )
    held: dict[str, dict[str, Held]] = defaultdict(dict)
    reserves = {}
    for name, view in views.items():
        instance = view.model.whole.with_rules(envy=view.choice.envy)
        quotas = rounded_quotas(instance, view.bundles, mapped, target.title, view.model.contended)
        reserves[name] = _reserve(instance, mapped, quotas)
        for team, own in quotas.items():
            held[team][name] = own

    def renamed(by_good: Amounts) -> Amounts:
        rows = ((mapped.get(good), good, amount) for good, amount in by_good.items())
        return {
            own.resource.name if own else good: x * (own.scale if own else 1)
            for own, good, x in rows
        }

    teams = {
        team: TeamQuota(
            weight,
            held[team],
            renamed(cluster.outside.get(team, {})),
            renamed(cluster.asked(team)),
            team in changes_of(plan),
        )
        for team, weight in cluster.teams.items()
    }
    resources = {own.resource.name: own.resource for own in mapped.values()}
    left_out = [good for good in cluster.kinds if good not in mapped]
    return Sheet(
        teams, cluster.pools, reserves, resources, left_out, settings, cluster.site, planned=True
    )


def notify_of_pooled_limits(sheet: Sheet, title: str) -> None:
    if len(sheet.pools) > 1:
        notify(
            f"{title} has one limit for all pools, so a team can spend its sum in any of them; "
            f"{option('format', 'kueue')} limits each pool"
        )


def notify_of_open_limits(teams: Mapping[str, Sequence[str]], why: str) -> None:
    for goods, names in group_equal(tuple(goods) for goods in teams.values()).items():
        if goods:
            who = listing([list(teams)[position] for position in names], 20)
            notify(f"{who} gets no limit on {listing(goods, last='or')}, {why}")


def _reserve(instance: Instance, mapped: Mapping[str, Mapped], quotas: Mapping[str, Held]) -> Held:
    found = {}
    for good, whole in amounts(instance, instance.supply).items():
        if own := mapped.get(good):
            name, step = own.resource.name, own.resource.step
            found[name] = (
                (whole * own.scale - sum(held[name] for held in quotas.values())) // step * step
            )
    return found
