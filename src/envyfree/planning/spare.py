"""From the chosen tasks to quotas: where the spare copies go, and which quotas stay."""

import itertools
import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from ..base.kinds import Kind
from ..base.quantity import BINARY
from ..engine.completion.apportion import apportion_within
from ..engine.counts.start import largest_true
from ..model.queues import Bundle
from .ledger import Ledger
from .pool import Cells, PoolModel
from .tasks import Choice

_HEADROOM_ROUNDS = 32
# Spare copies go out in these amounts where there are enough, so that quotas are easy to read.
_ROUND_AMOUNTS = {Kind.CORES: (1, Fraction(1, 10)), Kind.BYTES: (BINARY["Gi"], 64 * BINARY["Mi"])}


class Spreading:
    """Each step hands out only what causes no envy. What is left at the end is the reserve."""

    def __init__(self, model: PoolModel, choice: Choice, before: Sequence[Cells]) -> None:
        self._model, self._choice, self._before = model, choice, before
        self._ledger = Ledger(model, choice)
        self._teams, self._goods = range(len(model.teams)), range(len(model.goods))
        self._counts = [model.front(team, own) for team, own in enumerate(choice.tasks)]
        self._pinned: set[tuple[int, int]] = set()  # the team and good of each cell that stays

    def quotas(self, headroom: Fraction, set_aside: Sequence[int]) -> list[Bundle]:
        ledger = self._ledger
        self._pass_blocked_tasks(waiting=False)
        self._round_up()
        ledger.free = [max(0, free - x) for free, x in zip(ledger.free, set_aside, strict=True)]
        self._keep_what_can_stay()
        self._pass_blocked_tasks(waiting=True)
        self._round_up()
        self._add_headroom(headroom)
        self._round_up()
        self._give_back()
        for good in self._goods:
            self._spread_by_weight(good)
        return [tuple(cells) for cells in ledger.cells]

    def _unpinned(self, team: int, bundle: Iterable[int]) -> list[int]:
        return [0 if (team, good) in self._pinned else x for good, x in enumerate(bundle)]

    def _pass_blocked_tasks(self, *, waiting: bool) -> None:
        """Tasks that fit, but stand behind one that does not. Teams take turns of growing size."""
        turns = [(t, index) for t in self._teams for index in range(len(self._model.shapes[t]))]
        most = 1
        while turns := [turn for turn in turns if self._add_tasks(*turn, most, waiting=waiting)]:
            most *= 2

    def _add_tasks(self, team: int, index: int, most: int, *, waiting: bool) -> bool:
        shape, counts, ledger = self._model.shapes[team][index], self._counts[team], self._ledger
        behind = shape.running + (shape.waiting or 0) * waiting - counts[index]
        if behind <= 0:
            return False
        used = self._model.use(team, counts)

        def needs(more: int) -> list[int]:
            return [x + more * need for x, need in zip(used, shape.demand, strict=True)]

        def fits(more: int) -> bool:
            bundle = needs(more)
            grown = (j for j in self._goods if bundle[j] > ledger.cells[team][j])
            return not any((team, j) in self._pinned for j in grown) and ledger.can_hold(
                team, bundle
            )

        more = largest_true(fits, 0, min(most, behind))
        ledger.cover(team, needs(more))
        counts[index] += more
        return more == most

    def _round_up(self) -> None:
        """Half a GPU is a quota that few targets can write."""
        ledger = self._ledger
        for team, good in itertools.product(self._teams, self._goods):
            odd = -ledger.cells[team][good] % self._model.steps[good]
            if odd and (team, good) not in self._pinned:
                ledger.give(
                    team, good, odd * (odd <= min(ledger.free[good], ledger.room(team, good)))
                )

    def _keep_what_can_stay(self) -> None:
        model, ledger = self._model, self._ledger
        surplus: dict[tuple[int, int], int] = {}
        for team, cells in enumerate(ledger.cells):
            old = list(enumerate(self._before[team]))
            enough = {j: x - cells[j] for j, x in old if x is not None and x >= cells[j]}
            if ledger.is_envied(team, [own + enough.get(j, 0) for j, own in enumerate(cells)]):
                enough = {j: x for j, x in enough.items() if not x or j not in model.contended}
            surplus |= {(team, good): copies for good, copies in enough.items()}
        changing = {t for t in self._teams for j in self._goods if (t, j) not in surplus}

        # Room comes from teams that change anyway, and then from those with the most to give.
        lacking = [-free for free in ledger.free]
        for (_, good), copies in surplus.items():
            lacking[good] += copies
        while short := [good for good in self._goods if lacking[good] > 0]:
            offers = {
                team: sum(min(1, surplus.get((team, j), 0) / lacking[j]) for j in short)
                for team in self._teams
            }
            donor = max(
                filter(offers.__getitem__, offers),
                key=lambda t: (t in changing, offers[t], surplus.get((t, short[0]), 0)),
            )
            changing.add(donor)
            for good in short:
                lacking[good] -= surplus.pop((donor, good), 0)
        for (team, good), copies in surplus.items():
            ledger.give(team, good, copies)
        self._pinned = set(surplus)

    def _add_headroom(self, headroom: Fraction) -> None:
        """More whole tasks in each team's own mix, so that no GPU comes without its cores."""
        model, ledger = self._model, self._ledger
        wanted = {
            t: math.ceil(headroom * length) for t, length in enumerate(model.lengths) if length
        }
        given = dict.fromkeys(wanted, 0)
        for done in range(1, _HEADROOM_ROUNDS + 1):
            for team, most in list(wanted.items()):
                tasks = (2 * most * done + _HEADROOM_ROUNDS) // (2 * _HEADROOM_ROUNDS)
                if tasks == given[team]:
                    continue
                bundle = self._unpinned(team, self._with_headroom(team, tasks))
                if ledger.can_hold(team, bundle):
                    ledger.cover(team, bundle)
                    given[team] = tasks
                else:
                    del wanted[team]

    def _with_headroom(self, team: int, tasks: int) -> list[int]:
        model = self._model
        again, rest = divmod(tasks, model.lengths[team])
        rows = zip(model.asked[team], model.whole.queues[team].use(rest), strict=True)
        # A team that does not get all it asks for has no claim to more of what is short.
        denied = model.contended if self._choice.tasks[team] < model.lengths[team] else ()
        return [0 if j in denied else x * (1 + again) + more for j, (x, more) in enumerate(rows)]

    def _give_back(self) -> None:
        """A team that made room gives up no more than the others needed."""
        ledger = self._ledger
        for team, good in itertools.product(self._teams, self._goods):
            if (taken := (self._before[team][good] or 0) - ledger.cells[team][good]) > 0:
                back = min(taken, ledger.free[good], ledger.room(team, good))
                ledger.give(team, good, back - back % self._model.steps[good] * (back < taken))
                if back == taken:
                    self._pinned.add((team, good))

    def _spread_by_weight(self, good: int) -> None:
        model, ledger = self._model, self._ledger
        kind, busy = model.whole.kinds[good], [t for t in self._teams if model.lengths[t]]
        if kind is Kind.DEVICE:
            busy = [team for team in busy if model.asked[team][good]] or busy
        takers = [team for team in busy if (team, good) not in self._pinned]
        rounder = (amount // model.units[good] for amount in _ROUND_AMOUNTS.get(kind, ()))
        steps = [step for step in rounder if step and step % model.steps[good] == 0]
        steps = [] if steps == [model.steps[good]] else steps
        # A few coarse steps would favour some of the teams, and crumbs are of use to none.
        even = [step for step in steps if ledger.free[good] >= 2 * step * len(takers)]
        for step in (even if steps else [model.steps[good]])[: bool(takers)]:
            rooms = [ledger.room(team, good) // step for team in takers]
            weights = [model.whole.weights[team] for team in takers]
            shares = apportion_within(ledger.free[good] // step, weights, rooms)
            for team, share in zip(takers, shares, strict=True):
                ledger.give(team, good, share * step)
        self._give_crumbs(good, takers)

    def _give_crumbs(self, good: int, takers: list[int]) -> None:
        ledger, step = self._ledger, self._model.steps[good]
        for team in sorted(takers, key=lambda team: -ledger.cells[team][good]):
            if ledger.free[good] >= step:
                ledger.give(
                    team, good, min(ledger.free[good], ledger.room(team, good)) // step * step
                )
