"""Where the copies go that the chosen tasks leave in one pool."""

import itertools
import math
from fractions import Fraction

from ...base.kinds import Kind
from ...base.quantity import BINARY
from ...base.rounding import round_down, round_up
from ...cluster.reasons import Why
from ...engine.completion.apportion import apportion_within
from ...engine.counts.start import largest_true
from ..pool import PoolModel, length_of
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
    amounts = _ROUND_AMOUNTS.get(model.whole.kinds[good], ())
    sizes = [amount // model.units[good] for amount in amounts]
    coarser = [size for size in sizes if size > least and size % least == 0]
    return [*coarser, least]


class Spreading:
    """Each step hands out only what causes no envy. What is left at the end is the reserve.

    pinned: the team and good of each share that must stay as it is.
    """

    def __init__(self, model: PoolModel, counts: TaskCounts) -> None:
        self._model = model
        self._chosen = counts.tasks
        self._teams = range(len(model.teams))
        self._goods = range(len(model.goods))
        self._by_shape = [model.front(team, tasks) for team, tasks in enumerate(counts.tasks)]
        self.ledger = Ledger(model, counts)
        self.pinned: set[tuple[int, int]] = set()

    def pass_blocked_tasks(self, *, waiting: bool) -> None:
        """Cover tasks that fit, but stand behind one that does not.

        Teams take turns of growing size. Without `waiting`, only running tasks are covered.
        """
        shapes = self._model.shapes
        turns = [(team, shape) for team in self._teams for shape in range(len(shapes[team]))]
        size = 1
        while turns:
            turns = [turn for turn in turns if self._add_tasks(*turn, size, waiting) == size]
            size *= 2
        self._round_up()

    def add_headroom(self, headroom: Fraction) -> None:
        """Add whole tasks in each team's own mix, so that no GPU comes without its cores."""
        wanted = {
            team: math.ceil(headroom * length)
            for team, length in enumerate(self._model.lengths)
            if length and not all((team, good) in self.pinned for good in self._goods)
        }
        given = dict.fromkeys(wanted, 0)
        for rounds_done in range(1, _HEADROOM_ROUNDS + 1):
            for team in list(wanted):
                tasks = (wanted[team] * rounds_done + _HEADROOM_ROUNDS // 2) // _HEADROOM_ROUNDS
                if tasks == given[team]:
                    continue
                bundle = self._with_headroom(team, tasks)
                if self.ledger.can_hold(team, bundle):
                    self.ledger.cover(team, bundle, Why.HEADROOM)
                    given[team] = tasks
                else:
                    del wanted[team]
        self._round_up()

    def spread_by_weight(self) -> None:
        """Hand out the rest of each good."""
        for good in self._goods:
            if takers := [team for team in self._takers(good) if (team, good) not in self.pinned]:
                self._give_evenly(good, takers)
                self._give_the_rest(good, takers)

    def _takers(self, good: int) -> list[int]:
        model = self._model
        takers = [t for t in self._teams if model.lengths[t] or model.members[t].spare_only]
        if model.whole.kinds[good] is not Kind.DEVICE:
            return takers
        if any(asked[good] for asked in model.asked):
            takers = [team for team in takers if model.asked[team][good] or not model.lengths[team]]
        return [team for team in takers if not self._would_split_a_gang(team, good)]

    def _would_split_a_gang(self, team: int, good: int) -> bool:
        """Devices for some pods of a gang would be held, and run nothing."""
        work = self._model.members[team].work
        left_out = [
            group
            for group, shape, runs in zip(
                work, self._model.shapes[team], self._by_shape[team], strict=False
            )
            if runs < group.tasks and shape.demand[good]
        ]
        return bool(left_out) and all(group.demand.get("pods", 0) > 1 for group in left_out)

    def _add_tasks(self, team: int, index: int, most: int, waiting: bool) -> int:
        """Cover up to `most` further tasks of one shape. Returns how many."""
        shape = self._model.shapes[team][index]
        covered = self._by_shape[team]
        behind = (length_of(shape) if waiting else shape.running) - covered[index]
        if behind <= 0:
            return 0
        in_use = self._model.use(team, covered)

        def needs(more: int) -> list[int]:
            return [used + more * need for used, need in zip(in_use, shape.demand, strict=True)]

        def fits(more: int) -> bool:
            bundle = needs(more)
            growing = (good for good in self._goods if bundle[good] > self.ledger.cells[team][good])
            if any((team, good) in self.pinned for good in growing):
                return False
            return self.ledger.can_hold(team, bundle)

        added_tasks = largest_true(fits, 0, min(most, behind))
        self.ledger.cover(team, needs(added_tasks), Why.TASKS)
        covered[index] += added_tasks
        return added_tasks

    def _round_up(self) -> None:
        """Half a GPU is a quota that few targets can write."""
        ledger = self.ledger
        for team, good in itertools.product(self._teams, self._goods):
            copies = ledger.cells[team][good]
            missing = round_up(copies, self._model.steps[good]) - copies
            if not missing or (team, good) in self.pinned:
                continue
            if missing <= min(ledger.free[good], ledger.room(team, good)):
                ledger.give(team, good, missing)

    def _with_headroom(self, team: int, tasks: int) -> list[int]:
        """What its whole queue and so many tasks more need, of the goods that may grow."""
        model = self._model
        whole_queues, rest = divmod(tasks, model.lengths[team])
        for_the_rest = model.whole.queues[team].use(rest)
        bundle = [0] * len(model.goods)
        for good, asked in enumerate(model.asked[team]):
            # A team that does not get all it asks for has no claim to more of what is short.
            if (team, good) not in self.pinned and not model.denies(team, self._chosen[team], good):
                bundle[good] = asked * (1 + whole_queues) + for_the_rest[good]
        return bundle

    def _give_evenly(self, good: int, takers: list[int]) -> None:
        ledger = self.ledger
        *coarser, step = round_steps(self._model, good)
        if coarser:
            largest_fair = ledger.free[good] // (_LEAST_STEPS_EACH * len(takers))
            step = next((size for size in coarser if size <= largest_fair), 0)
        if not step:
            return
        rooms = [ledger.room(team, good) // step for team in takers]
        weights = [self._model.whole.weights[team] for team in takers]
        parts = apportion_within(ledger.free[good] // step, weights, rooms)
        for team, steps in zip(takers, parts, strict=True):
            ledger.give(team, good, steps * step, Why.SPARE)

    def _give_the_rest(self, good: int, takers: list[int]) -> None:
        ledger = self.ledger
        step = self._model.steps[good]
        for team in sorted(takers, key=lambda team: -ledger.cells[team][good]):
            if ledger.free[good] >= step:
                most = min(ledger.free[good], ledger.room(team, good))
                ledger.give(team, good, round_down(most, step), Why.SPARE)
