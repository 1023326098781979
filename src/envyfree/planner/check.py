"""The exact check of a pool's quotas: of those in force, and of the plan's before it is given."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..fairness.envy import EnvyGraph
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
    envy: list[tuple[int, int]]  # who envies whom
    excused: list[tuple[int, int]]  # the same, where only protected tasks are envied

    @property
    def passed(self) -> bool:
        return not (self.unlimited or self.over or self.lacking or self.below or self.envy)


def examine(
    model: PoolModel, choice: TaskCounts, quotas: Sequence[Sequence[int | None]]
) -> CheckResult:
    bundles = [
        tuple(whole if x is None else x for x, whole in zip(cells, model.supply, strict=True))
        for cells in quotas
    ]
    tasks = utilities(model.whole, bundles)
    envy: list[tuple[int, int]] = []
    excused: list[tuple[int, int]] = []
    if model.contended:
        held, index = list(map(model.on_short, bundles)), model.index
        fronts = used_bundles(model.short, choice.protected)
        for pair in EnvyGraph(model.short, held, tasks, choice.envy).pairs():
            agent, owner = index[pair.agent], index[pair.envied]
            only_protected = choice.protected[owner] and held[owner] == fronts[owner]
            if agent != owner:
                (excused if only_protected else envy).append((agent, owner))
    goods = () if choice.lenient else range(len(model.goods))
    plentiful = [good for good in goods if good not in model.contended]
    stated = [tuple(x or 0 for x in cells) for cells in quotas]
    return CheckResult(
        tasks,
        kept_of(model.whole, tasks),
        welfare_of(model.whole, tasks),
        unlimited=[team for team, cells in enumerate(quotas) if None in cells],
        over=[good for good, left in enumerate(spare(model.whole, stated)) if left < 0],
        lacking=[
            team
            for team, bundle in enumerate(bundles)
            if any(bundle[good] < model.asked[team][good] for good in plentiful)
        ],
        below=[team for team, floor in enumerate(choice.floors) if tasks[team] < floor],
        envy=envy,
        excused=excused,
    )
