"""Who waited for whom, in words."""

from collections.abc import Mapping

from ..admission.causes import Waited
from ..base.wording import listing
from ..cluster.tree import name_in

KEY = (
    "A job waits with room if it fits in what is free, so a limit or the scheduler held it. It "
    "waits in envy of another team if that one holds enough more than its own, by weight, to run "
    "it. Otherwise it waits its turn."
)
_MOST_ENVIED = 3
_NOTABLE = 0.005  # a smaller part would be shown as 0%


def job_hours_words(hours: float) -> str:
    """Job-hours, as a round figure."""
    return f"{hours:,.0f}" if hours >= 10 else f"{hours:.1f}"


def waiting_sentence(waiting: Waited) -> str:
    """Why one team's jobs waited, and for whom."""
    if not waiting.hours:
        return "Its jobs did not wait."
    parts = {
        "with room free": waiting.with_room,
        f"in envy of {envied_words(waiting)}": waiting.in_envy,
        "for their turn": waiting.in_turn,
    }
    causes = [f"{part:.0%} {cause}" for cause, part in parts.items() if part >= _NOTABLE]
    return f"Its jobs waited {job_hours_words(waiting.hours)} hours in all: {'; '.join(causes)}."


def envied_words(waiting: Waited) -> str:
    """The siblings that a team envied most, with the job-hours."""
    envied = [
        f"{name_in(key)} ({job_hours_words(hours)} h)" for key, hours in waiting.envied.items()
    ]
    return listing(envied, _MOST_ENVIED)


def cause_rows(totals: Mapping[str, Waited]) -> list[list[str]]:
    """The rows that a table of runs gets, if any job waited."""
    parts = {
        "waiting with room free": [each.with_room for each in totals.values()],
        "waiting in envy of a team": [each.in_envy for each in totals.values()],
        "waiting its turn": [each.in_turn for each in totals.values()],
    }
    return [[title, *(f"{x:.0%}" for x in row)] for title, row in parts.items() if any(row)]
