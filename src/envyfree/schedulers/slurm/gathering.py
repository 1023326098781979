"""One cluster's accounts and rules, out of all that Slurm's commands printed."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

from ...base.errors import InputError
from ...base.options import option
from ...base.wording import listing, unknown_name
from ...cluster.policy import PlanPolicy
from .accounts import applied
from .commands import ASSOC, PARTITIONS, QOS
from .priorities import unmodelled_settings
from .qos_caps import with_cap
from .records import SlurmOutput
from .state import Account, SlurmState


def slurm_state(output: SlurmOutput, policy: PlanPolicy) -> SlurmState:
    """That of the cluster that is asked for, or else of the input's."""
    cluster = _chosen_cluster(output, policy)
    accounts = dict(output.shares)
    for (where, name), account in output.accounts.items():
        if where in ("", cluster):
            shown = accounts.get(name, Account())
            parent = shown.parent if account.parent is None else account.parent
            users = shown.users | account.users | output.users.get((where, name), {})
            accounts[name] = replace(account, parent=parent, users=users)
    for lines in output.scripted:
        accounts[lines.account] = applied(accounts.get(lines.account, Account("root")), lines)

    in_one_node = {node.partitions for node in output.nodes.values()} or {
        frozenset(output.partitions)
    }
    partitions = {}
    for name, partition in output.partitions.items():
        overlaps = {other for names in in_one_node if name in names for other in names}
        partitions[name] = replace(partition, overlaps=tuple(sorted(overlaps - {name})))
    state = SlurmState(
        cluster, accounts, qos=output.qos, partitions=partitions, config=output.config
    )
    if policy.qos and output.qos and policy.qos not in output.qos:
        raise InputError(f"{option('qos')}: {unknown_name('QOS', policy.qos, output.qos)}")
    return reduce(with_cap, output.scripted_caps, state)


def site_notices(output: SlurmOutput, state: SlurmState) -> Iterator[str]:
    """What binds besides the accounts' limits, what is not modelled, and what was not seen."""
    if not state.accounts:
        yield (
            "no shares or limits in force were read, so all accounts weigh the same; "
            f"add the output of {ASSOC}"
        )
    elif not output.accounts and not output.scripted:
        yield f"sshare shows no limits, so none are taken to be in force; add the output of {ASSOC}"
    elif any(account.parent is None for account in state.accounts.values()):
        yield f"the accounts' parents are not known, so all are planned side by side; run {ASSOC}"
    enforced = state.config.get("accountingstorageenforce", "")
    if state.config and not re.search("limits|safe|all", enforced):
        yield (
            "this Slurm enforces no limits, though the figures take them to hold; "
            "add limits to AccountingStorageEnforce in slurm.conf"
        )
    if binding := [
        f"{n} ({listing(list(qos.limits))})" for n, qos in output.qos.items() if qos.limits
    ]:
        yield (
            f"the limits of the QOS {listing(binding, 12)} bind too, unless the plan sets them; "
            "change those with sacctmgr modify qos"
        )
    if unmodelled := list(dict.fromkeys([*output.unmodelled, *unmodelled_settings(state)])):
        yield (
            f"not modelled: {listing(unmodelled, 12)}. So jobs may start later than the figures "
            "say; compare them with the recorded waits, in envyfree replay"
        )
    unseen = {
        "the QOS limits": QOS,
        "who may use each partition": PARTITIONS,
        "budgets such as GrpTRESMins": ASSOC if output.accounts else None,
    }
    missing = {what: run for what, run in unseen.items() if run and run not in output.seen}
    if missing:
        yield (
            f"not seen: {listing(list(missing))}. That may hold back jobs that count as starting "
            f"here; add the output of {', and of '.join(missing.values())}"
        )


def _chosen_cluster(output: SlurmOutput, policy: PlanPolicy) -> str:
    named = {cluster for cluster, _ in output.accounts} - {""}
    if policy.cluster:
        if named and policy.cluster not in named:
            problem = unknown_name("cluster", policy.cluster, named)
            raise InputError(f"{option('cluster')}: {problem}")
        return policy.cluster
    clusters = sorted(output.job_clusters or named)
    if len(clusters) > 1:
        raise InputError(
            f"the input has the clusters {listing(clusters)}; "
            f"choose one with {option('cluster', clusters[0])}"
        )
    return clusters[0] if clusters else ""
