"""From chosen tasks to shares, for pools that share figures. Those in force stay if they can."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain

from ...base.kinds import Kind
from ...cluster.quota import Scope, ScopedAmounts
from ...cluster.reasons import Why
from ...engine.completion.apportion import apportion_within
from ..in_force import HeldFigure, Position
from ..pool import PoolModel
from ..share import TaskCounts
from .ledger import Ledger
from .routing import Router
from .spare import Spreading, round_steps

Ledgers = dict[str, Ledger]  # by pool
IdleLimits = Sequence[ScopedAmounts]  # the limits of each team with no tasks


class Growing:
    """A second run always keeps the result of the first, since that is a flow that it can find.

    fresh: the result with nothing in force, which guides where a total is put.
    """

    def __init__(
        self,
        models: Mapping[str, PoolModel],
        counts: Mapping[str, TaskCounts],
        figures: Sequence[HeldFigure],
        fresh: Ledgers | None = None,
    ) -> None:
        self._figures = figures
        self._fresh = fresh
        self._pools = {name: Spreading(model, counts[name]) for name, model in models.items()}
        self.ledgers = {name: pool.ledger for name, pool in self._pools.items()}

    def grow(self, headroom: Fraction, idle: IdleLimits) -> Ledgers:
        """The shares, after all that the chosen tasks leave has been handed out."""
        for pool in self._pools.values():
            pool.pass_blocked_tasks(waiting=False)
        self.bound_totals()
        lowered = self._keep_what_fits(idle)
        for pool in self._pools.values():
            pool.pass_blocked_tasks(waiting=True)
        for figure in self._figures:
            # Spare is of no use to a team that has no limit.
            if figure.unlimited in (Why.NO_REQUESTS, Why.UNREAD):
                self._pin(figure.positions)
        for pool in self._pools.values():
            pool.add_headroom(headroom)
        self._give_back(lowered)
        for figure in lowered:
            self._note_why_lowered(figure)
            self._pin(figure.positions)
        for pool in self._pools.values():
            pool.spread_by_weight()
        return self.ledgers

    def bound_totals(self) -> None:
        """Set where each figure that covers several pools may lie."""
        with_totals = set()
        for figure in self._figures:
            if len(figure.positions) == 1:
                continue
            for pool, team, good in self._barred(figure):
                ledger = self.ledgers[pool]
                ledger.caps[team, good] = ledger.cells[team][good]
                self._pin([(pool, team, good)])
            with_totals |= {(pool, team) for pool, team, _ in figure.positions}
        # Envy ties the goods of a pool together. A fixed bound on each lets them be placed apart.
        for pool, team in with_totals:
            if self._fresh and len(self.ledgers[pool].model.contended) > 1:
                caps = self.ledgers[pool].caps
                for good, most in self._fresh[pool].widest(team).items():
                    caps[team, good] = min(most, caps.get((team, good), most))

    def copies_at(self, position: Position) -> int:
        """One team's share of one good in one pool."""
        pool, team, good = position
        return self.ledgers[pool].cells[team][good]

    def total(self, figure: HeldFigure) -> int:
        """The copies that a figure has so far, over all its pools."""
        return sum(map(self.copies_at, figure.positions))

    def lacks(self, figure: HeldFigure) -> int:
        """The copies by which a figure is below the one in force."""
        return (figure.copies or 0) - self.total(figure)

    def place_all(self, figures: Sequence[HeldFigure]) -> Iterator[HeldFigure]:
        """Bring these figures up to the amounts in force, good by good. Yields those that fail."""
        for good in dict.fromkeys(figure.good for figure in figures):
            of_good = [figure for figure in figures if figure.good == good]
            yield from self._place(of_good, self._router(good))

    def _place(self, figures: Sequence[HeldFigure], router: Router) -> list[HeldFigure]:
        placed = []
        failed = []
        for figure in figures:
            rooms = {}
            preferred = {}
            for pool, team, good in figure.positions:
                ledger = self.ledgers[pool]
                rooms[pool] = ledger.room(team, good)
                if self._fresh:
                    preferred[pool] = self._fresh[pool].cells[team][good] - ledger.cells[team][good]
            by_pool = router.place(self.lacks(figure), rooms, preferred)
            if by_pool is None:
                failed.append(figure)
            else:
                placed.append((figure, by_pool))
        # The router may have moved an earlier figure to make room for a later one.
        for figure, by_pool in placed:
            for pool, team, good in figure.positions:
                self.ledgers[pool].give(team, good, by_pool[pool])
            if not figure.derived:
                self._pin(figure.positions)
        return failed

    def _router(self, good: str) -> Router:
        free = {
            pool: ledger.free[ledger.model.goods.index(good)]
            for pool, ledger in self.ledgers.items()
            if good in ledger.model.goods
        }
        return Router(free)

    def _barred(self, figure: HeldFigure) -> list[Position]:
        """A team would spend a surplus from elsewhere in the pool where it is short."""
        spent_at = [position for position in figure.positions if self._is_denied(position)]
        first_pool, _, first_good = figure.positions[0]
        if not spent_at and self.ledgers[first_pool].model.whole.kinds[first_good] is Kind.DEVICE:
            spent_at = [
                (pool, team, good)
                for pool, team, good in figure.positions
                if self.ledgers[pool].model.lengths[team]
            ]
        if not spent_at:
            return []
        return [position for position in figure.positions if position not in spent_at]

    def _is_denied(self, position: Position) -> bool:
        pool, team, good = position
        ledger = self.ledgers[pool]
        return ledger.model.denies(team, ledger.counts.tasks[team], good)

    def _keep_what_fits(self, idle: IdleLimits) -> list[HeldFigure]:
        """Returns the figures in force that must be lowered."""
        changing_teams = set()
        large_enough = defaultdict(list)
        for figure in self._figures:
            if figure.copies is not None and self.lacks(figure) >= 0:
                large_enough[figure.good].append(figure)
            elif not figure.unlimited:
                changing_teams.add(figure.team)
                if figure.copies is not None:
                    for pool, team, index in figure.positions:
                        self.ledgers[pool].note(team, index, Why.TASKS)

        def turn(figure: HeldFigure) -> tuple[bool, int]:
            # Room comes from teams that change anyway, and then from those with the most to give.
            return figure.team in changing_teams, self.lacks(figure)

        # A task needs its goods together, so an idle team's memory is of no use without its cores.
        honoured = [limits for limits in idle if self._has_room_for(limits)]
        idle_figures = sorted((x, scope) for limits in honoured for scope, x in limits.items())
        lowered = []
        goods = chain(*(ledger.model.goods for ledger in self.ledgers.values()))
        for good in dict.fromkeys(goods):
            router = self._router(good)
            for amount, scope in idle_figures:
                if scope.good == good:
                    self._set_aside(scope, amount, router)
            failed = self._place(sorted(large_enough[good], key=turn), router)
            for pool, free in router.free.items():
                ledger = self.ledgers[pool]
                ledger.free[ledger.model.goods.index(good)] = free
            changing_teams.update(figure.team for figure in failed)
            lowered += failed
        return lowered

    def _has_room_for(self, limits: ScopedAmounts) -> bool:
        return all(
            self._set_aside(scope, amount, self._router(scope.good))
            for scope, amount in limits.items()
        )

    def _set_aside(self, scope: Scope, amount: Fraction, router: Router) -> bool:
        """Keep an idle team's limit free, since it can be used again. Returns whether it fits."""
        pools = list(filter(scope.covers, router.free))
        if not pools:
            return True
        model = self.ledgers[pools[0]].model
        copies = amount // model.units[model.goods.index(scope.good)]
        return router.place(copies, dict.fromkeys(pools, copies), {}) is not None

    def _give_back(self, lowered: Sequence[HeldFigure]) -> None:
        """The teams that made room give up no more than the others needed, and share the rest."""
        takers_of = defaultdict(list)
        for figure in lowered:
            for pool, team, good in figure.positions:
                takers_of[pool, good].append((figure, team))
        for (pool, good), takers in takers_of.items():
            ledger = self.ledgers[pool]
            weights = [ledger.model.whole.weights[team] for _, team in takers]
            for step in round_steps(ledger.model, good):
                wants = (
                    min(self.lacks(figure), ledger.room(team, good)) for figure, team in takers
                )
                rooms = [max(0, copies) // step for copies in wants]
                parts = apportion_within(max(0, ledger.free[good]) // step, weights, rooms)
                for (_, team), steps in zip(takers, parts, strict=True):
                    ledger.give(team, good, steps * step)

    def _note_why_lowered(self, figure: HeldFigure) -> None:
        is_denied = any(map(self._is_denied, figure.positions))
        for pool, team, good in figure.positions:
            ledger = self.ledgers[pool]
            as_in_force = list(ledger.cells[team])
            as_in_force[good] += max(0, self.lacks(figure))
            has_room = ledger.free[good] >= ledger.model.steps[good]
            if is_denied:
                ledger.note(team, good, Why.FAIR_SHARE)
            elif has_room and (enviers := ledger.enviers(team, as_in_force)):
                ledger.note(team, good, Why.ENVIED, enviers)
            else:
                ledger.note(team, good, Why.ROOM_NEEDED)

    def _pin(self, positions: Sequence[Position]) -> None:
        for pool, team, good in positions:
            self._pools[pool].pinned.add((team, good))
