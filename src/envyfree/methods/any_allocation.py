"""Some envy-free allocation in O(nm): no bundle holds all that any agent needs."""

from itertools import count

from ..base.wording import quoted
from ..engine.run import Outcome, Run
from ..fairness.shares import floors
from ..model.instance import Instance


def misfit(instance: Instance) -> str | None:
    if any(floors(instance)):
        return "it runs no tasks, so it cannot keep min_tasks or guarantee_share"
    if len(instance.agents) > 1 and not instance.rules.partial:
        for name, demand in zip(instance.agents, instance.demands, strict=True):
            if len(demand) - demand.count(0) < 2:
                return f"every agent must need two goods or more, and {quoted(name)} needs one"
    return None


def solve(instance: Instance, run: Run) -> Outcome:
    goods = range(len(instance.goods))
    bundles = [(0,) * len(goods)] * len(instance.agents)
    if instance.rules.partial:
        return Outcome(bundles)
    if len(bundles) == 1:
        return Outcome([instance.supply])

    # Two goods of each agent go to different owners. First-fit colouring with c colours takes
    # c (c - 1) / 2 such pairs, so n agents never call for more than n owners.
    kept_apart: list[set[int]] = [set() for _ in goods]
    for demand in instance.demands:
        first, second, *_ = (good for good in goods if demand[good])
        kept_apart[second].add(first)
    owners: list[int] = []
    for good in goods:
        taken = {owners[other] for other in kept_apart[good]}
        owners.append(next(owner for owner in count() if owner not in taken))
    for owner in set(owners):
        bundles[owner] = tuple(instance.supply[j] if owners[j] == owner else 0 for j in goods)
    return Outcome(bundles)
