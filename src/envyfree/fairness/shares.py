"""The equal split, the floors that follow from it, and dominant shares."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from ..base.quantity import Amount
from ..model.instance import Instance
from ..model.queues import Bundle


def total_weight(instance: Instance) -> Amount:
    return sum(weight * agents for weight, agents in Counter(instance.weights).items())


def equal_split(instance: Instance) -> list[int]:
    """The tasks that each agent runs on its weighted share of every good."""
    total = total_weight(instance)
    shares = {weight: Fraction(weight, total) for weight in set(instance.weights)}
    return [
        queue.runs(instance.supply, shares[weight])
        for queue, weight in zip(instance.queues, instance.weights, strict=True)
    ]


def floors(instance: Instance) -> list[int]:
    """The fewest tasks that each agent may run under the rules."""
    if not instance.rules.guarantee_share:
        return list(instance.min_tasks)
    return list(map(max, instance.min_tasks, equal_split(instance)))


def below_equal_share(instance: Instance, tasks: Sequence[int]) -> list[int]:
    return [agent for agent, share in enumerate(equal_split(instance)) if tasks[agent] < share]


def dominant_share(bundle: Bundle, supply: Bundle, weight: Amount) -> Fraction:
    """The largest part of any good that a bundle holds, for each unit of weight."""
    up, down = 0, 1
    for need, whole in zip(bundle, supply, strict=True):
        if whole and need * down > up * whole:
            up, down = need, whole
    return Fraction(up * weight.denominator, down * weight.numerator)


def dominant_shares(instance: Instance, tasks: Sequence[int]) -> list[Fraction]:
    kinds = list(zip(instance.queues, instance.weights, tasks, strict=True))
    shares = {(q, w, t): dominant_share(q.use(t), instance.supply, w) for q, w, t in set(kinds)}
    return [shares[kind] for kind in kinds]
