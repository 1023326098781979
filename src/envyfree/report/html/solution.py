"""A solution as one page that can be mailed, and as a table for a notebook."""

from ...analysis.explanation import Facts
from ...base.errors import UnsupportedError
from ...base.options import call, option
from ...base.wording import counted
from ...model.instance import Instance, amount_text
from ...model.result import Result, Status, bundles_of
from ...model.utility import spare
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
from .markup import bar, packed, page, plain_table, row, table, text
from .matrix import MAX_TABLE_AGENTS, envy_matrix

MAX_AGENTS = 10_000
_PLAIN_BYTES = 3_000_000
_PLAIN_AGENTS = 100
_NOTEBOOK_AGENTS = 60


def require_reportable(instance: Instance) -> None:
    if len(instance.agents) > MAX_AGENTS:
        raise UnsupportedError(
            f"{len(instance.agents):,} agents are past a report's limit of {MAX_AGENTS:,}; "
            f"use {option('format', 'csv')}, and {call('explain')} for single agents"
        )


def report_page(solution: Result) -> str:
    verdict = f"<h1>{text(status_sentence(solution))}</h1>"
    if solution.welfare is None:
        return page(f"envyfree: {solution.status}", verdict)
    instance = solution.instance
    require_reportable(instance)
    facts = Facts(instance, bundles_of(solution))
    lists = _share_rows(facts), _task_rows(facts), _explanations(facts, solution.status)
    small = sum(len(markup) for rows in lists for markup in rows) < _PLAIN_BYTES
    plain = len(facts.tasks) if small else _PLAIN_AGENTS
    shares, tasks, explanations = (packed(rows, plain) for rows in lists)
    sections = {
        "Shares": '<p class="note"><i class="key"></i>Used by the agent\'s tasks. '
        '<i class="key spare"></i>Spare: held, but too little or too lopsided for another task. '
        "Percentages are of the supply; a full bar is the largest holding of that good.</p>"
        + table(["Agent", *instance.goods], _supply_row(facts) + shares, "cards"),
        "Tasks against the equal share": '<p class="note"><i class="key"></i>Tasks. '
        '<i class="key tick"></i>What the agent would run on its weighted share of every good. '
        "▼ Below that.</p>"
        + table(["Agent", "Tasks", "Equal share", "Gain", ""], tasks, "figures"),
        "Envy matrix": envy_matrix(facts),
        "Explanations": explanations,
    }
    notices = filter(None, [loss_notice(solution), share_notice(solution), idle_notice(solution)])
    links = (f'<a href="#part{number}">{name}</a>' for number, name in enumerate(sections))
    body = [
        verdict,
        f"<p>{_meaning(instance)}</p>",
        *(f'<p class="warning">{text(notice.rstrip("."))}.</p>' for notice in notices),
        f'<noscript><p class="warning">Without scripts, only the first {plain} agents show.</p>'
        "</noscript>" * (not small),
        f"<nav>{''.join(links)}</nav>",
        *(
            f'<h2 id="part{number}">{name}</h2>\n{content}'
            for number, (name, content) in enumerate(sections.items())
        ),
    ]
    return page(f"envyfree: {welfare_phrase(instance, solution.welfare)}", "\n".join(body))


def notebook_table(solution: Result) -> str:
    markup = f"<p>{text(status_sentence(solution))}</p>"
    if solution.welfare is None:
        return markup
    header, rows, totals = table_rows(solution)
    if len(rows) > _NOTEBOOK_AGENTS:
        more = f"{len(rows) - _NOTEBOOK_AGENTS} more in to_pandas()"
        rows[_NOTEBOOK_AGENTS:] = [[more, *[""] * (len(header) - 1)]]
    notices = filter(None, [loss_notice(solution), share_notice(solution), idle_notice(solution)])
    return (
        markup + plain_table(header, rows + totals) + "".join(f"<p>{text(n)}</p>" for n in notices)
    )


def _meaning(instance: Instance) -> str:
    tolerance = instance.rules.envy
    gain = f"over {counted(tolerance, 'task')} more" if tolerance else "more tasks"
    scaled = ", scaled to its own weight" if len(set(instance.weights)) > 1 else ""
    return (
        f"{counted(len(instance.agents), 'agent')}, {counted(len(instance.goods), 'good')}. "
        f"No agent could run {gain} on another's bundle{scaled}. This was checked exactly."
    )


def _name(facts: Facts, agent: int) -> str:
    weight = facts.instance.weights[agent]
    link = f'<a href="#agent{agent}">{text(facts.instance.agents[agent])}</a>'
    return link if weight == 1 else f"{link} <small>weight&nbsp;{weight}</small>"


def _supply_row(facts: Facts) -> str:
    instance, cells = facts.instance, []
    amounts = zip(instance.supply, facts.idle, spare(instance, facts.bundles), strict=True)
    for good, (whole, idle, left) in enumerate(amounts):
        note = f"{percent(whole - idle, whole)} used by tasks" if whole else ""
        if left:
            note += f", {amount_text(instance, good, left)} unallocated"
        cells.append(f"<b>{amount_text(instance, good, whole)}</b><small>{text(note)}</small>")
    return row("Supply", cells, instance.goods)


def _share_rows(facts: Facts) -> list[str]:
    instance, rows = facts.instance, []
    largest = [max(column) for column in zip(*facts.bundles, strict=True)]
    for agent, bundle in enumerate(facts.bundles):
        cells, uses = [], instance.queues[agent].use(facts.tasks[agent])
        for good, (held, used) in enumerate(zip(bundle, uses, strict=True)):
            note = percent(held, instance.supply[good])
            if held > used:
                note += f", {amount_text(instance, good, held - used)}&nbsp;spare"
            cells.append(
                f"{bar(largest[good], used, held - used)}{amount_text(instance, good, held)}"
                f"<small>{note.replace('<', '&lt;')}</small>"
            )
        rows.append(row(_name(facts, agent), cells, instance.goods))
    return rows


def _task_rows(facts: Facts) -> list[str]:
    largest, rows = max(*facts.tasks, *facts.shares), []
    for agent, (own, share) in enumerate(zip(facts.tasks, facts.shares, strict=True)):
        difference = f"+{own - share}" if own > share else "0"
        if own < share:
            difference = f'<span class="below">▼&nbsp;&minus;{share - own}</span>'
        tasks = f"{own}<small>all it can use</small>" if facts.at_cap(agent) else str(own)
        cells = [tasks, str(share), difference, bar(largest, own, tick=share)]
        rows.append(row(_name(facts, agent), cells, [""] * len(cells)))
    return rows


def _explanations(facts: Facts, status: Status) -> list[str]:
    opened = " open" if len(facts.tasks) <= MAX_TABLE_AGENTS else ""
    blocks = []
    for agent, name in enumerate(facts.instance.agents):
        first, *rest = map(text, sentences(facts, agent, optimal=status is Status.OPTIMAL))
        # A link to a paragraph opens the block around it.
        blocks.append(
            f"<details{opened}><summary>{text(name)} "
            f"<small>{counted(facts.tasks[agent], 'task')}</small></summary>"
            f'<p id="agent{agent}">{first}<p>{"<p>".join(rest)}</details>'
        )
    return blocks
