"""The least fair task counts above the floors, and why floors cannot be met."""

from collections.abc import Sequence

import numpy as np

from ...base.options import saved_option
from ...base.wording import listing, printable
from ...model.instance import Instance, amount_text
from ...model.utility import spare, used_bundles
from ..run import Outcome
from .types import Types


def least_fair(types: Types, tasks_each: Sequence[int], raised: Sequence[int]) -> list[int]:
    """The least fair counts at or above `tasks_each`, of which only the `raised` can be envied.

    One pass is enough, since whoever is forced up forces nobody further than its cause did.
    """
    if not raised:
        return list(tasks_each)
    weight_term = max(max(w.numerator, w.denominator) for w in types.weights)
    largest = max(1, *tasks_each) * max(map(max, types.demands)) * weight_term**2
    dtype = np.min_scalar_type(-2 * largest)
    held = np.array(
        [[tasks_each[k] * need * types.weights[k].denominator for need in types.demands[k]]
         for k in raised], dtype,
    ).T.copy()  # fmt: skip
    owner_weights = np.array([types.weights[k].numerator for k in raised], dtype)
    result = []
    for own, demand, weight, cap in zip(
        tasks_each, types.demands, types.weights, types.caps, strict=True
    ):
        values = np.minimum.reduce(
            [
                held[good] * weight.numerator // (need * weight.denominator)
                for good, need in enumerate(demand)
                if need
            ]
        )
        # Dividing by an array is slow, so it is done once and not for each good.
        best = int((values // owner_weights).max())
        result.append(max(own, (best if cap is None else min(best, cap)) - types.envy))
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
    users = sorted(range(len(tasks)), key=lambda a: -tasks[a] * instance.demands[a][good])
    sources = [a for a in users if asked[a] and (tasks is forced or instance.demands[a][good])]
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
