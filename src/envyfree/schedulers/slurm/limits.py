"""Which of Slurm's limits a job is charged to, by Slurm's order of precedence.

For each kind of limit and each resource, the first that is set wins, and not the least: the
partition's QOS, then the job's, then the associations. A job still counts towards the others.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from ...admission.rules import JOBS, AdmissionRules, Lane
from ...cluster.amounts import Amounts
from ...cluster.jobs import JobGroup
from ...cluster.quota import Scope
from ...cluster.tree import lineage
from .site import Site
from .state import Account, SlurmState, User
from .tres import GPUS


class _Limit(NamedTuple):
    """Such as GrpTRES, of "the account a". An association's limits all bind together."""

    kind: str
    holder: str
    amounts: Amounts
    is_of_qos: bool = False


class Charging:
    """Adds the limits of one cluster to some rules.

    typed: a GPU type's TRES -> the pools that have only it.
    with_accounts: False leaves out the limits that a plan writes.
    """

    def __init__(
        self,
        state: SlurmState,
        rules: AdmissionRules,
        typed: Mapping[str, Scope],
        *,
        with_accounts: bool,
    ) -> None:
        self._state = state
        self._site = Site(state)
        self._rules = rules
        self._typed = typed
        self._with_accounts = with_accounts
        self._set_by_a_qos = {
            (kind, resource)
            for qos in state.qos.values()
            for kind, amounts in qos.limits.items()
            for resource in amounts
        }

    def charge(self, group: JobGroup, lane: Lane) -> None:
        """Charge one group of jobs."""
        decided: set[tuple[str, str]] = set()
        for limit in self._limits_of(group):
            for name, resource, amounts in self._parts(limit, group, lane):
                self._rules.limits[name] = amounts
                if (limit.kind, resource) in decided:
                    lane.charge(uses_up=[name])
                else:
                    lane.charge([name])
            if limit.is_of_qos:
                decided.update((limit.kind, resource) for resource in limit.amounts)

    def _limits_of(self, group: JobGroup) -> Iterator[_Limit]:
        account = group.fields.account
        user = group.submitted.user
        for name in self._site.qos_in_order(group.submitted):
            for kind, amounts in self._state.qos[name].limits.items():
                holder = f"the QOS {name}"
                if kind.endswith("PerAccount"):
                    holder += f" for {account}"
                elif kind.endswith("PerUser"):
                    holder += f" for {user}"
                if user or not kind.endswith("PerUser"):
                    yield _Limit(kind, holder, amounts, is_of_qos=True)
        accounts = self._state.accounts
        for kind, amounts in (
            accounts.get(account, Account()).users.get(user, User()).limits.items()
        ):
            yield _Limit(kind, f"the user {user} in {account}", amounts)
        if not self._with_accounts:
            return
        for name in filter(accounts.__contains__, lineage(account, self._state.parent_of)):
            yield _Limit("GrpTRES", f"the account {name}", accounts[name].limits)
            if (jobs := accounts[name].most_jobs) is not None:
                yield _Limit("GrpJobs", f"the account {name}", {JOBS: Fraction(jobs)})

    def _parts(
        self, limit: _Limit, group: JobGroup, lane: Lane
    ) -> Iterator[tuple[str, str, Amounts]]:
        """Its resources together, but for those that may be displaced or hold in some pools."""
        together = {}
        for resource, amount in limit.amounts.items():
            name = f"{limit.kind}={resource} of {limit.holder}"
            is_live = bool(group.fields.charges)
            if resource == "node":
                if is_live and not limit.is_of_qos:
                    self._rules.node_limits[name] = int(amount)
                    lane.node_limits += (name,)
            elif resource in self._typed and not is_live:
                # Where only a job's pool is known, that tells the type of its GPUs.
                if all(map(self._typed[resource].covers, group.pools)):
                    yield name, resource, {GPUS: amount}
            elif resource == JOBS:
                yield f"{limit.kind} of {limit.holder}", resource, {JOBS: amount}
            elif (limit.kind, resource) in self._set_by_a_qos:
                yield name, resource, {tres_name(resource): amount}
            else:
                together[tres_name(resource)] = amount
        if together:
            yield f"{limit.kind} of {limit.holder}", "", together


def node_limit_name(account: str) -> str:
    """What the user is told when an account's limit on nodes binds."""
    return f"GrpTRES=node of the account {account}"


def tres_name(good: str) -> str:
    """Slurm's name for a good."""
    return "mem" if good == "memory" else good
