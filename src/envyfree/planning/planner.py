"""Making a plan: choose the tasks, judge the quotas in force, and change as few as will do."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..base.errors import EnvyFreeError, notify
from ..base.wording import listing
from ..engine.completion.apportion import apportion
from ..engine.run import Run
from ..model.queues import Bundle
from .changes import new_limits
from .cluster import Amounts, Cluster, Limits, Member, Part, added, scaled
from .findings import examine
from .ledger import Ledger
from .plan import Division, Plan, cluster_of, idle_teams, plan_fault, pool_views
from .pool import Cells, PoolModel, pool_models
from .settings import Settings
from .spare import Spreading
from .splitting import split_in_force
from .steadying import steadied
from .tasks import Choice, choose_tasks

_MAX_ROUNDS = 4
_PART_FOR_TASKS = 0.75  # of the time; the rest is for keeping quotas as they are

_Quotas = dict[str, list[Bundle]]


def make_plan(cluster: Cluster, settings: Settings, run: Run) -> Plan:
    cluster = _with_holders(cluster)
    models = pool_models(cluster)
    choices = choose_tasks(models, settings, run.share(_PART_FOR_TASKS if cluster.in_force else 1))
    planner = _Planner(cluster, settings, models, choices)
    before = planner.split(cluster.in_force)
    quotas = planner.settled(before, run)
    divisions = {
        name: Division(
            choices[name],
            {
                team: model.amounts(bundle)
                for team, bundle in zip(model.teams, quotas[name], strict=True)
            },
            {
                team: _stated(model, cells)
                for team, cells in zip(model.teams, before[name], strict=True)
            },
        )
        for name, model in models.items()
    }
    plan = Plan(cluster, settings, divisions)
    if fault := plan_fault(plan):
        raise EnvyFreeError(
            f"the plan fails its own check ({fault}); "
            "this is a bug in envyfree: please report it with the inputs"
        )
    _notify_of_idle_teams(plan)
    return plan


class _Planner:
    def __init__(
        self,
        cluster: Cluster,
        settings: Settings,
        models: Mapping[str, PoolModel],
        choices: Mapping[str, Choice],
    ) -> None:
        self._cluster, self._settings = cluster, settings
        self._models, self._choices = models, choices
        self._set_aside = self._for_idle_teams()
        self._fresh = {
            name: self._spread(name, choices[name], [[None] * len(model.goods)] * len(model.teams))
            for name, model in models.items()
        }

    def split(self, in_force: Mapping[str, Limits]) -> dict[str, list[Cells]]:
        return split_in_force(in_force, self._models, self._choices, self._fresh)

    def settled(self, before: Mapping[str, list[Cells]], run: Run) -> _Quotas:
        """Quotas that a second plan would leave as they are.

        A total over pools is split anew by that plan, perhaps differently. So the plan is made
        again on its own result. A fresh plan is always split back as it was.
        """
        if not self._cluster.in_force.keys() & self._cluster.teams.keys():
            return self._fresh
        quotas = self._revised(before, run)
        for _ in range(_MAX_ROUNDS):
            limits = self._applied(quotas)
            again = self._revised(self.split(limits))
            if self._applied(again) == limits:
                return quotas
            quotas = again
        return self._fresh

    def _revised(self, before: Mapping[str, list[Cells]], run: Run | None = None) -> _Quotas:
        quotas = {}
        for name, model in self._models.items():
            choice = self._choices[name]
            found = examine(model, choice, before[name])
            if found.passed and choice.is_matched_by(found.kept, found.welfare):
                quotas[name] = [tuple(x or 0 for x in cells) for cells in before[name]]
            else:
                choice = steadied(model, choice, before[name], run) if run else choice
                quotas[name] = self._spread(name, choice, before[name])
        return quotas

    def _spread(self, name: str, choice: Choice, before: Sequence[Cells]) -> list[Bundle]:
        spreading = Spreading(self._models[name], choice, before)
        return spreading.quotas(self._settings.headroom, self._set_aside[name])

    def _applied(self, quotas: _Quotas) -> dict[str, Limits]:
        by_team: dict[str, dict[str, Amounts]] = defaultdict(dict)
        for name, model in self._models.items():
            for team, bundle in zip(model.teams, quotas[name], strict=True):
                by_team[team][name] = model.amounts(bundle)
        cluster = self._cluster
        # A team's first quota will be of the kind that the others have.
        summed = any(limits.totals.keys() & cluster.goods for limits in cluster.in_force.values())
        return {
            team: Limits("", added(*own.values()))
            if summed and team not in cluster.in_force
            else new_limits(cluster, team, own)
            for team, own in by_team.items()
        }

    def _for_idle_teams(self) -> dict[str, list[int]]:
        """A quota that is left alone can be used again, so it is kept free if no task needs it."""
        free = {name: Ledger(m, self._choices[name]).free for name, m in self._models.items()}
        aside = {name: [0] * len(copies) for name, copies in free.items()}
        claims = [
            (amount, good, part.pools)
            for limits in idle_teams(self._cluster).values()
            for part in limits.parts or [Part(list(self._models), limits.totals)]
            for good, amount in part.amounts.items()
        ]
        for amount, good, pools in sorted(claims):
            seats = [
                (p, self._models[p].goods.index(good))
                for p in pools
                if good in self._models[p].goods
            ]
            rooms = [free[pool][j] - aside[pool][j] for pool, j in seats]
            copies = amount // self._models[seats[0][0]].units[seats[0][1]] if seats else 0
            if 0 < copies <= sum(rooms):
                for (pool, j), share in zip(seats, apportion(copies, rooms), strict=True):
                    aside[pool][j] += share
        return aside


def _with_holders(cluster: Cluster) -> Cluster:
    """A team also belongs to a pool in which it has no tasks today, but a quota."""
    pools = {
        name: replace(pool, members=dict(pool.members)) for name, pool in cluster.pools.items()
    }
    for team, weight in cluster.teams.items():
        if limits := cluster.in_force.get(team):
            own = added(limits.totals, scaled(limits.extra, -1))
            for part in (*limits.parts, Part(list(pools), own)):
                for good, amount in part.amounts.items():
                    offering = [pools[name] for name in part.pools if good in pools[name].supply]
                    if amount > 0 and offering and not any(team in p.members for p in offering):
                        largest = max(offering, key=lambda pool: pool.supply[good])
                        largest.members[team] = Member(weight, [])
    return replace(cluster, pools=pools)


def _stated(model: PoolModel, cells: Cells) -> Amounts:
    rows = zip(model.goods, cells, model.units, strict=True)
    return {good: copies * unit for good, copies, unit in rows if copies is not None}


def _notify_of_idle_teams(plan: Plan) -> None:
    if idle := idle_teams(cluster_of(plan)):
        held = added(
            *(
                limits.totals or added(*(p.amounts for p in limits.parts))
                for limits in idle.values()
            )
        )
        reserve = added(*(view.reserve for view in pool_views(plan).values()))
        over = [good for good in reserve if held.get(good, 0) > reserve[good]]
        risk = f"; if used again, that over-commits {listing(over)}, so lower it or plan again then"
        notify(
            f"left alone the quota of {listing(list(idle), 20)}, with no tasks to plan"
            + (risk if over else "; it is kept free")
        )
