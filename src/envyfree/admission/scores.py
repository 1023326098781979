"""How a history fared under some quotas. Waits are in seconds."""

from dataclasses import dataclass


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
