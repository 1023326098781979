"""A finished plan: the division, and what writing it for one target does."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..admission.causes import Waited
from ..admission.excess import Excess
from ..admission.rehearsal import Effects
from ..admission.scores import Score
from ..admission.use import PoolUse
from ..base.kinds import Kind
from ..cluster.amounts import Amounts
from ..cluster.policy import PlanPolicy
from ..cluster.quota import Change, Edit, Hold
from ..cluster.snapshot import Snapshot
from ..cluster.team_tasks import TeamTasks
from ..cluster.tree import name_in
from ..planner.demand import BusyMoment
from ..planner.division import Division
from ..schedulers.registry import target_for
from ..schedulers.target import Target
from .advice import Trial


@dataclass(frozen=True)
class Evidence:
    """What the history says of a plan. Jobs give `scores`, and series `excesses`, by run.

    busy: by pool and team.
    within_shares: the part of all demand that lay within its team's share.
    trial: None if the history is too short for one.
    protection: for each team, how often its whole limit left the others room up to their shares.
    largest_jobs: by pool and team, the most of each good that one job needed.
    use, waiting: as the log recorded them, or else as replayed under today's quotas.
    """

    start: int
    end: int
    busy: dict[str, dict[str, BusyMoment]]
    within_shares: float = 0
    scores: dict[str, Score] = field(default_factory=dict)
    excesses: dict[str, Excess] = field(default_factory=dict)
    scheduler: str | None = None
    trial: Trial | None = None
    protection: dict[str, float] = field(default_factory=dict)
    largest_jobs: dict[str, dict[str, Amounts]] = field(default_factory=dict)
    use: list[PoolUse] = field(default_factory=list)
    waiting: dict[str, Waited] = field(default_factory=dict)


@dataclass(frozen=True)
class Diff:
    """The objects in force beside those written, by team or parent.

    figures: all of them, with those that stay.
    new: those that had no quota.
    hold: the commands around applying it, if no task is to be evicted on the way.
    preempting: the teams for which it turns preemption on.
    """

    figures: dict[str, list[Change]] = field(default_factory=dict)
    edits: dict[str, list[Edit]] = field(default_factory=dict)
    new: list[str] = field(default_factory=list)
    hold: Hold | None = None
    preempting: list[str] = field(default_factory=list)


@dataclass(frozen=True, repr=False)
class QuotaPlan:
    """The results of all stages, which `envyfree.Plan` shows to the user.

    team_tasks: by pool, the teams that have tasks or a quota in it.
    made: the date.
    saved: the file that it was read from, if it was.
    """

    division: Division
    target_name: str
    diff: Diff
    team_tasks: dict[str, dict[str, TeamTasks]]
    effects: dict[str, Effects]
    evidence: Evidence | None
    made: str
    saved: dict[str, Any] | None = None

    @property
    def snapshot(self) -> Snapshot:
        """The cluster that was divided."""
        return self.division.snapshot

    @property
    def policy(self) -> PlanPolicy:
        """The policy that it was made under."""
        return self.division.policy

    @cached_property
    def target(self) -> Target:
        """The target that it was made for, with the objects that were in force."""
        return target_for(self.target_name, self.snapshot, self.policy)

    @cached_property
    def changes(self) -> dict[str, list[Change]]:
        """The figures that change, for each team or parent whose objects are new or differ."""
        diff = self.diff
        changes = {}
        for name in dict.fromkeys([*diff.figures, *diff.edits]):
            moved = [change for change in diff.figures.get(name, ()) if change.old != change.new]
            if moved or name in diff.edits or name in diff.new:
                changes[name] = moved
        return changes

    @cached_property
    def scarce_goods(self) -> dict[str, str]:
        """Pool -> the good to show first: a device, or one that is short. Devices' pools lead."""

        def is_device(good: str) -> bool:
            return self.snapshot.kinds[good] is Kind.DEVICE and good != "pods"

        scarcest = {}
        for pool, record in self.snapshot.pools.items():
            short = self.division.contended(pool)
            if record.supply:
                scarcest[pool] = max(
                    record.supply, key=lambda good: (is_device(good), good in short)
                )
        return dict(sorted(scarcest.items(), key=lambda pair: not is_device(pair[1])))

    @property
    def is_version_1(self) -> bool:
        """Whether it was saved in the first format, which knew nothing of its target's objects."""
        return bool(self.saved and self.saved["plan_version"] == 1)

    def is_made_for(self, target: str) -> bool:
        """Whether its amounts allow for the objects of that target."""
        return target == self.target_name and not self.is_version_1

    def busy(self, team: str, pool: str) -> BusyMoment | None:
        """The moment from which a team's share was sized, if it has history in the pool."""
        return self.evidence.busy[pool].get(team) if self.evidence else None

    def label(self, key: str) -> str:
        """The name to show. A parent keeps its key where a team of its name has a quota too."""
        name = key if key in self.snapshot.teams else name_in(key)
        is_other_team = name in self.snapshot.teams and self.snapshot.tree.parent_of(name) != key
        return key if is_other_team or name in self.division.idle else name
