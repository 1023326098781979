"""From Slurm's nodes and jobs to the cluster that a plan divides. A team is an account."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache

from ...admission.rules import JOBS
from ...base.errors import InputError, caution, notify
from ...base.options import option
from ...base.wording import counted, doing, listing, unknown_name
from ...cluster.amounts import ZERO, Amounts, added, less, scaled
from ...cluster.jobs import JobGroup, SchedulerFields, SubmittedAs
from ...cluster.policy import PlanPolicy
from ...cluster.snapshot import NodeGroup, Pool, Snapshot
from ...cluster.sums import with_growth
from ...cluster.tree import lineage
from ..goods import cluster_of_pools, with_spare_takers
from ..placement import Tally, Waiting
from .commands import RESERVATIONS, SCONTROL, SQUEUE
from .gathering import site_notices, slurm_state
from .limits import node_limit_name
from .pools import SlurmPools
from .records import Job, SlurmOutput, tres_of
from .site import Site
from .state import Account, SlurmState
from .tres import GPUS, SHARDS, is_slice, read_hosts


class SlurmReading:
    """`teams` are further teams, such as those of a history."""

    target = "slurm"
    shown = target

    def __init__(self, state: SlurmOutput, policy: PlanPolicy, teams: Collection[str] = ()) -> None:
        if not state.nodes:
            raise InputError(f"there are no nodes; add the output of {SCONTROL}")
        if not state.has_jobs and not teams:
            raise InputError(f"there are no jobs; add the output of {SQUEUE}")
        self._state = state
        self._policy = policy
        self._further = teams
        self._accounts = slurm_state(state, policy)
        self._site = Site(self._accounts)
        self.pools = SlurmPools(state, self._site)
        self._filler = Counter[str]()  # by account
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
            team = self._team_of(job)
            if self._submitted(job).is_filler:
                self._add_filler(job, len(ages))
            elif job.running:
                self._add_running(job, team, len(ages))
            elif team:
                waiting += self._add_waiting(job, team, ages)
        self._require_all_jobs_shown()
        self._tally.place(waiting)
        planned = {
            pool: Pool(
                supply | grown.get(pool, {}), self._tally.members(pool, self._policy.weight_of)
            )
            for pool, supply in self._tally.supplies.items()
        }
        snapshot = cluster_of_pools(planned, self._policy, Fraction(1), wanted)
        if not snapshot.teams and not self._further:
            why = "no account has a job that runs or waits for room"
            if self._tally.outside:
                why = "all jobs run on nodes that are drained or down"
            raise InputError(f"{next(self._missing_nodes(), why)}, so there is nothing to plan")
        parents = {account.parent for account in self._accounts.accounts.values()}
        newcomers = [
            name
            for name, account in self._accounts.accounts.items()
            if self._policy.names(name) and not account.limits
            if name not in (*snapshot.teams, *parents, *self._policy.parents.values())
        ]
        teams = sorted({*snapshot.teams, *self._further, *newcomers, *self._accounts.accounts})
        users = {pool: self._open_to(pool, teams) for pool in snapshot.pools}
        snapshot = replace(
            snapshot,
            outside=self._tally.outside,
            open_to={pool: names for pool, names in users.items() if names is not None},
            retired=self.pools.retired,
        )
        snapshot = with_spare_takers(
            snapshot, dict.fromkeys(snapshot.teams, snapshot.pools), newcomers, self._policy
        )
        for notice in site_notices(self._state, self._accounts):
            caution(notice)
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

    def _require_all_jobs_shown(self) -> None:
        state = self._state
        running = [job for job in state.jobs.values() if job.running]
        if state.queued is None or not all(job.hosts for job in running):
            return
        hosts = {host for text in {job.hosts for job in running} for host in read_hosts(text)}
        unexplained = sorted(state.busy_nodes - hosts)
        what = f"{doing(unexplained, 'are', 4)} in use, with no job that squeue shows"
        fix = (
            "collect all files again at one time, as an operator, since PrivateData hides others' "
            "jobs"
        )
        # A few jobs start or end between two commands.
        if 2 * len(unexplained) > len(state.busy_nodes) + bool(running):
            raise InputError(f"{what}; {fix}")
        if unexplained:
            caution(f"{what}, and counted as free; {fix}")

    def _team_of(self, job: Job) -> str:
        """Nothing, if the job is not planned for."""
        name = job.user if self._policy.teams == "user" else job.account
        is_team = name not in ("", "root") and self._policy.includes(name)
        return name if is_team and self._policy.qos in ("", self._submitted(job).qos) else ""

    def _open_to(self, pool: str, teams: list[str]) -> list[str] | None:
        accounts = self.pools.users_of(pool, teams)
        if accounts is None or self._policy.teams != "user":
            return accounts
        known = (self._accounts.accounts.get(name, Account()) for name in accounts)
        return sorted({user for account in known for user in account.users})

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
            # Filler gives way, so its room counts as free.
            if not self._submitted(job).is_filler:
                for host in hosts:
                    self._on_node[host].append((job.account, job.tres, len(hosts), tasks))
            nodes = like.setdefault(tuple(map(self.pools.pool_of.get, hosts)), job.hosts)
            if tasks:
                kind = job._replace(tasks=1, throttle=0, turn=(0, 0), hosts=nodes if hosts else "")
                places[kind] += [place] * tasks
                place += 1
        return places

    def _add_running(self, job: Job, team: str, tasks: int) -> None:
        charges = tres_of(job.tres) | {JOBS: Fraction(1)}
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
            charges = {JOBS: ZERO}  # its first part has them all

    def _submitted(self, job: Job) -> SubmittedAs:
        return self._site.resolved(job.account, SubmittedAs(job.user, job.qos, job.partitions))

    def _add_filler(self, job: Job, tasks: int) -> None:
        """It is no demand, but while it runs it counts towards its account's limits."""
        self._filler[job.account] += tasks
        if job.running:
            self._add(JobGroup({}, running=tasks), job, tres_of(job.tres) | {JOBS: Fraction(1)})

    def _add_waiting(self, job: Job, team: str, ages: list[int]) -> list[Waiting]:
        if not (demands := self.pools.admitting(job)):
            self._refused[team] += len(ages)
            return []
        demand = dict(next(iter(demands.values())))
        asked = tres_of(job.tres)
        charges = asked | {g: x for g, x in demand.items() if g != GPUS or SHARDS not in asked}
        pieces = self.pools.pieces(job, demands)
        group = JobGroup(
            demand,
            waiting=len(ages),
            team=team,
            pools=tuple(demands),
            pod_sets=pieces,
            ages=tuple(ages),
        )
        self._add(group, job, charges | {JOBS: Fraction(1)})
        return [Waiting(team, 1, len(ages), demands)]

    def _add(self, group: JobGroup, job: Job, charges: Amounts) -> None:
        unread = "their suspension" if job.suspended else ""
        fields = SchedulerFields(job.account, charges=charges, unread=unread)
        self._job_groups.append(replace(group, scheduler=fields, submitted=self._submitted(job)))

    def _node_groups(self) -> list[NodeGroup]:
        if all(group.running for group in self._job_groups):
            return []
        accounts = self._accounts.accounts
        alike = Counter[tuple[object, ...]]()
        limited = [name for name, account in accounts.items() if "node" in account.limits]
        kinds = {kind: number for number, kind in enumerate(self.pools.kinds)}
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
                for account in lineage(job[0], self._accounts.parent_of)
            }
            tenants = tuple(node_limit_name(account) for account in limited if account in present)
            kind = kinds[pool, node.partitions]
            key = kind, tuple(free.items()), tenants
            alike[key] += 1
            hosts[key] = NodeGroup(pool, kind, free, alike[key], tenants)
        return list(hosts.values())

    def _with_devices(self, snapshot: Snapshot) -> SlurmState:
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

    def _node_notices(self) -> Iterator[str]:
        state = self._state
        left_out = sorted(state.nodes.keys() - self.pools.usable.keys() - set(self.pools.resting))

        def why(name: str) -> str:
            if name in state.reserved:
                return f"in the standing reservation {state.reserved[name]}"
            return (
                state.nodes[name].state.lower()
                if state.nodes[name].partitions
                else "in no partition"
            )

        if left_out:
            reasons = listing(sorted(set(map(why, left_out))))
            yield f"left out {counted(len(left_out), 'node')} ({listing(left_out, 4)}): {reasons}"
        if resting := self.pools.resting:
            yield (
                f"counted {listing(resting, 4)} as capacity, for running jobs in the last week, "
                f"though no job can start there today; if that lasts, give {option('supply')}"
            )
        reserved = [name for name, node in self.pools.usable.items() if node.is_reserved]
        if reserved and RESERVATIONS not in state.seen:
            yield (
                f"{doing(reserved, 'are', 4)} reserved, and counted as free; "
                f"to have a standing reservation taken off, add the output of {RESERVATIONS}"
            )

    def _missing_nodes(self) -> Iterator[str]:
        if missing := sorted(self._on_node.keys() - self._state.nodes.keys()):
            yield (
                f"jobs run on the node {listing(missing, 4)}, "
                "which is missing from the list of nodes"
            )

    def _notices(self, snapshot: Snapshot) -> Iterator[str]:
        state = self._state
        yield from self._node_notices()
        if self._filler and not self._further:  # a history's own notice speaks of filler
            yield (
                f"left out {counted(self._filler.total(), 'filler job')} of "
                f"{listing(sorted(self._filler), 20)}, which ordinary jobs may preempt. "
                "An account's limit counts them all the same, and can hold back its other jobs; "
                f"a limit on a QOS, from {option('qos')}, does not"
            )
        yield from (f"{missing}; run {SCONTROL} again" for missing in self._missing_nodes())
        if state.rough_nodes:
            yield (
                "sinfo does not show all reserved cores and memory, so they count as capacity; "
                f"{SCONTROL} does"
            )
        if state.hides_exclusive:
            yield (
                "this version of squeue does not show --exclusive, so such a waiting job counts as "
                "what it asked for, and not as whole nodes; add a history, which shows what jobs "
                "got"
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
