"""A plan as one page to send to team leads."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any
from urllib.parse import quote

from ...base.quantity import decimal_text
from ...base.times import SECONDS_A_DAY
from ...base.wording import listing
from ...cluster.amounts import ZERO, added
from ...cluster.quota import Change, Scope
from ...planner.demand import BusyMoment
from ...plans.plan import QuotaPlan
from ..amounts import Speller, natural_order
from ..plan import history_title, plan_verdict, pool_facts, promise, tree_order
from ..plan_teams import (
    cut_sentences,
    edit_sentence,
    shown_figures,
    team_sentences,
    warning_sentences,
)
from ..scores import run_rows
from ..trial import trial_rows, trial_title
from .charts import Chart, chart
from .markup import render


def plan_page(plan: QuotaPlan, notices: Sequence[str]) -> str:
    """The page, which fetches nothing."""
    cuts = list(cut_sentences(plan))
    cut_now = {team for team, already, _ in cuts if not already}
    depths = dict(tree_order(plan))
    names = [*depths, *sorted(plan.changes.keys() - depths.keys(), key=natural_order)]
    rows = [_row(plan, name, depths.get(name, 0), name in cut_now) for name in names]
    anchors = {name: row["anchor"] for name, row in zip(names, rows, strict=True)}
    warnings = {
        "Cut by this plan": [
            (anchors[team], words) for team, already, words in cuts if not already
        ],
        "Already above its quota": [
            (anchors[team], words) for team, already, words in cuts if already
        ],
        "Stays blocked": [(anchors[team], words) for team, words in warning_sentences(plan)],
    }
    return render(
        "plan.html",
        title="a plan",
        verdict=plan_verdict(plan),
        made=plan.made,
        policy=_policy(plan),
        promise=promise(plan),
        history=plan.evidence and history_title(plan),
        runs=_runs(plan),
        trial=_trial(plan),
        warnings={title: entries for title, entries in warnings.items() if entries},
        goods=plan.snapshot.goods,
        has_tasks=any(row["running"] or row["runs"] for row in rows),
        index=sorted(rows, key=lambda row: natural_order(row["name"])),
        changing=[row for row in rows if row["state"] != "stays"],
        staying=[row for row in rows if row["state"] == "stays"],
        pools={pool: pool_facts(plan, pool) for pool in plan.snapshot.pools},
        notices=notices,
    )


def _policy(plan: QuotaPlan) -> dict[str, str]:
    policy = plan.policy
    weights = plan.policy.weights.items()
    limits = "none: teams lend idle quota" if policy.lends else "each is the team's share"
    if policy.overlaps:
        limits = (
            f"they overlap, and protect the others {decimal_text(policy.protect * 100)}% of the "
            "time"
        )
    entries = {
        "written as": plan.target.title if plan.target.is_scheduler else "",
        "limits": limits,
        "history": f"up to {policy.window / SECONDS_A_DAY:g} days" if plan.evidence else "",
        "weights": listing([f"{team} {_plain(weight)}" for team, weight in weights], 12),
        "headroom": f"{_plain(policy.headroom * 100)}% above what a team asks for",
        "largest cut": f"{_plain(policy.max_cut * 100)}% of a team's running tasks"
        if policy.max_cut < 1
        else "",
    }
    return {title: words for title, words in entries.items() if words}


def _row(plan: QuotaPlan, name: str, depth: int, is_cut: bool) -> dict[str, Any]:
    diff = plan.diff
    snapshot = plan.snapshot
    teams = list(snapshot.tree.teams_of(name))
    standings = {
        p: [by_team[t] for t in teams if t in by_team] for p, by_team in plan.team_tasks.items()
    }
    every = [tasks for each in standings.values() for tasks in each]
    used = {pool: added(*(tasks.in_use for tasks in each)) for pool, each in standings.items()}
    figures = shown_figures(plan, name) or [(change, "") for change in _shares(plan, name)]
    state = "new" if name in diff.new else "changes" if name in plan.changes else "stays"
    edits = [edit_sentence(edit) + "." for edit in diff.edits.get(name, ()) if edit.field]
    parent = snapshot.tree.parent_of(name)
    return {
        "name": plan.label(name),
        "anchor": "team-" + quote(name, safe=""),
        "depth": depth,
        "parent": parent and plan.label(parent),
        "weight": _plain(snapshot.tree.weight_of(name)),
        "state": "cut" if is_cut else state,
        "running": sum(tasks.running for tasks in every),
        "runs": sum(tasks.runs for tasks in every),
        "cells": {
            good: [
                _figure(plan, change, noun, used)
                for change, noun in figures
                if change.good == good and _says_something(change)
            ]
            for good in snapshot.goods
        },
        "charts": [
            _chart(plan, pool, name, busy)
            for pool in snapshot.pools
            if (busy := plan.busy(name, pool))
        ],
        "reason": " ".join([*team_sentences(plan, name), *edits]),
    }


def _runs(plan: QuotaPlan) -> list[list[str]]:
    if (evidence := plan.evidence) is None:
        return []
    return run_rows(evidence.scores or evidence.excesses, Speller(plan.snapshot.kinds))


def _trial(plan: QuotaPlan) -> dict[str, Any]:
    evidence = plan.evidence
    if not evidence or not evidence.trial:
        return {}
    rows = trial_rows(evidence.trial, Speller(plan.snapshot.kinds))
    return {"title": trial_title(evidence), "rows": rows}


def _chart(plan: QuotaPlan, pool: str, team: str, busy: BusyMoment) -> Chart:
    spell = Speller(plan.snapshot.kinds)
    good = busy.good
    figures = {"share": plan.division.share(team, pool).get(good)}
    figures |= {"limit": plan.division.limit(team, pool).get(good)} if plan.policy.overlaps else {}
    lines = [
        (f"{noun} {spell.amount(good, x)}", float(x))
        for noun, x in figures.items()
        if x is not None
    ]
    return chart(good + (f" in {pool}" if len(plan.snapshot.pools) > 1 else ""), busy.curve, lines)


def _shares(plan: QuotaPlan, name: str) -> list[Change]:
    """For a parent that is not written."""
    if name not in plan.snapshot.tree.parents:
        return []
    total = added(*(plan.division.share(name, pool) for pool in plan.snapshot.pools))
    return [Change("share", good, (), x, x) for good, x in total.items()]


def _says_something(change: Change) -> bool:
    return not change.pools or bool(change.old or change.new) or change.old != change.new


def _figure(
    plan: QuotaPlan, change: Change, noun: str, used: dict[str, dict[str, Fraction]]
) -> dict[str, Any]:
    scope = Scope(change.good, change.pools)
    use = sum(
        (amounts.get(scope.good, ZERO) for pool, amounts in used.items() if scope.covers(pool)),
        ZERO,
    )
    old, new, in_use = Speller(plan.snapshot.kinds).in_one_unit(
        scope.good, [change.old, change.new, use]
    )
    return {
        "title": f"{noun} {plan.target.scope_words(change.pools)}".strip(),
        "old": old if change.old not in (None, change.new) else "",
        "new": new,
        "uses": in_use if use else "",
        "below": change.new is not None
        and change.new < use
        and (change.figure == "limit" or plan.policy.is_strict),
    }


def _plain(number: Fraction) -> str:
    return f"{float(number):g}"
