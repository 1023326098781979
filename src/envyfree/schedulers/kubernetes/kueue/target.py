"""Kueue as a target: reading its queues, and what they admit."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import chain

from ....admission.rules import AdmissionRules, Lane, Obstacle, Queue, Reclaim, Route
from ....cluster.amounts import ZERO, Amounts, added, scaled
from ....cluster.jobs import JobGroup, SchedulerFields
from ....cluster.quota import FigureName, Quota, Scope, ScopedAmounts, plus, summed
from ....cluster.reasons import Why
from ....cluster.snapshot import Snapshot
from ....cluster.tree import TOP, circle_above, parent_key
from ...resources import Naming
from ...target import Quotas, Reserves, Written
from ..applying import KubernetesTarget, applied, identity, name_of
from ..manifests import NAME, amount_in, kubernetes_resource
from ..objects import mapping, word
from ..state import KubernetesState, Object
from .layout import Layouts
from .manifests import Writer
from .ordering import hold_of, in_safe_order
from .queues import Queues, amounts_of, cohort_of, groups_of

_RECLAIM = {"Any": Reclaim.ANY, "LowerPriority": Reclaim.LOWER_PRIORITY}
_MOST_ROUTES = 256


class Kueue(KubernetesTarget):
    title = "Kueue"
    naming = Naming("Kubernetes", kubernetes_resource, "nvidia.com/gpu", plain_names=True)
    guarantees = True
    shares_bind = True
    limits_each_pool = True

    @classmethod
    def is_used_by(cls, state: KubernetesState, teams: Collection[str], named: set[str]) -> bool:
        queues = Queues(state.objects, state.by_queue)
        users = {*queues.owned, *(namespace for namespace, _ in queues.local)}
        return not users.isdisjoint(teams)

    @cached_property
    def queues(self) -> Queues:
        """The objects in force, sorted by whose they are."""
        return Queues(self.state.objects, self.state.by_queue)

    @cached_property
    def layouts(self) -> Layouts:
        """The flavors in which each pool's quota lies."""
        pools = {
            mapped.resource.name: self.snapshot.pools_with(g) for g, mapped in self.mapped.items()
        }
        return Layouts(self.queues, self.state, pools)

    @property
    def judged(self) -> FigureName:
        return "share"

    def parents(self) -> dict[str, str]:
        """The cohort that envyfree makes stands for the whole cluster, and is no level."""
        parents = super().parents()
        if self.policy.lends and (usual := self._usual_parent()):
            parents = dict.fromkeys(self.snapshot.teams, usual) | parents
        return {name: parent for name, parent in parents.items() if parent != parent_key(NAME)}

    def only_lends(self, team: str) -> bool:
        queue = self.queues.owned.get(team)
        return queue is not None and not self.queues.leading[name_of(queue)]

    def scopes(self, name: str) -> list[Scope]:
        cells = self.layouts.cells(self.layouts.groups(self.queues.owned.get(name)))
        return [scope._replace(good=self.goods[scope.good]) for scope in cells]

    def extra(self, team: str) -> ScopedAmounts:
        """A team's pods outside Kueue use its share, and its queue is not charged for them."""
        if team not in self._unqueued:
            return {}
        return {s: -x for s, x in summed(self._unqueued[team], self.scopes(team)).items() if x}

    def unlimited(self, team: str) -> dict[str, Why]:
        return {}

    def unowned(self) -> ScopedAmounts:
        planned = {parent_key(NAME), *self.snapshot.tree.parents}
        foreign = [queue for team, queue in self.queues.owned.items() if team not in self.stored]
        cohorts = [
            cohort for n, cohort in self.queues.cohorts.items() if parent_key(n) not in planned
        ]
        shares = plus(*(self._quota_of(o).share for o in (*self.queues.shared.values(), *cohorts)))
        # The queue of a namespace that is not planned holds its running pods, which are set aside.
        idle = plus(shares, *(self._unused(item) for item in foreign))
        return self.in_goods(idle)

    def restrict(self, rules: AdmissionRules, *, chosen: bool) -> None:
        for item in (*self.queues.all.values(), *self.queues.cohorts.values()):
            rules.queues[_title(item["kind"], name_of(item))] = _rules_of(item)
        for queue in list(rules.queues.values()):
            if queue.parent:
                rules.queues.setdefault(queue.parent, Queue())
        _break_circles(rules.queues)
        for group, fields, lane in self._lanes(rules):
            name = fields.queue if fields.flavors else self._queue_of(fields)
            if chosen and not self._in_use and group.team in self.queues.owned and group.pools:
                name = name_of(self.queues.owned[group.team])
            if not group.scheduler and not name:
                local = (
                    local_queue for space, local_queue in self.queues.local if space == group.team
                )
                name = self.queues.behind(group.team, next(local, ""))
            if name in self.queues.all:
                self._route(group, fields, lane, self.queues.all[name])
            elif fields.local_queue and not group.running and (chosen or self.queues.all):
                by = f"the LocalQueue {fields.local_queue}, which leads to no ClusterQueue"
                lane.obstacle = Obstacle(by, "create it, or name another")

    def _route(self, group: JobGroup, fields: SchedulerFields, lane: Lane, queue: Object) -> None:
        lane.queue = _title("ClusterQueue", name_of(queue))
        lane.admitted = bool(fields.flavors)
        needed = {name for name, x in self.charged(group.demand).items() if x}
        choices = []
        for resource_group in groups_of(queue):
            if names := [name for name in resource_group.covered if name in needed]:
                flavors = [fields.flavors[name] for name in names if name in fields.flavors][:1]
                # One that is evicted waits again, for any flavor that it could have had.
                pools = fields.other_pools if flavors else group.pools
                flavors += [
                    f for f in resource_group.flavors if f not in flavors and self._serves(f, pools)
                ]
                choices.append([(flavor, names) for flavor in flavors])
                needed -= set(names)
        limits = lane.routes[0].limits
        routes = [
            Route(
                limits,
                tuple((flavor, name) for flavor, names in way for name in names),
                tuple(p for p in group.pools if all(self._serves(f, (p,)) for f, _ in way)),
            )
            for way in itertools.islice(itertools.product(*choices), _MOST_ROUTES)
        ]
        lane.routes = routes or lane.routes
        if group.running or lane.admitted:
            return
        if stopped := self.queues.stopped(fields.account, fields.local_queue):
            lane.obstacle = Obstacle(f"the stopPolicy of {stopped}", "remove it")
        elif unlisted := sorted(needed - {"pods"}):
            by = f"{lane.queue}, which does not list {unlisted[0]}"
            lane.obstacle = Obstacle(by, "add it there, unless Kueue is set to ignore it")
        elif not routes:
            by = f"{lane.queue}, which has no flavor for their nodes"
            lane.obstacle = Obstacle(by, "add one")
        elif queue["spec"].keys() & {"admissionChecks", "admissionChecksStrategy"}:
            by = f"the admission checks of {lane.queue}, which are not modelled"
            lane.obstacle = Obstacle(by, "they start if those pass")

    def _serves(self, flavor: str, pools: tuple[str, ...]) -> bool:
        return not set(pools).isdisjoint(self.layouts.pools_of(flavor))

    def _queue_of(self, fields: SchedulerFields) -> str:
        return self.queues.behind(fields.account, fields.local_queue)

    @cached_property
    def _in_use(self) -> bool:
        """If no task goes through Kueue yet, the plan is for the day when all do."""
        return any(self._is_queued(g.scheduler) for g in self.snapshot.job_groups if g.scheduler)

    def _is_queued(self, fields: SchedulerFields) -> bool:
        return bool(fields.local_queue or fields.flavors or self._queue_of(fields))

    @cached_property
    def _unqueued(self) -> dict[str, dict[str, Amounts]]:
        unqueued: dict[str, dict[str, Amounts]] = defaultdict(dict)
        if not self._in_use:
            return {}
        for group in self.snapshot.job_groups:
            if group.running and group.team and group.pools and group.scheduler:
                fields = group.fields
                by_pool = unqueued[group.team]
                if not self._is_queued(fields):
                    held = scaled(group.demand, group.tasks)
                    by_pool[group.pools[0]] = added(by_pool.get(group.pools[0], {}), held)
        return {team: amounts for team, amounts in unqueued.items() if amounts}

    def _unused(self, queue: Object) -> ScopedAmounts:
        used: dict[str, Amounts] = {}
        for group in self.snapshot.job_groups:
            if group.running and group.pools and group.scheduler:
                fields = group.fields
                pool = group.pools[0]
                if name_of(queue) in (fields.queue, fields.local_queue and self._queue_of(fields)):
                    used[pool] = added(used.get(pool, {}), scaled(group.demand, group.tasks))
        share = self._quota_of(queue).share
        return {scope: max(ZERO, share[scope] - x) for scope, x in summed(used, share).items()}

    def _usual_parent(self) -> str:
        parents = {
            quota.parent for team, quota in self.stored.items() if team in self.snapshot.teams
        }
        parents -= {TOP} if self.policy.lends else set()
        return parents.pop() if len(parents) == 1 else TOP

    def _read(self) -> dict[str, Quota]:
        cohorts = {parent_key(name): item for name, item in self.queues.cohorts.items()}
        return {name: self._quota_of(item) for name, item in (self.queues.owned | cohorts).items()}

    def _quota_of(self, item: Object) -> Quota:
        """What a queue does not list is 0. A Cohort's figures are its own, without its members'."""
        nominal = amounts_of(item, "nominalQuota")
        borrowing = amounts_of(item, "borrowingLimit")
        share = ScopedAmounts()
        limit = ScopedAmounts()
        is_queue = item["kind"] == "ClusterQueue"
        for scope, flavors in self.layouts.cells(self.layouts.groups(item)).items():
            listed = [(flavor, scope.good) for flavor in flavors if (flavor, scope.good) in nominal]
            if scope.good == "pods" and not any(name == "pods" for _, name in nominal):
                continue
            share[scope] = sum((nominal[cell] for cell in listed), ZERO)
            if is_queue and not cohort_of(item):
                limit[scope] = share[scope]
            elif is_queue and all(cell in borrowing for cell in listed):
                limit[scope] = share[scope] + sum(borrowing[cell] for cell in listed)
        return Quota(share, limit, parent_key(cohort_of(item)), _weight_of(item))

    def _write(self, quotas: Quotas, reserves: Reserves) -> Written:
        named = defaultdict(set)
        for group in self.snapshot.job_groups:
            if group.scheduler and (fields := group.fields).local_queue:
                named[group.team].add((fields.account, fields.local_queue))
        writer = Writer(self, self.queues, self.layouts, quotas, reserves, named)
        owned = writer.objects()
        notices = list(writer.notices(owned, sorted(self._unqueued)))
        ordered = in_safe_order(owned, self.queues)
        return replace(
            self._written(ordered, notices),
            steps=self._on_the_way([item for _, item in ordered]),
            hold=hold_of(self.queues),
            preempting=writer.preempting,
        )

    def _on_the_way(self, items: list[Object]) -> list[Callable[[], Snapshot]]:
        if not self._in_use:
            return []
        stored = {identity(item): item for item in chain(*self.state.objects.values())}
        changing = [item for item in items if item != stored.get(identity(item))]
        return [
            partial(applied, self.snapshot, changing[:done])
            for done, item in enumerate(changing[:-1], 1)
            if item["kind"] in ("ClusterQueue", "Cohort")
        ]


