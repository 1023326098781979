"""The stage share: how many tasks each team should run in each pool."""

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
from ..model.utility import kept_of, room_for, spare, used_bundles, utilities, utility, welfare_of
from .pool import PoolModel

# Envy of one task is allowed only where it keeps or runs this many times more.
WORTH_ENVY = Fraction(102, 100)
# Quotas in force may stay at the price of keeping and running only this part of the best.
GOOD_ENOUGH = Fraction(99, 100)


@dataclass(frozen=True)
class TaskCounts:
    """The best tasks found for a pool, and the terms under which they were sought.

    floors: the fewest tasks that each team may get.
    protected: the running tasks that each team keeps even if it is envied for them.
    strict: the kept tasks and all tasks with no envy, where that was tried and given up.
    lenient: the quotas in force stay though they are a little unfair, since a change would cut.
    """

    tasks: list[int]
    floors: list[int]
    protected: list[int]
    kept: int
    welfare: int
    envy: int = 0
    proven: bool = True
    strict: tuple[int, int] | None = None
    lenient: bool = False

    def is_matched_by(self, kept: int, welfare: int) -> bool:
        return kept >= GOOD_ENOUGH * self.kept and welfare >= GOOD_ENOUGH * self.welfare


def choose_tasks(
    models: Mapping[str, PoolModel], fronts: Mapping[str, list[int]], envy: int | None, run: Run
) -> dict[str, TaskCounts]:
    """The best tasks of each pool. `fronts` has the running tasks that each team must keep."""
    capped = any(map(any, fronts.values()))
    unprotected = {name: [0] * len(model.teams) for name, model in models.items()}
    choices = _solve_all(models, unprotected, envy, run.share(0.5 if capped else 1))
    if not capped:
        return choices
    too_deep = {
        name: model
        for name, model in models.items()
        if any(own < front for own, front in zip(choices[name].tasks, fronts[name], strict=True))
    }
    for name, choice in choices.items():
        choices[name] = replace(choice, floors=list(map(max, choice.floors, fronts[name])))
    return choices | _solve_all(too_deep, fronts, envy, run)


def _solve_all(
    models: Mapping[str, PoolModel], fronts: Mapping[str, list[int]], envy: int | None, run: Run
) -> dict[str, TaskCounts]:
    """The pools share the time limit. The small go first, and leave what they do not use."""
    order = sorted(models.values(), key=lambda m: (bool(m.contended), sum(m.lengths), m.name))
    choices = {}
    for done, model in enumerate(order):
        turn, protected = run.share(1 / (len(order) - done)), fronts[model.name]
        choice = _solve(model, protected, envy or 0, turn.share(0.5 if envy is None else 1))
        if envy is None and model.contended:
            loose = _solve(model, protected, 1, turn)
            if _is_worth_envy(model, choice, loose):
                choice = replace(loose, strict=(choice.kept, sum(choice.tasks)))
                choice = _sparing_for_a_sliver(model, choice)
        choices[model.name] = choice
    return choices


def _is_worth_envy(model: PoolModel, strict: TaskCounts, loose: TaskCounts) -> bool:
    if loose.kept > WORTH_ENVY * strict.kept or loose.welfare > WORTH_ENVY * strict.welfare:
        return True
    idle = spare(model.whole, used_bundles(model.whole, strict.tasks))
    rows = zip(model.whole.queues, strict.tasks, loose.tasks, strict=True)
    return loose.kept > strict.kept and any(
        own < min(queue.running, spared) and room_for(queue, own, idle)
        for queue, own, spared in rows
    )


def _sparing_for_a_sliver(model: PoolModel, choice: TaskCounts) -> TaskCounts:
    """A running task that fits what is idle stays, if 1Mi or 1m less would end the envy of it."""
    tasks, short = list(choice.tasks), model.short
    for team, queue in enumerate(short.queues):
        if tasks[team] >= queue.running:
            continue
        more = [own + (other == team) for other, own in enumerate(tasks)]
        bundles = used_bundles(short, more)
        if min(spare(short, bundles)) < 0:
            continue
        steps = (model.steps[j] if model.whole.kinds[j].divisible else 0 for j in model.contended)
        shaved = tuple(max(0, x - step) for x, step in zip(bundles[team], steps, strict=True))
        others = [(other, own + choice.envy) for other, own in enumerate(more) if other != team]
        if all(
            utility(short, other, shaved, team) <= most
            and utility(short, other, bundles[team], team) <= most + 1
            for other, most in others
        ) and any(utility(short, other, bundles[team], team) > most for other, most in others):
            tasks = more
    if tasks == choice.tasks:
        return choice
    kept, welfare = kept_of(model.whole, tasks), welfare_of(model.whole, tasks)
    return replace(choice, tasks=tasks, kept=kept, welfare=welfare, envy=choice.envy + 1)


def _solve(model: PoolModel, protected: list[int], envy: int, run: Run) -> TaskCounts:
    if not model.contended:
        everything = model.lengths
        return TaskCounts(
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
) -> TaskCounts:
    def for_all(values: Iterable[int]) -> list[int]:
        own = iter(values)
        return [length and next(own) for length in model.lengths]

    counts = counts_above(types, types.floors, run, improve_by_search)
    # Tasks that need nothing contended come for free.
    tasks = for_all(utilities(instance, used_bundles(instance, types.tasks(counts.totals))))
    reached = types.kept(counts.totals), types.welfare(counts.totals)
    return TaskCounts(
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


def protected_tasks(
    models: Mapping[str, PoolModel], max_cut: Fraction, envy: int | None, run: Run
) -> dict[str, list[int]]:
    """The running tasks that each team keeps. Its cuts go first where fairness wants them."""
    nothing = {name: [0] * len(model.teams) for name, model in models.items()}
    if max_cut >= 1:
        return nothing
    choices = _solve_all(models, nothing, envy, run)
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
