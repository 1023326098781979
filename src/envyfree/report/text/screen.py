"""Fitting text to a terminal. Text for a file or a pipe is left as it is."""

import os
import re
import shutil
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TextIO

_WIDTH = ContextVar[int | None]("width", default=None)
_LEAST_WIDTH = 30
_GREEN = "32"
_YELLOW = "33"
_RED = "31"
_BOLD = "1"
_COLOURS = {
    r"Optimal|Passed|No quota changes|\+ .*": _GREEN,
    r"Feasible|Unknown|notice|~ .*": _YELLOW,
    r"Infeasible|Failed|error|-(?= )": _RED,
    r"Above the new quota|Already above its quota|Stays blocked": _RED,
    r"Plan|Pool .*": _BOLD,
}


@contextmanager
def showing_on(stream: TextIO | None) -> Iterator[None]:
    """Within this, tables are fitted to the stream if it is a terminal."""
    token = _WIDTH.set(width_of(stream))
    try:
        yield
    finally:
        _WIDTH.reset(token)


def screen_width() -> int | None:
    """The columns that a table may take, or None for any number."""
    return _WIDTH.get()


def width_of(stream: TextIO | None) -> int | None:
    """The columns of a terminal, or None if the stream is none."""
    if stream is None or stream.closed or not stream.isatty():
        return None
    try:
        columns = os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError):
        columns = 0
    return max(_LEAST_WIDTH, columns or shutil.get_terminal_size().columns)


def for_screen(text: str, stream: TextIO | None) -> str:
    """Prose broken at words, and the first words of some lines in colour."""
    if (width := width_of(stream)) is None:
        return text
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    lines = []
    for line in text.split("\n"):
        first, *rest = _wrapped(line, width)
        lines += [first if plain else _coloured(first), *rest]
    return "\n".join(lines)


def _wrapped(line: str, width: int) -> list[str]:
    if len(line) <= width:
        return [line]
    # A line that starts with a title continues under its text.
    lead = re.match(r"( +\S+(?: \S+){0,2} {2,}| *(?:- )?)", line)
    indent = " " * min(lead.end() if lead else 0, width // 2)
    return textwrap.wrap(
        line, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    ) or [""]


def _coloured(line: str) -> str:
    for start, colour in _COLOURS.items():
        if match := re.match(rf"({start})(?=$|[:. ])", line):
            return f"\x1b[{colour}m{match[0]}\x1b[0m{line[match.end() :]}"
    return line
