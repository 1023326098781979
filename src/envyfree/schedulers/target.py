"""What every kind of quota can do: be read, be written, and admit tasks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, NamedTuple

from ..admission.rules import AdmissionRules, Lane
from ..base.errors import InputError
from ..base.options import option
from ..base.wording import listing, printable
from ..cluster.amounts import Amounts, added
from ..cluster.jobs import JobGroup, SchedulerFields
from ..cluster.policy import PlanPolicy
from ..cluster.quota import FigureName, Quota, Scope, ScopedAmounts, totals
from ..cluster.reasons import Why
from ..cluster.snapshot import Cluster
from ..cluster.tree import TOP, name_in, parent_key
from .resources import Mapped, Naming, Resource, map_goods
from .site import Site


@dataclass(frozen=True)
class Wanted:
    """The figures to write, by team or parent. One that a quota lacks stays as it is.

    reserves: for `TOP` and each parent, what none of its children gets of each pool.
    planned: False for a solution, whose agents are no running teams.
    """

    quotas: dict[str, Quota]
    reserves: dict[str, dict[str, Amounts]]
    planned: bool = True


class Edit(NamedTuple):
    """A change that is no amount. With no `field`, the object is new."""

    title: str
    field: str = ""
    old: str = ""
    new: str = ""


@dataclass(frozen=True)
class Written:
    """`site` is the one with these manifests applied. `edits` is by team or parent."""

    text: Callable[[], str]  # only an export needs it
    site: Site
    edits: dict[str, list[Edit]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


class Target(ABC):
    """Its public methods speak of a plan's goods, and the others of the target's resources."""

    title: ClassVar[str]
    naming: ClassVar[Naming]
    guarantees: ClassVar[bool] = False  # whether it holds a share beside the limit
    writes_parents: ClassVar[bool] = False  # whether a parent's figures include its children's
    shares_bind: ClassVar[bool] = False  # whether a share is a limit too, until it may borrow

    def __init__(self, cluster: Cluster, site: Site, policy: PlanPolicy) -> None:
        self.cluster, self.site, self.policy = cluster, site, policy

    @cached_property
    def mapped(self) -> dict[str, Mapped]:
        cluster = self.cluster
        names = {g: name for g, name in self.policy.resources.items() if name or g in cluster.goods}
        supply = added(*(pool.supply for pool in cluster.pools.values()))
        names = dict.fromkeys(self.ignored, "") | names
        return map_goods(supply, cluster.kinds, self.naming, names) if supply else {}

    @cached_property
    def resources(self) -> dict[str, Resource]:
        return {own.resource.name: own.resource for own in self.mapped.values()}

    @cached_property
    def ignored(self) -> list[str]:
        """The goods that it cannot limit."""
        goods = (good for good in self.cluster.goods if good not in self.policy.resources)
        return list(filter(self.naming.ignores, goods))

    @property
    def judged(self) -> FigureName:
        """The figure that a share is compared with."""
        return "share" if self.guarantees and not self.policy.is_strict else "limit"

    @cached_property
    def quotas(self) -> dict[str, Quota]:
        """Those in force, by team or parent."""
        goods = {own.resource.name: (good, own.scale) for good, own in self.mapped.items()}

        def renamed(figures: ScopedAmounts) -> ScopedAmounts:
            rows = (
                (scope, *goods.get(scope.good, (scope.good, 1)), x) for scope, x in figures.items()
            )
            return {scope._replace(good=good): x / scale for scope, good, scale, x in rows}

        return {
            name: replace(own, share=renamed(own.share), limit=renamed(own.limit))
            for name, own in self.found.items()
        }

    @cached_property
    def found(self) -> dict[str, Quota]:
        """`quotas`, in the target's resources."""
        return self._read()

    def write(self, wanted: Wanted) -> Written:
        def renamed(figures: ScopedAmounts) -> ScopedAmounts:
            rows = ((scope, self.mapped[scope.good], x) for scope, x in figures.items())
            return {s._replace(good=own.resource.name): x * own.scale for s, own, x in rows}

        quotas = {
            name: replace(own, share=renamed(own.share), limit=renamed(own.limit))
            for name, own in wanted.quotas.items()
        }
        reserves = {
            parent: {pool: self.charged(amounts) for pool, amounts in own.items()}
            for parent, own in wanted.reserves.items()
        }
        return self._write(Wanted(quotas, reserves, wanted.planned))

    def parents(self) -> dict[str, str]:
        """The tree as it will be: a new team joins the others."""
        found = {name: own.parent for name, own in self.found.items() if own.parent}
        new = [team for team in self.cluster.teams if team not in self.found]
        return found | dict.fromkeys(new if self._usual_parent() else (), self._usual_parent())

    def weights(self) -> dict[str, Fraction]:
        return {name: own.weight for name, own in self.found.items() if own.weight}

    def held(self, quota: Quota) -> Quota:
        """A quota in force, as the plan counts its goods."""
        return quota

    def scopes(self, name: str) -> list[Scope]:
        """The figures that it writes for a team or a parent."""
        return [Scope(good) for good in self.mapped]

    def extra(self, team: str) -> ScopedAmounts:
        """What a team's figures must hold besides its share."""
        return totals(self.cluster.outside.get(team, {}))

    def unlimited(self, team: str) -> dict[str, Why]:
        """The goods on which a first limit would stop the team's work."""
        return {}

    def needs_figure(self, good: str) -> bool:
        """Whether a device is divided even if no team asks for it."""
        return self.shares_bind

    def unowned(self) -> ScopedAmounts:
        """The guarantees of queues that are no team's, and that the plan cannot change."""
        return {}

    def charged(self, amounts: Mapping[str, Fraction]) -> Amounts:
        """In the target's resources. Goods that are not planned keep their names."""
        rows = ((self.mapped.get(good), good, x) for good, x in amounts.items())
        return added(*({m.resource.name: x * m.scale} if m else {g: x} for m, g, x in rows))

    @abstractmethod
    def restrict(self, rules: AdmissionRules, *, chosen: bool) -> None:
        """Add its objects' rules. If it is `chosen`, tasks with no queue yet will name ours."""

    @abstractmethod
    def _read(self) -> dict[str, Quota]: ...

    @abstractmethod
    def _write(self, wanted: Wanted) -> Written: ...

    def _lanes(self, rules: AdmissionRules) -> Iterator[tuple[JobGroup, SchedulerFields, Lane]]:
        for group, lane in zip(self.site.scene.job_groups, rules.lanes, strict=True):
            lane.demand |= self.charged(group.demand)
            yield group, group.fields, lane

    def _usual_parent(self) -> str:
        """The one that all planned teams with a quota have."""
        parents = {own.parent for team, own in self.found.items() if team in self.cluster.teams}
        return parents.pop() if len(parents) == 1 else TOP

    def _require_parents_apart(self) -> None:
        both = [
            name
            for name in map(name_in, self.cluster.tree.parents)
            if name in self.cluster.teams and self.cluster.tree.parent_of(name) != parent_key(name)
        ]
        if both:
            raise InputError(
                f"{printable(both[0])} is a team and a parent, which {self.title} cannot tell "
                "apart; give the parent another name in the policy"
            )

    def _pooled_notice(self, thing: str) -> list[str]:
        pools = self.cluster.pools
        if len(pools) < 2:
            return []
        return [
            f"{thing} has one limit for all pools ({listing(list(pools), 3)}), so a team can "
            f"spend it in any of them; {option('format', 'kueue')} limits each pool"
        ]
