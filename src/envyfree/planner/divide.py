"""Dividing a cluster from the top down. Siblings are compared, and nobody else."""

from collections.abc import Mapping
from dataclasses import replace

from ..cluster.amounts import ZERO, Amounts, added, less
from ..cluster.jobs import gathered
from ..cluster.policy import PlanPolicy
from ..cluster.quota import summed
from ..cluster.reasons import Reason, Why
from ..cluster.snapshot import Member, Pool, Snapshot
from ..cluster.tree import TOP
from ..engine.counts.start import largest_true
from ..engine.run import Run
from .bounds import beyond_minimum, with_bounds_noted, within_maximum
from .equal_parts import choose_above_equal_parts
from .in_force import QuotaInForce
from .keep.growing import IdleLimits
from .keep.keeping import keep
from .limits_in_force import lowered_to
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
    *,
    from_history: bool,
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
        models = pool_models(pools, snapshot, units) if tree.parents or snapshot.bounds else flat
        must_keep = {
            pool: _protected_among(snapshot, model, flat[pool], protected[pool])
            for pool, model in models.items()
        }
        turn = search.share(1 / min(_MOST_PARTS, len(tree.children) - done))
        if from_history:
            # Teams take turns there, so like teams get like shares.
            counts = choose_above_equal_parts(models, policy.envy or 0, turn)
        else:
            counts = choose_tasks(models, must_keep, policy.envy, turn)
        siblings = {child: _less_minimum(in_force[child], child, snapshot) for child in children}
        splits[parent] = keep(models, counts, siblings, idle if parent == TOP else (), policy)
        for pool, split in splits[parent].items():
            if Why.ONLY_CHILD in in_force[children[0]].unlimited.values():
                split = _with_everything(split, children[0], pools[pool].supply)
            splits[parent][pool] = _with_minimums(split, pool, snapshot)
    if snapshot.bounds:
        _note_whole_shares_in_force(splits, in_force, snapshot)
    return splits


def sibling_pools(snapshot: Snapshot, parent: str, splits: Splits) -> dict[str, Pool]:
    """The pools as a parent's children see them: its share, less their minimums, is the supply."""
    tree = snapshot.tree
    pools = {}
    for name, pool in snapshot.pools.items():
        supply = pool.supply
        if parent != TOP:
            supply = splits[tree.parent_of(parent)][name].amounts[parent]
        members = {}
        for child in tree.children[parent]:
            if child in tree.children or child in pool.members:
                bounds = snapshot.bounds_of(child, name)
                members[child] = beyond_minimum(_as_one_member(snapshot, name, child), bounds)
                supply = less(supply, bounds.minimum) if bounds.minimum else supply
        pools[name] = Pool(supply, members)
    return pools


def _as_one_member(snapshot: Snapshot, pool: str, name: str) -> Member:
    """A parent's queue has the tasks of all teams below it, each within its maximum."""
    tree = snapshot.tree
    if name not in tree.children:
        return snapshot.pools[pool].members[name]
    work = []
    takes_spare = False
    for child in tree.children[name]:
        member = _as_one_member(snapshot, pool, child)
        work += within_maximum(member.work, snapshot.bounds_of(child, pool).maximum)
        takes_spare |= member.spare_only
    queue = gathered(replace(group, workload="") for group in work)
    return Member(tree.weight_of(name), queue, spare_only=takes_spare)


def _less_minimum(quota: QuotaInForce, name: str, snapshot: Snapshot) -> QuotaInForce:
    minimums = {pool: bounds.minimum for pool, bounds in snapshot.bounds.get(name, {}).items()}
    set_aside = summed(minimums, quota.shares)
    shares = {s: None if x is None else x - set_aside[s] for s, x in quota.shares.items()}
    return replace(quota, shares=shares)


def _with_minimums(split: SiblingSplit, pool: str, snapshot: Snapshot) -> SiblingSplit:
    shares = {
        name: with_bounds_noted(figures, snapshot.bounds_of(name, pool))
        for name, figures in split.shares.items()
    }
    return SiblingSplit(split.counts, shares)


def _note_whole_shares_in_force(
    splits: Splits, in_force: Mapping[str, QuotaInForce], snapshot: Snapshot
) -> None:
    """The stage keep saw those of teams with a minimum less that."""
    for name, by_pool in snapshot.bounds.items():
        for scope, amount in in_force[name].shares.items():
            pools = scope.pools_in(snapshot)
            minimums = [by_pool[pool].minimum.get(scope.good, ZERO) for pool in pools]
            shares = [splits[snapshot.tree.parent_of(name)][pool].shares[name] for pool in pools]
            befores = [figures[scope.good].before for figures in shares]
            if amount is None or None in befores:
                continue
            parts = [(x or ZERO) + minimum for x, minimum in zip(befores, minimums, strict=True)]
            for figures, part in zip(shares, lowered_to(max(ZERO, amount), parts), strict=True):
                figures[scope.good] = replace(figures[scope.good], before=part)


def _with_everything(split: SiblingSplit, only_child: str, supply: Amounts) -> SiblingSplit:
    figures = {
        good: figure.changed_to(supply[good], Reason(Why.ONLY_CHILD))
        for good, figure in split.shares[only_child].items()
    }
    return SiblingSplit(split.counts, {only_child: figures})


def _protected_among(
    snapshot: Snapshot, siblings: PoolModel, flat: PoolModel, protected: list[int]
) -> list[int]:
    """The tasks that each sibling keeps. A parent keeps the fewest that cover its teams'."""
    tree = snapshot.tree

    def must_keep(team: int) -> Amounts:
        required = min(flat.members[team].min_tasks, flat.lengths[team])
        return flat.amounts(flat.whole.queues[team].use(max(protected[team], required)))

    counts = []
    for index, name in enumerate(siblings.teams):
        if name in tree.children or name in snapshot.bounds:
            needed = added(*(must_keep(flat.index[team]) for team in tree.teams_of(name)))
            needed = less(needed, snapshot.bounds_of(name, flat.name).minimum)
            counts.append(min(_fewest_covering(siblings, index, needed), siblings.lengths[index]))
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
