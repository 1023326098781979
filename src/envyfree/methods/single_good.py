"""The paper's binary search for one good, in O(n log q), with weights, caps and floors.

The largest holding for each unit of weight, the level, fixes everyone's tasks: each agent must
run what it could on that holding. So the best level is the highest whose tasks fit, and an
allocation exists exactly when all copies can be placed without passing it.
"""

import math
from fractions import Fraction

import numpy as np

from ..base.options import saved_option
from ..base.wording import listing, printable
from ..engine.completion.apportion import apportion, apportion_within
from ..engine.counts.floors import floors_do_not_fit
from ..engine.counts.start import largest_true
from ..engine.run import Outcome, Run
from ..fairness.shares import floors
from ..model.instance import Instance, amount_text
from ..model.utility import used_bundles


def needed_goods(instance: Instance) -> list[int]:
    return [j for j in range(len(instance.goods)) if any(demand[j] for demand in instance.demands)]


def misfit(instance: Instance) -> str | None:
    if len(goods := needed_goods(instance)) > 1:
        return f"the agents need more than one good: {listing([instance.goods[j] for j in goods])}"
    return None


def solve(instance: Instance, run: Run) -> Outcome:
    (good,) = needed_goods(instance)
    supply, least = instance.supply[good], floors(instance)
    levels = _Levels(instance, good)
    level = largest_true(levels.fits, 0, levels.highest)
    tasks = levels.tasks(level)
    if any(own < floor for own, floor in zip(tasks, least, strict=True)):
        forced = levels.tasks(levels.lowest_with(least))
        return floors_do_not_fit(instance, least, forced, "who would otherwise envy them")

    bundles = used_bundles(instance, tasks)
    if instance.rules.partial:
        return Outcome(bundles, sum(tasks))
    used = [bundle[good] for bundle in bundles]
    left = supply - sum(used)
    # Nobody may hold as much as would give an agent below its cap one more task.
    if (tempting := levels.next_task(tasks)) is None:
        rooms = [left] * len(used)
    else:
        limits = {weight: math.ceil(tempting * weight) - 1 for weight in set(instance.weights)}
        rooms = [limits[weight] - own for weight, own in zip(instance.weights, used, strict=True)]
    if sum(rooms) < left and not instance.rules.reserve:
        name = printable(instance.goods[good])
        return Outcome(
            infeasible=True,
            reason=f"{name} cannot be handed out: at most "
            f"{amount_text(instance, good, sum(used) + sum(rooms))} of its "
            f"{amount_text(instance, good, supply)} can be held without envy; "
            f"{saved_option('partial', True)} would help, by leaving the rest unallocated.",
        )
    extra = apportion_within(left, instance.weights, rooms)
    columns = [
        [own + more for own, more in zip(used, extra, strict=True)]
        if other == good
        else apportion(whole, instance.weights)
        for other, whole in enumerate(instance.supply)
    ]
    return Outcome(list(zip(*columns, strict=True)), sum(tasks))


class _Levels:
    """Levels on an integer grid that is fine enough to tell every two task thresholds apart."""

    def __init__(self, instance: Instance, good: int) -> None:
        self._instance, self._supply = instance, instance.supply[good]
        self._needs = [demand[good] for demand in instance.demands]
        self._ups = [weight.numerator for weight in instance.weights]
        self._grid = max(self._ups) ** 2
        self._downs = [
            need * weight.denominator * self._grid
            for need, weight in zip(self._needs, instance.weights, strict=True)
        ]
        # One task more than fits is as good as no cap, and keeps the numbers small.
        most = [
            self._supply // need + 1 if cap is None else min(cap, self._supply // need + 1)
            for need, cap in zip(self._needs, instance.max_tasks, strict=True)
        ]
        self.highest = self.lowest_with(most)
        products = self.highest * max(self._ups), (self._supply + max(self._needs)) * len(most)
        dtype = np.int64 if max(*products, *self._downs, self._grid) < 2**62 else object
        self._arrays = [np.array(x, dtype) for x in (self._ups, self._downs, most, self._needs)]

    def lowest_with(self, tasks: list[int]) -> int:
        rows = zip(tasks, self._downs, self._ups, strict=True)
        return max(-(-own * down // up) for own, down, up in rows)

    def fits(self, level: int) -> bool:
        ups, downs, most, needs = self._arrays
        return bool((np.minimum(level * ups // downs, most) * needs).sum() <= self._supply)

    def tasks(self, level: int) -> list[int]:
        rows = zip(self._ups, self._downs, self._instance.max_tasks, strict=True)
        uncapped = ((level * up // down, cap) for up, down, cap in rows)
        return [own if cap is None else min(own, cap) for own, cap in uncapped]

    def next_task(self, tasks: list[int]) -> Fraction | None:
        """The least holding, for each unit of weight, on which someone runs one more task."""
        waiting = [a for a, cap in enumerate(self._instance.max_tasks) if tasks[a] != cap]
        if not waiting:
            return None
        first = min(waiting, key=lambda a: (tasks[a] + 1) * self._downs[a] // self._ups[a])
        return Fraction((tasks[first] + 1) * self._needs[first], self._instance.weights[first])
