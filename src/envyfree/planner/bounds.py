"""A pool as some siblings divide it: less their minimums, and each within its maximum."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..cluster.amounts import ZERO, Amounts, less
from ..cluster.jobs import JobGroup, Role, asked_by, gathered
from ..cluster.reasons import Figures, Reason, Why
from ..cluster.snapshot import Bounds, Member


def within_maximum(work: Sequence[JobGroup], maximum: Amounts) -> list[JobGroup]:
    """The tasks that fit in a maximum."""
    return gathered(_front(work, maximum)[0]) if maximum else list(work)


def beyond_minimum(member: Member, bounds: Bounds) -> Member:
    """A team or a parent with only what it wants beyond its minimum."""
    if not bounds.minimum and not bounds.maximum:
        return member
    work = within_maximum(member.work, bounds.maximum)
    for good, amount in bounds.minimum.items():
        work = _less_one_good(work, good, amount)
    tasks = sum(group.tasks for group in work)
    work = gathered(group for group in work if any(group.demand.values()))
    left = sum(group.tasks for group in work)
    min_tasks = max(0, min(member.min_tasks, tasks) - (tasks - left))
    most = less(bounds.maximum, bounds.minimum)
    return replace(member, work=work, min_tasks=min_tasks, most=most)


def with_bounds_noted(figures: Figures, bounds: Bounds) -> Figures:
    """The shares that were divided, with the minimum added to them."""
    whole = {}
    for good, figure in figures.items():
        if minimum := bounds.minimum.get(good):
            reason = Reason(Why.MINIMUM, numbers={"minimum": minimum})
            figure = figure.changed_to(figure.amount + minimum, reason)
        if figure.amount == bounds.maximum.get(good):
            figure = figure.changed_to(figure.amount, Reason(Why.MAXIMUM))
        whole[good] = figure
    return whole


def _less_one_good(work: Sequence[JobGroup], good: str, amount: Fraction) -> list[JobGroup]:
    """The tasks that the amount covers still need their other goods, and go first."""
    needing = [group for group in work if group.demand.get(good)]
    covered, rest = _front(needing, {good: amount})
    left = amount - asked_by(covered).get(good, ZERO)
    if left and rest:
        partly, others = _first_tasks(rest[0], 1)
        covered = [*covered, partly]
        rest = [others, *rest[1:]]
    queue = [group for group in work if not group.demand.get(good)] + rest
    for group in covered:
        taken = min(group.demand[good], amount / group.tasks)
        amount -= taken * group.tasks
        demand = {name: x for name, x in less(group.demand, {good: taken}).items() if x}
        queue.append(replace(group, demand=demand, role=Role.COVERED))
    return [group for group in queue if group.tasks]


def _front(work: Sequence[JobGroup], room: Amounts) -> tuple[list[JobGroup], list[JobGroup]]:
    """The tasks that fit in some room, those that run before the others; and the rest."""
    running = [replace(group, waiting=0) for group in work if group.running]
    waiting = [replace(group, running=0) for group in work if group.waiting]
    front = []
    rest = []
    for group in running + waiting:
        fits = (room[good] // need for good, need in group.demand.items() if need and good in room)
        fitting, others = _first_tasks(group, min([group.tasks, *fits]))
        room = less(room, asked_by([fitting]))
        front += [replace(fitting, endless=False)] if fitting.tasks else []
        rest += [others] if others.tasks else []
    return front, rest


def _first_tasks(group: JobGroup, tasks: int) -> tuple[JobGroup, JobGroup]:
    running = min(tasks, group.running)
    first = replace(group, running=running, waiting=tasks - running)
    others = replace(group, running=group.running - running, waiting=group.waiting - first.waiting)
    return first, others
