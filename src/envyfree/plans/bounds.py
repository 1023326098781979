"""Each team's minimum and maximum in each pool: from the policy, and from the quotas in force."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction

from ..base.errors import InputError
from ..base.kinds import Kind
from ..base.rounding import round_down, round_up
from ..base.units import LEAST_BYTES
from ..base.wording import unknown_name
from ..cluster.amounts import ZERO, Amounts, added, amount_words, pool_and_good
from ..cluster.jobs import asked_by
from ..cluster.policy import EVERYTHING, PlanPolicy, entry_for
from ..cluster.quota import Scope, ScopedAmounts, summed, totals
from ..cluster.snapshot import Bounds, Snapshot
from ..cluster.tree import TOP, is_parent_key, name_in, parent_key
from ..engine.completion.apportion import apportion_within
from ..formats.history.logs import good_named
from ..schedulers.target import Target

_ByPool = dict[str, Amounts]


def with_bounds(
    snapshot: Snapshot,
    policy: PlanPolicy,
    guarantees: Mapping[str, ScopedAmounts],
    suspended: Collection[str],
) -> Snapshot:
    """The cluster with its bounds. `guarantees` has those of idle teams, which are minimums too."""
    tree = snapshot.tree
    for key, entries in (("minimum", policy.minimum), ("maximum", policy.maximum)):
        for pattern in entries:
            _figures(snapshot, key, pattern, entries[pattern])
    if not (policy.minimum or policy.maximum or guarantees or suspended):
        return snapshot

    laying = _Laying(snapshot)
    bounds: dict[str, dict[str, Bounds]] = {}
    for name in (*snapshot.teams, *reversed([key for key in tree.children if key != TOP])):
        minimum = _of_policy(snapshot, "minimum", policy.minimum, name)
        maximum = _of_policy(snapshot, "maximum", policy.maximum, name)
        if name in suspended:
            maximum[Scope("cpu")] = ZERO
        below = [bounds[child] for child in tree.children.get(name, ()) if child in bounds]
        least = {pool: added(*(each[pool].minimum for each in below)) for pool in snapshot.pools}
        kept = _within_maximums(snapshot, policy, name, guarantees.get(name, {}))
        decided = {scope.good for scope in minimum}
        minimum |= {scope: x for scope, x in kept.items() if x and scope.good not in decided}
        laying.raise_to(minimum, name, least)
        most = laying.maximum(maximum, name, least)
        if any(least.values()) or any(most.values()):
            bounds[name] = {pool: Bounds(least[pool], most[pool]) for pool in snapshot.pools}
    return replace(snapshot, bounds=bounds)


def suspended_teams(target: Target) -> list[str]:
    """Those with a limit of 0 on CPUs in force, unless the policy gives them a minimum of CPUs."""
    snapshot = target.snapshot
    if not target.holds_only_limits() or "cpu" not in snapshot.goods:
        return []
    return [
        name
        for name, quota in target.quotas.items()
        if quota.limit.get(Scope("cpu")) == 0 and name in snapshot.tree.by_key
        if not any(
            scope.good == "cpu" and amount
            for team in {name, *snapshot.tree.teams_of(name)}
            for scope, amount in _of_policy(
                snapshot, "minimum", target.policy.minimum, team
            ).items()
        )
    ]


def _of_policy(
    snapshot: Snapshot, key: str, entries: Mapping[str, Amounts], name: str
) -> ScopedAmounts:
    """A pattern is for teams. A name that is a parent's too is for the parent."""
    if is_parent_key(name):
        amounts = entries.get(name_in(name))
    elif snapshot.tree.parent_of(name) == parent_key(name):
        amounts = None
    else:
        amounts = entry_for(name, entries)
    return _figures(snapshot, key, name_in(name), amounts or {})


def _figures(snapshot: Snapshot, key: str, name: str, amounts: Amounts) -> ScopedAmounts:
    figures: ScopedAmounts = {}
    for written, amount in amounts.items():
        pool, title = pool_and_good(written)
        place = key, name, written
        if title == EVERYTHING:
            figures |= totals(dict.fromkeys(snapshot.goods, amount))
            continue
        if pool and pool not in snapshot.pools:
            raise InputError(unknown_name("pool", pool, snapshot.pools), place)
        goods = snapshot.pools[pool].supply if pool else snapshot.goods
        if (good := good_named(title, goods)) is None:
            raise InputError(
                f"the plan divides no such thing: {unknown_name('resource', title, goods)}", place
            )
        if snapshot.kinds[good] is Kind.BYTES and 0 < amount < LEAST_BYTES:
            raise InputError(f"{amount} would be bytes; write it like {amount}Gi", place)
        if amount % snapshot.steps[good] and snapshot.kinds[good] is not Kind.BYTES:
            raise InputError(f"{good} is not divided so finely; give a whole number", place)
        rounded = (round_up if key == "minimum" else round_down)(amount, snapshot.steps[good])
        figures[Scope(good, (pool,) if pool else ())] = rounded
    return figures


