"""The stage read: the inputs as one cluster, with its tree and the target of its plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple, cast

from ..base.errors import InputError, notify
from ..base.fields import read_at
from ..base.options import option
from ..base.units import read_amount_of
from ..base.wording import listing, unknown_name
from ..cluster.amounts import Amounts, good_order
from ..cluster.arranging import tree_of
from ..cluster.history import History
from ..cluster.policy import Mode, PlanPolicy
from ..cluster.scene import scene_without_nodes
from ..cluster.snapshot import Cluster, Pool
from ..formats.documents import Document
from ..formats.files import given_supply, instance_in
from ..formats.source import Path
from ..formats.tables.grid import Grid
from ..planner.divide import seated
from ..schedulers.kubernetes.snapshot.reading import DumpReading, objects_of, shown_target
from ..schedulers.registry import TABLE, require_able, target_for
from ..schedulers.site import KubernetesState, Site, SlurmAccounts
from ..schedulers.slurm.snapshot import SlurmReading, slurm_accounts
from .files import Inputs
from .histories import Past, cluster_of_supply, read_past, window_of, with_history
from .instances import cluster_of_instances
from .quota_tables import DEFAULT_POOL, is_quota_table, pool_instances, table_quotas

Supply = Mapping[str, Any] | Path | None


class Reading(NamedTuple):
    """`settings` has the envy rule of an instance too. `target` is a name."""

    cluster: Cluster
    site: Site
    policy: PlanPolicy
    target: str
    history: History | None = None


def read_cluster(
    inputs: Inputs, policy: PlanPolicy, supply: Supply, *, whole: bool = False
) -> Reading:
    """`whole` takes all of the history, as a replay does, and not the window of a plan."""
    dump, slurm = inputs.dump, inputs.slurm
    histories = inputs.histories if whole or policy.window else []
    kinds = {
        "a Kubernetes dump": bool(dump.nodes or dump.pods or dump.workloads),
        "Slurm's output": bool(slurm.nodes or (slurm.has_jobs and not histories)),
    }
    others = (
        len(inputs.documents) + len(inputs.instances) + sum(kinds.values()) + len(histories) > 1
    )
    tables = [d for d in inputs.documents if others and is_quota_table(d)][-1:]
    documents = [d for d in inputs.documents if d not in tables]
    found = [kind for kind, present in kinds.items() if present]
    found += [document.name for document in documents] + ["an Instance"] * len(inputs.instances)
    if len(found) > 1 or (histories and (documents or inputs.instances)):
        names = found if found[1:] else [*found, histories[0].name]
        raise InputError(
            f"{listing(names)} each describe a cluster; give one, with any quotas as a table"
        )
    if inputs.histories and not histories and not found:
        raise InputError(
            f"{option('window')} 0 ignores the history, and there is no snapshot; drop it"
        )
    past = read_past(inputs, _known_goods(inputs, supply), policy) if histories else None
    if past and not whole:
        past = window_of(past, policy, has_snapshot=bool(found))
        policy = _with_mode(policy, past, is_real=any(kinds.values()))
    elif not whole:
        policy = _with_mode(policy, None, is_real=any(kinds.values()))
    if documents or inputs.instances:
        _refuse_for("an instance", policy, ("selector", "pool_by"))
        reading = _of_instances(inputs, documents, policy, supply)
    elif past and not found:
        reading = _of_history(inputs, past, policy, supply)
    else:
        is_slurm = bool(kinds["Slurm's output"] or (slurm.accounts and not found))
        reading = _of_snapshot(inputs, past, policy, supply, is_slurm=is_slurm)
    for table in tables:
        site = replace(reading.site, table=table_quotas(cast(Grid, table), reading.cluster))
        reading = reading._replace(site=site, target=TABLE)
    return with_target(reading)


def _with_mode(policy: PlanPolicy, past: Past | None, *, is_real: bool) -> PlanPolicy:
    """Unless the policy says otherwise, limits overlap exactly where there is history."""
    if policy.overlaps and not past:
        raise InputError(
            f"{option('limits', 'overlapping')} needs history, and no lending; "
            "add sacct's output, Prometheus's or a table of jobs"
        )
    if policy.mode:
        return policy
    if is_real and not past:
        notify(
            "these are hard caps from one moment, so a team may wait later while others' quota is "
            f"idle; give a few weeks of history as an input, or use {option('lend', True)}"
        )
    return replace(policy, mode=Mode.OVERLAPPING if past else Mode.STRICT)


def _known_goods(inputs: Inputs, supply: Supply) -> list[str]:
    listed = (
        g
        for node in inputs.dump.nodes.values()
        for g, x in node.allocatable.items()
        if x and g != "pods"
    )
    found = {*listed, *(good for node in inputs.slurm.nodes.values() for good in node.supply)}
    found.update(good for own in supply_by_pool(supply, []).values() for good in own)
    if not found:
        found.update(good for file in inputs.histories for good in file.supply)
    if not found:
        raise InputError(
            f"{inputs.histories[0].name} is a history, which needs the cluster's capacity; add its "
            f"nodes as an input, or give that like {option('supply', 'gpu=64')}"
        )
    return sorted(found, key=good_order)


def _of_history(inputs: Inputs, past: Past, policy: PlanPolicy, supply: Supply) -> Reading:
    _refuse_for(
        "a history with no nodes", replace(policy, teams="namespace"), ("selector", "pool_by")
    )
    supplies = supply_by_pool(supply, []) or {DEFAULT_POOL: inputs.histories[0].supply}
    cluster = cluster_of_supply(supplies, past.goods)
    cluster, history = with_history(cluster, past, policy, lambda *_: [], has_snapshot=False)
    return beside_objects(inputs, cluster, policy)._replace(history=history)


def _of_snapshot(
    inputs: Inputs, past: Past | None, policy: PlanPolicy, supply: Supply, *, is_slurm: bool
) -> Reading:
    teams, goods = (past.teams, past.goods) if past else ([], [])
    if is_slurm:
        _refuse_for("Slurm", policy, ("selector", "pool_by"))
    reader = (
        SlurmReading(inputs.slurm, policy, teams)
        if is_slurm
        else DumpReading(inputs.dump, policy, teams)
    )
    cluster, site = reader.read(grown_pools(reader, supply), goods)
    if not past:
        return Reading(cluster, site, policy, reader.target)
    cluster, history = with_history(cluster, past, policy, reader.pools.having, has_snapshot=True)
    return Reading(cluster, site, policy, reader.target, history)


def with_target(reading: Reading) -> Reading:
    """With the tree and the weights that the target's objects give."""
    cluster, site, policy, shown, history = reading
    name = policy.target or shown
    if policy.lends and not policy.target and name in ("slurm", "resourcequota"):
        name = TABLE
    require_able(name, policy)
    target = target_for(name, cluster, site, policy)
    try:
        _ = target.mapped
    except InputError as error:
        if policy.target:
            raise
        notify(f"the plan is for no scheduler, and does not read the quotas in force: {error}")
        name, target = TABLE, target_for(TABLE, cluster, site, policy)
    # A table says what teams hold, and the scheduler's own objects how they are related.
    if name == TABLE and site.slurm.accounts and shown == TABLE and not policy.target:
        target = target_for("slurm", cluster, site, policy)
    weights = target.weights()
    pools = {
        pool: Pool(
            own.supply,
            {
                team: replace(
                    member, weight=policy.weight_of(team, weights.get(team) or member.weight)
                )
                for team, member in own.members.items()
            },
        )
        for pool, own in cluster.pools.items()
    }
    cluster = seated(replace(cluster, pools=pools))
    cluster = replace(cluster, tree=tree_of(cluster.teams, target.parents(), weights, policy))
    return Reading(cluster, site, policy, name, history)


