"""A replay for a terminal."""

from ...base.wording import printable
from ...cluster.history import Jobs
from ...plans.replays import Replays
from ..replay import (
    period_words,
    recorded_note,
    replay_verdict,
    stuck_sentences,
    summary_rows,
    team_cell,
    team_rows,
    teams_by_waiting,
    what_happened,
)
from ..scores import under
from ..waiting import KEY
from .columns import aligned

_MOST_TEAMS = 10
_MOST_JOBS = 20  # of one team and limit; JSON has them all


def replay_text(replays: Replays) -> str:
    """The replay as the command shows it."""
    runs = replays.runs
    teams = teams_by_waiting(replays)
    lines = [
        replay_verdict(replays),
        "",
        f"{period_words(replays)}:",
        *_indented(summary_rows(replays)),
    ]
    lines += ["", recorded_note(replays)] if replays.recorded else []
    rows = [[team, *(team_cell(run.teams[team]) for run in runs.values())] for team in teams]
    if rows := [row for row in rows if set(row[1:]) != {"0 s"}][:_MOST_TEAMS]:
        has_jobs = isinstance(replays.history, Jobs)
        title = (
            "The teams that wait most, on average:"
            if has_jobs
            else "The teams that are longest above their quota:"
        )
        lines += ["", title, *_indented([["", *runs], *rows])]
    how, happened = what_happened(replays)
    if happened.waiting:
        rows = team_rows(replays)
        more = (
            [f"    and {len(rows) - 1 - _MOST_TEAMS} more teams"] if rows[1 + _MOST_TEAMS :] else []
        )
        lines += ["", f"Who waited for whom, {how}:", *_indented(rows[: 1 + _MOST_TEAMS]), *more]
        lines += ["", KEY]
    for name, run in runs.items():
        if stuck := list(stuck_sentences(replays, run, _MOST_JOBS)):
            lines += [
                "",
                f"Jobs that can never start {under(name)}:",
                *(f"- {words}" for words in stuck),
            ]
    return "\n".join(map(printable, lines)) + "\n"


def _indented(rows: list[list[str]]) -> list[str]:
    return [f"    {line}" for line in aligned(rows)]
