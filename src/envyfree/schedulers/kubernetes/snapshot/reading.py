"""From a dump to the cluster that a plan divides, with a notice of all that is left out."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache

from ....base.errors import InputError, notify
from ....base.options import option
from ....base.wording import counted, listing, unknown_name
from ....cluster.amounts import Amounts
from ....cluster.jobs import Role, SchedulerFields
from ....cluster.policy import PlanPolicy
from ....cluster.snapshot import Pool, Snapshot
from ....cluster.sums import with_growth
from ...goods import cluster_of_pools, with_spare_takers
from ...registry import ENTRIES, KUBERNETES_TARGETS, TABLE, target_class
from ..applying import KubernetesTarget, name_of, namespace_of
from ..dump.nodes import nodes_left_out, tolerated_nodes, usable_nodes
from ..dump.pods import Queueing
from ..dump.reading import KUBECTL_GET, Dump
from ..kueue.queues import Queues
from ..manifests import NAME
from ..objects import words_of
from ..resourcequota import applies, refused_for
from ..state import KubernetesState, NodePool, Object
from ..teams import is_tenant
from . import gaps
from .pools import NodePools
from .sorting import Sorting, unstated_in
from .tasks import Census, Task

_MILLICORE = Fraction(1, 1000)


def objects_of(dump: Dump) -> dict[str, list[Object]]:
    """The objects that hold quotas, by kind and in order of their names."""
    return {
        kind: [items[key] for key in sorted(items)] for kind, items in sorted(dump.quotas.items())
    }


def empty_namespaces(dump: Dump, policy: PlanPolicy) -> list[str] | None:
    """The teams' namespaces with no pods. Every cluster has `default`, which is seldom a team."""
    if not dump.namespaces:
        return None
    names = dump.namespaces - {namespace for namespace, _ in dump.pods}
    return sorted(n for n in names if is_tenant(n, policy) and (n != "default" or policy.names(n)))


def shown_target(state: KubernetesState, teams: Collection[str], named: set[str]) -> str:
    """The kind of quota that a team has, or that its tasks name; or else `TABLE`.

    Queues count before plain limits, which a cluster with queues often has too.
    """
    present = [name for name in KUBERNETES_TARGETS if ENTRIES[name].kinds.keys() & state.objects]
    for name in sorted(present, key=lambda name: not target_class(name).guarantees):
        if _kubernetes_class(name).is_used_by(state, teams, named):
            return name
    return TABLE


def _kubernetes_class(name: str) -> type[KubernetesTarget]:
    """Any other target counts a dump's tasks as plain Kubernetes does."""
    kind = target_class(name)
    return kind if issubclass(kind, KubernetesTarget) else KubernetesTarget


