"""Whether a plan is worth applying, from how it fared on time that it had not seen."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from ..admission.excess import Excess
from ..admission.scores import Score
from .runs import IN_FORCE, NO_QUOTAS, PLANNED

# One figure is better than another if it is lower by this part, and by so many seconds.
_CLEARLY = 0.2
_NOTICEABLY = 600


class Advice(StrEnum):
    """What to do with a plan."""

    APPLY = "apply"
    KEEP = "keep"
    TRADE_OFF = "trade-off"


@dataclass(frozen=True)
class FloodScores:
    """How the other teams' jobs fared in a flood, by run."""

    team: str
    moment: int
    scores: dict[str, Score]


@dataclass(frozen=True)
class Trial:
    """The history from `start` on, under a plan made from the time before.

    Jobs give `scores` and a flood, and series `excesses`, by run.
    """

    advice: Advice
    start: int
    scores: dict[str, Score] = field(default_factory=dict)
    excesses: dict[str, Excess] = field(default_factory=dict)
    flood: FloodScores | None = None


def today_among(runs: Collection[str]) -> str:
    """The run that stands for what the user has now."""
    return IN_FORCE if IN_FORCE in runs else NO_QUOTAS


def is_better(seconds: float, other: float) -> bool:
    """Whether one wait is shorter than another by enough to matter."""
    return seconds <= other * (1 - _CLEARLY) and seconds <= other - _NOTICEABLY


def advice_from(comparisons: Iterable[Mapping[str, Score] | Mapping[str, Excess]]) -> Advice:
    """The advice, from some sets of runs: of ordinary weeks, and of a flood."""
    gains = False
    loses = False
    for runs in comparisons:
        today = runs[today_among(runs)]
        planned = runs[PLANNED]
        gains |= is_better(_seconds(planned), _seconds(today))
        loses |= is_better(_seconds(today), _seconds(planned))
        if isinstance(planned, Score) and isinstance(today, Score):
            loses |= planned.never > today.never
    if not gains:
        return Advice.KEEP
    return Advice.TRADE_OFF if loses else Advice.APPLY


def _seconds(run: Score | Excess) -> float:
    return run.mean_wait_of_all if isinstance(run, Score) else run.time_above
