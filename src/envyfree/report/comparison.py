"""A comparison in sentences and cells, and as text."""

from fractions import Fraction

from ..analysis.comparison import Comparison, Policy
from ..base.wording import printable
from ..model.instance import has_running
from .summary import percent, welfare_phrase
from .text.columns import aligned


def comparison_text(comparison: Comparison) -> str:
    """A comparison for a terminal."""
    header, rows = comparison_cells(comparison)
    lines = [
        comparison_verdict(comparison),
        "",
        *aligned([header, *rows]),
        *comparison_notes(comparison),
    ]
    return "\n".join(map(printable, lines)) + "\n"


def comparison_verdict(comparison: Comparison) -> str:
    """The sentence that a comparison opens with."""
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


def comparison_cells(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """The titles and the rows of its table."""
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


def comparison_notes(comparison: Comparison) -> list[str]:
    """The notes below its table."""
    policies = comparison.policies.values()
    notes = [
        f"* {policy.name}: not proven best"
        + ("." if policy.bound is None else f"; none runs more than {policy.bound}.")
        for policy in policies
        if policy.status == "feasible"
    ]
    notes += [f"{policy.name}: {policy.reason}" for policy in policies if policy.reason]
    if has_running(comparison.instance):
        notes.append("The searches keep the most running tasks first; the other rows ignore them.")
    if any(comparison.instance.min_tasks):
        notes.append("The equal split and DRF take no account of min_tasks.")
    return notes
