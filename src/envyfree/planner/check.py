"""The exact check of a pool's quotas: of those in force, and of the plan's before it is given."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..fairness.envy import EnvyGraph
from ..model.queues import Bundle
from ..model.utility import kept_of, spare, used_bundles, utilities, welfare_of
from .pool import PoolModel
from .share import TaskCounts


@dataclass(frozen=True)
class CheckResult:
    """Teams are indexes into the pool's. A missing limit counts as the whole supply."""

    tasks: list[int]
    kept: int
    welfare: int
    unlimited: list[int]
    over: list[int]  # the goods of which more is promised than there is
    lacking: list[int]  # the teams with less of a plentiful good than they ask for
    below: list[int]  # the teams below their floors
    above: list[int]  # the teams above their maximums
    envy: list[tuple[int, int]]  # who envies whom
    excused: list[tuple[int, int]]  # the same, where only protected tasks are envied

    @property
    def passed(self) -> bool:
        """Whether the quotas are complete, fit, and are fair."""
        faults = self.unlimited, self.over, self.lacking, self.below, self.above, self.envy
        return not any(faults)


def examine(
    model: PoolModel, counts: TaskCounts, quotas: Sequence[Sequence[int | None]]
) -> CheckResult:
    """What is wrong with some quotas, on the terms under which `counts` were chosen."""
    bundles = [
        tuple(whole if x is None else x for x, whole in zip(cells, model.supply, strict=True))
        for cells in quotas
    ]
    tasks = utilities(model.whole, bundles)
    envy, excused = _envious_pairs(model, counts, bundles, tasks)
    plentiful = [good for good in range(len(model.goods)) if good not in model.contended]
    lacking = [
        team
        for team, bundle in enumerate(bundles)
        if any(bundle[good] < model.asked[team][good] for good in plentiful)
    ]
    promised = [tuple(copies or 0 for copies in cells) for cells in quotas]
    return CheckResult(
        tasks,
        kept_of(model.whole, tasks),
        welfare_of(model.whole, tasks),
        unlimited=[team for team, cells in enumerate(quotas) if None in cells],
        over=[good for good, left in enumerate(spare(model.whole, promised)) if left < 0],
        lacking=[] if counts.lenient else lacking,
        below=[
            team
            for team, floor in enumerate(counts.floors)
            if tasks[team] < floor or _lacks_equal_part(model, counts, team, bundles[team])
        ],
        above=sorted({team for (team, good), x in model.caps.items() if bundles[team][good] > x}),
        envy=envy,
        excused=excused,
    )


def _lacks_equal_part(model: PoolModel, counts: TaskCounts, team: int, bundle: Bundle) -> bool:
    if not counts.equal_part:
        return False
    pairs = zip(bundle, model.equal_parts[team], strict=True)
    return any(held < counts.equal_part * least for held, least in pairs)


def _envious_pairs(
    model: PoolModel, counts: TaskCounts, bundles: Sequence[Bundle], tasks: list[int]
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    """Who envies whom: the faults, and the pairs in which only protected tasks are envied."""
    envy: list[tuple[int, int]] = []
    excused: list[tuple[int, int]] = []
    if not model.contended:
        return envy, excused
    held = [model.on_short(bundle) for bundle in bundles]
    protected = used_bundles(model.short, counts.protected)
    for pair in EnvyGraph(model.short, held, tasks, counts.envy).pairs():
        agent = model.index[pair.agent]
        owner = model.index[pair.envied]
        if agent == owner:
            continue
        if counts.protected[owner] and held[owner] == protected[owner]:
            excused.append((agent, owner))
        else:
            envy.append((agent, owner))
    return envy, excused
