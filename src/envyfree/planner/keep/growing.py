"""From chosen tasks to quotas, for pools that share figures. Those in force stay if they can."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ...base.kinds import Kind
from ...cluster.quota import Scope
from ...cluster.reasons import Why
from ...engine.completion.apportion import apportion_within
from ..in_force import HeldFigure, Position
from ..pool import PoolModel
from ..share import TaskCounts
from .ledger import Ledger
from .routing import Router
from .spare import Spreading, round_steps

Ledgers = dict[str, Ledger]
IdleLimits = Sequence[tuple[Scope, Fraction]]  # the limits of teams with no tasks


class Growing:
    """Its own result is always kept whole by a second run, since that is a flow that it can find.

    fresh: the result with nothing in force, which guides where a total is put.
    """

    def __init__(
        self,
        models: Mapping[str, PoolModel],
        choices: Mapping[str, TaskCounts],
        claims: Sequence[HeldFigure],
        fresh: Ledgers | None = None,
    ) -> None:
        self._claims, self._fresh = claims, fresh
        self._pools = {name: Spreading(model, choices[name]) for name, model in models.items()}
        self.ledgers = {name: pool.ledger for name, pool in self._pools.items()}

    def grow(self, headroom: Fraction, idle: IdleLimits) -> Ledgers:
        for pool in self._pools.values():
            pool.pass_blocked_tasks(waiting=False)
        self.bound_totals()
        lowered = self._keep_what_fits(idle)
        for pool in self._pools.values():
            pool.pass_blocked_tasks(waiting=True)
        # Spare is of no use to a team that has no limit.
        unlimited = (c for c in self._claims if c.unlimited in (Why.NO_REQUESTS, Why.UNREAD))
        self._pin([seat for claim in unlimited for seat in claim.positions])
        for pool in self._pools.values():
            pool.add_headroom(headroom)
        self._give_back(lowered)
        for claim in lowered:
            self._note_why_lowered(claim)
            self._pin(claim.positions)
        for pool in self._pools.values():
            pool.spread_by_weight()
        return self.ledgers

    def bound_totals(self) -> None:
        """Where a figure that covers several pools may lie."""
        framed = set()
        for claim in (claim for claim in self._claims if claim.positions[1:]):
            for pool, team, good in self._barred(claim):
                ledger = self.ledgers[pool]
                ledger.caps[team, good] = ledger.cells[team][good]
                self._pin([(pool, team, good)])
            framed |= {(pool, team) for pool, team, _ in claim.positions}
        # Envy ties the goods of a pool together. A fixed bound on each lets them be placed apart.
        for pool, team in framed:
            if self._fresh and self.ledgers[pool].model.contended[1:]:
                for good, most in self._fresh[pool].widest(team).items():
                    self.ledgers[pool].caps.setdefault((team, good), most)

    def total(self, claim: HeldFigure) -> int:
        return sum(self.ledgers[pool].cells[team][good] for pool, team, good in claim.positions)

    def place(self, claims: Sequence[HeldFigure], router: Router) -> list[HeldFigure]:
        """Bring these figures of one good up to the amounts in force. Returns those that fail."""
        placed, failed = [], []
        for claim in claims:
            rooms = {
                pool: self.ledgers[pool].room(team, good) for pool, team, good in claim.positions
            }
            first = {
                pool: self._fresh[pool].cells[team][good] - self.ledgers[pool].cells[team][good]
                for pool, team, good in claim.positions
                if self._fresh
            }
            shares = router.place((claim.copies or 0) - self.total(claim), rooms, first)
            if shares is None:
                failed.append(claim)
            else:
                placed.append((claim, shares))
        for claim, shares in placed:
            for pool, team, good in claim.positions:
                self.ledgers[pool].give(team, good, shares[pool])
            self._pin([] if claim.derived else claim.positions)
        return failed

    def router(self, good: str) -> Router:
        having = {p: own for p, own in self.ledgers.items() if good in own.model.goods}
        return Router({p: own.free[own.model.goods.index(good)] for p, own in having.items()})

    def _barred(self, claim: HeldFigure) -> list[Position]:
        # A team would spend a surplus from elsewhere in the pool that is short.
        used = [seat for seat in claim.positions if self._is_denied(seat)]
        pool, _, good = claim.positions[0]
        if not used and self.ledgers[pool].model.whole.kinds[good] is Kind.DEVICE:
            used = [
                seat for seat in claim.positions if self.ledgers[seat[0]].model.lengths[seat[1]]
            ]
        return [seat for seat in claim.positions if used and seat not in used]

    def _is_denied(self, seat: Position) -> bool:
        pool, team, good = seat
        ledger = self.ledgers[pool]
        return ledger.model.denies(team, ledger.choice.tasks[team], good)

    def _keep_what_fits(self, idle: IdleLimits) -> list[HeldFigure]:
        """Returns the figures in force that must be lowered."""
        changing, ample = set(), defaultdict[str, list[HeldFigure]](list)
        for claim in self._claims:
            if claim.copies is not None and claim.copies >= self.total(claim):
                ample[claim.good].append(claim)
            elif not claim.unlimited:
                changing.add(claim.team)
                for pool, team, index in claim.positions if claim.copies is not None else ():
                    self.ledgers[pool].note(team, index, Why.TASKS)
        lowered = []
        for good in dict.fromkeys(g for own in self.ledgers.values() for g in own.model.goods):
            router = self.router(good)
            self._set_aside(good, idle, router)
            # Room comes from teams that change anyway, and then from those with the most to give.
            ample[good].sort(key=lambda c: (c.team in changing, (c.copies or 0) - self.total(c)))
            failed = self.place(ample[good], router)
            for pool, free in router.free.items():
                self.ledgers[pool].free[self.ledgers[pool].model.goods.index(good)] = free
            changing.update(claim.team for claim in failed)
            lowered += failed
        return lowered

    def _set_aside(self, good: str, idle: IdleLimits, router: Router) -> None:
        """An idle team's limit can be used again, so it is kept free if no task needs it."""
        for amount, scope in sorted((x, scope) for scope, x in idle if scope.good == good):
            if pools := list(filter(scope.covers, router.free)):
                model = self.ledgers[pools[0]].model
                copies = amount // model.units[model.goods.index(good)]
                router.place(copies, dict.fromkeys(pools, copies), {})

    def _give_back(self, lowered: Sequence[HeldFigure]) -> None:
        """The teams that made room give up no more than the others needed, and share the rest."""
        sharing = defaultdict(list)
        for claim in lowered:
            for pool, team, good in claim.positions:
                sharing[pool, good].append((claim, team))
        for (pool, good), takers in sharing.items():
            ledger = self.ledgers[pool]
            weights = [ledger.model.whole.weights[team] for _, team in takers]
            for step in round_steps(ledger.model, good):
                rooms = [
                    max(0, min((claim.copies or 0) - self.total(claim), ledger.room(team, good)))
                    // step
                    for claim, team in takers
                ]
                shares = apportion_within(max(0, ledger.free[good]) // step, weights, rooms)
                for (_, team), share in zip(takers, shares, strict=True):
                    ledger.give(team, good, share * step)

    def _note_why_lowered(self, claim: HeldFigure) -> None:
        denied = [seat for seat in claim.positions if self._is_denied(seat)]
        for pool, team, good in claim.positions:
            ledger = self.ledgers[pool]
            old = list(ledger.cells[team])
            old[good] += max(0, (claim.copies or 0) - self.total(claim))
            if denied:
                ledger.note(team, good, Why.FAIR_SHARE)
            elif ledger.free[good] >= ledger.model.steps[good] and ledger.enviers(team, old):
                ledger.note(team, good, Why.ENVIED, ledger.enviers(team, old))
            else:
                ledger.note(team, good, Why.ROOM_NEEDED)

    def _pin(self, seats: Sequence[Position]) -> None:
        for pool, team, good in seats:
            self._pools[pool].pinned.add((team, good))
