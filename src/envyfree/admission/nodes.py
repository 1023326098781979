"""Putting admitted tasks on nodes, by the room that the input shows."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..base.arrays import Numbers
from ..cluster.amounts import Amounts, whole_copies
from ..cluster.jobs import PodSet
from ..cluster.snapshot import Snapshot
from ..engine.counts.start import largest_true

_AMPLE = 2**62


class Nodes:
    """A good that no node lists is served elsewhere, and stops no task."""

    def __init__(self, snapshot: Snapshot, units: Amounts, node_limits: Mapping[str, int]) -> None:
        listed = {good for host in snapshot.node_groups for good in host.free}
        self._units = {good: unit for good, unit in units.items() if good in listed}
        self._spreads = snapshot.spreads
        self._node_limits = node_limits
        counts = [host.count for host in snapshot.node_groups]
        rows = [[min(_AMPLE, x) for x in self._copies(host.free)] for host in snapshot.node_groups]
        free = np.array(rows, np.int64).reshape(len(rows), len(self._units))
        self._free = np.repeat(free, counts, axis=0)
        self._pools = np.repeat([host.pool for host in snapshot.node_groups], counts)
        self._kinds = np.repeat([host.kind for host in snapshot.node_groups], counts)
        self._counted = {
            name: np.repeat([name in host.tenants for host in snapshot.node_groups], counts)
            for name in node_limits
        }
        self._merged: dict[str, int] = {}  # pool -> the row that has all of its room
        self._admitting: dict[tuple[tuple[int, ...], Collection[str]], Numbers] = {}
        for pool in snapshot.elastic:
            self.release(pool, {})

    def copy(self) -> "Nodes":
        """Nodes with the same room, on which tasks can be placed apart from these."""
        twin = object.__new__(Nodes)
        vars(twin).update(vars(self), _free=self._free.copy(), _merged=dict(self._merged))
        twin._counted = {name: rows.copy() for name, rows in self._counted.items()}
        twin._admitting = dict(self._admitting)
        return twin

    def release(self, pool: str, amounts: Amounts) -> None:
        """Which nodes those tasks leave is not known, so from now on the pool is one sum."""
        rows = np.flatnonzero(self._pools == pool)
        if len(rows):
            total = self._free[rows].sum(axis=0) + self._copies(amounts)
            self._free[rows] = 0
            self._free[rows[0]] = total
            self._merged[pool] = rows[0]
            self._admitting = {}

    def place(
        self,
        pod_sets: Sequence[PodSet],
        tasks: int,
        pools: tuple[str, ...],
        node_limits: Sequence[str] = (),
    ) -> int:
        """Take room for as many of the tasks as fit, and return that number."""
        if len(pod_sets) == 1 and not pod_sets[0].apart and not node_limits:
            rows = self._rows(pod_sets[0], pools)
            room = self._room(pod_sets[0], rows, tasks * pod_sets[0].count)
            fitting = min(tasks, int(room.sum()) // pod_sets[0].count)
            self._take(pod_sets[0], rows, self._chosen(room, fitting * pod_sets[0].count))
            return fitting
        return next(
            (done for done in range(tasks) if not self._one(pod_sets, pools, node_limits)), tasks
        )

    def _one(
        self, pod_sets: Sequence[PodSet], pools: tuple[str, ...], node_limits: Sequence[str]
    ) -> bool:
        taken: list[tuple[PodSet, Numbers, Numbers]] = []
        for pods in pod_sets:
            rows = self._rows(pods, pools)
            room = self._room(pods, rows, pods.count)
            if pods.apart:
                room = np.where(np.isin(rows, list(self._merged.values())), room, room > 0)
            for name in node_limits:
                new = np.flatnonzero(~self._counted[name][rows] & (room > 0))
                room[new[max(0, self._node_limits[name] - int(self._counted[name].sum())) :]] = 0
            if room.sum() < pods.count:
                for placed, places, counts in taken:
                    self._take(placed, places, -counts)
                return False
            taken.append((pods, rows, self._chosen(room, pods.count)))
            self._take(*taken[-1])
        for name in node_limits:
            for _, rows, counts in taken:
                self._counted[name][rows[counts > 0]] = True
        return True

    def _rows(self, pods: PodSet, pools: tuple[str, ...]) -> Numbers:
        if (pods.kinds, pools) not in self._admitting:
            admits = np.isin(self._kinds, pods.kinds) & np.isin(self._pools, pools)
            for pool, row in self._merged.items():
                admits[row] = admits[self._pools == pool].any()
            self._admitting[pods.kinds, pools] = np.flatnonzero(admits)
        return self._admitting[pods.kinds, pools]

    def _room(self, pods: PodSet, rows: Numbers, enough: int) -> Numbers:
        """How many of the piece each node could take."""
        # The sum over nodes must not overflow.
        room: Numbers = np.full(len(rows), max(enough, _AMPLE // (len(rows) + 1)))
        for column, need in enumerate(self._copies(pods.demand)):
            if need:
                np.minimum(room, self._free[rows, column] // need, out=room)
        return room

    def _chosen(self, room: Numbers, wanted: int) -> Numbers:
        """How many go on each node."""
        if not wanted:
            return np.zeros_like(room)
        if not self._spreads:
            return np.diff(np.cumsum(room).clip(max=wanted), prepend=0)
        most = int(room.max())
        level = largest_true(
            lambda x: np.maximum(room - x, 0).sum() >= wanted, max(0, most - wanted), most
        )
        counts: Numbers = np.maximum(room - level, 0)
        counts[np.flatnonzero(counts)[::-1][: counts.sum() - wanted]] -= 1
        return counts

    def _take(self, pods: PodSet, rows: Numbers, counts: Numbers) -> None:
        used = np.flatnonzero(counts)
        self._free[rows[used]] -= np.outer(counts[used], np.array(self._copies(pods.demand), int))

    def _copies(self, amounts: Amounts) -> list[int]:
        return whole_copies(amounts, self._units)
