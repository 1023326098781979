"""Which resource of a target each good stands for."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..base.errors import InputError
from ..base.fields import read_at
from ..base.kinds import Kind, named_kind
from ..base.options import option
from ..base.quantity import FACTORS, Amount, decimal_text, read_amount
from ..base.units import unit_in_name
from ..base.wording import printable, quoted, unknown_name

_PLAIN_NAME = re.compile(r"(?!requests\.)[A-Za-z0-9]([-\w.]{0,61}[A-Za-z0-9])?", re.A)
# No cluster has less memory than this, and few have more gigabytes than that.
_LEAST_BYTES = 2**28
_MOST_GIGABYTES = 2**15


class Resource(NamedTuple):
    """A target's name for a resource, and the smallest amount that it takes, in base units."""

    name: str
    step: Amount
    is_bytes: bool = False
    per_task: bool = False  # whether each task is charged whole steps


class Naming(NamedTuple):
    """How a target names resources."""

    title: str
    resource: Callable[[str], Resource | None]  # None where the target refuses or ignores a name
    gpu: str
    ignores: Callable[[str], bool] = lambda _: False  # goods that a plan leaves out for it
    plain_names: bool = False  # whether it takes names that it does not know

    def usual_name(self, good: str) -> str:
        """vCPU and cores are cpu."""
        return "cpu" if named_kind(good) is Kind.CORES and not self.resource(good) else good


class Mapped(NamedTuple):
    resource: Resource
    scale: Amount  # one of the good, in the resource's base units


def map_goods(
    supply: Mapping[str, Amount],
    kinds: Mapping[str, Kind],
    target: Naming,
    names: Mapping[str, str],
) -> dict[str, Mapped]:
    """`names` maps a good to NAME, to NAME@UNIT where 1 of the good is a UNIT, or to nothing.

    One error lists all that has to be fixed.
    """
    for good in names:
        if good not in supply:
            raise InputError(f"{option('resources')}: {unknown_name('good', good, supply)}")
    mapped: dict[str, Mapped] = {}
    faults = []
    fixes = {}
    for good, whole in supply.items():
        name, at, unit = names.get(good, target.usual_name(good)).partition("@")
        if not name and good in names:
            continue
        # A good that was read as bytes is in bytes, whatever its name says.
        hint = None if kinds[good] is Kind.BYTES else unit_in_name(good)
        resource = target.resource(name)
        likely = _likely_name(good, target) + (f"@{hint}" if hint else "")
        if resource is None and target.plain_names and (good in names or likely.startswith("NAME")):
            resource = Resource(name, 1) if _PLAIN_NAME.fullmatch(name) else None
        scale = _scale(good, unit) if at else 1
        if resource is None:
            faults.append(f"{target.title} would refuse or ignore {quoted(name)}")
            fixes[good] = likely
        elif not at and hint and not unit_in_name(name):
            faults.append(
                f"{quoted(good)} seems to count in another unit than {name} (@1 says it does not)"
            )
            fixes[good] = f"{name}@{hint}"
        elif (
            resource.is_bytes
            and not at
            and kinds[good] is not Kind.BYTES
            and 0 < whole < _LEAST_BYTES
        ):
            faults.append(
                f"the whole supply of {printable(good)} would be "
                f"{decimal_text(whole)} bytes (@1 says it is)"
            )
            fixes[good] = f"{name}@{'Gi' if whole < _MOST_GIGABYTES else 'Mi'}"
        elif twins := [
            other for other, earlier in mapped.items() if earlier.resource.name == resource.name
        ]:
            faults.append(f"{quoted(twins[0])} and {quoted(good)} would both be {resource.name}")
            fixes[good] = "NAME"
        else:
            mapped[good] = Mapped(resource, scale)
    if faults:
        raise InputError(
            f"{'; '.join(faults)}; map it with {option('resources', fixes)}, "
            f"or leave a good out with {mapping_option(next(iter(fixes)), '')}"
        )
    if not mapped:
        raise InputError(f"{option('resources')} leaves out every good; keep one")
    return mapped


def mapping_option(good: str, name: str) -> str:
    """The setting that names a good's resource, ready to be pasted."""
    return option("resources", {good: name})


def _scale(good: str, unit: str) -> Amount:
    place = f"{option('resources')} {printable(good)}"
    scale = FACTORS.get(unit or "?") or read_at(read_amount, unit, place)[0]
    if not scale:
        raise InputError(f"{place}: a unit of 0 is no unit; write Mi or m")
    return scale


def _likely_name(good: str, target: Naming) -> str:
    likely = {"gpu": target.gpu, "cpu": "cpu", "core": "cpu", "mem": "memory", "ram": "memory"}
    return next((name for part, name in likely.items() if part in good.lower()), "NAME")
