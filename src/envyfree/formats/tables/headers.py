"""Which row of a table is its header."""

from collections.abc import Sequence
from itertools import pairwise

from . import cells

NAME_COLUMNS = ("agent", "team", "name", "agents", "teams", "agent name", "team name")


def folded(text: str) -> str:
    """A title in the form in which titles are compared."""
    return " ".join(cells.plain(cells.trimmed(text)).replace("_", " ").lower().split())


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The first row with a title such as Team, or else the last row of words before the numbers."""
    filled = [[folded(text) for text in row if cells.trimmed(text)] for row in rows]
    for index, texts in enumerate(filled):
        if has_name_column(texts):
            return index
    wide = [index for index, texts in enumerate(filled) if texts]
    for above, below in pairwise(wide):
        if len(filled[below]) > 1 and any(map(cells.is_numeric, filled[below])):
            titled = len(rows[above]) > 1 and not any(map(cells.is_numeric, filled[above]))
            if titled:
                return above
    return None


def has_name_column(texts: Sequence[str]) -> bool:
    """Whether one of these titles is that of the agents' names."""
    titles = [folded(text) for text in texts if cells.trimmed(text)]
    return len(titles) > 1 and any(title in NAME_COLUMNS for title in titles)
