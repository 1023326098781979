"""Opening a saved plan of any version. It is checked again before anything relies on it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

import msgspec

from ...admission.rehearsal import Effects
from ...base.errors import InputError
from ...base.fields import read_at, read_count
from ...base.wording import printable, quoted
from ...cluster.policy import PlanPolicy
from ...cluster.quota import Quota, Scope, ScopedAmounts
from ...cluster.reasons import Why
from ...cluster.snapshot import Pool, Snapshot
from ...cluster.tree import circle_above
from ...planner.division import Division
from ...planner.split import SiblingSplit
from ...planner.standing import tasks_under
from ...schedulers.kubernetes.state import KubernetesState
from ...schedulers.slurm.state import SlurmAccounts
from ...schedulers.table import QuotaTable
from ..plan import Diff, Evidence, QuotaPlan
from .saving import PLAN_FORMAT, summary_of
from .version_1 import from_version_1
from .version_2 import upgraded

Record = TypeVar("Record")

_MOST_COUNT = 10**8
_AGAIN = "make the plan again"
_CHECKED_FIGURES = ("quota", "tasks", "lost", "running", "waiting")


def parse_plan(given: Mapping[str, Any]) -> QuotaPlan:
    version = read_at(read_count, given["plan_version"], "plan_version")
    if not 1 <= version <= PLAN_FORMAT:
        raise InputError(
            f"this envyfree reads plans up to version {PLAN_FORMAT}; upgrade it", ("plan_version",)
        )
    data = _floats(dict(given)) | {"plan_version": version}
    try:
        basis = data["basis"] if version == PLAN_FORMAT else upgraded(data["basis"])
        division = _division_of(basis)
        if fault := division.fault():
            raise InputError(f"the saved plan no longer holds: {fault}; {_AGAIN}")
        plan = from_version_1(division, data) if version == 1 else _plan_of(division, basis, data)
        fault = _edited(data, summary_of(plan))
        msgspec.convert(data.get("notices", ()), tuple[str, ...])
    except InputError:
        raise
    except (
        msgspec.ValidationError,
        LookupError,
        ValueError,
        ArithmeticError,
        TypeError,
        AttributeError,
    ) as error:
        raise InputError(
            f"the saved plan is damaged ({printable(str(error))}); {_AGAIN}", ("basis",)
        ) from None
    if fault:
        raise InputError(f"the saved plan no longer holds: {fault}; {_AGAIN}")
    return plan


def _division_of(basis: dict[str, Any]) -> Division:
    table = {
        team: Quota(_figures(own[0]), _figures(own[1])) for team, own in basis["table"].items()
    }
    kubernetes = _as(KubernetesState, basis["kubernetes"])
    states = kubernetes, _as(SlurmAccounts, basis["slurm"]), QuotaTable(table)
    snapshot = replace(_as(Snapshot, basis["snapshot"]), states=states)
    _require_sound(snapshot)
    for key in snapshot.tree.by_key:
        if circle_above(key, snapshot.tree.parent_of):
            raise ValueError("its parents form a circle")
    return Division(
        snapshot,
        _as(PlanPolicy, basis["policy"]),
        _as(dict[str, dict[str, SiblingSplit]], basis["splits"]),
        _as(dict[str, dict[str, Why]], basis["open"]),
        {team: _figures(own) for team, own in basis["idle"].items()},
        None if basis["present"] is None else _as(dict[str, Pool], basis["present"]),
    )


def _plan_of(division: Division, basis: dict[str, Any], data: dict[str, Any]) -> QuotaPlan:
    diff = _as(Diff, basis["diff"])
    return QuotaPlan(
        division,
        basis["target"],
        diff,
        tasks_under(division, diff.figures),
        _as(dict[str, Effects], basis["effects"]),
        None if basis["evidence"] is None else _as(Evidence, basis["evidence"]),
        str(data.get("made", "")),
        data,
    )


def _require_sound(snapshot: Snapshot) -> None:
    """Only an export reads these parts, so the check of the plan does not cover them."""
    job_groups, hosts = snapshot.job_groups, snapshot.node_groups
    pieces = [piece.count for group in job_groups for piece in group.pod_sets]
    counts = [*(group.tasks for group in job_groups), *(host.count for host in hosts), *pieces]
    ranks = [x for group in job_groups for x in (group.priority, group.value, *group.ages)]
    if any(not 0 <= x < _MOST_COUNT for x in counts) or any(abs(x) >= 2**62 for x in ranks):
        raise ValueError("a count of tasks or nodes is out of range")
    for item in (item for own in snapshot.state(KubernetesState).objects.values() for item in own):
        if [type(item[key]) for key in ("kind", "metadata", "spec")] != [str, dict, dict]:
            raise ValueError("an object in force is not whole")


def _edited(data: Mapping[str, Any], derived: Mapping[str, Any]) -> str | None:
    """What programs read must agree with what an export would write."""

    def figures(pools: Mapping[str, Any]) -> dict[Any, Any]:
        teams = ((p, t, own) for p, pool in pools.items() for t, own in pool["teams"].items())
        return {(p, team): [own[key] for key in _CHECKED_FIGURES] for p, team, own in teams}

    if figures(data["pools"]) != figures(derived["pools"]):
        return "its pools were edited"
    if data["plan_version"] > 1 and data["changes"] != derived["changes"]:
        return "its changes were edited"
    return None


def _as(kind: type[Record], saved: Any) -> Record:
    return msgspec.convert(saved, kind, dec_hook=_fraction)


def _figures(saved: Any) -> ScopedAmounts:
    rows = _as(list[tuple[str, tuple[str, ...], Fraction]], saved)
    return {Scope(good, pools): amount for good, pools, amount in rows}


def _fraction(_: type, value: object) -> Fraction:
    if not re.fullmatch("[0-9]{1,200}(/[1-9][0-9]{0,199})?", str(value)):
        raise ValueError(f"{quoted(value)} is not an amount")
    return Fraction(str(value))


def _floats(data: Any) -> Any:
    """The reader of documents keeps decimals exact, and a plan was written with floats."""
    if isinstance(data, dict):
        return {key: _floats(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_floats, data))
    return float(data) if isinstance(data, Decimal) else data
