"""What a plan's trial says: the verdict that the plan opens with, and the table behind it."""

from collections.abc import Mapping

from ..admission.scores import Score
from ..base.choices import FAIR_SHARE, FIRST_FIT
from ..base.times import DAY
from ..cluster.history import time_words
from ..plans.advice import Advice, Trial, is_better, today_among
from ..plans.evidence import LEAST_FOR_A_TRIAL
from ..plans.plan import Evidence, QuotaPlan
from ..plans.runs import NO_QUOTAS, PLANNED
from ..plans.scheduling import SITE
from .amounts import Speller
from .scores import length_words, run_rows

_OPENINGS = {
    Advice.APPLY: "Worth applying.",
    Advice.KEEP: "Keep what you have.",
    Advice.TRADE_OFF: "A trade-off.",
}
_SCHEDULERS = {
    FIRST_FIT: "first-fit, which starts the oldest job that fits",
    FAIR_SHARE: "fair-share",
    SITE: "your Slurm's own configuration",
}


def trial_verdict(plan: QuotaPlan) -> str:
    """Whether a plan from history is worth applying, with what it buys and what it costs."""
    evidence = plan.evidence
    if evidence is None or (plan.saved and "trial" not in plan.saved):
        return ""
    trial = evidence.trial
    if trial is None:
        days = LEAST_FOR_A_TRIAL // DAY
        return f"Untried: a trial needs {days} days of history, with work before and in its last 7."
    sentences = [_OPENINGS[trial.advice]]
    if trial.flood is None:
        today = trial.excesses[today_among(trial.excesses)]
        sentences.append(
            f"Some team wants more than its quota for "
            f"{length_words(trial.excesses[PLANNED].time_above)}, against "
            f"{length_words(today.time_above)} today. Demand over time has no jobs, so it cannot "
            "show what limits buy in a flood."
        )
        return " ".join(sentences)
    sentences.append(_flood_sentence(trial.flood.scores, evidence.scheduler))
    sentences.append(f"In ordinary weeks, jobs wait {_beside_today(trial.scores)}.")
    return " ".join(sentences)


def trial_title(evidence: Evidence) -> str:
    """The heading above the table of a trial."""
    assert evidence.trial
    title = (
        f"The trial: a plan made at {time_words(evidence.trial.start)} from the time before, "
        "and replayed on the rest"
    )
    return f"{title}, {scheduler_words(evidence.scheduler)}" if evidence.scheduler else title


def trial_rows(trial: Trial, spell: Speller) -> list[list[str]]:
    """The titles and the rows of that table."""
    rows = run_rows(trial.scores or trial.excesses, spell)
    return rows + flood_rows(trial.flood.team, trial.flood.scores) if trial.flood else rows


def flood_rows(team: str, scores: Mapping[str, Score]) -> list[list[str]]:
    """The rows that a flood adds to a table of runs."""
    waits = (length_words(score.mean_wait_of_all) for score in scores.values())
    rows = [[f"the others' wait if {team} floods", *waits]]
    if any(score.never for score in scores.values()):
        rows.append(["never start in that flood", *(f"{x.never:,}" for x in scores.values())])
    return rows


def scheduler_words(name: str) -> str:
    """Such as "under your Slurm's own configuration"."""
    words = _SCHEDULERS.get(name, name)
    return f"under {words}" if name == SITE else f"on the scheduler {words}"


def _flood_sentence(scores: Mapping[str, Score], scheduler: str | None) -> str:
    if not scores[PLANNED].jobs:
        return "No other team has jobs in the last week, so a flood would harm nobody."
    sentence = f"If one team floods the cluster, the others wait {_beside_today(scores)}."
    planned = scores[PLANNED].mean_wait_of_all
    unlimited = scores[NO_QUOTAS].mean_wait_of_all
    is_alike = not is_better(planned, unlimited) and not is_better(unlimited, planned)
    if is_alike and scheduler != FIRST_FIT:
        return f"These limits add little to what your scheduler does. {sentence}"
    return sentence


def _beside_today(scores: Mapping[str, Score]) -> str:
    planned = scores[PLANNED]
    today = scores[today_among(scores)]
    words = (
        f"{length_words(planned.mean_wait_of_all)}, "
        f"against {length_words(today.mean_wait_of_all)} today"
    )
    if planned.never or today.never:
        words += f", and {planned.never:,} would never start, against {today.never:,}"
    return words
