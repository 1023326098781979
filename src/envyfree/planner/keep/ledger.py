"""The shares of one pool as they grow from the chosen tasks, without ever causing envy."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Numbers
from ...base.quantity import Amount
from ...base.rounding import divide_up, round_down
from ...cluster.reasons import Figure, Reason, Why
from ...fairness.dominance import group_equal
from ...model.utility import spare
from ..pool import PoolModel
from ..share import TaskCounts

_INT64_SAFE = 2**62
_ALL_ASKED = Reason(Why.ALL_ASKED)
_FAIR_PART = Reason(Why.FAIR_PART)
_KEPT = Reason(Why.KEPT)


class Ledger:
    """Teams and goods are indexes into the pool's, and amounts are in copies.

    cells: each team's share of each good.
    caps: the most that a team may get of a good, where envy is not the only bound.
    """

    def __init__(self, model: PoolModel, counts: TaskCounts) -> None:
        self.model = model
        self.counts = counts
        self.cells = [list(model.base(team, tasks)) for team, tasks in enumerate(counts.tasks)]
        if counts.equal_part:
            pairs = zip(self.cells, model.equal_parts, strict=True)
            self.cells = [list(map(max, cells, least)) for cells, least in pairs]
        self.free = list(spare(model.whole, [tuple(cells) for cells in self.cells]))
        self.caps = dict(model.caps)
        # By team, in the order of their first use: the good, the reason, and whom it concerns.
        self._notes: dict[int, dict[tuple[int, Why, tuple[int, ...]], None]] = defaultdict(dict)

        # Only a team with more tasks than it runs can envy: a bundle that runs enough of them.
        too_many = {team: tasks + counts.envy + 1 for team, tasks in enumerate(counts.tasks)}
        watchers = [team for team in too_many if too_many[team] <= model.lengths[team]]
        alike = group_equal(
            (model.short.queues[team].use(too_many[team]), model.short.weights[team])
            for team in watchers
        )
        # Each distinct such bundle with its weight, and the teams that it tempts.
        self._tempting = list(alike)
        self._watchers = [[watchers[at] for at in places] for places in alike.values()]
        self._tempts_alone = {x[0]: row for row, x in enumerate(self._watchers) if len(x) == 1}
        self._thresholds_by_weight: dict[Amount, Numbers] = {}

    def enviers(self, team: int, bundle: Sequence[int]) -> list[int]:
        """Those who would envy the team if it held this bundle."""
        rows = np.flatnonzero(self._is_tempted(team, bundle)).tolist()
        return sorted(other for row in rows for other in self._watchers[row] if other != team)

    def can_hold(self, team: int, bundle: Sequence[int]) -> bool:
        """Whether the team's share can grow until it covers `bundle`."""
        cells = self.cells[team]
        growing = [good for good, copies in enumerate(bundle) if copies > cells[good]]
        for good in growing:
            most = cells[good] + self.free[good]
            if bundle[good] > min(most, self.caps.get((team, good), most)):
                return False
        if not any(good in self.model.contended for good in growing):
            return True
        return not self._is_tempted(team, list(map(max, bundle, cells))).any()

    def cover(self, team: int, bundle: Sequence[int], why: Why) -> None:
        """Raise the team's share until it covers `bundle`."""
        for good, copies in enumerate(bundle):
            self.give(team, good, max(0, copies - self.cells[team][good]), why)

    def give(self, team: int, good: int, copies: int, why: Why | None = None) -> None:
        """Move copies from what is free to a team's share."""
        self.cells[team][good] += copies
        self.free[good] -= copies
        if copies and why:
            self.note(team, good, why)

    def note(self, team: int, good: int, why: Why, others: Sequence[int] = ()) -> None:
        """Record a reason for one figure."""
        self._notes[team][good, why, tuple(others)] = None

    def figure(self, team: int, good: int, in_force: int | None) -> Figure:
        """One share with its reasons. `in_force` has the copies that it had."""
        model = self.model
        is_denied = model.denies(team, self.counts.tasks[team], good)
        reasons = [_FAIR_PART if is_denied else _ALL_ASKED]
        for turn, (noted_good, why, others) in enumerate(self._notes.get(team, ())):
            if noted_good == good:
                reasons.append(Reason(why, tuple(model.teams[t] for t in others), turn=turn))
        copies = self.cells[team][good]
        if copies == in_force:
            reasons.append(_KEPT)
        unit = model.units[good]
        return Figure(copies * unit, None if in_force is None else in_force * unit, tuple(reasons))

    def room(self, team: int, good: int) -> int:
        """The further copies of a good that the team can hold before someone envies it."""
        most = self._most(team, good, self.cells[team])
        most = min(most, self.caps.get((team, good), most))
        return max(0, most - self.cells[team][good])

    def widest(self, team: int) -> dict[int, int]:
        """For each contended good an amount from its share up, which nobody envies together."""
        cells = list(self.cells[team])
        for good in self.model.contended:
            most = round_down(self._most(team, good, cells), self.model.steps[good])
            cells[good] = max(cells[good], most)
        return {good: cells[good] for good in self.model.contended}

    def _most(self, team: int, good: int, cells: Sequence[int]) -> int:
        """The most of one good that nobody envies, beside these amounts of the others."""
        supply = self.model.supply[good]
        if not self._tempting or good not in self.model.contended:
            return supply
        column = self.model.contended.index(good)
        thresholds = self._thresholds(team)
        is_met = thresholds <= self.model.on_short(cells)
        is_met[:, column] = True
        deciding = thresholds[self._of_others(team, is_met), column]
        return int(deciding.min(initial=supply + 1)) - 1

    def _is_tempted(self, team: int, bundle: Sequence[int]) -> Numbers:
        if not self._tempting:
            return np.zeros(0, bool)
        is_met = self._thresholds(team) <= self.model.on_short(bundle)
        return self._of_others(team, is_met)

    def _of_others(self, team: int, is_met: Numbers) -> Numbers:
        """The rows of the thresholds that are met, less one that tempts only the team itself."""
        rows = np.asarray(is_met.all(axis=1))
        if team in self._tempts_alone:
            rows[self._tempts_alone[team]] = False
        return rows

    def _thresholds(self, team: int) -> Numbers:
        """For each tempting bundle, the least share of `team` that is as good."""
        weight = self.model.short.weights[team]
        if weight not in self._thresholds_by_weight:
            rows = [
                [divide_up(copies * weight, watcher_weight) for copies in bundle]
                for bundle, watcher_weight in self._tempting
            ]
            is_small = max(*map(max, rows), *self.model.supply) < _INT64_SAFE
            self._thresholds_by_weight[weight] = np.array(rows, np.int64 if is_small else object)
        return self._thresholds_by_weight[weight]
