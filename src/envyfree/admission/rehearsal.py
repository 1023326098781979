"""The stage rehearse: what the scheduler does with the waiting tasks once the manifests apply."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from ..base.arrays import Numbers, runs_of
from ..base.kinds import common_divisor
from ..base.rounding import divide_up
from ..cluster.amounts import Amounts, added, scaled
from ..cluster.jobs import JobGroup
from ..cluster.quota import ScopedAmounts
from ..cluster.snapshot import Snapshot
from ..cluster.team_tasks import TeamTasks
from .nodes import Nodes
from .rules import AdmissionRules, Lane, Obstacle, resource_in
from .running import MOST_UNITS, NEVER, Load, admit

NO_ROOM = Obstacle("no node has room", "make the tasks smaller, or move pods to free a node")
# A task that finds no node may free its quota for another. So many rounds settle nearly all.
_MOST_ROUNDS = 8
# With more turns of unlike tasks than this, each group goes on nodes at once.
_MOST_TURNS = 500
_AFTER_ALL_KNOWN_AGES = 2**40

TasksByPool = Mapping[str, Mapping[str, TeamTasks]]  # by pool, and then by team


@dataclass(frozen=True)
class Blocked:
    """Some tasks, what stops them, and what the user can do about it."""

    tasks: int
    by: str
    fix: str


@dataclass(frozen=True)
class Effects:
    """Counts of a team's tasks.

    starts_later: those that start once the tasks above others' new quotas have ended.
    blocked: those that its new quota has room for, and that are stopped all the same.
    """

    starts: int = 0
    starts_later: int = 0
    evicted: int = 0
    blocked: list[Blocked] = field(default_factory=list)


def rehearse(
    snapshot: Snapshot,
    rules: AdmissionRules,
    team_tasks: TasksByPool,
    allowed: Mapping[str, ScopedAmounts],
    on_the_way: Iterable[AdmissionRules] = (),
) -> dict[str, Effects]:
    """What happens to each team's tasks under some rules.

    allowed: what each team may hold.
    on_the_way: the rules that hold for a moment each before those, as objects are written.
    """
    rehearsal = _Rehearsal(snapshot, rules)
    for step in itertools.chain(on_the_way, [rules]):
        rehearsal.follow(step)
        starts = rehearsal.let_in()
    evicted = rehearsal.by_team(rehearsal.evicted)
    later = Counter[str]()
    if rehearsal.end_those_above_quota(team_tasks):
        later = rehearsal.let_in() - starts
    obstacles = rehearsal.blocked(allowed)

    effects = {}
    for team in allowed:
        blocked = [Blocked(tasks, *obstacle) for obstacle, tasks in obstacles[team].items()]
        effects[team] = Effects(starts[team], later[team], evicted[team], blocked)
    return effects


class _Rehearsal:
    """Its arrays have an entry for each task, the oldest first."""

    def __init__(self, snapshot: Snapshot, rules: AdmissionRules) -> None:
        self._groups = snapshot.job_groups
        self._rules = rules
        self._lanes = rules.lanes
        self._units = _units(self._groups, self._lanes)
        self._nodes = Nodes(snapshot, self._units, rules.node_limits)
        self._priority = np.array([group.priority for group in self._groups])
        rows = [
            [divide_up(lane.demand.get(good, 0), unit) for good, unit in self._units.items()]
            for lane in self._lanes
        ]
        self._demand = np.array(rows, np.int64).reshape(len(rows), len(self._units))

        counts = [group.tasks for group in self._groups]
        ages = np.concatenate([_ages(group) for group in self._groups])
        self._group = np.repeat(np.arange(len(counts)), counts)[np.argsort(ages, kind="stable")]
        self._ran = self._by_task(group.running > 0 for group in self._groups)
        self._placed = self._ran.copy()
        admitted = self._ran | self._by_task(lane.admitted for lane in self._lanes)
        self._route = np.where(admitted, 0, NEVER)
        self._ended = np.zeros_like(self._ran)
        self._roomless = np.zeros_like(self._ran)
        self.evicted = np.zeros_like(self._ran)

    def follow(self, rules: AdmissionRules) -> None:
        """Take these rules from now on. Tasks that have been admitted stay so."""
        self._rules = rules
        self._lanes = rules.lanes
        last_route = np.array([len(lane.routes) - 1 for lane in self._lanes])[self._group]
        self._route = np.minimum(self._route, last_route)

    @property
    def _out(self) -> Numbers:
        is_stopped = self._by_task(bool(lane.obstacle) for lane in self._lanes)
        out: Numbers = self._ended | (is_stopped & ~self._ran & ~self._placed)
        return out

    def by_team(self, chosen: Numbers) -> Counter[str]:
        """How many of the chosen tasks are each team's."""
        counts = Counter[str]()
        for index, tasks in self._by_group(chosen):
            counts[self._groups[index].team] += tasks
        return counts

    def let_in(self) -> Counter[str]:
        """Admit and place the waiting tasks. Returns how many of each team's have started."""
        passed_over = np.zeros_like(self._ran)
        gives_way = ~self._by_task(lane.keeps_quota for lane in self._lanes)
        for _ in range(_MOST_ROUNDS):
            route, evicted = self._admit(np.flatnonzero(~self._out & ~passed_over))
            nodes = self._nodes.copy()
            self._release(nodes, evicted & self._placed)
            wanting = (route != NEVER) & (~self._placed | evicted) & ~self._out & ~self._ran
            started = self._place(nodes, wanting, route)
            failed = wanting & ~started & gives_way
            if not failed.any():
                break
            alike = np.isin(self._group, self._group[failed])
            passed_over |= alike & ~started & ~self._placed
        self._roomless = passed_over | (wanting & ~started)
        self._nodes = nodes
        self._route = np.where(failed, NEVER, route)
        self._placed = (self._placed & ~evicted) | started
        self.evicted |= evicted & self._ran
        return self.by_team(self._placed & ~self._ran)

    def end_those_above_quota(self, team_tasks: TasksByPool) -> bool:
        """End the tasks that no quota covers, the newest first. Returns whether there were any."""
        running_groups = defaultdict(list)
        for index, group in enumerate(self._groups):
            if group.running and group.pools:
                running_groups[group.pools[0], group.team].append(index)
        ending = np.zeros_like(self._ran)
        for pool, teams in team_tasks.items():
            for team, standing in teams.items():
                if standing.lost:
                    ending[self._above_quota(standing, running_groups[pool, team])] = True
        self._release(self._nodes, ending)
        self._placed &= ~ending
        self._ended |= ending
        self._route[ending] = NEVER
        return bool(ending.any())

    def blocked(self, allowed: Mapping[str, ScopedAmounts]) -> dict[str, Counter[Obstacle]]:
        """By team, what stops the waiting tasks that its quota has room for."""
        waiting = self._by_group(~self._placed & ~self._ran)
        teams = {self._groups[index].team for index, _ in waiting}
        room = {team: dict(allowed[team]) for team in teams if team in allowed}
        for index, tasks in self._by_group(self._placed):
            group = self._groups[index]
            if group.team in room and group.pools:
                _take(room[group.team], group, tasks, force=True)

        obstacles: dict[str, Counter[Obstacle]] = defaultdict(Counter)
        roomless = dict(self._by_group(self._roomless))
        waiting = [(index, tasks) for index, tasks in waiting if self._groups[index].team in room]
        # Tasks that were admitted and found no node hold the room that the others would need.
        for index, _ in waiting:
            group = self._groups[index]
            if fitting := _take(room[group.team], group, roomless.get(index, 0)):
                obstacles[group.team][self._lack_of_nodes(index)] += fitting
        used = self._use_of_limits()
        for index, tasks in waiting:
            group = self._groups[index]
            if fitting := _take(room[group.team], group, tasks - roomless.get(index, 0)):
                obstacles[group.team][self._obstacle(index, used)] += fitting
        return obstacles

    def _above_quota(self, standing: TeamTasks, running_groups: list[int]) -> list[int]:
        """The newest tasks of each shape, as many as its team's quota does not fit."""
        above = []
        for shape, fitting in zip(standing.work, standing.fitting, strict=True):
            if fitting < shape.running:
                alike = [
                    index
                    for index in running_groups
                    if _has_shape(self._groups[index], shape, standing.in_use)
                ]
                tasks = np.flatnonzero(np.isin(self._group, alike) & self._placed)
                above += tasks[fitting:].tolist()
        return above

    def _by_task(self, by_group: Iterable[bool]) -> Numbers:
        flags: Numbers = np.fromiter(by_group, bool)[self._group]
        return flags

    def _by_group(self, chosen: Numbers) -> list[tuple[int, int]]:
        """Each group with any chosen tasks, and their number."""
        counts = np.bincount(self._group[chosen]).tolist()
        return [(index, tasks) for index, tasks in enumerate(counts) if tasks]

    def _admit(self, tasks: Numbers) -> tuple[Numbers, Numbers]:
        """Each task's route, and whether it is preempted. One that is may be admitted again."""
        lanes, lane_of_group = _distinct_lanes(self._lanes)
        load = Load(
            self._units,
            lanes,
            kind_lane=np.array(lane_of_group),
            demand=self._demand,
            kind=self._group[tasks],
            submit=np.arange(len(tasks)),
            duration=np.full(len(tasks), NEVER),
            priority=self._priority,
            preemptible=np.array([lane.preemptible for lane in self._lanes]),
            running=self._route[tasks],
            opening=len(tasks),
        )
        admissions = admit(load, {0: self._rules})
        evicted = np.zeros_like(self._ran)
        evicted[tasks] = admissions.preemptions > 0
        route = np.full(len(self._group), NEVER)
        route[tasks] = admissions.route
        return route, evicted

    def _release(self, nodes: Nodes, ending: Numbers) -> None:
        freed = defaultdict(list)
        for index, tasks in self._by_group(ending):
            group = self._groups[index]
            if group.pools:
                freed[group.pools[0]].append(scaled(group.demand, tasks))
        for pool, amounts in freed.items():
            nodes.release(pool, added(*amounts))

    def _place(self, nodes: Nodes, wanting: Numbers, route: Numbers) -> Numbers:
        """Put tasks on nodes, by priority and then by age. Returns those that found room."""
        tasks = np.flatnonzero(wanting)
        tasks = tasks[np.argsort(-self._priority[self._group[tasks]], kind="stable")]
        # Neighbours of one group and route make one turn.
        keys = self._group[tasks] * (route.max() + 1) + route[tasks]
        if np.count_nonzero(np.diff(keys)) > _MOST_TURNS:
            _, first, which = np.unique(keys, return_index=True, return_inverse=True)
            order = np.argsort(first[which], kind="stable")
            tasks = tasks[order]
            keys = keys[order]
        started = np.zeros_like(wanting)
        for turn in runs_of(keys, tasks):
            index = self._group[turn[0]]
            lane = self._lanes[index]
            pools = lane.routes[route[turn[0]]].pools
            placed = nodes.place(self._groups[index].pod_sets, len(turn), pools, lane.node_limits)
            started[turn[:placed]] = True
        return started

    def _use_of_limits(self) -> dict[str, Numbers]:
        used: dict[str, Numbers] = defaultdict(lambda: np.zeros(len(self._units), np.int64))
        for route in range(self._route.max() + 1):
            for index, tasks in self._by_group(self._route == route):
                taken = self._lanes[index].routes[route]
                for name in taken.limits + taken.uses_up:
                    used[name] += self._demand[index] * tasks
        return used

    def _lack_of_nodes(self, index: int) -> Obstacle:
        group = self._groups[index]
        node_limits = self._lanes[index].node_limits
        if node_limits and self._nodes.copy().place(group.pod_sets, 1, group.pools):
            return Obstacle(node_limits[0], "raise that limit")
        return NO_ROOM

    def _obstacle(self, index: int, used: Mapping[str, Numbers]) -> Obstacle:
        lane = self._lanes[index]
        if lane.obstacle:
            return lane.obstacle
        for name in lane.routes[0].limits:
            limit = self._rules.limits.get(name, {})
            rows = zip(self._units.items(), self._demand[index], used[name], strict=True)
            for (good, unit), need, held in rows:
                if need and good in limit and int(held + need) * unit > limit[good]:
                    return Obstacle(resource_in(good, name), "raise that limit, or remove it")
        return Obstacle(
            f"the order of admission in {lane.queue or 'the scheduler'}",
            "they start as earlier tasks end; to choose, give tasks a priority or a node selector",
        )


