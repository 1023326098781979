"""The least fair task counts above the floors, and why floors cannot be met."""

from collections.abc import Sequence

import numpy as np

from ...base.options import saved_option
from ...base.quantity import Amount
from ...base.wording import listing, printable
from ...model.instance import Instance, amount_text
from ...model.queues import Mixed, Numbers
from ...model.utility import spare, used_bundles
from ..run import Outcome
from .types import Types


def least_fair(
    types: Types, tasks_each: Sequence[int], raised: Sequence[int], envied: Sequence[int] = ()
) -> list[int]:
    """The least fair counts at or above `tasks_each`, of which only the `raised` can be envied.

    One pass is enough, since whoever is forced up forces nobody further than its cause did.
    `envied` has the tasks of each type's richest member, where that has more than the others.
    """
    envied = envied or tasks_each
    raised = [kind for kind in raised if envied[kind] > types.protected[kind]]
    if not raised:
        return list(tasks_each)
    bundles = [types.reduced(types.queues[kind].use(envied[kind])) for kind in raised]
    weight_term = max(max(w.numerator, w.denominator) for w in types.weights)
    largest = max(1, *map(max, bundles), *map(max, types.demands)) * weight_term**2
    dtype = np.min_scalar_type(-2 * largest * (max(types.divisors) if types.mixed else 1))
    held = np.array(bundles, dtype).T.copy()
    held *= np.array([types.weights[kind].denominator for kind in raised], dtype)
    owner_weights = np.array([types.weights[kind].numerator for kind in raised], dtype)
    result = []
    scaled: dict[Amount, Numbers] = {}  # as the last weight saw them
    for own, queue, demand, weight in zip(
        tasks_each, types.queues, types.demands, types.weights, strict=True
    ):
        if queue.cap is not None and own >= queue.cap:
            best = own
        elif isinstance(queue, Mixed):
            if weight not in scaled:
                copies = held * np.array(types.divisors, dtype)[:, None] * weight.numerator
                scaled = {weight: copies // (owner_weights * weight.denominator)}
            tempting = (scaled[weight] >= queue.sums[:, own + 1, None]).all(axis=0)
            best = int(queue.runs_on_each(scaled[weight][:, tempting]).max(initial=0))
        else:
            by_good = [
                held[good] * weight.numerator // (need * weight.denominator)
                for good, need in enumerate(demand)
                if need
            ]
            # Dividing by an array is slow, so it is done once and not for each good.
            best = int((np.minimum.reduce(by_good) // owner_weights).max())
        result.append(max(own, (best if queue.cap is None else min(best, queue.cap)) - types.envy))
    return result


def lowest_counts(instance: Instance, types: Types) -> list[int]:
    """Each type's fewest tasks in any allocation that keeps the floors."""
    # A floor that only the guarantee sets is part of the equal split, which is fair already.
    raised = [k for k, m in enumerate(types.members) if any(instance.min_tasks[a] for a in m)]
    return least_fair(types, types.floors, raised)


def floors_do_not_fit(
    instance: Instance, asked: Sequence[int], forced: Sequence[int], cause: str
) -> Outcome:
    """The proof that floors fail: they force `forced` tasks, which overfill a good."""
    left = spare(instance, used_bundles(instance, asked))
    tasks = asked
    if min(left) >= 0:
        tasks, left = forced, spare(instance, used_bundles(instance, forced))
    good = min(range(len(left)), key=lambda j: (left[j] >= 0, instance.goods[j]))
    used = [bundle[good] for bundle in used_bundles(instance, tasks)]
    users = sorted(range(len(tasks)), key=lambda agent: -used[agent])
    sources = [a for a in users if asked[a] and (tasks is forced or used[a])]
    reason = f"The floors of {_with_tasks(instance, sources, asked)}"
    if tasks is forced:
        pulled = [agent for agent in users if forced[agent] > asked[agent]]
        reason += f" force {_with_tasks(instance, pulled, forced)}, {cause}, and together they"
    supply = instance.supply[good]
    return Outcome(
        infeasible=True,
        reason=f"{reason} need {amount_text(instance, good, supply - left[good])} "
        f"{printable(instance.goods[good])}, but the supply is "
        f"{amount_text(instance, good, supply)}; {floor_fix(instance)}.",
    )


def floor_fix(instance: Instance) -> str:
    fixes = ["lower min_tasks"] if any(instance.min_tasks) else []
    fixes += [f"drop {saved_option('guarantee_share')}"] if instance.rules.guarantee_share else []
    fixes += [f"drop {saved_option('equitable')}"] if instance.rules.equitable else []
    return " or ".join(fixes)


def unmet_floors(instance: Instance, types: Types, lowest: Sequence[int]) -> Outcome | None:
    """The proof of infeasibility, if the least fair counts do not fit."""
    totals = types.totals(lowest)
    if types.fits(totals):
        return None
    asked = types.tasks(types.totals(types.floors))
    return floors_do_not_fit(instance, asked, types.tasks(totals), "who would otherwise envy them")


def _with_tasks(instance: Instance, agents: Sequence[int], tasks: Sequence[int]) -> str:
    return listing(
        [f"{instance.agents[a]} ({tasks[a]} task{'s' * (tasks[a] != 1)})" for a in agents]
    )
