"""The guarantees of teams with no tasks, which come off the supply before it is divided."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from ..cluster.amounts import ZERO, Amounts
from ..cluster.jobs import asked_by
from ..cluster.quota import Scope, ScopedAmounts
from ..cluster.snapshot import Snapshot
from ..engine.completion.apportion import apportion_within


def reserve_guarantees(
    snapshot: Snapshot,
    idle: Mapping[str, ScopedAmounts],
    fixed: ScopedAmounts,
    held: ScopedAmounts,
    lend: bool,
) -> tuple[Snapshot, dict[str, ScopedAmounts]]:
    """The cluster less these guarantees, and each idle team's, scaled down if it cannot fit.

    fixed: the guarantees that may not be changed.
    held: the sum of the busy teams' guarantees in force.
    lend: whether an idle guarantee can be borrowed, and so costs the others nothing.
    """
    supplies = {name: dict(pool.supply) for name, pool in snapshot.pools.items()}
    asked = {
        name: asked_by(tasks for member in pool.members.values() for tasks in member.work)
        for name, pool in snapshot.pools.items()
    }
    for scope, amount in fixed.items():
        _take(supplies, asked, scope, amount, snapshot)
    owners: dict[Scope, dict[str, Fraction]] = defaultdict(dict)
    for team, figures in idle.items():
        for scope, amount in figures.items():
            if amount and scope.pools_in(snapshot):
                owners[scope][team] = amount
    kept = {team: dict(figures) for team, figures in idle.items()}
    for scope, own in sorted(owners.items(), key=lambda pair: len(pair[0].pools_in(snapshot))):
        good, pools = scope.good, scope.pools_in(snapshot)
        supply = sum((supplies[pool][good] for pool in pools), ZERO)
        wanted = sum(asked[pool].get(good, 0) for pool in pools)
        # They keep what no task asks for, and at least an equal share.
        most = max(supply - wanted, supply * len(own) / (len(own) + len(snapshot.teams)))
        if lend:
            most = max(most, supply - held.get(scope, 0))
        if sum(own.values()) > most:
            step = snapshot.steps[good]
            rooms = [amount // step for amount in own.values()]
            shares = apportion_within(most // step, list(own.values()), rooms)
            own = {team: share * step for team, share in zip(own, shares, strict=True)}
        for team, amount in own.items():
            kept[team][scope] = amount
        _take(supplies, asked, scope, sum(own.values(), ZERO), snapshot)
    pools_left = {
        name: replace(pool, supply=supplies[name]) for name, pool in snapshot.pools.items()
    }
    return replace(snapshot, pools=pools_left), kept


def _take(
    supplies: Mapping[str, Amounts],
    asked: Mapping[str, Amounts],
    scope: Scope,
    amount: Fraction,
    snapshot: Snapshot,
) -> None:
    """First from what no task asks for."""
    for spared in (asked, {}):
        for pool in scope.pools_in(snapshot):
            free = supplies[pool][scope.good] - spared.get(pool, {}).get(scope.good, 0)
            taken = max(ZERO, min(amount, free))
            supplies[pool][scope.good] -= taken
            amount -= taken
