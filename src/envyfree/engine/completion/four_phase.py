"""The paper's four-phase completion, for m > n^2 + 1, positive demands and equal weights."""

from collections import Counter
from collections.abc import Callable, Sequence

from ...model.instance import Instance
from ...model.queues import Bundle, runs


class FourPhases:
    """Extends a partial envy-free allocation to a complete one with at least its welfare.

    `steps` counts what each phase did.
    """

    def __init__(self, instance: Instance, bundles: Sequence[Bundle]) -> None:
        self._instance = instance
        self._agents, self._goods = range(len(bundles)), range(len(instance.goods))
        self._bundles = [list(bundle) for bundle in bundles]
        self.steps: Counter[str] = Counter()

    def run(self, out_of_time: Callable[[], bool]) -> list[Bundle] | None:
        while any(map(self._left, self._goods)):
            if out_of_time():
                return None
            marked = self._mark()
            self._give_unmarked(marked)
            good = next(filter(self._left, self._goods), None)
            if good is not None:
                self._pin_utilities(marked)
                self._give_marked(good)
        return [tuple(bundle) for bundle in self._bundles]

    def _left(self, good: int) -> int:
        return self._instance.supply[good] - sum(bundle[good] for bundle in self._bundles)

    def _responsible(self, agent: int, owner: int) -> list[int]:
        demand, bundle = self._instance.demands[agent], self._bundles[owner]
        least = runs(demand, bundle, None)
        return [good for good in self._goods if bundle[good] // demand[good] == least]

    def _mark(self) -> list[set[int]]:
        """Phase 1: in each bundle, mark a good that holds down each agent's utility."""
        self.steps["mark"] += 1
        marked: list[set[int]] = [set() for _ in self._agents]
        for owner in self._agents:
            for agent in self._agents:
                goods = self._responsible(agent, owner)
                fresh = (good for good in goods if not any(good in seen for seen in marked))
                marked[owner].add(next(fresh, goods[0]))
        return marked

    def _give_unmarked(self, marked: list[set[int]]) -> None:
        """Phase 2: a bundle takes all spare copies of a good that it has not marked."""
        for good in filter(self._left, self._goods):
            for owner in self._agents:
                if good not in marked[owner]:
                    self._bundles[owner][good] += self._left(good)
                    self.steps["give unmarked"] += 1
                    break

    def _pin_utilities(self, marked: list[set[int]]) -> None:
        """Phase 3: make a good that nobody marked hold down each owner's own utility too."""
        self.steps["pin"] += 1
        first, second, *_ = (g for g in self._goods if not any(g in seen for seen in marked))
        last = self._agents[-1]
        for owner in self._agents:
            good, receiver = (second, 0) if owner == last else (first, last)
            demand, bundle = self._instance.demands[owner], self._bundles[owner]
            surplus = max(0, bundle[good] - (runs(demand, bundle, None) + 1) * demand[good] + 1)
            bundle[good] -= surplus
            self._bundles[receiver][good] += surplus

    def _give_marked(self, good: int) -> None:
        """Phase 4: place a good that every bundle has marked, or rotate bundles to make way."""
        for owner in self._agents:
            others = (agent for agent in self._agents if agent != owner)
            if not any(self._responsible(agent, owner) == [good] for agent in others):
                self._bundles[owner][good] += self._left(good)
                self.steps["give marked"] += 1
                return
        tempted = [self._tempted_by(owner, good) for owner in self._agents]
        if [] in tempted:
            self._bundles[tempted.index([])][good] += 1
            self.steps["give to source"] += 1
            return
        cycle = _shortest_cycle(tempted)
        moved = [self._bundles[owner] for owner in cycle]
        for agent, bundle in zip(cycle[1:] + cycle[:1], moved, strict=True):
            self._bundles[agent] = bundle
        self.steps["rotate"] += 1

    def _tempted_by(self, owner: int, good: int) -> list[int]:
        """The agents who would envy `owner` for one more copy of `good`."""
        larger = [copies + (j == good) for j, copies in enumerate(self._bundles[owner])]
        rows = zip(self._instance.demands, self._instance.max_tasks, self._bundles, strict=True)
        return [
            agent
            for agent, (demand, cap, own) in enumerate(rows)
            if agent != owner and runs(demand, larger, cap) > runs(demand, own, cap)
        ]


def _shortest_cycle(successors: list[list[int]]) -> list[int]:
    """A shortest cycle of a graph in which every vertex has a successor."""
    paths = [[vertex] for vertex in range(len(successors))]
    seen = {(vertex, vertex) for vertex in range(len(successors))}
    while True:
        path = paths.pop(0)
        for vertex in successors[path[-1]]:
            if vertex == path[0]:
                return path
            if (path[0], vertex) not in seen:
                seen.add((path[0], vertex))
                paths.append([*path, vertex])
