"""Exact comparison of many weighted bundles at once.

Amounts for each unit of weight are replaced by their ranks, so that NumPy can compare them
whatever their size.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..base.quantity import Amount

Ranks = NDArray[np.signedinteger[Any]]
Weighted = tuple[Sequence[Amount], Amount]
Key = TypeVar("Key", bound=Hashable)

_BLOCK_CELLS = 1 << 19


def group_equal(keys: Iterable[Key]) -> dict[Key, list[int]]:
    """The positions at which each distinct key stands."""
    groups: dict[Key, list[int]] = {}
    for position, key in enumerate(keys):
        groups.setdefault(key, []).append(position)
    return groups


def rank_together(
    goods: int, held: Sequence[Weighted], wanted: Sequence[Weighted]
) -> tuple[Ranks, Ranks]:
    """Ranks with a row for each of the first `goods`, ordered exactly as amount / weight is."""
    rows = [*held, *wanted]
    # Narrow ranks compare faster. They leave room for one above all others.
    ranks = np.empty((goods, len(rows)), np.int16 if len(rows) < 2**15 else np.int32)
    weights = [(weight.denominator, weight.numerator) for _, weight in rows]
    weighted = len(set(weights)) > 1
    largest_weight = max((down for _, down in weights), default=1)
    for good, keys in enumerate(islice(zip(*(bundle for bundle, _ in rows), strict=True), goods)):
        if weighted:
            # Distinct fractions with denominators up to b differ by 1 / b^2 or more.
            scale = (largest_weight * max([x.denominator for x in keys])) ** 2
            keys = tuple(
                [x * up * scale // down for x, (up, down) in zip(keys, weights, strict=True)]
            )
        rank = {key: position for position, key in enumerate(sorted(set(keys)))}
        ranks[good] = [rank[key] for key in keys]
    return ranks[:, : len(held)], ranks[:, len(held) :]


def blocks(rows: int, width: int) -> Iterator[slice]:
    """Slices of `rows` that keep a table of `width` columns small."""
    step = max(1, _BLOCK_CELLS // max(1, width))
    return (slice(start, start + step) for start in range(0, rows, step))


def covering(held: Ranks, wanted: Ranks) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Each wanted bundle that some held ones cover in every good, with those that do."""
    reachable = np.flatnonzero((wanted <= held.max(axis=1, keepdims=True)).all(axis=0))
    for block in blocks(len(reachable), held.shape[1]):
        rows = reachable[block]
        covers = np.ones((len(rows), held.shape[1]), bool)
        for good in range(len(held)):
            covers &= wanted[good, rows, None] <= held[good]
        for row in np.flatnonzero(covers.any(axis=1)):
            yield int(rows[row]), np.flatnonzero(covers[row])
