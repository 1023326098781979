"""What follows from a site's own rules: who may use what, who preempts whom, and what is filler."""

import re
from collections.abc import Collection
from functools import cache

from ...admission.priorities import Preemption
from ...cluster.jobs import SubmittedAs
from ...cluster.tree import lineage
from .state import Account, Partition, Qos, SlurmState, User

DEFAULT_QOS = "normal"


class Site:
    """Questions about one cluster's partitions and QOS."""

    def __init__(self, state: SlurmState) -> None:
        self._state = state
        self.preempts_by = self._preempt_type()
        partitions = state.partitions.items()
        self._default_partition = next((name for name, each in partitions if each.is_default), "")
        self.is_filler = cache(self._is_filler)

    def resolved(self, account: str, job: SubmittedAs) -> SubmittedAs:
        """The job with the QOS that it gets if it names none, and whether it is filler."""
        partition = job.partition.partition(",")[0]
        qos = job.qos or self._default_qos(account, job.user, partition)
        preempted_as = qos if self.preempts_by == "qos" else partition
        return SubmittedAs(job.user, qos, partition, self.is_filler(preempted_as))

    def qos_in_order(self, job: SubmittedAs) -> list[str]:
        """The QOS whose limits apply to a job. For each limit, the first one that sets it wins."""
        of_partition = self._state.partitions.get(job.partition, Partition()).qos
        names = list(dict.fromkeys([of_partition, job.qos]))
        if "overpartqos" in self._state.qos.get(job.qos, Qos()).flags:
            names.reverse()
        return [name for name in names if name in self._state.qos]

    def preemption(self, job: SubmittedAs) -> Preemption:
        """How a job preempts, and is preempted."""
        return self._preemption(job.qos if self.preempts_by == "qos" else job.partition)

    def is_open(self, partition: str) -> bool:
        """Whether every account may use a partition."""
        rules = self._state.partitions.get(partition, Partition())
        return not rules.allowed_accounts and not rules.denied_accounts

    def admits(self, partition: str, account: str) -> bool:
        """Whether an account may use a partition. A parent in its lists stands for its children."""
        rules = self._state.partitions.get(partition, Partition())
        names = set(lineage(account, self._state.parent_of))
        if rules.allowed_accounts:
            return not names.isdisjoint(rules.allowed_accounts)
        return names.isdisjoint(rules.denied_accounts)

    def ordinary_partitions(self, names: Collection[str]) -> list[str]:
        """Those in which jobs are no filler; or all, if there is no such partition among them."""
        ordinary = [n for n in names if not self.resolved("", SubmittedAs(partition=n)).is_filler]
        return sorted(ordinary or names)

    def _default_qos(self, account: str, user: str, partition: str) -> str:
        record = self._state.accounts.get(account, Account())
        usual = record.users.get(user, User()).default_qos or record.default_qos or DEFAULT_QOS
        allowed = self._state.partitions.get(partition, Partition()).allowed_qos
        return allowed[0] if allowed and usual not in allowed else usual

    def _preempt_type(self) -> str:
        """As PreemptType names it, or else nothing."""
        state = self._state
        if state.config:
            kind = state.config.get("preempttype", "").removeprefix("preempt/")
            return kind if kind in ("qos", "partition_prio") else ""
        if any(qos.preempts for qos in state.qos.values()):
            return "qos"
        modes = {partition.preempt_mode for partition in state.partitions.values()}
        return "partition_prio" if modes - {"", "off"} else ""

    def _mode(self, name: str) -> str:
        holder: Qos | Partition = self._state.partitions.get(name, Partition())
        if self.preempts_by == "qos":
            holder = self._state.qos.get(name, Qos())
        of_cluster = self._state.config.get(
            "preemptmode", "off" if self._state.config else "requeue"
        )
        return holder.preempt_mode or of_cluster

    def _gives_way(self, name: str) -> bool:
        return bool(re.search("requeue|cancel|suspend", self._mode(name)))

    def _preemption(self, name: str) -> Preemption:
        partitions = self._state.partitions
        if self.preempts_by == "qos" and name in self._state.qos:
            rank = self._state.qos[name].priority
            below = [other for other in self._state.qos[name].preempts if other != name]
        elif self.preempts_by == "partition_prio" and name in partitions:
            rank = partitions[name].tier
            below = [other for other in partitions if partitions[other].tier < rank]
        else:
            return Preemption()
        victims = frozenset(filter(self._gives_way, below))
        return Preemption(rank, name, victims, requeues="cancel" not in self._mode(name))

    def _is_filler(self, name: str) -> bool:
        """Some jobs may preempt it that may not preempt those of the default partition or QOS."""
        by_qos = self.preempts_by == "qos"
        default = self._preemption(DEFAULT_QOS if by_qos else self._default_partition)
        rivals = (
            self._state.qos if by_qos else self._state.partitions.get(name, Partition()).overlaps
        )
        for rival in map(self._preemption, rivals):
            if name in rival.victims and default.name not in rival.victims:
                # A partition that only its nodes' owners preempt may be everyone's usual one.
                is_below_default = self._preemption(name).rank < default.rank
                if by_qos or is_below_default or self.is_open(rival.name):
                    return True
        return False
