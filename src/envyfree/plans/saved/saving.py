"""A plan as plain data, which is what a saved plan holds."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import msgspec

from ...base.quantity import MAX_DIGITS, json_amount
from ...base.times import SECOND
from ...cluster.amounts import Amounts
from ...cluster.quota import ScopedAmounts
from ...cluster.reasons import Why, amounts_before
from ...cluster.team_tasks import TeamTasks
from ...schedulers.kubernetes.state import KubernetesState
from ...schedulers.slurm.state import SlurmAccounts
from ...schedulers.table import QuotaTable
from ..plan import QuotaPlan

PLAN_FORMAT = 3
_FLOORS = (Why.LARGEST_JOB, Why.RUNS_NOW)


def plan_data(plan: QuotaPlan, notices: Sequence[str]) -> dict[str, Any]:
    if plan.saved:
        return copy.deepcopy(plan.saved)
    return summary_of(plan) | {"notices": list(notices), "basis": _basis(plan)}


def summary_of(plan: QuotaPlan) -> dict[str, Any]:
    changes = {
        plan.label(name): [
            {"figure": c.figure, "pools": list(c.pools), "good": c.good}
            | {"old": _amount(c.old), "new": _amount(c.new)}
            for c in own
        ]
        for name, own in plan.changes.items()
    }
    edits = {plan.label(n): [e._asdict() for e in own] for n, own in plan.diff.edits.items()}
    return {
        "plan_version": PLAN_FORMAT,
        "made": plan.made,
        "target": plan.target_name or None,
        "changed": bool(changes),
        "envy_free": plan.division.is_envy_free,
        "changes": changes,
        "edits": edits,
        "effects": builtins(plan.effects),
        "pools": {pool: _pool_data(plan, pool) for pool in plan.snapshot.pools},
        "history": _history_data(plan),
        "left_alone": sorted(plan.division.idle.keys() - plan.changes.keys()),
    }


def builtins(record: Any) -> Any:
    """With lists for tuples, as JSON has them."""
    return msgspec.json.decode(msgspec.json.encode(record, enc_hook=_exact_text))


def _basis(plan: QuotaPlan) -> dict[str, Any]:
    table = plan.snapshot.state(QuotaTable).quotas
    basis = builtins(
        {
            "snapshot": replace(plan.snapshot, states=()),
            "policy": plan.policy,
            "splits": plan.division.splits,
            "target": plan.target_name,
            "open": plan.division.unlimited,
            "idle": {team: _rows(own) for team, own in plan.division.idle.items()},
            "table": {t: (_rows(own.share), _rows(own.limit)) for t, own in table.items()},
            "diff": plan.diff,
            "effects": plan.effects,
            "present": plan.division.present,
            "evidence": plan.evidence,
            "kubernetes": plan.snapshot.state(KubernetesState),
            "slurm": plan.snapshot.state(SlurmAccounts),
        }
    )
    return dict(basis)


def _history_data(plan: QuotaPlan) -> dict[str, Any] | None:
    if (evidence := plan.evidence) is None:
        return None
    return {
        "start": evidence.start / SECOND,
        "end": evidence.end / SECOND,
        "within_shares": evidence.within_shares,
        "runs": builtins(evidence.scores or evidence.excesses),
    }


def _rows(figures: ScopedAmounts) -> list[tuple[str, tuple[str, ...], Fraction]]:
    return [(*scope, amount) for scope, amount in figures.items()]


def _pool_data(plan: QuotaPlan, pool: str) -> dict[str, Any]:
    snapshot, levels = plan.snapshot, [own[pool] for own in plan.division.levels.values()]
    contended = {level.model.goods[good] for level in levels for good in level.model.contended}
    return {
        "status": "optimal" if plan.division.is_proven(pool) else "feasible",
        "supply": _amounts(snapshot.pools[pool].supply),
        "contended": [good for good in snapshot.pools[pool].supply if good in contended],
        "envy": max(level.counts.envy for level in levels),
        "envious": [
            [plan.label(level.model.teams[team]) for team in pair]
            for level in levels
            for pair in level.check.excused
        ],
        "teams": {
            team: _quota_data(plan, team, pool) | _task_data(plan, team, pool, own)
            for team, own in plan.team_tasks[pool].items()
        },
        "parents": {plan.label(n): _quota_data(plan, n, pool) for n in snapshot.tree.parents},
        "reserve": _amounts(plan.division.reserve(pool)),
    }


def _quota_data(plan: QuotaPlan, name: str, pool: str) -> dict[str, Any]:
    snapshot, division = plan.snapshot, plan.division.split_of(name, pool)
    parent = snapshot.tree.parent_of(name)
    return {
        "parent": plan.label(parent) if parent else None,
        "weight": _amount(snapshot.tree.weight_of(name)),
        "in_force": _amounts(amounts_before(division.shares[name])),
        "quota": _amounts(plan.division.share(name, pool)),
        "limit_in_force": _amounts(amounts_before(division.limits[name])),
        "limit": _amounts(plan.division.limit(name, pool)),
        "limit_raised": {
            good: why.value
            for good, limit in division.limits[name].items()
            for why in _FLOORS
            if limit.reason(why)
        },
    }


def _task_data(plan: QuotaPlan, team: str, pool: str, own: TeamTasks) -> dict[str, Any]:
    busy = plan.busy(team, pool)
    return {
        "running": own.running,
        "waiting": own.waiting,
        "endless": own.endless,
        "tasks": own.runs,
        "kept": own.running - own.lost,
        "lost": own.lost,
        "owed_to": list(
            map(plan.label, plan.division.level_of(team, pool).owed(team) if own.lost else ())
        ),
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
