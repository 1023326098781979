"""The command plan."""

from argparse import Namespace
from typing import Any

from ..api import planning, writing
from ..api.planning import records_of
from ..base.errors import notify
from ..report.plan import plan_verdict
from ..report.plan_teams import cut_sentences, warning_sentences
from ..schedulers.registry import TARGETS
from .output import (
    MARKDOWN_EXTENSION,
    RESULT_EXTENSIONS,
    choose_format,
    progress_line,
    require_writable,
    show,
)
from .settings import given, plan_settings, search_of


def plan(arguments: Namespace) -> int:
    """Make a plan and write it. With --check, the status is 1 if it changes anything."""
    form = choose_format(
        arguments.format, arguments.output, RESULT_EXTENSIONS | MARKDOWN_EXTENSION, "table"
    )
    require_writable(
        arguments.output, [*arguments.inputs, arguments.policy, *(arguments.supply or ())]
    )
    settings = plan_settings(arguments) | given(arguments, "headroom", "envy", "max_cut")
    settings["target"] = arguments.target or (form if form in TARGETS else None)
    with progress_line() as draw:
        made = planning.plan(
            arguments.inputs,
            arguments.policy,
            on_progress=draw,
            **given(arguments, "supply", "encoding", "sheet"),
            **search_of(arguments),
            **settings,
        )
    write_plan(made, form, arguments.output, {})
    return int(arguments.check and made.changed)


def write_plan(made: planning.Plan, form: str, path: str | None, settings: dict[str, Any]) -> None:
    """Write a plan in one format, and tell of its cuts where that does not show them."""
    show(lambda: writing.export(made, form, **settings), form, path)
    # Whoever only pipes manifests to kubectl must still hear of the cuts.
    if form != "table" or path:
        plan = records_of(made)
        notify(plan_verdict(plan))
        for _, _, words in cut_sentences(plan):
            notify(words)
        for _, words in warning_sentences(plan):
            notify(words)
