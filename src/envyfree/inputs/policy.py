"""Reading the settings of a plan: from the policy file, from arguments, and from flags."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from ..base.choices import LIMITS, SCHEDULERS, TEAM_KINDS
from ..base.errors import InputError
from ..base.fields import (
    one_or_more,
    read_at,
    read_count,
    read_mapping,
    read_name,
    read_switch,
    read_weight,
)
from ..base.options import option
from ..base.quantity import number_text
from ..base.times import SECONDS_A_DAY
from ..base.units import read_amount_of
from ..base.wording import quoted, unknown_name
from ..cluster.amounts import pool_and_good
from ..cluster.policy import EVERYTHING, Mode, PlanPolicy
from ..formats.documents import language_of, parse_document
from ..formats.source import Path, Source
from ..schedulers.registry import TARGETS

Settings = dict[str, Any]  # by key of the policy file, each value read and checked

_SECONDS = {"m": 60, "h": 3600, "d": SECONDS_A_DAY, "w": 7 * SECONDS_A_DAY}
# The names of the flags are understood too.
_ALIASES = {
    "weight": "weights",
    "namespace": "namespaces",
    "exclude": "exclude_namespaces",
    "exclude_namespace": "exclude_namespaces",
    "resource": "resources",
}


def read_policy_file(path: Path, encoding: str | None) -> tuple[Settings, str]:
    """The settings in a policy file, and the file's name for messages."""
    source = Source(path, encoding)
    text = source.decode(source.read())
    document = parse_document(source, text, language_of(source, text) or "yaml")
    with document.naming_places():
        entries = read_mapping(document.data or {}, (), "{weights: {vision: 2}, max_cut: 20%}")
        return read_settings(entries), document.name


def read_period(value: object) -> int:
    """In seconds. A bare number counts days."""
    text = number_text(value).strip().lower()
    match = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]{1,6})?) *(?:(m)(?:in\w*)?|([hdw])[a-z]*)?", text)
    if not match:
        raise InputError(f"{quoted(value)} is not a length of time; write it like 28d, 4w or 12h")
    return int(Fraction(match[1]) * _SECONDS[match[2] or match[3] or "d"])


def read_settings(given: Mapping[str, Any], place_of: Callable[[str], str] = str) -> Settings:
    """Each entry that is not None, checked. `place_of` names an entry in an error."""
    settings: Settings = {}
    for written, value in given.items():
        key = written.replace("-", "_")
        key = _ALIASES.get(key, key)
        if key not in _READERS:
            raise InputError(unknown_name("key", written, _READERS), (written,))
        if key in settings:
            raise InputError(f"this says the same as another key; keep only {key}", (written,))
        if value is not None:
            settings[key] = read_at(_READERS[key], value, place_of(written))
    return settings


