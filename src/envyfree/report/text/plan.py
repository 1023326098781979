"""A plan for a terminal."""

from collections import defaultdict
from collections.abc import Iterator

from ...base.wording import listing, printable
from ...cluster.amounts import ZERO
from ...cluster.tree import is_parent_key
from ...plans.plan import QuotaPlan
from ..amounts import Speller, natural_order
from ..plan import (
    has_tree,
    history_title,
    pool_facts,
    promise,
    tree_order,
    verdict_lines,
)
from ..plan_teams import (
    change_rows,
    cut_sentences,
    edit_sentence,
    effect_sentences,
    reason_sentences,
    warning_sentences,
)
from ..scores import run_rows
from ..trial import trial_rows, trial_title
from .columns import aligned

_FEW_TEAMS = 8  # each of so few has a row of its own
_MOST_NAMES = 3


def plan_text(plan: QuotaPlan) -> str:
    """The plan as the command shows it."""
    lines = verdict_lines(plan)
    lines += _shares_and_limits(plan) if plan.evidence else []
    lines += _entries(plan)
    cuts = list(cut_sentences(plan))
    lends = plan.policy.lends or any(effects.evicted for effects in plan.effects.values())
    fate = "may be preempted" if lends else "keep running, but will not be replaced"
    sections = {
        f"Above the new quota (these tasks {fate}):": [w for _, old, w in cuts if not old],
        "Already above its quota, which this plan does not lower:": [
            w for _, old, w in cuts if old
        ],
        "Stays blocked:": [words for _, words in warning_sentences(plan)],
    }
    for title, sentences in sections.items():
        lines += ["", title, *(f"- {words}" for words in sentences)] if sentences else []
    if hold := plan.diff.hold:
        lines += ["", "Before applying it, run:", *(f"    {command}" for command in hold.before)]
        lines += ["Afterwards, run:", *(f"    {command}" for command in hold.after)]
    for pool in plan.snapshot.pools:
        facts = [[title, fact] for title, fact in pool_facts(plan, pool).items()]
        lines += ["", f"Pool {pool}", *(f"    {line}" for line in aligned(facts, text_columns=2))]
        lines += _tree(plan, pool)
    if (evidence := plan.evidence) and evidence.trial:
        rows = trial_rows(evidence.trial, Speller(plan.snapshot.kinds))
        lines += ["", f"{trial_title(evidence)}:", *(f"    {line}" for line in aligned(rows))]
    if evidence:
        rows = run_rows(evidence.scores or evidence.excesses, Speller(plan.snapshot.kinds))
        lines += ["", f"{history_title(plan)}:", *(f"    {line}" for line in aligned(rows))]
    return "\n".join(map(printable, lines)) + "\n"


def _entries(plan: QuotaPlan) -> list[str]:
    """What changes for each team. Those for which that is the same share an entry."""

    def place(name: str) -> list[list[tuple[int, str]]]:
        return [natural_order(each) for each in (*plan.snapshot.tree.above(name)[::-1], name)]

    alike = defaultdict(list)
    for name in sorted(plan.changes, key=place):
        if _needs_entry(plan, name):
            is_parent = is_parent_key(name) and name not in plan.snapshot.teams
            sign = "+" if name in plan.diff.new else "~"
            alike[sign, *_team(plan, name)].append(plan.label(name) + " (parent)" * is_parent)
    return [
        line
        for (sign, *body), names in alike.items()
        for line in ("", f"{sign} {listing(names, len(names))}", *body)
    ]


def _shares_and_limits(plan: QuotaPlan) -> list[str]:
    """Every team's figures from its history."""
    lines = []
    for pool in plan.scarce_goods:
        if (rows := _pool_rows(plan, pool))[1:]:
            title = [f"In the pool {pool}:"] if len(plan.snapshot.pools) > 1 else []
            lines += ["", *title, *aligned(rows)]
    return lines + (["", words] if (words := promise(plan)) else [])


