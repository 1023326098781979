"""Giving up a few tasks, so that many small quotas need not change."""

from collections.abc import Sequence
from fractions import Fraction

from ..engine.run import Run
from .ledger import Ledger
from .pool import Cells, PoolModel
from .tasks import GOOD_ENOUGH, Choice, tasks_within


def steadied(model: PoolModel, best: Choice, before: Sequence[Cells], run: Run) -> Choice:
    """The best tasks leave nothing spare, and would take back every team's last unused copy.

    Tasks that are nearly as good leave those copies with the teams that have the fewest.
    """
    ledger, surpluses = Ledger(model, best), []
    for team, cells in enumerate(before):
        old = [
            x
            for x, need in zip(cells, model.asked[team], strict=True)
            if x is not None and x >= need
        ]
        if len(old) == len(cells) and not ledger.is_envied(team, old):
            surpluses.append(
                model.on_short([x - need for x, need in zip(old, model.asked[team], strict=True)])
            )
    free, supply = model.on_short(ledger.free), model.on_short(model.supply)
    binding = [j for j, x in enumerate(free) if sum(surplus[j] for surplus in surpluses) > x]
    if not binding:
        return best
    surpluses.sort(key=lambda surplus: max(Fraction(surplus[j], supply[j] or 1) for j in binding))
    for part in (1, Fraction(2, 3), Fraction(1, 3), Fraction(1, 10)):
        budget = [
            x + whole * (1 - GOOD_ENOUGH) * part for x, whole in zip(free, supply, strict=True)
        ]
        held, stayers = [0] * len(supply), 0
        for surplus in surpluses:
            more = [x + own for x, own in zip(held, surplus, strict=True)]
            if all(x <= most for x, most in zip(more, budget, strict=True)):
                held, stayers = more, stayers + any(surplus[j] for j in binding)
        if stayers < 2 or all(x <= own for x, own in zip(held, free, strict=True)):
            break
        left = tuple(whole - x for whole, x in zip(supply, held, strict=True))
        found = tasks_within(model, best, left, run.share(0.5))
        if found and best.is_matched_by(found.kept, found.welfare):
            return found
    return best
