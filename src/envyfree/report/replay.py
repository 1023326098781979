"""A replay's figures and sentences, for the terminal, the page, JSON and CSV."""

import csv
import io
from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from typing import Any

from ..admission.excess import Excess
from ..admission.scores import Score
from ..base.quantity import json_amount
from ..base.times import SECOND
from ..base.wording import counted, listing
from ..cluster.history import time_words
from ..plans.advice import today_among
from ..plans.replays import FloodRuns, Replays, ScoredRun
from ..plans.runs import NO_QUOTAS
from ..schedulers.spreadsheet import as_text
from .amounts import Speller, natural_order
from .scores import length_words, needed_limit, run_rows, under
from .trial import flood_rows, scheduler_words

RECORDED = "recorded"


def replay_verdict(replays: Replays) -> str:
    """The sentences that a replay opens with."""
    name = list(replays.runs)[-1]
    if replays.scheduler is None:
        return _series_verdict(name, replays.runs[name])
    scores = job_scores(replays.runs)
    jobs = f"{scores[name].jobs:,} {'job waits' if scores[name].jobs == 1 else 'jobs wait'}"
    sentences = [f"{_sentence(under(name))}, {jobs} {_wait_words(scores, name, ' on average')}."]
    if flood := replays.flood:
        waits = _wait_words(job_scores(flood.runs), name)
        sentences.append(f"If {flood.team} floods the cluster, the others wait {waits}.")
    for other, score in scores.items():
        if other != name and score.never:
            sentences.append(f"{_sentence(under(other))}, {score.never:,} can never start.")
    return " ".join(sentences)


def job_scores(runs: Mapping[str, ScoredRun]) -> dict[str, Score]:
    """The score of all jobs in each run."""
    return {name: run.total for name, run in runs.items() if isinstance(run.total, Score)}


def recorded_note(replays: Replays) -> str:
    """How far the replay of today's quotas is from what the log recorded, if it has that."""
    if not replays.recorded or not isinstance(replays.recorded.total, Score):
        return ""
    today = today_among(replays.runs)
    replayed = job_scores(replays.runs)[today].mean_wait
    return (
        f"The log's own jobs waited {length_words(replays.recorded.total.mean_wait)}, and those "
        f"replayed {under(today)} wait {length_words(replayed)}. A replay knows no single nodes "
        "and no downtime, so compare its runs with each other."
    )


def _wait_words(scores: Mapping[str, Score], name: str, after_wait: str = "") -> str:
    score = scores[name]
    words = length_words(score.mean_wait_of_all) + after_wait
    if name != NO_QUOTAS:
        words += f", against {length_words(scores[NO_QUOTAS].mean_wait_of_all)} {under(NO_QUOTAS)}"
    if score.never:
        words += f", and {score.never:,} can never start (counted as waiting until the end)"
    return words


def _series_verdict(name: str, run: ScoredRun) -> str:
    if name == NO_QUOTAS or not isinstance(run.total, Excess):
        return "This history is demand over time, and there are no quotas to hold it against."
    teams = sum(isinstance(x, Excess) and x.time_above > 0 for x in run.teams.values())
    if not teams:
        return f"{_sentence(under(name))}, no team ever wanted more than its quota."
    return (
        f"{_sentence(under(name))}, {counted(teams, 'team')} wanted more than the quota, "
        f"for {length_words(run.total.time_above)} in all."
    )


def period_words(replays: Replays) -> str:
    """The teams and the time that were replayed."""
    span = replays.history.span
    scored = f"; scored from {time_words(replays.since)}" if replays.since > span.start else ""
    if replays.scheduler:
        scored += f", {scheduler_words(replays.scheduler)}"
    return (
        f"{counted(len(span.teams), 'team')}, {time_words(span.start)} to "
        f"{time_words(span.end)}{scored}"
    )


def summary_rows(replays: Replays) -> list[list[str]]:
    """The titles and the rows of the table of runs."""
    totals = {name: run.total for name, run in replays.runs.items()}
    recorded = (
        {RECORDED: replays.recorded.total} if replays.recorded and RECORDED not in totals else {}
    )
    rows = run_rows(totals | recorded, Speller(replays.snapshot.kinds))
    if any(run.with_room for run in replays.runs.values()):
        parts = [f"{run.with_room:.0%}" for run in replays.runs.values()]
        rows.append(["waiting while there was room", *parts, *[""] * len(recorded)])
    if flood := replays.flood:
        rows += [
            row + [""] * len(recorded) for row in flood_rows(flood.team, job_scores(flood.runs))
        ]
    return rows


def teams_by_waiting(replays: Replays) -> list[str]:
    """Those that fare worst in any run with quotas come first."""
    runs = list(replays.runs.values())

    def harm(team: str) -> tuple[float, ...]:
        scores = (run.teams[team] for run in runs[1:] or runs)
        return max(
            (x.time_above,) if isinstance(x, Excess) else (x.mean_wait, x.never) for x in scores
        )

    return sorted(sorted(runs[0].teams, key=natural_order), key=harm, reverse=True)


def team_cell(score: Score | Excess) -> str:
    """The one figure that says how a team fared."""
    return length_words(score.time_above if isinstance(score, Excess) else score.mean_wait)


def stuck_sentences(replays: Replays, run: ScoredRun, most: int) -> Iterator[str]:
    """One for each team and limit, which names up to `most` jobs."""
    spell = Speller(replays.snapshot.kinds)
    alike = dict[tuple[str, str], list[Any]]()
    for stuck in run.stuck:
        alike.setdefault((stuck.team, stuck.by), []).append(stuck)
    for (team, by), kinds in sorted(alike.items()):
        jobs = [job for stuck in kinds for job in stuck.jobs]
        sizes = [spell.phrase(stuck.needs) for stuck in kinds]
        words = (
            f"{team}: {counted(len(jobs), 'job')} of {listing(sizes, 3, 'or')}, "
            f"stopped by {by} ({listing(jobs, most)})"
        )
        lacking = {
            scope.good: need
            for scope, limit in run.most.get(team, {}).items()
            if (need := max(stuck.needs.get(scope.good, 0) for stuck in kinds)) > limit
        }
        is_planned = len(run.schedule) > 1
        yield (
            f"{words}. {needed_limit(replays.snapshot, team, lacking)}"
            if is_planned and lacking
            else words
        )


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
        "runs": {name: _run_data(run) for name, run in replays.runs.items()},
        RECORDED: recorded and _recorded_data(recorded),
        "flood": replays.flood and _flood_data(replays.flood),
    }


def _recorded_data(recorded: ScoredRun) -> dict[str, Any]:
    teams = {team: asdict(score) for team, score in recorded.teams.items()}
    return asdict(recorded.total) | {"teams": teams}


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
    teams = {team: figures(score) for team, score in run.teams.items()}
    return figures(run.total) | {
        "waited_with_room": run.with_room,
        "never_started": stuck,
        "teams": teams,
    }


def _sentence(words: str) -> str:
    return words[0].upper() + words[1:]
