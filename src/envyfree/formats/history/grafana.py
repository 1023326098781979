"""Series as Grafana exports them: a column of times, and one for each series."""

import csv
import re
from fractions import Fraction

import numpy as np

from ...base.arrays import Numbers
from ...base.times import SECOND, UNKNOWN
from ...base.wording import quoted
from ..source import Source
from .dates import read_times
from .prometheus import Prometheus, RawSeries, labels_in
from .scanning import Column, Dialect, Scanned, line_start, require_none, table_bytes

_HEADER = re.compile(r'(?im)^ *"?time"? *([,;\t|]).+')
_LINES_ABOVE = 5
_NO_SAMPLE = ("", "undefined", "null", "nan")
_MILLISECONDS = "0" * 13


def is_grafana(start: str) -> bool:
    """Whether a text that starts so is such an export."""
    header = _HEADER.search(start)
    if header is None or start.count("\n", 0, header.start()) > _LINES_ABOVE:
        return False
    return bool(re.match(r'\s*"?(\d{10}|\d+[-/. ]\w+[-/. ]\d)', start[header.end() :]))


def grafana_series(source: Source) -> Prometheus:
    """A column's title is a team, or the labels of a series."""
    data = table_bytes(source)
    top = data[: 1 << 20].decode(errors="replace")
    header = _HEADER.search(top)
    try:
        titles = next(csv.reader([header[0]], delimiter=header[1])) if header else []
    except csv.Error:
        titles = []
    if header is None or len(set(titles)) < max(2, len(titles)):
        raise source.error("its columns need titles that differ; put the team in each legend")
    begin = line_start(data, top.count("\n", 0, header.start()) + 1)
    wanted = {title: (position, position == 0) for position, title in enumerate(titles)}
    table = Scanned(source.name, data, begin, Dialect(header[1], len(titles)), wanted)
    time_column = table.columns[titles[0]]
    unit = Fraction(SECOND, 1000 if _MILLISECONDS in time_column.texts else 1)
    (times,) = read_times([(time_column, unit)])
    require_none(time_column, times == UNKNOWN, "is no time; fill it in, or remove the row")

    series: list[RawSeries] = []
    for title in filter(str.strip, titles[1:]):
        labels = labels_in(title) or {"team": title.strip()}
        if re.search(r"[(){}]|^value\b", labels.get("team", ""), re.I):
            raise source.error(
                f"the column {quoted(title)} names no team; set the legend to {{{{namespace}}}}, "
                "and export with the series joined by time"
            )
        values = _values(table.columns[title])
        sampled = ~np.isnan(values)
        series.append((labels, list(zip(times[sampled] / SECOND, values[sampled], strict=True))))
    return Prometheus(source, series, "Grafana's export")


def _values(column: Column) -> Numbers:
    """NaN stands where there is no sample."""
    texts = [text.strip().lower() for text in column.texts]
    is_number = [bool(re.fullmatch(r"[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?", text)) for text in texts]
    is_bad = [
        not fine and text not in _NO_SAMPLE for text, fine in zip(texts, is_number, strict=True)
    ]
    require_none(column, column.each(is_bad), "is no plain number; export without Formatted data")
    numbers = [float(text) if fine else np.nan for text, fine in zip(texts, is_number, strict=True)]
    return np.array(numbers)[column.codes]
