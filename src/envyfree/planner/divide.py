"""Dividing a cluster from the top down. Siblings are compared, and nobody else."""

from collections.abc import Mapping
from dataclasses import replace

from ..cluster.amounts import Amounts, added
from ..cluster.jobs import gathered
from ..cluster.policy import PlanPolicy
from ..cluster.reasons import Reason, Why
from ..cluster.snapshot import Member, Pool, Snapshot
from ..cluster.tree import TOP, Tree
from ..engine.counts.start import largest_true
from ..engine.run import Run
from .in_force import QuotaInForce
from .keep.growing import IdleLimits
from .keep.keeping import keep
from .pool import PoolModel, pool_models, units_of
from .share import choose_tasks, protected_tasks
from .split import SiblingSplit, Splits

# Of the time that is left, one split may use at least one part in so many.
_MOST_PARTS = 3


def divide(
    snapshot: Snapshot,
    in_force: Mapping[str, QuotaInForce],
    idle: IdleLimits,
    policy: PlanPolicy,
    search: Run,
) -> Splits:
    """The stages share and keep, for each parent's children in turn."""
    held = [(scope, x) for quota in in_force.values() for scope, x in quota.shares.items() if x]
    held += [figure for limits in idle for figure in limits.items()]
    units = units_of(snapshot, [{scope.good: amount} for scope, amount in held])
    flat = pool_models(snapshot.pools, snapshot, units)
    protected = protected_tasks(flat, policy.max_cut, policy.envy, search.share(1 / _MOST_PARTS))
    tree = snapshot.tree
    splits: Splits = {}
    for done, (parent, children) in enumerate(tree.children.items()):
        pools = sibling_pools(snapshot, parent, splits)
        models = pool_models(pools, snapshot, units) if tree.parents else flat
        must_keep = {
            pool: _protected_among(tree, model, flat[pool], protected[pool])
            for pool, model in models.items()
        }
        turn = search.share(1 / min(_MOST_PARTS, len(tree.children) - done))
        counts = choose_tasks(models, must_keep, policy.envy, turn)
        siblings = {child: in_force[child] for child in children}
        splits[parent] = keep(models, counts, siblings, idle if parent == TOP else (), policy)
        if Why.ONLY_CHILD in in_force[children[0]].unlimited.values():
            for pool, split in splits[parent].items():
                splits[parent][pool] = _with_everything(split, children[0], pools[pool].supply)
    return splits


def sibling_pools(snapshot: Snapshot, parent: str, splits: Splits) -> dict[str, Pool]:
    """The pools as a parent's children see them: its share is their supply."""
    tree = snapshot.tree
    pools = {}
    for name, pool in snapshot.pools.items():
        members = {}
        for child in tree.children[parent]:
            if child in tree.children:
                members[child] = _as_one_member(tree, pool, child)
            elif child in pool.members:
                members[child] = pool.members[child]
        supply = pool.supply
        if parent != TOP:
            supply = splits[tree.parent_of(parent)][name].amounts[parent]
        pools[name] = Pool(supply, members)
    return pools


def _as_one_member(tree: Tree, pool: Pool, parent: str) -> Member:
    """A parent's queue has the tasks of all teams below it."""
    members = [pool.members[team] for team in tree.teams_of(parent)]
    work = gathered(replace(group, workload="") for member in members for group in member.work)
    takes_spare = any(member.spare_only for member in members)
    return Member(tree.weight_of(parent), work, spare_only=takes_spare)


def _with_everything(split: SiblingSplit, only_child: str, supply: Amounts) -> SiblingSplit:
    figures = {
        good: figure.changed_to(supply[good], Reason(Why.ONLY_CHILD))
        for good, figure in split.shares[only_child].items()
    }
    return SiblingSplit(split.counts, {only_child: figures})


def _protected_among(
    tree: Tree, siblings: PoolModel, flat: PoolModel, protected: list[int]
) -> list[int]:
    """The tasks that each sibling keeps. A parent keeps the fewest that cover its teams'."""

    def must_keep(team: int) -> Amounts:
        required = min(flat.members[team].min_tasks, flat.lengths[team])
        return flat.amounts(flat.whole.queues[team].use(max(protected[team], required)))

    counts = []
    for index, name in enumerate(siblings.teams):
        if name in tree.children:
            needed = added(*(must_keep(flat.index[team]) for team in tree.teams_of(name)))
            counts.append(_fewest_covering(siblings, index, needed))
        else:
            counts.append(protected[flat.index[name]])
    return counts


def _fewest_covering(model: PoolModel, team: int, amounts: Amounts) -> int:
    queue = model.whole.queues[team]
    needed = model.copies(amounts)
    if not any(needed):
        return 0

    def falls_short(tasks: int) -> bool:
        return any(need > used for need, used in zip(needed, queue.use(tasks), strict=True))

    return largest_true(falls_short, 0, model.lengths[team]) + 1
