"""Where the copies go that the chosen tasks leave in one pool."""

import itertools
import math
from collections.abc import Iterable
from fractions import Fraction

from ...base.kinds import Kind
from ...base.quantity import BINARY
from ...cluster.reasons import Why
from ...engine.completion.apportion import apportion_within
from ...engine.counts.start import largest_true
from ..pool import PoolModel
from ..share import TaskCounts
from .ledger import Ledger

_HEADROOM_ROUNDS = 32
# Spare copies go out in these amounts where there are enough, so that quotas are easy to read.
_ROUND_AMOUNTS = {Kind.CORES: (1, Fraction(1, 10)), Kind.BYTES: (BINARY["Gi"], 64 * BINARY["Mi"])}
# With fewer of a round amount for each team, rounding would favour some of them.
_LEAST_STEPS_EACH = 2


def round_steps(model: PoolModel, good: int) -> list[int]:
    """The copies in which a good is best handed out, down to the least that may be."""
    least = model.steps[good]
    sizes = (x // model.units[good] for x in _ROUND_AMOUNTS.get(model.whole.kinds[good], ()))
    return [*(size for size in sizes if size > least and size % least == 0), least]


class Spreading:
    """Each step hands out only what causes no envy. What is left at the end is the reserve."""

    def __init__(self, model: PoolModel, choice: TaskCounts) -> None:
        self._model, self._choice = model, choice
        self.ledger = Ledger(model, choice)
        self.pinned: set[tuple[int, int]] = set()  # the team and good of each cell that stays
        self._teams, self._goods = range(len(model.teams)), range(len(model.goods))
        self._counts = [model.front(team, own) for team, own in enumerate(choice.tasks)]

    def pass_blocked_tasks(self, *, waiting: bool) -> None:
        """Tasks that fit, but stand behind one that does not. Teams take turns of growing size."""
        turns = [(t, index) for t in self._teams for index in range(len(self._model.shapes[t]))]
        most = 1
        while turns := [turn for turn in turns if self._add_tasks(*turn, most, waiting=waiting)]:
            most *= 2
        self._round_up()

    def add_headroom(self, headroom: Fraction) -> None:
        """More whole tasks in each team's own mix, so that no GPU comes without its cores."""
        model, ledger = self._model, self.ledger
        wanted = {
            team: math.ceil(headroom * length)
            for team, length in enumerate(model.lengths)
            if length and not all((team, good) in self.pinned for good in self._goods)
        }
        given = dict.fromkeys(wanted, 0)
        for done in range(1, _HEADROOM_ROUNDS + 1):
            for team, most in list(wanted.items()):
                tasks = (2 * most * done + _HEADROOM_ROUNDS) // (2 * _HEADROOM_ROUNDS)
                if tasks == given[team]:
                    continue
                bundle = self._unpinned(team, self._with_headroom(team, tasks))
                if ledger.can_hold(team, bundle):
                    ledger.cover(team, bundle, Why.HEADROOM)
                    given[team] = tasks
                else:
                    del wanted[team]
        self._round_up()

    def spread_by_weight(self) -> None:
        model = self._model
        present = [t for t in self._teams if model.lengths[t] or model.members[t].spare_only]
        for good in self._goods:
            takers = present
            if model.whole.kinds[good] is Kind.DEVICE and any(own[good] for own in model.asked):
                takers = [t for t in present if model.asked[t][good] or not model.lengths[t]]
            if model.whole.kinds[good] is Kind.DEVICE:
                takers = [team for team in takers if not self._would_split_a_gang(team, good)]
            if takers := [team for team in takers if (team, good) not in self.pinned]:
                self._give_evenly(good, takers)
                self._give_the_rest(good, takers)

    def _would_split_a_gang(self, team: int, good: int) -> bool:
        """Devices for some pods of a gang would be held, and run nothing."""
        rows = zip(self._model.shapes[team], self._counts[team], strict=True)
        left = [s for s, runs in rows if runs < s.running + (s.waiting or 0) and s.demand[good]]
        work = {tasks.name: tasks for tasks in self._model.members[team].work}
        return bool(left) and all(work[shape.name].demand.get("pods", 0) > 1 for shape in left)

    def _unpinned(self, team: int, bundle: Iterable[int]) -> list[int]:
        return [0 if (team, good) in self.pinned else x for good, x in enumerate(bundle)]

    def _add_tasks(self, team: int, index: int, most: int, *, waiting: bool) -> bool:
        shape, counts, ledger = self._model.shapes[team][index], self._counts[team], self.ledger
        behind = shape.running + (shape.waiting or 0) * waiting - counts[index]
        if behind <= 0:
            return False
        used = self._model.use(team, counts)

        def needs(more: int) -> list[int]:
            return [x + more * need for x, need in zip(used, shape.demand, strict=True)]

        def fits(more: int) -> bool:
            bundle = needs(more)
            grown = (j for j in self._goods if bundle[j] > ledger.cells[team][j])
            free = not any((team, j) in self.pinned for j in grown)
            return free and ledger.can_hold(team, bundle)

        more = largest_true(fits, 0, min(most, behind))
        ledger.cover(team, needs(more), Why.TASKS)
        counts[index] += more
        return more == most

    def _round_up(self) -> None:
        """Half a GPU is a quota that few targets can write."""
        ledger = self.ledger
        for team, good in itertools.product(self._teams, self._goods):
            odd = -ledger.cells[team][good] % self._model.steps[good]
            if odd and (team, good) not in self.pinned:
                fits = odd <= min(ledger.free[good], ledger.room(team, good))
                ledger.give(team, good, odd if fits else 0)

    def _with_headroom(self, team: int, tasks: int) -> list[int]:
        model, own = self._model, self._choice.tasks[team]
        again, rest = divmod(tasks, model.lengths[team])
        rows = zip(model.asked[team], model.whole.queues[team].use(rest), strict=True)
        # A team that does not get all it asks for has no claim to more of what is short.
        return [
            0 if model.denies(team, own, good) else x * (1 + again) + more
            for good, (x, more) in enumerate(rows)
        ]

    def _give_evenly(self, good: int, takers: list[int]) -> None:
        model, ledger = self._model, self.ledger
        *coarse, least = round_steps(model, good)
        enough = (s for s in coarse if ledger.free[good] >= _LEAST_STEPS_EACH * s * len(takers))
        step = next(enough, 0) if coarse else least
        if step:
            rooms = [ledger.room(team, good) // step for team in takers]
            weights = [model.whole.weights[team] for team in takers]
            shares = apportion_within(ledger.free[good] // step, weights, rooms)
            for team, share in zip(takers, shares, strict=True):
                ledger.give(team, good, share * step, Why.SPARE)

    def _give_the_rest(self, good: int, takers: list[int]) -> None:
        ledger, step = self.ledger, self._model.steps[good]
        for team in sorted(takers, key=lambda team: -ledger.cells[team][good]):
            if ledger.free[good] >= step:
                most = min(ledger.free[good], ledger.room(team, good))
                ledger.give(team, good, most - most % step, Why.SPARE)
