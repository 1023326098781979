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
from ..formats.documents import Document
from ..formats.files import given_supply, instance_in
from ..formats.instance_pools import cluster_of_instances
from ..formats.pools import DEFAULT_POOL, is_quota_table, pool_instances, table_quotas
from ..formats.source import Path
from ..formats.tables.grid import Grid
from ..planning.amounts import Amounts
from ..planning.cluster import Cluster, Pool
from ..planning.scene import scene_without_nodes
from ..planning.settings import Settings
from ..planning.tree import seated, with_tree
from ..schedulers.kubernetes.cluster import DumpReading, objects_of, shown_target
from ..schedulers.site import KubernetesSite, Site, SlurmSite
from ..schedulers.slurm.cluster import SlurmReading, accounts_site
from ..schedulers.targets import TABLE, require_able, target_for
from .inputs import Inputs

Supply = Mapping[str, Any] | Path | None


class Reading(NamedTuple):
    """`settings` has the envy rule of an instance too. `target` is a name."""

    cluster: Cluster
    site: Site
    settings: Settings
    target: str


def read_cluster(inputs: Inputs, settings: Settings, supply: Supply) -> Reading:
    dump, slurm = inputs.dump, inputs.slurm
    kinds = {
        "a Kubernetes dump": bool(dump.nodes or dump.pods or dump.workloads),
        "Slurm's output": bool(slurm.nodes or slurm.has_jobs),
    }
    others = len(inputs.documents) + len(inputs.instances) + sum(kinds.values()) > 1
    tables = [d for d in inputs.documents if others and is_quota_table(d)][-1:]
    documents = [d for d in inputs.documents if d not in tables]
    found = [kind for kind, present in kinds.items() if present]
    found += [document.name for document in documents] + ["an Instance"] * len(inputs.instances)
    if len(found) > 1:
        raise InputError(f"{listing(found)} each describe a cluster; plan one at a time")
    if documents or inputs.instances:
        _refuse_for("an instance", settings, ("selector", "pool_by"))
        reading = _of_instances(inputs, documents, settings, supply)
    else:
        is_slurm = kinds["Slurm's output"] or (slurm.accounts and not found)
        if is_slurm:
            _refuse_for("Slurm", settings, ("selector", "pool_by"))
        reader = SlurmReading(slurm, settings) if is_slurm else DumpReading(dump, settings)
        reading = Reading(*reader.read(grown_pools(reader, supply)), settings, reader.target)
    for table in tables:
        site = replace(reading.site, table=table_quotas(cast(Grid, table), reading.cluster))
        reading = reading._replace(site=site, target=TABLE)
    return with_target(reading)


def with_target(reading: Reading) -> Reading:
    """With the tree and the weights that the target's objects give."""
    cluster, site, settings, shown = reading
    name = settings.target or shown
    if settings.lend and not settings.target and name in ("slurm", "resourcequota"):
        name = TABLE
    require_able(name, settings)
    target = target_for(name, cluster, site, settings)
    try:
        _ = target.mapped
    except InputError as error:
        if settings.target:
            raise
        notify(f"the plan is for no scheduler, and does not read the quotas in force: {error}")
        name, target = TABLE, target_for(TABLE, cluster, site, settings)
    # A table says what teams hold, and the scheduler's own objects how they are related.
    if name == TABLE and site.slurm.accounts and shown == TABLE and not settings.target:
        target = target_for("slurm", cluster, site, settings)
    weights = target.weights()
    pools = {
        pool: Pool(
            own.supply,
            {
                team: replace(
                    member, weight=settings.weight_of(team, weights.get(team) or member.weight)
                )
                for team, member in own.members.items()
            },
        )
        for pool, own in cluster.pools.items()
    }
    cluster = with_tree(seated(replace(cluster, pools=pools)), target.parents(), weights, settings)
    return Reading(cluster, site, settings, name)


def beside_objects(inputs: Inputs, cluster: Cluster, settings: Settings) -> Reading:
    """For a cluster whose nodes are not known, with any quotas in force that lie beside it."""
    objects = objects_of(inputs.dump)
    accounts = accounts_site(inputs.slurm, settings) if inputs.slurm.accounts else SlurmSite()
    by_queue = settings.teams == "queue"
    site = Site(scene_without_nodes(cluster), [], KubernetesSite(objects, by_queue), accounts)
    shown = "slurm" if accounts.accounts else shown_target(objects, cluster.teams, (), by_queue)
    return Reading(cluster, site, settings, shown)


def _of_instances(
    inputs: Inputs, documents: list[Document | Grid], settings: Settings, supply: Supply
) -> Reading:
    if documents:
        pools = pool_instances(documents[0], supply)
    else:
        given = Document("the instance", inputs.instances[0].to_dict(), ".".join)
        pools = {DEFAULT_POOL: instance_in(given, supply) if supply else inputs.instances[0]}
    inputs.instances = list(pools.values())
    if settings.envy is None and (envy := max(own.rules.envy for own in pools.values())):
        settings = replace(settings, envy=envy)
    cluster = cluster_of_instances(pools, settings)
    if not cluster.teams:
        raise InputError("no team has a task, so there is nothing to plan; give running or waiting")
    return beside_objects(inputs, cluster, settings)


def _refuse_for(kind: str, settings: Settings, keys: Sequence[str]) -> None:
    unused = [key for key in keys if getattr(settings, key)]
    if unused := unused + (["teams"] if settings.teams == "queue" else []):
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
