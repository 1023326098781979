"""The order of Kueue's objects in a file. Kueue acts between any two writes."""

import shlex
from collections.abc import Sequence

from ....cluster.quota import Hold
from ..applying import name_of
from ..objects import word
from ..state import Object
from .queues import Queues, amounts_of

_PATCH = """kubectl patch localqueue -n {} {} --type merge -p '{{"spec":{{"stopPolicy":"{}"}}}}'"""


def in_safe_order(owned: Sequence[tuple[str, Object]], queues: Queues) -> list[tuple[str, Object]]:
    """Quota is given before any is taken, so that no job looks like a borrower on the way.

    LocalQueues come last: if an earlier file set one's stopPolicy, applying this lifts a hold.
    """

    def turn(entry: tuple[str, Object]) -> tuple[int, ...]:
        _, item = entry
        if item["kind"] in ("ResourceFlavor", "LocalQueue"):
            return (0,) if item["kind"] == "ResourceFlavor" else (2,)
        is_cohort = item["kind"] == "Cohort"
        old = (queues.cohorts if is_cohort else queues.all).get(name_of(item))
        before = amounts_of(old, "nominalQuota") if old else {}
        after = amounts_of(item, "nominalQuota")
        gains = any(amount > before.get(cell, 0) for cell, amount in after.items())
        loses = any(amount > after.get(cell, 0) for cell, amount in before.items())
        return 1, loses, loses and not gains, is_cohort == loses

    return sorted(owned, key=turn)


def hold_of(queues: Queues) -> Hold:
    """The commands that stop all admissions, and those that start them again."""
    running = [key for key, item in queues.local.items() if not word(item["spec"], "stopPolicy")]
    names = [tuple(map(shlex.quote, key)) for key in running]
    return Hold(*([_PATCH.format(*key, policy) for key in names] for policy in ("Hold", "None")))
