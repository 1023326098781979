"""Who envies whom. This is the one definition of envy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.quantity import Amount
from ..model.instance import Instance
from ..model.utility import utility
from .dominance import covering, group_equal, rank_together

Holding = tuple[Amount, ...]

_FIRST_GOODS = 512


@dataclass(frozen=True)
class Envy:
    """`agent` runs `own` tasks, and could run `other` on the bundle of `envied`.

    The bundle is scaled by their weights first.
    """

    agent: str
    envied: str
    own: int
    other: int


class EnvyGraph:
    """The pairs in which one agent could run over `tolerance` more tasks on the other's bundle.

    Agents that are alike are compared once, and pairs are only spelt out on request.
    """

    def __init__(
        self, instance: Instance, bundles: Sequence[Holding], tasks: Sequence[int], tolerance: int
    ) -> None:
        self._instance, self._bundles, self._tasks = instance, bundles, tasks
        holders = group_equal(zip(bundles, instance.weights, strict=True))
        kinds = zip(instance.queues, instance.weights, tasks, strict=True)
        watchers, wanted = [], []
        for (queue, weight, own), agents in group_equal(kinds).items():
            if queue.cap is None or own + tolerance < queue.cap:
                watchers.append(agents)
                wanted.append((queue.use(own + tolerance + 1), weight))
        self._holders = list(holders.values())
        self._held = list(holders)
        # Among very many goods, the first ones often rule out all envy.
        for goods in sorted({min(_FIRST_GOODS, len(instance.goods)), len(instance.goods)}):
            ranks = rank_together(goods, self._held, wanted)
            self._edges = [(watchers[row], envied) for row, envied in covering(*ranks)]
            if not self._edges:
                break

    def envious(self) -> list[int]:
        return sorted(agent for agents, _ in self._edges for agent in agents)

    def pair_count(self) -> int:
        sizes = np.array([len(owners) for owners in self._holders])
        return sum(len(agents) * int(sizes[envied].sum()) for agents, envied in self._edges)

    def pairs(self) -> Iterator[Envy]:
        envied_by = {agent: envied for agents, envied in self._edges for agent in agents}
        for agent in sorted(envied_by):
            for owner in sorted(o for kind in envied_by[agent] for o in self._holders[kind]):
                yield self.witness(agent, owner)

    def strongest(self) -> Iterator[tuple[list[int], int]]:
        """Each group of envious agents, with an owner that they envy most, up to rounding."""
        held = np.array([[float(x / weight) for x in bundle] for bundle, weight in self._held])
        for agents, envied in self._edges:
            demand = np.array(
                self._instance.queues[agents[0]].use(self._tasks[agents[0]] + 1), float
            )
            values = (held[envied][:, demand > 0] / demand[demand > 0]).min(axis=1)
            yield agents, self._holders[envied[values.argmax()]][0]

    def witness(self, agent: int, owner: int) -> Envy:
        names = self._instance.agents
        other = utility(self._instance, agent, self._bundles[owner], owner)
        return Envy(names[agent], names[owner], self._tasks[agent], other)
