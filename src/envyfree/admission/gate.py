"""What a scheduler's objects ask of each batch of tasks, in the model of admission."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ..cluster.amounts import ZERO, Amounts, added, less
from ..cluster.jobs import JobGroup
from .rules import AdmissionRules, Cell, Lane, Queue, Reclaim, Route

_ROOT = "the cluster"


class Obstacle(NamedTuple):
    by: str
    fix: str


class Way(NamedTuple):
    """A route, and the pools to which it leads."""

    route: Route
    pools: tuple[str, ...]


@dataclass
class Passage:
    """How one batch is admitted. Tasks that run are charged to its first way.

    admitted: they wait for nodes alone.
    holds: a task that finds no node keeps its quota.
    spans: the limits on a number of nodes that apply.
    """

    demand: Amounts
    ways: list[Way]
    queue: str = ""
    obstacle: Obstacle | None = None
    admitted: bool = False
    holds: bool = True
    preemptible: bool = True
    spans: tuple[str, ...] = ()

    @property
    def lane(self) -> Lane:
        return Lane(self.queue, tuple(way.route for way in self.ways))

    def charge(self, limits: Iterable[str] = (), cells: Iterable[Cell] = ()) -> None:
        more = tuple(limits), tuple(cells)
        self.ways = [
            Way(Route(route.limits + more[0], route.cells + more[1]), pools)
            for route, pools in self.ways
        ]


@dataclass
class Gate:
    """Each scheduler adds its rules. A limit's name is what the user is told when it binds."""

    job_groups: Sequence[JobGroup]
    passages: list[Passage]
    limits: dict[str, Amounts] = field(default_factory=dict)
    queues: dict[str, Queue] = field(default_factory=dict)
    spans: dict[str, int] = field(default_factory=dict)

    @classmethod
    def open_to(cls, job_groups: Sequence[JobGroup]) -> "Gate":
        return cls(
            job_groups, [Passage(dict(b.demand), [Way(Route(), b.pools)]) for b in job_groups]
        )

    @property
    def rules(self) -> AdmissionRules:
        return AdmissionRules(self.limits, self.queues)

    def lend(
        self,
        shares: Mapping[str, Mapping[Cell, Fraction]],
        parents: Mapping[str, str],
        supply: Mapping[Cell, Fraction],
    ) -> None:
        """Queues that lend and take back. A parent's share here includes its children's."""
        below: dict[str, dict[Cell, Fraction]] = {name: {} for name in (*shares, _ROOT)}
        for name, own in shares.items():
            above = below[parents.get(name) or _ROOT]
            above.update({cell: above.get(cell, ZERO) + x for cell, x in own.items()})
        for name, own in (*shares.items(), (_ROOT, supply)):
            self.queues[name] = Queue(
                {cell: max(ZERO, x - below[name].get(cell, 0)) for cell, x in own.items()},
                None if name == _ROOT else parents.get(name) or _ROOT,
                reclaim=Reclaim.ANY,
            )

    def reduce(self, limit: str, held: Iterable[Amounts]) -> None:
        self.limits[limit] = less(self.limits[limit], added(*held))
