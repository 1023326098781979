"""Where a team's tasks stand against its quota."""

from typing import NamedTuple

from .amounts import Amounts
from .jobs import JobGroup


class TeamTasks(NamedTuple):
    """A team's present tasks in one pool, against what it may hold there.

    runs: the tasks that fit, with those that pass a blocked one.
    stalled: the expected tasks that do not fit, and how many.
    strays: the goods of which it holds more than its part here, within a quota for all pools.
    lost_before: those of the lost tasks that the quota in force did not cover either.
    """

    work: list[JobGroup]
    fitting: list[int]
    running: int
    waiting: int
    runs: int
    lost: int
    stalled: list[tuple[JobGroup, int]]
    in_use: Amounts
    asked: Amounts
    strays: tuple[str, ...] = ()
    lost_before: int = 0

    @property
    def endless(self) -> bool:
        """Whether more tasks would follow, however many ran."""
        return any(tasks.endless for tasks in self.work)

    @property
    def still_waiting(self) -> int:
        """The waiting tasks that do not fit either."""
        return self.running + self.waiting - self.runs - self.lost