def _has_shape(group: JobGroup, shape: JobGroup, divided: Collection[str]) -> bool:
    """Whether a group's tasks are those of a shape. They may also need goods that no pool has."""
    if group.value != shape.value or not group.demand.items() >= shape.demand.items():
        return False
    return all(good in shape.demand for good in group.demand if good in divided)


def _distinct_lanes(lanes: Sequence[Lane]) -> tuple[list[Lane], list[int]]:
    """One of each set of lanes that are charged alike, and which of them each lane is."""
    numbers: dict[tuple[object, ...], int] = {}
    distinct: list[Lane] = []
    number_of_lane = []
    for lane in lanes:
        charges = lane.queue, *(route._replace(pools=()) for route in lane.routes)
        if charges not in numbers:
            numbers[charges] = len(distinct)
            distinct.append(lane)
        number_of_lane.append(numbers[charges])
    return distinct, number_of_lane


def _ages(group: JobGroup) -> Numbers:
    """Tasks of unknown age are the newest, and take turns, as controllers that create pods do."""
    if group.ages:
        return np.array(group.ages)
    if group.running:
        return np.full(group.tasks, -1)
    return np.arange(group.tasks) + _AFTER_ALL_KNOWN_AGES


def _units(groups: Sequence[JobGroup], lanes: Sequence[Lane]) -> Amounts:
    """Each divides every demand of its good, unless the sums would then be too large."""
    demands = [(lane.demand, group.tasks) for lane, group in zip(lanes, groups, strict=True)]
    demands += [(pods.demand, pods.count) for group in groups for pods in group.pod_sets]
    sizes = defaultdict(set)
    totals = Counter[str]()
    for demand, tasks in demands:
        for good, amount in demand.items():
            sizes[good].add(amount)
            totals[good] += (amount.numerator // amount.denominator + 1) * tasks
    return {
        good: max(Fraction(common_divisor(sizes[good])), Fraction(4 * totals[good], MOST_UNITS))
        for good in sizes
    }


def _take(room: ScopedAmounts, group: JobGroup, tasks: int, *, force: bool = False) -> int:
    """Charge as many of the tasks as fit, pool by pool, and return that number.

    force: charge those that do not fit to the last pool.
    """
    left = tasks
    for pool in group.pools:
        scopes = [scope for scope in room if scope.covers(pool) and group.demand.get(scope.good)]
        fitting = min([left, *(room[scope] // group.demand[scope.good] for scope in scopes)])
        fitting = left if force and pool == group.pools[-1] else max(0, fitting)
        for scope in scopes:
            room[scope] -= group.demand[scope.good] * fitting
        left -= fitting
    return tasks - left
