"""A plan as one page to send to team leads."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from ...admission.use import PoolUse
from ...base.quantity import decimal_text
from ...base.times import SECONDS_A_DAY
from ...base.wording import listing
from ...plans.plan import QuotaPlan
from ..amounts import Speller, natural_order
from ..plan import history_title, plan_verdict, pool_facts, promise, tree_order
from ..plan_teams import (
    cut_sentences,
    warning_sentences,
)
from ..scores import run_rows
from ..trial import trial_rows, trial_title
from ..waiting import KEY
from .charts import use_chart
from .markup import headline, render
from .team_card import team_card


def plan_page(plan: QuotaPlan, notices: Sequence[str]) -> str:
    """The page, which fetches nothing."""
    evidence = plan.evidence
    cuts = list(cut_sentences(plan))
    cut_now = {team for team, already, _ in cuts if not already}
    depths = dict(tree_order(plan))
    names = [*depths, *sorted(plan.changes.keys() - depths.keys(), key=natural_order)]
    rows = [team_card(plan, name, is_cut=name in cut_now) for name in names]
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
        **headline(plan_verdict(plan)),
        made=plan.made,
        policy=_policy(plan),
        promise=promise(plan),
        history=plan.evidence and history_title(plan),
        runs=_runs(plan),
        trial=_trial(plan),
        warnings={title: entries for title, entries in warnings.items() if entries},
        use=[use_chart(use, plan.snapshot) for use in _in_turn(plan, evidence.use)]
        if evidence
        else [],
        key=KEY if evidence and evidence.waiting else "",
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


def _in_turn(plan: QuotaPlan, uses: Sequence[PoolUse]) -> list[PoolUse]:
    return [use for pool in plan.scarce_goods for use in uses if use.pool == pool]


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


def _plain(number: Fraction) -> str:
    return f"{float(number):g}"
