"""A plan as plain data: a summary for programs to read, and the basis that it is rebuilt from."""

import copy
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from ...base.quantity import MAX_DIGITS, json_amount
from ...base.times import SECOND
from ...cluster.amounts import Amounts
from ...cluster.quota import Change
from ...cluster.reasons import OWN_FLOORS, Figures, Why, amounts_before
from ..plan import Evidence, QuotaPlan
from .basis import basis_of, converted, digest_of, plain_data
from .records import SavedEffects, SavedEvidence, SavedTrial

PLAN_FORMAT = 3
_LOWERING = (Why.MAXIMUM, Why.UNUSED_POOL)


def plan_data(plan: QuotaPlan, notices: Sequence[str]) -> dict[str, Any]:
    """What a saved plan holds. One that was opened stays in its own version."""
    if plan.saved:
        return copy.deepcopy(plan.saved)
    basis = plain_data(basis_of(plan))
    return summary_of(plan) | {"notices": list(notices), "digest": digest_of(basis), "basis": basis}


def summary_of(plan: QuotaPlan) -> dict[str, Any]:
    """The keys that programs may rely on."""
    changes = {
        plan.label(name): list(map(_change_data, figures)) for name, figures in plan.changes.items()
    }
    edits = {
        plan.label(name): [edit._asdict() for edit in of_name]
        for name, of_name in plan.diff.edits.items()
    }
    return {
        "plan_version": PLAN_FORMAT,
        "made": plan.made,
        "target": plan.target_name or None,
        "changed": bool(changes),
        "envy_free": plan.division.is_envy_free,
        "changes": changes,
        "edits": edits,
        "hold": plan.diff.hold and plan.diff.hold._asdict(),
        "effects": plain_data(converted(plan.effects, dict[str, SavedEffects])),
        "pools": {pool: _pool_data(plan, pool) for pool in plan.snapshot.pools},
        "history": plan.evidence and _history_data(plan.evidence),
        "trial": plan.evidence and _trial_data(plan.evidence),
        "left_alone": sorted(plan.division.idle.keys() - plan.changes.keys()),
    }


def _change_data(change: Change) -> dict[str, Any]:
    return {
        "figure": change.figure,
        "pools": list(change.pools),
        "good": change.good,
        "old": _amount(change.old),
        "new": _amount(change.new),
    }


def _history_data(evidence: Evidence) -> dict[str, Any]:
    saved = converted(evidence, SavedEvidence)
    return {
        "start": saved.start / SECOND,
        "end": saved.end / SECOND,
        "within_shares": saved.within_shares,
        "protection": saved.protection,
        "scheduler": saved.scheduler,
        "runs": plain_data(saved.scores or saved.excesses),
    }


def _trial_data(evidence: Evidence) -> dict[str, Any] | None:
    if evidence.trial is None:
        return None
    trial = converted(evidence.trial, SavedTrial)
    flood = None
    if trial.flood:
        runs = plain_data(trial.flood.scores)
        flood = {"team": trial.flood.team, "moment": trial.flood.moment / SECOND, "runs": runs}
    return {
        "advice": evidence.trial.advice.value,
        "scheduler": evidence.scheduler,
        "start": trial.start / SECOND,
        "runs": plain_data(trial.scores or trial.excesses),
        "flood": flood,
    }


def _pool_data(plan: QuotaPlan, pool: str) -> dict[str, Any]:
    division = plan.division
    levels = division.levels_in(pool)
    parents = plan.snapshot.tree.parents
    return {
        "status": "optimal" if division.is_proven(pool) else "feasible",
        "supply": _amounts(plan.snapshot.pools[pool].supply),
        "contended": division.contended(pool),
        "envy": max(level.counts.envy for level in levels),
        "envious": [
            [plan.label(level.model.teams[team]) for team in pair]
            for level in levels
            for pair in level.check.excused
        ],
        "teams": {
            team: _quota_data(plan, team, pool) | _task_data(plan, team, pool)
            for team in plan.team_tasks[pool]
        },
        "parents": {plan.label(parent): _quota_data(plan, parent, pool) for parent in parents},
        "reserve": _amounts(division.reserve(pool)),
    }


def _quota_data(plan: QuotaPlan, name: str, pool: str) -> dict[str, Any]:
    split = plan.division.split_of(name, pool)
    parent = plan.snapshot.tree.parent_of(name)
    limits = split.limits[name]
    return {
        "parent": plan.label(parent) if parent else None,
        "weight": _amount(plan.snapshot.tree.weight_of(name)),
        "in_force": _amounts(amounts_before(split.shares[name])),
        "quota": _amounts(plan.division.share(name, pool)),
        "limit_in_force": _amounts(amounts_before(limits)),
        "limit": _amounts(plan.division.limit(name, pool)),
        "limit_raised": _among(limits, OWN_FLOORS),
        "limit_lowered": _among(limits, _LOWERING),
    }


def _among(limits: Figures, kinds: Sequence[Why]) -> dict[str, str]:
    return {good: why.value for good in limits for why in kinds if limits[good].reason(why)}


def _task_data(plan: QuotaPlan, team: str, pool: str) -> dict[str, Any]:
    tasks = plan.team_tasks[pool][team]
    busy = plan.busy(team, pool)
    owed = plan.division.level_of(team, pool).owed(team) if tasks.lost else []
    return {
        "running": tasks.running,
        "waiting": tasks.waiting,
        "endless": tasks.endless,
        "tasks": tasks.runs,
        "kept": tasks.running - tasks.lost,
        "lost": tasks.lost,
        "owed_to": list(map(plan.label, owed)),
        "shapes": {shape.name: runs for shape, runs in zip(tasks.work, tasks.fitting, strict=True)},
        "stalled": [shape.workload for shape, _ in tasks.stalled],
        "asked": _amounts(tasks.asked),
        "busy": busy and {"moment": busy.moment / SECOND, "wanted": _amounts(busy.wanted)},
    }


def _amounts(amounts: Amounts) -> dict[str, Any]:
    return {good: _amount(amount) for good, amount in amounts.items()}


def _amount(amount: Fraction | None) -> int | float | str | None:
    if amount is None:
        return None
    is_decimal = 10**MAX_DIGITS % amount.denominator == 0
    return json_amount(amount) if is_decimal else str(amount)
