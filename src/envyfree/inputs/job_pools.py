"""Finding the pool in which each past job ran."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..base.arrays import Numbers, distinct_rows
from ..base.errors import InputError, notify
from ..base.kinds import Kind
from ..base.options import option
from ..base.wording import counted, unknown_name
from ..cluster.history import Span
from ..cluster.snapshot import Snapshot
from ..formats.history.logs import Labels

Having = Callable[[str, str], list[str]]  # a label and its text -> the pools that it names

_PLACES = ("pool", "node", "gpu type", "partition")  # the surest sign first
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly, however few are taken
_TINY = 1e-300  # keeps a weight above 0


def pools_of(
    span: Span,
    snapshot: Snapshot,
    needs: Sequence[Numbers],
    labels: Mapping[str, Labels],
    having: Having,
) -> Numbers:
    """Each job's pool. A job that could have run in several is dealt to one by their capacities."""
    if "pool" in labels:
        _require_known_pools(span, labels["pool"])
    if len(span.pools) == 1:
        return np.zeros(len(needs[0]), np.int64)
    places = [_places(name, labels[name], span.pools, having) for name in _PLACES if name in labels]
    first, kind = distinct_rows([*needs, *(rows for rows, _ in places)])
    supply = np.array(
        [
            [float(amounts.get(good, 0) / unit) for good, unit in span.units.items()]
            for amounts in snapshot.supplies.values()
        ]
    )
    demand = np.stack([copies[first] for copies in needs], axis=1)[:, None]
    is_device = np.array([snapshot.kinds[good] is Kind.DEVICE for good in span.units])
    has_its_goods = ((demand == 0) | (supply > 0)).all(axis=2)
    is_large_enough = (demand <= supply).all(axis=2)
    wastes_no_device = ~((supply > 0) & is_device & (demand == 0)).any(axis=2)
    named = [table[rows[first]] for rows, table in places]

    options = np.ones((len(first), len(span.pools)), bool)
    # Each sign narrows the choice, unless it would leave none.
    for allowed in (*named, has_its_goods, is_large_enough, wastes_no_device):
        narrowed = options & allowed
        options = np.where(narrowed.any(axis=1, keepdims=True), narrowed, options)
    chosen: Numbers = options.argmax(axis=1)[kind]
    unsettled = np.flatnonzero(options.sum(axis=1)[kind] > 1)
    if len(unsettled):
        scarcest = (demand[:, 0] / supply.sum(axis=0).clip(_TINY)).argmax(axis=1)
        bounds = (options * supply.T[scarcest].clip(_TINY)).cumsum(axis=1)[kind[unsettled]]
        points = (np.arange(1, len(unsettled) + 1) * _GOLDEN % 1) * bounds[:, -1]
        chosen[unsettled] = (bounds <= points[:, None]).sum(axis=1)
        notify(
            f"the history does not say in which pool {counted(len(unsettled), 'job')} ran, so they "
            "are spread by capacity over the pools that could take them; add a column pool, "
            "or their nodes"
        )
    return chosen


def _require_known_pools(span: Span, labels: Labels) -> None:
    named = {labels.texts[code] for code in np.unique(labels.codes)} - {""}
    unknown = named - set(span.pools)
    if unknown and (len(span.pools) > 1 or len(named) > 1):
        pool = min(unknown)
        example = option("supply", f"{pool}:{next(iter(span.units))}=8")
        raise InputError(
            f"the history has an {unknown_name('pool', pool, span.pools)} "
            f"(give each pool's capacity, as in {example})"
        )


def _places(
    label: str, labels: Labels, pools: Sequence[str], having: Having
) -> tuple[Numbers, Numbers]:
    """Each job's row in a table that says which pools its text names, and that table."""
    row_of: dict[tuple[str, ...], int] = {}
    rows = []
    for text in labels.texts:
        names = [text] if label == "pool" or not text else having(label, text)
        rows.append(row_of.setdefault(tuple(names), len(row_of)))
    table = np.array([[pool in names for pool in pools] for names in row_of])
    return np.array(rows)[labels.codes], table
