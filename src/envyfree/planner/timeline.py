"""What one team would have run in one pool, had each job started when it was submitted."""

import numpy as np

from ..base.arrays import Numbers

_BEFORE_ALL = -(2**62)


class Timeline:
    """`levels` has a row of copies for each of `times`, which holds from then on."""

    def __init__(self, begins: Numbers, ends: Numbers, needs: Numbers) -> None:
        times = np.concatenate([[_BEFORE_ALL], begins, ends])
        steps = np.concatenate([np.zeros_like(needs[:1]), needs, -needs])
        order = np.argsort(times, kind="stable")
        times = times[order]
        is_last_of_its_time = np.append(np.diff(times) > 0, True)
        self.times = times[is_last_of_its_time]
        self.levels = steps[order].cumsum(axis=0)[is_last_of_its_time]

    def highest_between(self, edges: Numbers) -> Numbers:
        """For each good, the most in each period from one edge up to the next."""
        at_edges = np.searchsorted(self.times, edges, "right") - 1
        before_edges = np.searchsorted(self.times, edges[1:]) - 1
        highest = np.maximum.reduceat(self.levels[: at_edges[-1] + 1], at_edges)[:-1]
        by_good: Numbers = np.maximum(highest, self.levels[before_edges]).T
        return by_good

    def between(self, start: int, end: int) -> tuple[Numbers, Numbers]:
        """The times from which each level holds in a period, and those levels."""
        first = np.searchsorted(self.times, start, "right") - 1
        last = np.searchsorted(self.times, end)
        return self.times[first:last].clip(start), self.levels[first:last]


def highest_lasting(levels: Numbers, lengths: Numbers, least: int) -> int:
    """The highest level that was reached or passed for so long in all, or else 0."""
    order = np.argsort(-levels)
    is_long_enough = lengths[order].cumsum() >= least
    return int(levels[order][is_long_enough].max(initial=0))
