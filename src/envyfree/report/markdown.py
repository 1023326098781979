"""A plan or a replay as Markdown, short enough for a pull request's description."""

import re
from collections.abc import Iterable, Sequence

from ..base.wording import printable
from ..plans.plan import QuotaPlan
from ..plans.replays import Replays
from .amounts import Speller, natural_order
from .plan import verdict_lines
from .plan_teams import change_rows, cut_sentences, warning_sentences
from .replay import replay_verdict, summary_rows, team_rows, what_happened
from .trial import trial_rows, trial_title
from .waiting import KEY

_MOST_ROWS = 25
_MOST_ITEMS = 8
# Markup, and what a forge turns into a mention, a link or an emoji.
_SPECIAL = re.compile(r"[\\`*_\[\]<>|~&#@!$]|:(?=[^\s\d])|(?<=www)\.|^[-+=]")


def plan_markdown(plan: QuotaPlan, notices: Sequence[str]) -> str:
    """The verdict, the trial, and the changes to the scarce resources."""
    blocks = list(map(_text, verdict_lines(plan)))
    if (evidence := plan.evidence) and evidence.trial:
        rows = trial_rows(evidence.trial, Speller(plan.snapshot.kinds))
        blocks += [_text(f"{trial_title(evidence)}:"), _table(rows)]
    names = sorted(plan.changes, key=natural_order)
    rows = [
        [plan.label(name), *row]
        for scarce in (True, False)
        for name in names
        for row in change_rows(plan, name, scarce=scarce)
    ]
    blocks += [_table([["team", "what changes", "from", "to"], *rows])] if rows else []
    warnings = [words for _, _, words in cut_sentences(plan)]
    warnings += [words for _, words in warning_sentences(plan)]
    blocks += [_bullets(warnings)] if warnings else []
    if plan.diff.hold:
        blocks.append("The commands that hold and release the queues are atop the manifests.")
    return _document(blocks, notices)


def replay_markdown(replays: Replays, notices: Sequence[str]) -> str:
    """The verdict, the runs, and who waited for whom."""
    blocks = [_text(replay_verdict(replays)), _table(summary_rows(replays))]
    how, happened = what_happened(replays)
    if happened.waiting:
        blocks += [_text(f"Who waited for whom, {how}:"), _table(team_rows(replays)), KEY]
    return _document(blocks, notices)


def _document(blocks: list[str], notices: Sequence[str]) -> str:
    if notices:
        title = "<details><summary>What was read, left out or assumed</summary>"
        blocks = [*blocks, title, _bullets(notices), "</details>"]
    return "\n\n".join(blocks) + "\n"


def _table(rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return f"| {' | '.join(cells)} |"

    header, *body = rows
    lines = [line(map(_text, header)), line(["---"] * len(header))]
    lines += [line(map(_text, row)) for row in body[:_MOST_ROWS]]
    lines += ["", f"And {len(body) - _MOST_ROWS:,} more rows."] if body[_MOST_ROWS:] else []
    return "\n".join(lines)


def _bullets(items: Sequence[str]) -> str:
    more = [f"and {len(items) - _MOST_ITEMS:,} more"] if items[_MOST_ITEMS:] else []
    return "\n".join(f"- {_text(item)}" for item in (*items[:_MOST_ITEMS], *more))


def _text(words: str) -> str:
    # A forge finds mentions and references even after a backslash, unless a joiner follows.
    def plain(special: re.Match[str]) -> str:
        return f"\\{special[0]}" + "&#8288;" * (special[0] in "@#")

    return _SPECIAL.sub(plain, printable(words))
