"""Which resource of a target each good stands for."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..base.errors import InputError, notify
from ..base.fields import read_at
from ..base.options import option
from ..base.quantity import FACTORS, Amount, decimal_text, read_amount
from ..base.wording import printable, quoted, unknown_name
from ..model.instance import Instance

_NAMED_UNIT = re.compile(r"[ _-](milli|millicores|[kmgt]i?b|[kmgt]i)$", re.I)


class Resource(NamedTuple):
    """A target's name for a resource, and the smallest amount that it takes, in base units."""

    name: str
    step: Amount
    is_bytes: bool = False


class Target(NamedTuple):
    title: str
    resource: Callable[[str], Resource | None]  # None where the target refuses or ignores a name
    gpu: str


class Mapped(NamedTuple):
    good: int
    resource: Resource
    copy: Amount  # one copy of the good, in the resource's base units


def map_goods(instance: Instance, target: Target, names: Mapping[str, str]) -> list[Mapped]:
    """`names` maps a good to NAME, to NAME@UNIT where 1 of the good is a UNIT, or to nothing."""
    for good in names:
        if good not in instance.goods:
            raise InputError(f"{option('resources')}: {unknown_name('good', good, instance.goods)}")
    mapped: dict[str, Mapped] = {}
    for index, good in enumerate(instance.goods):
        name, at, unit = names.get(good, good).partition("@")
        if not name and good in names:
            continue
        resource = target.resource(name)
        if resource is None:
            raise InputError(
                f"{target.title} would refuse or ignore {quoted(name)}; map it with "
                f"{mapping_option(good, _likely_name(good, target))}, "
                f"or leave it out with {mapping_option(good, '')}"
            )
        if not at and (hint := _unit_in_name(good)) and not _unit_in_name(name):
            raise InputError(
                f"{quoted(good)} seems to count in another unit than {name}; say which with "
                f"{mapping_option(good, f'{name}@{hint}')}, or end that in @1 if it does not"
            )
        if resource.name in mapped:
            first = instance.goods[mapped[resource.name].good]
            raise InputError(
                f"{quoted(first)} and {quoted(good)} would both be {resource.name}; "
                f"give one another name with {option('resources')}"
            )
        copy = instance.units[index] * (_scale(good, unit) if at else 1)
        if resource.is_bytes and 0 < instance.supply[index] * copy < 2**24:
            notify(
                f"the whole supply of {printable(good)} is "
                f"{decimal_text(instance.supply[index] * copy)} bytes; if it counts in GiB, "
                f"say {mapping_option(good, f'{name}@Gi')}"
            )
        mapped[resource.name] = Mapped(index, resource, copy)
    if not mapped:
        raise InputError(f"{option('resources')} leaves out every good; keep one")
    return list(mapped.values())


def mapping_option(good: str, name: str) -> str:
    return option("resources", {good: name})


def _scale(good: str, unit: str) -> Amount:
    place = f"{option('resources')} {printable(good)}"
    scale = FACTORS.get(unit or "?") or read_at(read_amount, unit, place)[0]
    if not scale:
        raise InputError(f"{place}: a unit of 0 is no unit; write Mi or m")
    return scale


def _unit_in_name(name: str) -> str | None:
    found = _NAMED_UNIT.search(name)
    if not found:
        return None
    unit = found[1].lower()
    if unit.startswith("milli"):
        return "m"
    return f"{unit[0].upper()}i" if "i" in unit else unit[0].upper().replace("K", "k")


def _likely_name(good: str, target: Target) -> str:
    likely = {"gpu": target.gpu, "cpu": "cpu", "core": "cpu", "mem": "memory", "ram": "memory"}
    name = next((name for part, name in likely.items() if part in good.lower()), "NAME")
    return f"{name}@{unit}" if (unit := _unit_in_name(good)) else name
