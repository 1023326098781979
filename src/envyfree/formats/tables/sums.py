"""Rows that only add up the others."""

import re
from collections.abc import Collection

from ...base.errors import InputError, notify
from ...base.quantity import Amount, read_amount
from ...base.wording import quoted
from .grid import Row
from .layout import Layout

SUM = re.compile(
    r"\W*((grand|sub|team|cluster) ?)?(totals?|totale?s?|totaal|"
    r"totalt|sum|summe|somme|suma|soma|gesamt\w*"
    r"|razem|celkem|toplam|yhteensä|összesen|итого|всего|合计|合計|总计|總計|합계|σ)\W*",  # noqa: RUF001
    re.I,
)


def without_sums(
    layout: Layout, rows: list[tuple[str, Row]], names: Collection[str] = ()
) -> list[tuple[str, Row]]:
    """Less each row that equals the sum of those above it. Known `names` are never sums."""
    suspects = {row.number for name, row in rows if SUM.fullmatch(name) and name not in names}
    if len(rows) > 2 and rows[-1][0] not in {*names, *(name for name, _ in rows[:-1])}:
        suspects.add(rows[-1][1].number)
    if not suspects:
        return rows
    kept: list[tuple[str, Row]] = []
    since = 0  # a subtotal covers the rows since the one before
    for name, row in rows:
        named = bool(SUM.fullmatch(name))
        groups = (kept, kept[since:]) if named else (kept,)
        if row.number in suspects and any(
            _is_sum(layout, row, group, named=named) for group in groups
        ):
            notify(
                f"{layout.grid.name}, {layout.place(row)}: skipped {quoted(name)}, the sum of the "
                "rows above; if it is a team, make it the first row"
            )
            since = len(kept)
        elif row.number in suspects and named:
            raise layout.error(
                (
                    f"{quoted(name)} looks like a sum, not an agent; "
                    "remove the row, or name it supply if it is that"
                ),
                row,
            )
        else:
            kept.append((name, row))
    return kept


def _is_sum(layout: Layout, row: Row, above: list[tuple[str, Row]], *, named: bool) -> bool:
    def amounts(of_row: Row) -> tuple[Amount, ...]:
        return tuple(read_amount(layout.value(of_row, good) or 0)[0] for good in layout.goods)

    try:
        in_row = amounts(row)
        others = [amounts(other) for _, other in above]
    except InputError:
        return False
    # With no such name, it takes more than 1 + 1 = 2 or 1 + 2 = 3 to tell.
    telling = named or (len(set(others)) > 1 and (len(others) > 2 or sum(map(bool, in_row)) > 1))
    return bool(others) and telling and in_row == tuple(map(sum, zip(*others, strict=True)))
