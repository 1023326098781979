"""The paper's n-variable program on CP-SAT, with types merged."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..counts.best import Counts
from ..counts.types import Types, require_searchable
from ..run import Run

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import IntVar

    from .program import Program


def improve_on_cpsat(types: Types, low: list[int], start: Counts, run: Run) -> Counts:
    high = types.ceilings()
    if start.totals == high:
        return start
    require_searchable(start.bound, [])
    from .program import MAX_ROWS, Goal, Program

    if len(types) ** 2 > MAX_ROWS:
        return start
    program = Program(run)
    totals = fair_totals(program, types, low, high)
    if totals is None:
        return start
    for total, hint in zip(totals, start.totals, strict=True):
        program.model.add_hint(total, hint)

    answer = program.maximise(
        types,
        [[x] for x in totals],
        [],
        Goal([(1, x) for x in totals], sum(start.totals), start.bound),
    )
    better = answer.values if answer.values and sum(answer.values) >= sum(start.totals) else None
    return Counts(better or start.totals, start.bound if answer.bound is None else answer.bound)


def fair_totals(
    program: "Program", types: Types, low: list[int], high: list[int]
) -> "list[IntVar] | None":
    """A variable for each type's total, with the rows that make them fair and fit.

    None if time ran out.
    """
    totals = [program.integer(least, most) for least, most in zip(low, high, strict=True)]
    lightest = types.needs.min(axis=1)
    is_heavy = types.needs > lightest[:, None]
    most_tasks = sum(high)
    for good, (supply, most) in enumerate(zip(types.supply, types.usage(high), strict=True)):
        if most <= supply:
            continue
        if program.too_late():
            return None
        kinds = [kind for kind in np.flatnonzero(is_heavy[good]).tolist() if high[kind]]
        step = math.gcd(*(types.demands[kind][good] for kind in kinds))
        light_use = int(lightest[good]) * (most_tasks - sum(high[kind] for kind in kinds))
        # The lightest tasks need no place in the row if they fit in what the others cannot use.
        if not step or light_use > supply % step:
            kinds, step = [kind for kind, top in enumerate(high) if top], 1
        terms = [(types.demands[kind][good] // step, totals[kind]) for kind in kinds]
        program.require(terms, supply // step)
    return totals if _forbid_envy(program, types, totals, low, high) else None


def _forbid_envy(
    program: "Program", types: Types, totals: "list[IntVar]", low: list[int], high: list[int]
) -> bool:
    """Add t_i + K >= min(cap_i, floor(rho_ik t_k)) for each pair. False if time ran out."""
    sizes = [len(agents) for agents in types.members]
    most = [-(-top // size) for top, size in zip(high, sizes, strict=True)]
    poorest, richest = [], []
    for total, size, least, top in zip(totals, sizes, low, most, strict=True):
        fewest = program.integer(least // size, top) if size > 1 else total
        largest = program.integer(least // size, top) if size > 1 and types.envy else fewest
        if size > 1:
            program.require([(size, fewest), (-1, total)], 0)
            program.require([(1, total), (-size, largest)], 0)
        poorest.append(fewest)
        richest.append(largest)

    for watcher, cap in enumerate(types.caps):
        if program.too_late():
            return False
        content = low[watcher] // sizes[watcher] + types.envy
        if cap is not None and content >= cap:
            continue
        below_cap = None
        for owner, up, down in types.tempting(watcher, most, content):
            highest = up * most[owner] // down
            if richest[owner] is poorest[watcher]:
                continue
            cap_matters = cap is not None and highest > cap
            if cap is not None and cap_matters and below_cap is None:
                below_cap = program.model.new_bool_var("")
                program.require([(-1, poorest[watcher])], types.envy - cap, only_if=~below_cap)
            program.require(
                [(up, richest[owner]), (-down, poorest[watcher])],
                down * (types.envy + 1) - 1,
                only_if=below_cap if cap_matters else None,
            )
    return True
