"""Where each team's present tasks stand under its new quota."""

from collections.abc import Mapping

from ..cluster.amounts import Amounts
from ..cluster.quota import Change
from ..cluster.reasons import amounts_before
from ..cluster.team_tasks import TeamTasks
from ..cluster.tree import TOP
from .division import Division
from .pool import PoolModel, pool_models


def tasks_under(
    division: Division, changes: Mapping[str, list[Change]], *, list_all: bool = False
) -> dict[str, dict[str, TeamTasks]]:
    """By pool, the teams that have tasks or a quota in it.

    changes: each team's figures as they are written, since one figure may cover several pools.
    list_all: list the other teams too.
    """
    models = _models_of_present_tasks(division)
    by_pool: dict[str, dict[str, TeamTasks]] = {}
    for pool, model in models.items():
        by_pool[pool] = {
            team: _tasks_within(model, team, _most(division, team, pool))
            for team, member in zip(model.teams, model.members, strict=True)
            if member.work or list_all or _holds_any(division, team, pool)
        }
    for pool, teams in by_pool.items():
        for team in [team for team, tasks in teams.items() if tasks.lost]:
            strays = _held_by_totals(division, team, pool, changes.get(team, []), by_pool)
            tasks = _tasks_within(models[pool], team, _most(division, team, pool) | strays)
            before = _tasks_within(models[pool], team, _most_before(division, team, pool))
            lost_before = min(before.lost, tasks.lost)
            teams[team] = tasks._replace(strays=tuple(strays), lost_before=lost_before)
    return by_pool


def _models_of_present_tasks(division: Division) -> dict[str, PoolModel]:
    snapshot = division.snapshot
    if division.present is None and not snapshot.tree.parents and not snapshot.bounds:
        return {pool: level.model for pool, level in division.levels[TOP].items()}
    return pool_models(division.present or snapshot.pools, snapshot, division.units)


def _tasks_within(model: PoolModel, team: str, most: Amounts) -> TeamTasks:
    index = model.index[team]
    work = model.members[index].work
    fitting = model.fitting(index, model.copies(most)) if work else []
    shapes = list(zip(work, fitting, strict=True))
    present = [(shape, runs) for shape, runs in shapes if shape.role.is_present]
    return TeamTasks(
        work,
        fitting,
        running=sum(shape.running for shape, _ in present),
        waiting=sum(shape.waiting for shape, _ in present),
        runs=sum(runs for _, runs in present),
        lost=sum(max(0, shape.running - runs) for shape, runs in present),
        stalled=[
            (shape, shape.waiting - runs)
            for shape, runs in shapes
            if shape.workload and runs < shape.waiting
        ],
        in_use=model.amounts(model.in_use(index)),
        asked=model.amounts(model.asked[index]),
    )


def _most(division: Division, team: str, pool: str) -> Amounts:
    """Of a good with no limit, a team may hold the whole supply."""
    supply = division.snapshot.pools[pool].supply
    unlimited = {good: supply[good] for good in division.unlimited_goods(team) if good in supply}
    return division.most(team, pool) | unlimited


def _most_before(division: Division, team: str, pool: str) -> Amounts:
    split = division.split_of(team, pool)
    in_force = split.limits if division.policy.overlaps else split.shares
    return division.snapshot.pools[pool].supply | amounts_before(in_force[team])


def _holds_any(division: Division, team: str, pool: str) -> bool:
    return any(division.share(team, pool).values()) or any(division.limit(team, pool).values())


def _held_by_totals(
    division: Division,
    team: str,
    pool: str,
    changes: list[Change],
    by_pool: Mapping[str, Mapping[str, TeamTasks]],
) -> Amounts:
    """What it runs above its part of this pool, under one figure that covers all that it runs."""
    held = {}
    for change in changes:
        good = change.good
        covered = [name for name in change.pools or by_pool if team in by_pool.get(name, ())]
        # With no quota in force and no target named, the plan may yet be written by pool.
        is_settled = bool(division.policy.target) or change.old is not None
        if pool not in covered or not is_settled:
            continue
        above = {
            name: by_pool[name][team].in_use.get(good, 0) - _most(division, team, name).get(good, 0)
            for name in covered
        }
        if sum(above.values()) <= 0 < above[pool]:
            held[good] = by_pool[pool][team].in_use[good]
    return held
