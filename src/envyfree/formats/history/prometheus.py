"""Demand over time: Prometheus's reply to a range query, or what promtool prints of it."""

import itertools
import re
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import Any

import msgspec
import numpy as np

from ...base.errors import InputError, notify
from ...base.options import option
from ...base.times import SECOND
from ...base.wording import listing, printable, quoted
from ..source import Source
from .logs import Samples, SeriesLog, good_named
from .metrics import NAME, QUEUED, counted_series, in_plain_terms
from .numbers import LONGEST
from .scanning import MAX_HISTORY_BYTES

# A scheduler's series also have the namespace of its own pod, so queues come first.
QUEUE_LABELS = ("cluster_queue", "queue_name", "queue")
NAMESPACE_LABELS = ("exported_namespace", "namespace")
_TEAM_LABELS = ("team", *QUEUE_LABELS, *NAMESPACE_LABELS, "account")
_PHASES = ("Running", "Pending", QUEUED)
_SIGN = re.compile(
    r'\s*(\{\s*"status"\s*:\s*"(success|error)"|\{\s*"data"\s*:\s*\{\s*"result|\[\s*\{\s*"(metric|values?)"'
    r'|\{\s*"(resultType|errorType)"|[\w:]*\{.*\} =>)'
)
_TITLE = re.compile(r'([\w:]*)\{((?:\s*\w+="(?:[^"\\]|\\.)*",?)*)\s*\} =>\s*')
_POINT = re.compile(r"(\S+) @\[([0-9.]+)\]\s*")
_AGAIN = "run the commands that envyfree query prints"

_Raw = tuple[dict[str, str], list[Any]]  # the labels, and each point's time and value


class _Series(msgspec.Struct):
    metric: dict[str, str] = {}
    values: list[tuple[float, str | float]] | None = None


class _Results(msgspec.Struct):
    result: list[_Series] = []


class _Reply(msgspec.Struct):
    data: _Results | None = None
    result: list[_Series] | None = None
    error: str = ""
    warnings: list[str] = []


def is_prometheus(start: str) -> bool:
    """Whether a text that starts so is a reply of Prometheus."""
    return bool(_SIGN.match(start))


class Prometheus:
    def __init__(self, source: Source) -> None:
        source.limit = MAX_HISTORY_BYTES
        self._source = source
        self.name = source.name
        self.supply: dict[str, Fraction] = {}
        text = source.decode(source.read())
        is_json = re.match(r'\s*(\[|\{\s*")', text)
        self._raw = self._of_json(text) if is_json else list(self._of_text(text))
        if not self._raw:
            raise source.error(
                "the reply has no series; check that the metric is scraped, and the range"
            )

    def read(self, goods: Collection[str]) -> SeriesLog:
        """The series of these goods."""
        series = []
        unused = set()
        is_counted = counted_series([labels for labels, _ in self._raw])
        for labels, points in itertools.compress(self._raw, is_counted):
            title = printable(", ".join(f"{key}={value}" for key, value in labels.items()))
            labels, unit = in_plain_terms(labels)
            team_label = next((key for key in _TEAM_LABELS if labels.get(key)), None)
            if (
                team_label is None
                or "type" in labels
                or ("resource" not in labels and len(goods) != 1)
            ):
                raise self._source.error(
                    f"this is not the demand of one namespace for one resource; {_AGAIN}",
                    f"series {{{title}}}",
                )
            name = labels.get("resource") or next(iter(goods))
            if (good := good_named(name, goods)) is None:
                unused.add(name)
            elif points and labels.get("phase", "Running") in _PHASES:
                times, values = self._numbers(points, title)
                team = labels[team_label]
                series.append(Samples(team, good, labels, times, values * unit, team_label))
        if not series:
            raise self._source.error(
                f"none of its resources ({listing(sorted(unused))}) has a capacity; give one with "
                f"{option('supply', 'nvidia.com/gpu=64')}, or add the cluster's nodes as an input"
            )
        if unused:
            notify(
                f"{self.name}: skipped {listing(sorted(unused))}; to count one, "
                f"give its capacity with {option('supply')}"
            )
        return SeriesLog(self.name, series)

    def _numbers(self, points: list[Any], title: str) -> tuple[Any, Any]:
        try:
            times, values = (
                np.fromiter(map(float, column), float) for column in zip(*points, strict=True)
            )
        except ValueError as error:
            raise self._source.error(
                f"{printable(str(error))}; {_AGAIN}", f"series {{{title}}}"
            ) from None
        bad = ~((values >= 0) & (values < 2**62) & (times >= 0) & (times < LONGEST / SECOND))
        if bad.any():
            time, value = points[bad.argmax()]
            problem = f"{quoted(value)} at {time} is no amount at a time; {_AGAIN}"
            raise self._source.error(problem, f"series {{{title}}}")
        return np.rint(times * SECOND).astype(np.int64), values

    def _of_json(self, text: str) -> list[_Raw]:
        try:
            reply = msgspec.json.decode(text, type=_Reply | list[_Series])
        except (msgspec.MsgspecError, RecursionError) as error:
            problem = f"this is not a whole reply of Prometheus ({printable(str(error))}); {_AGAIN}"
            raise self._source.error(problem) from None
        if isinstance(reply, _Reply):
            if reply.error:
                raise self._source.error(
                    f"Prometheus refused the query: {printable(reply.error[:400])}; mend that"
                )
            for warning in reply.warnings:
                notify(f"{self.name}: Prometheus warns: {warning}; the history may have gaps")
            reply = (reply.data.result if reply.data else reply.result) or []
        if any(series.values is None for series in reply):
            raise self._source.error(f"this is the reply to an instant query; {_AGAIN}")
        return [(series.metric, series.values or []) for series in reply]

    def _of_text(self, text: str) -> Iterator[_Raw]:
        points: list[Any] | None = None
        for number, line in enumerate(text.split("\n"), 1):
            if (point := _POINT.fullmatch(line)) and points is not None:
                points.append((point[2], point[1]))
            elif title := _TITLE.fullmatch(line):
                labels = dict(re.findall(r'(\w+)="((?:[^"\\]|\\.)*)"', title[2]))
                points = []
                yield ({NAME: title[1]} if title[1] else {}) | labels, points
            elif line.strip():
                raise InputError(
                    f"{self.name}, line {number}: {quoted(line)} is no line of promtool query "
                    "range; run that again"
                )
