"""Quotas with no scheduler: figures for each pool, as a table gives them."""

from dataclasses import replace
from functools import cached_property

from ..admission.rules import AdmissionRules, Cell, Route
from ..cluster.quota import FigureName, Quota, Scope, ScopedAmounts, held_apart, summed, within
from .resources import Mapped, Resource
from .target import Target, Wanted, Written


class Table(Target):
    """A row's amounts are its share. They are its limit too, unless the row gives one or lends."""

    title = "table"
    shares_bind = True

    @cached_property
    def mapped(self) -> dict[str, Mapped]:
        return {good: Mapped(Resource(good, 0), 1) for good in self.cluster.goods}

    @cached_property
    def ignored(self) -> list[str]:
        return []

    @property
    def judged(self) -> FigureName:
        return "share"

    def scopes(self, name: str) -> list[Scope]:
        pools = self.cluster.pools
        each = [Scope(good, (pool,)) for pool, own in pools.items() for good in own.supply]
        old = self.found.get(name)
        if old and all(not scope.pools for scope in old.share):
            return [Scope(good) for good in self.cluster.goods]
        return list(held_apart(old.share if old else {}, each, self.cluster))

    def extra(self, team: str) -> ScopedAmounts:
        return {}

    def restrict(self, rules: AdmissionRules, *, chosen: bool) -> None:
        lends = self.policy.lends
        if lends:
            self._lend(rules)
        for group, _, lane in self._lanes(rules):
            quota = self.found.get(group.team)
            if not group.pools or not (quota or lends):
                continue
            limits = quota.limit if quota and (not lends or quota.limit != quota.share) else {}
            for scope, amount in limits.items():
                rules.limits.setdefault(_limit_name(group.team, scope), {})[scope.good] = amount
            lane.queue, lane.keeps_quota = f"the team {group.team}" if lends else "", False
            routes = []
            for route in lane.routes:
                for pool in route.pools:
                    names = (_limit_name(group.team, s) for s in limits if s.covers(pool))
                    cells = tuple(self._cell(pool, good) for good in self.mapped if lends)
                    routes.append(Route((*route.limits, *dict.fromkeys(names)), cells, (pool,)))
            lane.routes = routes

    def _lend(self, rules: AdmissionRules) -> None:
        supplies = {name: pool.supply for name, pool in self.cluster.pools.items()}
        scopes = {
            cell: Scope(good, (cell[0],) if cell[0] else ())
            for pool, supply in supplies.items()
            for good in supply
            if (cell := self._cell(pool, good))
        }
        whole = summed(supplies, scopes.values())
        shares = {
            f"the team {team}": {
                cell: within(own.share, scope, self.cluster) for cell, scope in scopes.items()
            }
            for team, own in (
                dict.fromkeys((b.team for b in self.site.scene.job_groups), Quota()) | self.found
            ).items()
        }
        rules.add_lending_queues(shares, {}, {cell: whole[scope] for cell, scope in scopes.items()})

    def _cell(self, pool: str, good: str) -> Cell:
        return ("" if self._has_totals else pool), good

    @cached_property
    def _has_totals(self) -> bool:
        return any(not scope.pools for own in self.found.values() for scope in own.share)

    def _read(self) -> dict[str, Quota]:
        return self.site.table

    def _write(self, wanted: Wanted) -> Written:
        table = {
            team: Quota(own.share, own.share if self.policy.lends else own.limit)
            for team, own in wanted.quotas.items()
        }
        return Written(str, replace(self.site, table=self.site.table | table))


def _limit_name(team: str, scope: Scope) -> str:
    where = f" in the pool {', '.join(scope.pools)}" if scope.pools else ""
    return f"the quota of {team}{where}"
