"""Slurm's tables, as it prints them or as a spreadsheet saves them again."""

import csv
import re
from collections.abc import Collection, Iterator

from ...base.errors import InputError
from ...base.wording import printable

_SEPARATORS = "|;\t,"
_MOST_LINES_ABOVE = 20
_MOST_TITLES = 500
REMARK = re.compile(r"^(?:sacct|sacctmgr|squeue|sinfo|scontrol): (\w+).*", re.M)
_TITLES = {
    "hostnames": "nodelist",
    "parname": "parentname",
    "fairshare": "share",
    "defqos": "defaultqos",
}


def without_remarks(text: str, file: str) -> str:
    """Less the lines that Slurm's commands print beside their output. An error is raised."""

    def blank(remark: re.Match[str]) -> str:
        if remark[1] in ("error", "fatal"):
            raise InputError(
                f"{file}: the command failed: {printable(remark[0][:400])}; run it again"
            )
        return ""

    return REMARK.sub(blank, text)


def header_in(text: str, titles: Collection[str]) -> tuple[int, str] | None:
    """The index and the separator of the first line that has all these titles."""
    for index, line in enumerate(text.split("\n", _MOST_LINES_ABOVE)[:_MOST_LINES_ABOVE]):
        for separator in _SEPARATORS:
            if set(titles) <= set(map(title_of, line.split(separator)[:_MOST_TITLES])):
                return index, separator
    return None


def title_of(cell: str) -> str:
    """A column's title in lower case, under the name that the readers use."""
    title = re.sub(r'[\s_"]', "", cell).lower()
    return _TITLES.get(title, title)


def numbered_lines(text: str, first: int, separator: str) -> Iterator[tuple[int, str]]:
    """Each line from an index on that is not blank, with its number."""
    for number, line in enumerate(text.split("\n")[first:], first + 1):
        if line.replace(separator, "").strip():
            yield number, line


def cells_of(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    # Slurm never quotes, and a job's name may hold a stray quotation mark.
    if '"' not in line or (separator == "|" and not line.startswith('"')):
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"this row cannot be read ({error}); save the output again") from None
