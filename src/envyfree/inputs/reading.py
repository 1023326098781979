"""The stage read: the inputs as one cluster, with its tree and the target of its plan."""

import datetime
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.errors import InputError, caution, notify
from ..base.options import option
from ..base.times import DAY, SECOND
from ..base.wording import counted, listing, printable
from ..cluster.amounts import good_order
from ..cluster.arranging import tree_of
from ..cluster.history import FIRST_DATE, History, Jobs, Series
from ..cluster.policy import Mode, PlanPolicy
from ..cluster.snapshot import Member, Pool, Snapshot
from ..cluster.sums import without_nodes
from ..formats.documents import Document
from ..formats.files import instance_in
from ..formats.tables.grid import Grid
from ..schedulers.kubernetes.snapshot.reading import (
    DumpReading,
    empty_namespaces,
    objects_of,
    shown_target,
)
from ..schedulers.kubernetes.state import KubernetesState
from ..schedulers.registry import TABLE, require_able, target_class, target_for
from ..schedulers.slurm.gathering import site_notices, slurm_state
from ..schedulers.slurm.snapshot import SlurmReading
from ..schedulers.slurm.state import SlurmState
from ..schedulers.table import QuotaTable
from ..schedulers.target import Target
from .files import Inputs
from .histories import Past, cluster_of_supply, read_past, window_of, with_history
from .instances import cluster_of_instances
from .quota_tables import DEFAULT_POOL, is_quota_table, pool_instances, table_quotas
from .series_caps import with_held_back_work
from .supply import Supply, grown_pools, supply_by_pool

_STALE_DAYS = 2
_DUMP = "a Kubernetes dump"
_SLURM = "Slurm's output"


class Reading(NamedTuple):
    """A cluster with its history, and two kinds of quota on it.

    target: the kind that a plan is made for.
    in_force: the kind that the input shows, which is what the user has today.
    """

    target: Target
    in_force: Target
    history: History | None


def read_cluster(
    inputs: Inputs, policy: PlanPolicy, supply: Supply, *, whole: bool = False
) -> Reading:
    """The cluster that the inputs describe.

    whole: take all of the history, as a replay does, and not the window of a plan.
    """
    histories = inputs.histories if whole or policy.window else []
    live = _live_sources(inputs, has_history=bool(histories))
    documents, table = _documents_and_table(inputs, len(live) + len(histories))
    sources = [*live, *(document.name for document in documents)]
    sources += ["an Instance"] * len(inputs.instances)
    has_instance = bool(documents or inputs.instances)
    if histories and has_instance and len(sources) == 1:
        sources.append(histories[0].name)
    if len(sources) > 1:
        raise InputError(
            f"{listing(sources)} each describe a cluster; give one, with any quotas as a table"
        )
    if inputs.histories and not histories and not sources:
        raise InputError(
            f"{option('window')} 0 ignores the history, and there is no snapshot; drop it"
        )

    past = read_past(inputs, _known_goods(inputs, supply), policy) if histories else None
    if not whole:
        past = past and window_of(past, policy, has_snapshot=bool(sources))
        policy = _with_mode(policy, past, live=live)

    history = None
    usual = None  # the target where the policy names none, if that is not the one shown
    if has_instance:
        _refuse_for("an instance", policy)
        snapshot, policy = _of_instances(inputs, documents, policy, supply)
        snapshot = snapshot.with_state(_slurm_beside(inputs, policy))
        snapshot, shown = _beside_objects(inputs, snapshot, policy)
    elif past and not sources:
        _refuse_for("a history with no nodes", replace(policy, teams="namespace"))
        supplies = supply_by_pool(supply, []) or {DEFAULT_POOL: inputs.histories[0].supply}
        snapshot = cluster_of_supply(supplies, past.goods)
        snapshot = snapshot.with_state(_slurm_beside(inputs, policy))
        snapshot, history = with_history(snapshot, past, policy, lambda *_: [], has_snapshot=False)
        snapshot, shown = _beside_objects(inputs, snapshot, policy)
    else:
        is_slurm = _SLURM in live or bool(inputs.slurm.accounts and not sources)
        reader = _reader_of(inputs, policy, past.teams if past else [], is_slurm=is_slurm)
        snapshot = reader.read(grown_pools(reader, supply), past.goods if past else [])
        shown = reader.shown
        usual = reader.target
        if past:
            having = reader.pools.having
            snapshot, history = with_history(snapshot, past, policy, having, has_snapshot=True)

    if not snapshot.teams:
        raise InputError(
            "no team has a task on the planned nodes, so there is nothing to plan; "
            "check that the input has all nodes"
        )
    if table:
        snapshot = snapshot.with_state(QuotaTable(table_quotas(table, snapshot)))
        shown = usual = TABLE
    if policy.qos and not policy.target:
        usual = SlurmReading.target
    target = _chosen_target(snapshot, policy, shown if usual is None else usual)
    target = with_tree(_with_its_qos(target, history))
    if not _can_serve(shown, target):
        shown = TABLE
    # What is in force on Slurm is all of its limits, and not just one cap.
    by_account = replace(
        policy, qos="", teams="namespace" if policy.teams == "user" else policy.teams
    )
    in_force = target_for(shown, target.snapshot, by_account)
    if isinstance(history, Series):
        history = with_held_back_work(history, in_force)
        if not target.limits_each_pool:
            history = replace(history, unplaced=None)
    if history:
        _mention_age(history, inputs.dump.latest)
    return Reading(target, in_force, history)


