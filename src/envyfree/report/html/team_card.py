"""What a plan's page tells one team's lead: what it gets, what changes, and why."""

from collections.abc import Iterator
from typing import Any

from ...admission.causes import Waited
from ...cluster.amounts import ZERO, added
from ...plans.plan import QuotaPlan
from ..amounts import Speller
from ..plan_figures import limit_sentence
from ..plan_teams import change_rows, edit_sentence, effect_sentences, reason_sentences
from ..waiting import waiting_sentence
from .charts import Chart, Layer, chart, titled
from .markup import anchor_of

_MOST_CHARTS = 3


def team_card(plan: QuotaPlan, name: str, *, is_cut: bool) -> dict[str, Any]:
    """The values of its part of the page. All but each pool's scarcest good is folded away."""
    snapshot = plan.snapshot
    edits = [edit_sentence(edit) for edit in plan.diff.edits.get(name, ()) if edit.field]
    other_changes = [*_change_sentences(plan, name, scarce=False), *edits]
    unchanged = "Only the resources and settings below." if other_changes else "Nothing."
    state = "new" if name in plan.diff.new else "changes" if name in plan.changes else "stays"
    parent = snapshot.tree.parent_of(name)
    waited = ""
    if plan.evidence and plan.evidence.scores and name in snapshot.teams:
        waited = waiting_sentence(plan.evidence.waiting.get(name, Waited()))
    return {
        "name": plan.label(name),
        "anchor": anchor_of(name),
        "parent": parent and plan.label(parent),
        "weight": f"{float(snapshot.tree.weight_of(name)):g}",
        "state": "cut" if is_cut else state,
        "rows": _rows(plan, name, is_scarce=True),
        "other_rows": _rows(plan, name, is_scarce=False),
        "changes": " ".join(_change_sentences(plan, name, scarce=True)) or unchanged,
        "other_changes": other_changes,
        "why": " ".join([*_history_sentences(plan, name), *reason_sentences(plan, name)]),
        "effects": " ".join(effect_sentences(plan, name)),
        "waited": waited,
        "charts": list(_charts(plan, name))[:_MOST_CHARTS],
    }


def _rows(plan: QuotaPlan, name: str, *, is_scarce: bool) -> list[list[str]]:
    """The titles, and a row for each pool and good."""
    snapshot = plan.snapshot
    spell = Speller(snapshot.kinds)
    nouns = (
        ["share", "limit"] if plan.policy.overlaps else ["share" if plan.policy.lends else "quota"]
    )
    rows = [["", "wanted when busy" if plan.evidence else "uses now", *nouns]]
    if name not in snapshot.teams and name not in snapshot.tree.parents:
        return rows
    for pool, scarcest in plan.scarce_goods.items():
        # A plan of version 1 lists a team only in the pools that it uses.
        if name not in plan.division.split_of(name, pool).amounts:
            continue
        standings = (plan.team_tasks[pool].get(team) for team in snapshot.tree.teams_of(name))
        wanted = added(*(tasks.in_use for tasks in standings if tasks))
        if plan.evidence:
            moments = (plan.busy(team, pool) for team in snapshot.tree.teams_of(name))
            wanted = added(*(busy.wanted for busy in moments if busy))
        amounts = [plan.division.share(name, pool), plan.division.limit(name, pool)][: len(nouns)]
        for good in (g for g in snapshot.pools[pool].supply if (g == scarcest) == is_scarce):
            figures = spell.in_one_unit(good, [each.get(good) for each in amounts])
            if wanted.get(good) or any(each.get(good) for each in amounts):
                used = spell.roughly(good, wanted.get(good, ZERO))
                rows.append([titled(good, pool, snapshot), used, *figures])
    return rows


def _change_sentences(plan: QuotaPlan, name: str, *, scarce: bool) -> Iterator[str]:
    for title, old, new in change_rows(plan, name, scarce=scarce):
        yield f"Its {title} goes from {old} to {new}."


def _history_sentences(plan: QuotaPlan, team: str) -> Iterator[str]:
    """On the scarce good of each pool in which it had work."""
    for pool, good in plan.scarce_goods.items():
        if not (busy := plan.busy(team, pool)):
            continue
        share = plan.division.share(team, pool).get(good, ZERO)
        place = f"In {pool}, its" if len(plan.snapshot.pools) > 1 else "Its"
        if share >= busy.wanted.get(good, ZERO):
            yield f"{place} share covers what it wanted when busy."
        else:
            yield f"{place} share is its fair part, as not all can be busy at once."
        if plan.policy.overlaps and good in plan.division.limit(team, pool):
            yield limit_sentence(plan, good, plan.division.split_of(team, pool).limits[team][good])


def _charts(plan: QuotaPlan, team: str) -> Iterator[Chart]:
    evidence = plan.evidence
    for pool in plan.scarce_goods:
        if evidence and (busy := plan.busy(team, pool)):
            amounts = {"share": plan.division.share(team, pool)}
            amounts |= {"limit": plan.division.limit(team, pool)} if plan.policy.overlaps else {}
            lines = [(noun, each[busy.good]) for noun, each in amounts.items() if busy.good in each]
            layers = [Layer("the most that it wanted", "wanted", busy.curve)]
            title = titled(busy.good, pool, plan.snapshot)
            yield chart(
                title, busy.good, plan.snapshot, (evidence.start, evidence.end), layers, lines
            )
