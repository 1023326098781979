"""Demand over time: Prometheus's reply to a range query, or what promtool prints of it."""

import itertools
import re
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import Any

import msgspec
import numpy as np

from ...base.errors import InputError, notify
from ...base.kinds import Kind, named_kind
from ...base.options import option
from ...base.times import SECOND
from ...base.wording import printable, quoted
from ..source import Source
from .logs import Samples, SeriesLog, good_named
from .metrics import NAME, QUEUED, counted_series, in_plain_terms
from .numbers import LONGEST
from .scanning import MAX_HISTORY_BYTES

# A scheduler's series also have the namespace of its own pod, so queues come first.
QUEUE_LABELS = ("cluster_queue", "queue_name", "queue")
NAMESPACE_LABELS = ("exported_namespace", "namespace")
_TEAM_LABELS = ("team", *QUEUE_LABELS, *NAMESPACE_LABELS, "account")
_NO_DEMAND = re.compile("quota|limit|deserved|capacity|allocatable")
_MOST_UNITS = 10**7  # of cores or devices
_PHASES = ("Running", "Pending", QUEUED)
_SIGN = re.compile(
    r'\s*(\{\s*"status"\s*:\s*"(success|error)"|\{\s*"data"\s*:\s*\{\s*"result|\[\s*\{\s*"(metric|values?)"'
    r'|\{\s*"(resultType|errorType)"|[\w:]*\{.*\} =>)'
)
_TITLE = re.compile(r'([\w:]*)\{((?:\s*\w+="(?:[^"\\]|\\.)*",?)*)\s*\}')
_POINT = re.compile(r"(\S+) @\[([0-9.]+)\]\s*")
_AGAIN = "run the commands that envyfree query prints"

RawSeries = tuple[dict[str, str], list[Any]]  # the labels, and each point's time and value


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
    def __init__(self, source: Source, series: list[RawSeries], kind: str) -> None:
        self._source = source
        self._raw = series
        self._kind = kind
        self.name = source.name
        self.supply: dict[str, Fraction] = {}

    def read(self, goods: Collection[str]) -> SeriesLog:
        """The series of these goods."""
        series = []
        unused = set()
        is_counted = counted_series([labels for labels, _ in self._raw])
        for labels, points in itertools.compress(self._raw, is_counted):
            title = printable(", ".join(f"{key}={value}" for key, value in labels.items()))
            place = f"series {{{title}}}"
            labels, unit = in_plain_terms(labels)
            team_label = next((key for key in _TEAM_LABELS if labels.get(key)), None)
            if team_label is None or "type" in labels:
                problem = "this is not the demand of one namespace for one resource"
                raise self._source.error(f"{problem}; {_AGAIN}", place)
            if _NO_DEMAND.search(labels.get(NAME, "")):
                problem = f"its label {NAME} shows that it is no demand; leave it out, or {_AGAIN}"
                raise self._source.error(problem, place)
            name = labels.get("resource") or self._unlabelled_resource(labels, goods, place)
            if (good := good_named(name, goods)) is None:
                unused.add(name)
            elif points and labels.get("phase", "Running") in _PHASES:
                times, values = self._numbers(points, title)
                values *= unit
                if values.max() > _MOST_UNITS and named_kind(good) in (Kind.CORES, Kind.DEVICE):
                    problem = f"{values.max():g} is too much for {good}, and may be bytes"
                    raise self._source.error(f"{problem}; {_AGAIN}", place)
                series.append(Samples(labels[team_label], good, labels, times, values, team_label))
        return SeriesLog(self.name, series, self._kind, sorted(unused))

    def _unlabelled_resource(
        self, labels: dict[str, str], goods: Collection[str], place: str
    ) -> str:
        """The one that its metric's name has, or else the only one that has a capacity."""
        if NAME in labels:
            names = set(re.findall("gpu|cpu|memory", labels[NAME].lower()))
        else:
            names = set(goods)
        if len(names) != 1:
            raise self._source.error(
                "nothing says which resource this is; add the label resource, or give the capacity "
                f"of only that one with {option('supply')}",
                place,
            )
        return str(names.pop())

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


def prometheus_series(source: Source) -> Prometheus:
    """The series of a reply, as JSON or as promtool prints it."""
    source.limit_to(MAX_HISTORY_BYTES)
    text = source.decode(bytes(source.read_whole()))
    is_json = re.match(r'\s*(\[|\{\s*")', text)
    series = _of_json(source, text) if is_json else list(_of_text(source, text))
    if not series:
        raise source.error(
            "the reply has no series; check that the metric is scraped, and the range"
        )
    return Prometheus(source, series, "Prometheus's series")


def labels_in(title: str) -> dict[str, str] | None:
    """The labels of a title such as name{a="b"}, or None if it is no such title."""
    match = _TITLE.fullmatch(title)
    if match is None:
        return None
    labels = dict(re.findall(r'(\w+)="((?:[^"\\]|\\.)*)"', match[2]))
    return ({NAME: match[1]} if match[1] else {}) | labels


def _of_json(source: Source, text: str) -> list[RawSeries]:
    try:
        reply = msgspec.json.decode(text, type=_Reply | list[_Series])
    except (msgspec.MsgspecError, RecursionError) as error:
        problem = f"this is not a whole reply of Prometheus ({printable(str(error))}); {_AGAIN}"
        raise source.error(problem) from None
    if isinstance(reply, _Reply):
        if reply.error:
            raise source.error(
                f"Prometheus refused the query: {printable(reply.error[:400])}; mend that"
            )
        for warning in reply.warnings:
            notify(f"{source.name}: Prometheus warns: {warning}; the history may have gaps")
        reply = (reply.data.result if reply.data else reply.result) or []
    if any(series.values is None for series in reply):
        raise source.error(f"this is the reply to an instant query; {_AGAIN}")
    return [(series.metric, series.values or []) for series in reply]


def _of_text(source: Source, text: str) -> Iterator[RawSeries]:
    points: list[Any] | None = None
    for number, line in enumerate(text.split("\n"), 1):
        if (point := _POINT.fullmatch(line)) and points is not None:
            points.append((point[2], point[1]))
        elif (labels := labels_in(line.rstrip().removesuffix(" =>"))) is not None:
            points = []
            yield labels, points
        elif line.strip():
            raise InputError(
                f"{source.name}, line {number}: {quoted(line)} is no line of promtool query "
                "range; run that again"
            )
