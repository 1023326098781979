"""The stage rehearse: what the scheduler does with the waiting tasks once the manifests apply."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from ..base.arrays import Numbers
from ..base.kinds import common_divisor
from ..cluster.amounts import Amounts, added, scaled
from ..cluster.jobs import JobGroup
from ..cluster.quota import ScopedAmounts
from ..cluster.scene import Scene
from ..cluster.team_tasks import TeamTasks
from .gate import Gate, Obstacle
from .nodes import Nodes
from .running import MOST_UNITS, NEVER, Load, admit

NO_ROOM = Obstacle("no node has room", "make the tasks smaller, or move pods to free a node")
# A task that finds no node may free its quota for another. So many rounds settle nearly all.
_MOST_ROUNDS = 8
# With more turns of unlike tasks than this, each batch goes on nodes at once.
_MOST_TURNS = 500


@dataclass(frozen=True)
class Blocked:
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
    scene: Scene,
    gate: Gate,
    standings: Mapping[str, Mapping[str, TeamTasks]],
    allowed: Mapping[str, ScopedAmounts],
) -> dict[str, Effects]:
    """By team. `standings` is by pool and team, and `allowed` has what each team may hold."""
    if all(group.running for group in scene.job_groups):
        return dict.fromkeys(allowed, Effects())
    stage = _Stage(scene, gate)
    starts = stage.let_in()
    evicted = stage.by_team(stage.evicted)
    later = stage.let_in() if stage.end_those_above_quota(standings) else Counter()
    blocked = stage.blocked(allowed)
    return {
        team: Effects(
            starts[team],
            later[team],
            evicted[team],
            [Blocked(tasks, *obstacle) for obstacle, tasks in blocked[team].items()],
        )
        for team in allowed
    }


class _Stage:
    """Its arrays have an entry for each task, the oldest first."""

    def __init__(self, scene: Scene, gate: Gate) -> None:
        self._job_groups, self._gate, self._passages = scene.job_groups, gate, gate.passages
        counts = [group.tasks for group in self._job_groups]
        ages = np.concatenate([_ages(group) for group in self._job_groups])
        self._batch = np.repeat(np.arange(len(counts)), counts)[np.argsort(ages, kind="stable")]
        self._units = _units(
            [(p.demand, tasks) for p, tasks in zip(self._passages, counts, strict=True)]
            + [(piece.demand, piece.count) for b in self._job_groups for piece in b.pod_sets]
        )
        units = self._units.items()
        rows = [[-(-p.demand.get(g, 0) // unit) for g, unit in units] for p in self._passages]
        self._demand = np.array(rows, np.int64).reshape(len(rows), len(units))
        self._nodes = Nodes(scene, self._units, gate.spans)
        self._priority = np.array([group.priority for group in self._job_groups])
        self._ran = self._each(group.running > 0 for group in self._job_groups)
        self._placed = self._ran.copy()
        admitted = self._ran | self._each(passage.admitted for passage in self._passages)
        self._route = np.where(admitted, 0, NEVER)
        self._out = ~self._ran & self._each(bool(p.obstacle) for p in self._passages)
        self.evicted, self._roomless = np.zeros_like(self._ran), np.zeros_like(self._ran)

    def by_team(self, chosen: Numbers) -> Counter[str]:
        found = Counter[str]()
        for group, tasks in self._by_batch(chosen):
            found[self._job_groups[group].team] += tasks
        return found

    def let_in(self) -> Counter[str]:
        """Admit and place the waiting tasks. Returns how many start."""
        passed_over = np.zeros_like(self._ran)
        gives_way = ~self._each(passage.holds for passage in self._passages)
        for _ in range(_MOST_ROUNDS):
            route, evicted = self._admit(np.flatnonzero(~self._out & ~passed_over))
            nodes = self._nodes.copy()
            self._release(nodes, evicted & self._placed)
            wanting = (route != NEVER) & ~self._placed & ~self._out
            started = self._place(nodes, wanting, route)
            failed = wanting & ~started & gives_way
            if not failed.any():
                break
            alike = np.isin(self._batch, self._batch[failed])
            passed_over |= alike & ~started & ~self._placed
        self._roomless = passed_over | (wanting & ~started)
        self._nodes, self._route = nodes, np.where(failed, NEVER, route)
        self._placed = (self._placed | started) & ~evicted
        self.evicted |= evicted & self._ran
        self._out |= evicted
        return self.by_team(started)

    def end_those_above_quota(self, standings: Mapping[str, Mapping[str, TeamTasks]]) -> bool:
        """The newest end first. Returns whether there were any."""
        ending, running = np.zeros_like(self._ran), defaultdict(list)
        for index, group in enumerate(self._job_groups):
            if group.running and group.pools:
                running[group.pools[0], group.team].append(index)
        for pool, teams in standings.items():
            for team, own in ((team, own) for team, own in teams.items() if own.lost):
                for work, fitting in zip(own.work, own.fitting, strict=True):
                    alike = [
                        index
                        for index in running[pool, team]
                        if self._job_groups[index].value == work.value
                        and self._job_groups[index].demand.items() >= work.demand.items()
                        and all(
                            good in work.demand
                            for good in self._job_groups[index].demand.keys() & own.in_use.keys()
                        )
                    ]
                    if fitting < work.running:
                        tasks = np.isin(self._batch, alike) & self._placed
                        ending[np.flatnonzero(tasks)[fitting:]] = True
        self._release(self._nodes, ending)
        self._placed &= ~ending
        self._out |= ending
        self._route[ending] = NEVER
        return bool(ending.any())

    def blocked(self, allowed: Mapping[str, ScopedAmounts]) -> dict[str, Counter[Obstacle]]:
        found: dict[str, Counter[Obstacle]] = defaultdict(Counter)
        waiting = self._by_batch(~self._placed & ~self._ran)
        room = {
            self._job_groups[i].team: dict(allowed.get(self._job_groups[i].team, {}))
            for i, _ in waiting
        }
        for index, tasks in self._by_batch(self._placed):
            if (group := self._job_groups[index]).team in room and group.pools:
                _take(room[group.team], group, tasks, force=True)
        roomless, used = dict(self._by_batch(self._roomless)), self._use_of_limits()
        # Tasks that were admitted and found no node hold the room that the others would need.
        for homeless in (True, False):
            for index, tasks in waiting:
                group, count = self._job_groups[index], roomless.get(index, 0)
                count = count if homeless else tasks - count
                if group.team in allowed and (fitting := _take(room[group.team], group, count)):
                    why = self._lack_of_nodes(index) if homeless else self._obstacle(index, used)
                    found[group.team][why] += fitting
        return found

    def _each(self, values: Iterable[bool]) -> Numbers:
        found: Numbers = np.fromiter(values, bool)[self._batch]
        return found

    def _by_batch(self, chosen: Numbers) -> list[tuple[int, int]]:
        counts = np.bincount(self._batch[chosen]).tolist()
        return [(group, tasks) for group, tasks in enumerate(counts) if tasks]

    def _admit(self, tasks: Numbers) -> tuple[Numbers, Numbers]:
        """Each task's route, and whether it is preempted."""
        lanes = {lane: n for n, lane in enumerate(dict.fromkeys(p.lane for p in self._passages))}
        load = Load(
            self._units,
            list(lanes),
            np.array([lanes[passage.lane] for passage in self._passages]),
            self._demand,
            self._batch[tasks],
            np.arange(len(tasks)),
            np.full(len(tasks), NEVER),
            self._priority,
            np.array([passage.preemptible for passage in self._passages]),
            self._route[tasks],
            opening=len(tasks),
        )
        outcome = admit(load, {0: self._gate.rules})
        route, evicted = np.full(len(self._batch), NEVER), np.zeros_like(self._ran)
        evicted[tasks] = outcome.preemptions > 0
        route[tasks] = outcome.route
        return np.where(evicted, NEVER, route), evicted

    def _release(self, nodes: Nodes, ending: Numbers) -> None:
        freed = defaultdict(list)
        for index, tasks in self._by_batch(ending):
            for pool in self._job_groups[index].pools[:1]:
                freed[pool].append(scaled(self._job_groups[index].demand, tasks))
        for pool, amounts in freed.items():
            nodes.release(pool, added(*amounts))

    def _place(self, nodes: Nodes, wanting: Numbers, route: Numbers) -> Numbers:
        tasks = np.flatnonzero(wanting)
        tasks = tasks[np.argsort(-self._priority[self._batch[tasks]], kind="stable")]
        keys = self._batch[tasks] * (route.max() + 1) + route[tasks]
        if np.count_nonzero(np.diff(keys)) > _MOST_TURNS:
            _, first, which = np.unique(keys, return_index=True, return_inverse=True)
            order = np.argsort(first[which], kind="stable")
            tasks, keys = tasks[order], keys[order]
        started = np.zeros_like(wanting)
        for turn in np.split(tasks, np.flatnonzero(np.diff(keys)) + 1) if len(tasks) else ():
            group, passage = (
                self._job_groups[self._batch[turn[0]]],
                self._passages[self._batch[turn[0]]],
            )
            pools = passage.ways[route[turn[0]]].pools
            started[turn[: nodes.place(group.pod_sets, len(turn), pools, passage.spans)]] = True
        return started

    def _use_of_limits(self) -> dict[str, Numbers]:
        used: dict[str, Numbers] = defaultdict(lambda: np.zeros(len(self._units), np.int64))
        for way in range(self._route.max() + 1):
            for index, tasks in self._by_batch(self._route == way):
                for name in self._passages[index].ways[way].route.limits:
                    used[name] += self._demand[index] * tasks
        return used

    def _lack_of_nodes(self, index: int) -> Obstacle:
        group, passage = self._job_groups[index], self._passages[index]
        if passage.spans and self._nodes.copy().place(group.pod_sets, 1, group.pools):
            return Obstacle(passage.spans[0], "raise that limit")
        return NO_ROOM

    def _obstacle(self, index: int, used: Mapping[str, Numbers]) -> Obstacle:
        passage = self._passages[index]
        if passage.obstacle:
            return passage.obstacle
        for name in passage.ways[0].route.limits:
            limit = self._gate.limits.get(name, {})
            rows = zip(self._units.items(), self._demand[index], used[name], strict=True)
            for (good, unit), need, held in rows:
                if need and good in limit and int(held + need) * unit > limit[good]:
                    return Obstacle(f"{good} in {name}", "raise that limit, or remove it")
        return Obstacle(
            f"the order of admission in {passage.queue or 'the scheduler'}",
            "they start as earlier tasks end; to choose, give tasks a priority or a node selector",
        )


