"""A solution as one page that can be mailed, and as a table for a notebook."""

from collections.abc import Iterator
from typing import Any

from ...analysis.explanation import Facts
from ...base.errors import UnsupportedError
from ...base.options import call, option
from ...base.wording import counted
from ...model.instance import Instance, amount_text
from ...model.result import Result, Status, bundles_of
from ...model.utility import spare, used_bundles
from ..sentences import sentences
from ..summary import (
    idle_notice,
    loss_notice,
    percent,
    share_notice,
    status_sentence,
    table_rows,
    welfare_phrase,
)
from .markup import macro, packed, render
from .matrix import MAX_TABLE_AGENTS, envy_matrix

MAX_AGENTS = 10_000
_PLAIN_BYTES = 3_000_000
_PLAIN_AGENTS = 100
_NOTEBOOK_AGENTS = 60


def require_reportable(instance: Instance) -> None:
    """Raise an error if the instance is too large for a page."""
    if len(instance.agents) > MAX_AGENTS:
        raise UnsupportedError(
            f"{len(instance.agents):,} agents are past a report's limit of {MAX_AGENTS:,}; "
            f"use {option('format', 'csv')}, and {call('explain')} for single agents"
        )


def report_page(solution: Result) -> str:
    """A solution as one page."""
    verdict = status_sentence(solution)
    if solution.welfare is None:
        return render("page.html", title=solution.status.value, verdict=verdict)
    instance = solution.instance
    require_reportable(instance)
    facts = Facts(instance, bundles_of(solution))
    agents = _agents(facts, optimal=solution.status is Status.OPTIMAL)
    shares, tasks, explanation = (
        macro("agents.html", n) for n in ("shares", "tasks", "explanation")
    )
    largest = max(*facts.tasks, *facts.shares)
    opened = len(agents) <= MAX_TABLE_AGENTS
    lists = {
        "shares": list(map(shares, agents)),
        "tasks": [tasks(agent, largest) for agent in agents],
        "explanations": [explanation(agent, opened) for agent in agents],
    }
    small = sum(len(markup) for rows in lists.values() for markup in rows) < _PLAIN_BYTES
    plain = len(agents) if small else _PLAIN_AGENTS
    return render(
        "solution.html",
        title=welfare_phrase(instance, solution.welfare),
        verdict=verdict,
        meaning=_meaning(instance),
        notices=_notices(solution),
        unpacks=not small,
        plain=plain,
        supply=list(_supply(facts)),
        matrix=envy_matrix(facts),
        **{name: packed(rows, plain) for name, rows in lists.items()},
    )


def notebook_table(solution: Result) -> str:
    """A solution as a table for a notebook."""
    header, rows, totals = ([], [], []) if solution.welfare is None else table_rows(solution)
    if len(rows) > _NOTEBOOK_AGENTS:
        more = f"{len(rows) - _NOTEBOOK_AGENTS} more in to_pandas()"
        rows[_NOTEBOOK_AGENTS:] = [[more, *[""] * (len(header) - 1)]]
    table = macro("parts.html", "notebook")
    return str(table(status_sentence(solution), header, rows + totals, _notices(solution)))


def _notices(solution: Result) -> list[str]:
    return list(
        filter(None, [loss_notice(solution), share_notice(solution), idle_notice(solution)])
    )


def _meaning(instance: Instance) -> str:
    tolerance = instance.rules.envy
    gain = f"over {counted(tolerance, 'task')} more" if tolerance else "more tasks"
    scaled = ", scaled to its own weight" if len(set(instance.weights)) > 1 else ""
    return (
        f"{counted(len(instance.agents), 'agent')}, {counted(len(instance.goods), 'good')}. "
        f"No agent could run {gain} on another's bundle{scaled}. This was checked exactly."
    )


def _supply(facts: Facts) -> Iterator[tuple[str, str, str]]:
    instance = facts.instance
    rows = zip(instance.supply, facts.idle, spare(instance, facts.bundles), strict=True)
    for good, (whole, idle, left) in enumerate(rows):
        note = f"{percent(whole - idle, whole)} used by tasks" if whole else ""
        if left:
            note += f", {amount_text(instance, good, left)} unallocated"
        yield instance.goods[good], amount_text(instance, good, whole), note


def _agents(facts: Facts, *, optimal: bool) -> list[dict[str, Any]]:
    instance = facts.instance
    largest = [max(column) for column in zip(*facts.bundles, strict=True)]

    def holding(good: int, held: int, used: int) -> dict[str, Any]:
        return {
            "good": instance.goods[good],
            "held": held,
            "used": used,
            "largest": largest[good],
            "amount": amount_text(instance, good, held),
            "part": percent(held, instance.supply[good]),
            "spare": amount_text(instance, good, held - used) if held > used else "",
        }

    uses = used_bundles(instance, facts.tasks)
    return [
        {
            "number": agent,
            "name": name,
            "weight": instance.weights[agent],
            "tasks": facts.tasks[agent],
            "share": facts.shares[agent],
            "at_cap": facts.at_cap(agent),
            "holdings": list(map(holding, range(len(largest)), facts.bundles[agent], uses[agent])),
            "sentences": sentences(facts, agent, optimal=optimal),
        }
        for agent, name in enumerate(instance.agents)
    ]