def _within_maximums(
    snapshot: Snapshot, policy: PlanPolicy, team: str, guarantee: ScopedAmounts
) -> ScopedAmounts:
    """An idle team's guarantee, as far as its own and its parents' maximums leave it."""
    kept = dict(guarantee)
    for name in (team, *snapshot.tree.above(team)):
        for capped, most in _of_policy(snapshot, "maximum", policy.maximum, name).items():
            for scope in kept:
                if scope.good == capped.good and any(map(capped.covers, scope.pools_in(snapshot))):
                    kept[scope] = min(kept[scope], most)
                    most -= kept[scope]
    return kept


class _Laying:
    """Lays figures over the pools that they cover, first where a team's work is."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._free = {pool: dict(supply) for pool, supply in snapshot.supplies.items()}

    def raise_to(self, minimum: ScopedAmounts, name: str, least: _ByPool) -> None:
        """Set aside what a minimum needs beyond `least`, and add it there."""
        for scope in sorted(minimum, key=lambda scope: not scope.pools):
            good = scope.good
            pools = self._open_pools(scope, name)
            lacking = minimum[scope] - summed(least, [scope])[scope]
            rooms = {pool: self._free[pool][good] for pool in pools}
            if lacking > sum(rooms.values()):
                left = amount_words(self._snapshot.kinds[good], sum(rooms.values(), ZERO))
                raise InputError(
                    f"the minimums do not fit: only {left} {good} is left for this one; lower it, "
                    "or another",
                    ("minimum", name_in(name)),
                )
            for pool, amount in self._spread(max(ZERO, lacking), name, good, rooms).items():
                if amount:
                    least[pool] = added(least[pool], {good: amount})
                    self._free[pool][good] -= amount

    def maximum(self, maximum: ScopedAmounts, name: str, least: _ByPool) -> _ByPool:
        """The most of each good in each pool, which is never below `least`."""
        most: _ByPool = {pool: {} for pool in self._snapshot.pools}
        for scope in sorted(maximum, key=lambda scope: not scope.pools):
            good = scope.good
            above = maximum[scope] - summed(least, [scope])[scope]
            if above < 0:
                raise InputError(
                    f"this is below the minimum of {good}; raise it, or lower that",
                    ("maximum", name_in(name)),
                )
            rooms = {}
            for pool in self._open_pools(scope, name):
                ceiling = most[pool].get(good, self._snapshot.pools[pool].supply[good])
                rooms[pool] = ceiling - least[pool].get(good, ZERO)
            spread = self._spread(above, name, good, rooms)
            for pool in scope.pools_in(self._snapshot):
                most[pool][good] = least[pool].get(good, ZERO) + spread.get(pool, ZERO)
        return most

    def _open_pools(self, scope: Scope, name: str) -> list[str]:
        snapshot = self._snapshot
        pools = scope.pools_in(snapshot)
        teams = list(snapshot.tree.teams_of(name))
        return [p for p in pools if any(snapshot.may_use(team, p) for team in teams)] or list(pools)

    def _spread(self, amount: Fraction, name: str, good: str, rooms: Amounts) -> Amounts:
        """By what it asks in each pool. What is beyond that goes where it asks most."""
        snapshot = self._snapshot
        step = snapshot.steps[good]
        asked = {}
        for pool in rooms:
            members = (snapshot.pools[pool].members[team] for team in snapshot.tree.teams_of(name))
            asked[pool] = added(*(asked_by(member.work) for member in members)).get(good, ZERO)
        wanted = [min(asked[pool], rooms[pool]) // step for pool in rooms]
        parts = apportion_within(amount // step, [steps or 1 for steps in wanted], wanted)
        spread = {pool: steps * step for pool, steps in zip(rooms, parts, strict=True)}
        for pool in sorted(rooms, key=lambda pool: (-asked[pool], -rooms[pool])):
            spread[pool] = min(rooms[pool], spread[pool] + amount - sum(spread.values()))
        return spread
