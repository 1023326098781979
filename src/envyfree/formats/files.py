"""Instances, results and quotas from a file in any format."""

import os
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

from ..base.errors import InputError, notify
from ..base.fields import read_at, read_mapping
from ..base.options import call, option
from ..base.quantity import read_amount
from ..base.units import read_amount_of
from ..base.wording import listing, quoted, unknown_name
from ..model.instance import Instance, distinct_demands, reordered
from ..model.schema import parse_instance
from ..model.slips import notify_of_likely_slips
from .documents import Document, language_of, parse_document
from .results import is_result, read_result, saved_instance
from .serialise import instance_for_people
from .source import Path, Source
from .tables import cells
from .tables.grid import Grid, delimited_grid
from .tables.layout import Layout
from .tables.sheets import instance_document

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def load_instance(
    path: Path, supply: Mapping[str, Any] | Path | None, encoding: str | None, sheet: str | None
) -> Instance:
    """The instance in a file of any format."""
    return instance_in(open_content(Source(path, encoding), sheet), supply)


def instance_in(content: Document | Grid, supply: Mapping[str, Any] | Path | None) -> Instance:
    """The instance in a document or a table."""
    given, from_file = given_supply(supply)
    document = instance_document(content, given) if isinstance(content, Grid) else content
    with document.naming_places():
        data = document.data
        if is_result(data):
            data = instance_for_people(saved_instance(read_result(data)))
            # A result states every unit, and a new supply may need a finer one.
            units = data.get("units", {}).items()
            data["units"] = {
                g: x
                for g, x in units
                if g not in given or not read_amount_of(g, given[g])[0] % read_amount(x)[0]
            }
        if isinstance(data, dict) and "kind" in data and "supply" not in data:
            raise InputError(f"this is a Kubernetes dump; run {call('plan')} on it")
        if isinstance(data, dict) and "pools" in data:
            raise InputError(f"an instance is one pool; for several, run {call('plan')}")
        own_goods = set()
        if given and isinstance(data, dict):
            written = read_mapping(data.get("supply") or {}, ("supply",), "{cpu: 8}")
            if isinstance(content, Grid):
                own_goods = {*written.keys() - given.keys(), *Layout(content, (), given).columns}
            else:
                own_goods = set(written)
                data = {**data, "supply": written | given}
        instance = parse_instance(data)
    if from_file:
        instance = _without_unneeded(instance, from_file, given)
    else:
        _require_known(instance, given, own_goods)
    notify_of_likely_slips(instance)
    return instance


def open_content(source: Source, sheet: str | None) -> Document | Grid:
    """The document or the table in a file."""
    data = source.read()
    if data.startswith(_WORKBOOK_STARTS):
        from .tables.workbook import workbook_grid

        return workbook_grid(source, data, sheet)
    if sheet is not None:
        notify(f"{source.name} is no workbook, so {option('sheet')} has no effect on it")
    text = source.decode(data)
    language = language_of(source, text)
    if language is None:
        return delimited_grid(source, text)
    return parse_document(source, text, language)


def open_document(source: Source) -> Document:
    """The document in a file, which must be no table."""
    content = open_content(source, None)
    return Document(content.name, None, lambda _: "") if isinstance(content, Grid) else content


def given_supply(supply: Mapping[str, Any] | Path | None) -> tuple[dict[str, Any], str | None]:
    """The supply by good, and the name of the file that it came from."""
    if isinstance(supply, list):
        parts = list(map(given_supply, supply))
        names = Counter(good for amounts, file in parts if not file for good in amounts)
        if repeated := [good for good, times in names.items() if times > 1]:
            raise InputError(f"{option('supply')}: {listing(repeated)} is given twice; keep one")
        # What is typed goes before what a file has.
        parts.sort(key=lambda part: not part[1])
        return {g: x for amounts, _ in parts for g, x in amounts.items()}, parts[0][
            1
        ] if parts else None
    if supply is None or isinstance(supply, Mapping):
        return read_mapping(supply or {}, ("supply",), "{cpu: 8}"), None
    if isinstance(supply, str) and "=" in supply and not os.path.isfile(supply):
        return _parse_supply(supply), None
    document = open_document(Source(supply))
    with document.naming_places():
        data = read_mapping(document.data, (), "{supply: {cpu: 8}}")
        amounts = read_mapping(data.get("supply"), ("supply",), "{cpu: 8}")
        for good, amount in amounts.items():
            read_at(partial(read_amount_of, good), amount, "supply", good)
    return amounts, document.name


def _parse_supply(text: str) -> dict[str, str]:
    amounts: dict[str, str] = {}
    for part in filter(str.strip, text.split(",")):
        good, equals, amount = map(str.strip, part.partition("="))
        if not good or not equals or good in amounts:
            raise InputError(
                f"{option('supply')}: {quoted(part)} does not name a new good and its amount; "
                "write it like cpu=9.5,memory=18Gi"
            )
        amounts[good] = cells.amount(amount, "", point_may_group=False)
        read_at(partial(read_amount_of, good), amounts[good], f"{option('supply')} {good}")
    return amounts


def _require_known(instance: Instance, given: Mapping[str, Any], own_goods: set[str]) -> None:
    """A good that neither the file nor a task knows is a slip, and would limit nothing."""
    needed = {instance.goods[j] for d in distinct_demands(instance) for j, x in enumerate(d) if x}
    for good in given:
        if good not in own_goods | needed:
            known = [name for name in instance.goods if name in own_goods | needed]
            raise InputError(f"{option('supply')}: {unknown_name('good', good, known)}")


def _without_unneeded(instance: Instance, origin: str, given: Mapping[str, Any]) -> Instance:
    """A cluster lists goods, such as pods, that a table of teams has no say on."""
    goods = range(len(instance.goods))
    unneeded = [
        j
        for j in goods
        if instance.goods[j] in given and not any(d[j] for d in distinct_demands(instance))
    ]
    if unneeded:
        names = listing([instance.goods[good] for good in unneeded])
        notify(f"no agent needs {names} of {origin}; that is left out")
    kept = [good for good in goods if good not in unneeded]
    return reordered(instance, range(len(instance.agents)), kept)
