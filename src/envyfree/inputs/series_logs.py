"""Prometheus's series as one history: demand by pool, team and good, every ten minutes."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np

from ..base.arrays import Numbers
from ..base.errors import InputError, notify
from ..base.kinds import Kind
from ..base.times import DAY
from ..base.wording import counted, listing
from ..cluster.amounts import ZERO
from ..cluster.history import SAMPLE_STEP, Series, Span, moments_until, time_words
from ..cluster.snapshot import Snapshot
from ..formats.history.logs import Samples, SeriesLog
from ..formats.history.metrics import QUEUED
from ..schedulers.kubernetes.state import KubernetesState
from .job_logs import Resolving
from .job_pools import Having
from .series_parts import each_series_once
from .series_places import SeriesPlaces

_MOST_CELLS = 400_000_000  # moments times pools, teams and goods
_FINEST = {Kind.CORES: Fraction(1, 1000), Kind.BYTES: Fraction(2**20)}
_OF_A_DEVICE = Fraction(1, 100)


class SeriesHistory:
    def __init__(
        self,
        logs: Sequence[SeriesLog],
        team_of: Callable[[Samples], str | None],
        is_team: Callable[[str], bool],
        cluster: str,
    ) -> None:
        self._logs = logs
        every = each_series_once(logs, cluster)
        self._others = set()
        self._series = []
        for series in every:
            if (team := team_of(series)) and is_team(team):
                self._series.append(series._replace(team=team))
            else:
                self._others.add(series.team)
        self._all = every
        self.start = min(int(s.times[0]) for s in every)
        self.end = max(int(s.times[-1]) for s in every)
        # A file's step is the least gap in its series, since a step with no sample is left out.
        gaps = [
            min(
                (int(np.diff(np.unique(s.times)).min()) for s in log.series if np.ptp(s.times)),
                default=SAMPLE_STEP,
            )
            for log in logs
        ]
        self._step = max(gaps)
        self._since = self.start
        self.goods = list(dict.fromkeys(series.good for series in every))

    def keep_since(self, time: int, for_trial: int) -> None:
        """Plan for the teams with demand since a time. The trial needs an earlier part too."""
        self._since = max(self.start, for_trial)
        self._series = [each for each in self._series if each.values[each.times >= time].any()]

    @property
    def teams(self) -> list[str]:
        """The teams with any demand, in order of their names."""
        return sorted({series.team for series in self._series if series.values.any()})

    @property
    def length(self) -> int:
        """The time that it covers."""
        return self.end - self.start

    def summary(self) -> str:
        """What was read."""
        kinds = listing(sorted({log.kind for log in self._logs}))
        labels = listing(sorted({series.team_label for series in self._all}))
        left_out = len(self._all) - len(self._series)
        return (
            f"read {kinds}: {len(self._series):,} series of {counted(len(self.teams), 'team')} "
            f"over {self.length / DAY:.1f} days, with the label {labels} as the team; left out "
            f"{left_out:,}"
        )

    def notices(self) -> Iterator[str]:
        """What was left out."""
        if others := sorted(self._others):
            yield f"the history leaves out {listing(others)}, which is not planned for"

    def in_pools(self, snapshot: Snapshot, having: Having, _: Resolving) -> Series:
        """The demand in each of the cluster's pools."""
        teams = self.teams
        pools = list(snapshot.pools)
        goods = snapshot.goods
        if (self.end - self._since) // SAMPLE_STEP * len(pools) * len(teams) * len(
            goods
        ) > _MOST_CELLS:
            raise InputError(
                f"the series run from {time_words(self._since)} to {time_words(self.end)}, "
                "which is "
                "too long for so many teams; query a shorter time"
            )
        moments = self._moments()
        wanted = np.zeros((len(pools), len(teams), len(goods), len(moments)))
        running = np.zeros((len(pools), len(teams), len(goods)))
        unplaced = np.zeros(running.shape, bool)
        chosen = [each for each in self._series if each.team in teams and each.good in goods]
        placing = SeriesPlaces(chosen, snapshot, having)
        unplaceable = snapshot.state(KubernetesState).unplaceable
        stuck = {
            (t, good): float(x) for t, asked in unplaceable.items() for good, x in asked.items()
        }
        for series in chosen:
            values = self._at(series, moments)
            phase = series.labels.get("phase", "Running")
            if phase == "Pending" and (series.team, series.good) in stuck:
                # What no node can take has waited since the series last lay below it.
                unbroken = np.minimum.accumulate(values[::-1])[::-1]
                stuck_values = unbroken.clip(max=stuck[series.team, series.good])
                stuck[series.team, series.good] -= stuck_values[-1]
                values = values - stuck_values
            at = (teams.index(series.team), goods.index(series.good))
            parts = placing.parts_of(series)
            for pool, part in zip(map(pools.index, parts), parts.values(), strict=True):
                wanted[pool, *at] += values * part
                running[pool, *at] += values[-1] * part * (phase == "Running")
                unplaced[pool, *at] |= len(parts) > 1
        for notice in placing.notices():
            notify(notice)
        if any(series.team_label != "queue_name" for series in chosen):
            _add_fractions(wanted, running, snapshot, teams)
        units = {g: _unit(snapshot.kinds[g], wanted[:, :, at]) for at, g in enumerate(goods)}
        sizes = np.array([float(unit) for unit in units.values()])
        span = Span(teams, pools, units, self._since, self.end)
        has_queue = any(series.labels.get("phase") == QUEUED for series in self._all)
        copies = _copies(wanted / sizes[:, None])
        return Series(span, moments, copies, _copies(running / sizes), unplaced, has_queue)

    def _moments(self) -> Numbers:
        """A gap in one series is no demand, and a gap in all of them is an outage."""
        moments = moments_until(self.end, self._since)
        seen = np.any([self._latest(series, moments) >= 0 for series in self._all], axis=0)
        if missing := len(moments) - int(seen.sum()):
            notify(
                f"no series has a sample for {counted(missing, 'ten-minute step')}, "
                "which are left out as an outage"
            )
        sampled: Numbers = moments[seen]
        return sampled

    def _latest(self, series: Samples, moments: Numbers) -> Numbers:
        """The sample that stands at each moment, or -1."""
        index = np.searchsorted(series.times, moments, "right") - 1
        return np.where(moments - series.times[index] < self._step, index, -1)

    def _at(self, series: Samples, moments: Numbers) -> Numbers:
        index = self._latest(series, moments)
        return np.where(index >= 0, series.values[index], 0)


