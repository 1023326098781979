"""Envy-free and equitable together, in closed form."""

import math
from fractions import Fraction

from ...base.wording import printable
from ...fairness.envy import EnvyGraph
from ...model.instance import Instance
from ...model.utility import used_bundles
from ..run import Outcome
from .floors import floor_fix, floors_do_not_fit
from .start import largest_true
from .types import Types


def equitable_totals(instance: Instance, types: Types) -> list[int] | Outcome:
    """The largest common count that fits and is fair, or the proof that the floors allow none.

    With no caps this is the largest t that fits with t (rho_max - 1) < envy + 1. With caps a
    pair envies over one interval of t, so the search steps down below each interval that it hits.
    """

    def at(common: int) -> list[int]:
        return types.totals([common if cap is None else min(common, cap) for cap in types.caps])

    least = max(types.floors)
    if not types.fits(at(least)):
        asked = types.tasks(types.totals(types.floors))
        return floors_do_not_fit(instance, asked, types.tasks(at(least)), "to be equitable")

    type_of = {agent: kind for kind, agents in enumerate(types.members) for agent in agents}
    common = largest_true(lambda t: types.fits(at(t)), least, max(least, *types.ceilings()))
    while True:
        tasks = types.tasks(at(common))
        graph = EnvyGraph(instance, used_bundles(instance, tasks), tasks, types.envy)
        onsets = [
            (_onset(types, type_of[a], type_of[k], common), a, k)
            for (a, *_), k in graph.strongest()
        ]
        if not onsets:
            return at(common)
        onset, agent, owner = min(onsets)
        common = onset - 1
        if common < least:
            return Outcome(
                infeasible=True,
                reason=f"The floors ask for {least} tasks each, but every equal count from there "
                f"up overfills a good or leaves envy: at {least}, "
                f"{printable(instance.agents[agent])} envies {printable(instance.agents[owner])}; "
                f"{floor_fix(instance)}.",
            )


def _onset(types: Types, watcher: int, owner: int, common: int) -> int:
    """The start of the run of common counts, up to `common`, over which this pair envies."""
    if watcher not in types.mixed and owner not in types.mixed:
        return math.ceil((types.envy + 1) / (types.ratio(watcher, owner) - 1))
    mine, theirs = types.queues[watcher], types.queues[owner]
    scale = Fraction(types.weights[watcher], types.weights[owner])
    onset = common if theirs.cap is None else min(common, theirs.cap)
    while onset and mine.runs(theirs.use(onset - 1), scale) >= onset + types.envy:
        onset -= 1
    return onset
