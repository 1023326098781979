"""The paper's algorithm by the number of agents."""

from dataclasses import replace

from ..engine.completion.four_phase import FourPhases
from ..engine.counts.best import best_counts
from ..engine.counts.types import Types
from ..engine.cpsat.counts import improve_on_cpsat
from ..engine.run import Outcome, Run, stopped
from ..model.instance import Instance
from ..model.utility import used_bundles
from . import milp


def has_many_goods(instance: Instance) -> bool:
    return len(instance.goods) > len(instance.agents) ** 2 + 1


def misfit(instance: Instance) -> str | None:
    if not has_many_goods(instance) or instance.rules.partial or len(instance.agents) == 1:
        return None
    if not all(map(all, instance.demands)):
        return "its four-phase completion needs every agent to demand every good"
    if len(set(instance.weights)) > 1 or instance.rules.envy or instance.rules.equitable:
        return (
            "its four-phase completion swaps bundles, "
            "so it cannot keep unequal weights, the envy rule or the equitable rule"
        )
    return None


def solve(instance: Instance, run: Run) -> Outcome:
    if not has_many_goods(instance):
        return milp.solve(instance, run)
    types = Types.of(instance)
    counts = best_counts(
        instance, types, replace(run, time_limit=run.time_limit * 0.9), improve_on_cpsat
    )
    if isinstance(counts, Outcome):
        return counts
    used = used_bundles(instance, types.tasks(counts.totals))
    if instance.rules.partial:
        return Outcome(used, counts.bound)
    if len(used) == 1:
        return Outcome([instance.supply], counts.bound)
    bundles = FourPhases(instance, used).run(run.over)
    return Outcome(bundles, counts.bound) if bundles else stopped(counts.bound)
