"""What the planner decides: each team's share and limit in each pool, and the exact check."""

from dataclasses import dataclass
from functools import cached_property

from ..base.wording import printable
from ..cluster.amounts import Amounts, added, less
from ..cluster.policy import PlanPolicy
from ..cluster.quota import ScopedAmounts
from ..cluster.reasons import OWN_FLOORS, Unlimited, Why, amounts_before, amounts_in
from ..cluster.snapshot import Pool, Snapshot
from .divide import sibling_pools
from .levels import CheckedSplit
from .pool import pool_models, units_of
from .split import SiblingSplit, Splits

# A parent's bundle, and the jobs of an account that is a parent too, keep their amounts.
_STATED_ALL_THE_SAME = (Why.ONLY_CHILD, Why.IN_PARENT, Why.IN_CHILD)


@dataclass(frozen=True)
class Division:
    """The result of the stages share, keep and limit.

    snapshot: the cluster that was divided. It lacks the guarantees of idle teams, and with history
        its queues are those of the busy moments.
    idle: each team with a quota and no tasks, with its guarantee after the plan.
    present: the tasks of this moment, where the shares were sized from history instead.
    """

    snapshot: Snapshot
    policy: PlanPolicy
    splits: Splits
    unlimited: Unlimited
    idle: dict[str, ScopedAmounts]
    present: dict[str, Pool] | None = None

    @cached_property
    def levels(self) -> dict[str, dict[str, CheckedSplit]]:
        """Each split with its exact check: by parent, and then by pool."""
        levels: dict[str, dict[str, CheckedSplit]] = {}
        for parent, by_pool in self.splits.items():
            pools = sibling_pools(self.snapshot, parent, self.splits)
            models = pool_models(pools, self.snapshot, self.units)
            levels[parent] = {}
            for pool, split in by_pool.items():
                minimums = {n: self.snapshot.bounds_of(n, pool).minimum for n in split.shares}
                levels[parent][pool] = CheckedSplit(models[pool], split, self.unlimited, minimums)
        return levels

    @cached_property
    def units(self) -> Amounts:
        """The amount of each good that divides every figure and every task."""
        amounts = [group.demand for pool in (self.present or {}).values() for group in pool.work]
        for by_pool in self.splits.values():
            for split in by_pool.values():
                amounts += split.amounts.values()
                amounts += map(amounts_before, split.shares.values())
                amounts += map(amounts_in, split.limits.values())
        return units_of(self.snapshot, amounts)

    @property
    def all_levels(self) -> list[CheckedSplit]:
        """Those of all parents and pools."""
        return [level for by_pool in self.levels.values() for level in by_pool.values()]

    @property
    def is_envy_free(self) -> bool:
        """Up to each pool's tolerance. Only tasks that are protected from cuts can be envied."""
        return not any(level.check.excused for level in self.all_levels)

    def levels_in(self, pool: str) -> list[CheckedSplit]:
        """Those of one pool, from the top down."""
        return [by_pool[pool] for by_pool in self.levels.values()]

    def level_of(self, name: str, pool: str) -> CheckedSplit:
        """The checked split among a team or a parent and its siblings."""
        return self.levels[self.snapshot.tree.parent_of(name)][pool]

    def split_of(self, name: str, pool: str) -> SiblingSplit:
        """The split among a team or a parent and its siblings."""
        return self.splits[self.snapshot.tree.parent_of(name)][pool]

    def share(self, name: str, pool: str) -> Amounts:
        """Its share of each good for which it gets a figure."""
        return self._stated(name, self.split_of(name, pool).amounts[name])

    def limit(self, name: str, pool: str) -> Amounts:
        """Its limits. A good that is missing has none."""
        if self.policy.lends:
            return self._stated(name, self.snapshot.bounds_of(name, pool).maximum)
        return self._stated(name, self.most(name, pool))

    def most(self, name: str, pool: str) -> Amounts:
        """What its tasks can count on, of every good: its limit, or a share that it takes back."""
        return amounts_in(self.split_of(name, pool).limits[name])

    def is_raised(self, name: str) -> bool:
        """Whether a floor of its own puts any of its limits above its siblings'."""
        limits = (self.split_of(name, pool).limits[name] for pool in self.snapshot.pools)
        return any(limit.reason(why) for x in limits for limit in x.values() for why in OWN_FLOORS)

    def unlimited_goods(self, name: str) -> list[str]:
        """The goods of which it gets no amount."""
        reasons = self.unlimited.get(name, {})
        return [good for good, why in reasons.items() if why not in _STATED_ALL_THE_SAME]

    def contended(self, pool: str) -> list[str]:
        """The goods of a pool that are short among some siblings."""
        levels = self.levels_in(pool)
        short = {level.model.goods[good] for level in levels for good in level.model.contended}
        return [good for good in self.snapshot.pools[pool].supply if good in short]

    def reserve(self, pool: str) -> Amounts:
        """What is in no team's share."""
        return added(*(level.reserve for level in self.levels_in(pool)))

    def is_proven(self, pool: str) -> bool:
        """Whether no division of the pool runs more tasks.

        Each split is proven on its own, so several that leave tasks out are not proven together.
        """
        levels = self.levels_in(pool)
        with_rivals = [level for level in levels if sum(map(bool, level.model.lengths)) > 1]
        if len(with_rivals) > 1 and self.contended(pool):
            return False
        return all(level.counts.proven for level in levels)

    def fault(self) -> str | None:
        """What the exact check finds wrong, if anything."""
        for level in self.all_levels:
            if fault := level.fault():
                return printable(f"in pool {level.model.name}, {fault}")
        for name, by_pool in self.snapshot.bounds.items():
            shares = added(*(self.split_of(name, pool).amounts[name] for pool in by_pool))
            minimum = added(*(bounds.minimum for bounds in by_pool.values()))
            if any(less(minimum, shares).values()):
                return printable(f"{name} is below its minimum")
            for good, limit in added(*(self.most(name, pool) for pool in by_pool)).items():
                most = self.snapshot.maximum_in(name, good, self.snapshot.pools_with(good))
                if most is not None and limit > most:
                    return printable(f"{name} is above its maximum")
        return None

    def _stated(self, name: str, amounts: Amounts) -> Amounts:
        unlimited = self.unlimited_goods(name)
        return {good: amount for good, amount in amounts.items() if good not in unlimited}
