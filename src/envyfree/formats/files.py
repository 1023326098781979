"""Instances, results and quotas from a file in any format."""

import os
from collections.abc import Mapping
from typing import Any

from ..base.errors import InputError, notify
from ..base.fields import read_at, read_mapping
from ..base.options import call, option
from ..base.quantity import read_amount
from ..base.wording import listing, quoted
from ..fairness.checker import read_bundles
from ..fairness.envy import Holding
from ..model.instance import Instance, distinct_demands, reordered
from ..model.rules import Rules
from ..model.schema import notify_of_likely_slips, parse_instance
from .documents import Document, language_of, parse_document
from .results import is_result, read_result, saved_instance
from .source import Path, Source
from .tables import cells
from .tables.grid import Grid, delimited_grid
from .tables.layout import is_header
from .tables.sheets import instance_document, quota_document
from .tables.workbook import workbook_grid

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_QUOTA_KEYS = ("allocation", "quotas", "agents")


def load_instance(
    path: Path, supply: Mapping[str, Any] | Path | None, encoding: str | None, sheet: str | None
) -> Instance:
    return instance_in(open_content(Source(path, encoding), sheet), supply)


def instance_in(content: Document | Grid, supply: Mapping[str, Any] | Path | None) -> Instance:
    given, from_file = given_supply(supply)
    document = instance_document(content, given) if isinstance(content, Grid) else content
    with document.naming_places():
        data = document.data
        if is_result(data):
            data = saved_instance(read_result(data)).to_dict()
        if isinstance(data, dict) and "kind" in data and "supply" not in data:
            raise InputError(f"this is a Kubernetes dump; run {call('plan')} on it")
        if isinstance(data, dict) and "pools" in data:
            raise InputError(f"an instance is one pool; for several, run {call('plan')}")
        if given and isinstance(data, dict):
            own = read_mapping(data.get("supply") or {}, ("supply",), "{cpu: 8}")
            data = {**data, "supply": own | given}
        instance = parse_instance(data)
    if from_file:
        instance = _without_unneeded(instance, from_file, given)
    notify_of_likely_slips(instance)
    return instance


def load_quotas(
    path: Path, instance: Instance, encoding: str | None = None, sheet: str | None = None
) -> tuple[list[Holding], Rules | None]:
    """The bundles of an allocation, and the rules that it was solved under if it says."""
    content = open_content(Source(path, encoding), sheet)
    document = quota_document(content, instance) if isinstance(content, Grid) else content
    data = document.data
    with document.naming_places():
        if is_result(data):
            result = read_result(data)
            if not result["allocation"]:
                raise InputError(f"the result is {result['status']}, with no allocation to check")
            rules = saved_instance(result).rules
            return read_bundles(instance, result["allocation"], ("allocation",)), rules
        for key in _QUOTA_KEYS:
            if isinstance(data, dict) and list(data) == [key] and key not in instance.agents:
                return read_bundles(instance, data[key], (key,)), None
        return read_bundles(instance, data), None


def open_content(source: Source, sheet: str | None) -> Document | Grid:
    data = source.read()
    if data.startswith(_WORKBOOK_STARTS):
        return workbook_grid(source, data, sheet)
    text = source.decode(data)
    language = language_of(source, text)
    if language is None:
        return delimited_grid(source, text, is_header)
    return parse_document(source, text, language)


def open_document(source: Source) -> Document:
    content = open_content(source, None)
    return Document(content.name, None, lambda _: "") if isinstance(content, Grid) else content


def given_supply(supply: Mapping[str, Any] | Path | None) -> tuple[dict[str, Any], str | None]:
    """The supply by good, and the name of the file that it came from."""
    if supply is None or isinstance(supply, Mapping):
        return read_mapping(supply or {}, ("supply",), "{cpu: 8}"), None
    if isinstance(supply, str) and "=" in supply and not os.path.isfile(supply):
        return _parse_supply(supply), None
    document = open_document(Source(supply))
    with document.naming_places():
        data = read_mapping(document.data, (), "{supply: {cpu: 8}}")
        amounts = read_mapping(data.get("supply"), ("supply",), "{cpu: 8}")
        for good, amount in amounts.items():
            read_at(read_amount, amount, "supply", good)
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
        amounts[good] = cells.amount(amount, good, "", point_may_group=False)
        read_at(read_amount, amounts[good], f"{option('supply')} {good}")
    return amounts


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
