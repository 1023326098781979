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
        self.demands = [[a["demand"].get(g, 0) for g in self.goods] for a in agents]
        self.weights = [Fraction(a.get("weight", 1)) for a in agents]
        self.caps = [a.get("max_tasks", math.inf) for a in agents]
        self.rules = data.get("rules", {})
        self.everyone = range(len(agents))
        self.equal = [
            self.value(i, self.supply, self.weights[i] / sum(self.weights)) for i in self.everyone
        ]
        self.floors = [
            max(a.get("min_tasks", 0), self.equal[i] if self.rules.get("guarantee_share") else 0)
            for i, a in enumerate(agents)
        ]
        self._seen = {}

    def value(self, i, bundle, scale=1):
        fits = [x * scale // d for x, d in zip(bundle, self.demands[i], strict=True) if d]
        return min(self.caps[i], *fits)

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
        handed_out = self.rules.get("partial") or given == self.supply
        return whole and within and handed_out and self.allows(bundles)

    def all_allocations(self):
        """Every way to hand out the copies; under `partial`, one more pile stays unallocated."""
        piles = len(self.names) + bool(self.rules.get("partial"))
        splits = [
            [s for s in itertools.product(range(q + 1), repeat=piles) if sum(s) == q]
            for q in self.supply
        ]
        return (list(zip(*columns, strict=True)) for columns in itertools.product(*splits))

    def best_welfare(self):
        allowed = (b for b in self.all_allocations() if self.allows(b))
        return max((sum(self.tasks(b)) for b in allowed), default=None)

    def used(self, tasks):
        return [[t * d for d in demand] for t, demand in zip(tasks, self.demands, strict=True)]

    def fitting_counts(self, chosen=(), left=None):
        left = self.supply if left is None else left
        if len(chosen) == len(self.names):
            yield list(chosen)
            return
        demand = self.demands[len(chosen)]
        for t in range(self.value(len(chosen), left) + 1):
            rest = [x - t * d for x, d in zip(left, demand, strict=True)]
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
