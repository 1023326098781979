"""Runs of a replay side by side, for a plan's evidence and for a replay's own report."""

from collections.abc import Mapping
from fractions import Fraction

from ..admission.excess import Excess
from ..admission.scores import Score
from ..base.wording import listing
from ..cluster.amounts import Amounts, amount_words
from ..cluster.snapshot import Snapshot
from ..plans.runs import IN_FORCE, NO_QUOTAS, PLANNED
from .amounts import Speller


def length_words(seconds: float) -> str:
    """A length of time in the unit that suits it."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 360_000 else f"{seconds / 86_400:,.1f} days"


def under(run: str) -> str:
    """Such as "under the quotas in force"."""
    words = {
        NO_QUOTAS: "with no quotas",
        IN_FORCE: "under the quotas in force",
        PLANNED: "under the plans",
    }
    return words.get(run, f"under {run}")


def hours_words(spell: Speller, good: str, amount: float) -> str:
    """An amount times hours."""
    if spell.is_size(good) and amount:
        return spell.amount(good, Fraction(round(amount))).lstrip("~")
    return f"{amount:,.0f}" if amount >= 10 or not amount else f"{amount:.2g}"


def run_rows(runs: Mapping[str, Score | Excess], spell: Speller) -> list[list[str]]:
    """The titles, and a row for each figure that has something to say."""
    rows = [["", *runs]]
    scores = [run for run in runs.values() if isinstance(run, Score)]
    if excesses := [run for run in runs.values() if isinstance(run, Excess)]:
        rows.append(
            [
                "time with a team above its quota",
                *(length_words(excess.time_above) for excess in excesses),
            ]
        )
        for good in excesses[0].above:
            rows.append(
                [
                    f"{good} x hours above",
                    *(hours_words(spell, good, excess.above[good]) for excess in excesses),
                ]
            )
        return rows
    rows.append(["mean wait", *(length_words(score.mean_wait) for score in scores)])
    rows.append(["95% start within", *(length_words(score.p95_wait) for score in scores)])
    for good in scores[0].waited:
        rows.append(
            [
                f"{good} x hours waited",
                *(hours_words(spell, good, score.waited[good]) for score in scores),
            ]
        )
    for title, counts in (
        ("never start", [s.never for s in scores]),
        ("preempted", [s.preempted for s in scores]),
    ):
        rows += [[title, *(f"{count:,}" for count in counts)]] if any(counts) else []
    return rows


def needed_limit(snapshot: Snapshot, team: str, needs: Amounts, pool_prefix: str = "") -> str:
    """How to let a job start that is larger than its team's limit."""
    exact = {good: amount_words(snapshot.kinds[good], amount) for good, amount in needs.items()}
    limit = listing([f"{amount} {good}" for good, amount in exact.items()])
    minimum = ", ".join(f"{pool_prefix}{good}: {amount}" for good, amount in exact.items())
    return (
        f"It needs a limit of {limit}. Raise that by hand for the job, or put "
        f"minimum: {{{team}: {{{minimum}}}}} in the policy, which also sets that much aside."
    )
