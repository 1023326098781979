"""The command replay."""

from argparse import Namespace

from ..api import replaying
from ..api.writing import rendered
from .output import (
    MARKDOWN_EXTENSION,
    REPORT_EXTENSIONS,
    choose_format,
    progress_bar,
    require_writable,
    show,
)
from .settings import given, plan_settings


def replay(arguments: Namespace) -> int:
    """Replay a history, and write the result."""
    extensions = REPORT_EXTENSIONS | MARKDOWN_EXTENSION | {".csv": "csv"}
    quotas = arguments.quotas or []
    form = choose_format(arguments.format, arguments.output, extensions, "table")
    require_writable(
        arguments.output, [*arguments.inputs, *quotas, arguments.policy, *(arguments.supply or ())]
    )
    with progress_bar() as draw:
        result = replaying.replay(
            arguments.inputs,
            quotas,
            on_progress=draw,
            **given(
                arguments,
                "in_order",
                "replan",
                "flood",
                "policy",
                "supply",
                "encoding",
                "sheet",
                "time_limit",
            ),
            **plan_settings(arguments),
        )

    def text() -> str:
        if form in ("csv", "jobs"):
            return result.to_csv(jobs=form == "jobs")
        return rendered(result, form)

    show(text, form, arguments.output)
    return 0
