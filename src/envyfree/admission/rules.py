"""What a scheduler's objects mean for admission: limits, and a tree of queues with shares."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from ..cluster.amounts import ZERO, Amounts, added, less
from ..cluster.jobs import JobGroup

# A good in a place, such as a pool or one of Kueue's flavors: the place, and then the good.
Cell = tuple[str, str]

JOBS = "jobs"  # a good of which every job needs 1
_ROOT = "the cluster"


class Reclaim(IntEnum):
    """Whose jobs a queue may preempt to get back what it has lent."""

    NEVER = 0
    LOWER_PRIORITY = 1
    ANY = 2


@dataclass(frozen=True)
class Queue:
    """A parent's share is added to its children's. `borrow` and `lend` hold the limits that exist.

    in_order: no job passes one that is ahead of it.
    avoids_borrowing: a job takes a later route rather than borrow on an earlier one.
    preempts_within: a job may preempt those of a lower priority in its own queue.
    preempts_to_borrow: and those that borrow in other queues, even if it must borrow itself.
    prefers_preempting: a job preempts on an earlier route rather than try a later one.
    """

    share: Mapping[Cell, Fraction] = field(default_factory=dict)
    parent: str | None = None
    borrow: Mapping[Cell, Fraction] = field(default_factory=dict)
    lend: Mapping[Cell, Fraction] = field(default_factory=dict)
    weight: Fraction = Fraction(1)
    reclaim: Reclaim = Reclaim.NEVER
    in_order: bool = False
    avoids_borrowing: bool = False
    preempts_within: bool = False
    preempts_to_borrow: bool = False
    prefers_preempting: bool = False


class Obstacle(NamedTuple):
    """What stops a task whatever its team's amounts are, and what the user can do about it."""

    by: str
    fix: str


class Route(NamedTuple):
    """One way to run a job: the limits and its queue's cells that it is charged to, and where.

    uses_up: further limits, which it counts towards and which never stop it.
    """

    limits: tuple[str, ...] = ()
    cells: tuple[Cell, ...] = ()
    pools: tuple[str, ...] = ()
    uses_up: tuple[str, ...] = ()


@dataclass
class Lane:
    """How a group of jobs is admitted. Each takes the first route on which it fits.

    demand: what one job is charged, under the scheduler's names too.
    admitted: they wait for nodes alone.
    keeps_quota: a job that finds no node stays charged.
    node_limits: the limits on a number of nodes that apply.
    """

    queue: str
    routes: Sequence[Route]
    demand: Amounts = field(default_factory=dict)
    obstacle: Obstacle | None = None
    admitted: bool = False
    keeps_quota: bool = True
    preemptible: bool = True
    node_limits: tuple[str, ...] = ()

    def charge(
        self, limits: Iterable[str] = (), cells: Iterable[Cell] = (), uses_up: Iterable[str] = ()
    ) -> None:
        """Charge every route to these limits and cells too."""
        more = Route(tuple(limits), tuple(cells), uses_up=tuple(uses_up))
        self.routes = [
            route._replace(
                limits=route.limits + more.limits,
                cells=route.cells + more.cells,
                uses_up=route.uses_up + more.uses_up,
            )
            for route in self.routes
        ]


@dataclass
class AdmissionRules:
    """What a cluster's quotas ask of its jobs. Each kind of quota in force adds to it.

    limits: a name -> the amounts that its jobs may hold together. Other goods have no limit. The
        name is what the user is told when it binds.
    fair: whether the queue that borrows least goes first, and may preempt to borrow.
    node_limits: a name -> the number of nodes that its jobs may be on.
    lanes: one for each group of jobs.
    """

    limits: dict[str, Amounts] = field(default_factory=dict)
    queues: dict[str, Queue] = field(default_factory=dict)
    fair: bool = False
    node_limits: dict[str, int] = field(default_factory=dict)
    lanes: list[Lane] = field(default_factory=list)

    @classmethod
    def open_to(cls, groups: Iterable[JobGroup]) -> "AdmissionRules":
        """Rules under which these jobs are charged to nothing."""
        lanes = [Lane("", [Route(pools=group.pools)], dict(group.demand)) for group in groups]
        return cls(lanes=lanes)

    def add_lending_queues(
        self,
        shares: Mapping[str, Mapping[Cell, Fraction]],
        parents: Mapping[str, str],
        supply: Mapping[Cell, Fraction],
    ) -> None:
        """Add queues that lend and take back. A parent's share here includes its children's."""
        below: dict[str, dict[Cell, Fraction]] = {name: {} for name in (*shares, _ROOT)}
        for name, share in shares.items():
            siblings = below[parents.get(name) or _ROOT]
            for cell, amount in share.items():
                siblings[cell] = siblings.get(cell, ZERO) + amount
        for name, share in (*shares.items(), (_ROOT, supply)):
            beyond_children = {
                cell: max(ZERO, amount - below[name].get(cell, 0)) for cell, amount in share.items()
            }
            parent = None if name == _ROOT else parents.get(name) or _ROOT
            self.queues[name] = Queue(beyond_children, parent, reclaim=Reclaim.ANY)

    def reduce(self, limit: str, held: Iterable[Amounts]) -> None:
        """Take off a limit what is charged to it outside these rules."""
        self.limits[limit] = less(self.limits[limit], added(*held))


def resource_in(resource: str, limit: str) -> str:
    """One resource of a limit, in words. A limit on that resource alone names it already."""
    return limit if f"={resource} " in limit else f"{resource} in {limit}"
