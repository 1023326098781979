"""Each team's queue in each pool, from its busy moment. The stage share divides these."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ..base.kinds import Kind
from ..base.rounding import divide_up, round_up
from ..cluster.amounts import Amounts, less, scaled
from ..cluster.jobs import JobGroup, gathered, used_by
from ..cluster.snapshot import Pool, Snapshot
from .demand import Demand

_MOST_TASKS = 10_000  # into which one device's demand is cut
_PARTS = 100  # into which demand with no devices is cut


def with_busy_queues(snapshot: Snapshot, demand: Demand) -> Snapshot:
    """The cluster with each team's queue from its history, in place of its present tasks."""
    pools = {}
    for name, pool in snapshot.pools.items():
        members = {
            team: replace(member, work=gathered(_busy_queue(snapshot, demand, name, team)))
            for team, member in pool.members.items()
        }
        pools[name] = Pool(pool.supply, members)
    return replace(snapshot, pools=pools)


def _busy_queue(snapshot: Snapshot, demand: Demand, pool: str, team: str) -> list[JobGroup]:
    present = snapshot.pools[pool].members[team].work
    if busy := demand.busy[pool].get(team):
        tasks = demand.busy_jobs[pool].get(team) or _cut(busy.wanted, snapshot)
        return [*tasks, *_uncovered(present, busy.wanted)]
    return [replace(group, running=0, waiting=group.tasks) for group in present]


def _cut(wanted: Amounts, snapshot: Snapshot) -> list[JobGroup]:
    """A series has no tasks, so it is cut into single devices, or else into hundredths."""
    devices = {good: x for good, x in wanted.items() if snapshot.kinds[good] is Kind.DEVICE}
    # Some resources of devices count millions, as their memory does.
    sizes = {good: Fraction(divide_up(amount, _MOST_TASKS)) for good, amount in devices.items()}
    counts = {good: divide_up(amount, sizes[good]) for good, amount in devices.items()}
    tasks = sum(counts.values()) or _PARTS
    other_needs = {
        good: round_up(amount / tasks, snapshot.steps[good])
        for good, amount in wanted.items()
        if good not in devices
    }
    if not devices:
        tasks = max(divide_up(amount, other_needs[good]) for good, amount in wanted.items())
        return [JobGroup(other_needs, waiting=tasks)]
    return [JobGroup(other_needs | {good: sizes[good]}, waiting=counts[good]) for good in devices]


def _uncovered(work: list[JobGroup], wanted: Amounts) -> Iterator[JobGroup]:
    """The expected tasks that would not fit in the busy demand, beside what runs now."""
    room = less(wanted, used_by(work))
    for group in work:
        if group.role.is_present:
            continue
        fits = (room[good] // need for good, need in group.demand.items() if good in room)
        fitting = min([group.waiting, *fits])
        room = less(room, scaled(group.demand, fitting))
        if fitting < group.waiting:
            yield replace(group, waiting=group.waiting - fitting)
