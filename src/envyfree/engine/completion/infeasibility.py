"""Words for an infeasibility that an exhaustive method has proved."""

from ...base.options import saved_option
from ...base.wording import listing
from ...model.instance import Instance
from ...model.utility import spare
from ..counts.equitable import equitable_totals
from ..counts.floors import lowest_counts, unmet_floors
from ..counts.start import scaled_equal_split
from ..counts.types import Types
from ..run import Outcome
from .spare import complete


def why_infeasible(instance: Instance) -> Outcome:
    """Blame the floors if they fail, and else the goods that a sample allocation leaves over."""
    types = Types.of(instance)
    if instance.rules.equitable:
        totals = equitable_totals(instance, types)
    else:
        lowest = lowest_counts(instance, types)
        totals = unmet_floors(instance, types, lowest) or scaled_equal_split(types, lowest)
    if isinstance(totals, Outcome):
        return totals
    left = spare(instance, complete(instance, types.tasks(totals)))
    goods = listing(sorted(good for good, x in zip(instance.goods, left, strict=True) if x))
    return Outcome(
        infeasible=True,
        reason=f"No envy-free allocation under these rules is complete: {goods} cannot be handed "
        f"out in full along with the rest; {saved_option('partial', True)} would help, "
        "by leaving copies unallocated.",
    )
