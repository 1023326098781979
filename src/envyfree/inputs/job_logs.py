"""The logs of jobs as one history: each run of each job once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..admission.running import MOST_UNITS
from ..base.arrays import Numbers, distinct_rows
from ..base.errors import InputError
from ..base.options import option
from ..base.times import DAY, UNKNOWN
from ..base.wording import counted, listing
from ..cluster.history import Jobs, Span, time_words
from ..cluster.jobs import SubmittedAs
from ..cluster.snapshot import Snapshot
from ..formats.history.logs import JobLog, Labels
from .job_pools import Having, pools_of
from .joining import joined, repeated_rows, require_one_cluster

_FEW_JOBS = 10  # so few have no bulk
_NEVER_FAR = 90 * DAY

# An account and how its job was submitted -> that, with what the site's rules add.
Resolving = Callable[[str, SubmittedAs], SubmittedAs]


class JobHistory:
    """`kept` has the rows that count, the oldest first."""

    def __init__(
        self,
        logs: Sequence[JobLog],
        is_team: Callable[[str], bool],
        cluster: str,
        *,
        by_user: bool = False,
    ) -> None:
        log = joined(logs)
        self._log = log = _by_user(log) if by_user else log
        if not len(log.submit):
            raise InputError(f"{log.source}: there are no jobs in it; check how it was made")
        self.goods = list(log.needs)
        self._submit, self._job, is_a_run = _runs_of_jobs(log)
        ids_agree = all(each.ids is not None and each.kind == logs[0].kind for each in logs)
        is_a_run &= ~repeated_rows(log, is_a_run, ids_agree=ids_agree)
        self._repeated = int(np.count_nonzero(~is_a_run))
        if clusters := log.labels.get("cluster"):
            require_one_cluster(
                [clusters.texts[code] for code in np.unique(clusters.codes)], cluster
            )
            is_chosen = [not cluster or text in ("", cluster) for text in clusters.texts]
            is_a_run &= np.array(is_chosen)[clusters.codes]
        if not any(log.teams.texts) and "user" in log.labels and any(log.labels["user"].texts):
            raise InputError(
                f"{log.source}: its jobs have users, and no accounts; use {option('teams', 'user')}"
            )
        self._began = np.where(log.start == UNKNOWN, self._submit, log.start)
        ends = self._began + log.duration.clip(0)
        has_team = np.array(list(map(bool, log.teams.texts)))[log.teams.codes]
        # A row with no team may be a spreadsheet's sum, whose times mean nothing.
        self.end = int(ends[has_team].max(initial=log.end if has_team.all() else 0))
        self._unended = (log.duration == UNKNOWN) & (log.start != UNKNOWN)
        self._duration = np.where(self._unended, self.end - self._began, log.duration)

        needs_any = np.any([copies > 0 for copies, _ in log.needs.values()], axis=0)
        is_planned = np.array(list(map(is_team, log.teams.texts)))[log.teams.codes]
        strangers = listing([team for team in log.teams.texts if not is_team(team)])
        left_out = {
            f"of {strangers or 'no account'}, which is no team": ~is_planned,
            "with no start and so no length": self._duration == UNKNOWN,
            "that took no time": self._duration == 0,
            f"with no {listing(self.goods, last='or')}": ~needs_any,
        }
        self._waiting = np.zeros(0, int)
        if log.waiting is not None:
            self._waiting = np.flatnonzero(log.waiting & is_a_run & is_planned & needs_any)
        self._left_out = {}
        counts = is_a_run.copy()
        for why, rows in left_out.items():
            self._left_out[why] = int(np.count_nonzero(counts & rows))
            counts &= ~rows
        self.kept = np.flatnonzero(counts)
        if (np.diff(self._submit[self.kept]) < 0).any():
            self.kept = self.kept[np.argsort(self._submit[self.kept], kind="stable")]
        self.start = int(self._submit[self.kept[0]]) if len(self.kept) else self.end
        self._since = 0
        self._jobs = (
            len(self.kept)
            if log.ids is None
            else np.count_nonzero(np.bincount(self._job[self.kept]))
        )
        self._all_teams = len(self._teams_of(self.kept))
        ended = np.where(self._unended, self._began, ends)[self.kept]
        self.length = self.end - self._start_of_bulk(self._submit[self.kept], ended)

    def _start_of_bulk(self, submit: Numbers, ended: Numbers) -> int:
        """When all but a few jobs begin. One that lies far from all others is an error."""
        if len(submit) < _FEW_JOBS:
            return self.start
        few = max(1, len(submit) // 1000)
        first = submit[few]
        last = max(submit[-1 - few], np.partition(ended, -1 - few)[-1 - few])
        far = max(last - first, _NEVER_FAR)
        is_running = self._unended[self.kept]
        strays = ((ended < first - far) & ~is_running) | (ended > last + far)
        if strays.any():
            place = int(strays.argmax())
            raise InputError(
                f"{self._log.source}, {self._log.name(int(self.kept[place]))}: it lasts from "
                f"{time_words(int(submit[place]))} to {time_words(int(ended[place]))}, far from "
                "the "
                f"other jobs, which begin at {time_words(int(first))}; mend its date or its length"
            )
        # An export of some days also has the older jobs that still ran then.
        older = submit[: len(submit) // _FEW_JOBS + 1]
        bulk = int(np.diff(older).argmax()) + 1
        still_ran = (is_running[:bulk] | (ended[:bulk] > older[bulk])).all()
        is_apart = older[bulk] - older[bulk - 1] > 2 * (self.end - older[bulk])
        return int(older[bulk]) if still_ran and is_apart else self.start

    def summary(self) -> str:
        """What was read."""
        left_out = counted(sum(self._left_out.values()), "row")
        repeated = f", and {counted(self._repeated, 'repeat')}" if self._repeated else ""
        return (
            f"read {self._log.kind}: {counted(int(self._jobs), 'job')} of "
            f"{counted(self._all_teams, 'team')} over {self.length / DAY:.1f} days, with "
            f"{self._log.team_title} as the team; left out {left_out}{repeated}"
        )

    def keep_since(self, time: int, for_trial: int) -> None:
        """Plan for the teams with jobs since a time. The trial needs earlier jobs too."""
        self._since = time
        self.kept = self._ending_after(for_trial)

    @property
    def teams(self) -> list[str]:
        """The teams to plan for, in order of their names."""
        return self._teams_of(self._ending_after(self._since))

    def notices(self) -> Iterator[str]:
        """What was left out or assumed."""
        if left_out := [f"{counted(n, 'job')} {why}" for why, n in self._left_out.items() if n]:
            yield f"the history leaves out {'; '.join(left_out)}"
        if unended := int(np.count_nonzero(self._unended[self.kept])):
            yield f"{counted(unended, 'job')} had not ended; such a job runs until the history ends"

    def in_pools(self, snapshot: Snapshot, having: Having, resolving: Resolving) -> Jobs:
        """The jobs, each in one of the cluster's pools."""
        log = self._log
        has_runs = np.isin(log.teams.codes[self._waiting], log.teams.codes[self.kept])
        kept = np.append(self.kept, self._waiting[has_runs])
        units = {}
        columns = []
        for good in snapshot.goods:
            all_copies, unit = log.needs[good]
            copies, units[good] = _not_too_fine(all_copies[kept], unit)
            columns.append(copies)
        span = Span(self._teams_of(kept), list(snapshot.pools), units, self.start, self.end)
        team_of_code = np.array([span.team_index.get(text, 0) for text in log.teams.texts])
        team = team_of_code[log.teams.codes[kept]]
        labels = {name: Labels(each.codes[kept], each.texts) for name, each in log.labels.items()}
        pool = pools_of(span, snapshot, columns, labels, having)
        ways, way = _ways_of_submitting(span, team, labels, resolving)
        first, kind = distinct_rows([team, pool, way, *columns])
        kept = self.kept
        submit = self._submit[kept]
        start = log.start[kept]
        return Jobs(
            span,
            ways,
            kind_team=team[first],
            kind_pool=pool[first],
            kind_submitted=way[first],
            demand=np.stack([copies[first] for copies in columns], axis=1),
            kind=kind[: len(kept)].astype(np.int32),
            submit=submit,
            duration=self._duration[kept],
            waited=np.where(start == UNKNOWN, UNKNOWN, start - submit),
            time_limit=np.full(len(kept), UNKNOWN)
            if log.time_limit is None
            else log.time_limit[kept],
            unended=self._unended[kept],
            job=self._job[kept],
            name=log.name,
            waiting_kinds=kind[len(kept) :],
        )

    def _ending_after(self, time: int) -> Numbers:
        rows: Numbers = self.kept[(self._began + self._duration)[self.kept] > time]
        return rows

    def _teams_of(self, rows: Numbers) -> list[str]:
        codes = np.flatnonzero(np.bincount(self._log.teams.codes[rows]))
        return sorted({self._log.teams.texts[code] for code in codes})


