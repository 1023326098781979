"""From Slurm's nodes and jobs to the cluster that a plan divides. A team is an account."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ...base.errors import InputError, notify
from ...base.quantity import BINARY
from ...base.wording import counted, listing
from ...engine.completion.apportion import apportion
from ...fairness.dominance import group_equal
from ...planning.cluster import Amounts, Cluster, Pool, added
from ...planning.limiting import cluster_of_pools
from ...planning.placement import Demand, Tally, Waiting, demand_of, unique_name
from ...planning.settings import Settings
from .accounts import Accounts, cluster_name
from .reading import SCONTROL, SQUEUE
from .records import Job, SlurmNode, SlurmState, tres_of
from .tres import GPUS, read_hosts, untyped


def cluster_of_slurm(state: SlurmState, settings: Settings) -> Cluster:
    if not state.nodes:
        raise InputError(f"there are no nodes; add the output of {SCONTROL}")
    if not state.has_jobs:
        raise InputError(f"there are no jobs; add the output of {SQUEUE}")
    name = cluster_name(state, settings)
    accounts = Accounts(state, name)
    pools = _SlurmPools(state)
    tally, waiting, refused = Tally(pools.supplies), [], Counter[str]()
    jobs = Counter[Job]()
    for job in state.jobs.values():
        jobs[job._replace(tasks=1)] += job.tasks
    for job, tasks in jobs.items():
        is_team = job.account not in ("", "root") and settings.includes(job.account)
        if job.running:
            for pool, demand in pools.hosting(job):
                if is_team and pool:
                    tally.run(pool, job.account, demand, 1, tasks)
                elif is_team:
                    tally.hold_outside(job.account, demand, tasks)
                elif pool:
                    tally.set_aside(pool, demand, tasks)
        elif is_team and (demands := pools.admitting(job)):
            waiting.append(Waiting(job.account, 1, tasks, demands))
        elif is_team:
            refused[job.account] += tasks
    tally.place(waiting)

    def weight_of(team: str) -> Fraction:
        return settings.weight_of(team, accounts.weight(team))

    planned = {
        pool: Pool(
            supply, tally.members(pool, weight_of), dict.fromkeys(pools.gpu_types[pool], "gpu type")
        )
        for pool, supply in tally.supplies.items()
    }
    cluster = replace(cluster_of_pools(planned, settings, Fraction(1)), outside=tally.outside)
    if not cluster.teams:
        raise InputError("no account has a job that runs or waits, so there is nothing to plan")
    for notice in _notices(state, cluster, refused):
        notify(notice)
    return accounts.applied_to(cluster, settings)


class _SlurmPools:
    """Nodes differ in pool when they differ in GPU types, other devices or partitions."""

    def __init__(self, state: SlurmState) -> None:
        usable = {name: node for name, node in sorted(state.nodes.items()) if _counts(node)}
        if not usable:
            raise InputError(f"no node is up and in a partition; check the output of {SCONTROL}")
        signatures = [
            (sorted(n.gpu_types), sorted(n.partitions), sorted(n.supply)) for n in usable.values()
        ]
        everywhere = frozenset.intersection(*(node.partitions for node in usable.values()))
        self._nodes: dict[str, list[SlurmNode]] = {}
        self._pool_of: dict[str, str] = {}
        self.gpu_types: dict[str, list[str]] = {}
        names = list(usable)
        for _, positions in sorted(group_equal(map(repr, signatures)).items()):
            types, partitions, _ = signatures[positions[0]]
            pool = unique_name(
                [*types, *(p for p in partitions if p not in everywhere)], self._nodes
            )
            self._nodes[pool], self.gpu_types[pool] = [usable[names[p]] for p in positions], types
            self._pool_of |= {names[position]: pool for position in positions}
        self.supplies = {
            pool: added(*(n.supply for n in nodes)) for pool, nodes in self._nodes.items()
        }
        self._listed = {good for supply in self.supplies.values() for good in supply}
        self._sizes = {
            pool: Counter(tuple(node.supply.items()) for node in nodes)
            for pool, nodes in self._nodes.items()
        }

    def hosting(self, job: Job) -> list[tuple[str | None, Demand]]:
        """A running job's part in each pool, by its nodes, or else by its partition and GPUs."""
        demand, types = untyped(tres_of(job.tres))
        shares = Counter[str | None](self._pool_of.get(host) for host in read_hosts(job.hosts))
        if not shares:
            pools = self._in_partition(job)
            for kind, gpus in types.items():
                shares[next((pool for pool in pools if kind in self.gpu_types[pool]), None)] += (
                    math.ceil(gpus)
                )
            able = [
                pool for pool in pools if demand.keys() & self._listed <= self.supplies[pool].keys()
            ]
            shares = shares or Counter(
                [min(able, key=lambda p: len(self.supplies[p]), default=None)]
            )
        parts: dict[str | None, Amounts] = {pool: {} for pool in shares}
        for good, amount in demand.items():
            weights = [
                n * (not pool or good not in self._listed or good in self.supplies[pool])
                for pool, n in shares.items()
            ]
            if good == GPUS and types and len(shares) > 1:
                weights = [
                    sum(math.ceil(types.get(k, 0)) for k in self.gpu_types.get(p or "", ()))
                    for p in shares
                ]
            step = BINARY["Mi"] if good == "memory" else 1
            split = apportion(
                math.ceil(amount / step), weights if any(weights) else list(shares.values())
            )
            for own, steps in zip(parts.values(), split, strict=True):
                own[good] = Fraction(steps * step)
        return [(pool, demand_of(own)) for pool, own in parts.items() if any(own.values())]

    def admitting(self, job: Job) -> dict[str, Demand]:
        demand, types = untyped(tres_of(job.tres))
        each = {good: x / job.node_count for good, x in demand.items() if good in self._listed}
        found = {}
        for pool in self._in_partition(job):
            sizes = [(dict(size), nodes) for size, nodes in self._sizes[pool].items()]
            large = sum(n for size, n in sizes if all(size.get(g, 0) >= x for g, x in each.items()))
            # A job may name only its least number of nodes, and spread over more.
            spread = all(self.supplies[pool].get(good, 0) >= demand[good] for good in each)
            if types.keys() <= set(self.gpu_types[pool]) and (large >= job.node_count or spread):
                core = self._nodes[pool][0].threads * job.node_count
                found[pool] = demand_of(
                    demand | {"cpu": Fraction(math.ceil(demand.get("cpu", 1) / core) * core)}
                )
        return found

    def _in_partition(self, job: Job) -> list[str]:
        wanted = set(filter(None, job.partitions.split(",")))
        pools = [
            pool
            for pool, nodes in self._nodes.items()
            if not wanted or wanted & nodes[0].partitions
        ]
        return sorted(pools, key=lambda pool: len(self.supplies[pool]))


