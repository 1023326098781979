"""The sentences and rows that describe a solution, for the terminal and for pages."""

import math
from fractions import Fraction
from itertools import chain, repeat

from ..base.choices import WELFARE
from ..base.options import call, option
from ..base.quantity import Amount
from ..base.wording import counted, listing
from ..engine.completion.spare import may_not_complete
from ..fairness.shares import below_equal_share, equal_split
from ..model.instance import Instance, amount_text, has_running, has_values
from ..model.result import Result, Status, bundles_of
from ..model.rules import ANY_ENVY
from ..model.utility import room_for, spare, used_bundles

_AIMS = {
    "leximin": "leximin (the most tasks for the agent with the fewest, then for the next)",
    "nash": "Nash welfare (the most agents with a task, then the largest product of their tasks)",
}


def percent(part: Amount, whole: Amount = 1) -> str:
    """A share to one decimal. It reads 0% or 100% only when it is exactly that."""
    if not whole:
        return "-"
    if part in (0, whole):
        return "100%" if part else "0%"
    tenths = round(Fraction(part * 1000, whole))
    if part < whole and tenths in (0, 1000):
        return "<0.1%" if tenths == 0 else ">99.9%"
    return f"{tenths / 10:.1f}%"


def rules_phrase(instance: Instance) -> str:
    """The allocations among which the result is best."""
    rules = instance.rules
    conditions = {
        f"nobody envies by more than {counted(rules.envy, 'task')}": 0 < rules.envy < ANY_ENVY,
        "everyone runs at least its equal share": rules.guarantee_share,
        "all run equally many tasks": rules.equitable,
        "every min_tasks is met": any(instance.min_tasks),
        "spare copies stay unallocated": rules.partial,
        "copies that would cause envy are kept back": rules.reserve,
    }
    kind = "allocations" if rules.envy else "envy-free allocations"
    if rules.envy >= ANY_ENVY:
        kind = "all allocations"
    held = [condition for condition, holds in conditions.items() if holds]
    return f"{kind} in which {listing(held)}" if held else kind


def welfare_phrase(instance: Instance, welfare: int) -> str:
    """So many tasks, or their value where tasks differ in that."""
    return f"tasks worth {welfare}" if has_values(instance) else counted(welfare, "task")


def status_sentence(solution: Result) -> str:
    """How the search ended, and what that proves."""
    if solution.welfare is None:
        return f"{solution.status.capitalize()}: {solution.reason}"
    instance = solution.instance
    kept = solution.kept
    tasks = welfare_phrase(instance, solution.welfare)
    among = rules_phrase(instance)
    if solution.objective != WELFARE:
        claim = "proven" if solution.status is Status.OPTIMAL else "not proven"
        return (
            f"{solution.status.capitalize()}: {claim} best by {_AIMS[solution.objective]} "
            f"among {among}. It runs {tasks}. {solution.reason or ''}"
        ).rstrip()
    if has_running(instance):
        running = sum(shape.running for shapes in instance.shapes for shape in shapes)
        tasks = f"{kept} of {counted(running, 'running task')} kept, and {tasks} in all"
    if solution.status is Status.OPTIMAL:
        return (
            f"Optimal: {tasks}, proven to be the most among {among}. {solution.reason or ''}"
        ).rstrip()
    if solution.bound is None:
        return f"Feasible: {tasks}, with no claim to be the most among {among}."
    none = "none"
    if kept is not None and has_running(instance):
        most = solution.kept_bound or 0
        none = f"none keeps more than {most}{_gap(kept, most)}, and none that keeps {kept} or more"
    return (
        f"Feasible: {tasks}, not proven best. Among {among}, {none} "
        f"{'is worth' if has_values(instance) else 'runs'} more than {solution.bound}"
        f"{_gap(solution.welfare, solution.bound)}."
    )


def _gap(reached: int, bound: int) -> str:
    if reached == bound:
        return ""
    return f" (a gap of {math.ceil(Fraction(bound - reached, bound) * 10_000) / 100:.2f}%)"


def loss_notice(solution: Result) -> str | None:
    """A notice of the agents that lose running tasks, if any do."""
    instance = solution.instance
    rows = zip(instance.agents, instance.shapes, solution.tasks.values(), strict=False)
    lost = {name: sum(shape.running for shape in shapes) - runs for name, shapes, runs in rows}
    losers = sorted((name for name in lost if lost[name] > 0), key=lambda name: -lost[name])
    if not losers:
        return None
    named = listing([f"{name} ({lost[name]})" for name in losers])
    return f"Running tasks are lost by {named}; {call('explain')} says who is owed them."


def share_notice(solution: Result) -> str | None:
    """A notice of the agents below their equal share, if any are."""
    instance = solution.instance
    tasks = list(solution.tasks.values())
    below = below_equal_share(instance, tasks) if tasks else []
    if not below:
        return None
    names = [instance.agents[a] + (" (no tasks at all)" if not tasks[a] else "") for a in below]
    runs_below = "runs below its" if len(below) == 1 else "run below their"
    return (
        f"{len(below)} of {len(tasks)} agents {runs_below} equal share: {listing(names)}; "
        f"{option('guarantee_share', True)} rules that out"
    )


def idle_notice(solution: Result) -> str | None:
    """Say so where idle copies would run another task, and only envy forbids it."""
    instance = solution.instance
    tasks = list(solution.tasks.values())
    if solution.status is not Status.OPTIMAL:
        return None
    idle = spare(instance, used_bundles(instance, tasks))
    rows = zip(instance.agents, instance.queues, tasks, strict=True)
    able = [name for name, queue, runs in rows if room_for(queue, runs, idle)]
    if not able:
        return None
    # The result is optimal, so nothing but the rules stands in the way of that task.
    fix = option("envy", instance.rules.envy + 1)
    if instance.rules.equitable:
        fix = option("equitable", False)
    elif may_not_complete(instance):
        fix += f" or {option('partial', True)}"
    who = listing(able, 3, "or")
    return f"Fairness alone idles enough for one more task of {who}; {fix} may put it to use."


def table_rows(solution: Result) -> tuple[list[str], list[list[str]], list[list[str]]]:
    """The header, a row for each agent, and the totals."""
    instance = solution.instance
    bundles = bundles_of(solution)
    tasks = list(solution.tasks.values())
    shares = equal_split(instance)

    def sizes(bundle: tuple[int, ...] | list[int]) -> list[str]:
        return [amount_text(instance, good, copies) for good, copies in enumerate(bundle)]

    idle = spare(instance, used_bundles(instance, tasks))
    used = [whole - copies for whole, copies in zip(instance.supply, idle, strict=True)]
    totals = [
        ["supply", "", "", *sizes(instance.supply)],
        ["used by tasks", str(sum(tasks)), str(sum(shares)), *sizes(used)],
        ["use", "", "", *map(percent, used, instance.supply)],
    ]
    if any(left := spare(instance, bundles)):
        totals.append(["unallocated", "", "", *sizes(left)])
    rows = [
        [name, str(runs), str(share), *sizes(bundle)]
        for name, runs, share, bundle in zip(instance.agents, tasks, shares, bundles, strict=True)
    ]
    header = ["agent", "tasks", "equal share", *instance.goods]
    if has_running(instance):
        running = [str(sum(shape.running for shape in shapes)) for shapes in instance.shapes]
        for row, cell in zip(
            [header, *rows, *totals], chain(["running"], running, repeat("")), strict=False
        ):
            row.insert(1, cell)
    return header, rows, totals
