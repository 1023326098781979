"""How a history's jobs fared under some quotas."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..base.arrays import Numbers
from ..base.times import HOUR, SECOND
from ..cluster.history import Jobs, nearest_rank
from .running import NEVER

_P95 = Fraction(95, 100)


@dataclass(frozen=True)
class Score:
    """How some jobs fared. Waits are in seconds.

    mean_wait, p95_wait: over the jobs that start.
    waited: each good's amount times the hours waited.
    mean_wait_of_all: with each job that never starts waiting until the history ends.
    """

    jobs: int
    never: int
    mean_wait: float
    p95_wait: float
    waited: dict[str, float]
    preempted: int
    mean_wait_of_all: float


def scored_runs(jobs: Jobs, since: int, without_team: str | None = None) -> Numbers:
    """A mask of the runs that are scored: those of the jobs from a time on that are no filler."""
    submit = jobs.submit if jobs.first_run is None else jobs.submit[jobs.first_run]
    scored: Numbers = (submit >= since) & ~jobs.is_filler
    if without_team is not None:
        scored &= (jobs.kind_team != jobs.span.team_index[without_team])[jobs.kind]
    return scored


class Scoring:
    """The scores of one run. A job that was requeued counts once, with the waits of all its runs.

    waits: for each run, or NEVER.
    """

    def __init__(self, jobs: Jobs, waits: Numbers, preemptions: Numbers, scored: Numbers) -> None:
        self._jobs = jobs
        self._scored = scored
        self._waits = waits.clip(0)
        self._never = waits == NEVER
        self._preempted = preemptions > 0
        hours = np.bincount(jobs.kind, self._waits * scored, len(jobs.demand)) / HOUR
        self._waited_by_team = {
            good: np.bincount(jobs.kind_team, hours * needs, len(jobs.span.teams)) * float(unit)
            for (good, unit), needs in zip(jobs.span.units.items(), jobs.demand.T, strict=True)
        }
        if (first := jobs.first_run) is not None:
            self._scored = scored & (first == np.arange(len(first)))
            self._waits = np.bincount(first, self._waits, len(first))
            self._never = np.bincount(first, self._never, len(first)) > 0
            self._preempted = np.bincount(first, self._preempted, len(first)) > 0

    def total(self) -> Score:
        """The score of all jobs."""
        waited = {good: float(by_team.sum()) for good, by_team in self._waited_by_team.items()}
        return self._score(np.flatnonzero(self._scored), waited)

    def by_team(self) -> dict[str, Score]:
        """The score of each team that has jobs to score."""
        scores = {}
        for team, runs in enumerate(self._jobs.by_team):
            if len(scored := runs[self._scored[runs]]):
                waited = {good: float(x[team]) for good, x in self._waited_by_team.items()}
                scores[self._jobs.span.teams[team]] = self._score(scored, waited)
        return scores

    def _score(self, chosen: Numbers, waited: dict[str, float]) -> Score:
        never = self._never[chosen]
        waits = self._waits[chosen[~never]]
        until_the_end = (self._jobs.span.end - self._jobs.submit[chosen[never]]).clip(0)
        all_waiting = waits.sum(dtype=float) + until_the_end.sum(dtype=float)
        return Score(
            jobs=len(chosen),
            never=len(chosen) - len(waits),
            mean_wait=float(waits.mean()) / SECOND if len(waits) else 0.0,
            p95_wait=int(nearest_rank(waits, _P95)) / SECOND if len(waits) else 0.0,
            waited=waited,
            preempted=int(np.count_nonzero(self._preempted[chosen])),
            mean_wait_of_all=float(all_waiting) / max(1, len(chosen)) / SECOND,
        )
