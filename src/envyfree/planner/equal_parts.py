"""The stage share from history: no team gets less than its equal part, even with no whole task.

The solver hands out whole tasks. So a team's equal part becomes its first task, which it must get,
and each later task needs only what it adds to that.
"""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from ..engine.counts.best import counts_above
from ..engine.counts.floors import least_fair
from ..engine.counts.types import Types
from ..engine.run import Run
from ..engine.search.driver import improve_by_search
from ..model.instance import reordered
from ..model.queues import Shape, first_demand
from ..model.utility import welfare_of
from .check import examine
from .pool import PoolModel, length_of
from .share import TaskCounts, best_tasks, in_turn


def choose_above_equal_parts(
    models: Mapping[str, PoolModel], envy: int, search: Run
) -> dict[str, TaskCounts]:
    """The best tasks of each pool."""
    counts = {}
    for model, turn in in_turn(models, search):
        best = _best_above(model, envy, turn.share(1))
        counts[model.name] = replace(best, equal_part=Fraction(1))
    return counts


def _best_above(model: PoolModel, envy: int, search: Run) -> TaskCounts:
    nothing_protected = [0] * len(model.teams)
    if not model.contended:
        return best_tasks(model, nothing_protected, envy, search)
    busy = [team for team, length in enumerate(model.lengths) if length]
    busy_weight = sum(model.short.weights[team] for team in busy)
    floors = [0] * len(model.teams)
    for team in busy:
        part = Fraction(model.short.weights[team], busy_weight)
        floors[team] = model.short.queues[team].runs(model.short.supply, part)

    shapes = [_from_its_equal_part(model, team, floors[team]) for team in busy]
    instance = replace(
        reordered(model.short, busy, range(len(model.contended))).with_rules(envy=envy),
        demands=tuple(map(first_demand, shapes)),
        max_tasks=tuple(sum(map(length_of, each)) for each in shapes),
        shapes=tuple(shapes),
    )
    nothing = (0,) * len(instance.goods)
    types = Types.of(instance, [max(1, queue.runs(nothing)) for queue in instance.queues])
    types.require_comparable()
    lowest = least_fair(types, types.floors, range(len(types)))
    best = counts_above(types, lowest, search, improve_by_search)

    tasks = list(floors)
    for team, more in zip(busy, types.tasks(best.totals), strict=True):
        tasks[team] += more - 1
    chosen = TaskCounts(tasks, floors, nothing_protected, kept=0, welfare=0, envy=envy)
    counts = _without_envy(model, chosen)
    is_best = types.welfare(best.totals) == best.bound
    is_trimmed = counts.welfare < welfare_of(model.whole, tasks)
    return replace(counts, proven=is_best and not is_trimmed, trimmed=is_best and is_trimmed)


def _from_its_equal_part(model: PoolModel, team: int, floor: int) -> tuple[Shape, ...]:
    """A team's queue on the contended goods. `floor` has the tasks that its first one covers."""
    queue = model.short.queues[team]
    held = tuple(map(max, model.on_short(model.equal_parts[team]), queue.use(floor)))
    shapes = [Shape("0", held, waiting=1)]
    for tasks in range(floor + 1, queue.runs(model.short.supply) + 1):
        after = tuple(map(max, held, queue.use(tasks)))
        added_needs = tuple(new - old for new, old in zip(after, held, strict=True))
        value = queue.welfare(tasks) - queue.welfare(tasks - 1)
        last = shapes[-1]
        if (last.demand, last.value) == (added_needs, value):
            shapes[-1] = last._replace(waiting=length_of(last) + 1)
        else:
            turn = len(shapes)
            shapes.append(Shape(str(turn), added_needs, 0, 1, value, turn, turn))
        held = after
    return tuple(shapes)


def _without_envy(model: PoolModel, counts: TaskCounts) -> TaskCounts:
    """With several goods the solver can miss envy, of a bundle that lacks some of an equal part.

    Envied teams then give up tasks. That ends at the equal split at the latest.
    """
    tasks = list(counts.tasks)
    while True:
        bundles = [
            tuple(map(max, model.base(team, number), model.equal_parts[team]))
            for team, number in enumerate(tasks)
        ]
        check = examine(model, counts, bundles)
        if not check.envy:
            return replace(counts, tasks=check.tasks, welfare=check.welfare)
        for owner in {owner for _, owner in check.envy}:
            tasks[owner] -= 1
