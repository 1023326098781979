"""The stage keep: fair shares, with as few changes to those in force as the rules allow."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from ...cluster.policy import PlanPolicy
from ...cluster.quota import joined_pools
from ...cluster.reasons import Figures
from ...engine.completion.apportion import apportion_within
from ...model.utility import utility
from ..check import CheckResult, examine
from ..in_force import HeldFigure, QuotaInForce, held_figures
from ..pool import PoolModel
from ..share import TaskCounts
from ..split import SiblingSplit
from .growing import Growing, IdleLimits, Ledgers
from .ledger import Ledger

# To spare a running task, a team may envy, or lack of its share, one task or this part of them.
LENIENCE = Fraction(5, 100)
# Shares from history stay while nobody envies, or lacks, more than this part of its tasks.
STEADINESS = Fraction(10, 100)
_ANY_ENVY = 2**40

_Terms = Callable[[Ledger, TaskCounts], TaskCounts | None]


def keep(
    models: Mapping[str, PoolModel],
    counts: Mapping[str, TaskCounts],
    in_force: Mapping[str, QuotaInForce],
    idle: IdleLimits,
    policy: PlanPolicy,
) -> dict[str, SiblingSplit]:
    """Each pool's shares, for the chosen tasks of one parent's children."""
    figures = list(held_figures(models, in_force))
    spanned = {tuple(pool for pool, _, _ in figure.positions) for figure in figures}
    splits: dict[str, SiblingSplit] = {}
    # The pools that share a figure are settled together.
    for pools in joined_pools(list(models), spanned):
        linked = {pool: models[pool] for pool in pools}
        in_these = [figure for figure in figures if figure.positions[0][0] in pools]
        after, before = _Keeping(linked, counts, in_these, idle, policy).settle()
        splits |= _splits(after, before, in_these)
    return {pool: splits[pool] for pool in models}


class _Keeping:
    """Some pools that share figures. `_fresh` has their shares if nothing were in force."""

    def __init__(
        self,
        models: Mapping[str, PoolModel],
        counts: Mapping[str, TaskCounts],
        figures: Sequence[HeldFigure],
        idle: IdleLimits,
        policy: PlanPolicy,
    ) -> None:
        self._models = models
        self._counts = counts
        self._figures = figures
        self._idle = idle
        self._policy = policy
        nothing_held = [figure._replace(copies=None) for figure in figures]
        self._fresh = Growing(models, counts, nothing_held).grow(policy.headroom, idle)

    def settle(self) -> tuple[Ledgers, Ledgers]:
        """The new shares, and those in force as they fall on the pools."""
        if all(figure.copies is None for figure in self._figures):
            return self._fresh, self._fresh
        grown = self._grown(self._figures)
        before, stays = self._in_force(grown, self._figures)
        if stays:
            return before, before
        after = grown.ledgers
        if len(self._models) > 1:
            self._lay_as_the_next_plan_will(grown)
        for figure in self._figures:
            if figure.copies == grown.total(figure):
                for pool, team, good in figure.positions:
                    before[pool].cells[team][good] = after[pool].cells[team][good]
        return after, before

    def _grown(self, figures: Sequence[HeldFigure]) -> Growing:
        growing = Growing(self._models, self._counts, figures, self._fresh)
        growing.grow(self._policy.headroom, self._idle)
        return growing

    def _lay_as_the_next_plan_will(self, grown: Growing) -> None:
        """Limits and children follow how a total lies over the pools, so that must not shift."""
        written = [
            figure._replace(copies=None if figure.unlimited else grown.total(figure), derived=False)
            for figure in self._figures
        ]
        again = self._grown(written)
        held, stays = self._in_force(again, written)
        for pool, ledger in (held if stays else again.ledgers).items():
            grown.ledgers[pool].cells = ledger.cells
            grown.ledgers[pool].counts = ledger.counts

    def _in_force(self, grown: Growing, figures: Sequence[HeldFigure]) -> tuple[Ledgers, bool]:
        """The figures in force, laid over the pools, and whether all may stay as they are."""
        after = grown.ledgers
        limited = [figure for figure in figures if not figure.unlimited]
        unchanged = all(figure.copies == grown.total(figure) for figure in limited)
        if unchanged and not _lost(after):
            return after, True
        before = _as_spent(Growing(self._models, self._counts, figures, self._fresh), figures)
        if any(figure.copies is None for figure in limited):
            return before, False
        as_good = all(map(_is_good_enough, before.values()))
        is_written = not any(figure.derived for figure in figures)
        if as_good and is_written and (not unchanged or _would_cut(before, after)):
            return before, True
        if self._policy.envy is not None:
            return before, False
        if any(counts.equal_part for counts in self._counts.values()):
            return before, is_written and self._is_nearly_fair(before, _steady)
        if _would_cut(before, after):
            for ledgers in chain([before], self._from_equal_shares(figures)):
                if self._is_nearly_fair(ledgers, _lenient):
                    return ledgers, True
        return before, False

    def _from_equal_shares(self, figures: Sequence[HeldFigure]) -> Iterator[Ledgers]:
        """Other ways to lay the totals in force over the pools.

        A total can be nearly fair though its team spends it in other pools than were meant.
        """
        if len(self._models) == 1:
            return
        held = [figure for figure in figures if figure.copies is not None]
        for fewer, envy in itertools.product((0, 1), (1, 2, _ANY_ENVY)):
            least = {}
            for pool, counts in self._counts.items():
                tasks = [max(min(floor, 1), floor - fewer) for floor in counts.floors]
                least[pool] = replace(counts, tasks=tasks, envy=envy)
            growing = Growing(self._models, least, figures, self._fresh)
            within_totals = all(growing.lacks(figure) >= 0 for figure in held)
            if within_totals and not any(growing.place_all(held)):
                yield growing.ledgers

    def _is_nearly_fair(self, ledgers: Ledgers, terms_for: _Terms) -> bool:
        """If so, each ledger takes the terms on which it passes."""
        lenient = {}
        for pool, ledger in ledgers.items():
            if not (counts := terms_for(ledger, self._counts[pool])):
                return False
            lenient[pool] = counts
        for pool, ledger in ledgers.items():
            ledger.counts = lenient[pool]
        return True


def _as_spent(growing: Growing, figures: Sequence[HeldFigure]) -> Ledgers:
    """The figures in force, pool by pool. A total is held first by what runs today."""
    ledgers = growing.ledgers
    held = [figure for figure in figures if figure.copies is not None]
    for figure in held:
        places = [(ledgers[pool], team, good) for pool, team, good in figure.positions]
        running = [ledger.model.in_use(team)[good] for ledger, team, good in places]
        chosen = [ledger.cells[team][good] for ledger, team, good in places]
        laid = [0] * len(places)
        for wanted in (running, chosen):
            rooms = [max(0, want - have) for want, have in zip(wanted, laid, strict=True)]
            left = (figure.copies or 0) - sum(laid)
            more = apportion_within(left, [room or 1 for room in rooms], rooms)
            laid = [have + copies for have, copies in zip(laid, more, strict=True)]
        for (ledger, team, good), new, old in zip(places, laid, chosen, strict=True):
            ledger.give(team, good, new - old)
    growing.bound_totals()
    for figure in growing.place_all(held):
        # What finds no room is still in force, and fails the check of its pool.
        pool, team, good = max(figure.positions, key=growing.copies_at)
        ledgers[pool].give(team, good, growing.lacks(figure))
    return ledgers


def _lost(ledgers: Ledgers) -> dict[tuple[str, int], int]:
    """By pool and team, the running tasks that a share does not cover."""
    lost = {}
    for pool, ledger in ledgers.items():
        model = ledger.model
        for team, cells in enumerate(ledger.cells):
            if any(used > held for used, held in zip(model.in_use(team), cells, strict=True)):
                shapes = zip(model.shapes[team], model.fitting(team, cells), strict=True)
                lost[pool, team] = sum(max(0, shape.running - runs) for shape, runs in shapes)
    return lost


def _would_cut(before: Ledgers, after: Ledgers) -> bool:
    """Whether the change would cut a running task that the quotas in force cover."""
    lost_before = _lost(before)
    return any(tasks > lost_before.get(place, 0) for place, tasks in _lost(after).items())


def _is_good_enough(ledger: Ledger) -> bool:
    check = examine(ledger.model, ledger.counts, ledger.cells)
    return check.passed and ledger.counts.is_matched_by(check.kept, check.welfare)


def _lenient(ledger: Ledger, counts: TaskCounts) -> TaskCounts | None:
    """The terms on which these shares pass, if they are only a little unfair."""
    model = ledger.model
    check = examine(model, counts, ledger.cells)
    if check.passed:
        return counts
    if check.over or check.above or any(not check.tasks[team] for team in check.below):
        return None
    envies = _envies(ledger, check)
    shortfalls = [(team, counts.floors[team] - check.tasks[team]) for team in check.below]
    for team, tasks in envies + shortfalls:
        if tasks > max(1, int(LENIENCE * check.tasks[team])):
            return None
    return _on_these_terms(counts, check, envies)


def _steady(ledger: Ledger, counts: TaskCounts) -> TaskCounts | None:
    """The terms on which shares from history pass, if they are within a tenth of fair."""
    model = ledger.model
    nearly = 1 - STEADINESS
    counts = replace(counts, equal_part=nearly)
    check = examine(model, replace(counts, floors=[0] * len(model.teams)), ledger.cells)
    if check.over or check.above or check.below:
        return None
    if any(has < nearly * chosen for has, chosen in zip(check.tasks, counts.tasks, strict=True)):
        return None
    envies = _envies(ledger, check)
    if any(tasks > STEADINESS * check.tasks[team] for team, tasks in envies):
        return None
    return _on_these_terms(counts, check, envies)


def _envies(ledger: Ledger, check: CheckResult) -> list[tuple[int, int]]:
    """Each envious team, with the tasks more that it could run on another's share."""
    model = ledger.model
    envies = []
    for team, owner in check.envy:
        on_theirs = utility(model.short, team, model.on_short(ledger.cells[owner]), owner)
        envies.append((team, on_theirs - check.tasks[team]))
    return envies


def _on_these_terms(
    counts: TaskCounts, check: CheckResult, envies: list[tuple[int, int]]
) -> TaskCounts:
    return replace(
        counts,
        floors=list(map(min, counts.floors, check.tasks)),
        envy=max([counts.envy, *(tasks for _, tasks in envies)]),
        lenient=True,
    )


def _splits(
    after: Ledgers, before: Ledgers, figures: Sequence[HeldFigure]
) -> dict[str, SiblingSplit]:
    not_in_force = {at for figure in figures if figure.copies is None for at in figure.positions}
    splits = {}
    for pool, ledger in after.items():
        model = ledger.model
        shares: dict[str, Figures] = {}
        for team, name in enumerate(model.teams):
            shares[name] = {}
            for good, good_name in enumerate(model.goods):
                old = None if (pool, team, good) in not_in_force else before[pool].cells[team][good]
                shares[name][good_name] = ledger.figure(team, good, old)
        splits[pool] = SiblingSplit(ledger.counts, shares)
    return splits
