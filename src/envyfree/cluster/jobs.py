"""A cluster's tasks, in groups of those that are alike."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum

from .amounts import Amounts, added, good_order, scaled, shape_name


class Role(StrEnum):
    """In the order in which a team's tasks follow its running ones."""

    COVERED = "covered"  # by the team's minimum, as far as that goes
    SURGE = "surge"  # the extra pod of a rolling update
    PRESENT = "present"
    LATER = "later"  # the rest of a job that can start on fewer pods
    EXPECTED = "expected"  # by an autoscaler, a CronJob or a LimitRange

    @property
    def is_present(self) -> bool:
        """Whether such tasks exist now."""
        return self in (Role.PRESENT, Role.LATER)


@dataclass(frozen=True)
class PodSet:
    """Like parts of a task, such as pods, each of which needs one node.

    kinds: the kinds of node that admit them.
    apart: no two of them may share a node.
    """

    demand: Amounts
    count: int
    kinds: tuple[int, ...]
    apart: bool = False


@dataclass(frozen=True)
class SchedulerFields:
    """What decides which quotas a group of tasks is charged to.

    account: its namespace, or its Slurm account.
    local_queue: the LocalQueue of Kueue that it names.
    queue: the queue of Volcano or KAI that it names, or the ClusterQueue that admitted it.
    exists: its pods have been created, and so have passed the ResourceQuotas.
    charges: what a task counts besides its demand, such as limits.cpu.
    unstated: the amounts that its pods leave out, for which a ResourceQuota refuses them.
    traits: the scopes of a ResourceQuota that it matches, and its priority class.
    flavors: resource -> the flavor in which Kueue admitted it.
    other_pools: those in which it could be admitted again, once evicted.
    unread: what else decides whether it starts, and is not modelled.
    """

    account: str
    local_queue: str = ""
    queue: str = ""
    exists: bool = False
    charges: Amounts = field(default_factory=dict)
    unstated: tuple[str, ...] = ()
    traits: tuple[str, ...] = ()
    flavors: dict[str, str] = field(default_factory=dict)
    unread: str = ""
    other_pools: tuple[str, ...] = ()


@dataclass(frozen=True)
class SubmittedAs:
    """By whom and how a job was submitted, as far as that is known.

    is_filler: ordinary jobs may preempt it, so it is no demand.
    account: where its team is its user, and so not its account.
    """

    user: str = ""
    qos: str = ""
    partition: str = ""
    is_filler: bool = False
    account: str = ""


@dataclass(frozen=True)
class JobGroup:
    """Tasks that are alike. `demand` is that of one task, and may name goods that no pool limits.

    value: how much a task counts, which is its number of pods.
    endless: more would follow, however many ran.
    workload: what expects these tasks, such as "CronJob nightly".
    team: a group with none is only charged to quotas.
    pools: the pool in which they run, if any; or else those that admit them.
    ages: each task's place among all, the oldest first, where that is known.
    scheduler: None for tasks that come from no scheduler's own output.

    A team's queue in a pool gathers its tasks by shape, and so drops the fields from `team` on.
    """

    demand: Amounts
    running: int = 0
    waiting: int = 0
    value: int = 1
    role: Role = Role.PRESENT
    endless: bool = False
    workload: str = ""
    name: str = ""
    team: str = ""
    pools: tuple[str, ...] = ()
    pod_sets: tuple[PodSet, ...] = ()
    ages: tuple[int, ...] = ()
    priority: int = 0
    scheduler: SchedulerFields | None = None
    submitted: SubmittedAs = SubmittedAs()

    @property
    def tasks(self) -> int:
        """Those that run and those that wait."""
        return self.running + self.waiting

    @property
    def fields(self) -> SchedulerFields:
        """What quotas see of them. With no scheduler's own, the team stands for the account."""
        return self.scheduler or SchedulerFields(self.submitted.account or self.team)


def asked_by(groups: Iterable[JobGroup]) -> Amounts:
    """What all these tasks need together."""
    return added(*(scaled(group.demand, group.tasks) for group in groups))


def used_by(groups: Iterable[JobGroup]) -> Amounts:
    """What the running tasks among these hold."""
    return added(*(scaled(group.demand, group.running) for group in groups))


def gathered(groups: Iterable[JobGroup]) -> list[JobGroup]:
    """A team's queue: one group for each shape, which it is named for."""
    alike: dict[tuple[object, ...], JobGroup] = {}
    for group in groups:
        demand = tuple((good, group.demand[good]) for good in sorted(group.demand, key=good_order))
        key = group.role != Role.PRESENT, demand, group.value, group.role, group.workload
        if earlier := alike.get(key):
            group = replace(
                earlier,
                running=earlier.running + group.running,
                waiting=earlier.waiting + group.waiting,
                endless=earlier.endless or group.endless,
            )
        alike[key] = group

    queue = []
    times_named = Counter[str]()
    for _, group in sorted(alike.items()):
        name = shape_name(group.demand, group.value)
        if group.workload:
            name += f" for {group.workload}"
        times_named[name] += 1
        if times_named[name] > 1:
            name += f" ({times_named[name]})"
        queue.append(replace(group, name=name))
    return queue
