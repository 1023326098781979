"""Finding the pools in which a series' work ran."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..base.errors import InputError
from ..base.kinds import Kind
from ..base.wording import counted, listing, unknown_name
from ..cluster.snapshot import Snapshot
from ..formats.history.logs import Samples
from ..schedulers.kubernetes.state import KubernetesState
from .job_pools import Having


class SeriesPlaces:
    def __init__(self, every: Sequence[Samples], snapshot: Snapshot, having: Having) -> None:
        self._snapshot = snapshot
        self._having = having
        self._spread: set[str] = set()
        self._gone_nodes: set[str] = set()
        self._device_users = set()
        self._known_pools = defaultdict(set)  # by team and good
        for series in (each for each in every if each.values.any()):
            if snapshot.kinds[series.good] is Kind.DEVICE:
                self._device_users.add(series.team)
            self._known_pools[series.team, series.good].update(self._named_by(series))

    def parts_of(self, series: Samples) -> dict[str, float]:
        """Pool -> its part of the series. Where several could be meant, that goes by capacity."""
        snapshot = self._snapshot
        pools = list(snapshot.pools)
        members = {pool: snapshot.pools[pool].members.get(series.team) for pool in pools}
        uses_devices = series.team in self._device_users
        # Each sign narrows the choice, unless it would leave none.
        for allowed in (
            self._named_by(series),
            snapshot.pools_with(series.good),
            self._known_pools[series.team, series.good],
            [pool for pool, member in members.items() if member and member.work],
            [pool for pool in pools if uses_devices or not self._has_devices(pool)],
        ):
            pools = [pool for pool in pools if pool in allowed] or pools
        if len(pools) > 1:
            self._spread.add(series.team)
            node = series.labels.get("node")
            if node and not self._having("node", node):
                self._gone_nodes.add(node)
        sizes = [float(snapshot.pools[p].supply.get(series.good, 0)) or 1e-300 for p in pools]
        return {pool: size / sum(sizes) for pool, size in zip(pools, sizes, strict=True)}

    def notices(self) -> Iterator[str]:
        """What was assumed of the series that have been placed."""
        if not self._spread:
            return
        why = "no pool"
        if self._gone_nodes:
            why = f"no pool, or one of {counted(len(self._gone_nodes), 'node')} that the dump lacks"
        yield (
            f"the series of {listing(sorted(self._spread))} name {why}, so they are spread by "
            "capacity; collect them by GPU model with the commands that envyfree query prints"
        )

    def _named_by(self, series: Samples) -> list[str]:
        """The pools that its labels name, if any."""
        labels = series.labels
        pools = list(self._snapshot.pools)
        if (pool := labels.get("pool")) and pool not in pools and pools[1:]:
            raise InputError(
                f"a series of {series.team} has an {unknown_name('pool', pool, pools)}"
            )
        flavor_pools = self._snapshot.state(KubernetesState).flavor_pools
        signs = [[pool], flavor_pools.get(labels.get("flavor", ""), [labels.get("flavor")])]
        signs += [self._having(k, x) for k, x in labels.items() if k.startswith(("label_", "node"))]
        named: list[str] = []
        for sign in signs:
            named = [pool for pool in named or pools if pool in sign] or named
        return named

    def _has_devices(self, pool: str) -> bool:
        supply = self._snapshot.pools[pool].supply
        return any(self._snapshot.kinds[good] is Kind.DEVICE for good in supply)
