"""Slurm's nodes in pools, and what a job takes of each."""

import math
import re
from collections import Counter
from fractions import Fraction
from functools import cache

from ...base.errors import InputError
from ...base.quantity import BINARY
from ...cluster.amounts import ZERO, Amounts, added, scaled
from ...cluster.jobs import PodSet
from ...engine.completion.apportion import apportion
from ...fairness.dominance import group_equal
from ..placement import TaskDemand, demand_of, unique_name
from .commands import SCONTROL
from .records import Job, SlurmNode, SlurmOutput, tres_of
from .tres import GPUS, SHARDS, feature_names, is_slice, meets, read_hosts, untyped


def counts(node: SlurmNode) -> bool:
    """Whether a node is part of the capacity."""
    return node.usable and bool(node.partitions)


class SlurmPools:
    """Nodes differ in pool when they differ in devices, partitions, or features that jobs name."""

    def __init__(self, state: SlurmOutput) -> None:
        usable = {name: node for name, node in sorted(state.nodes.items()) if counts(node)}
        if not usable:
            raise InputError(f"no node is up and in a partition; check the output of {SCONTROL}")
        sharded = (n.supply for n in usable.values() if n.supply.keys() >= {GPUS, SHARDS})
        self.shards = min((max(1, supply[SHARDS] // supply[GPUS]) for supply in sharded), default=0)
        self.usable = {
            name: node._replace(
                supply={g: x for g, x in node.supply.items() if g != SHARDS or not self.shards}
            )
            for name, node in usable.items()
        }
        named = {name for job in state.jobs.values() for name in feature_names(job.constraint)}
        signatures = [
            (
                sorted(n.gpu_types),
                sorted(n.partitions),
                sorted(n.features & named),
                sorted(n.supply),
            )
            for n in usable.values()
        ]
        everywhere = frozenset.intersection(*(n.partitions | n.features for n in usable.values()))
        self._knows_features = any(node.features for node in usable.values())
        self.nodes: dict[str, list[SlurmNode]] = {}
        self.pool_of: dict[str, str] = {}
        self.gpu_types: dict[str, list[str]] = {}
        names = list(usable)
        for _, positions in sorted(group_equal(map(repr, signatures)).items()):
            types, partitions, features, _ = signatures[positions[0]]
            words = [*types, *(word for word in partitions + features if word not in everywhere)]
            pool = unique_name(words, self.nodes)
            self.nodes[pool] = [self.usable[names[position]] for position in positions]
            self.gpu_types[pool] = types
            self.pool_of |= {names[position]: pool for position in positions}
        self.supplies = {
            pool: added(*(n.supply for n in nodes)) for pool, nodes in self.nodes.items()
        }
        self._listed = {good for supply in self.supplies.values() for good in supply}
        self._sizes = {
            pool: Counter(tuple(node.supply.items()) for node in nodes)
            for pool, nodes in self.nodes.items()
        }
        self.asked = cache(self._asked)

    def supply(self, pool: str) -> Amounts:
        """What the pool's nodes can hold together."""
        return self.supplies[pool]

    def having(self, hint: str, text: str) -> list[str]:
        """The pools of a node, a GPU type or some partitions."""
        if hint == "node":
            first = re.sub(r"\[([0-9]+)[^\]]*\]", r"\1", text).partition(",")[0]
            return [self.pool_of[first]] if first in self.pool_of else []
        if hint == "gpu type":
            return [pool for pool, types in self.gpu_types.items() if text.lower() in types]
        return [
            pool for pool, nodes in self.nodes.items() if nodes[0].partitions & {*text.split(",")}
        ]

    def _asked(self, tres: str) -> tuple[Amounts, Amounts]:
        """The goods, with shards as parts of a card, and the GPUs by type."""
        demand, types = untyped(tres_of(tres))
        if self.shards and SHARDS in demand:
            demand[GPUS] = demand.get(GPUS, ZERO) + demand.pop(SHARDS) / self.shards
        return {good: x for good, x in demand.items() if x}, types

    def hosting(self, job: Job) -> list[tuple[str | None, TaskDemand]]:
        """A running job's part in each pool, by its nodes, or else by its partition and GPUs."""
        demand, types = self.asked(job.tres)
        shares = Counter[str | None](self.pool_of.get(host) for host in read_hosts(job.hosts))
        if not shares:
            pools = self._open_to(job)
            for kind, gpus in types.items():
                having = (pool for pool in pools if kind in self.gpu_types[pool])
                shares[next(having, None)] += math.ceil(gpus)
            able = (p for p in pools if demand.keys() & self._listed <= self.supplies[p].keys())
            shares = shares or Counter([next(able, None)])
        if len(shares) == 1:
            return [(pool, demand_of(demand)) for pool in shares if demand]
        parts: dict[str | None, Amounts] = {pool: {} for pool in shares}
        for good, amount in demand.items():
            weights = [
                n * (not pool or good not in self._listed or good in self.supplies[pool])
                for pool, n in shares.items()
            ]
            if good == GPUS and types:
                weights = [
                    sum(math.ceil(types.get(k, 0)) for k in self.gpu_types.get(p or "", ()))
                    for p in shares
                ]
            step = BINARY["Mi"] if good == "memory" else 1
            split = apportion(
                math.ceil(amount / step), weights if any(weights) else list(shares.values())
            )
            for part, steps in zip(parts.values(), split, strict=True):
                part[good] = Fraction(steps * step)
        return [(pool, demand_of(part)) for pool, part in parts.items() if any(part.values())]

    def admitting(self, job: Job) -> dict[str, TaskDemand]:
        """What Slurm would allocate to a waiting job, in each pool that could run it."""
        demands = {}
        for pool in self._open_to(job):
            demand = self._allocated(job, pool)
            each = {good: x / job.node_count for good, x in demand.items() if good in self._listed}
            # A job may name only its least number of nodes, and spread over more.
            spread = all(self.supplies[pool].get(good, 0) >= demand[good] for good in each)
            fits = spread or self._large_enough(pool, each) >= job.node_count
            if fits and self.asked(job.tres)[1].keys() <= set(self.gpu_types[pool]):
                demands[pool] = demand_of(demand)
        return demands

    def pieces(self, job: Job, demands: dict[str, TaskDemand]) -> tuple[PodSet, ...]:
        """A waiting job's parts, each of which needs one node."""
        pool, demand = next(iter(demands.items()))
        needs = {good: x for good, x in demand if good in self._listed}
        kinds = tuple(kind for kind, name in enumerate(self.nodes) if name in demands)
        parts = job.node_count
        apart = self._large_enough(pool, scaled(needs, Fraction(1, parts))) >= parts
        parts = parts if apart else int(needs.get("cpu", parts))
        return (PodSet(scaled(needs, Fraction(1, parts)), parts, kinds, apart and parts > 1),)

    def _large_enough(self, pool: str, needs: Amounts) -> int:
        sizes = ((dict(size), nodes) for size, nodes in self._sizes[pool].items())
        return sum(n for size, n in sizes if all(size.get(g, 0) >= x for g, x in needs.items()))

    def _allocated(self, job: Job, pool: str) -> Amounts:
        """A job gets whole cores, or whole nodes, and memory for each CPU or GPU that it gets."""
        demand = dict(self.asked(job.tres)[0])
        supply = self.supplies[pool]
        if GPUS in demand and GPUS not in supply and (slices := sorted(filter(is_slice, supply))):
            demand[slices[0]] = demand.pop(GPUS)
        gpus = sum(x for good, x in demand.items() if good.startswith(GPUS))
        cpus = max(demand.get("cpu", 1), gpus * job.cpus_per_gpu)
        core = self.nodes[pool][0].threads * job.node_count
        demand["cpu"] = Fraction(math.ceil(cpus / core) * core)
        if job.whole_nodes:
            largest = max(self.nodes[pool], key=lambda node: node.supply.get("cpu", 0)).supply
            whole = {
                g: min(x * job.node_count, supply[g]) for g, x in largest.items() if g != "memory"
            }
            demand |= {good: max(x, demand.get(good, x)) for good, x in whole.items()}
        mebibytes = max(demand["cpu"] * job.memory_per_cpu, gpus * job.memory_per_gpu)
        if mebibytes * BINARY["Mi"] > demand.get("memory", 0):
            most = max(supply.get("memory", ZERO), demand.get("memory", ZERO))
            demand["memory"] = min(Fraction(mebibytes * BINARY["Mi"]), most)
        return demand

    def _open_to(self, job: Job) -> list[str]:
        wanted = set(filter(None, job.partitions.split(",")))
        pools = [
            pool
            for pool, (node, *_) in self.nodes.items()
            if not wanted or wanted & node.partitions
            if not self._knows_features or meets(job.constraint, node.features)
        ]
        return sorted(pools, key=lambda pool: len(self.supplies[pool]))
