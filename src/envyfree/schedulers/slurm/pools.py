"""Slurm's nodes in pools, and what a job takes of each."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache
from itertools import chain

from ...base.errors import InputError
from ...base.quantity import BINARY
from ...base.times import DAY
from ...cluster.amounts import ZERO, Amounts, added, scaled
from ...cluster.jobs import PodSet
from ...cluster.quota import joined_pools
from ...cluster.snapshot import RetiredNode
from ...engine.completion.apportion import apportion
from ..placement import TaskDemand, demand_of, unique_name
from .commands import SCONTROL
from .records import Job, SlurmNode, SlurmOutput, tres_of
from .site import Site
from .tres import GPUS, SHARDS, feature_names, is_slice, meets, read_hosts, untyped

# A node that is drained today is taken to come back if it ran jobs so shortly before the end.
_RECENTLY = 7 * DAY


class SlurmPools:
    """Nodes differ in pool when they differ in devices, partitions, or features that jobs name.

    usable: the nodes on which a job can start now.
    resting: those that count as capacity all the same, since they worked lately.
    """

    def __init__(self, state: SlurmOutput, site: Site) -> None:
        self._site = site
        working, self._last_use = _nodes_that_count(state)
        if not working:
            raise InputError(f"no node is up and in a partition; check the output of {SCONTROL}")
        every = {name: state.nodes[name] for name in sorted({*working, *self._last_use})}
        self.shards = shards_of_a_card(every.values())
        if self.shards:
            every = {
                name: node._replace(supply={g: x for g, x in node.supply.items() if g != SHARDS})
                for name, node in every.items()
            }
        self._every = every
        self.usable = {name: every[name] for name in working if _takes_jobs(state, name)}
        self._knows_features = any(node.features for node in every.values())
        self._named_features = {
            name for job in state.jobs.values() for name in feature_names(job.constraint)
        }
        everywhere = frozenset.intersection(*(n.partitions | n.features for n in every.values()))

        self.nodes: dict[str, list[SlurmNode]] = {}
        self.pool_of: dict[str, str] = {}
        self.gpu_types: dict[str, list[str]] = {}
        self.supplies: dict[str, Amounts] = {}
        self.partitions: dict[str, frozenset[str]] = {}
        for names in self._grouped(state):
            nodes = [every[name] for name in names]
            in_all = frozenset.intersection(*(node.partitions for node in nodes))
            words = [*sorted(in_all), *sorted(nodes[0].features & self._named_features)]
            types = sorted(nodes[0].gpu_types)
            pool = unique_name([*types, *(w for w in words if w not in everywhere)], self.nodes)
            self.nodes[pool] = nodes
            self.gpu_types[pool] = types
            self.pool_of |= dict.fromkeys(names, pool)
            self.partitions[pool] = frozenset().union(*(node.partitions for node in nodes))
            supplies = (every[name].supply for name in names if name in working)
            self.supplies[pool] = added(dict.fromkeys(nodes[0].supply, ZERO), *supplies)
        self.resting = sorted(working - self.usable.keys())
        self.retired = [
            RetiredNode(self.pool_of[name], every[name].supply, until)
            for name, until in sorted(self._last_use.items())
            if name not in working
        ]
        self._listed = {good for supply in self.supplies.values() for good in supply}
        self._sizes = {
            pool: Counter(tuple(node.supply.items()) for node in nodes)
            for pool, nodes in self.nodes.items()
        }
        # Nodes are of one kind if they admit the same jobs.
        kinds = ((pool, node.partitions) for pool, nodes in self.nodes.items() for node in nodes)
        self.kinds = list(dict.fromkeys(kinds))
        self.asked = cache(self._asked)

    def users_of(self, pool: str, teams: Iterable[str]) -> list[str] | None:
        """Those of the teams that may run ordinary jobs in a pool. None if all accounts may."""
        partitions = self._site.ordinary_partitions(self.partitions[pool])
        if any(map(self._site.is_open, partitions)):
            return None
        return [team for team in teams if any(self._site.admits(p, team) for p in partitions)]

    def _grouped(self, state: SlurmOutput) -> list[list[str]]:
        """Like nodes in the same partitions make a pool. So do like nodes that one job spans."""
        alike = defaultdict(list)
        signature_of = {}
        for name, node in self._every.items():
            features = sorted(node.features & self._named_features)
            hardware = repr((features, sorted(node.supply)))
            signature_of[name] = (
                repr(sorted(node.gpu_types)),
                repr(sorted(node.partitions)),
                hardware,
            )
            alike[signature_of[name]].append(name)
        signatures = sorted(alike)
        if len({(types, hardware) for types, _, hardware in signatures}) == len(signatures):
            return [alike[signature] for signature in signatures]

        linked: set[frozenset[tuple[str, str, str]]] = set()
        for hosts in self._spans(state):
            spanned = defaultdict(set)
            for signature in {signature_of[host] for host in hosts if host in signature_of}:
                types, _, hardware = signature
                spanned[types, hardware].add(signature)
            linked.update(frozenset(group) for group in spanned.values() if len(group) > 1)
        parts = joined_pools(signatures, linked)
        return [sorted(chain(*(alike[signature] for signature in part))) for part in parts]

    def _spans(self, state: SlurmOutput) -> Iterator[list[str]]:
        """The nodes of each job that has several, or that waits and may need several."""
        running = {job.hosts for job in state.jobs.values() if job.running}
        for text in {*state.last_use, *running}:
            if "[" in text or "," in text:
                yield read_hosts(text)
        waiting = {
            (job.partitions, job.tres, job.node_count)
            for job in state.jobs.values()
            if not job.running
        }
        for partition, tres, node_count in waiting:
            nodes = {
                name: node for name, node in self._every.items() if partition in node.partitions
            }
            most_cores = max((node.supply.get("cpu", 0) for node in nodes.values()), default=0)
            if node_count > 1 or tres_of(tres).get("cpu", 0) > most_cores:
                yield list(nodes)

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
        return [pool for pool, names in self.partitions.items() if names & {*text.split(",")}]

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
        wanted = set(filter(None, job.partitions.split(",")))
        kinds = tuple(
            kind
            for kind, (name, partitions) in enumerate(self.kinds)
            if name in demands and (not wanted or wanted & partitions)
        )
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
            if not wanted or wanted & self.partitions[pool]
            if not self._knows_features or meets(job.constraint, node.features)
        ]
        return sorted(pools, key=lambda pool: len(self.supplies[pool]))


def shards_of_a_card(nodes: Iterable[SlurmNode]) -> int:
    """The fewest into which any node cuts a GPU, or 0 if none does."""
    sharded = (node.supply for node in nodes if node.supply.keys() >= {GPUS, SHARDS})
    return min((max(1, supply[SHARDS] // supply[GPUS]) for supply in sharded), default=0)


def _takes_jobs(state: SlurmOutput, name: str) -> bool:
    node = state.nodes[name]
    return node.usable and bool(node.partitions) and name not in state.reserved


def _nodes_that_count(state: SlurmOutput) -> tuple[set[str], dict[str, int]]:
    """Those that are capacity for a plan; and when each that takes no jobs today last ran one."""
    working = {name for name in state.nodes if _takes_jobs(state, name)}
    idle = {name for name, node in state.nodes.items() if node.partitions} - working
    last_use: dict[str, int] = {}
    if idle:
        for hosts, end in state.last_use.items():
            for name in idle.intersection(read_hosts(hosts)):
                last_use[name] = max(end, last_use.get(name, 0))
    lately = max(state.last_use.values(), default=0) - _RECENTLY
    working |= {name for name, end in last_use.items() if end >= lately} - state.reserved.keys()
    return working, last_use
