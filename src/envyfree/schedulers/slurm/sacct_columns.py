"""sacct as people save it, with the columns of the manual's command made from those that it has."""

import re
from collections.abc import Sequence

import numpy as np

from ...base.arrays import distinct_rows
from ...formats.history.scanning import Column, Scanned

CPU_COUNTS = ("ncpus", "alloccpus", "reqcpus")
DEVICE_LISTS = ("allocgres", "reqgres")  # up to Slurm 20.02
INNER_BAR = "\x1f"  # stands for a | within a cell
_FREE_TEXT = ("constraints", "jobname", "comment", "submitline", "workdir", "admincomment")
_TIME = rb"\d[-\d:T]*|Unknown|None|"
_TRES = rb"([\w/:.-]+=[\w.]+,?)*"
_FORMS = {"state": rb"[A-Z_]+( by \d+)?", "reqtres": _TRES, "alloctres": _TRES}
_FORMS |= dict.fromkeys(("submit", "eligible", "start", "end"), _TIME)


def with_usual_columns(table: Scanned) -> dict[str, Column]:
    """The table's columns, and a stand-in for each of those that the reader needs."""
    columns = dict(table.columns)
    blank = table.constant("")
    columns.setdefault("account", columns.get("user", blank))
    for title in ("partition", "state", "reqtres", "alloctres"):
        columns.setdefault(title, blank)
    numbers = np.arange(1, table.rows + 1)
    numbered = Column(blank.codes, ["0" * 9], (numbers, numbers * 0), blank.error)
    columns.setdefault("jobid", columns.get("jobidraw", numbered))
    if counts := next((columns[title] for title in CPU_COUNTS if title in columns), None):
        devices = next((columns[title] for title in DEVICE_LISTS if title in columns), blank)
        columns["reqtres"] = _tres_or_counts(columns["reqtres"], counts, devices)
    return columns


def _tres_or_counts(tres: Column, counts: Column, devices: Column) -> Column:
    if all(tres.texts):
        return tres
    first_rows, codes = distinct_rows([tres.codes, counts.codes, devices.codes])
    texts = []
    for row in first_rows.tolist():
        cpus = [f"cpu={counts.text(row)}"] if counts.text(row) else []
        listed = re.findall(r"([a-z]\w*)(?::[\w.-]+)?:(\d+)", devices.text(row))
        texts.append(tres.text(row) or ",".join([*cpus, *(f"gres/{n}={x}" for n, x in listed)]))
    return Column(codes, texts, None, counts.error)


def with_free_text_whole(data: bytearray, begin: int, titles: Sequence[str]) -> bytearray:
    """sacct does not quote a | in a name or a constraint. A row that stays too long fails."""
    free = [position for position, title in enumerate(titles) if title in _FREE_TEXT]
    if not free or data.count(b"|", begin) <= data.count(b"\n", begin) * (len(titles) - 1):
        return data
    forms = {titles.index(title): re.compile(x) for title, x in _FORMS.items() if title in titles}
    lines = bytes(data[begin:]).split(b"\n")
    for index, line in enumerate(lines):
        extra = line.count(b"|") + 1 - len(titles)
        for position in free if extra > 0 else ():
            cells = line.split(b"|")
            inner = slice(position, position + extra + 1)
            cells[inner] = [INNER_BAR.encode().join(cells[inner])]
            if all(form.fullmatch(cells[at]) for at, form in forms.items()):
                lines[index] = b"|".join(cells)
                break
    return data[:begin] + b"\n".join(lines)
