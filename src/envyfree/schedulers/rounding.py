"""Each group's quota in the steps that a target takes, and what that rounding costs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ..base.errors import notify
from ..base.quantity import Amount, simplest
from ..base.wording import listing
from ..engine.completion.apportion import apportion_within
from ..fairness.dominance import group_equal
from ..fairness.envy import EnvyGraph, Holding
from ..model.instance import Instance, reordered
from ..model.queues import Bundle
from ..model.utility import used_bundles, utilities
from .resources import Mapped

Held = dict[str, Fraction]  # by good


def rounded_quotas(
    instance: Instance,
    bundles: Sequence[Bundle],
    mapped: Mapping[str, Mapped],
    title: str,
    judged: Sequence[int] | None = None,
) -> dict[str, Held]:
    """By group. No total is above the supply. Envy is `judged` on these goods, by default all."""
    tasks = utilities(instance, bundles)
    groups = group_equal(instance.groups)
    sizes = {
        good: simplest(
            Fraction(instance.units[good] * mapped[name].scale, mapped[name].resource.step)
        )
        for good, name in enumerate(instance.goods)
        if name in mapped
    }
    charged = _charged(
        instance, {g: x for g, x in sizes.items() if mapped[instance.goods[g]].resource.per_task}
    )
    quotas: dict[str, Held] = {group: {} for group in groups}
    holdings: list[list[Amount]] = [list(bundle) for bundle in bundles]
    all_uses = used_bundles(charged, tasks)
    rounded = []
    for good, steps_a_copy in sizes.items():
        name = instance.goods[good]
        uses = [use[good] for use in all_uses]
        written = mapped[name]
        held = [sum(bundles[a][good] for a in agents) * steps_a_copy for agents in groups.values()]
        used = [sum(uses[a] for a in agents) * steps_a_copy for agents in groups.values()]
        steps = _whole_steps(held, used, math.floor(instance.supply[good] * steps_a_copy))
        for (group, agents), before, after, need in zip(
            groups.items(), held, steps, used, strict=True
        ):
            quotas[group][name] = Fraction(after * written.resource.step, written.scale)
            if after != before or need > before:
                _share_out(holdings, good, agents, uses, Fraction(after, steps_a_copy))
        if steps != held or any(need > x for need, x in zip(used, held, strict=True)):
            rounded.append(instance.goods[good])
    if rounded:
        goods = range(len(instance.goods)) if judged is None else judged
        effects = _effects(instance, bundles, charged, list(map(tuple, holdings)), goods)
        notify(f"{title} takes {listing(rounded)} in coarser units; after rounding, {effects}")
    return quotas


def _charged(instance: Instance, steps_a_copy: Mapping[int, Amount]) -> Instance:
    """The instance with each task's demand rounded up to whole steps of these goods."""
    coarse = {good: size for good, size in steps_a_copy.items() if size.denominator > 1}

    def whole(demand: Bundle) -> Bundle:
        return tuple(
            math.ceil(need * coarse[good]) // coarse[good] if good in coarse else need
            for good, need in enumerate(demand)
        )

    if not coarse:
        return instance
    shapes = tuple(
        tuple(s._replace(demand=whole(s.demand)) for s in shapes) for shapes in instance.shapes
    )
    return replace(instance, demands=tuple(map(whole, instance.demands)), shapes=shapes)


def _whole_steps(held: Sequence[Amount], used: Sequence[Amount], supply: int) -> list[int]:
    """Round down, then back up for each group whose tasks need it, from any step to spare."""
    steps = list(map(math.floor, held))
    needs = list(map(math.ceil, used))
    surplus = [max(0, held - need) for held, need in zip(steps, needs, strict=True)]
    unclaimed = supply - sum(steps)
    taken = 0
    short = [group for group, need in enumerate(needs) if steps[group] < need]
    for group in sorted(short, key=lambda group: used[group] - steps[group]):
        more = min(needs[group] - steps[group], unclaimed + sum(surplus) - taken)
        steps[group] += more
        taken += more
    given_up = apportion_within(max(0, taken - unclaimed), [1] * len(steps), surplus)
    return [held - less for held, less in zip(steps, given_up, strict=True)]


def _share_out(
    holdings: list[list[Amount]], good: int, agents: list[int], uses: list[int], total: Fraction
) -> None:
    """A group's new total goes to its agents' tasks first, and then as their spare copies did."""
    used = sum(uses[agent] for agent in agents)
    spares = [max(0, holdings[agent][good] - uses[agent]) for agent in agents]
    for agent, spare_copies in zip(agents, spares, strict=True):
        if total < used or not any(spares):
            share = uses[agent] * total / used if used else total / len(agents)
        else:
            share = uses[agent] + spare_copies * (total - used) / sum(spares)
        holdings[agent][good] = simplest(share)


def _effects(
    instance: Instance,
    before: Sequence[Holding],
    charged: Instance,
    after: Sequence[Holding],
    judged: Sequence[int],
) -> str:
    def envious(whole: Instance, bundles: Sequence[Holding]) -> set[int]:
        if not judged:
            return set()
        part = reordered(whole, range(len(bundles)), judged)
        held = [tuple(bundle[good] for good in judged) for bundle in bundles]
        return set(EnvyGraph(part, held, utilities(whole, bundles), whole.rules.envy).envious())

    rows = zip(instance.agents, utilities(instance, before), utilities(charged, after), strict=True)
    losers = [f"{name} ({old} to {new})" for name, old, new in rows if new < old]
    newly = [
        instance.agents[a] for a in sorted(envious(charged, after) - envious(instance, before))
    ]
    effects = []
    if losers:
        effects.append(f"tasks fall for {listing(losers, len(losers))}")
    if newly:
        effects.append(f"envy arises in {listing(newly, len(newly))}")
    return "; ".join(effects) or "nobody loses a task or envies"
