"""A comparison as a page, and as a table for a notebook."""

from ...analysis.comparison import Comparison
from ..comparison import comparison_cells, comparison_notes, comparison_verdict
from .markup import macro, render


def comparison_table(comparison: Comparison) -> str:
    """A comparison as a table for a notebook."""
    table = macro("parts.html", "notebook")
    return str(table("", *comparison_cells(comparison), comparison_notes(comparison)))


def comparison_page(comparison: Comparison) -> str:
    """A comparison as one page."""
    header, rows = comparison_cells(comparison)
    return render(
        "comparison.html",
        title="a comparison",
        verdict=comparison_verdict(comparison),
        header=header,
        rows=rows,
        welfares=[policy.welfare or 0 for policy in comparison.policies.values()],
        notes=comparison_notes(comparison),
    )
