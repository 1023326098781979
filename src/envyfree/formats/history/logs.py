"""A history as its file has it, before it is put in a cluster's pools."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple, Protocol

from ...base.arrays import Numbers
from ...base.kinds import Kind, named_kind


class Labels(NamedTuple):
    """A text for each row."""

    codes: Numbers
    texts: list[str]


@dataclass(frozen=True)
class JobLog:
    """Arrays with an entry for each row. Times are microseconds, or UNKNOWN.

    needs: good -> each job's copies, and the amount of one.
    labels: where a job ran, by "pool", "node", "gpu type" and "partition"; its "user", "qos" and
        "cluster".
    ids: a number that the rows of one job share, where a job may have several.
    waiting: the rows whose job had neither started nor ended.
    requeued: the rows whose job may go on in a later row.
    parts: where several files were appended, which of them each row comes from.
    kind, team_title: what the file is, and what in it became the team.
    """

    source: str
    teams: Labels
    needs: dict[str, tuple[Numbers, Fraction]]
    submit: Numbers
    start: Numbers
    duration: Numbers
    name: Callable[[int], str]
    labels: dict[str, Labels] = field(default_factory=dict)
    ids: Numbers | None = None
    requeued: Numbers | None = None
    end: int = 0  # the latest time in the file, if that is no job's end
    time_limit: Numbers | None = None
    waiting: Numbers | None = None
    parts: Numbers | None = None
    kind: str = "a table of jobs"
    team_title: str = "the column team"


class Samples(NamedTuple):
    """One series of Prometheus. `team_label` is the label that names its team."""

    team: str
    good: str
    labels: dict[str, str]
    times: Numbers
    values: Numbers
    team_label: str = "team"


@dataclass(frozen=True)
class SeriesLog:
    source: str
    series: list[Samples]
    kind: str
    unused: list[str]  # the resources that have no capacity


class HistoryFile(Protocol):
    """It is read once the goods with a supply are known. `supply` is the file's own, if any."""

    name: str
    supply: dict[str, Fraction]

    def read(self, goods: Collection[str]) -> JobLog | SeriesLog:
        """The history of these goods."""


_AROUND_A_NAME = re.compile(r"^(requests|num|n|req)_|_(count|num|req|requests?)$")
_OTHER_WORDS = {"mem": "memory", "ram": "memory", "ngpu": "gpu"}
_OTHER_WORDS |= dict.fromkeys(("ncpu", "processor", "proc", "nproc"), "cpu")


def good_named(title: str, goods: Iterable[str]) -> str | None:
    """The one good that a title can mean: GPUs and nvidia_com_gpu both mean nvidia.com/gpu."""

    def plain(name: str) -> str:
        return re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")

    def last_word(name: str) -> str:
        if named_kind(name) is Kind.CORES:
            return "cpu"
        word = _AROUND_A_NAME.sub("", plain(name.rpartition("/")[2]))
        word = re.sub("^(nvidia|amd)_com_|s$", "", word)
        return _OTHER_WORDS.get(word, word)

    def maker(name: str) -> str | None:
        match = re.search(r"([a-z0-9]+)_(com|io|ai|org|sh|cn)_", plain(name))
        return match[1] if match else None

    known = [good for good in goods if not maker(title) or maker(good) in (None, maker(title))]
    for form in (str, plain, last_word):
        if len(matches := [good for good in known if form(good) == form(title)]) == 1:
            return matches[0]
    return None