def _ages(group: JobGroup) -> Numbers:
    """Tasks of unknown age are the newest, and take turns, as controllers that create pods do."""
    if group.ages:
        return np.array(group.ages)
    return np.full(group.tasks, -1) if group.running else np.arange(group.tasks) + 2**40


def _units(demands: list[tuple[Amounts, int]]) -> Amounts:
    """Each divides every demand of its good, unless the sums would then be too large."""
    amounts, totals = defaultdict(set), Counter[str]()
    for demand, tasks in demands:
        for good, amount in demand.items():
            amounts[good].add(amount)
            totals[good] += (amount.numerator // amount.denominator + 1) * tasks
    return {
        good: max(Fraction(common_divisor(own)), Fraction(4 * totals[good], MOST_UNITS))
        for good, own in amounts.items()
    }


def _take(room: ScopedAmounts, group: JobGroup, tasks: int, *, force: bool = False) -> int:
    """Charge as many of the tasks as fit, pool by pool, and return that number."""
    left = tasks
    for pool in group.pools:
        needs = {
            s: group.demand[s.good] for s in room if s.covers(pool) and group.demand.get(s.good)
        }
        fitting = max(0, min([left, *(room[scope] // need for scope, need in needs.items())]))
        fitting = left if force and pool == group.pools[-1] else fitting
        for scope, need in needs.items():
            room[scope] -= need * fitting
        left -= fitting
    return tasks - left
