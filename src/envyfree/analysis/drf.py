"""Dominant Resource Fairness with whole tasks, weights and caps: a baseline."""

import heapq
import math
from fractions import Fraction

from ..engine.counts.start import largest_true
from ..fairness.shares import task_shares
from ..model.instance import Instance
from ..model.utility import runs, spare, used_bundles


def drf_tasks(instance: Instance) -> list[int]:
    """The next task goes to the smallest dominant share, the first in the file on a tie.

    An agent drops out at its cap, or when its next task does not fit.
    """
    shares, tasks = task_shares(instance), [0] * len(instance.agents)
    # On this grid distinct shares stay distinct, and integers compare much faster than fractions.
    grid = max(share.denominator for share in shares) ** 2
    steps = [(share.numerator * grid, share.denominator) for share in shares]
    waiting = list(range(len(tasks)))
    while True:
        left = list(spare(instance, used_bundles(instance, tasks)))
        room = {a: _room(instance, a, tasks[a], left) for a in waiting}
        waiting = [agent for agent in waiting if room[agent]]
        if not waiting:
            return tasks
        if sum(room.values()) > 64 * len(waiting):
            tasks = _skip_ahead(instance, tasks, shares, {a: room[a] for a in waiting})
            left = list(spare(instance, used_bundles(instance, tasks)))
        queue = [(tasks[a] * steps[a][0] // steps[a][1], a) for a in waiting]
        heapq.heapify(queue)
        for _ in range(16 * len(waiting)):
            if not queue:
                break
            _, agent = heapq.heappop(queue)
            if _room(instance, agent, tasks[agent], left):
                tasks[agent] += 1
                left = [x - need for x, need in zip(left, instance.demands[agent], strict=True)]
                heapq.heappush(queue, (tasks[agent] * steps[agent][0] // steps[agent][1], agent))


def _room(instance: Instance, agent: int, own: int, left: list[int]) -> int:
    cap = instance.max_tasks[agent]
    return runs(instance.demands[agent], left, None if cap is None else cap - own)


def _skip_ahead(
    instance: Instance, tasks: list[int], shares: list[Fraction], room: dict[int, int]
) -> list[int]:
    """Give at once every task that starts below the highest share at which all of them fit."""
    finest = min(shares[agent] for agent in room)
    rates = {agent: (finest / shares[agent]).as_integer_ratio() for agent in room}

    def at(level: int) -> list[int]:
        raised = list(tasks)
        for agent, (up, down) in rates.items():
            wanted = max(tasks[agent], -(-level * up // down))
            raised[agent] = min(wanted, tasks[agent] + room[agent])
        return raised

    def fits(level: int) -> bool:
        return min(spare(instance, used_bundles(instance, at(level)))) >= 0

    highest = max(math.ceil((tasks[a] + room[a]) * shares[a] / finest) for a in room)
    return at(largest_true(fits, 0, highest))
