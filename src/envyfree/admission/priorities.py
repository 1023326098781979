"""A scheduler that goes by priorities, as Slurm does, and its tables for the second event loop."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..base.arrays import Numbers, distinct_rows
from ..base.times import DAY, SECOND
from ..cluster.amounts import added
from ..cluster.history import Jobs
from ..cluster.jobs import JobGroup
from ..cluster.snapshot import Snapshot
from ..cluster.tree import TOP
from .structures import filled, structure

YEAR = 365 * DAY  # what backfill takes for a job with no time limit

# kernel/priority_tables.h declares the same fields.
_Tables = structure(
    counts="associations classes fair_tree period half_life max_age "
    "backfill_interval backfill_window backfill_depth",
    reals="weight_age weight_fair_share dampening",
    arrays="association_parent association_is_user association_shares "
    "lane_association lane_tier lane_class lane_reserves lane_is_filler lane_priority kind_billing "
    "may_preempt class_requeues time_limit",
)
_TYPES = dict.fromkeys(("association_shares", "lane_priority", "kind_billing"), np.float64)
_AS_ITS_PARENT = -1.0


class Preemption(NamedTuple):
    """A partition or a QOS, as preemption sees it. Those of the lowest `rank` give way first.

    victims: the names of those whose jobs it may preempt.
    requeues: whether its own jobs start again, and are not cancelled.
    """

    rank: int = 0
    name: str = ""
    victims: frozenset[str] = frozenset()
    requeues: bool = True


@dataclass(frozen=True)
class Treatment:
    """How the scheduler treats one group of jobs.

    account: whose usage they are, as a key of `PriorityRules.accounts`.
    billing: good -> what one unit of it costs a second. A job pays the sum over `summed` goods,
        and the largest over the others.
    tier: a higher one goes first, whatever the priorities.
    priority: the part of it that does not change, such as that of the QOS.
    priority_per_unit: good -> what each unit adds to that.
    """

    account: str
    billing: Mapping[str, float]
    summed: Collection[str] = ()
    tier: int = 0
    priority: float = 0
    priority_per_unit: Mapping[str, float] = field(default_factory=dict)
    preemption: Preemption = field(default_factory=Preemption)
    reserves: bool = True
    longest: int = YEAR


class AccountShares(NamedTuple):
    """An account's parent and shares, and its users'. A user with None stands for the account."""

    parent: str
    shares: float
    users: Mapping[str, float | None]


@dataclass(frozen=True)
class PriorityRules:
    """The defaults are Slurm's, with fair share weighing ten times age. Times are microseconds.

    backfill_interval: 0 for no backfill.
    """

    accounts: Mapping[str, AccountShares]
    treatment: Callable[[JobGroup], Treatment]
    weight_fair_share: float = 10_000
    weight_age: float = 1_000
    max_age: int = 7 * DAY
    half_life: int = 7 * DAY
    period: int = 300 * SECOND
    fair_tree: bool = True
    dampening: float = 1
    backfill_interval: int = 30 * SECOND
    backfill_window: int = DAY
    backfill_depth: int = 500


def common_fair_share(snapshot: Snapshot) -> PriorityRules:
    """Slurm as it is often set up, where a job's usage is its largest part of any resource."""
    capacity = added(*snapshot.supplies.values())
    billing = {good: float(1 / amount) for good, amount in capacity.items() if amount}
    accounts = {
        key: AccountShares(member.parent, float(member.weight), {})
        for key, member in snapshot.tree.by_key.items()
    }
    return PriorityRules(accounts, lambda group: Treatment(group.team, billing))


class PriorityTables:
    """Some jobs, as the second event loop takes them.

    In a lane of that loop, jobs go in order of age. So where size counts, a group is several lanes.

    lane_group, kind_lane: each such lane's group, and each kind's lane.
    """

    def __init__(
        self, rules: PriorityRules, jobs: Jobs, groups: Sequence[JobGroup], kind_group: Numbers
    ) -> None:
        treatments = list(map(rules.treatment, groups))
        amounts = jobs.demand * np.array([float(unit) for unit in jobs.span.units.values()])

        def by_kind(of_good: Callable[[Treatment, str], float]) -> Numbers:
            rows = [[of_good(each, good) for good in jobs.span.units] for each in treatments]
            table: Numbers = np.array(rows)[kind_group]
            return table

        costs = amounts * by_kind(lambda each, good: each.billing.get(good, 0))
        is_summed = by_kind(lambda each, good: good in each.summed)
        billing = (costs * is_summed).sum(axis=1) + (costs * ~is_summed).max(axis=1)
        per_unit = by_kind(lambda each, good: each.priority_per_unit.get(good, 0))
        for_size = (amounts * per_unit).sum(axis=1).round()
        first_kind, self.kind_lane = distinct_rows(
            [kind_group, (for_size - for_size.min()).astype(int)]
        )
        self.lane_group: list[int] = kind_group[first_kind].tolist()
        lanes = [treatments[group] for group in self.lane_group]

        longest = np.array([each.longest for each in treatments])[kind_group][jobs.kind]
        associations = _Associations(rules.accounts)
        users = [
            associations.user(each.account, group.submitted.user)
            for each, group in zip(treatments, groups, strict=True)
        ]
        classes = sorted({each.preemption for each in treatments})
        values = vars(rules) | {
            "associations": len(associations.parent),
            "association_parent": associations.parent,
            "association_is_user": associations.is_user,
            "association_shares": associations.shares,
            "classes": len(classes),
            "may_preempt": [
                [victim.name in kind.victims for victim in classes] for kind in classes
            ],
            "class_requeues": [kind.requeues for kind in classes],
            "lane_association": [users[group] for group in self.lane_group],
            "lane_tier": [lane.tier for lane in lanes],
            "lane_class": [classes.index(lane.preemption) for lane in lanes],
            "lane_reserves": [lane.reserves for lane in lanes],
            "lane_is_filler": [groups[group].submitted.is_filler for group in self.lane_group],
            "lane_priority": [lane.priority for lane in lanes] + for_size[first_kind],
            "kind_billing": billing,
            "time_limit": np.maximum(np.minimum(jobs.time_limit, longest), jobs.duration),
        }
        self.tables, self._arrays = filled(_Tables, values, _TYPES)


class _Associations:
    """Accounts and their users, numbered so that parents come first. The root is 0."""

    def __init__(self, accounts: Mapping[str, AccountShares]) -> None:
        self._accounts = accounts
        self._numbers: dict[tuple[str, str | None], int] = {(TOP, None): 0}
        self.parent = [0]
        self.is_user = [False]
        self.shares = [1.0]
        # Users with no jobs count too: Fair Tree's ranks are parts of their number.
        for name, account in accounts.items():
            self._account(name)
            for user in account.users:
                self.user(name, user)

    def user(self, account: str, name: str) -> int:
        """The number of a user in an account. One that is not listed has one share."""
        if (account, name) not in self._numbers:
            listed = self._accounts[account].users if account in self._accounts else {}
            shares = listed.get(name, 1)
            parent = self._account(account)
            self._add((account, name), parent, _AS_ITS_PARENT if shares is None else shares)
        return self._numbers[account, name]

    def _account(self, name: str) -> int:
        if (name, None) not in self._numbers:
            account = self._accounts.get(name, AccountShares(TOP, 1, {}))
            self._add((name, None), self._account(account.parent), account.shares)
        return self._numbers[name, None]

    def _add(self, key: tuple[str, str | None], parent: int, shares: float) -> None:
        self._numbers[key] = len(self.parent)
        self.parent.append(parent)
        self.is_user.append(key[1] is not None)
        self.shares.append(shares)
