"""The equal split, the floors that follow from it, and dominant shares."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from ..base.quantity import Amount
from ..model.instance import Bundle, Instance
from ..model.utility import runs


def total_weight(instance: Instance) -> Amount:
    return sum(weight * agents for weight, agents in Counter(instance.weights).items())


def equal_split(instance: Instance) -> list[int]:
    """The tasks that each agent runs on its weighted share of every good."""
    total = total_weight(instance)
    shares = {weight: Fraction(weight, total) for weight in set(instance.weights)}
    return [
        runs(demand, instance.supply, cap, shares[weight])
        for demand, weight, cap in zip(
            instance.demands, instance.weights, instance.max_tasks, strict=True
        )
    ]


def floors(instance: Instance) -> list[int]:
    """The fewest tasks that each agent may run under the rules."""
    if not instance.rules.guarantee_share:
        return list(instance.min_tasks)
    return list(map(max, instance.min_tasks, equal_split(instance)))


def below_equal_share(instance: Instance, tasks: Sequence[int]) -> list[int]:
    return [agent for agent, share in enumerate(equal_split(instance)) if tasks[agent] < share]


def task_share(demand: Bundle, supply: Bundle, weight: Amount) -> Fraction:
    """The dominant share that one task adds, for each unit of weight."""
    up, down = 0, 1
    for need, whole in zip(demand, supply, strict=True):
        if whole and need * down > up * whole:
            up, down = need, whole
    return Fraction(up * weight.denominator, down * weight.numerator)


def task_shares(instance: Instance) -> list[Fraction]:
    kinds = list(zip(instance.demands, instance.weights, strict=True))
    shares = {kind: task_share(kind[0], instance.supply, kind[1]) for kind in set(kinds)}
    return [shares[kind] for kind in kinds]
