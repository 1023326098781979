"""A plan for a terminal."""

from collections.abc import Iterator

from ...base.wording import printable
from ...cluster.amounts import ZERO
from ...cluster.history import time_words
from ...cluster.tree import is_parent_key
from ...plans.plan import View
from ..amounts import Speller, natural_order
from ..plan import has_tree, history_title, plan_verdict, pool_facts, promise, tree_order
from ..plan_teams import (
    change_rows,
    cut_sentences,
    edit_sentence,
    effect_sentences,
    reason_sentences,
    warning_sentences,
)
from ..scores import run_rows
from .columns import aligned


def plan_text(view: View) -> str:
    lines = [plan_verdict(view)]
    lines += _shares_and_limits(view) if view.outcome.evidence else []
    for name in sorted(
        view.changes,
        key=lambda name: [natural_order(n) for n in (*view.snapshot.tree.above(name)[::-1], name)],
    ):
        lines += ["", *_team(view, name)] if _needs_entry(view, name) else []
    cuts = list(cut_sentences(view))
    lends = view.policy.lends or any(own.evicted for own in view.outcome.effects.values())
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
    for pool in view.snapshot.pools:
        facts = [[title, fact] for title, fact in pool_facts(view, pool).items()]
        lines += ["", f"Pool {pool}", *(f"    {line}" for line in aligned(facts, text_columns=2))]
        lines += _tree(view, pool)
    if evidence := view.outcome.evidence:
        rows = run_rows(evidence.scores or evidence.excesses, Speller(view.snapshot.kinds))
        lines += ["", f"{history_title(view)}:", *(f"    {line}" for line in aligned(rows))]
    return "\n".join(map(printable, lines)) + "\n"


def _shares_and_limits(view: View) -> list[str]:
    """Every team's figures from its history."""
    spell, lines = Speller(view.snapshot.kinds), []
    nouns = ["share", "limit"] if view.policy.overlaps else ["share"]
    for pool, own in view.snapshot.pools.items():
        rows = [
            [
                "team",
                *(x for good in own.supply for x in (f"{good} when busy", *nouns)),
                "busy moment",
            ]
        ]
        for name, depth in tree_order(view):
            if name in view.standings[pool] or (
                name in view.snapshot.tree.children and has_tree(view)
            ):
                busy, share, limit = (
                    view.busy(name, pool),
                    view.share(name, pool),
                    view.limit(name, pool),
                )
                cells = ["  " * depth * has_tree(view) + view.label(name)]
                for good in own.supply:
                    figures = [
                        busy.wanted.get(good, ZERO) if busy else None,
                        share.get(good),
                        limit.get(good),
                    ]
                    wanted, *texts = spell.in_one_unit(good, figures[: 1 + len(nouns)])
                    cells += [wanted if busy else "", *texts]
                rows.append([*cells, time_words(busy.moment) if busy else ""])
        if rows[1:]:
            lines += [
                "",
                *([f"In the pool {pool}:"] if len(view.snapshot.pools) > 1 else []),
                *aligned(rows),
            ]
    return lines + (["", words] if (words := promise(view)) else [])


def _needs_entry(view: View, name: str) -> bool:
    """For a first quota, the table of shares and limits may have said it all."""
    if (
        not view.outcome.evidence
        or name not in view.outcome.diff.new
        or name not in view.snapshot.teams
    ):
        return True
    listed = {
        (noun, good, amount)
        for pool in view.snapshot.pools
        for noun, own in (("share", view.share(name, pool)), ("limit", view.limit(name, pool)))
        for good, amount in own.items()
    }
    is_other = any((c.figure, c.good, c.new) not in listed for c in view.changes[name])
    has_flavor = any("Flavor" in edit.title for edit in view.outcome.diff.edits.get(name, ()))
    return is_other or has_flavor or any(reason_sentences(view, name))


def _team(view: View, name: str) -> Iterator[str]:
    diff, is_parent = (
        view.outcome.diff,
        is_parent_key(name) and name not in view.snapshot.teams,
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
    if sentences := [*reason_sentences(view, name), *effect_sentences(view, name)]:
        yield f"    {' '.join(sentences)}"


def _tree(view: View, pool: str) -> list[str]:
    if not has_tree(view) or view.outcome.evidence:
        return []
    spell, goods = Speller(view.snapshot.kinds), list(view.snapshot.pools[pool].supply)
    rows = [["shares", *goods]]
    for name, depth in tree_order(view):
        if any(map(view.standings[pool].__contains__, view.snapshot.tree.teams_of(name))):
            share = view.share(name, pool)
            rows.append(
                ["  " * depth + view.label(name), *(spell.amount(g, share.get(g)) for g in goods)]
            )
    return ["", *(f"    {line}" for line in aligned(rows))] if rows[1:] else []