def _add_fractions(wanted: Numbers, running: Numbers, snapshot: Snapshot, teams: list[str]) -> None:
    """A part of a GPU is asked for by annotation, so the series of pods show none."""
    pools = list(snapshot.pools)
    sharing = set()
    for group in snapshot.job_groups:
        if not (group.running and group.pools and group.team in teams):
            continue
        for column, good in enumerate(snapshot.goods):
            amount = group.demand.get(good, ZERO)
            if snapshot.kinds[good] is Kind.DEVICE and amount % 1:
                cell = pools.index(group.pools[0]), teams.index(group.team), column
                wanted[cell] += float(amount * group.running)
                running[cell] += float(amount * group.running)
                sharing.add(group.team)
    if sharing:
        notify(
            f"the series of pods do not show the parts of GPUs of {listing(sorted(sharing))}, so "
            "what runs now is taken to have run throughout; envyfree query collects KAI's series"
        )


def _unit(kind: Kind, values: Numbers) -> Fraction:
    return _FINEST.get(kind) or (Fraction(1) if (values % 1 == 0).all() else _OF_A_DEVICE)


def _copies(values: Numbers) -> Numbers:
    # Prometheus sums floats, so a whole number may come out a hair too large.
    copies: Numbers = np.ceil(values.clip(max=2**50) - 1e-6).astype(np.int64)
    return copies
