"""From a dump to the cluster that a plan divides, with a notice of all that is left out."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...base.errors import InputError, notify
from ...base.options import option
from ...base.quantity import decimal_text
from ...base.wording import counted, listing
from ...fairness.dominance import group_equal
from ...planning.cluster import Amounts, Cluster, Pool, added, scaled
from ...planning.limiting import cluster_of_pools
from ...planning.placement import Demand, Tally, Waiting, demand_of
from ...planning.settings import Settings
from .dump import KUBECTL_GET, Dump
from .in_force import with_quotas_in_force
from .nodes import nodes_left_out, tolerated_nodes, usable_nodes
from .objects import exact
from .pods import Request
from .pools import NodePools
from .tasks import Piece, Task, tasks_of
from .teams import GPU_RESERVATIONS, is_tenant, team_finder


def cluster_of_dump(dump: Dump, settings: Settings) -> Cluster:
    account: list[str] = []
    usable, unselected = usable_nodes(dump.nodes, settings.selector, account)
    tasks, team_of = tasks_of(dump), team_finder(dump, settings)
    owners = {t: None if t.per_node else team_of(t.namespace, t.queueing) for t in tasks}
    pieces = {piece for task, team in owners.items() if team for piece in task.pieces}
    if not pieces:
        raise InputError(_why_no_teams(tasks, settings))
    uses = {(piece.node, piece.needs.placement) for piece in pieces}
    usable = tolerated_nodes(dump.nodes, usable, uses, account)
    needs = {piece.needs for piece in pieces}
    pools = NodePools({name: dump.nodes[name] for name in usable}, needs, settings)

    elsewhere = {name: dump.nodes[name] for name in unselected}
    sorting = _Sorting(pools, NodePools(elsewhere, needs, Settings()))
    for task, copies in tasks.items():
        sorting.add(task, owners[task], copies)
    tally = sorting.finish()
    open_to_teams = {pool for own in needs for pool in pools.admitting(own)}
    planned = {}
    for name, nodes in pools.nodes.items():
        members = tally.members(name, settings.weight_of)
        if members or name in open_to_teams:
            planned[name] = Pool(
                tally.supplies[name], members, pools.labels[name], pools.taints(name)
            )
        else:
            account.append(nodes_left_out(nodes, f"no team's task may use their pool, {name}"))
    cluster = cluster_of_pools(planned, settings, Fraction(1, 1000))
    for line in [*account, *sorting.account(cluster), *_gaps(dump, tasks, owners, settings)]:
        notify(line)

    site = _site(dump, owners, sorting.daemons, planned, settings)
    return with_quotas_in_force(
        replace(cluster, outside=tally.outside, site=site), dump, settings, pools.matching
    )


class _Sorting:
    """Puts each task where it counts."""

    def __init__(self, pools: NodePools, unselected: NodePools) -> None:
        self._pools, self._unselected = pools, unselected
        self._tally = Tally({name: pools.supply(name) for name in pools.nodes})
        # Thousands of tasks differ only in their node, so like ones are counted first.
        self._running = Counter[tuple[str | None, str | None, Request, int]]()
        self._waiting = Counter[tuple[str, Request, int, tuple[str, ...]]]()
        self._refused = Counter[str]()
        self._daemons = Counter[tuple[str, Request]]()
        self.daemons: dict[str, Amounts] = {}  # by namespace

    def add(self, task: Task, team: str | None, copies: int) -> None:
        if task.namespace in GPU_RESERVATIONS:
            return
        by_pool: dict[str | None, list[Piece]] = defaultdict(list)
        waiting = []
        for piece in task.pieces:
            if task.per_node:
                self._daemons[task.namespace, piece.needs.request] += copies
            if piece.node:
                by_pool[self._pools.pool_of.get(piece.node)].append(piece)
            elif team:
                waiting.append(piece)
            else:
                by_pool[next(iter(self._pools.admitting(piece.needs)), None)].append(piece)
        for pool, pieces in by_pool.items():
            self._running[(pool, team, *_together(pieces))] += copies
        if team and waiting:
            self._add_waiting(team, waiting, copies)

    def finish(self) -> Tally:
        for (pool, team, request, pods), copies in self._running.items():
            demand = _demand(request, pods)
            if team and pool:
                self._tally.run(pool, team, demand, pods, copies)
            elif team:
                self._tally.hold_outside(team, demand, copies)
            elif pool:
                self._tally.set_aside(pool, demand, copies)
        for (namespace, request), copies in self._daemons.items():
            held = scaled(dict(_demand(request, 1)), copies)
            self.daemons[namespace] = added(self.daemons.get(namespace, {}), held)
        self._tally.place(
            Waiting(team, pods, copies, dict.fromkeys(pools, _demand(request, pods)))
            for (team, request, pods, pools), copies in self._waiting.items()
        )
        return self._tally

    def account(self, cluster: Cluster) -> Iterator[str]:
        if self._refused:
            yield (
                f"left out {counted(self._refused.total(), 'waiting task')} of "
                f"{listing(sorted(self._refused), 20)}: "
                "no pool admits them on a node that is large "
                "enough; fix or delete them, since a ResourceQuota charges pending pods"
            )
        if both := sorted(self._tally.outside.keys() & cluster.teams.keys()):
            yield (
                f"what {listing(both)} holds outside the planned nodes is not divided; "
                "it is added to each quota that covers the whole cluster"
            )
        if only := sorted(self._tally.outside.keys() - cluster.teams.keys()):
            yield f"{listing(only)} has tasks only outside the planned nodes, and gets no quota"

    def _add_waiting(self, team: str, pieces: list[Piece], copies: int) -> None:
        options = [self._pools.admitting(piece.needs) for piece in pieces]
        request, pods = _together(pieces)
        if shared := tuple(pool for pool in options[0] if all(pool in own for own in options)):
            self._waiting[team, request, pods, shared] += copies
        elif all(options):
            # The pods of this gang need different pools.
            for positions in group_equal(map(tuple, options)).values():
                self._add_waiting(team, [pieces[position] for position in positions], copies)
        elif all(
            own or self._unselected.admitting(p.needs)
            for own, p in zip(options, pieces, strict=True)
        ):
            self._running[None, team, request, pods] += copies
        else:
            self._refused[team] += copies


def _together(pieces: Sequence[Piece]) -> tuple[Request, int]:
    if len(pieces) == 1 and pieces[0].pods == 1:
        return pieces[0].needs.request, 1
    total = Counter[str]()
    for piece in pieces:
        total.update({name: amount * piece.pods for name, amount in piece.needs.request})
    return tuple(sorted(total.items())), sum(piece.pods for piece in pieces)


def _demand(request: Request, pods: int) -> Demand:
    return demand_of(exact(dict(request)) | {"pods": Fraction(pods)})


def _site(
    dump: Dump,
    owners: Mapping[Task, str | None],
    daemons: Mapping[str, Amounts],
    pools: Mapping[str, Pool],
    settings: Settings,
) -> dict[str, Any]:
    """What the writers need to know of the cluster."""
    namespaces, unstated = defaultdict(set), defaultdict(set)
    for task, team in owners.items():
        if team:
            namespaces[team].add(task.namespace)
        for piece in task.pieces:
            if piece.needs.unstated:
                filled = dump.default_requests.get(task.namespace, {})
                unstated[task.namespace].update(set(piece.needs.unstated) - filled.keys())
    listed = {good for pool in pools.values() for good in pool.supply}
    return {
        "by_queue": settings.teams == "queue",
        "namespaces": {team: sorted(own) for team, own in namespaces.items()},
        "unstated": {
            ns: sorted(goods) for ns, goods in unstated.items() if goods and ns in namespaces
        },
        "daemons": {
            namespace: {good: decimal_text(amount) for good, amount in held.items()}
            for namespace, held in daemons.items()
            if namespace in namespaces
        },
        "listed": sorted(
            g for g in listed if g != "pods" and not g.startswith("attachable-volumes-")
        ),
    }


def _why_no_teams(tasks: Collection[Task], settings: Settings) -> str:
    if not tasks:
        return f"the dump has no pods or workloads, so there is nothing to plan; run {KUBECTL_GET}"
    if settings.teams == "queue":
        return f"no task names a queue; use {option('teams', 'namespace')}"
    found = listing(sorted({task.namespace for task in tasks}))
    return f"no team has a task: there are only {found}; choose teams with {option('namespaces')}"


def _gaps(
    dump: Dump, tasks: Counter[Task], owners: Mapping[Task, str | None], settings: Settings
) -> Iterator[str]:
    unowned = {task.namespace for task, team in owners.items() if not team and not task.per_node}
    unowned -= set(GPU_RESERVATIONS)
    if platform := sorted(ns for ns in unowned if not is_tenant(ns, settings)):
        yield (
            f"no quota for {listing(platform)}, whose pods come off the supply; "
            f"choose the teams with {option('namespaces')}"
        )
    if unqueued := sorted(unowned - set(platform)):
        yield f"tasks in {listing(unqueued)} name no queue, and come off the supply; give them one"
    if not dump.workloads:
        yield (
            "the dump has no Deployments, StatefulSets or Jobs, so tasks that a quota or a queue "
            f"holds back are not seen; run {KUBECTL_GET}"
        )
    for kind, present in (("Workload", "ClusterQueue"), ("PodGroup", "Queue")):
        if dump.workloads and present in dump.quotas and kind not in dump.workloads:
            yield (
                f"the dump has no {kind}s, so gangs that wait may not be seen; "
                f"if the cluster has any, add {kind.lower()}s to it"
            )
    if unseen := sorted(
        {str(owners[t]) for t in tasks if owners[t] and t.pieces[0].needs.unseen_devices}
    ):
        yield (
            f"devices that {listing(unseen)} gets through resourceClaims or gpu-memory have no "
            "amount, and are not divided; cap them where they are served"
        )
    if dump.repeats:
        yield f"counted the last copy only of {counted(dump.repeats, 'repeated object')}"
