"""A comparison as text, as a table for a notebook, and as a page."""

from fractions import Fraction

from ..analysis.comparison import Comparison, Policy
from ..base.wording import printable
from ..model.instance import has_running
from .html.markup import bar, page, plain_table, row, table, text
from .summary import percent, welfare_phrase
from .text.columns import aligned

_MEANINGS = {
    "equal split": "Each agent gets its weighted share of every good.",
    "DRF": "Dominant Resource Fairness: the next whole task goes to the smallest dominant share.",
    "envy-free": "The most tasks while no agent could run more on another's bundle.",
    "envy-free, guarantee": "The same, and nobody runs fewer tasks than under the equal split.",
    "envy: 1": "The most tasks while no agent could run over one more on another's bundle.",
    "no fairness": "The most tasks that fit.",
}
_COLUMNS = (
    "Envious and below share count agents. Smallest share is the smallest dominant share, "
    "for each unit of weight. A good's column is the part of its supply that tasks use."
)


def comparison_text(comparison: Comparison) -> str:
    header, rows = _cells(comparison)
    lines = [_verdict(comparison), "", *aligned([header, *rows]), *_notes(comparison)]
    return "\n".join(map(printable, lines)) + "\n"


def comparison_table(comparison: Comparison) -> str:
    return plain_table(*_cells(comparison)) + "".join(
        f"<p>{text(n)}</p>" for n in _notes(comparison)
    )


def comparison_page(comparison: Comparison) -> str:
    header, rows = _cells(comparison)
    policies = comparison.policies.values()
    most = max(policy.welfare or 0 for policy in policies)
    body = []
    for policy, (name, *cells) in zip(policies, rows, strict=True):
        markup = list(map(text, cells))
        markup[0] = bar(most, policy.welfare or 0) + markup[0]
        body.append(row(text(name), markup, header[1:]))
    parts = [
        f"<h1>{text(_verdict(comparison))}</h1>",
        table(header, "\n".join(body), "cards"),
        *(f'<p class="warning">{text(note)}</p>' for note in _notes(comparison)),
        f'<p class="note">{_COLUMNS}</p><h2>The policies</h2>',
        *(f"<p><b>{name}.</b> {text(meaning)}</p>" for name, meaning in _MEANINGS.items()),
    ]
    return page("envyfree: a comparison", "\n".join(parts))


def _verdict(comparison: Comparison) -> str:
    fair = comparison.policies["envy-free"]
    if fair.welfare is None:
        return "No envy-free allocation was found."
    others = {
        "DRF": "under DRF",
        "equal split": "on the equal split",
        "no fairness": "with no fairness",
    }
    figures = ", ".join(f"{_welfare(comparison.policies[n])} {how}" for n, how in others.items())
    runs = welfare_phrase(comparison.instance, fair.welfare)
    return f"Envy-free runs {runs.replace(str(fair.welfare), _welfare(fair))}, against {figures}."


def _welfare(policy: Policy) -> str:
    if policy.welfare is None:
        return policy.status
    return f"{policy.welfare}{'*' if policy.status == 'feasible' else ''}"


def _cells(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    header = ["policy", "welfare", "envious", "below share", "smallest share"]
    running = has_running(comparison.instance)
    header[2:2] = ["kept"] * running
    header += comparison.instance.goods
    rows = []
    for policy in comparison.policies.values():
        cells = [policy.name, _welfare(policy)]
        if policy.smallest_share is not None:
            cells += [str(policy.kept)] * running
            cells += [str(policy.envious), str(policy.below_equal_share)]
            cells.append(f"{100 * policy.smallest_share:.3g}%")
            cells += [percent(Fraction(use)) for use in policy.use.values()]
        rows.append(cells + ["-"] * (len(header) - len(cells)))
    return header, rows


def _notes(comparison: Comparison) -> list[str]:
    policies = comparison.policies.values()
    notes = [
        f"* {policy.name}: not proven best; none runs more than {policy.bound}."
        for policy in policies
        if policy.status == "feasible"
    ]
    notes += [f"{policy.name}: {policy.reason}" for policy in policies if policy.reason]
    if has_running(comparison.instance):
        notes.append("The searches keep the most running tasks first; the other rows ignore them.")
    if any(comparison.instance.min_tasks):
        notes.append("The equal split and DRF take no account of min_tasks.")
    return notes
