"""Which goods a plan limits."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from ..base.errors import InputError, notify
from ..base.kinds import Kind, named_kind
from ..base.options import option
from ..base.quantity import BINARY
from ..base.wording import listing, unknown_name
from .cluster import Cluster, Pool, asked_by
from .settings import Settings

# A cap on the number of pods helps only where the nodes are short of slots.
_ONLY_IF_CONTENDED = ("pods",)


def cluster_of_pools(pools: Mapping[str, Pool], settings: Settings, core_step: Fraction) -> Cluster:
    """For pools of real nodes, which list more goods than are worth a limit."""
    limited = _limited_pools(pools, settings)
    goods = {good for pool in pools.values() for good in pool.supply}
    goods |= {
        g for p in pools.values() for m in p.members.values() for w in m.work for g in w.demand
    }
    steps = {Kind.BYTES: Fraction(BINARY["Mi"]), Kind.CORES: core_step}
    kinds = {good: named_kind(good) for good in sorted(goods)}
    return Cluster(
        limited, kinds, {good: steps.get(kind, Fraction(1)) for good, kind in kinds.items()}
    )


def _limited_pools(pools: Mapping[str, Pool], settings: Settings) -> dict[str, Pool]:
    """The pools, with a supply of only those goods that quotas should limit."""
    asked = {
        name: asked_by(tasks for member in pool.members.values() for tasks in member.work)
        for name, pool in pools.items()
    }
    wanted = {good for amounts in asked.values() for good in amounts}
    listed = {good for pool in pools.values() for good in pool.supply}
    for good in settings.resources:
        if good not in listed | wanted:
            raise InputError(
                f"{option('resources')}: {unknown_name('good', good, listed | wanted)}"
            )
    left_out = {good for good, name in settings.resources.items() if not name}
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
    limited = (wanted | basic) - slack - left_out
    return {
        name: replace(pool, supply={g: x for g, x in pool.supply.items() if g in limited})
        for name, pool in pools.items()
    }
