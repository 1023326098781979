"""What a plan from history rests on. Times are in microseconds, and waits in seconds."""

from dataclasses import dataclass, field

from .amounts import Amounts


@dataclass(frozen=True)
class Busy:
    """A team in one pool.

    curve: its demand for `good`, the one of which it wanted most, as the peaks of equal periods.
    """

    moment: int
    wanted: Amounts
    good: str
    curve: list[float]


@dataclass(frozen=True)
class Score:
    """How some jobs fared. `waited` is each good's amount times the hours waited."""

    jobs: int
    never: int
    mean_wait: float
    p95_wait: float
    waited: dict[str, float]
    preempted: int


@dataclass(frozen=True)
class Excess:
    """Demand above a quota: for how many seconds, and each good's amount times the hours."""

    time_above: float
    above: dict[str, float]


@dataclass(frozen=True)
class Evidence:
    """`busy` is by pool and team. Jobs give `scores`, and series `excesses`, by run.

    within_shares: the part of all demand that lay within its team's share.
    """

    start: int
    end: int
    busy: dict[str, dict[str, Busy]]
    within_shares: float = 0
    scores: dict[str, Score] = field(default_factory=dict)
    excesses: dict[str, Excess] = field(default_factory=dict)
