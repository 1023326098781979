"""Quotas to be audited, from a file in any format."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

from ..base.errors import InputError, notify
from ..base.fields import means_no_limit
from ..base.options import call
from ..base.wording import listing, printable
from ..fairness.checker import read_bundles
from ..fairness.envy import Holding
from ..model.instance import Instance, reordered
from .files import open_content
from .results import is_plan, is_result, read_result, saved_instance
from .source import Path, Source
from .tables.grid import Grid
from .tables.sheets import quota_document

_QUOTA_KEYS = ("allocation", "quotas", "agents", "teams")


class Quotas(NamedTuple):
    """`instance` has the goods that they limit, and the rules of a saved result."""

    instance: Instance
    bundles: list[Holding]


def load_quotas(path: Path, instance: Instance, encoding: str | None, sheet: str | None) -> Quotas:
    """What each agent or group holds, by a file of any format."""
    content = open_content(Source(path, encoding), sheet)
    document = quota_document(content, instance) if isinstance(content, Grid) else content
    data = document.data
    with document.naming_places():
        if is_result(data):
            return _saved_quotas(instance, read_result(data))
        if is_plan(data) or (
            isinstance(data, dict) and "kind" in data and "kind" not in instance.agents
        ):
            raise InputError(f"these are quotas of teams in a cluster; {call('plan')} audits those")
        wrappers = [key for key in _QUOTA_KEYS if isinstance(data, dict) and list(data) == [key]]
        place = tuple(key for key in wrappers if key not in instance.agents)
        rows = data[place[0]] if place else data
        bundles = read_bundles(instance, rows, place, typed=True)
        return _on_limited_goods(instance, bundles, rows, document.name)


def _saved_quotas(instance: Instance, result: dict[str, Any]) -> Quotas:
    if not result["allocation"]:
        raise InputError(f"the result is {result['status']}, with no allocation to check")
    rules = saved_instance(result).rules
    if changed := sorted(asdict(rules).items() - asdict(instance.rules).items()):
        spelt = ", ".join(f"{rule}: {str(value).lower()}" for rule, value in changed)
        notify(f"the result's own rules apply ({spelt}), unless you override them")
    return Quotas(
        replace(instance, rules=rules),
        read_bundles(instance, result["allocation"], ("allocation",)),
    )


def _on_limited_goods(
    instance: Instance, bundles: list[Holding], rows: Mapping[str, Any], file: str
) -> Quotas:
    """A good that no quota names has no limit, so it neither stops a task nor is handed out."""
    named = {good for row in rows.values() for good, x in row.items() if not means_no_limit(x)}
    limited = [good for good, name in enumerate(instance.goods) if name in named]
    needs = [
        {j for demand in queue.demands for j, x in enumerate(demand) if x}
        for queue in instance.queues
    ]
    if not any(rows.values()):
        notify(f"{file} holds no quota, so nobody runs a task; give each agent its amounts")
    if not limited:
        return Quotas(instance, bundles)
    if absent := [name for name in instance.goods if name not in named]:
        if free := [
            a for a, need in zip(instance.agents, needs, strict=True) if need.isdisjoint(limited)
        ]:
            raise InputError(
                f"nothing limits the tasks of {listing(free)}; add quotas of {listing(absent)}"
            )
        notify(
            f"{file} has no quotas of {listing(absent)}, so that is unlimited; "
            "write 0 where it is none"
        )
    for good in limited:
        name = instance.goods[good]
        rowless = (
            a
            for a, need in zip(instance.agents, needs, strict=True)
            if good in need and name not in rows.get(a, ())
        )
        if empty := list(rowless):
            notify(
                f"{file} gives {listing(empty)} no {printable(name)}, so it runs nothing; "
                "fill that in"
            )
    narrowed = reordered(instance, range(len(instance.agents)), limited)
    return Quotas(narrowed, [tuple(bundle[good] for good in limited) for bundle in bundles])
