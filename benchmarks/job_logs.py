"""Job logs as arrays."""

import csv
import gzip
from pathlib import Path
from typing import NamedTuple

import numpy as np

from envyfree.base.arrays import Numbers


class Log(NamedTuple):
    """In order of submission. Times are seconds, and a CPU counts as a "gpu"."""

    team: Numbers
    submit: Numbers
    duration: Numbers
    size: Numbers
    time_limit: Numbers

    def where(self, rows: Numbers | slice) -> "Log":
        return Log(*(column[rows] for column in self))

    def write(self, path: Path) -> Path:
        with path.open("w", newline="") as file:
            rows = zip(*(column.tolist() for column in self), strict=True)
            csv.writer(file).writerows([("team", "submit", "duration", "gpu", "timelimit"), *rows])
        return path


def read_swf(path: Path) -> Log:
    """The jobs that have a size and a length."""
    with gzip.open(path, "rt") as file:
        jobs = [line.split() for line in file if line.strip() and line.lstrip()[0] != ";"]
    team, submit, duration, size, asked = np.array(jobs, float).astype(int).T[[12, 1, 3, 4, 8]]
    log = Log(team, submit - submit.min(), duration, size, np.maximum(asked, duration))
    log = log.where((duration > 0) & (size > 0))
    return log.where(np.argsort(log.submit, kind="stable"))