class DumpReading:
    """`teams` are further teams, such as those of a history."""

    def __init__(self, dump: Dump, policy: PlanPolicy, teams: Collection[str] = ()) -> None:
        self._dump = dump
        self._policy = policy
        self._objects = objects_of(dump)
        self._by_queue = policy.teams == "queue"
        self._queues = Queues(self._objects, self._by_queue)
        self._notices: list[str] = []
        usable, unselected = usable_nodes(dump.nodes, policy.selector, self._notices)
        self._census = census = Census(dump, self._queues)
        team_of = cache(self._team_of)
        self._owners = {
            task: "" if task.per_node else team_of(task.namespace, task.queueing)
            for task in census.tasks
        }
        pieces = {piece for task, team in self._owners.items() if team for piece in task.pieces}
        if not pieces and not teams:
            raise InputError(_why_no_teams(census.tasks, policy))
        named = {task.queueing.queue for task in self._owners if not task.flavors}
        state = KubernetesState(self._objects, self._by_queue)
        self.shown = shown_target(state, {*self._owners.values(), *teams}, named)
        self.target = self._target()
        uses = {(piece.node, piece.needs.placement) for piece in pieces}
        self._usable = tolerated_nodes(dump.nodes, usable, uses, self._notices)
        self._needs = {piece.needs for piece in pieces}
        flavors = (o for name, o in self._queues.flavors.items() if not name.startswith(NAME))
        keys = {key for item in flavors for key in words_of(item, "spec", "nodeLabels")}
        self.pools = NodePools({n: dump.nodes[n] for n in self._usable}, self._needs, policy, keys)
        elsewhere = NodePools({n: dump.nodes[n] for n in unselected}, self._needs, PlanPolicy())
        self._elsewhere = elsewhere
        used = {self.pools.pool_of.get(piece.node) for piece in pieces}
        used.update(pool for needs in self._needs for pool in self.pools.admitting(needs))
        self.planned_pools = [pool for pool in self.pools.nodes if pool in used or teams]

    def read(self, grown: Mapping[str, Amounts], wanted: Collection[str] = ()) -> Snapshot:
        """`grown` has what pools may grow to, and `wanted` goods that no task needs now."""
        count_as = _kubernetes_class(self.target).counted
        self._sorting = Sorting(self._dump.nodes, self.pools, self._elsewhere, count_as, grown)
        sorting = self._sorting
        policy = self._policy
        held = Counter[tuple[str, str]]()
        quotas = defaultdict(list)
        for item in self._objects.get("ResourceQuota", ()):
            quotas[namespace_of(item)].append(item)
        for task, copies in sorting.alike_in_pools(self._census.tasks).items():
            team = self._owners[task]
            role = task.role
            why = task.workload
            if team and (stop := self._stop(task, quotas[task.namespace])):
                held[team, stop] += copies * task.role.is_present
                sorting.add(task, team, copies, self._census.created.get(task, []), None, "")
                continue
            if team and self.target == "kueue" and self._is_in_shared_queue(task):
                role, why = Role.EXPECTED, ""  # they need room only once they move over
            sorting.add(task, team, copies, self._census.created.get(task, []), role, why)
        sorting.count()
        snapshot = cluster_of_pools(
            self._planned_pools(grown),
            policy,
            _MILLICORE,
            [*wanted, *(good for supply in grown.values() for good in supply)],
        )
        snapshot = replace(snapshot, outside=sorting.tally.outside)
        snapshot = with_spare_takers(snapshot, self._may_use(), self._newcomers(snapshot), policy)
        state = self._state(snapshot)
        for notice in (
            *self._notices,
            *(
                f"left out {counted(tasks, 'waiting task')} of {team}, which no quota could "
                f"start: {stop}"
                for (team, stop), tasks in sorted((+held).items())
            ),
            *gaps.left_out(sorting, snapshot),
            *gaps.unplanned(self._owners, policy),
            *gaps.unseen(self._dump, self._census, state.claiming),
            *gaps.doubts(self._dump, sorting, self._usable),
        ):
            notify(notice)
        snapshot = sorting.with_tasks_and_nodes(snapshot, self._dump.unread_limits)
        return with_growth(snapshot, sorting.tally.supplies, grown).with_state(state)

    def _team_of(self, namespace: str, queueing: Queueing) -> str:
        if not is_tenant(namespace, self._policy):
            return ""
        if not self._by_queue:
            return namespace
        through_kueue = self._queues.behind(namespace, queueing.local_queue)
        named = queueing.local_queue and through_kueue
        return named or queueing.queue or through_kueue or queueing.local_queue

    def _target(self) -> str:
        if self._policy.target:
            return self._policy.target
        needs_queues = self._policy.lends or self._by_queue
        if needs_queues and not target_class(self.shown).guarantees:
            return "kueue"
        return self.shown or "resourcequota"

    def _stop(self, task: Task, quotas: list[Object]) -> str:
        """Why a task that waits would not start under any amounts, and what to do."""
        if any(piece.node for piece in task.pieces) or task.flavors:
            return ""
        if stopped := self._queues.stopped(task.namespace, task.queueing.local_queue):
            return f"{stopped} has a stopPolicy; plan again once that is removed"
        if task.queueing.queue in self._dump.closed_queues:
            return f"the queue {task.queueing.queue} is closed; plan again once it is open"
        if not all(piece.exist for piece in task.pieces) and (unstated := unstated_in(task)):
            fields = SchedulerFields(
                "", unstated=unstated, traits=task.pieces[0].needs.admission.traits
            )
            for item in quotas:
                if applies(item, fields) and (keys := refused_for(item, fields)):
                    return (
                        f"the ResourceQuota {name_of(item)} refuses pods that do not state "
                        f"{listing(keys)}; state that, or add a LimitRange with defaults"
                    )
        return ""

    def _is_in_shared_queue(self, task: Task) -> bool:
        name = self._queues.behind(task.namespace, task.queueing.local_queue)
        name = task.queueing.queue if task.flavors else name
        return name in self._queues.shared

    def _planned_pools(self, grown: Mapping[str, Amounts]) -> dict[str, Pool]:
        tally = self._sorting.tally
        planned = {}
        for name in dict.fromkeys([*self.pools.nodes, *grown]):
            members = tally.members(name, self._policy.weight_of)
            if name not in self.pools.nodes and not members:
                raise InputError(
                    f"{option('supply')}: {unknown_name('pool', name, self.pools.nodes)}"
                )
            if name in self.planned_pools or name in grown:
                planned[name] = Pool(tally.supplies[name] | grown.get(name, {}), members)
            else:
                why = f"no team's task may use their pool, {name}"
                self._notices.append(nodes_left_out(self.pools.nodes[name], why))
        return planned

    def _may_use(self) -> dict[str, set[str]]:
        needs = {
            (team, piece.needs) for task, team in self._owners.items() for piece in task.pieces
        }
        pools = defaultdict(set)
        for team, of_pod in needs:
            pools[team].update(self.pools.admitting(of_pod))
        return pools

    def _newcomers(self, snapshot: Snapshot) -> list[str]:
        """Namespaces with no tasks that the policy names, and that have no quota to keep."""
        having = {
            *self._queues.owned,
            *(key[0] for key in self._dump.quotas.get("ResourceQuota", ())),
        }
        having |= {name for kind in ("Queue", "KAI") for _, name in self._dump.quotas.get(kind, ())}
        return [
            name
            for name in ([] if self._by_queue else sorted(self._dump.namespaces))
            if self._policy.names(name) and is_tenant(name, self._policy)
            if name not in snapshot.teams and name not in having
        ]

    def _state(self, snapshot: Snapshot) -> KubernetesState:
        dump = self._dump
        namespaces = defaultdict(set)
        unstated = defaultdict(set)
        claiming = set()
        for task, team in self._owners.items():
            namespaces[team].add(task.namespace)
            for piece in task.pieces:
                if piece.needs.unstated:
                    filled = dump.default_requests.get(task.namespace, {})
                    unstated[task.namespace].update(set(piece.needs.unstated) - filled.keys())
                if piece.needs.unseen_devices and team:
                    claiming.add(team)
        teams = snapshot.teams
        unread = dump.unread_workloads
        real = [pool for pool in snapshot.pools if pool in self.pools.nodes]
        listed = {good for pool in real for good in self.pools.supply(pool)}
        flavors = self._queues.flavors.items()
        return KubernetesState(
            self._objects,
            self._by_queue,
            namespaces={
                team: sorted(spaces) for team, spaces in namespaces.items() if team in teams
            },
            unstated={ns: sorted(goods) for ns, goods in unstated.items() if goods and ns in teams},
            unread={team: snapshot.goods for team in teams if namespaces[team] & unread},
            claiming=sorted(claiming),
            daemons={ns: held for ns, held in self._sorting.daemons.items() if ns in teams},
            listed=sorted(g for g in listed if g != "pods" and not g.startswith("attachable-vol")),
            pools={
                name: NodePool(
                    self.pools.labels[name],
                    self.pools.taints(name),
                    sorted(self._census.relied_on & pool.supply.keys()),
                )
                for name, pool in snapshot.pools.items()
                if name in real
            },
            flavor_pools={
                n: self.pools.matching(words_of(o, "spec", "nodeLabels")) for n, o in flavors
            },
            unplaceable=self._sorting.unplaceable,
            empty_namespaces=empty_namespaces(dump, self._policy),
        )


def _why_no_teams(tasks: Collection[Task], policy: PlanPolicy) -> str:
    if not tasks:
        return f"the dump has no pods or workloads, so there is nothing to plan; run {KUBECTL_GET}"
    if policy.teams == "queue":
        return f"no task names a queue; use {option('teams', 'namespace')}"
    namespaces = listing(sorted({task.namespace for task in tasks}))
    return (
        f"no team has a task: there are only {namespaces}; choose teams with {option('namespaces')}"
    )
