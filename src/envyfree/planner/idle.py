"""The guarantees of teams with no tasks, which come off the supply before it is divided."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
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
    of_busy_teams: ScopedAmounts,
    lends: bool,
) -> tuple[Snapshot, dict[str, ScopedAmounts]]:
    """The cluster less these guarantees, and each idle team's, scaled down if it cannot fit.

    fixed: the guarantees that may not be changed.
    of_busy_teams: the sum of the other teams' guarantees in force.
    lends: whether an idle guarantee can be borrowed, and so costs the others nothing.
    """
    supplies = {name: dict(supply) for name, supply in snapshot.supplies.items()}
    asked = {name: asked_by(pool.work) for name, pool in snapshot.pools.items()}
    for scope, amount in fixed.items():
        _take(amount, scope.good, scope.pools_in(snapshot), supplies, asked)

    holders: dict[Scope, dict[str, Fraction]] = defaultdict(dict)
    for team, figures in idle.items():
        for scope, amount in figures.items():
            if amount and scope.pools_in(snapshot):
                holders[scope][team] = amount
    kept = {team: dict(figures) for team, figures in idle.items()}
    for scope in sorted(holders, key=lambda scope: len(scope.pools_in(snapshot))):
        pools = scope.pools_in(snapshot)
        supply = sum((supplies[pool][scope.good] for pool in pools), ZERO)
        unasked = supply - sum(asked[pool].get(scope.good, 0) for pool in pools)
        idle_teams = len(holders[scope])
        equal_parts = supply * idle_teams / (idle_teams + len(snapshot.teams))
        most = max(unasked, equal_parts)
        if lends:
            most = max(most, supply - of_busy_teams.get(scope, 0))
        guarantees = _scaled_down(holders[scope], most, snapshot.steps[scope.good])
        for team, amount in guarantees.items():
            kept[team][scope] = amount
        _take(sum(guarantees.values(), ZERO), scope.good, pools, supplies, asked)

    left = {name: replace(pool, supply=supplies[name]) for name, pool in snapshot.pools.items()}
    return replace(snapshot, pools=left), kept


def _scaled_down(by_team: Amounts, most: Fraction, step: Fraction) -> Amounts:
    if sum(by_team.values()) <= most:
        return by_team
    rooms = [amount // step for amount in by_team.values()]
    parts = apportion_within(most // step, list(by_team.values()), rooms)
    return {team: steps * step for team, steps in zip(by_team, parts, strict=True)}


def _take(
    amount: Fraction,
    good: str,
    pools: Sequence[str],
    supplies: Mapping[str, Amounts],
    asked: Mapping[str, Amounts],
) -> None:
    """Take an amount off the supplies, first from what no task asks for."""
    sparing_tasks = [(pool, asked[pool].get(good, ZERO)) for pool in pools]
    sparing_nothing = [(pool, ZERO) for pool in pools]
    for pool, spared in sparing_tasks + sparing_nothing:
        taken = max(ZERO, min(amount, supplies[pool][good] - spared))
        supplies[pool][good] -= taken
        amount -= taken
