"""The capacity that the user gives, for a history with no nodes or for pools that may grow."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any

from ..base.errors import InputError
from ..base.fields import read_at
from ..base.options import option
from ..base.units import read_amount_of
from ..base.wording import listing, unknown_name
from ..cluster.amounts import Amounts, pool_and_good
from ..formats.files import given_supply
from ..formats.source import Path
from ..schedulers.kubernetes.snapshot.reading import DumpReading
from ..schedulers.slurm.snapshot import SlurmReading
from .quota_tables import DEFAULT_POOL

Supply = Mapping[str, Any] | Path | None


def supply_by_pool(supply: Supply, pools: Sequence[str]) -> dict[str, Amounts]:
    """Each pool's amounts, from entries such as cpu=8, or a100:cpu=8 where there are several."""
    supplies: dict[str, Amounts] = {}
    entries, _ = given_supply(supply)
    for key, written in entries.items():
        pool, good = pool_and_good(key)
        if not pool:
            if len(pools) > 1:
                raise InputError(
                    f"{option('supply')} is for one pool, and there are {listing(pools)}; "
                    f"name it, as in {option('supply', f'{pools[0]}:{key}={written}')}"
                )
            pool = pools[0] if pools else DEFAULT_POOL
        amount, _ = read_at(partial(read_amount_of, good), written, option("supply"), key)
        supplies.setdefault(pool, {})[good] = Fraction(amount)
    return supplies


def grown_pools(reader: DumpReading | SlurmReading, supply: Supply) -> dict[str, Amounts]:
    """What each pool may grow to, where the user says so."""
    grown = supply_by_pool(supply, reader.planned_pools)
    listed = {good for pool in reader.pools.nodes for good in reader.pools.supply(pool)}
    for good in chain(*grown.values()):
        could_be_listed = "/" in good or good in ("cpu", "memory")
        if good not in listed and not could_be_listed:
            raise InputError(f"{option('supply')}: {unknown_name('resource', good, listed)}")
    return grown