def _counts(node: SlurmNode) -> bool:
    return node.usable and bool(node.partitions)


def _notices(state: SlurmState, cluster: Cluster, refused: Counter[str]) -> Iterator[str]:
    unusable = {name: node for name, node in sorted(state.nodes.items()) if not _counts(node)}
    if unusable:
        states = listing(
            sorted(
                {n.state.lower() if n.partitions else "in no partition" for n in unusable.values()}
            )
        )
        yield f"left out {counted(len(unusable), 'node')} ({listing(list(unusable), 4)}): {states}"
    if state.rough_nodes:
        yield (
            "sinfo does not show all reserved cores and memory, so they count as supply; "
            f"{SCONTROL} does"
        )
    if refused:
        yield (
            f"left out {counted(refused.total(), 'waiting job')} "
            f"of {listing(sorted(refused), 20)}: "
            "no one pool can run them; check their partition, GPU type and size"
        )
    if state.stuck:
        yield (
            f"left out {counted(len(state.stuck), 'job')} that is held or can never start; "
            "release or cancel it"
        )
    if cluster.outside:
        yield (
            f"what {listing(sorted(cluster.outside))} runs outside the "
            "planned nodes is added to its limits"
        )
    if len(cluster.pools) > 1 and any(job.running and not job.hosts for job in state.jobs.values()):
        yield (
            "the pools of running jobs are inferred from partitions and GPUs; "
            f"{SQUEUE} gives their nodes"
        )
