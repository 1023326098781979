"""What one agent could run on every bundle, and every agent on one, exactly and at once."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.instance import Instance, distinct_demands
from ..model.queues import Bundle, Mixed

Numbers = NDArray[Any]


class Views:
    def __init__(self, instance: Instance, bundles: Sequence[Bundle]) -> None:
        ups = [weight.numerator for weight in instance.weights]
        downs = [weight.denominator for weight in instance.weights]
        most = max(map(max, distinct_demands(instance)))
        largest = (max(instance.supply) + most) * max(ups) * max(downs)
        # Room for a count times a demand, summed over the agents.
        roomy = largest * most * len(ups) < 2**62
        dtype = np.int64 if roomy and instance.rules.envy < 2**61 else object
        self._ups, self._downs = np.array(ups, dtype), np.array(downs, dtype)
        self._endless = largest + 1
        caps = [self._endless if c is None else min(c, self._endless) for c in instance.max_tasks]
        self.caps: Numbers = np.array(caps, dtype)
        self.mixed = {a: q for a, q in enumerate(instance.queues) if isinstance(q, Mixed)}
        self.demands: Numbers = np.array(instance.demands, dtype).T.copy()
        self._weights = instance.weights
        self._held: Numbers = np.array(bundles, dtype).T * self._downs

    def of_bundles(self, agent: int) -> tuple[Numbers, NDArray[np.float64]]:
        """The agent's utility for each bundle, and the same without rounding down or its cap."""
        if agent in self.mixed:
            scaled = self._held * self._ups[agent] // (self._downs[agent] * self._ups)
            whole = self.mixed[agent].runs_on_each(scaled)
            return whole, whole.astype(float)
        needed = np.flatnonzero(self.demands[:, agent])
        if not len(needed):
            whole = np.full(len(self._ups), self.caps[agent], self.caps.dtype)
            return whole, whole.astype(float)
        held = self._held[needed] * self._ups[agent]
        needs = self.demands[needed, agent, None] * self._downs[agent] * self._ups
        whole = np.minimum((held // needs).min(axis=0), self.caps[agent])
        return whole, (held / needs).min(axis=0).astype(float)

    def of_agents(self, bundle: Bundle, owner: int) -> Numbers:
        """Each agent's utility for `bundle` in the hands of `owner`."""
        held = np.array(bundle, self._held.dtype)[:, None] * self._downs[owner] * self._ups
        needs = self.demands * self._downs * self._ups[owner]
        runs = np.where(needs > 0, held // np.maximum(needs, 1), self._endless)
        tasks: Numbers = np.minimum(runs.min(axis=0), self.caps)
        for agent, queue in self.mixed.items():
            tasks[agent] = queue.runs(bundle, Fraction(self._weights[agent], self._weights[owner]))
        return tasks