def beside_objects(inputs: Inputs, cluster: Cluster, policy: PlanPolicy) -> Reading:
    """For a cluster whose nodes are not known, with any quotas in force that lie beside it."""
    objects = objects_of(inputs.dump)
    accounts = (
        slurm_accounts(inputs.slurm, policy)
        if inputs.slurm.accounts or inputs.slurm.scripted
        else SlurmAccounts()
    )
    by_queue = policy.teams == "queue"
    site = Site(scene_without_nodes(cluster), KubernetesState(objects, by_queue), accounts)
    shown = (
        "slurm"
        if accounts.accounts or inputs.slurm.has_jobs
        else shown_target(objects, cluster.teams, (), by_queue)
    )
    return Reading(cluster, site, policy, shown)


def _of_instances(
    inputs: Inputs, documents: list[Document | Grid], policy: PlanPolicy, supply: Supply
) -> Reading:
    if documents:
        pools = pool_instances(documents[0], supply)
    else:
        given = Document("the instance", inputs.instances[0].to_dict(), ".".join)
        pools = {DEFAULT_POOL: instance_in(given, supply) if supply else inputs.instances[0]}
    inputs.instances = list(pools.values())
    if policy.envy is None and (envy := max(own.rules.envy for own in pools.values())):
        policy = replace(policy, envy=envy)
    cluster = cluster_of_instances(pools, policy)
    if not cluster.teams:
        raise InputError("no team has a task, so there is nothing to plan; give running or waiting")
    return beside_objects(inputs, cluster, policy)


def _refuse_for(kind: str, policy: PlanPolicy, keys: Sequence[str]) -> None:
    unused = [key for key in keys if getattr(policy, key)]
    if unused := unused + (["teams"] if policy.teams == "queue" else []):
        raise InputError(
            f"{listing(list(map(option, unused)))} is for Kubernetes, not {kind}; drop it"
        )


def supply_by_pool(supply: Supply, pools: Sequence[str]) -> dict[str, Amounts]:
    """From entries such as cpu=8, or a100:cpu=8 where there are several pools."""
    found: dict[str, Amounts] = {}
    for key, written in given_supply(supply)[0].items():
        pool, colon, good = key.partition(":")
        if not colon or "/" in pool:
            if len(pools) > 1:
                raise InputError(
                    f"{option('supply')} is for one pool, and there are {listing(pools)}; "
                    f"name it, as in {option('supply', f'{pools[0]}:{key}={written}')}"
                )
            pool, good = (*pools, DEFAULT_POOL)[0], key
        amount, _ = read_at(partial(read_amount_of, good), written, option("supply"), key)
        found.setdefault(pool, {})[good] = Fraction(amount)
    return found


def grown_pools(reader: DumpReading | SlurmReading, supply: Supply) -> dict[str, Amounts]:
    grown = supply_by_pool(supply, reader.planned_pools)
    known = {good for pool in reader.pools.nodes for good in reader.pools.supply(pool)}
    for good in {good for own in grown.values() for good in own} - known:
        if "/" not in good and good not in ("cpu", "memory"):
            raise InputError(f"{option('supply')}: {unknown_name('resource', good, known)}")
    return grown
