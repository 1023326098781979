"""From Slurm's nodes and jobs to the cluster that a plan divides. A team is an account."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache

from ...base.errors import InputError, notify
from ...base.options import option
from ...base.wording import counted, listing, unknown_name
from ...cluster.amounts import ZERO, Amounts, added, less, scaled
from ...cluster.jobs import JobGroup, SchedulerFields
from ...cluster.policy import PlanPolicy
from ...cluster.snapshot import NodeGroup, Pool, Snapshot
from ...cluster.sums import with_growth
from ...cluster.tree import lineage
from ..goods import cluster_of_pools, with_spare_takers
from ..placement import Tally, Waiting
from .accounts import applied, node_limit_name, parent_among
from .commands import ASSOC, SCONTROL, SQUEUE
from .pools import SlurmPools, counts
from .records import Job, SlurmOutput, tres_of
from .state import Account, SlurmAccounts
from .tres import GPUS, SHARDS, is_slice, read_hosts


def slurm_accounts(state: SlurmOutput, policy: PlanPolicy) -> SlurmAccounts:
    """Of the cluster that is asked for, or else of the input's."""
    named = {cluster for cluster, _ in state.accounts} - {""}
    if policy.cluster and named and policy.cluster not in named:
        raise InputError(f"{option('cluster')}: {unknown_name('cluster', policy.cluster, named)}")
    name, *others = sorted([policy.cluster] if policy.cluster else state.job_clusters or named) or [
        ""
    ]
    if others:
        raise InputError(
            f"the input has the clusters {listing([name, *others])}; "
            f"choose one with {option('cluster', name)}"
        )
    accounts = {
        account: record
        for (where, account), record in state.accounts.items()
        if where in ("", name)
    }
    for lines in state.scripted:
        accounts[lines.account] = applied(accounts.get(lines.account, Account("root")), lines)
    if not accounts:
        notify(
            "no shares or limits in force were read, so all accounts weigh the same; "
            f"add the output of {ASSOC}"
        )
    elif any(account.parent is None for account in accounts.values()):
        notify(f"the accounts' parents are not known, so all are planned side by side; run {ASSOC}")
    return SlurmAccounts(name, accounts)


