"""How many tasks an agent can run on a bundle."""

from collections.abc import Sequence
from fractions import Fraction

from ..base.quantity import Amount
from ..model.instance import Bundle, Instance


def runs(demand: Bundle, bundle: Sequence[Amount], cap: int | None, scale: Amount = 1) -> int:
    """The tasks of `demand` that fit in `bundle` times `scale`, and at most `cap`."""
    up, down = scale.numerator, scale.denominator
    tasks = min(
        [held * up // (need * down) for need, held in zip(demand, bundle, strict=True) if need]
    )
    return tasks if cap is None else min(tasks, cap)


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
    return runs(instance.demands[agent], bundle, instance.max_tasks[agent], scale)


def utilities(instance: Instance, bundles: Sequence[Sequence[Amount]]) -> list[int]:
    return list(map(runs, instance.demands, bundles, instance.max_tasks))


def times(tasks: int, demand: Bundle) -> Bundle:
    return tuple([tasks * need for need in demand])


def used_bundles(instance: Instance, tasks: Sequence[int]) -> list[Bundle]:
    """What each agent's tasks use, with no spare copy."""
    return list(map(times, tasks, instance.demands))


def spare(instance: Instance, bundles: Sequence[Bundle]) -> Bundle:
    """The copies of each good that `bundles` leave; negative where they hold too many."""
    return tuple(
        supply - sum([bundle[good] for bundle in bundles])
        for good, supply in enumerate(instance.supply)
    )
