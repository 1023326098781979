"""The paper's exact model over bundles, scaled to integers, on CP-SAT."""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from ...model.instance import Instance
from ...model.queues import Bundle, Mixed, Queue, Uniform
from ...model.utility import kept_of, utilities, welfare_of
from ..completion.infeasibility import why_infeasible
from ..counts.types import Types, require_searchable
from ..run import Outcome, Run, stopped

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import IntVar, LiteralT

    from .program import Program


def model_rows(instance: Instance) -> int:
    queued = sum(queue.cap for queue in instance.queues if isinstance(queue, Mixed))
    return (len(instance.agents) ** 2 + queued) * len(instance.goods)


def search_bundles(instance: Instance, run: Run, known: Outcome) -> Outcome:
    """Solve the model for floors that fit. `known` has bounds, and perhaps bundles to beat.

    Its bound must hold whatever is kept.
    """
    from .program import MAX_ROWS, Goal, Program

    bound, incumbent = known.bound or 0, known.bundles
    so_far = known if incumbent else replace(stopped(bound), kept_bound=known.kept_bound)
    if model_rows(instance) > MAX_ROWS:
        return so_far
    # One kept task outweighs any welfare.
    keeping = bound + 1
    top = keeping * known.kept_bound + bound
    require_searchable(top, instance.supply)
    types, program = Types.of(instance), Program(run)
    held = [[program.integer(0, supply) for supply in instance.supply] for _ in instance.agents]
    least = types.tasks(types.totals(types.floors))
    tasks = [
        program.integer(floor, min(bound, queue.runs(instance.supply)))
        for floor, queue in zip(least, instance.queues, strict=True)
    ]
    _hand_out(program, instance, held, tasks)
    welfare, kept = _objectives(program, instance, tasks)
    program.require(welfare, bound)
    if kept:
        program.require([(1, x) for x in kept], known.kept_bound)
    for agent in range(len(tasks)):
        if program.too_late():
            return so_far
        _bound_utilities(program, instance, agent, held, tasks[agent])
    if instance.rules.equitable:
        common = program.integer(0, bound)
        for own, cap in zip(tasks, instance.max_tasks, strict=True):
            program.model.add_min_equality(own, [common, bound if cap is None else min(cap, bound)])

    def score(bundles: list[Bundle]) -> int:
        own = utilities(instance, bundles)
        return keeping * kept_of(instance, own) + welfare_of(instance, own)

    amounts = [x for bundle in held for x in bundle]
    if incumbent:
        for x, hint in zip(amounts, (x for bundle in incumbent for x in bundle), strict=True):
            program.model.add_hint(x, hint)
    terms = welfare + [(keeping, x) for x in kept]
    goal = Goal(terms, score(incumbent) if incumbent else None, top, is_welfare=not kept)
    groups = [[tasks[agent] for agent in agents] for agents in types.members]
    answer = program.maximise(types, groups, amounts, goal)
    if answer.infeasible:
        return why_infeasible(instance)
    if answer.values:
        values, goods = answer.values[len(types) :], len(instance.goods)
        bundles = [tuple(values[start : start + goods]) for start in range(0, len(values), goods)]
        if score(bundles) >= (goal.known or 0):
            so_far = Outcome(bundles)
    kept_bound, rest = divmod(top if answer.bound is None else answer.bound, keeping)
    keeps = score(so_far.bundles) // keeping if so_far.bundles else 0
    return replace(so_far, bound=rest if keeps == kept_bound else bound, kept_bound=kept_bound)


def _objectives(
    program: "Program", instance: Instance, tasks: "list[IntVar]"
) -> "tuple[list[tuple[int, IntVar]], list[IntVar]]":
    """The terms of the welfare, and each agent's kept tasks."""
    welfare, kept = [], []
    for queue, own in zip(instance.queues, tasks, strict=True):
        if isinstance(queue, Mixed):
            welfare.append((1, program.looked_up(queue.values.tolist(), own)))
        else:
            welfare.append((queue.value, own))
        if queue.running:
            kept.append(program.integer(0, min(queue.running, queue.runs(instance.supply))))
            program.require([(1, kept[-1]), (-1, own)], 0)
    return welfare, kept


def _use(
    program: "Program", queue: Queue, good: int, own: "IntVar", more: int
) -> "tuple[int, IntVar, int]":
    """What `own` + `more` tasks need of a good, as a factor, a variable and a constant."""
    if isinstance(queue, Uniform):
        return queue.demand[good], own, queue.demand[good] * more
    sums = queue.sums[good].tolist()
    return 1, program.looked_up(sums[more:] + sums[-1:] * min(more, len(sums)), own), 0


def _hand_out(
    program: "Program", instance: Instance, held: "list[list[IntVar]]", tasks: "list[IntVar]"
) -> None:
    for good, supply in enumerate(instance.supply):
        program.require([(1, bundle[good]) for bundle in held], supply)
        if not instance.rules.partial:
            program.require([(-1, bundle[good]) for bundle in held], -supply)
        for bundle, own, queue in zip(held, tasks, instance.queues, strict=True):
            factor, used, _ = _use(program, queue, good, own, 0)
            need = min(factor, supply + 1)
            program.require([(need, used), (-1, bundle[good])], 0)
            if instance.rules.partial:
                program.require([(-need, used), (1, bundle[good])], 0)


def _bound_utilities(
    program: "Program", instance: Instance, agent: int, held: "list[list[IntVar]]", own: "IntVar"
) -> None:
    """On every bundle, its own too, the agent's cap or some good stops it from running more."""
    queue = instance.queues[agent]
    needed = [good for good in range(len(instance.goods)) if any(d[good] for d in queue.demands)]
    thresholds = {
        tolerance: [_use(program, queue, good, own, tolerance + 1) for good in needed]
        for tolerance in {0, instance.rules.envy}
    }
    for owner, bundle in enumerate(held):
        tolerance = 0 if owner == agent else instance.rules.envy
        scale = Fraction(instance.weights[agent], instance.weights[owner])
        up, down = scale.numerator, scale.denominator
        highest = queue.runs(instance.supply, scale)
        if highest <= tolerance:
            continue
        rows = [
            ([(up, bundle[good]), (-factor * down, used)], constant * down - 1)
            for good, (factor, used, constant) in zip(needed, thresholds[tolerance], strict=True)
        ]
        if highest == queue.cap:
            rows.append(([(-1, own)], tolerance - highest))
        choices: list[LiteralT] = [program.model.new_bool_var("") for _ in rows]
        for (terms, at_most), choice in zip(rows, choices, strict=True):
            program.require(terms, at_most, only_if=choice)
        program.model.add_bool_or(choices)
