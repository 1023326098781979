"""The files that only a plan reads: instances with pools, and tables of quotas."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..base.errors import InputError
from ..base.fields import means_no_limit, read_mapping, reject_unknown
from ..base.kinds import Kind
from ..base.options import option
from ..base.units import LEAST_BYTES, read_amount_of
from ..base.wording import quoted, unknown_name
from ..cluster.amounts import ZERO, Amounts
from ..cluster.quota import Quota, Scope, ScopedAmounts, totals
from ..cluster.snapshot import Snapshot
from ..formats.documents import Document
from ..formats.files import instance_in
from ..formats.history.logs import good_named
from ..formats.source import Path
from ..formats.tables.grid import Cell, Grid, Row
from ..formats.tables.layout import QUEUE_FIELDS, Layout, spelling
from ..formats.tables.sheets import limit_column, tasks_column
from ..formats.tables.sums import without_sums
from ..model.instance import Instance

DEFAULT_POOL = "default"


def is_quota_table(content: Document | Grid) -> bool:
    """A table with no supply, which lists what teams hold and not what their tasks need."""
    if not isinstance(content, Grid):
        return False
    layout = Layout(content, ("pool", *QUEUE_FIELDS), ())
    return not layout.columns.keys() & QUEUE_FIELDS and not any(map(layout.is_supply, content.rows))


def pool_instances(
    content: Document | Grid, supply: Mapping[str, Any] | Path | None
) -> dict[str, Instance]:
    """An instance for each pool that a file describes."""
    pools = _grids_by_pool(content) if isinstance(content, Grid) else _documents_by_pool(content)
    if supply and len(pools) > 1:
        raise InputError(
            f"{option('supply')} is for one pool, and {content.name} has several; give each its own"
        )
    return {name: instance_in(part, supply) for name, part in pools.items()}


def table_quotas(grid: Grid, snapshot: Snapshot) -> dict[str, Quota]:
    """A row for each team, or for each team and pool. An empty cell is no limit."""
    goods = {limit_column(good): good for good in snapshot.kinds} | {g: g for g in snapshot.kinds}
    layout = Layout(grid, ("pool", "weight", tasks_column(snapshot.goods)), goods)
    capped = {
        good: limit_column(good) for good in snapshot.kinds if limit_column(good) in layout.goods
    }
    plain = _columns_by_good(
        layout, [c for c in layout.goods if c not in capped.values()], snapshot
    )
    goods |= {column: good for good, column in plain.items()}
    held: dict[str, dict[str | None, Amounts]] = defaultdict(dict)
    for written, row in without_sums(layout, list(layout.named_rows()), snapshot.teams):
        team = spelling(written, snapshot.teams) or written
        pool = layout.value(row, "pool") if "pool" in layout.columns else None
        if pool is not None and pool not in snapshot.pools:
            raise layout.error(unknown_name("pool", pool, snapshot.pools), row)
        if pool in held[team] or (held[team] and None in (pool, *held[team])):
            raise layout.error(f"an earlier row has this quota of {quoted(team)}; remove one", row)
        held[team][pool] = {}
        for good in layout.goods:
            if (text := layout.value(row, good)) is None or means_no_limit(text):
                continue
            try:
                held[team][pool][good] = _quota(text, goods[good], snapshot)
            except InputError as error:
                raise layout.error(error.problem, row, layout.columns[good].title) from None
    shares = {good: plain.get(good, good) for good in snapshot.goods}
    return {
        team: Quota(
            _figures(by_pool, shares, snapshot), _figures(by_pool, shares | capped, snapshot)
        )
        for team, by_pool in held.items()
    }


def _columns_by_good(layout: Layout, columns: list[str], snapshot: Snapshot) -> dict[str, str]:
    column_of: dict[str, str] = {}
    for column in columns:
        title = layout.columns[column].title
        if (good := good_named(column, snapshot.kinds)) is None:
            raise layout.error(
                unknown_name("resource", column, snapshot.kinds), layout.header, title
            )
        if good in column_of:
            both = f"{quoted(layout.columns[column_of[good]].title)} and {quoted(title)}"
            raise layout.error(f"{both} both give {good}; remove one", layout.header)
        column_of[good] = column
    return column_of


def _quota(text: str, good: str, snapshot: Snapshot) -> Fraction:
    amount, _ = read_amount_of(good, text)
    if snapshot.kinds[good] is Kind.BYTES and 0 < amount < LEAST_BYTES:
        raise InputError(
            f"{quoted(text)} would be bytes; its unit is missing, so write it like {text}Gi"
        )
    return Fraction(amount)


def _figures(
    held: Mapping[str | None, Amounts], columns: Mapping[str, str], snapshot: Snapshot
) -> ScopedAmounts:
    """A pool with no row holds nothing of the goods that the team's other rows have."""
    filled = {g: c for g, c in columns.items() if any(c in amounts for amounts in held.values())}
    if None in held:
        return totals({good: held[None][column] for good, column in filled.items()})
    return {
        Scope(good, (pool,)): held.get(pool, {}).get(column, ZERO)
        for good, column in filled.items()
        for pool in snapshot.pools_with(good)
    }


def _documents_by_pool(document: Document) -> Mapping[str, Document]:
    if not isinstance(document.data, dict) or "pools" not in document.data:
        return {DEFAULT_POOL: document}
    with document.naming_places():
        reject_unknown(document.data, ("pools", "rules", "units"), "key", ())
        pools = read_mapping(
            document.data["pools"] or None, ("pools",), "{a100: {supply: .., agents: ..}}"
        )
        shared = {key: value for key, value in document.data.items() if key != "pools"}

        def part(name: str) -> Document:
            data = shared | read_mapping(pools[name], ("pools", name), "{supply: .., agents: ..}")
            return Document(
                document.name, data, lambda place: document.locate(("pools", name, *place))
            )

        return {name: part(name) for name in pools}


def _grids_by_pool(grid: Grid) -> Mapping[str, Grid]:
    layout = Layout(grid, ("pool",), ())
    if "pool" not in layout.columns:
        return {DEFAULT_POOL: grid}
    position = layout.columns["pool"].position

    def without_pool(row: Row) -> Row:
        return Row(
            row.number, [Cell("") if at == position else cell for at, cell in enumerate(row.cells)]
        )

    rows = defaultdict(list)
    for _, row in layout.named_rows():
        if (pool := layout.value(row, "pool")) is None:
            raise layout.error("the pool is missing; fill it in", row, layout.columns["pool"].title)
        rows[pool].append(without_pool(row))
    header = without_pool(layout.header)
    return {pool: replace(grid, rows=[header, *pool_rows]) for pool, pool_rows in rows.items()}
