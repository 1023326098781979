"""How many tasks each team should run in each pool."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from ..base.errors import InputError
from ..base.options import option
from ..base.wording import printable
from ..engine.completion.apportion import apportion_within
from ..engine.counts.best import counts_above
from ..engine.counts.floors import least_fair
from ..engine.counts.start import scaled_equal_split
from ..engine.counts.types import Types
from ..engine.run import Run
from ..engine.search.driver import improve_by_search
from ..model.instance import Instance, reordered
from ..model.queues import Bundle
from ..model.utility import kept_of, used_bundles, utilities, welfare_of
from .pool import PoolModel
from .settings import Settings

# Envy of one task is allowed only where it keeps or runs this many times more.
WORTH_ENVY = Fraction(102, 100)
# Quotas in force may stay at the price of keeping and running only this part of the best.
GOOD_ENOUGH = Fraction(99, 100)


@dataclass(frozen=True)
class Choice:
    """The best tasks found for a pool, and the terms under which they were sought.

    floors: the fewest tasks that each team may get.
    protected: the running tasks that each team keeps even if it is envied for them.
    strict: the kept tasks and the welfare with no envy, where that was tried and given up.
    """

    tasks: list[int]
    floors: list[int]
    protected: list[int]
    kept: int
    welfare: int
    envy: int = 0
    proven: bool = True
    strict: tuple[int, int] | None = None

    def is_matched_by(self, kept: int, welfare: int) -> bool:
        return kept >= GOOD_ENOUGH * self.kept and welfare >= GOOD_ENOUGH * self.welfare


def choose_tasks(
    models: Mapping[str, PoolModel], settings: Settings, run: Run
) -> dict[str, Choice]:
    """The pools share the time limit. The small go first, and leave what they do not use."""
    capped = settings.max_cut < 1
    unprotected = {name: [0] * len(model.teams) for name, model in models.items()}
    choices = _solve_all(models, unprotected, settings.envy, run.share(0.5 if capped else 1))
    if not capped:
        return choices
    fronts = _protected(models, choices, settings.max_cut)
    too_deep = {
        name: model
        for name, model in models.items()
        if any(own < front for own, front in zip(choices[name].tasks, fronts[name], strict=True))
    }
    for name, choice in choices.items():
        choices[name] = replace(choice, floors=list(map(max, choice.floors, fronts[name])))
    return choices | _solve_all(too_deep, fronts, settings.envy, run)


def _solve_all(
    models: Mapping[str, PoolModel], fronts: Mapping[str, list[int]], envy: int | None, run: Run
) -> dict[str, Choice]:
    order = sorted(models.values(), key=lambda m: (bool(m.contended), sum(m.lengths), m.name))
    choices = {}
    for done, model in enumerate(order):
        turn, protected = run.share(1 / (len(order) - done)), fronts[model.name]
        choice = _solve(model, protected, envy or 0, turn.share(0.5 if envy is None else 1))
        if envy is None and model.contended:
            loose = _solve(model, protected, 1, turn)
            if loose.kept > WORTH_ENVY * choice.kept or loose.welfare > WORTH_ENVY * choice.welfare:
                choice = replace(loose, strict=(choice.kept, choice.welfare))
        choices[model.name] = choice
    return choices


def tasks_within(model: PoolModel, best: Choice, supply: Bundle, run: Run) -> Choice | None:
    """The best tasks on less of the contended goods, cutting no team that `best` does not."""
    rows = zip(best.floors, best.tasks, model.running, strict=True)
    floors = [max(floor, running * (own >= running)) for floor, own, running in rows]
    instance = _busy_part(model, best.envy)
    types = Types.of(
        replace(instance, supply=supply), _of_busy(model, floors), _of_busy(model, best.protected)
    )
    types = replace(types, floors=least_fair(types, types.floors, range(len(types))))
    return (
        _searched(model, instance, types, best.protected, run)
        if types.fits(types.totals(types.floors))
        else None
    )


def _solve(model: PoolModel, protected: list[int], envy: int, run: Run) -> Choice:
    if not model.contended:
        everything = model.lengths
        return Choice(
            everything,
            everything,
            protected,
            sum(model.running),
            welfare_of(model.whole, everything),
            envy,
        )
    instance = _busy_part(model, envy)
    return _searched(
        model, instance, _types(model.name, instance, _of_busy(model, protected)), protected, run
    )


def _busy_part(model: PoolModel, envy: int) -> Instance:
    """A team that only holds a quota in a pool has no claim on an equal share of it."""
    busy = _of_busy(model, range(len(model.teams)))
    return reordered(model.short, busy, range(len(model.contended))).with_rules(envy=envy)


def _of_busy(model: PoolModel, values: Iterable[int]) -> list[int]:
    return list(itertools.compress(values, model.lengths))


def _searched(
    model: PoolModel, instance: Instance, types: Types, protected: list[int], run: Run
) -> Choice:
    def for_all(values: Iterable[int]) -> list[int]:
        own = iter(values)
        return [length and next(own) for length in model.lengths]

    counts = counts_above(types, types.floors, run, improve_by_search)
    # Tasks that need nothing contended come for free.
    tasks = for_all(utilities(instance, used_bundles(instance, types.tasks(counts.totals))))
    reached = types.kept(counts.totals), types.welfare(counts.totals)
    return Choice(
        tasks,
        for_all(types.tasks(types.totals(types.floors))),
        protected,
        kept_of(model.whole, tasks),
        welfare_of(model.whole, tasks),
        types.envy,
        proven=reached == (counts.kept_bound, counts.bound),
    )


def _types(pool: str, instance: Instance, protected: list[int]) -> Types:
    """Their floors are the equal share, or as much of it as the protected tasks leave."""
    nothing = (0,) * len(instance.goods)
    free = (queue.runs(nothing) for queue in instance.queues)
    types = Types.of(instance, list(map(max, protected, instance.min_tasks, free)), protected)
    types.require_comparable()
    lowest = least_fair(types, types.floors, range(len(types)))
    if not types.fits(types.totals(lowest)):
        fix = "lower min_tasks" if any(instance.min_tasks) else f"raise {option('max_cut')}"
        raise InputError(f"pool {printable(pool)} is too small for the tasks that must run; {fix}")
    return replace(types, floors=types.each(scaled_equal_split(types, lowest, whole=True)))


def _protected(
    models: Mapping[str, PoolModel], choices: Mapping[str, Choice], max_cut: Fraction
) -> dict[str, list[int]]:
    """A team's allowance of cuts goes first to the pools in which fairness wants them."""
    fronts = {name: list(model.running) for name, model in models.items()}
    seats = defaultdict(list)
    for name, model in models.items():
        for index, team in enumerate(model.teams):
            seats[team].append((name, index))
    for own in seats.values():
        running = [fronts[name][index] for name, index in own]
        wanted = [max(0, fronts[name][index] - choices[name].tasks[index]) for name, index in own]
        allowance, even = math.ceil(max_cut * sum(running)), [1] * len(own)
        cuts = apportion_within(allowance, even, wanted)
        rest = [count - cut for count, cut in zip(running, cuts, strict=True)]
        more = apportion_within(allowance - sum(cuts), even, rest)
        for (name, index), left, cut in zip(own, rest, more, strict=True):
            fronts[name][index] = left - cut
    return fronts