class SlurmReading:
    """`teams` are further teams, such as those of a history."""

    target = "slurm"

    def __init__(self, state: SlurmOutput, policy: PlanPolicy, teams: Collection[str] = ()) -> None:
        if not state.nodes:
            raise InputError(f"there are no nodes; add the output of {SCONTROL}")
        if not state.has_jobs and not teams:
            raise InputError(f"there are no jobs; add the output of {SQUEUE}")
        self._state = state
        self._policy = policy
        self._further = teams
        self._accounts = slurm_accounts(state, policy)
        self.pools = SlurmPools(state)
        self.planned_pools = list(self.pools.nodes)
        self._tally = Tally(self.pools.supplies)
        self._refused = Counter[str]()
        self._job_groups: list[JobGroup] = []
        # By node: the account, the TRES, the number of nodes and the tasks of each job on it.
        self._on_node: dict[str, list[tuple[str, str, int, int]]] = defaultdict(list)
        self._inferred: dict[str, Amounts] = {}  # by pool, what runs on nodes that are not known

    def read(self, grown: Mapping[str, Amounts], wanted: Collection[str] = ()) -> Snapshot:
        """`grown` has what pools may grow to, and `wanted` goods that no task needs now."""
        for pool in grown.keys() - self.pools.nodes.keys():
            raise InputError(f"{option('supply')}: {unknown_name('pool', pool, self.pools.nodes)}")
        waiting = []
        for job, ages in self._alike().items():
            is_team = job.account not in ("", "root") and self._policy.includes(job.account)
            team = job.account if is_team else ""
            if job.running:
                self._add_running(job, team, len(ages))
            elif team:
                waiting += self._add_waiting(job, ages)
        self._tally.place(waiting)
        planned = {
            pool: Pool(
                supply | grown.get(pool, {}), self._tally.members(pool, self._policy.weight_of)
            )
            for pool, supply in self._tally.supplies.items()
        }
        snapshot = cluster_of_pools(planned, self._policy, Fraction(1), wanted)
        if not snapshot.teams and not self._further:
            raise InputError(
                next(self._missing_nodes(), "no account has a job that runs or waits for room")
                + ", so there is nothing to plan"
            )
        parents = {account.parent for account in self._accounts.accounts.values()}
        newcomers = [
            name
            for name, account in self._accounts.accounts.items()
            if self._policy.names(name) and not account.limits
            if name not in (*snapshot.teams, *parents, *self._policy.parents.values())
        ]
        snapshot = replace(snapshot, outside=self._tally.outside)
        snapshot = with_spare_takers(
            snapshot, dict.fromkeys(snapshot.teams, snapshot.pools), newcomers, self._policy
        )
        for notice in self._notices(snapshot):
            notify(notice)
        snapshot = replace(
            snapshot,
            node_groups=self._node_groups(),
            job_groups=self._job_groups,
            elastic=tuple(sorted(self._inferred)),
        )
        snapshot = with_growth(snapshot, self._tally.supplies, grown)
        return snapshot.with_state(self._with_devices(snapshot))

    def _alike(self) -> dict[Job, list[int]]:
        """Each kind of job, with its tasks' places in line. Nodes of one pool count as alike."""
        jobs = self._state.jobs
        started = Counter(name.partition("_")[0] for name, job in jobs.items() if job.running)
        places = defaultdict[Job, list[int]](list)
        place = 0
        like: dict[tuple[str | None, ...], str] = {}
        for name, job in sorted(jobs.items(), key=lambda pair: pair[1].turn):
            tasks = job.tasks
            array = name.partition("_")[0]
            if job.throttle and not job.running:
                tasks = max(0, min(tasks, job.throttle - started[array]))
                started[array] += tasks
                if tasks < job.tasks:
                    self._state.stuck[name] = "JobArrayTaskLimit", job.tasks - tasks
            hosts = read_hosts(job.hosts) if job.running else []
            for host in hosts:
                self._on_node[host].append((job.account, job.tres, len(hosts), tasks))
            nodes = like.setdefault(tuple(map(self.pools.pool_of.get, hosts)), job.hosts)
            if tasks:
                kind = job._replace(tasks=1, throttle=0, turn=(0, 0), hosts=nodes if hosts else "")
                places[kind] += [place] * tasks
                place += 1
        return places

    def _add_running(self, job: Job, team: str, tasks: int) -> None:
        charges = tres_of(job.tres) | {"jobs": Fraction(1)}
        for pool, demand in self.pools.hosting(job):
            if team and pool:
                self._tally.run(pool, team, demand, 1, tasks)
            elif team:
                self._tally.hold_outside(team, demand, tasks)
            elif pool:
                self._tally.set_aside(pool, demand, tasks)
            if pool and not job.hosts:
                held = scaled(dict(demand), tasks)
                self._inferred[pool] = added(self._inferred.get(pool, {}), held)
            group = JobGroup(dict(demand), tasks, team=team, pools=(pool,) if pool else ())
            self._add(group, job, charges)
            charges = {"jobs": ZERO}  # its first part has them all

    def _add_waiting(self, job: Job, ages: list[int]) -> list[Waiting]:
        if not (demands := self.pools.admitting(job)):
            self._refused[job.account] += len(ages)
            return []
        demand = dict(next(iter(demands.values())))
        asked = tres_of(job.tres)
        charges = asked | {g: x for g, x in demand.items() if g != GPUS or SHARDS not in asked}
        pieces = self.pools.pieces(job, demands)
        group = JobGroup(
            demand,
            waiting=len(ages),
            team=job.account,
            pools=tuple(demands),
            pod_sets=pieces,
            ages=tuple(ages),
        )
        self._add(group, job, charges | {"jobs": Fraction(1)})
        return [Waiting(job.account, 1, len(ages), demands)]

    def _add(self, group: JobGroup, job: Job, charges: Amounts) -> None:
        unread = "their suspension" if job.suspended else ""
        fields = SchedulerFields(job.account, charges=charges, unread=unread)
        self._job_groups.append(replace(group, scheduler=fields))

    def _node_groups(self) -> list[NodeGroup]:
        if all(group.running for group in self._job_groups):
            return []
        accounts = self._accounts.accounts
        alike = Counter[tuple[object, ...]]()
        limited = [name for name, account in accounts.items() if "node" in account.limits]
        kinds = {pool: kind for kind, pool in enumerate(self.pools.nodes)}
        hosts = {}
        unplaced = dict(self._inferred)

        @cache
        def use_of(jobs: tuple[tuple[str, int, int], ...]) -> Amounts:
            parts = (scaled(self.pools.asked(tres)[0], Fraction(n, of)) for tres, of, n in jobs)
            return added(*parts)

        for name, node in self.pools.usable.items():
            pool = self.pools.pool_of[name]
            jobs = self._on_node.get(name, [])
            free = less(node.supply, use_of(tuple(sorted(job[1:] for job in jobs))))
            if pool in unplaced:
                free, unplaced[pool] = less(free, unplaced[pool]), less(unplaced[pool], free)
            present = {
                account
                for job in jobs
                if limited
                for account in lineage(job[0], parent_among(accounts))
            }
            tenants = tuple(node_limit_name(account) for account in limited if account in present)
            alike[key := (pool, tuple(free.items()), tenants)] += 1
            hosts[key] = NodeGroup(pool, kinds[pool], free, alike[key], tenants)
        return list(hosts.values())

    def _with_devices(self, snapshot: Snapshot) -> SlurmAccounts:
        state = self._state
        types = self.pools.gpu_types
        typed = {
            name: [pool for pool, kinds in types.items() if kind in kinds]
            for kind in sorted({kind for kinds in types.values() for kind in kinds})
            if (name := f"{GPUS}:{kind}") in state.tracked
            and all(len(kinds) == 1 for kinds in types.values() if kind in kinds)
        }
        devices = (good for good in snapshot.goods if good.startswith("gres/"))
        asked: dict[str, Amounts] = defaultdict(dict)
        sharding_jobs = self._job_groups if self.pools.shards else []
        for group in sharding_jobs:
            charges = group.fields.charges
            asked[group.team] = added(asked[group.team], scaled(charges, group.tasks))
        sharding = {
            team: charged[SHARDS] / (charged[SHARDS] + charged.get(GPUS, 0) * self.pools.shards)
            for team, charged in asked.items()
            if team and charged.get(SHARDS)
        }
        return replace(
            self._accounts,
            typed=typed,
            untracked=[
                good
                for good in devices
                if good not in state.tracked
                and state.lists_tres
                and not (is_slice(good) and GPUS in state.tracked)
            ],
            shards=self.pools.shards if SHARDS in state.tracked else 0,
            sharding=sharding,
        )

    def _missing_nodes(self) -> Iterator[str]:
        if missing := sorted(self._on_node.keys() - self._state.nodes.keys()):
            yield (
                f"jobs run on the node {listing(missing, 4)}, "
                "which is missing from the list of nodes"
            )

    def _notices(self, snapshot: Snapshot) -> Iterator[str]:
        state = self._state
        if unusable := {
            name: node for name, node in sorted(state.nodes.items()) if not counts(node)
        }:
            states = {
                n.state.lower() if n.partitions else "in no partition" for n in unusable.values()
            }
            nodes = f"{counted(len(unusable), 'node')} ({listing(list(unusable), 4)})"
            yield f"left out {nodes}: {listing(sorted(states))}"
        yield from (f"{missing}; run {SCONTROL} again" for missing in self._missing_nodes())
        if state.rough_nodes:
            yield (
                "sinfo does not show all reserved cores and memory, so they count as capacity; "
                f"{SCONTROL} does"
            )
        if state.rough_jobs:
            yield (
                "sacct does not show what Slurm adds to a waiting job, as for --exclusive; "
                f"add the output of {SQUEUE}"
            )
        if self._refused:
            yield (
                f"left out {counted(self._refused.total(), 'waiting job')} "
                f"of {listing(sorted(self._refused), 20)}: "
                "no one pool can run them; check their partition, constraint, GPU type and size"
            )
        if state.stuck:
            reasons = listing(sorted({reason for reason, _ in state.stuck.values()}))
            yield (
                "left out "
                f"{counted(sum(tasks for _, tasks in state.stuck.values()), 'waiting job')} "
                f"that no account's limit could start ({reasons}); plan again when that has passed"
            )
        if snapshot.outside:
            yield (
                f"what {listing(sorted(snapshot.outside))} runs outside the "
                "planned nodes is added to its limits"
            )
        if len(snapshot.pools) > 1 and self._inferred:
            yield (
                "the pools of running jobs are inferred from partitions and GPUs; "
                f"{SQUEUE} gives their nodes"
            )