def _by_user(log: JobLog) -> JobLog:
    """The same jobs, with their users as the teams."""
    users = log.labels.get("user")
    if users is None or not any(users.texts):
        raise InputError(
            f"{log.source}: {option('teams', 'user')} needs each job's user; "
            "add a column user, or User to sacct's -o"
        )
    labels = log.labels | {"account": log.teams}
    return replace(log, teams=users, labels=labels, team_title="the user")


def _ways_of_submitting(
    span: Span, team: Numbers, labels: Mapping[str, Labels], resolving: Resolving
) -> tuple[list[SubmittedAs], Numbers]:
    """The distinct ways, and which of them each job took."""
    known = {
        name: labels[name] for name in ("user", "qos", "partition", "account") if name in labels
    }
    first_rows, alike = distinct_rows([team, *(each.codes for each in known.values())])
    numbers: dict[SubmittedAs, int] = {}
    way_of_alike = []
    for row in first_rows.tolist():
        texts = {name: each.texts[each.codes[row]] for name, each in known.items()}
        written = SubmittedAs(
            texts.get("user", ""), texts.get("qos", ""), texts.get("partition", "")
        )
        way = resolving(texts.get("account") or span.teams[team[row]], written)
        way = replace(way, account=texts.get("account", ""))
        way_of_alike.append(numbers.setdefault(way, len(numbers)))
    return list(numbers), np.array(way_of_alike)[alike]


