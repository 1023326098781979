"""Which goods a plan divides."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction

from ..base.errors import InputError, notify
from ..base.kinds import Kind, named_kind
from ..base.options import option
from ..base.quantity import BINARY
from ..base.wording import listing, unknown_name
from ..cluster.jobs import asked_by
from ..cluster.policy import PlanPolicy
from ..cluster.snapshot import Member, Pool, Snapshot

# A cap on the number of pods helps only where the nodes are short of slots.
_ONLY_IF_CONTENDED = ("pods",)


def cluster_of_pools(
    pools: Mapping[str, Pool],
    policy: PlanPolicy,
    core_step: Fraction,
    wanted: Collection[str] = (),
) -> Snapshot:
    """For pools of real nodes, which list more goods than are worth a limit.

    wanted: goods to divide, though no task needs them now.
    """
    limited = _limited_pools(pools, policy, wanted)
    goods = {good for pool in pools.values() for good in pool.supply}
    goods |= {
        g for p in pools.values() for m in p.members.values() for w in m.work for g in w.demand
    }
    steps = {Kind.BYTES: Fraction(BINARY["Mi"]), Kind.CORES: core_step}
    kinds = {good: named_kind(good) for good in sorted(goods)}
    return Snapshot(
        limited, kinds, {good: steps.get(kind, Fraction(1)) for good, kind in kinds.items()}
    )


def with_spare_takers(
    snapshot: Snapshot,
    may_use: Mapping[str, Collection[str]],
    newcomers: Collection[str],
    policy: PlanPolicy,
) -> Snapshot:
    """Teams take the spare of each pool without devices that they may use, and newcomers of all."""
    weights = {team: policy.weight_of(team) for team in newcomers} | snapshot.teams
    pools = {}
    for name, pool in snapshot.pools.items():
        plain = all(
            snapshot.kinds[good] is not Kind.DEVICE or good == "pods" for good in pool.supply
        )
        takers = {
            team: Member(weight, [], spare_only=True)
            for team, weight in weights.items()
            if team in newcomers or (plain and name in may_use.get(team, ()))
            if snapshot.may_use(team, name)
        }
        pools[name] = Pool(pool.supply, dict(sorted((takers | pool.members).items())))
    return replace(snapshot, pools=pools)


def _limited_pools(
    pools: Mapping[str, Pool], policy: PlanPolicy, further: Collection[str]
) -> dict[str, Pool]:
    """The pools, with a supply of only those goods that quotas should limit."""
    asked = {
        name: asked_by(tasks for member in pool.members.values() for tasks in member.work)
        for name, pool in pools.items()
    }
    wanted = {good for amounts in asked.values() for good in amounts}
    listed = {good for pool in pools.values() for good in pool.supply}
    for good in policy.resources:
        if good not in listed | wanted:
            raise InputError(
                f"{option('resources')}: {unknown_name('resource', good, listed | wanted)}"
            )
    left_out = {good for good, name in policy.resources.items() if not name}
    if unlisted := sorted(wanted - listed - left_out - set(_ONLY_IF_CONTENDED)):
        notify(
            f"no node lists {listing(unlisted)}, so no quota limits that; cap it where it is served"
        )
    slack = {
        good
        for good in _ONLY_IF_CONTENDED
        if all(
            asked[name].get(good, 0) <= pool.supply.get(good, math.inf)
            for name, pool in pools.items()
        )
    }
    basic = {good for good in listed if good in ("cpu", "memory") or "gpu" in good.lower()}
    limited = {*wanted, *basic, *further} - slack - left_out
    return {
        name: replace(pool, supply={g: x for g, x in pool.supply.items() if g in limited})
        for name, pool in pools.items()
    }