def _mention_age(history: History, newest_object: str) -> None:
    """A dump has no date of its own, but it is no older than its newest object."""
    try:
        made = datetime.datetime.fromisoformat(newest_object).timestamp() * SECOND
    except ValueError:
        return
    days = int((made - history.span.end) // DAY)
    if history.span.end >= FIRST_DATE and days >= _STALE_DAYS:
        caution(
            f"the history ends at least {days} days before the dump, so it misses the teams' "
            "latest work; collect it again"
        )


def _with_its_qos(target: Target, history: History | None) -> Target:
    """A limit for each user lies on a QOS: by default the one with the most jobs."""
    policy = target.policy
    if not target.has_one_limit:
        if policy.qos:
            raise InputError(f"{option('qos')} is for Slurm, not {target.title}; drop it")
        return target
    if not isinstance(history, Jobs) or policy.mode not in (None, Mode.OVERLAPPING):
        raise InputError(
            "one limit on a QOS for all teams needs a history of jobs, and limits that overlap; "
            f"add sacct's output, or drop {option('qos' if policy.qos else 'teams')}"
        )
    jobs_by_qos = Counter[str]()
    ways = np.bincount(history.kind_submitted[history.kind], minlength=len(history.submitted))
    for way, jobs in zip(history.submitted, ways.tolist(), strict=True):
        jobs_by_qos[way.qos] += 0 if way.is_filler else jobs
    qos = policy.qos or jobs_by_qos.most_common(1)[0][0]
    if not jobs_by_qos[qos]:
        raise InputError(
            f"{option('qos')}: no ordinary job of the history has the QOS {printable(qos)}; name "
            f"{listing(list(+jobs_by_qos), last='or')}, or add QOS to sacct's -o"
        )
    if others := jobs_by_qos.total() - jobs_by_qos[qos]:
        notify(
            f"the limit is for the QOS {qos}. The {counted(others, 'job')} of other QOS are no "
            f"demand, and it does not hold them; plan each with {option('qos')}"
        )
    return target_for(target.name, target.snapshot, replace(policy, qos=qos))


def _can_serve(name: str, beside: Target) -> bool:
    try:
        _ = target_for(name, beside.snapshot, beside.policy).mapped
    except InputError:
        return False
    return True


def _live_sources(inputs: Inputs, *, has_history: bool) -> list[str]:
    """The schedulers whose own output shows a cluster as it is now."""
    sources = []
    if inputs.dump.nodes or inputs.dump.pods or inputs.dump.workloads:
        sources.append(_DUMP)
    if inputs.slurm.nodes or (inputs.slurm.has_jobs and not has_history):
        sources.append(_SLURM)
    return sources


def _documents_and_table(inputs: Inputs, others: int) -> tuple[list[Document | Grid], Grid | None]:
    """The instances among the documents, and the table of quotas. A file alone is no such table."""
    if len(inputs.documents) + len(inputs.instances) + others > 1:
        for table in reversed(inputs.documents):
            if isinstance(table, Grid) and is_quota_table(table):
                return [document for document in inputs.documents if document != table], table
    return inputs.documents, None


def _with_mode(policy: PlanPolicy, past: Past | None, *, live: list[str]) -> PlanPolicy:
    """Unless the policy says otherwise, limits overlap exactly where there is history."""
    if policy.overlaps and not past:
        raise InputError(
            f"{option('limits', 'overlapping')} needs history, and no lending; "
            "add sacct's output, Prometheus's or a table of jobs"
        )
    if policy.mode:
        return policy
    if live and not past:
        fix = "give a few weeks of history as an input"
        named = target_class(policy.target) if policy.target else None
        if _DUMP in live and not (named and named.holds_only_limits()):
            fix += f", or use {option('lend', True)}"
        notify(
            "these are hard caps from one moment, so a team may wait later while others' quota is "
            f"idle; {fix}"
        )
    return replace(policy, mode=Mode.OVERLAPPING if past else Mode.STRICT)


def _known_goods(inputs: Inputs, supply: Supply) -> list[str]:
    """The goods that the cluster has, which are those to look for in a history."""
    goods: set[str] = set()
    for node in inputs.dump.nodes.values():
        goods.update(good for good, amount in node.allocatable.items() if amount and good != "pods")
    for slurm_node in inputs.slurm.nodes.values():
        goods.update(slurm_node.supply)
    goods.update(*supply_by_pool(supply, []).values())
    if not goods:
        goods.update(*(file.supply for file in inputs.histories))
    if not goods:
        raise InputError(
            f"{inputs.histories[0].name} is a history, which needs the cluster's capacity; add its "
            f"nodes as an input, or give that like {option('supply', 'gpu=64')}"
        )
    return sorted(goods, key=good_order)


def _reader_of(
    inputs: Inputs, policy: PlanPolicy, teams: Collection[str], *, is_slurm: bool
) -> DumpReading | SlurmReading:
    if not is_slurm:
        if policy.teams == "user":
            raise InputError(f"a Kubernetes dump has no users; drop {option('teams', 'user')}")
        return DumpReading(inputs.dump, policy, teams)
    _refuse_for("Slurm", policy)
    return SlurmReading(inputs.slurm, policy, teams)


def _chosen_target(snapshot: Snapshot, policy: PlanPolicy, shown: str) -> Target:
    """The target that the policy names, or else the one that the input shows, if it can serve."""
    if policy.target:
        require_able(policy.target, policy)
    elif policy.lends and target_class(shown).holds_only_limits():
        shown = TABLE
    target = target_for(policy.target or shown, snapshot, policy)
    try:
        _ = target.mapped
    except InputError as error:
        if policy.target:
            raise
        caution(f"the plan is for no scheduler, and does not read the quotas in force: {error}")
        return target_for(TABLE, snapshot, policy)
    return target


def with_tree(target: Target) -> Target:
    """The target, on a cluster that has the tree and the weights of its objects.

    Every team is then in every pool, since a quota in force may lie where it has no tasks.
    """
    snapshot = target.snapshot
    policy = target.policy
    related = target
    # A table says what teams hold, and the scheduler's own objects how they are related.
    if (
        target.name == TABLE
        and snapshot.state(SlurmState).accounts
        and _can_serve(SlurmReading.target, target)
    ):
        related = target_for(SlurmReading.target, snapshot, policy)
    weights = related.weights()

    def weighed(team: str, member: Member) -> Member:
        return replace(member, weight=policy.weight_of(team, weights.get(team) or member.weight))

    pools = {}
    for name, pool in snapshot.pools.items():
        members = {
            team: weighed(team, pool.members.get(team) or Member(weight, []))
            for team, weight in snapshot.teams.items()
        }
        pools[name] = Pool(pool.supply, members)
    snapshot = replace(snapshot, pools=pools)
    tree = tree_of(snapshot.teams, related.parents(), weights, policy)
    return target.on(replace(snapshot, tree=tree))


def _slurm_beside(inputs: Inputs, policy: PlanPolicy) -> SlurmState:
    if not inputs.slurm.has_rules:
        return SlurmState()
    state = slurm_state(inputs.slurm, policy)
    for notice in site_notices(inputs.slurm, state):
        caution(notice)
    return state


def _beside_objects(inputs: Inputs, snapshot: Snapshot, policy: PlanPolicy) -> tuple[Snapshot, str]:
    """A cluster whose nodes are not known, with any quotas that lie beside it, and their target."""
    kubernetes = KubernetesState(
        objects_of(inputs.dump),
        by_queue=policy.teams == "queue",
        empty_namespaces=empty_namespaces(inputs.dump, policy),
    )
    snapshot = without_nodes(snapshot).with_state(kubernetes)
    if inputs.slurm.has_rules or inputs.slurm.has_jobs:
        return snapshot, SlurmReading.target
    return snapshot, shown_target(kubernetes, snapshot.teams, set())


def _of_instances(
    inputs: Inputs, documents: list[Document | Grid], policy: PlanPolicy, supply: Supply
) -> tuple[Snapshot, PlanPolicy]:
    """The cluster of an instance, and the policy with that instance's rule on envy."""
    if documents:
        pools = pool_instances(documents[0], supply)
    elif supply:
        given = Document("the instance", inputs.instances[0].to_dict(), ".".join)
        pools = {DEFAULT_POOL: instance_in(given, supply)}
    else:
        pools = {DEFAULT_POOL: inputs.instances[0]}
    inputs.instances = list(pools.values())
    envy = max(instance.rules.envy for instance in pools.values())
    if envy and policy.envy is None:
        policy = replace(policy, envy=envy)
    snapshot = cluster_of_instances(pools, policy)
    if not snapshot.teams:
        raise InputError("no team has a task, so there is nothing to plan; give running or waiting")
    return snapshot, policy


def _refuse_for(source: str, policy: PlanPolicy) -> None:
    given = {
        "selector": policy.selector,
        "pool_by": policy.pool_by,
        "teams": policy.teams == "queue",
    }
    if unused := [option(key) for key, value in given.items() if value]:
        raise InputError(f"{listing(unused)} is for Kubernetes, not {source}; drop it")
