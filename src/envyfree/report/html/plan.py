"""A plan as one page to send to team leads."""

from typing import Any

from ...planning.changes import Change
from ...planning.plan import Plan, PoolView, Standing, changes_of, cluster_of, pool_views
from ..plan import change_words, cut_sentence, good_words, plan_verdict, pool_facts, reasons
from .markup import render

_STATES = ("cut", "changes", "new", "stays")


def plan_page(plan: Plan) -> str:
    views = pool_views(plan)
    cuts = [
        f"In {name}, " * (len(views) > 1) + cut_sentence(plan, view, team)
        for name, view in views.items()
        for team in view.losses
    ]
    pools = [
        {
            "name": name,
            "facts": pool_facts(plan, view),
            "goods": view.model.goods,
            "teams": _teams(plan, view),
        }
        for name, view in views.items()
    ]
    return render(
        "plan.html",
        title="a plan",
        verdict=plan_verdict(plan),
        cuts=cuts,
        pools=pools,
        notices=plan.notices,
    )


def _teams(plan: Plan, view: PoolView) -> list[dict[str, Any]]:
    why, teams = reasons(plan, view), []
    for (name, own), weight in zip(view.standings.items(), view.model.whole.weights, strict=True):
        state = "changes" if name in cluster_of(plan).in_force else "new"
        teams.append(
            {
                "name": name,
                "weight": weight,
                "state": "cut" if own.lost else state if name in changes_of(plan) else "stays",
                "running": own.running,
                "waiting": own.waiting,
                "cells": [_cell(plan, name, own, good) for good in view.model.goods],
                "reason": why[name],
            }
        )
    return sorted(teams, key=lambda team: _STATES.index(str(team["state"])))


def _cell(plan: Plan, team: str, own: Standing, good: str) -> dict[str, Any]:
    before, quota, waits = own.before.get(good), own.quota[good], own.asked[good] - own.in_use[good]
    old, new = change_words(plan, team, Change((), good, before, quota))
    note = f"runs {good_words(plan, good, own.in_use[good])}"
    return {
        "good": good,
        "in_use": own.in_use[good],
        "asked": own.asked[good],
        "before": before,
        "quota": quota,
        "scale": max(own.asked[good], quota, before or 0),
        "old": old if before not in (None, quota) else "",
        "new": good_words(plan, good, quota) if before == quota else new,
        "note": note + f", waits {good_words(plan, good, waits)}" * bool(waits),
    }
