"""The paper's closed form for identical demands, in O(nm)."""

from fractions import Fraction

from ..engine.completion.spare import complete
from ..engine.counts.floors import floors_do_not_fit
from ..engine.run import Outcome, Run
from ..fairness.shares import floors
from ..model.instance import Instance
from ..model.queues import runs
from . import single_good


def misfit(instance: Instance) -> str | None:
    columns = {"demand": instance.demands, "weight": instance.weights}
    for field, column in {**columns, "max_tasks": instance.max_tasks}.items():
        if len(set(column)) > 1:
            return f"every agent must have the same {field}"
    if instance.rules.envy and len(instance.agents) > 1:
        return "it gives everyone equal tasks, so it cannot use the envy rule"
    return None


def solve(instance: Instance, run: Run) -> Outcome:
    agents, demand = len(instance.agents), instance.demands[0]
    if len(demand) - demand.count(0) == 1:
        return single_good.solve(instance, run)
    tasks = runs(demand, instance.supply, instance.max_tasks[0], Fraction(1, agents))
    least = floors(instance)
    if max(least) > tasks:
        forced = [max(least)] * agents
        return floors_do_not_fit(instance, least, forced, "who would otherwise envy them")
    return Outcome(complete(instance, [tasks] * agents), tasks * agents)
