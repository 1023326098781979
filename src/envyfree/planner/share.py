"""The stage share: how many tasks each team should run in each pool."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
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

Protected = Mapping[str, list[int]]  # by pool, the running tasks that each team must keep


@dataclass(frozen=True)
class TaskCounts:
    """The best tasks found for a pool, and the terms under which they were sought.

    floors: the fewest tasks that each team may get.
    protected: the running tasks that each team keeps even if it is envied for them.
    without_envy: the kept tasks and all tasks with no envy, where that was tried and given up.
    lenient: the quotas in force stay though they are a little unfair.
    trimmed: the search ended in a proof, but some of its tasks were envied and given up.
    equal_part: how much of its `PoolModel.equal_parts` each team has, whole tasks or not.
    """

    tasks: list[int]
    floors: list[int]
    protected: list[int]
    kept: int
    welfare: int
    envy: int = 0
    proven: bool = True
    without_envy: tuple[int, int] | None = None
    lenient: bool = False
    equal_part: Fraction = Fraction(0)
    trimmed: bool = False

    @property
    def is_cut_short(self) -> bool:
        """Whether more time might give more tasks."""
        return not self.proven and not self.trimmed

    def is_matched_by(self, kept: int, welfare: int) -> bool:
        """Whether quotas that keep and run so many tasks are nearly as good."""
        return kept >= GOOD_ENOUGH * self.kept and welfare >= GOOD_ENOUGH * self.welfare


def choose_tasks(
    models: Mapping[str, PoolModel], protected: Protected, envy: int | None, search: Run
) -> dict[str, TaskCounts]:
    """The best tasks of each pool. A pool is solved again if that would cut protected tasks."""
    if not any(map(any, protected.values())):
        return _solve_all(models, protected, envy, search.share(1))
    counts = _solve_all(models, _none_protected(models), envy, search.share(0.5))
    cut_too_deep = {}
    for pool, model in models.items():
        best = counts[pool]
        if any(tasks < least for tasks, least in zip(best.tasks, protected[pool], strict=True)):
            cut_too_deep[pool] = model
        counts[pool] = replace(best, floors=list(map(max, best.floors, protected[pool])))
    return counts | _solve_all(cut_too_deep, protected, envy, search)


def protected_tasks(
    models: Mapping[str, PoolModel], max_cut: Fraction, envy: int | None, search: Run
) -> Protected:
    """The running tasks that each team keeps. Its cuts go first where fairness wants them."""
    if max_cut >= 1:
        return _none_protected(models)
    fair = _solve_all(models, _none_protected(models), envy, search)
    protected = {pool: list(model.running) for pool, model in models.items()}
    places_by_team = defaultdict(list)
    for pool, model in models.items():
        for index, team in enumerate(model.teams):
            places_by_team[team].append((pool, index))
    for places in places_by_team.values():
        running = [protected[pool][index] for pool, index in places]
        excess = [
            max(0, protected[pool][index] - fair[pool].tasks[index]) for pool, index in places
        ]
        allowance = math.ceil(max_cut * sum(running))
        evenly = [1] * len(places)
        first_cuts = apportion_within(allowance, evenly, excess)
        left = [tasks - cut for tasks, cut in zip(running, first_cuts, strict=True)]
        further_cuts = apportion_within(allowance - sum(first_cuts), evenly, left)
        for (pool, index), tasks, cut in zip(places, left, further_cuts, strict=True):
            protected[pool][index] = tasks - cut
    return protected


def _none_protected(models: Mapping[str, PoolModel]) -> Protected:
    return {pool: [0] * len(model.teams) for pool, model in models.items()}


def in_turn(models: Mapping[str, PoolModel], search: Run) -> Iterator[tuple[PoolModel, Run]]:
    """The pools share the time limit. The small go first, and leave what they do not use."""

    def size(model: PoolModel) -> tuple[bool, int, str]:
        return bool(model.contended), sum(model.lengths), model.name

    for done, model in enumerate(sorted(models.values(), key=size)):
        yield model, search.share(1 / (len(models) - done))


def _solve_all(
    models: Mapping[str, PoolModel], protected: Protected, envy: int | None, search: Run
) -> dict[str, TaskCounts]:
    counts = {}
    for model, turn in in_turn(models, search):
        if envy is None:
            counts[model.name] = _solve_choosing_envy(model, protected[model.name], turn)
        else:
            counts[model.name] = best_tasks(model, protected[model.name], envy, turn.share(1))
    return counts


def _solve_choosing_envy(model: PoolModel, protected: list[int], search: Run) -> TaskCounts:
    """With no envy, unless envy of one task is worth it."""
    without_envy = best_tasks(model, protected, 0, search.share(0.5))
    if not model.contended:
        return without_envy
    with_envy = best_tasks(model, protected, 1, search)
    if not _is_worth_envy(model, without_envy, with_envy):
        return without_envy
    with_envy = replace(with_envy, without_envy=(without_envy.kept, sum(without_envy.tasks)))
    return _sparing_for_a_sliver(model, with_envy)


def _is_worth_envy(model: PoolModel, without_envy: TaskCounts, with_envy: TaskCounts) -> bool:
    if with_envy.kept > WORTH_ENVY * without_envy.kept:
        return True
    if with_envy.welfare > WORTH_ENVY * without_envy.welfare:
        return True
    if with_envy.kept <= without_envy.kept:
        return False
    # A running task should not be cut while there is idle room for it.
    idle = spare(model.whole, used_bundles(model.whole, without_envy.tasks))
    rows = zip(model.whole.queues, without_envy.tasks, with_envy.tasks, strict=True)
    return any(
        tasks < min(queue.running, spared) and room_for(queue, tasks, idle)
        for queue, tasks, spared in rows
    )


def _sparing_for_a_sliver(model: PoolModel, counts: TaskCounts) -> TaskCounts:
    """A running task that fits what is idle stays, if 1Mi or 1m less would end the envy of it."""
    tasks = list(counts.tasks)
    for team, queue in enumerate(model.short.queues):
        if tasks[team] < queue.running:
            tasks[team] += 1
            if not _is_envied_for_a_sliver(model, tasks, team, counts.envy):
                tasks[team] -= 1
    if tasks == counts.tasks:
        return counts
    kept = kept_of(model.whole, tasks)
    welfare = welfare_of(model.whole, tasks)
    return replace(counts, tasks=tasks, kept=kept, welfare=welfare, envy=counts.envy + 1)


def _is_envied_for_a_sliver(model: PoolModel, tasks: list[int], team: int, envy: int) -> bool:
    short = model.short
    bundles = used_bundles(short, tasks)
    if min(spare(short, bundles)) < 0:
        return False
    slivers = [model.steps[g] if model.whole.kinds[g].divisible else 0 for g in model.contended]
    shaved = tuple(max(0, x - sliver) for x, sliver in zip(bundles[team], slivers, strict=True))
    is_envied = False
    for other, runs in enumerate(tasks):
        if other == team:
            continue
        excess = utility(short, other, bundles[team], team) - runs - envy
        if excess > 1 or utility(short, other, shaved, team) > runs + envy:
            return False
        is_envied |= excess > 0
    return is_envied


def best_tasks(model: PoolModel, protected: list[int], envy: int, search: Run) -> TaskCounts:
    """The most tasks in one pool, with each team's equal share of whole tasks guaranteed."""
    if not model.contended:
        everything = model.lengths
        welfare = welfare_of(model.whole, everything)
        return TaskCounts(everything, everything, protected, sum(model.running), welfare, envy)

    # A team that only holds a quota in a pool has no claim on an equal share of it.
    busy = [team for team, length in enumerate(model.lengths) if length]

    def for_all_teams(of_busy: Iterable[int]) -> list[int]:
        by_team = dict(zip(busy, of_busy, strict=True))
        return [by_team.get(team, 0) for team in range(len(model.teams))]

    instance = reordered(model.short, busy, range(len(model.contended))).with_rules(envy=envy)
    types = _types(model.name, instance, [protected[team] for team in busy])
    best = counts_above(types, types.floors, search, improve_by_search)
    # Tasks that need nothing contended come for free.
    tasks = for_all_teams(utilities(instance, used_bundles(instance, types.tasks(best.totals))))
    reached = types.kept(best.totals), types.welfare(best.totals)
    return TaskCounts(
        tasks,
        for_all_teams(types.tasks(types.totals(types.floors))),
        protected,
        kept_of(model.whole, tasks),
        welfare_of(model.whole, tasks),
        types.envy,
        proven=reached == (best.kept_bound, best.bound),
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
