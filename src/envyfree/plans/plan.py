"""A plan: the cluster, the policy, each division, and what writing it does."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..admission.rehearsal import Effects
from ..admission.scores import Excess, Score
from ..base.wording import printable
from ..cluster.amounts import Amounts, added
from ..cluster.policy import PlanPolicy
from ..cluster.quota import Change, Edit, ScopedAmounts
from ..cluster.reasons import Why
from ..cluster.snapshot import Pool, Snapshot
from ..cluster.team_tasks import TeamTasks
from ..cluster.tree import TOP, name_in
from ..planner.demand import BusyMoment
from ..planner.divide import Splits, sibling_pools
from ..planner.keep.keeping import SiblingSplit
from ..planner.levels import CheckedSplit, team_tasks_in
from ..planner.pool import pool_models, units_of
from ..schedulers.registry import target_for
from ..schedulers.target import Target


@dataclass(frozen=True)
class Evidence:
    """`busy` is by pool and team. Jobs give `scores`, and series `excesses`, by run.

    within_shares: the part of all demand that lay within its team's share.
    """

    start: int
    end: int
    busy: dict[str, dict[str, BusyMoment]]
    within_shares: float = 0
    scores: dict[str, Score] = field(default_factory=dict)
    excesses: dict[str, Excess] = field(default_factory=dict)


@dataclass(frozen=True)
class Diff:
    """The objects in force beside those written, by team or parent.

    figures: all of them, with those that stay. new: those that had no quota.
    """

    figures: dict[str, list[Change]] = field(default_factory=dict)
    edits: dict[str, list[Edit]] = field(default_factory=dict)
    new: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Outcome:
    """`target` is the name of the one that the plan was made for.

    idle: each team with a quota and no tasks, with its guarantee after the plan.
    present: the tasks of this moment, where the shares were sized from history instead.
    saved: the file that it was read from.
    """

    target: str = ""
    open: dict[str, dict[str, Why]] = field(default_factory=dict)
    idle: dict[str, ScopedAmounts] = field(default_factory=dict)
    diff: Diff = field(default_factory=Diff)
    effects: dict[str, Effects] = field(default_factory=dict)
    present: dict[str, Pool] | None = None
    evidence: Evidence | None = None
    made: str = ""  # the date
    saved: dict[str, Any] | None = None


@dataclass(frozen=True, repr=False)
class Plan:
    """The figures of `envyfree.Plan`, without its conversions."""

    _snapshot: Snapshot
    _policy: PlanPolicy
    _divisions: Splits
    notices: tuple[str, ...] = ()
    _outcome: Outcome = field(default_factory=Outcome, kw_only=True)

    @cached_property
    def _view(self) -> "View":
        return View(self._snapshot, self._policy, self._divisions, self._outcome)


def view_of(plan: Plan) -> "View":
    return plan._view


def plan_with(view: "View") -> Plan:
    plan = Plan(view.snapshot, view.policy, view.divisions, _outcome=view.outcome)
    vars(plan)["_view"] = view  # what has been worked out already need not be again
    return plan


class View:
    """All that follows from a plan's records."""

    def __init__(
        self, snapshot: Snapshot, policy: PlanPolicy, divisions: Splits, outcome: Outcome
    ) -> None:
        self.snapshot, self.policy = snapshot, policy
        self.divisions, self.outcome = divisions, outcome

    @property
    def is_version_1(self) -> bool:
        return bool(self.outcome.saved and self.outcome.saved["plan_version"] == 1)

    def is_made_for(self, target: str) -> bool:
        """Whether its amounts allow for the objects of that target."""
        return target == self.outcome.target and not self.is_version_1

    @cached_property
    def target(self) -> Target:
        """The one that it was made for."""
        return target_for(self.outcome.target, self.snapshot, self.policy)

    @cached_property
    def levels(self) -> dict[str, dict[str, CheckedSplit]]:
        """By parent, and then by pool."""
        found = {}
        for parent, divisions in self.divisions.items():
            pools = sibling_pools(self.snapshot, parent, self.divisions)
            models = pool_models(pools, self.snapshot, self._units)
            found[parent] = {
                p: CheckedSplit(models[p], own, self.outcome.open) for p, own in divisions.items()
            }
        return found

    @cached_property
    def standings(self) -> dict[str, dict[str, TeamTasks]]:
        """By pool, the teams that have tasks or a quota in it."""
        present = self.outcome.present
        if present is None and not self.snapshot.tree.parents:
            models = {pool: level.model for pool, level in self.levels[TOP].items()}
        else:
            models = pool_models(present or self.snapshot.pools, self.snapshot, self._units)
        found = {
            pool: {
                team: team_tasks_in(model, team, self._most(team, pool))
                for team, member in zip(model.teams, model.members, strict=True)
                if member.work or self.is_version_1 or self._holds_any(team, pool)
            }
            for pool, model in models.items()
        }
        for pool, teams in found.items():
            for team in [team for team, own in teams.items() if own.lost]:
                if held := self._held_by_totals(team, pool, found):
                    standing = team_tasks_in(models[pool], team, self._most(team, pool) | held)
                    teams[team] = standing._replace(strays=tuple(held))
                division = self.division_of(team, pool)
                old = (division.limits_before if division.limits else division.before).get(team, {})
                before = team_tasks_in(models[pool], team, self.snapshot.pools[pool].supply | old)
                teams[team] = teams[team]._replace(lost_before=min(before.lost, teams[team].lost))
        return found

    @cached_property
    def changes(self) -> dict[str, list[Change]]:
        """For each team or parent whose objects are new or differ."""
        diff = self.outcome.diff
        found = {n: [c for c in own if c.old != c.new] for n, own in diff.figures.items()}
        names = dict.fromkeys([*found, *diff.edits])
        return {
            n: found.get(n, []) for n in names if found.get(n) or n in diff.edits or n in diff.new
        }

    @property
    def is_envy_free(self) -> bool:
        """Up to each pool's tolerance. Only tasks that are protected from cuts can be envied."""
        return not any(level.findings.excused for level in self.all_levels)

    @property
    def all_levels(self) -> list[CheckedSplit]:
        return [level for own in self.levels.values() for level in own.values()]

    def level_of(self, name: str, pool: str) -> CheckedSplit:
        return self.levels[self.snapshot.tree.parent_of(name)][pool]

    def division_of(self, name: str, pool: str) -> SiblingSplit:
        return self.divisions[self.snapshot.tree.parent_of(name)][pool]

    def share(self, name: str, pool: str) -> Amounts:
        return self._stated(name, self.division_of(name, pool).quotas[name])

    def limit(self, name: str, pool: str) -> Amounts:
        """A good that it lacks has no limit."""
        division = self.division_of(name, pool)
        if self.policy.lends:
            return {}
        return self._stated(name, division.limits.get(name) or division.quotas[name])

    def unlimited(self, name: str) -> list[str]:
        """The goods of which it gets no amount. A parent's bundle and own jobs keep theirs."""
        stated = (Why.ONLY_CHILD, Why.IN_PARENT, Why.IN_CHILD)
        return [g for g, why in self.outcome.open.get(name, {}).items() if why not in stated]

    def busy(self, team: str, pool: str) -> BusyMoment | None:
        evidence = self.outcome.evidence
        return evidence.busy[pool].get(team) if evidence else None

    def reserve(self, pool: str) -> Amounts:
        """What is in no team's quota."""
        return added(*(own[pool].reserve for own in self.levels.values()))

    def is_proven(self, pool: str) -> bool:
        """Each division is proven on its own, and several that leave tasks out are not together."""
        levels = [own[pool] for own in self.levels.values()]
        real = [level for level in levels if sum(map(bool, level.model.lengths)) > 1]
        whole = len(real) < 2 or not any(level.model.contended for level in levels)
        return whole and all(level.choice.proven for level in levels)

    def label(self, name: str) -> str:
        """A parent keeps its slash only where a team of its name has a quota of its own."""
        plain = name_in(name) if name not in self.snapshot.teams else name
        taken = plain in self.snapshot.teams and self.snapshot.tree.parent_of(plain) != name
        return name if taken or plain in self.outcome.idle else plain

    def fault(self) -> str | None:
        faults = (
            f"in pool {own.model.name}, {why}" for own in self.all_levels if (why := own.fault())
        )
        return next(map(printable, faults), None)

    @cached_property
    def _units(self) -> Amounts:
        divisions = [own for each in self.divisions.values() for own in each.values()]
        held = [
            x for d in divisions for own in (d.quotas, d.before, d.limits) for x in own.values()
        ]
        pools = (self.outcome.present or {}).values()
        demands = [w.demand for pool in pools for m in pool.members.values() for w in m.work]
        return units_of(self.snapshot, [*held, *demands])

    def _stated(self, name: str, amounts: Amounts) -> Amounts:
        unlimited = self.unlimited(name)
        return {good: x for good, x in amounts.items() if good not in unlimited}

    def _most(self, team: str, pool: str) -> Amounts:
        """What its tasks may hold. Where a share can be taken back, that is the share."""
        division = self.division_of(team, pool)
        supply = self.snapshot.pools[pool].supply
        unlimited = {good: supply[good] for good in self.unlimited(team) if good in supply}
        return (division.limits.get(team) or division.quotas[team]) | unlimited

    def _held_by_totals(
        self, team: str, pool: str, standings: dict[str, dict[str, TeamTasks]]
    ) -> Amounts:
        """What it runs above its part of this pool, under one figure that covers all its pools."""
        found = {}
        for change in () if self.is_version_1 else self.outcome.diff.figures.get(team, ()):
            good, pools = change.good, change.pools or standings
            # With no quota in force and no target named, the plan may yet be written by pool.
            if pool in pools and (self.policy.target or change.old is not None):
                above = {
                    p: standings[p][team].in_use.get(good, 0) - self._most(team, p).get(good, 0)
                    for p in pools
                    if team in standings.get(p, ())
                }
                if sum(above.values()) <= 0 < above[pool]:
                    found[good] = standings[pool][team].in_use[good]
        return found

    def _holds_any(self, team: str, pool: str) -> bool:
        return any(self.share(team, pool).values()) or any(self.limit(team, pool).values())
