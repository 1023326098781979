"""How many tasks an agent can run on a bundle."""

from collections.abc import Sequence
from fractions import Fraction
from operator import sub
from typing import TypeVar

from ..base.quantity import Amount
from .instance import Instance
from .queues import Bundle, Queue

Copies = TypeVar("Copies", int, Amount)


def scarcest(demand: Bundle, bundle: Bundle) -> int:
    """The first good of which `bundle` holds the fewest tasks' worth."""
    found, least_held, its_need = 0, 1, 0
    for good, (need, held) in enumerate(zip(demand, bundle, strict=True)):
        if need and held * its_need < least_held * need:
            found, least_held, its_need = good, held, need
    return found


def utility(instance: Instance, agent: int, bundle: Sequence[Amount], owner: int) -> int:
    """What `agent` could run on the bundle of `owner`, scaled by their weights."""
    mine, theirs = instance.weights[agent], instance.weights[owner]
    scale = 1 if mine == theirs else Fraction(mine, theirs)
    return instance.queues[agent].runs(bundle, scale)


def utilities(instance: Instance, bundles: Sequence[Sequence[Amount]]) -> list[int]:
    return [queue.runs(bundle) for queue, bundle in zip(instance.queues, bundles, strict=False)]


def welfare_of(instance: Instance, tasks: Sequence[int]) -> int:
    return sum([queue.welfare(own) for queue, own in zip(instance.queues, tasks, strict=True)])


def kept_of(instance: Instance, tasks: Sequence[int]) -> int:
    """The running tasks that go on running."""
    return sum([min(queue.running, own) for queue, own in zip(instance.queues, tasks, strict=True)])


def room_for(queue: Queue, own: int, idle: Sequence[int]) -> int:
    """The further tasks that `idle` copies would run."""
    return queue.runs([used + more for used, more in zip(queue.use(own), idle, strict=True)]) - own


def times(tasks: int, demand: Bundle) -> Bundle:
    return tuple([tasks * need for need in demand])


def used_bundles(instance: Instance, tasks: Sequence[int]) -> list[Bundle]:
    """What each agent's tasks use, with no spare copy."""
    return [queue.use(own) for queue, own in zip(instance.queues, tasks, strict=True)]


def spare(instance: Instance, bundles: Sequence[Sequence[Copies]]) -> tuple[Copies, ...]:
    """The copies of each good that `bundles` leave; negative where they hold too many."""
    held = map(sum, zip(*bundles, strict=True))
    return tuple(map(sub, instance.supply, held))
