"""From parsed flags to the library's arguments."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ..api.instance import Instance, load
from ..base.errors import InputError
from ..base.wording import quoted
from ..model.rules import Rules


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the named flags that have a value."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def instance_of(arguments: Namespace) -> Instance:
    """The instance that the flags name."""
    return load(arguments.instance, **given(arguments, "supply", "encoding", "sheet"))


def rules_of(arguments: Namespace) -> dict[str, Any]:
    """The rules that the flags override."""
    return given(arguments, *asdict(Rules()))


def search_of(arguments: Namespace) -> dict[str, Any]:
    """The flags that steer a search."""
    return given(arguments, "time_limit", "gap", "threads", "seed")


def choices_of(arguments: Namespace) -> dict[str, Any]:
    """The flags that choose nodes and namespaces."""
    return {
        "selector": ",".join(arguments.selector or ()),
        "namespaces": words(arguments.namespace),
        "exclude_namespaces": words(arguments.exclude_namespace),
        "weights": pairs("--weight", arguments.weight, "vision=2"),
    }


def plan_settings(arguments: Namespace) -> dict[str, Any]:
    """Those that plan and replay share."""
    chosen = {name: value or None for name, value in choices_of(arguments).items()}
    planning = given(
        arguments, "teams", "qos", "pool_by", "window", "protect", "limits", "scheduler"
    )
    return chosen | planning | export_flags(arguments)


def words(values: Sequence[str] | None) -> list[str]:
    """The values of a flag that may be repeated, or given once with commas."""
    return [word.strip() for value in values or () for word in value.split(",") if word.strip()]


def pairs(flag: str, values: Sequence[str] | None, example: str) -> dict[str, str]:
    """The entries of a flag that takes NAME=VALUE."""
    entries: dict[str, str] = {}
    for word in words(values):
        key, equals, value = map(str.strip, word.partition("="))
        if not key or not equals or key in entries:
            raise InputError(f"{flag}: {quoted(word)} is not a new pair; write it like {example}")
        entries[key] = value
    return entries


def export_flags(arguments: Namespace) -> dict[str, Any]:
    """The flags that say how quotas are written."""
    names = pairs("--resource", arguments.resource, "gpu=nvidia.com/gpu")
    return {"resources": names or None, "lend": arguments.lend, "cluster": arguments.cluster}
