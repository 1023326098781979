"""Why an agent loses running tasks, and who is owed them."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..model.instance import Instance
from ..model.utility import spare, used_bundles


class Loss(NamedTuple):
    tasks: int
    short: list[int]  # the goods that would run out if the agent kept them all
    starters: dict[int, int]  # agent -> the waiting tasks that it starts on those goods
    envious: list[int]  # those who would envy the agent if it kept them all

    @property
    def owed(self) -> list[int]:
        """Those who would envy it come first."""
        return sorted(self.starters, key=lambda agent: agent not in self.envious) or self.envious


def losses(instance: Instance, tasks: Sequence[int]) -> Callable[[int], Loss | None]:
    """Gives the loss of each agent, if it has one."""
    queues, used = instance.queues, used_bundles(instance, tasks)
    idle = spare(instance, used)
    started = {
        agent: [
            now - before for now, before in zip(used[agent], queue.use(queue.running), strict=True)
        ]
        for agent, queue in enumerate(queues)
        if tasks[agent] > queue.running
    }
    unserved = [agent for agent, queue in enumerate(queues) if tasks[agent] != queue.cap]

    def loss_of(agent: int) -> Loss | None:
        queue, weight = queues[agent], instance.weights[agent]
        if tasks[agent] >= queue.running:
            return None
        held = queue.use(queue.running)
        short = [j for j, free in enumerate(idle) if held[j] - used[agent][j] > free]

        def taken(other: int) -> float:
            return sum(started[other][j] / max(1, instance.supply[j]) for j in short)

        def envy(other: int) -> int:
            scale = Fraction(instance.weights[other], weight)
            return queues[other].runs(held, scale) - tasks[other] - instance.rules.envy

        takers = sorted(filter(taken, started), key=taken, reverse=True)
        excess = {other: envy(other) for other in unserved if other != agent}
        return Loss(
            queue.running - tasks[agent],
            short,
            {other: tasks[other] - queues[other].running for other in takers},
            sorted((other for other in excess if excess[other] > 0), key=lambda o: -excess[o]),
        )

    return loss_of
