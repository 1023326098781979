"""A figure of a plan with its reasons, each of which is recorded by the step that decides."""

from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction

from .amounts import Amounts


class Why(StrEnum):
    """A saved plan holds these words, so none may change."""

    # Where a share starts.
    ALL_ASKED = "all asked"
    FAIR_PART = "fair part"
    # A share grows.
    TASKS = "tasks"
    HEADROOM = "headroom"
    SPARE = "spare"
    # A share shrinks.
    FAIR_SHARE = "fair share"
    ENVIED = "envied"
    ROOM_NEEDED = "room needed"
    # A good gets no limit.
    NO_REQUESTS = "no requests"
    UNREAD = "unread"
    UNASKED = "unasked"
    UNSUPPORTED = "unsupported"
    IN_CHILD = "in child"
    IN_PARENT = "in parent"
    ONLY_CHILD = "only child"
    LENDS = "lends"
    # Where a limit starts.
    STRICT = "strict"
    PROTECTS = "protects"
    # A limit is raised, or lowered.
    LIKE_SIBLING = "like sibling"
    ROUNDED = "rounded"
    COMMON_JOB = "common job"
    ONE_FOR_ALL = "one for all"
    SHARE = "share"
    LARGEST_JOB = "largest job"
    RUNS_NOW = "runs now"
    UNPLACED = "unplaced"
    UNUSED_POOL = "unused pool"
    # The administrator has decided, of a share or a limit.
    MINIMUM = "minimum"
    MAXIMUM = "maximum"
    # The figure in force stays.
    KEPT = "kept"


# These raise one team's limit alone.
OWN_FLOORS = (Why.LARGEST_JOB, Why.RUNS_NOW, Why.UNPLACED, Why.MINIMUM)
Unlimited = dict[str, dict[str, Why]]  # by team or parent, the goods that get no figure


@dataclass(frozen=True)
class Reason:
    """One step towards a figure.

    others: the teams or the parent that it concerns.
    numbers: the amounts of the figure's good that its sentence needs, by name.
    turn: its place among the steps of all of a team's figures in one pool.
    """

    why: Why
    others: tuple[str, ...] = ()
    numbers: Amounts = field(default_factory=dict)
    turn: int = 0


@dataclass(frozen=True)
class Figure:
    """A team's share or limit of one good in one pool.

    before: the figure in force, as it falls on this pool.
    reasons: in the order in which they applied, so the last one decided.
    """

    amount: Fraction
    before: Fraction | None = None
    reasons: tuple[Reason, ...] = ()

    def changed_to(self, amount: Fraction, reason: Reason) -> "Figure":
        """The figure after one more step."""
        return Figure(amount, self.before, (*self.reasons, reason))

    def reason(self, why: Why) -> Reason | None:
        """The step of that kind, if there was one."""
        return next((reason for reason in self.reasons if reason.why is why), None)


Figures = dict[str, Figure]  # by good


def amounts_in(figures: Figures) -> Amounts:
    """The new amount of each good."""
    return {good: figure.amount for good, figure in figures.items()}


def amounts_before(figures: Figures) -> Amounts:
    """The amount in force of each good that has one."""
    return {good: figure.before for good, figure in figures.items() if figure.before is not None}
