"""A plan for a terminal."""

from collections.abc import Iterator

from ...base.wording import printable
from ...pipeline.plan import View
from ..amounts import Speller, natural_order
from ..plan import has_tree, plan_verdict, pool_facts, tree_order
from ..plan_teams import (
    change_rows,
    cut_sentences,
    edit_sentence,
    team_sentences,
    warning_sentences,
)
from .columns import aligned


def plan_text(view: View) -> str:
    lines = [plan_verdict(view)]
    for name in sorted(
        view.changes,
        key=lambda name: [natural_order(n) for n in (*view.cluster.above(name)[::-1], name)],
    ):
        lines += ["", *_team(view, name)]
    cuts = list(cut_sentences(view))
    lends = view.settings.lend or any(own.evicted for own in view.outcome.effects.values())
    fate = "may be preempted" if lends else "keep running, but will not be replaced"
    sections = {
        f"Above the new quota (these tasks {fate}):": [w for _, old, w in cuts if not old],
        "Already above its quota, which this plan does not lower:": [
            w for _, old, w in cuts if old
        ],
        "Stays blocked:": [words for _, words in warning_sentences(view)],
    }
    for title, sentences in sections.items():
        lines += ["", title, *(f"- {words}" for words in sentences)] if sentences else []
    for pool in view.cluster.pools:
        facts = [[title, fact] for title, fact in pool_facts(view, pool).items()]
        lines += ["", f"Pool {pool}", *(f"    {line}" for line in aligned(facts, text_columns=2))]
        lines += _tree(view, pool)
    return "\n".join(map(printable, lines)) + "\n"


def _team(view: View, name: str) -> Iterator[str]:
    diff, is_parent = (
        view.outcome.diff,
        name != name.removesuffix("/") and name not in view.cluster.teams,
    )
    yield f"{'+' if name in diff.new else '~'} {view.label(name)}{' (parent)' if is_parent else ''}"
    rows = change_rows(view, name)
    yield from (f"    {line}" for line in aligned([[t, old, "->", new] for t, old, new in rows]))
    # That a new team's objects are new goes without saying.
    edits = [
        edit
        for edit in diff.edits.get(name, ())
        if edit.field or name not in diff.new or "Flavor" in edit.title
    ]
    yield from (f"    {edit_sentence(edit)}" for edit in edits)
    if sentences := team_sentences(view, name):
        yield f"    {' '.join(sentences)}"


def _tree(view: View, pool: str) -> list[str]:
    if not has_tree(view):
        return []
    spell, goods = Speller(view.cluster.kinds), list(view.cluster.pools[pool].supply)
    rows = [["shares", *goods]]
    for name, depth in tree_order(view):
        if any(map(view.standings[pool].__contains__, view.cluster.teams_of(name))):
            share = view.share(name, pool)
            rows.append(
                ["  " * depth + view.label(name), *(spell.amount(g, share.get(g)) for g in goods)]
            )
    return ["", *(f"    {line}" for line in aligned(rows))] if rows[1:] else []
