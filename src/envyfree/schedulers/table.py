"""Quotas with no scheduler: figures for each pool, as a table gives them."""

from dataclasses import dataclass, field
from functools import cached_property

from ..admission.rules import AdmissionRules, Cell, Route
from ..cluster.quota import FigureName, Quota, Scope, ScopedAmounts, held_apart, summed, within
from .resources import Mapped, Resource
from .target import Quotas, Reserves, Target, Written


@dataclass(frozen=True)
class QuotaTable:
    """The quotas in force that came as a table, by team."""

    quotas: dict[str, Quota] = field(default_factory=dict)


class Table(Target):
    """A row's amounts are its share. They are its limit too, unless the row gives one or lends."""

    title = "table"
    is_scheduler = False
    shares_bind = True
    limits_each_pool = True

    @cached_property
    def mapped(self) -> dict[str, Mapped]:
        return {good: Mapped(Resource(good, 0), 1) for good in self.snapshot.goods}

    @cached_property
    def ignored(self) -> list[str]:
        return []

    @property
    def judged(self) -> FigureName:
        return "share"

    def scopes(self, name: str) -> list[Scope]:
        old = self.stored.get(name)
        if old and not any(scope.pools for scope in old.share):
            return [Scope(good) for good in self.snapshot.goods]
        supplies = self.snapshot.supplies
        by_pool = [Scope(good, (pool,)) for pool in supplies for good in supplies[pool]]
        return list(held_apart(old.share if old else {}, by_pool, self.snapshot))

    def extra(self, team: str) -> ScopedAmounts:
        return {}

    def restrict(self, rules: AdmissionRules, *, chosen: bool) -> None:
        lends = self.policy.lends
        if lends:
            self._add_lending_queues(rules)
        for group, _, lane in self._lanes(rules):
            if not group.pools or not (lends or group.team in self.stored):
                continue
            limits = self._limits_of(group.team)
            for scope, amount in limits.items():
                rules.limits.setdefault(_limit_name(group.team, scope), {})[scope.good] = amount
            lane.queue = _queue_name(group.team) if lends else ""
            lane.keeps_quota = False
            lane.routes = [
                self._route_to(pool, route, group.team, limits)
                for route in lane.routes
                for pool in route.pools
            ]

    def _limits_of(self, team: str) -> ScopedAmounts:
        quota = self.stored.get(team, Quota())
        only_a_share = self.policy.lends and quota.limit == quota.share
        return {} if only_a_share else quota.limit

    def _route_to(self, pool: str, route: Route, team: str, limits: ScopedAmounts) -> Route:
        names = dict.fromkeys(_limit_name(team, scope) for scope in limits if scope.covers(pool))
        cells = tuple(self._cell(pool, good) for good in self.mapped) if self.policy.lends else ()
        return Route((*route.limits, *names), cells, (pool,))

    def _add_lending_queues(self, rules: AdmissionRules) -> None:
        supplies = self.snapshot.supplies
        scopes = {}
        for pool, supply in supplies.items():
            for good in supply:
                place, _ = self._cell(pool, good)
                scopes[place, good] = Scope(good, (place,) if place else ())
        quotas = {group.team: Quota() for group in self.snapshot.job_groups} | self.stored
        shares = {
            _queue_name(team): {
                cell: within(quota.share, scope, self.snapshot) for cell, scope in scopes.items()
            }
            for team, quota in quotas.items()
        }
        whole = summed(supplies, scopes.values())
        rules.add_lending_queues(shares, {}, {cell: whole[scope] for cell, scope in scopes.items()})

    def _cell(self, pool: str, good: str) -> Cell:
        return ("" if self._has_totals else pool), good

    @cached_property
    def _has_totals(self) -> bool:
        return any(not scope.pools for quota in self.stored.values() for scope in quota.share)

    def _read(self) -> dict[str, Quota]:
        return self.snapshot.state(QuotaTable).quotas

    def _write(self, quotas: Quotas, reserves: Reserves) -> Written:
        rows = dict(self.stored)
        for team, quota in quotas.items():
            rows[team] = Quota(quota.share, quota.limit or quota.share)
        return Written(str, self.snapshot.with_state(QuotaTable(rows)))


def _queue_name(team: str) -> str:
    return f"the team {team}"


def _limit_name(team: str, scope: Scope) -> str:
    where = f" in the pool {', '.join(scope.pools)}" if scope.pools else ""
    return f"the quota of {team}{where}"
