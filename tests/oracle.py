"""Brute force, from the definitions alone. It imports nothing from envyfree."""

import itertools
import math
from fractions import Fraction


class Oracle:
    """Takes an instance document whose amounts are plain whole numbers."""

    def __init__(self, data):
        self.goods = list(data["supply"])
        self.supply = list(data["supply"].values())
        self.names = list(data["agents"])
        agents = list(data["agents"].values())
        self.queues = [self._queue(a) for a in agents]
        self.running = [
            sum(s.get("running", 0) for s in a.get("shapes", {0: a}).values()) for a in agents
        ]
        self.weights = [Fraction(a.get("weight", 1)) for a in agents]
        self.caps = [
            min(a.get("max_tasks", math.inf), len(queue) if "shapes" in a else math.inf)
            for a, queue in zip(agents, self.queues, strict=True)
        ]
        self._endless = ["shapes" not in a for a in agents]
        self.rules = data.get("rules", {})
        self.may_keep_back = bool(self.rules.get("partial") or self.rules.get("reserve"))
        self.everyone = range(len(agents))
        self.equal = [
            self.value(i, self.supply, self.weights[i] / sum(self.weights)) for i in self.everyone
        ]
        self.floors = [
            max(a.get("min_tasks", 0), self.equal[i] if self.rules.get("guarantee_share") else 0)
            for i, a in enumerate(agents)
        ]
        self._seen = {}

    def _queue(self, agent):
        """Each task as its demand, its value and its shape. An endless queue lists one."""
        tasks = []
        for name, shape in agent.get("shapes", {None: agent}).items():
            demand, worth = [shape["demand"].get(g, 0) for g in self.goods], shape.get("value", 1)
            if name is None:
                return [(demand, worth, name)]
            alphabetical = [shape["demand"].get(g, 0) for g in sorted(self.goods)]
            for phase, count in enumerate([shape.get("running", 0), shape.get("waiting", 0)]):
                places = (Fraction(2 * j + 1, 2 * count) for j in range(count))
                tasks += [(phase, place, alphabetical, -worth, name, demand) for place in places]
        return [(demand, -worth, name) for *_, worth, name, demand in sorted(tasks)]

    def use(self, i, t):
        if self._endless[i]:
            return [t * d for d in self.queues[i][0][0]]
        return [sum(task[0][j] for task in self.queues[i][:t]) for j in range(len(self.goods))]

    def value(self, i, bundle, scale=1):
        if self._endless[i]:
            needs = zip(bundle, self.queues[i][0][0], strict=True)
            return min(self.caps[i], *(x * scale // d for x, d in needs if d))
        return max(
            t
            for t in range(self.caps[i] + 1)
            if all(need <= x * scale for need, x in zip(self.use(i, t), bundle, strict=True))
        )

    def score(self, tasks):
        """The kept tasks, and then the welfare."""
        worths = (
            t * queue[0][1] if endless else sum(task[1] for task in queue[:t])
            for t, queue, endless in zip(tasks, self.queues, self._endless, strict=True)
        )
        return sum(map(min, tasks, self.running)), sum(worths)

    def view(self, i, k, bundle):
        key = i, k, tuple(bundle)
        if key not in self._seen:
            self._seen[key] = self.value(i, bundle, self.weights[i] / self.weights[k])
        return self._seen[key]

    def tasks(self, bundles):
        return [self.view(i, i, bundles[i]) for i in self.everyone]

    def envy(self, bundles):
        own, slack = self.tasks(bundles), self.rules.get("envy", 0)
        return (
            (self.names[i], self.names[k], own[i], other)
            for i in self.everyone
            for k in self.everyone
            if (other := self.view(i, k, bundles[k])) > own[i] + slack
        )

    def allows(self, bundles):
        own = self.tasks(bundles)
        if any(t < floor for t, floor in zip(own, self.floors, strict=True)):
            return False
        if self.rules.get("equitable") and own != [min(max(own), cap) for cap in self.caps]:
            return False
        return not any(self.envy(bundles))

    def accepts(self, allocation):
        bundles = [[allocation[name][g] for g in self.goods] for name in self.names]
        given = [sum(column) for column in zip(*bundles, strict=True)]
        within = all(x <= q for x, q in zip(given, self.supply, strict=True))
        whole = all(isinstance(x, int) and x >= 0 for bundle in bundles for x in bundle)
        handed_out = self.may_keep_back or given == self.supply
        return whole and within and handed_out and self.allows(bundles)

    def all_allocations(self):
        """Every way to hand out the copies; one more pile is kept back, where that is allowed."""
        piles = len(self.names) + self.may_keep_back
        splits = [
            [s for s in itertools.product(range(q + 1), repeat=piles) if sum(s) == q]
            for q in self.supply
        ]
        return (list(zip(*columns, strict=True)) for columns in itertools.product(*splits))

    def best_score(self):
        allowed = (b for b in self.all_allocations() if self.allows(b))
        return max((self.score(self.tasks(b)) for b in allowed), default=None)

    def best_welfare(self):
        return (self.best_score() or (0, None))[1]

    def used(self, tasks):
        return [self.use(i, t) for i, t in enumerate(tasks)]

    def fitting_counts(self, chosen=(), left=None):
        left = self.supply if left is None else left
        if len(chosen) == len(self.names):
            yield list(chosen)
            return
        for t in range(self.value(len(chosen), left) + 1):
            rest = [x - d for x, d in zip(left, self.use(len(chosen), t), strict=True)]
            yield from self.fitting_counts((*chosen, t), rest)

    def fair_counts(self):
        """Every task vector of an allocation with no spare copies handed out."""
        return [tasks for tasks in self.fitting_counts() if self.allows(self.used(tasks))]

    def smallest_share(self, tasks):
        return min(
            max((Fraction(x, q) for x, q in zip(bundle, self.supply, strict=True) if q), default=0)
            / weight
            for bundle, weight in zip(self.used(tasks), self.weights, strict=True)
        )
