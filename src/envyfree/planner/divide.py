"""Dividing a cluster from the top down. Siblings are compared, and nobody else."""

from collections.abc import Mapping
from dataclasses import replace

from ..cluster.amounts import Amounts, added
from ..cluster.jobs import gathered
from ..cluster.policy import PlanPolicy
from ..cluster.reasons import Why
from ..cluster.snapshot import Member, Pool, Snapshot
from ..engine.counts.start import largest_true
from ..engine.run import Run
from .in_force import QuotaInForce
from .keep.growing import IdleLimits
from .keep.keeping import SiblingSplit, keep
from .pool import PoolModel, pool_models, units_of
from .share import choose_tasks, protected_tasks

Splits = dict[str, dict[str, SiblingSplit]]  # by parent, and then by pool

# Of the time that is left, a division may use at least one part in so many.
_MOST_PARTS = 3


def sibling_pools(snapshot: Snapshot, parent: str, divisions: Splits) -> dict[str, Pool]:
    """The pools as a parent's children see them: its bundle is their supply."""
    pools = {}
    for name, pool in snapshot.pools.items():
        members = {
            child: _merged(snapshot, pool, child)
            if child in snapshot.tree.children
            else pool.members[child]
            for child in snapshot.tree.children[parent]
            if child in snapshot.tree.children or child in pool.members
        }
        above = divisions[snapshot.tree.parent_of(parent)][name].quotas[parent] if parent else None
        pools[name] = Pool(pool.supply if above is None else above, members)
    return pools


def _merged(snapshot: Snapshot, pool: Pool, parent: str) -> Member:
    members = [pool.members[team] for team in snapshot.tree.teams_of(parent)]
    work = gathered(replace(tasks, workload="") for member in members for tasks in member.work)
    return Member(
        snapshot.tree.weight_of(parent), work, spare_only=any(m.spare_only for m in members)
    )


def divide(
    snapshot: Snapshot,
    terms: Mapping[str, QuotaInForce],
    idle: IdleLimits,
    policy: PlanPolicy,
    run: Run,
) -> Splits:
    """The stages share and keep, for each parent's children in turn."""
    held = [{s.good: x} for own in terms.values() for s, x in own.shares.items() if x]
    units = units_of(snapshot, [*held, *({scope.good: x} for scope, x in idle)])
    flat = pool_models(snapshot.pools, snapshot, units)
    fronts = protected_tasks(flat, policy.max_cut, policy.envy, run.share(1 / _MOST_PARTS))
    divisions: Splits = {}
    for done, (parent, children) in enumerate(snapshot.tree.children.items()):
        pools = sibling_pools(snapshot, parent, divisions)
        models = pool_models(pools, snapshot, units) if snapshot.tree.parents else flat
        own_fronts = {p: _fronts(snapshot, m, flat[p], fronts[p]) for p, m in models.items()}
        turn = run.share(1 / min(_MOST_PARTS, len(snapshot.tree.children) - done))
        choices = choose_tasks(models, own_fronts, policy.envy, turn)
        own = {child: terms[child] for child in children}
        divisions[parent] = keep(models, choices, own, () if parent else idle, policy)
        if set(own[children[0]].unlimited.values()) == {Why.ONLY_CHILD}:
            for name, division in divisions[parent].items():
                quotas = {children[0]: pools[name].supply}
                divisions[parent][name] = replace(division, quotas=quotas)
    return divisions


def _fronts(snapshot: Snapshot, model: PoolModel, flat: PoolModel, fronts: list[int]) -> list[int]:
    """A parent keeps the fewest tasks that cover what its teams must keep."""
    found = []
    for index, name in enumerate(model.teams):
        if name not in snapshot.tree.children:
            found.append(fronts[flat.index[name]])
            continue
        teams = [flat.index[team] for team in snapshot.tree.teams_of(name)]
        least = (max(fronts[t], min(flat.members[t].min_tasks, flat.lengths[t])) for t in teams)
        uses = (flat.whole.queues[t].use(tasks) for t, tasks in zip(teams, least, strict=True))
        found.append(_covering(model, index, added(*map(flat.amounts, uses))))
    return found


def _covering(model: PoolModel, team: int, amounts: Amounts) -> int:
    queue, needed = model.whole.queues[team], model.copies(amounts)

    def lacks(tasks: int) -> bool:
        return any(x > own for x, own in zip(needed, queue.use(tasks), strict=True))

    return largest_true(lacks, 0, model.lengths[team]) + 1 if any(needed) else 0
