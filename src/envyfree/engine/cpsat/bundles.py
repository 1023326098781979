"""The paper's exact model over bundles, scaled to integers, on CP-SAT."""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from ...model.instance import Bundle, Instance
from ...model.utility import runs, utilities
from ..completion.infeasibility import why_infeasible
from ..counts.types import Types, require_searchable
from ..run import Outcome, Run, stopped

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import IntVar, LiteralT

    from .program import Program


def search_bundles(
    instance: Instance, run: Run, bound: int, incumbent: list[Bundle] | None
) -> Outcome:
    """Solve the model for floors that fit, given a `bound` and perhaps an allocation to beat."""
    from .program import MAX_ROWS, Program

    so_far = Outcome(incumbent, bound) if incumbent else stopped(bound)
    if model_rows(instance) > MAX_ROWS:
        return so_far
    require_searchable(bound, instance.supply)
    types, program = Types.of(instance), Program(run)
    held = [[program.integer(0, supply) for supply in instance.supply] for _ in instance.agents]
    least = types.tasks(types.totals(types.floors))
    tasks = [
        program.integer(floor, min(bound, runs(demand, instance.supply, cap)))
        for floor, demand, cap in zip(least, instance.demands, instance.max_tasks, strict=True)
    ]
    _hand_out(program, instance, held, tasks)
    program.require([(1, own) for own in tasks], bound)
    for agent in range(len(tasks)):
        if program.too_late():
            return so_far
        _bound_utilities(program, instance, agent, held, tasks[agent])
    if instance.rules.equitable:
        common = program.integer(0, bound)
        for own, cap in zip(tasks, instance.max_tasks, strict=True):
            program.model.add_min_equality(own, [common, bound if cap is None else min(cap, bound)])

    amounts = [x for bundle in held for x in bundle]
    welfare = sum(utilities(instance, incumbent)) if incumbent else None
    if incumbent:
        for x, hint in zip(amounts, (x for bundle in incumbent for x in bundle), strict=True):
            program.model.add_hint(x, hint)
    groups = [[tasks[agent] for agent in agents] for agents in types.members]
    answer = program.maximise(types, groups, amounts, (welfare, bound))
    if answer.infeasible:
        return why_infeasible(instance)
    if answer.values is None or sum(answer.values[: len(types)]) < (welfare or 0):
        return replace(so_far, bound=answer.bound)
    values, goods = answer.values[len(types) :], len(instance.goods)
    bundles = [tuple(values[start : start + goods]) for start in range(0, len(values), goods)]
    return Outcome(bundles, answer.bound)


def model_rows(instance: Instance) -> int:
    return len(instance.agents) ** 2 * len(instance.goods)


def _hand_out(
    program: "Program", instance: Instance, held: "list[list[IntVar]]", tasks: "list[IntVar]"
) -> None:
    for good, supply in enumerate(instance.supply):
        program.require([(1, bundle[good]) for bundle in held], supply)
        if not instance.rules.partial:
            program.require([(-1, bundle[good]) for bundle in held], -supply)
        for bundle, own, demand in zip(held, tasks, instance.demands, strict=True):
            need = min(demand[good], supply + 1)
            program.require([(need, own), (-1, bundle[good])], 0)
            if instance.rules.partial:
                program.require([(-need, own), (1, bundle[good])], 0)


def _bound_utilities(
    program: "Program", instance: Instance, agent: int, held: "list[list[IntVar]]", own: "IntVar"
) -> None:
    """On every bundle, its own too, the agent's cap or some good stops it from running more."""
    demand, cap = instance.demands[agent], instance.max_tasks[agent]
    for owner, bundle in enumerate(held):
        tolerance = 0 if owner == agent else instance.rules.envy
        scale = Fraction(instance.weights[agent], instance.weights[owner])
        highest = runs(demand, instance.supply, None, scale)
        if min(highest, highest if cap is None else cap) <= tolerance:
            continue
        rows = [
            (
                [(scale.numerator, bundle[good]), (-need * scale.denominator, own)],
                need * scale.denominator * (tolerance + 1) - 1,
            )
            for good, need in enumerate(demand)
            if need
        ]
        if cap is not None and cap < highest:
            rows.append(([(-1, own)], tolerance - cap))
        choices: list[LiteralT] = [program.model.new_bool_var("") for _ in rows]
        for (terms, at_most), choice in zip(rows, choices, strict=True):
            program.require(terms, at_most, only_if=choice)
        program.model.add_bool_or(choices)
