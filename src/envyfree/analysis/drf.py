"""Dominant Resource Fairness with whole tasks, weights and caps: a baseline."""

import heapq
import math

from ..engine.counts.start import largest_true
from ..fairness.dominance import group_equal
from ..fairness.shares import dominant_share
from ..model.instance import Instance
from ..model.utility import room_for, spare, used_bundles


def drf_tasks(instance: Instance) -> list[int]:
    """The next task goes to the smallest dominant share, the first in the file on a tie.

    An agent drops out at its cap, or when its next task does not fit.
    """
    queues, tasks = instance.queues, [0] * len(instance.agents)
    # On this grid distinct shares stay distinct, and integers compare much faster than fractions.
    grid = (max(1, *instance.supply) * max(w.numerator for w in instance.weights)) ** 2

    def turn(agent: int) -> tuple[int, int]:
        used = queues[agent].use(tasks[agent])
        share = dominant_share(used, instance.supply, instance.weights[agent])
        return share.numerator * grid // share.denominator, agent

    waiting = list(range(len(tasks)))
    while True:
        left = spare(instance, used_bundles(instance, tasks))
        room = {agent: room_for(queues[agent], tasks[agent], left) for agent in waiting}
        waiting = [agent for agent in waiting if room[agent]]
        if not waiting:
            return tasks
        if sum(room.values()) > 64 * len(waiting):
            tasks = _skip_ahead(instance, tasks, waiting)
            left = spare(instance, used_bundles(instance, tasks))
        turns = sorted(map(turn, waiting))
        for _ in range(16 * len(waiting)):
            if not turns:
                break
            _, agent = heapq.heappop(turns)
            if tasks[agent] == queues[agent].cap:
                continue
            before, after = queues[agent].use(tasks[agent]), queues[agent].use(tasks[agent] + 1)
            rest = tuple([x + old - new for x, old, new in zip(left, before, after, strict=True)])
            if min(rest) >= 0:
                tasks[agent], left = tasks[agent] + 1, rest
                heapq.heappush(turns, turn(agent))


def _skip_ahead(instance: Instance, tasks: list[int], waiting: list[int]) -> list[int]:
    """Give at once every task that starts below the highest share at which all of them fit."""
    queues, weights = instance.queues, instance.weights
    kinds = group_equal((queues[agent], weights[agent]) for agent in waiting)
    shares = (dominant_share(d, instance.supply, w) for queue, w in kinds for d in queue.demands)
    finest = min(filter(None, shares))

    def at(level: int) -> list[int]:
        raised = list(tasks)
        for (queue, weight), positions in kinds.items():
            up, down = (level * finest * weight).as_integer_ratio()
            below = [max(0, -(-whole * up // down) - 1) for whole in instance.supply]
            wanted = queue.runs(below) + 1 if level else 0
            wanted = wanted if queue.cap is None else min(wanted, queue.cap)
            for position in positions:
                raised[waiting[position]] = max(tasks[waiting[position]], wanted)
        return raised

    def fits(level: int) -> bool:
        return min(spare(instance, used_bundles(instance, at(level)))) >= 0

    return at(largest_true(fits, 0, math.ceil(1 / (finest * min(weights))) + 1))
