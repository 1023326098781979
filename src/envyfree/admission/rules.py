"""What a scheduler's objects mean for admission: limits, and a tree of queues with shares."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

# A good in a place, such as a pool or one of Kueue's flavors: the place, and then the good.
Cell = tuple[str, str]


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
    """

    share: Mapping[Cell, Fraction] = field(default_factory=dict)
    parent: str | None = None
    borrow: Mapping[Cell, Fraction] = field(default_factory=dict)
    lend: Mapping[Cell, Fraction] = field(default_factory=dict)
    weight: Fraction = Fraction(1)
    reclaim: Reclaim = Reclaim.NEVER
    in_order: bool = False
    avoids_borrowing: bool = False


@dataclass(frozen=True)
class AdmissionRules:
    """`limits` maps a name to the amounts that its jobs may hold together. Others have no limit.

    fair: whether the queue that borrows least goes first, and may preempt to borrow.
    """

    limits: Mapping[str, Mapping[str, Fraction]] = field(default_factory=dict)
    queues: Mapping[str, Queue] = field(default_factory=dict)
    fair: bool = False


class Route(NamedTuple):
    """One way to run a job: the limits that it is charged to, and the cells of its queue."""

    limits: tuple[str, ...] = ()
    cells: tuple[Cell, ...] = ()


class Lane(NamedTuple):
    """Jobs that are charged alike. Each takes the first route on which it fits."""

    queue: str
    routes: tuple[Route, ...]