def _pool_rows(plan: QuotaPlan, pool: str) -> list[list[str]]:
    """The scarce goods come first. Teams with the same share and limit of each have one row."""
    spell = Speller(plan.snapshot.kinds)
    nouns = ["share", "limit"] if plan.policy.overlaps else ["share"]
    goods = sorted(plan.snapshot.pools[pool].supply, key=plan.scarce_goods[pool].__ne__)
    names = [
        (name, depth * has_tree(plan))
        for name, depth in tree_order(plan)
        if name in plan.team_tasks[pool] or (name in plan.snapshot.tree.children and has_tree(plan))
    ]
    alike = defaultdict(list)
    for name, depth in names:
        amounts = plan.division.share(name, pool), plan.division.limit(name, pool)
        figures = tuple(tuple(each.get(good) for each in amounts[: len(nouns)]) for good in goods)
        is_merged = len(names) > _FEW_TEAMS and name in plan.snapshot.teams
        alike[
            plan.snapshot.tree.parent_of(name) if is_merged else name, is_merged, depth, figures
        ].append(name)

    rows = [["team", *(title for good in goods for title in (f"{good} when busy", *nouns))]]
    for (*_, depth, figures), teams in alike.items():
        cells = ["  " * depth + listing(list(map(plan.label, teams)), _MOST_NAMES)]
        moments = [busy for team in teams if (busy := plan.busy(team, pool))]
        for good, its_figures in zip(goods, figures, strict=True):
            wanted = sorted(busy.wanted.get(good, ZERO) for busy in moments)
            ends = dict.fromkeys(spell.roughly(good, amount) for amount in wanted[:1] + wanted[-1:])
            cells += [" to ".join(ends), *spell.in_one_unit(good, its_figures)]
        rows.append(cells)
    return rows


def _needs_entry(plan: QuotaPlan, name: str) -> bool:
    """For a first quota, the table of shares and limits may have said it all."""
    if not plan.evidence or name not in plan.diff.new or name not in plan.snapshot.teams:
        return True
    listed = {
        (noun, good, amount)
        for pool in plan.snapshot.pools
        for noun, amounts in (
            ("share", plan.division.share(name, pool)),
            ("limit", plan.division.limit(name, pool)),
        )
        for good, amount in amounts.items()
    }
    is_other = any((c.figure, c.good, c.new) not in listed for c in plan.changes[name])
    has_flavor = any("Flavor" in edit.title for edit in plan.diff.edits.get(name, ()))
    return is_other or has_flavor or any(reason_sentences(plan, name))


def _team(plan: QuotaPlan, name: str) -> Iterator[str]:
    diff = plan.diff
    rows = [*change_rows(plan, name, scarce=True), *change_rows(plan, name, scarce=False)]
    yield from (f"    {line}" for line in aligned([[t, old, "->", new] for t, old, new in rows]))
    # That a new team's objects are new goes without saying.
    edits = [
        edit
        for edit in diff.edits.get(name, ())
        if edit.field or name not in diff.new or "Flavor" in edit.title
    ]
    yield from (f"    {edit_sentence(edit)}" for edit in edits)
    if sentences := [*reason_sentences(plan, name), *effect_sentences(plan, name)]:
        yield f"    {' '.join(sentences)}"


def _tree(plan: QuotaPlan, pool: str) -> list[str]:
    if not has_tree(plan) or plan.evidence:
        return []
    spell = Speller(plan.snapshot.kinds)
    goods = list(plan.snapshot.pools[pool].supply)
    rows = [["shares", *goods]]
    for name, depth in tree_order(plan):
        if any(map(plan.team_tasks[pool].__contains__, plan.snapshot.tree.teams_of(name))):
            share = plan.division.share(name, pool)
            rows.append(
                ["  " * depth + plan.label(name), *(spell.amount(g, share.get(g)) for g in goods)]
            )
    return ["", *(f"    {line}" for line in aligned(rows))] if rows[1:] else []
