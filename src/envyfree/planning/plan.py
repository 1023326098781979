"""A plan: the cluster, the policy, and each pool's quotas. All else is worked out from these."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..analysis.losses import Loss, losses
from ..base.wording import printable
from ..model.instance import Instance
from ..model.utility import spare
from .changes import Change, changes_between, new_limits
from .cluster import Amounts, Cluster, Limits
from .findings import Findings, examine
from .pool import PoolModel, pool_models
from .settings import Settings
from .tasks import Choice


@dataclass(frozen=True)
class Division:
    """One pool. `before` has the quotas in force as they fall on it, less the missing limits."""

    choice: Choice
    quotas: dict[str, Amounts]
    before: dict[str, Amounts]


@dataclass(frozen=True, repr=False)
class Plan:
    """The figures of `envyfree.Plan`, without its conversions."""

    _cluster: Cluster
    _settings: Settings
    _divisions: dict[str, Division]
    notices: tuple[str, ...] = ()

    @cached_property
    def _views(self) -> "dict[str, PoolView]":
        quotas = (
            q for d in self._divisions.values() for q in (*d.quotas.values(), *d.before.values())
        )
        models = pool_models(self._cluster, quotas)
        return {
            name: PoolView(models[name], division) for name, division in self._divisions.items()
        }

    @cached_property
    def _changes(self) -> dict[str, list[Change]]:
        cluster, found = self._cluster, {}
        for team in cluster.teams:
            old = cluster.in_force.get(team)
            changes = changes_between(old, new_limits(cluster, team, quotas_of(self, team)))
            if changes or not old or (self._settings.lend and not old.lends):
                found[team] = changes
        return found


class Standing(NamedTuple):
    """A team in a pool under the plan. `runs` includes the tasks that pass a blocked one."""

    running: int
    waiting: int
    runs: int
    lost: int
    by_shape: dict[str, int]
    in_use: Amounts
    asked: Amounts
    quota: Amounts
    before: Amounts

    @property
    def still_waiting(self) -> int:
        return self.running + self.waiting - self.runs - self.lost


class PoolView:
    def __init__(self, model: PoolModel, division: Division) -> None:
        self.model, self.choice, self._division = model, division.choice, division
        self.bundles = [model.copies(division.quotas[team]) for team in model.teams]
        self.findings = examine(model, self.choice, self.bundles)
        self.reserve = model.amounts(spare(model.whole, self.bundles))

    @cached_property
    def audit(self) -> Findings:
        """Of the quotas in force."""
        model, before = self.model, self._division.before
        cells = [
            [
                x if good in before[team] else None
                for good, x in zip(model.goods, model.copies(before[team]), strict=True)
            ]
            for team in model.teams
        ]
        return examine(model, self.choice, cells)

    @cached_property
    def standings(self) -> dict[str, Standing]:
        model, found = self.model, {}
        for index, (team, shapes) in enumerate(zip(model.teams, model.shapes, strict=True)):
            counts, running = model.fitting(index, self.bundles[index]), [s.running for s in shapes]
            found[team] = Standing(
                running=sum(running),
                waiting=model.lengths[index] - sum(running),
                runs=sum(counts),
                lost=sum(running) - sum(map(min, running, counts)),
                by_shape={s.name: x for s, x in zip(shapes, counts, strict=True) if s.has_tasks},
                in_use=model.amounts(model.in_use(index)),
                asked=model.amounts(model.asked[index]),
                quota=self._division.quotas[team],
                before=self._division.before[team],
            )
        return found

    @cached_property
    def idle(self) -> Amounts:
        """What no task will use."""
        model = self.model
        counts = (list(standing.by_shape.values()) for standing in self.standings.values())
        used = [model.use(team, own) for team, own in enumerate(counts)]
        return model.amounts(spare(model.whole, used))

    @cached_property
    def instance(self) -> Instance:
        """The contended goods, under the rules that hold for them."""
        return self.model.short.with_rules(
            envy=self.choice.envy, guarantee_share=True, reserve=True
        )

    @cached_property
    def losses(self) -> dict[str, Loss]:
        losers = {i: s.lost for i, s in enumerate(self.standings.values()) if s.lost}
        if not losers:
            return {}
        loss_of = losses(self.instance, self.findings.tasks)
        found = ((index, loss_of(index)) for index in losers)
        return {self.model.teams[i]: loss._replace(tasks=losers[i]) for i, loss in found if loss}


def cluster_of(plan: Plan) -> Cluster:
    return plan._cluster


def settings_of(plan: Plan) -> Settings:
    return plan._settings


def divisions_of(plan: Plan) -> dict[str, Division]:
    return plan._divisions


def is_envy_free(plan: Plan) -> bool:
    """Up to each pool's tolerance. Only tasks that are protected from cuts can be envied."""
    return not any(view.findings.excused for view in pool_views(plan).values())


def pool_views(plan: Plan) -> dict[str, PoolView]:
    return plan._views


def changes_of(plan: Plan) -> dict[str, list[Change]]:
    """For each team whose quota is new or differs from the one in force."""
    return plan._changes


def quotas_of(plan: Plan, team: str) -> dict[str, Amounts]:
    return {pool: dict(d.quotas[team]) for pool, d in plan._divisions.items() if team in d.quotas}


def idle_teams(cluster: Cluster) -> dict[str, Limits]:
    return {team: limits for team, limits in cluster.in_force.items() if team not in cluster.teams}


def plan_fault(plan: Plan) -> str | None:
    for name, view in pool_views(plan).items():
        found, teams = view.findings, view.model.teams
        faults = [
            *(f"{view.model.goods[good]} is over-committed" for good in found.over),
            *(f"{teams[team]} lacks a plentiful good" for team in found.lacking),
            *(f"{teams[team]} is below its share" for team in found.below),
            *(f"{teams[agent]} envies {teams[owner]}" for agent, owner in found.envy),
        ]
        if faults:
            return printable(f"in pool {name}, {faults[0]}")
    return None
