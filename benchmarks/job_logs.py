"""Public job logs as arrays, and a replay of one under figures that change from week to week."""

import csv
import gzip
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from envyfree.admission.rules import AdmissionRules, Lane, Queue, Reclaim, Route
from envyfree.admission.running import Load, admit
from envyfree.analysis.views import Numbers

HOUR, DAY, WEEK = 3600, 86_400, 604_800
_CELL = ("", "gpu")


class Log(NamedTuple):
    """In order of submission. Times are seconds from the first, and a CPU counts as a "gpu"."""

    team: Numbers
    submit: Numbers
    duration: Numbers
    size: Numbers

    def where(self, rows: Numbers) -> "Log":
        return Log(*(column[rows] for column in self))

    def known_at(self, moment: int) -> "Log":
        """The jobs of the 28 days before a moment, cut off at it."""
        seen = self.where((self.submit >= moment - 28 * DAY) & (self.submit < moment))
        return seen._replace(duration=np.minimum(seen.duration, moment - seen.submit))

    def plus(self, other: "Log") -> "Log":
        both = Log(*map(np.concatenate, zip(self, other, strict=True)))
        return both.where(np.argsort(both.submit, kind="stable"))

    def write(self, path: Path) -> Path:
        with path.open("w", newline="") as file:
            rows = zip(*(column.tolist() for column in self), strict=True)
            csv.writer(file).writerows([("team", "submit", "duration", "gpu"), *rows])
        return path


class Figures(NamedTuple):
    """A team that `limits` lacks has none. With `lend`, shares lend and are taken back."""

    limits: Mapping[str, int]
    shares: Mapping[str, int]
    lend: bool = False


def read_log(path: Path) -> Log:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        if ".swf" in path.suffixes:
            fields = (line.split() for line in file if line.strip() and line.lstrip()[0] != ";")
            rows = [(f"g{own[12]}", own[1], own[3], own[4]) for own in fields]
        else:
            rows = [(r["team"], r["submit"], r["duration"], r["gpu"]) for r in csv.DictReader(file)]
    team, *numbers = zip(*rows, strict=True)
    log = Log(np.array(team), *(np.array(own, float).astype(np.int64) for own in numbers))
    log = log.where((log.duration > 0) & (log.size > 0))
    log = log.where(np.argsort(log.submit, kind="stable"))
    return log._replace(submit=log.submit - log.submit[0])


def starts(log: Log, supply: int, periods: Mapping[int, Figures]) -> Numbers:
    """When each job starts, or -1. Before the first period there are no quotas."""
    teams, lane = np.unique(log.team, return_inverse=True)
    kinds, kind = np.unique(np.column_stack([lane, log.size]), axis=0, return_inverse=True)
    lends = any(own.lend for own in periods.values())
    route = {team: Route(("", team), (_CELL,) * lends) for team in teams.tolist()}
    lanes = [Lane(team, (own,)) for team, own in route.items()]

    def rules(own: Figures) -> AdmissionRules:
        limits = {team: {"gpu": Fraction(x)} for team, x in {**own.limits, "": supply}.items()}
        queues = {
            team: Queue({_CELL: Fraction(own.shares.get(team, 0))}, "all", reclaim=Reclaim.ANY)
            for team in route
        }
        spare = Queue({_CELL: Fraction(supply - sum(own.shares.get(t, 0) for t in route))})
        return AdmissionRules(limits, queues | {"all": spare} if lends else {})

    load = Load({"gpu": 1}, lanes, kinds[:, 0], kinds[:, 1:], kind, log.submit, log.duration)
    every = {0: Figures({}, {}), **periods}
    return admit(load, {time: rules(own) for time, own in every.items()}).start