def overridden(settings: Settings, overrides: Settings) -> Settings:
    """The settings with the overrides applied. Mappings are merged, and the rest replaced."""
    merged = dict(settings)
    for key, value in overrides.items():
        merged[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
    return merged


def policy_of(settings: Settings) -> PlanPolicy:
    """The policy that some settings make. Lending wins over any kind of limits."""
    others = dict(settings)
    lends = others.pop("lend", False)
    limits = others.pop("limits", None)
    mode = Mode(limits) if limits else None
    return PlanPolicy(mode=Mode.LEND if lends else mode, **others)


def policy_for_export(planned: PlanPolicy, given: Mapping[str, Any]) -> PlanPolicy:
    """A plan's policy, with the arguments of `export` applied."""
    settings = read_settings(given, option)
    mode = planned.mode
    if settings.get("lend", planned.lends) != planned.lends:
        mode = Mode.STRICT if planned.lends else Mode.LEND
    return replace(
        planned,
        mode=mode,
        cluster=settings.get("cluster", planned.cluster),
        resources=planned.resources | settings.get("resources", {}),
    )


def _choice(kind: str, valid: Sequence[str]) -> Callable[[object], str]:
    def read(value: object) -> str:
        if value not in valid:
            raise InputError(unknown_name(kind, value, valid))
        return str(value)

    return read


def _names(value: object) -> list[str]:
    if isinstance(value, Mapping):
        raise InputError("this must be a list of names; write it like [web, team-*]")
    words = (word.strip() for item in one_or_more(value) for word in read_name(item).split(","))
    return list(filter(None, words))


def _weights(value: object) -> dict[str, Fraction]:
    entries = read_mapping(value, (), "{vision: 2, team-*: 1}") if value else {}
    return {team: Fraction(read_at(read_weight, weight, team)) for team, weight in entries.items()}


def _resources(value: object) -> dict[str, str]:
    entries = read_mapping(value, (), "{gpu: nvidia.com/gpu}") if value else {}
    return {g: read_at(read_name, name, g) if name else "" for g, name in entries.items()}


def _parents(value: object) -> dict[str, str]:
    entries = read_mapping(value, (), "{vision: research, nlp-*: research}") if value else {}
    parents = {n: read_at(read_name, parent, n) if parent else "" for n, parent in entries.items()}
    spellings: dict[str, str] = {}
    for name, parent in parents.items():
        if (first := spellings.setdefault(parent.casefold(), parent)) != parent:
            problem = f"{quoted(parent)} stands beside {quoted(first)}; spell each parent one way"
            raise InputError(problem, (name,))
    return parents


def _amounts_by_team(value: object) -> dict[str, dict[str, Fraction]]:
    entries = read_mapping(value, (), "{vision: {nvidia.com/gpu: 4}}") if value else {}
    return {team: read_at(_amounts, amounts, team) for team, amounts in entries.items()}


def _amounts(value: object) -> dict[str, Fraction]:
    if not isinstance(value, Mapping | bool) and str(value).strip() == "0":
        return {EVERYTHING: Fraction(0)}
    amounts = {}
    for key, written in read_mapping(value, (), "{nvidia.com/gpu: 4}, or as 0").items():
        _, good = pool_and_good(key)
        amount, _ = read_at(partial(read_amount_of, good), written, key)
        amounts[key] = Fraction(amount)
    return amounts


def _part(most: int) -> Callable[[object], Fraction]:
    def read(value: object) -> Fraction:
        text = number_text(value).strip()
        match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{0,18})?|\.[0-9]{1,18}) *(%?)", text)
        part = Fraction(match[1]) / (100 if match[2] else 1) if match else None
        # A bare 25 could be 25% or 25 times.
        if not match or part is None or part > (most if match[2] else 1):
            raise InputError(
                f"{quoted(value)} is not a part from 0% to {most * 100}%; write it like 25% or 0.25"
            )
        return part

    return read


def _envy(value: object) -> int | None:
    try:
        return None if value == "auto" else read_count(value)
    except InputError:
        raise InputError(
            f"{quoted(value)} is neither auto nor a count; write auto, 0 or 1"
        ) from None


_READERS: dict[str, Callable[[object], Any]] = {
    "teams": _choice("kind of team", TEAM_KINDS),
    "weights": _weights,
    "namespaces": _names,
    "exclude_namespaces": _names,
    "selector": lambda value: ",".join(map(read_name, filter(None, one_or_more(value)))),
    "pool_by": _names,
    "headroom": _part(10),
    "envy": _envy,
    "max_cut": _part(1),
    "lend": read_switch,
    "preempt": read_switch,
    "target": _choice("target", TARGETS),
    "cluster": read_name,
    "resources": _resources,
    "parents": _parents,
    "window": read_period,
    "protect": _part(1),
    "scheduler": _choice("scheduler", SCHEDULERS),
    "minimum": _amounts_by_team,
    "maximum": _amounts_by_team,
    "qos": lambda value: read_name(value).lower(),
    "limits": _choice("kind of limits", LIMITS),
}
