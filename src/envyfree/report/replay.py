"""A replay's figures and sentences, for the terminal, the page and Markdown."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..admission.causes import Waited, total_of
from ..admission.excess import Excess
from ..admission.scores import Score
from ..admission.use import weighted_parts
from ..base.wording import counted, listing
from ..cluster.amounts import added
from ..cluster.history import time_words
from ..cluster.tree import name_in
from ..plans.advice import today_among
from ..plans.replays import Replays, ScoredRun
from ..plans.runs import NO_QUOTAS
from .amounts import Speller, natural_order
from .scores import length_words, needed_limit, run_rows, under
from .trial import flood_rows, scheduler_words
from .waiting import cause_rows, job_hours_words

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
    if replays.recorded and (waiting := total_of(replays.recorded.waiting)).hours:
        sentences.append(
            f"In the log itself, {waiting.with_room:.0%} of the waiting passed with room free, and "
            f"{waiting.in_envy:.0%} in envy of another team."
        )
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
    rows += cause_rows({name: total_of(run.waiting) for name, run in all_runs(replays).items()})
    if flood := replays.flood:
        rows += [
            row + [""] * len(recorded) for row in flood_rows(flood.team, job_scores(flood.runs))
        ]
    return rows


def all_runs(replays: Replays) -> dict[str, ScoredRun]:
    """The runs, and last what the log recorded."""
    recorded = {RECORDED: replays.recorded} if replays.recorded else {}
    return replays.runs | {name: run for name, run in recorded.items() if name not in replays.runs}


def what_happened(replays: Replays) -> tuple[str, ScoredRun]:
    """The run that is nearest to the real past, and words for it."""
    if replays.recorded:
        return "as the log recorded it", replays.recorded
    today = today_among(replays.runs)
    return f"as replayed {under(today)}", replays.runs[today]


def fair_parts(replays: Replays) -> dict[str, dict[str, float]]:
    """Each team's part of the capacity, by its weight."""
    capacity = added(*replays.snapshot.supplies.values())
    parts = weighted_parts(replays.snapshot.tree)
    return {
        team: {good: float(amount * parts.get(team, 0)) for good, amount in capacity.items()}
        for team in replays.history.span.teams
    }


def team_rows(replays: Replays) -> list[list[str]]:
    """The titles and the rows of who waited for whom. Those that envied most come first."""
    _, run = what_happened(replays)
    capacity = added(*replays.snapshot.supplies.values())
    spell = Speller(replays.snapshot.kinds)
    parts = fair_parts(replays)

    def strain(good: str) -> float:
        return sum(use[good] for use in run.use.values()) / float(capacity[good] or 1)

    def harm(team: str) -> tuple[float, float]:
        waiting = run.waiting.get(team, Waited())
        return waiting.hours * waiting.in_envy, waiting.hours

    good = max(capacity, key=strain)
    rows = [["team", f"{good} used", "its part", "hours waited", "with room", "in envy", "of"]]
    for team in sorted(sorted(run.use, key=natural_order), key=harm, reverse=True):
        waiting = run.waiting.get(team, Waited())
        amounts = (spell.roughly(good, each[team][good]) for each in (run.use, parts))
        causes = (f"{x:.0%}" if waiting.hours else "" for x in (waiting.with_room, waiting.in_envy))
        envied = listing(list(map(name_in, waiting.envied))[:2])
        rows.append([team, *amounts, job_hours_words(waiting.hours), *causes, envied])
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


def _sentence(words: str) -> str:
    return words[0].upper() + words[1:]
