"""A replay as plain data and as CSV."""

import csv
import io
import itertools
from dataclasses import asdict, fields
from typing import Any

from ..admission.causes import Waited, total_of
from ..admission.excess import Excess
from ..admission.scores import Score
from ..base.errors import InputError
from ..base.quantity import json_amount
from ..base.times import SECOND
from ..plans.replays import FloodRuns, Replays, ScoredRun
from ..schedulers.spreadsheet import as_text
from .replay import RECORDED, all_runs, fair_parts


def replay_data(replays: Replays) -> dict[str, Any]:
    """The replay as plain data."""
    span = replays.history.span
    recorded = replays.recorded
    return {
        "replay_version": 1,
        "scheduler": replays.scheduler,
        "start": span.start / SECOND,
        "end": span.end / SECOND,
        "scored_from": max(span.start, replays.since) / SECOND,
        "supply": {
            name: {good: json_amount(x) for good, x in pool.supply.items()}
            for name, pool in replays.snapshot.pools.items()
        },
        "parts": fair_parts(replays),
        "runs": {name: _run_data(run) for name, run in replays.runs.items()},
        RECORDED: recorded and _recorded_data(recorded),
        "flood": replays.flood and _flood_data(replays.flood),
    }


def _recorded_data(recorded: ScoredRun) -> dict[str, Any]:
    teams = {team: asdict(x) | _team_data(recorded, team) for team, x in recorded.teams.items()}
    return asdict(recorded.total) | _parts_data(total_of(recorded.waiting)) | {"teams": teams}


def _parts_data(waiting: Waited) -> dict[str, Any]:
    return {"waited_with_room": waiting.with_room, "waited_in_envy": waiting.in_envy}


def _team_data(run: ScoredRun, team: str) -> dict[str, Any]:
    waiting = run.waiting.get(team, Waited())
    return _parts_data(waiting) | {"envied": waiting.envied, "used": run.use.get(team)}


def _flood_data(flood: FloodRuns) -> dict[str, Any]:
    runs = {name: _run_data(run) for name, run in flood.runs.items()}
    return {"team": flood.team, "moment": flood.moment / SECOND, "runs": runs}


def replay_csv(replays: Replays) -> str:
    """A row for each run and team."""
    text = io.StringIO()
    rows = []
    for name, run in replays.runs.items():
        for team, score in run.teams.items():
            row = {"run": as_text(name), "team": as_text(team)}
            for key, value in asdict(score).items():
                row |= (
                    {as_text(f"{g} {key}"): x for g, x in value.items()}
                    if isinstance(value, dict)
                    else {key: value}
                )
            rows.append(row)
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def job_columns(replays: Replays) -> dict[str, list[Any]]:
    """A row for each run of a job, as columns. Times and waits are in seconds."""
    runs = {name: run.course for name, run in all_runs(replays).items() if run.course}
    if not runs:
        raise InputError("this history is demand over time, and has no jobs; choose another format")
    jobs = next(iter(runs.values())).jobs
    span = jobs.span
    columns: dict[str, list[Any]] = {
        "job": list(map(jobs.name, jobs.job.tolist())),
        "team": [span.teams[team] for team in jobs.kind_team[jobs.kind].tolist()],
        "pool": [span.pools[pool] for pool in jobs.kind_pool[jobs.kind].tolist()],
        "submit": (jobs.submit / SECOND).tolist(),
        "duration": (jobs.duration / SECOND).tolist(),
    }
    for (good, unit), needs in zip(span.units.items(), jobs.demand.T, strict=True):
        amounts = [json_amount(copies * unit) for copies in needs.tolist()]
        columns[good] = [amounts[kind] for kind in jobs.kind.tolist()]
    for name, course in runs.items():
        waits = (
            jobs.waited if replays.recorded and course is replays.recorded.course else course.waits
        )
        causes = course.main_causes()
        columns[f"{name} wait"] = [wait / SECOND if wait >= 0 else None for wait in waits.tolist()]
        columns[f"{name} waited"] = [cause for cause, _ in causes]
        columns[f"{name} envied"] = [envied for _, envied in causes]
    return columns


def jobs_csv(replays: Replays) -> str:
    """A row for each run of a job."""
    columns = job_columns(replays)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in itertools.chain([columns], zip(*columns.values(), strict=True)):
        writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue()


def _run_data(run: ScoredRun) -> dict[str, Any]:
    def figures(score: Score | Excess) -> dict[str, Any]:
        # Demand over time has no jobs, and so none of their figures.
        return dict.fromkeys(field.name for field in fields(Score)) | asdict(score)

    stuck = [
        {
            "job": job,
            "team": jobs.team,
            "needs": {g: json_amount(x) for g, x in jobs.needs.items()},
            "by": jobs.by,
        }
        for jobs in run.stuck
        for job in jobs.jobs
    ]
    teams = {team: figures(score) | _team_data(run, team) for team, score in run.teams.items()}
    return (
        figures(run.total)
        | _parts_data(total_of(run.waiting))
        | {
            "never_started": stuck,
            "teams": teams,
        }
    )
