"""What every kind of quota can do: be read, be written, and admit tasks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Self

from ..admission.rules import AdmissionRules, Lane
from ..base.errors import InputError
from ..base.options import option
from ..base.wording import listing, printable
from ..cluster.amounts import Amounts, added
from ..cluster.jobs import JobGroup, SchedulerFields
from ..cluster.policy import PlanPolicy
from ..cluster.quota import Edit, FigureName, Hold, Quota, Scope, ScopedAmounts, totals
from ..cluster.reasons import Why
from ..cluster.snapshot import Snapshot
from ..cluster.tree import TOP, name_in
from .resources import Mapped, Naming, Resource, map_goods

Quotas = Mapping[str, Quota]  # by team or parent
# For `TOP` and each parent, what none of its children gets of each pool.
Reserves = Mapping[str, Mapping[str, Amounts]]


@dataclass(frozen=True)
class Written:
    """Some manifests. `snapshot` has them applied, and `edits` is by team or parent.

    steps: the cluster after each write but the last, if the scheduler may evict in between.
    hold: what keeps it from doing so.
    preempting: the teams for which they turn preemption on.
    """

    text: Callable[[], str]  # only an export needs it
    snapshot: Snapshot
    edits: dict[str, list[Edit]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    steps: list[Callable[[], Snapshot]] = field(default_factory=list)
    hold: Hold | None = None
    preempting: list[str] = field(default_factory=list)


class Target(ABC):
    """One kind of quota on one cluster.

    Its public methods speak of a plan's goods, and the others of the target's own resources.
    Other code asks these properties what a target can do, and never tests its name.
    """

    title: ClassVar[str]
    naming: ClassVar[Naming]
    is_scheduler: ClassVar[bool] = True
    guarantees: ClassVar[bool] = False  # whether it holds a share beside the limit
    writes_parents: ClassVar[bool] = False  # whether a parent's figures include its children's
    shares_bind: ClassVar[bool] = False  # whether a share is a limit too, until it may borrow
    limits_each_pool: ClassVar[bool] = False
    has_one_limit: ClassVar[bool] = False  # whether one figure holds every team, new ones too
    is_pruned: ClassVar[bool] = False  # whether a tool may delete what its file leaves out
    keeps_history: ClassVar[bool] = False  # whether the output of a snapshot has past jobs too
    writes_binary_sizes: ClassVar[bool] = False  # whether its users mean Gi when they write G

    def __init__(
        self, name: str, snapshot: Snapshot, policy: PlanPolicy, *, for_solution: bool = False
    ) -> None:
        """`for_solution` is for the agents of a solution, which are no running teams."""
        self.name = name
        self.snapshot = snapshot
        self.policy = policy
        self.for_solution = for_solution
        # Programs may rely on what a solution, or a plan of an earlier release, was written as.
        self.writes_only_amounts = for_solution

    def on(self, snapshot: Snapshot) -> Self:
        """The same kind of quota on another cluster, or on this one after a change."""
        return type(self)(self.name, snapshot, self.policy)

    @classmethod
    def holds_only_limits(cls) -> bool:
        """Whether the scheduler knows nothing of the shares."""
        return cls.is_scheduler and not cls.guarantees

    @cached_property
    def mapped(self) -> dict[str, Mapped]:
        """Good -> the resource that it is written as."""
        supply = added(*self.snapshot.supplies.values())
        if not supply:
            return {}
        names = dict.fromkeys(self.ignored, "")
        for good, name in self.policy.resources.items():
            if name or good in self.snapshot.goods:
                names[good] = name
        return map_goods(supply, self.snapshot.kinds, self.naming, names)

    @cached_property
    def resources(self) -> dict[str, Resource]:
        """Those that it writes, by name."""
        return {mapped.resource.name: mapped.resource for mapped in self.mapped.values()}

    @cached_property
    def goods(self) -> dict[str, str]:
        """The name of a resource -> the good that it stands for."""
        return {mapped.resource.name: good for good, mapped in self.mapped.items()}

    @cached_property
    def ignored(self) -> list[str]:
        """The goods that it cannot limit. A solution's goods must all be written."""
        if self.for_solution:
            return []
        unnamed = (good for good in self.snapshot.goods if good not in self.policy.resources)
        return list(filter(self.naming.ignores, unnamed))

    @property
    def judged(self) -> FigureName:
        """The figure in force that a share is compared with."""
        return "share" if self.guarantees and not self.policy.is_strict else "limit"

    @cached_property
    def quotas(self) -> dict[str, Quota]:
        """Those in force, by team or parent."""
        return {
            name: replace(quota, share=self.in_goods(quota.share), limit=self.in_goods(quota.limit))
            for name, quota in self.stored.items()
        }

    @cached_property
    def stored(self) -> dict[str, Quota]:
        """`quotas`, in the target's resources."""
        return self._read()

    def write(self, quotas: Quotas, reserves: Reserves) -> Written:
        """The manifests that set these figures. One that a quota lacks stays as it is."""
        renamed = {}
        for name, quota in quotas.items():
            share = self._in_resources(quota.share)
            renamed[name] = replace(quota, share=share, limit=self._in_resources(quota.limit))
        left_over = {
            parent: {pool: self.charged(amounts) for pool, amounts in by_pool.items()}
            for parent, by_pool in reserves.items()
        }
        return self._write(renamed, left_over)

    def parents(self) -> dict[str, str]:
        """Each one's parent in the tree as it will be, where a new team joins the others."""
        parents = {name: quota.parent for name, quota in self.stored.items() if quota.parent}
        if usual := self._usual_parent():
            parents |= {team: usual for team in self.snapshot.teams if team not in self.stored}
        return parents

    def weights(self) -> dict[str, Fraction]:
        """The weights that its objects give to teams and parents."""
        return {name: quota.weight for name, quota in self.stored.items() if quota.weight}

    def known_teams(self) -> list[str] | None:
        """The teams that exist, perhaps with no work and no quota. None if nothing lists them."""
        return None

    def only_lends(self, team: str) -> bool:
        """Whether no job can reach this quota in force."""
        return False

    def held(self, quota: Quota) -> Quota:
        """A quota in force, as the plan counts its goods."""
        return quota

    def scopes(self, name: str) -> list[Scope]:
        """The figures that it writes for a team or a parent."""
        return [Scope(good) for good in self.mapped]

    def scope_words(self, pools: tuple[str, ...]) -> str:
        """Where a figure for these pools holds, as its users would say it."""
        return f"in {listing(pools, 3)}" if pools and len(self.snapshot.pools) > 1 else ""

    def extra(self, team: str) -> ScopedAmounts:
        """What a team's figures must hold besides its share."""
        return totals(self.snapshot.outside.get(team, {}))

    def unlimited(self, team: str) -> dict[str, Why]:
        """The goods on which a first limit would stop the team's work."""
        return {}

    def needs_figure(self, good: str) -> bool:
        """Whether a device is divided even if no team asks for it."""
        return self.shares_bind

    def unowned(self) -> ScopedAmounts:
        """The guarantees of queues that are no team's, and that the plan cannot change."""
        return {}

    def other_kinds(self) -> list[str]:
        """The names of the other targets whose objects bind the same tasks."""
        names = (getattr(state, "always_binds", "") for state in self.snapshot.states)
        return [name for name in names if name not in ("", self.name)]

    def exemptions(self) -> str:
        """A sentence on the jobs that its limits do not hold, if there are any."""
        return ""

    def alone(self) -> Self:
        """The same, on a cluster with no other kind of quota."""
        return self

    def charged(self, amounts: Mapping[str, Fraction]) -> Amounts:
        """The amounts in the target's resources. Goods that are not planned keep their names."""
        charges: Amounts = {}
        for good, amount in amounts.items():
            mapped = self.mapped.get(good)
            name = mapped.resource.name if mapped else good
            charge = amount * mapped.scale if mapped else amount
            charges[name] = charges[name] + charge if name in charges else charge
        return charges

    def in_goods(self, figures: ScopedAmounts) -> ScopedAmounts:
        """Figures in the target's resources, as the plan's goods. Others keep their names."""
        renamed = {}
        for scope, amount in figures.items():
            if good := self.goods.get(scope.good):
                renamed[Scope(good, scope.pools)] = amount / self.mapped[good].scale
            else:
                renamed[scope] = amount
        return renamed

    @abstractmethod
    def restrict(self, rules: AdmissionRules, *, chosen: bool) -> None:
        """Add its objects' rules. If it is `chosen`, tasks with no queue yet will name ours."""

    @abstractmethod
    def _read(self) -> dict[str, Quota]: ...

    @abstractmethod
    def _write(self, quotas: Quotas, reserves: Reserves) -> Written: ...

    def _in_resources(self, figures: ScopedAmounts) -> ScopedAmounts:
        renamed = {}
        for scope, amount in figures.items():
            mapped = self.mapped[scope.good]
            renamed[Scope(mapped.resource.name, scope.pools)] = amount * mapped.scale
        return renamed

    def _lanes(self, rules: AdmissionRules) -> Iterator[tuple[JobGroup, SchedulerFields, Lane]]:
        """Each group of tasks with its lane, which is now charged in this target's resources."""
        for group, lane in zip(self.snapshot.job_groups, rules.lanes, strict=True):
            lane.demand |= self.charged(group.demand)
            yield group, group.fields, lane

    def _usual_parent(self) -> str:
        """The one that all planned teams with a quota have."""
        planned = self.snapshot.teams
        parents = {quota.parent for team, quota in self.stored.items() if team in planned}
        return parents.pop() if len(parents) == 1 else TOP

    def _require_parents_apart(self) -> None:
        tree = self.snapshot.tree
        for parent in tree.parents:
            name = name_in(parent)
            if name in self.snapshot.teams and tree.parent_of(name) != parent:
                raise InputError(
                    f"{printable(name)} is a team and a parent, which {self.title} cannot tell "
                    "apart; give the parent another name in the policy"
                )

    def _pooled_notice(self, thing: str) -> list[str]:
        pools = self.snapshot.pools
        if len(pools) < 2:
            return []
        return [
            f"{thing} has one limit for all pools ({listing(list(pools), 3)}), so a team can "
            f"spend it in any of them; {option('format', 'kueue')} limits each pool"
        ]
