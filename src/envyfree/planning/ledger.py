"""The quotas of one pool as they grow from the chosen tasks, without ever causing envy."""

from collections.abc import Sequence

import numpy as np

from ..base.quantity import Amount
from ..model.queues import Numbers
from ..model.utility import spare
from .pool import PoolModel
from .tasks import Choice


class Ledger:
    def __init__(self, model: PoolModel, choice: Choice) -> None:
        self.model = model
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

    def is_envied(self, team: int, bundle: Sequence[int]) -> bool:
        if not self._watchers:
            return False
        return bool((self._thresholds(team) <= self.model.on_short(bundle)).all(axis=1).any())

    def can_hold(self, team: int, bundle: Sequence[int]) -> bool:
        """Whether the team's quota can grow until it covers `bundle`."""
        cells = self.cells[team]
        if any(x - own > free for x, own, free in zip(bundle, cells, self.free, strict=True)):
            return False
        grows = any(bundle[good] > cells[good] for good in self.model.contended)
        return not grows or not self.is_envied(team, list(map(max, bundle, cells)))

    def cover(self, team: int, bundle: Sequence[int]) -> None:
        for good, copies in enumerate(bundle):
            self.give(team, good, max(0, copies - self.cells[team][good]))

    def give(self, team: int, good: int, copies: int) -> None:
        self.cells[team][good] += copies
        self.free[good] -= copies

    def room(self, team: int, good: int) -> int:
        """The further copies of a good that the team can hold before someone envies it."""
        most = self.model.supply[good]
        if self._watchers and good in self.model.contended:
            column, table = self.model.contended.index(good), self._thresholds(team)
            met = table <= self.model.on_short(self.cells[team])
            met[:, column] = True
            most = min([most + 1, *table[met.all(axis=1), column].tolist()]) - 1
        return max(0, most - self.cells[team][good])

    def _thresholds(self, team: int) -> Numbers:
        """For each other team that could envy: the least quota of `team` that makes it."""
        weight = self.model.short.weights[team]
        if weight not in self._tables:
            rows = [[-(-x * weight // own) for x in bundle] for bundle, own in self._wanted]
            small = max(*map(max, rows), *self.model.supply) < 2**62
            self._tables[weight] = np.array(rows, np.int64 if small else object)
        others: Numbers = self._tables[weight][self._watching != team]
        return others