def _runs_of_jobs(log: JobLog) -> tuple[Numbers, Numbers, Numbers]:
    """For each row: from when it waited, its job's first row, and whether it is a run of its own.

    A row is none if a later one shows the same run, as in files that overlap.
    """
    rows = len(log.submit)
    if log.ids is None or np.diff(np.sort(log.ids)).all():
        return log.submit, np.arange(rows), np.ones(rows, bool)
    requeued = np.zeros(rows, bool) if log.requeued is None else log.requeued
    order = np.lexsort((log.duration, log.start, log.submit, log.ids))
    earlier = order[:-1]
    later = order[1:]
    same_id = (log.ids[earlier] == log.ids[later]) & (
        log.teams.codes[earlier] == log.teams.codes[later]
    )
    same_submission = same_id & (log.submit[earlier] == log.submit[later])
    had_not_started = log.start[earlier] == UNKNOWN
    # A table with no starts tells a job's runs apart by their lengths alone.
    same_length = (log.duration[earlier] == log.duration[later]) | (
        log.duration[earlier] == UNKNOWN
    )
    is_repeated = (same_submission & had_not_started & same_length) | (
        same_id & (log.start[earlier] == log.start[later]) & ~had_not_started
    )
    # An ID also comes again when Slurm's counter wraps, and is then another job.
    goes_on = is_repeated | same_submission | (same_id & requeued[earlier])

    is_a_run = np.ones(rows, bool)
    is_a_run[earlier[is_repeated]] = False
    first_place = np.maximum.accumulate(np.where(np.append(False, goes_on), 0, np.arange(rows)))
    job = np.empty(rows, np.int64)
    job[order] = order[first_place]

    # A later run waits from the end of the one before it, at the earliest.
    runs = order[is_a_run[order] & (log.start[order] != UNKNOWN)]
    follows = job[runs[1:]] == job[runs[:-1]]
    before = runs[:-1][follows]
    after = runs[1:][follows]
    submit = log.submit.copy()
    ended = log.start[before] + log.duration[before].clip(0)
    submit[after] = np.minimum(np.maximum(submit[after], ended), log.start[after])
    return submit, job, is_a_run


def _not_too_fine(copies: Numbers, unit: Fraction) -> tuple[Numbers, Fraction]:
    """The sum over all jobs must fit the kernel's numbers."""
    factor = int(copies.sum(dtype=float) * 2 // MOST_UNITS) + 1
    return (copies, unit) if factor == 1 else ((copies + factor - 1) // factor, unit * factor)
