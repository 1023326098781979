"""Between a plan and the records in which it is saved."""

import hashlib
import json
import re
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from typing import Any, TypeVar

import msgspec

from ...admission.rehearsal import Effects
from ...base.wording import quoted
from ...cluster.policy import PlanPolicy
from ...cluster.quota import Quota, Scope, ScopedAmounts
from ...cluster.reasons import Why
from ...cluster.snapshot import Pool, Snapshot
from ...cluster.tree import circle_above
from ...planner.division import Division
from ...planner.split import SiblingSplit
from ...planner.standing import tasks_under
from ...schedulers.kubernetes.state import KubernetesState
from ...schedulers.slurm.state import SlurmState
from ...schedulers.table import QuotaTable
from ..plan import Diff, Evidence, QuotaPlan
from .records import Basis, Rows

Record = TypeVar("Record")
_AMOUNT = re.compile("[0-9]{1,200}(/[1-9][0-9]{0,199})?")


def basis_of(plan: QuotaPlan) -> Basis:
    """The records from which the plan can be rebuilt."""
    division = plan.division
    snapshot = plan.snapshot
    table = snapshot.state(QuotaTable).quotas
    parts = {
        "target": plan.target_name,
        "policy": plan.policy,
        "snapshot": snapshot,
        "kubernetes": snapshot.state(KubernetesState),
        "slurm": snapshot.state(SlurmState),
        "table": {team: (_rows(quota.share), _rows(quota.limit)) for team, quota in table.items()},
        "present": division.present,
        "splits": division.splits,
        "unlimited": division.unlimited,
        "idle": {team: _rows(guarantee) for team, guarantee in division.idle.items()},
        "diff": plan.diff,
        "effects": plan.effects,
        "evidence": plan.evidence,
    }
    return converted(parts, Basis)


def division_in(basis: Basis) -> Division:
    """What the planner decided. Raises ValueError where the records make no sense."""
    table = {
        team: Quota(_figures(share), _figures(limit))
        for team, (share, limit) in basis.table.items()
    }
    kubernetes = converted(basis.kubernetes, KubernetesState)
    states = kubernetes, converted(basis.slurm, SlurmState), QuotaTable(table)
    snapshot = replace(converted(basis.snapshot, Snapshot), states=states)
    if any(circle_above(key, snapshot.tree.parent_of) for key in snapshot.tree.by_key):
        raise ValueError("its parents form a circle")
    # Only an export reads the objects, so the check of the plan does not cover them.
    for item in chain(*kubernetes.objects.values()):
        if [type(item[key]) for key in ("kind", "metadata", "spec")] != [str, dict, dict]:
            raise ValueError("an object in force is not whole")
    return Division(
        snapshot,
        converted(basis.policy, PlanPolicy),
        converted(basis.splits, dict[str, dict[str, SiblingSplit]]),
        converted(basis.unlimited, dict[str, dict[str, Why]]),
        {team: _figures(rows) for team, rows in basis.idle.items()},
        None if basis.present is None else converted(basis.present, dict[str, Pool]),
    )


def plan_in(basis: Basis, division: Division, file: dict[str, Any]) -> QuotaPlan:
    """The whole plan. `file` is the data that it was read from."""
    diff = converted(basis.diff, Diff)
    return QuotaPlan(
        division,
        basis.target,
        diff,
        tasks_under(division, diff.figures),
        converted(basis.effects, dict[str, Effects]),
        None if basis.evidence is None else converted(basis.evidence, Evidence),
        str(file.get("made", "")),
        file,
    )


def converted(value: Any, kind: type[Record]) -> Record:
    """The value as another record, field by field. Its types are checked on the way."""
    return msgspec.convert(value, kind, from_attributes=True, dec_hook=_fraction)


def plain_data(record: Any) -> Any:
    """The record as JSON has it."""
    return msgspec.json.decode(msgspec.json.encode(record, enc_hook=_exact_text))


def digest_of(basis_data: Any) -> str:
    """A checksum of a basis as plain data. It is the same however its JSON is laid out."""
    text = json.dumps(_with_whole_numbers(basis_data), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _with_whole_numbers(data: Any) -> Any:
    """Some tools write 2.0 as 2."""
    if isinstance(data, dict):
        return {key: _with_whole_numbers(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_with_whole_numbers(value) for value in data]
    return int(data) if isinstance(data, float) and data.is_integer() else data


def _rows(figures: ScopedAmounts) -> Rows:
    return [(scope.good, scope.pools, amount) for scope, amount in figures.items()]


def _figures(rows: Rows) -> ScopedAmounts:
    return {Scope(good, pools): amount for good, pools, amount in rows}


def _fraction(_: type, value: object) -> Fraction:
    if isinstance(value, Fraction):
        return value
    if not _AMOUNT.fullmatch(str(value)):
        raise ValueError(f"{quoted(value)} is not an amount")
    return Fraction(str(value))


def _exact_text(amount: Fraction) -> int | str:
    # Readers of JSON that use floats keep whole numbers up to 53 bits.
    return amount.numerator if amount.denominator == 1 and abs(amount) < 2**53 else str(amount)
