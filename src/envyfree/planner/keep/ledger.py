"""The quotas of one pool as they grow from the chosen tasks, without ever causing envy."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...base.quantity import Amount
from ...cluster.reasons import Reason, Why
from ...model.queues import Numbers
from ...model.utility import spare
from ..pool import PoolModel
from ..share import TaskCounts


class Ledger:
    """`caps` holds the most that a team may get of a good, where envy is not the only bound."""

    def __init__(self, model: PoolModel, choice: TaskCounts) -> None:
        self.model, self.choice = model, choice
        self.caps: dict[tuple[int, int], int] = {}
        self.reasons: dict[int, dict[Reason, None]] = defaultdict(dict)
        self.cells = [list(model.base(team, own)) for team, own in enumerate(choice.tasks)]
        self.free = list(spare(model.whole, [tuple(cells) for cells in self.cells]))
        self._watchers = [
            team for team, own in enumerate(choice.tasks) if own + choice.envy < model.lengths[team]
        ]
        self._wanted = [
            (
                model.short.queues[team].use(choice.tasks[team] + choice.envy + 1),
                model.short.weights[team],
            )
            for team in self._watchers
        ]
        self._watching = np.array(self._watchers)
        self._tables: dict[Amount, Numbers] = {}

    def enviers(self, team: int, bundle: Sequence[int]) -> list[int]:
        if not self._watchers:
            return []
        met = (self._thresholds(team) <= self.model.on_short(bundle)).all(axis=1)
        found: list[int] = self._watching[self._watching != team][met].tolist()
        return found

    def can_hold(self, team: int, bundle: Sequence[int]) -> bool:
        """Whether the team's quota can grow until it covers `bundle`."""
        cells = self.cells[team]
        grown = [good for good, x in enumerate(bundle) if x > cells[good]]
        for good in grown:
            most = cells[good] + self.free[good]
            if bundle[good] > min(most, self.caps.get((team, good), most)):
                return False
        contended = any(good in self.model.contended for good in grown)
        return not contended or not self.enviers(team, list(map(max, bundle, cells)))

    def cover(self, team: int, bundle: Sequence[int], why: Why) -> None:
        for good, copies in enumerate(bundle):
            self.give(team, good, max(0, copies - self.cells[team][good]), why)

    def give(self, team: int, good: int, copies: int, why: Why | None = None) -> None:
        self.cells[team][good] += copies
        self.free[good] -= copies
        if copies and why:
            self.note(team, good, why)

    def note(self, team: int, good: int, why: Why, others: Sequence[int] = ()) -> None:
        names = tuple(self.model.teams[other] for other in others)
        self.reasons[team][Reason(why, self.model.goods[good], names)] = None

    def room(self, team: int, good: int) -> int:
        """The further copies of a good that the team can hold before someone envies it."""
        most = self._most(team, good, self.cells[team])
        return max(0, min(most, self.caps.get((team, good), most)) - self.cells[team][good])

    def widest(self, team: int) -> dict[int, int]:
        """For each contended good an amount from its quota up, which nobody envies together."""
        cells = list(self.cells[team])
        for good in self.model.contended:
            most = self._most(team, good, cells)
            cells[good] = max(cells[good], most - most % self.model.steps[good])
        return {good: cells[good] for good in self.model.contended}

    def _most(self, team: int, good: int, cells: Sequence[int]) -> int:
        most = self.model.supply[good]
        if self._watchers and good in self.model.contended:
            column, table = self.model.contended.index(good), self._thresholds(team)
            met = table <= self.model.on_short(cells)
            met[:, column] = True
            most = min([most + 1, *table[met.all(axis=1), column].tolist()]) - 1
        return most

    def _thresholds(self, team: int) -> Numbers:
        """For each other team that could envy: the least quota of `team` that makes it."""
        weight = self.model.short.weights[team]
        if weight not in self._tables:
            rows = [[-(-x * weight // own) for x in bundle] for bundle, own in self._wanted]
            small = max(*map(max, rows), *self.model.supply) < 2**62
            self._tables[weight] = np.array(rows, np.int64 if small else object)
        others: Numbers = self._tables[weight][self._watching != team]
        return others
