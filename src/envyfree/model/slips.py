"""Amounts that are valid, but usually a slip."""

from ..base.errors import notify
from ..base.kinds import Kind, named_kind
from ..base.quantity import decimal_text
from ..base.wording import listing, printable
from .instance import Instance, amount_text


def notify_of_likely_slips(instance: Instance) -> None:
    """Point at amounts that are valid, but usually mean a forgotten unit."""
    if empty := [
        name
        for name, shapes in zip(instance.agents, instance.shapes, strict=False)
        if not any(shape.has_tasks for shape in shapes)
    ]:
        notify(f"the shapes of {listing(empty)} have no tasks; give them running or waiting")
    for good, (name, supply) in enumerate(zip(instance.goods, instance.supply, strict=True)):
        needs = [max(demand[good] for demand in queue.demands) for queue in instance.queues]
        over = [agent for agent, need in enumerate(needs) if need > supply]
        if over:
            notify(
                f"one task of {listing([instance.agents[agent] for agent in over])} needs more "
                f"{printable(name)} ({amount_text(instance, good, needs[over[0]])}) than the whole "
                f"supply ({amount_text(instance, good, supply)}) and cannot run; is a unit missing?"
            )
        unit = instance.units[good]
        if supply * unit >= 2**28 and named_kind(name) is Kind.BYTES:
            tiny = [a for a, need in enumerate(needs) if 0 < need * unit < 2**12]
            if tiny:
                notify(
                    f"one task of {listing([instance.agents[agent] for agent in tiny])} needs only "
                    f"{decimal_text(needs[tiny[0]] * unit)} bytes of {name}; is a unit missing?"
                )
