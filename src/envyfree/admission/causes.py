"""Who waited for whom: was there room for a job, or did a sibling hold enough to run it?"""

import ctypes
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Numbers
from ..base.times import HOUR
from ..cluster.amounts import Amounts
from ..cluster.history import Jobs
from ..cluster.tree import TOP, Tree
from ..engine.library import kernel
from .running import NEVER
from .structures import filled, structure

WITH_ROOM = -1
ITS_TURN = -2
# Moments are sampled evenly from each team's waiting. So many are right to about 1% in all.
_SAMPLES = 32_768
_LEAST_FOR_A_TEAM = 128
_MOST_FOR_A_TEAM = 8192
_SAMPLES_OF_A_JOB = 5

# kernel/causes.h declares the same fields.
_Tables = structure(
    counts="goods pools nodes jobs questions",
    arrays="supply weight parent kind_node kind_pool kind_demand job_kind submit start end "
    "asked_job asked_time answer",
)
_TYPES = {"supply": np.float64, "weight": np.float64, "job_kind": np.int32}


@dataclass(frozen=True)
class Waited:
    """The job-hours that some jobs waited, and the parts of them with room and in envy.

    envied: a sibling's key -> the job-hours waited in envy of it, the most first.
    """

    hours: float = 0
    with_room: float = 0
    in_envy: float = 0
    envied: dict[str, float] = field(default_factory=dict)

    @property
    def in_turn(self) -> float:
        """The part that is neither."""
        return max(0, 1 - self.with_room - self.in_envy) if self.hours else 0


def total_of(teams: Mapping[str, Waited]) -> Waited:
    """The waiting of all teams together."""
    hours = sum(each.hours for each in teams.values())
    if not hours:
        return Waited()
    with_room = sum(each.hours * each.with_room for each in teams.values())
    in_envy = sum(each.hours * each.in_envy for each in teams.values())
    return Waited(hours, with_room / hours, in_envy / hours)


class Course:
    """When each job waited and ran, in one run or as it was recorded.

    waits: for each job, or NEVER for one that did neither.
    """

    def __init__(
        self, jobs: Jobs, waits: Numbers, supplies: Mapping[str, Amounts], tree: Tree
    ) -> None:
        self.jobs = jobs
        self.waits = waits
        self.supplies = supplies
        self.start = jobs.submit + waits.clip(0)
        self.end = np.where(waits == NEVER, self.start, self.start + jobs.duration)
        self._tree = tree
        self._nodes = list(dict.fromkeys([*jobs.span.teams, *tree.parents]))

    def waiting_by_team(self, scored: Numbers) -> dict[str, Waited]:
        """The waiting of each team whose chosen jobs did any."""
        counts = (self.waits > 0) & scored
        if not counts.any():
            return {}
        waiting = {team: runs[counts[runs]] for team, runs in enumerate(self.jobs.by_team)}
        waiting = {team: runs for team, runs in waiting.items() if len(runs)}
        so_far = {team: self.waits[runs].cumsum(dtype=float) for team, runs in waiting.items()}
        everything = sum(each[-1] for each in so_far.values())
        asked_jobs = []
        asked_times = []
        for team, runs in waiting.items():
            total = so_far[team][-1]
            fair_count = _SAMPLES * max(total / everything, 1 / len(waiting))
            count = int(np.clip(fair_count, _LEAST_FOR_A_TEAM, _MOST_FOR_A_TEAM))
            points = (np.arange(count) + 0.5) * total / count
            chosen = np.searchsorted(so_far[team], points)
            left = np.ceil(so_far[team][chosen] - points).clip(1, self.waits[runs[chosen]])
            asked_jobs.append(runs[chosen])
            asked_times.append(self.start[runs[chosen]] - left.astype(np.int64))
        causes = self._causes(np.concatenate(asked_jobs), np.concatenate(asked_times))
        by_team = np.split(causes, np.cumsum([len(each) for each in asked_jobs])[:-1])
        return {
            self._nodes[team]: self._waiting(float(so_far[team][-1]) / HOUR, its_causes)
            for team, its_causes in zip(waiting, by_team, strict=True)
        }

    def main_causes(self) -> list[tuple[str, str]]:
        """For each job, what it mostly waited for, and the key of any sibling that it envied."""
        waiting = np.flatnonzero(self.waits > 0)
        parts = (np.arange(_SAMPLES_OF_A_JOB) + 0.5) / _SAMPLES_OF_A_JOB
        times = self.jobs.submit[waiting, None] + (self.waits[waiting, None] * parts).astype(
            np.int64
        )
        causes = self._causes(waiting.repeat(len(parts)), times.ravel()).reshape(times.shape)
        # Envy of several siblings is one cause.
        votes = sum(
            (causes.clip(max=0) == column.clip(max=0)[:, None]) * len(parts)
            + (causes == column[:, None])
            for column in causes.T
        )
        commonest = causes[np.arange(len(waiting)), np.argmax(votes, axis=1)]
        words = {WITH_ROOM: ("with room", ""), ITS_TURN: ("its turn", "")}
        words |= {node: ("in envy", key) for node, key in enumerate(self._nodes)}
        main = [("", "")] * len(self.waits)
        for job, cause in zip(waiting.tolist(), commonest.tolist(), strict=True):
            main[job] = words[cause]
        return main

    def _waiting(self, hours: float, causes: Numbers) -> Waited:
        nodes, counts = np.unique(causes[causes >= 0], return_counts=True)
        pairs = sorted(zip(counts.tolist(), nodes.tolist(), strict=True), key=lambda pair: -pair[0])
        envied = {self._nodes[node]: hours * count / len(causes) for count, node in pairs}
        return Waited(
            hours, float((causes == WITH_ROOM).mean()), float((causes >= 0).mean()), envied
        )

    def _causes(self, asked_jobs: Numbers, asked_times: Numbers) -> Numbers:
        """Why each of these jobs waited at its time."""
        jobs = self.jobs
        span = jobs.span
        index = {key: node for node, key in enumerate(self._nodes)} | {TOP: -1}
        order = np.argsort(asked_times, kind="stable")
        values = {
            "goods": len(span.units),
            "pools": len(span.pools),
            "nodes": len(self._nodes),
            "jobs": len(jobs.kind),
            "questions": len(order),
            "supply": [
                float(self.supplies[pool].get(good, 0) / unit)
                for pool in span.pools
                for good, unit in span.units.items()
            ],
            "weight": [float(self._tree.weight_of(key)) for key in self._nodes],
            "parent": [index[self._tree.parent_of(key)] for key in self._nodes],
            "kind_node": jobs.kind_team,
            "kind_pool": jobs.kind_pool,
            "kind_demand": jobs.demand,
            "job_kind": jobs.kind,
            "submit": jobs.submit,
            "start": self.start,
            "end": self.end,
            "asked_job": asked_jobs[order],
            "asked_time": asked_times[order],
            "answer": np.zeros(len(order), np.int64),
        }
        tables, arrays = filled(_Tables, values, _TYPES)
        answer_all = kernel().admission_causes
        answer_all.restype = ctypes.c_bool
        if not answer_all(ctypes.byref(tables)):
            raise MemoryError
        causes = np.empty(len(order), np.int64)
        causes[order] = arrays["answer"]
        return causes
