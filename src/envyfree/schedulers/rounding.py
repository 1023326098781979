"""Each group's quota in the steps that a target takes, and what that rounding costs."""

import math
from collections.abc import Sequence
from fractions import Fraction

from ..base.errors import notify
from ..base.quantity import Amount, simplest
from ..base.wording import listing
from ..fairness.dominance import group_equal
from ..fairness.envy import EnvyGraph
from ..model.instance import Instance
from ..model.result import Result, bundles_of
from ..model.utility import used_bundles, utilities
from .resources import Mapped, Resource

Quotas = dict[str, dict[Resource, Amount]]


def group_quotas(solution: Result, mapped: Sequence[Mapped], title: str) -> Quotas:
    """Group -> resource -> amount, in base units. No total is above the supply."""
    instance, bundles = solution.instance, bundles_of(solution)
    tasks, groups = list(solution.tasks.values()), group_equal(instance.groups)
    quotas: Quotas = {group: {} for group in groups}
    holdings: list[list[Amount]] = [list(bundle) for bundle in bundles]
    rounded = []
    for good, resource, copy in mapped:
        steps_a_copy = simplest(Fraction(copy, resource.step))
        uses = [bundle[good] for bundle in used_bundles(instance, tasks)]
        held = [sum(bundles[a][good] for a in agents) * steps_a_copy for agents in groups.values()]
        used = [sum(uses[a] for a in agents) * steps_a_copy for agents in groups.values()]
        steps = _whole_steps(held, used, math.floor(instance.supply[good] * steps_a_copy))
        for (group, agents), before, after in zip(groups.items(), held, steps, strict=True):
            quotas[group][resource] = simplest(after * resource.step)
            if after != before:
                _share_out(holdings, good, agents, uses, Fraction(after, steps_a_copy))
        if steps != held:
            rounded.append(instance.goods[good])
    if rounded:
        _notify_of_losses(
            instance, tasks, holdings, f"{title} takes {listing(rounded)} in coarser units"
        )
    return quotas


def _whole_steps(held: Sequence[Amount], used: Sequence[Amount], supply: int) -> list[int]:
    """Round down, then back up for each group whose tasks need it, from any step to spare."""
    steps, needs = list(map(math.floor, held)), list(map(math.ceil, used))
    short = [group for group, need in enumerate(needs) if steps[group] < need]
    donors = [group for group, need in enumerate(needs) if steps[group] > need]
    unclaimed = supply - sum(steps)
    for group in sorted(short, key=lambda group: steps[group] - used[group]):
        if unclaimed:
            unclaimed -= 1
        elif donors:
            donor = donors.pop(0)
            steps[donor] -= 1
            donors += [donor] * (steps[donor] > needs[donor])
        else:
            break
        steps[group] += 1
    return steps


def _share_out(
    holdings: list[list[Amount]], good: int, agents: list[int], uses: list[int], total: Fraction
) -> None:
    """A group's new total goes to its agents' tasks first, and then as their spare copies did."""
    used, held = sum(uses[a] for a in agents), sum(holdings[a][good] for a in agents)
    for agent in agents:
        if total < used or held == used:
            share = uses[agent] * total / used
        else:
            share = uses[agent] + (holdings[agent][good] - uses[agent]) * (total - used) / (
                held - used
            )
        holdings[agent][good] = simplest(share)


def _notify_of_losses(
    instance: Instance, tasks: list[int], holdings: list[list[Amount]], cause: str
) -> None:
    bundles = list(map(tuple, holdings))
    after = utilities(instance, bundles)
    losers = [
        f"{name} ({old} to {new})"
        for name, old, new in zip(instance.agents, tasks, after, strict=True)
        if new < old
    ]
    envious = [
        instance.agents[a]
        for a in EnvyGraph(instance, bundles, after, instance.rules.envy).envious()
    ]
    effects = [f"tasks fall for {listing(losers, len(losers))}"] * bool(losers)
    effects += [f"envy arises in {listing(envious, len(envious))}"] * bool(envious)
    notify(f"{cause}; after rounding, {'; '.join(effects) or 'nobody loses a task or envies'}")
