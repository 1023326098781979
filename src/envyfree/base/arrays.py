"""Long columns of numbers."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[Any]

_SMALL = 1 << 22  # up to here, a table of all keys is faster than a sort


def distinct_rows(columns: Iterable[Numbers]) -> tuple[Numbers, Numbers]:
    """For columns of numbers from 0: one row of each kind, and each row's kind."""
    keys = np.zeros(1, np.int64)
    size = 1
    for column in columns:
        width = int(column.max(initial=0)) + 1
        if size * width > _SMALL and size > 1:
            first, keys = _numbered(keys, size)
            size = len(first)
        if size * width > _SMALL:
            first, column = _numbered(column, width)
            width = len(first)
        keys = keys * width + column
        size = size * width
    return _numbered(keys, size)


def _numbered(keys: Numbers, size: int) -> tuple[Numbers, Numbers]:
    if size > _SMALL:
        _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
        return first, kinds
    rows = np.full(size, -1)
    rows[keys] = np.arange(len(keys))
    return rows[rows >= 0], (np.cumsum(rows >= 0) - 1)[keys]


def runs_of(keys: Numbers, values: Numbers) -> list[Numbers]:
    """The values, cut wherever the key changes."""
    if not len(keys):
        return []
    return np.split(values, np.flatnonzero(np.diff(keys)) + 1)
