"""Lists and NumPy arrays, as an instance."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..base.errors import InputError
from ..base.fields import read_at, read_name
from ..base.wording import quoted
from .instance import Instance
from .schema import parse_instance


def from_arrays(
    supply: object,
    demands: object,
    *,
    weights: object = None,
    max_tasks: object = None,
    min_tasks: object = None,
    agents: Sequence[str] | None = None,
    goods: Sequence[str] | None = None,
) -> Instance:
    columns = {"weight": weights, "max_tasks": max_tasks, "min_tasks": min_tasks}
    amounts, rows = entries_of(supply, "supply"), entries_of(demands, "demands")
    good_names = _names(goods, "goods", len(amounts))
    entries: list[dict[str, Any]] = [
        {
            "demand": dict(
                zip(good_names, entries_of(row, f"demands[{i}]", len(amounts)), strict=True)
            )
        }
        for i, row in enumerate(rows)
    ]
    for key, column in columns.items():
        if column is not None:
            for entry, value in zip(entries, entries_of(column, key, len(rows)), strict=True):
                entry[key] = value
    return parse_instance(
        {
            "supply": dict(zip(good_names, amounts, strict=True)),
            "agents": dict(zip(_names(agents, "agents", len(rows)), entries, strict=True)),
        }
    )


def is_array(values: object) -> bool:
    is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping | set)
    return is_list and getattr(values, "ndim", 1) != 0 and not hasattr(values, "columns")


def entries_of(values: object, name: str, length: int | None = None) -> list[Any]:
    if not is_array(values):
        raise InputError("this must be a list or a NumPy array", (name,))
    entries = list(values)  # type: ignore[call-overload]
    if length is not None and len(entries) != length:
        raise InputError(f"this has {len(entries)} entries; give exactly {length}", (name,))
    return list(entries)


def _names(given: Sequence[str] | None, kind: str, length: int) -> list[str]:
    if given is None:
        return [f"{kind[0]}{index}" for index in range(length)]
    names = [read_at(read_name, name, kind) for name in entries_of(given, kind, length)]
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"{quoted(name)} is repeated; rename one", (kind,))
    return names
