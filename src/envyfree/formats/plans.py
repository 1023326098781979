"""Saved plans, which are checked again before anything relies on them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import msgspec

from ..base.errors import InputError
from ..base.fields import read_at, read_count
from ..base.quantity import MAX_DIGITS, json_amount
from ..base.wording import printable, quoted
from ..planning.cluster import Amounts, Cluster
from ..planning.plan import (
    Division,
    Plan,
    PoolView,
    changes_of,
    cluster_of,
    divisions_of,
    idle_teams,
    is_envy_free,
    plan_fault,
    pool_views,
    settings_of,
)
from ..planning.settings import Settings

PLAN_FORMAT = 1
_AGAIN = "make the plan again"


@dataclass(frozen=True)
class _Saved:
    """What a plan is made of. The other keys of the file follow from it."""

    cluster: Cluster
    settings: Settings
    divisions: dict[str, Division]


def plan_data(plan: Plan) -> dict[str, Any]:
    cluster, views = cluster_of(plan), pool_views(plan)
    saved = _Saved(cluster, settings_of(plan), divisions_of(plan))
    changes = {
        team: [
            {"pools": list(c.pools), "good": c.good, "old": _amount(c.old), "new": _amount(c.new)}
            for c in own
        ]
        for team, own in changes_of(plan).items()
    }
    return {
        "plan_version": PLAN_FORMAT,
        "changed": bool(changes),
        "envy_free": is_envy_free(plan),
        "changes": changes,
        "pools": {name: _pool_data(view) for name, view in views.items()},
        "left_alone": sorted(idle_teams(cluster)),
        "notices": list(plan.notices),
        "basis": msgspec.to_builtins(saved, enc_hook=_exact_text),
    }


def parse_plan(data: Mapping[str, Any]) -> Plan:
    version = read_at(read_count, data["plan_version"], "plan_version")
    if version != PLAN_FORMAT:
        raise InputError(
            f"this envyfree reads plans of version {PLAN_FORMAT}; upgrade it", ("plan_version",)
        )
    try:
        saved = msgspec.convert(_floats(data.get("basis")), _Saved, dec_hook=_fraction)
        notices = msgspec.convert(data.get("notices", ()), tuple[str, ...])
        plan = Plan(saved.cluster, saved.settings, saved.divisions, notices)
        fault, derived = plan_fault(plan), plan_data(plan)
    except (msgspec.ValidationError, LookupError, ValueError, ArithmeticError) as error:
        raise InputError(
            f"the saved plan is damaged ({printable(str(error))}); {_AGAIN}", ("basis",)
        ) from None
    for key in ("pools", "changes"):
        if not fault and _floats(data.get(key)) != derived[key]:
            fault = f"its {key} were edited"
    if fault:
        raise InputError(f"the saved plan no longer holds: {fault}; {_AGAIN}")
    return plan


def _pool_data(view: PoolView) -> dict[str, Any]:
    model = view.model
    teams = {
        team: {
            "weight": _amount(Fraction(weight)),
            "running": own.running,
            "waiting": own.waiting,
            "tasks": own.runs,
            "kept": own.running - own.lost,
            "lost": own.lost,
            "owed_to": [model.teams[t] for t in view.losses[team].owed]
            if team in view.losses
            else [],
            "shapes": own.by_shape,
            "asked": _amounts(own.asked),
            "in_force": _amounts(own.before),
            "quota": _amounts(own.quota),
        }
        for (team, own), weight in zip(view.standings.items(), model.whole.weights, strict=True)
    }
    return {
        "status": "optimal" if view.choice.proven else "feasible",
        "supply": _amounts(model.amounts(model.supply)),
        "contended": [model.goods[good] for good in model.contended],
        "envy": view.choice.envy,
        "envious": [[model.teams[a], model.teams[b]] for a, b in view.findings.excused],
        "teams": teams,
        "reserve": _amounts(view.reserve),
    }


def _amounts(amounts: Amounts) -> dict[str, Any]:
    return {good: _amount(amount) for good, amount in amounts.items()}


def _amount(amount: Fraction | None) -> int | float | str | None:
    if amount is None:
        return None
    return json_amount(amount) if 10**MAX_DIGITS % amount.denominator == 0 else str(amount)


def _exact_text(amount: Fraction) -> int | str:
    return amount.numerator if amount.denominator == 1 else str(amount)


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