def _title(kind: str, name: str) -> str:
    return f"the {kind} {name}"


def _weight_of(item: Object) -> Fraction | None:
    sharing = mapping(item, "spec", "fairSharing")
    return None if sharing.get("weight") is None else amount_in(sharing, "weight")


def _rules_of(item: Object) -> Queue:
    spec = item["spec"]
    weight = _weight_of(item)
    preemption = mapping(spec, "preemption")
    return Queue(
        amounts_of(item, "nominalQuota"),
        _title("Cohort", cohort_of(item)) if cohort_of(item) else None,
        amounts_of(item, "borrowingLimit"),
        amounts_of(item, "lendingLimit"),
        Fraction(1) if weight is None else weight,
        _RECLAIM.get(word(preemption, "reclaimWithinCohort"), Reclaim.NEVER),
        word(spec, "queueingStrategy") == "StrictFIFO",
        word(mapping(spec, "flavorFungibility"), "whenCanBorrow") == "TryNextFlavor",
        word(preemption, "withinClusterQueue").startswith("Lower"),
        word(mapping(preemption, "borrowWithinCohort"), "policy") == "LowerPriority",
        word(mapping(spec, "flavorFungibility"), "whenCanPreempt") in ("MayStopSearch", "Preempt"),
    )


def _break_circles(queues: dict[str, Queue]) -> None:
    """Queues in or under a circle of Cohorts admit nothing."""
    caught = [name for name in queues if circle_above(name, lambda n: queues[n].parent or TOP)]
    for name in caught:
        queues[name] = replace(queues[name], share={}, parent=None)
