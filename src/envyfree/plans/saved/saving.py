"""A plan as plain data, which is what a saved plan holds."""

import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any

import msgspec

from ...base.quantity import MAX_DIGITS, json_amount
from ...base.times import SECOND
from ...cluster.amounts import Amounts
from ...cluster.quota import ScopedAmounts
from ...cluster.reasons import Why
from ...cluster.team_tasks import TeamTasks
from ...cluster.tree import TOP
from ...schedulers.kubernetes.state import KubernetesState
from ...schedulers.slurm.state import SlurmAccounts
from ...schedulers.table import QuotaTable
from ..plan import Plan, View, view_of

PLAN_FORMAT = 3
_FLOORS = (Why.LARGEST_JOB, Why.RUNS_NOW)


def plan_data(plan: Plan) -> dict[str, Any]:
    view = view_of(plan)
    if view.outcome.saved:
        return copy.deepcopy(view.outcome.saved)
    return summary_of(view) | {"notices": list(plan.notices), "basis": _basis(view)}


def summary_of(view: View) -> dict[str, Any]:
    outcome = view.outcome
    changes = {
        view.label(name): [
            {"figure": c.figure, "pools": list(c.pools), "good": c.good}
            | {"old": _amount(c.old), "new": _amount(c.new)}
            for c in own
        ]
        for name, own in view.changes.items()
    }
    edits = {view.label(n): [e._asdict() for e in own] for n, own in outcome.diff.edits.items()}
    return {
        "plan_version": PLAN_FORMAT,
        "made": outcome.made,
        "target": outcome.target or None,
        "changed": bool(changes),
        "envy_free": view.is_envy_free,
        "changes": changes,
        "edits": edits,
        "effects": builtins(outcome.effects),
        "pools": {pool: _pool_data(view, pool) for pool in view.snapshot.pools},
        "history": _history_data(view),
        "left_alone": sorted(outcome.idle.keys() - view.changes.keys()),
    }


def builtins(record: Any) -> Any:
    """With lists for tuples, as JSON has them."""
    return msgspec.json.decode(msgspec.json.encode(record, enc_hook=_exact_text))


def _basis(view: View) -> dict[str, Any]:
    outcome = view.outcome
    table = view.snapshot.state(QuotaTable).quotas
    basis = builtins(
        {
            "snapshot": replace(view.snapshot, states=()),
            "policy": view.policy,
            "divisions": view.divisions[TOP],
            "below": {parent: own for parent, own in view.divisions.items() if parent != TOP},
            "target": outcome.target,
            "open": outcome.open,
            "idle": {team: _rows(own) for team, own in outcome.idle.items()},
            "table": {t: (_rows(own.share), _rows(own.limit)) for t, own in table.items()},
            "diff": outcome.diff,
            "effects": outcome.effects,
            "present": outcome.present,
            "evidence": outcome.evidence,
            "kubernetes": view.snapshot.state(KubernetesState),
            "slurm": view.snapshot.state(SlurmAccounts),
        }
    )
    return dict(basis)


def _history_data(view: View) -> dict[str, Any] | None:
    if (evidence := view.outcome.evidence) is None:
        return None
    return {
        "start": evidence.start / SECOND,
        "end": evidence.end / SECOND,
        "within_shares": evidence.within_shares,
        "runs": builtins(evidence.scores or evidence.excesses),
    }


def _rows(figures: ScopedAmounts) -> list[tuple[str, tuple[str, ...], Fraction]]:
    return [(*scope, amount) for scope, amount in figures.items()]


def _pool_data(view: View, pool: str) -> dict[str, Any]:
    snapshot, levels = view.snapshot, [own[pool] for own in view.levels.values()]
    contended = {level.model.goods[good] for level in levels for good in level.model.contended}
    return {
        "status": "optimal" if view.is_proven(pool) else "feasible",
        "supply": _amounts(snapshot.pools[pool].supply),
        "contended": [good for good in snapshot.pools[pool].supply if good in contended],
        "envy": max(level.choice.envy for level in levels),
        "envious": [
            [view.label(level.model.teams[team]) for team in pair]
            for level in levels
            for pair in level.findings.excused
        ],
        "teams": {
            team: _quota_data(view, team, pool) | _task_data(view, team, pool, own)
            for team, own in view.standings[pool].items()
        },
        "parents": {view.label(n): _quota_data(view, n, pool) for n in snapshot.tree.parents},
        "reserve": _amounts(view.reserve(pool)),
    }


def _quota_data(view: View, name: str, pool: str) -> dict[str, Any]:
    snapshot, division = view.snapshot, view.division_of(name, pool)
    parent = snapshot.tree.parent_of(name)
    return {
        "parent": view.label(parent) if parent else None,
        "weight": _amount(snapshot.tree.weight_of(name)),
        "in_force": _amounts(division.before[name]),
        "quota": _amounts(view.share(name, pool)),
        "limit_in_force": _amounts(division.limits_before.get(name, {})),
        "limit": _amounts(view.limit(name, pool)),
        "limit_raised": {
            good: why.value for why, good, _ in division.reasons.get(name, ()) if why in _FLOORS
        },
    }


def _task_data(view: View, team: str, pool: str, own: TeamTasks) -> dict[str, Any]:
    busy = view.busy(team, pool)
    return {
        "running": own.running,
        "waiting": own.waiting,
        "endless": own.endless,
        "tasks": own.runs,
        "kept": own.running - own.lost,
        "lost": own.lost,
        "owed_to": list(map(view.label, view.level_of(team, pool).owed(team) if own.lost else ())),
        "shapes": {work.name: tasks for work, tasks in zip(own.work, own.fitting, strict=True)},
        "stalled": [work.workload for work, _ in own.stalled],
        "asked": _amounts(own.asked),
        "busy": busy and {"moment": busy.moment / SECOND, "wanted": _amounts(busy.wanted)},
    }


def _amounts(amounts: Amounts) -> dict[str, Any]:
    return {good: _amount(amount) for good, amount in amounts.items()}


def _amount(amount: Fraction | None) -> int | float | str | None:
    if amount is None:
        return None
    return json_amount(amount) if 10**MAX_DIGITS % amount.denominator == 0 else str(amount)


def _exact_text(amount: Fraction) -> int | str:
    # JSON's readers take whole numbers up to 64 bits.
    return amount.numerator if amount.denominator == 1 and abs(amount) < 2**63 else str(amount)
