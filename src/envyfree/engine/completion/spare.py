"""Hand out the copies that the tasks leave spare, without changing anyone's tasks or envy."""

from collections.abc import Sequence
from fractions import Fraction
from operator import add

import numpy as np

from ...base.collector import collector_paused
from ...model.instance import Instance, round_step
from ...model.queues import Bundle, Queue, Uniform
from ...model.rules import hands_out_all
from ...model.utility import spare, used_bundles
from .apportion import apportion, apportion_within
from .stoppers import Stoppers, two_sinks

_MANY_GOODS = 256  # past this, spreading each good evenly takes longer than the search


def common_goods(instance: Instance) -> list[int]:
    """The goods that every task needs."""
    demands = [demand for queue in instance.queues for demand in queue.demands]
    return [good for good, needs in enumerate(zip(*demands, strict=True)) if all(needs)]


def always_completes(instance: Instance) -> bool:
    alone = len(instance.agents) == 1
    return instance.rules.partial or alone or len(common_goods(instance)) >= 2


def may_not_complete(instance: Instance) -> bool:
    """Whether the rules ask for every copy to be handed out, and some fair counts may forbid it."""
    return hands_out_all(instance.rules) and not always_completes(instance)


def goes_to_two_sinks(instance: Instance) -> bool:
    """Whether two agents get all spare copies."""
    return len(instance.goods) > _MANY_GOODS and len(common_goods(instance)) >= 2


@collector_paused()
def complete(instance: Instance, tasks: Sequence[int]) -> list[Bundle]:
    """Bundles for fair `tasks`. They hold every copy where `always_completes` promises it.

    Elsewhere some copies may stay spare, which proves nothing about other ways to place them.
    """
    bundles = used_bundles(instance, tasks)
    if instance.rules.partial:
        return bundles
    if len(bundles) == 1:
        return [instance.supply]
    left = spare(instance, bundles)
    plenty = [Fraction(x, whole or 1) for x, whole in zip(left, instance.supply, strict=True)]
    goods = sorted((good for good, x in enumerate(left) if x), key=lambda good: -plenty[good])
    common = sorted(common_goods(instance), key=plenty.__getitem__)

    if goes_to_two_sinks(instance):
        takes_a, takes_rest = two_sinks(instance, tasks, bundles, common[0], common[1])
        bundles[takes_rest] = tuple(map(add, bundles[takes_rest], left))
        _give(bundles, common[0], [takes_rest, takes_a], [-left[common[0]], left[common[0]]])
        return bundles
    while goods:
        stoppers = Stoppers(instance, tasks, bundles)
        free = stoppers.free_goods(goods)
        stuck = [good for good in goods if not free[good].any()]
        if stuck and len(common) < 2:
            _fill_rooms(instance, bundles, stuck[0], left[stuck[0]], stoppers.rooms(stuck[0]))
            goods.remove(stuck[0])
            continue
        if stuck:
            sinks = two_sinks(instance, tasks, bundles, common[0], common[1])
            for agent, takes in stoppers.sinks(goods, common[0], *sinks).items():
                free[:, agent] = takes
        for good in goods:
            _spread(instance, bundles, good, left[good], np.flatnonzero(free[good]).tolist())
        break
    return bundles


def _spread(
    instance: Instance, bundles: list[Bundle], good: int, copies: int, takers: list[int]
) -> None:
    # A GPU is of no use to a team that runs on CPUs, so those who need the good come first.
    takers = [agent for agent in takers if _needs(instance.queues[agent], good)] or takers
    step = round_step(instance, good)
    if copies < step * len(takers):
        step = 1
    steps, odd = divmod(copies, step)
    shares = [step * share for share in apportion(steps, [instance.weights[a] for a in takers])]
    shares[0] += odd
    _give(bundles, good, takers, shares)


def _needs(queue: Queue, good: int) -> bool:
    return bool(queue.demand[good] if isinstance(queue, Uniform) else queue.sums[good, -1])


def _fill_rooms(
    instance: Instance, bundles: list[Bundle], good: int, copies: int, rooms: list[int | None]
) -> None:
    if None in rooms and instance.rules.reserve:
        _spread(instance, bundles, good, copies, [a for a, x in enumerate(rooms) if x is None])
    elif None in rooms:
        # One taker leaves the other bundles able to take other goods.
        _give(bundles, good, [rooms.index(None)], [copies])
    else:
        shares = apportion_within(copies, instance.weights, [room or 0 for room in rooms])
        _give(bundles, good, range(len(bundles)), shares)


def _give(bundles: list[Bundle], good: int, takers: Sequence[int], shares: list[int]) -> None:
    for agent, share in zip(takers, shares, strict=True):
        bundle = bundles[agent]
        bundles[agent] = (*bundle[:good], bundle[good] + share, *bundle[good + 1 :])
