"""The commands that question a division: check, verify, compare and explain."""

from argparse import Namespace

from ..api import certificates, questions
from ..api.writing import load_result, rendered
from ..base.errors import InputError
from .output import (
    REPORT_EXTENSIONS,
    TEXT_EXTENSIONS,
    choose_format,
    progress_line,
    require_writable,
    show,
)
from .settings import instance_of, rules_of, search_of, words


def check(arguments: Namespace) -> int:
    """Audit an allocation. The status is 1 if it fails."""
    form = choose_format(arguments.format, arguments.output, TEXT_EXTENSIONS, "table")
    require_writable(
        arguments.output, [arguments.instance, arguments.allocation, *(arguments.supply or ())]
    )
    if arguments.instance == arguments.allocation == "-":
        raise InputError("standard input can be read once; give one of the two as a file")
    instance = instance_of(arguments)
    with progress_line() as draw:
        audit = questions.audit(
            instance,
            arguments.allocation,
            encoding=arguments.encoding,
            sheet=arguments.quota_sheet,
            on_progress=draw,
            **search_of(arguments),
            **rules_of(arguments),
        )
    show(lambda: rendered(audit, form), form, arguments.output)
    return 0 if audit else 1


def verify(arguments: Namespace) -> int:
    """Check a certificate. The status is 1 if it does not hold."""
    form = choose_format(arguments.format, arguments.output, TEXT_EXTENSIONS, "table")
    inputs = [arguments.instance, arguments.certificate, *(arguments.supply or ())]
    require_writable(arguments.output, inputs)
    if arguments.instance == arguments.certificate == "-":
        raise InputError("standard input can be read once; give one of the two as a file")
    instance = instance_of(arguments)
    verification = certificates.verify(instance, arguments.certificate, **rules_of(arguments))
    show(lambda: rendered(verification, form), form, arguments.output)
    return 0 if verification else 1


def compare(arguments: Namespace) -> int:
    """Set the best envy-free allocation beside other policies."""
    form = choose_format(arguments.format, arguments.output, REPORT_EXTENSIONS, "table")
    require_writable(arguments.output, [arguments.instance, *(arguments.supply or ())])
    instance = instance_of(arguments).with_rules(
        partial=arguments.partial, reserve=arguments.reserve
    )
    with progress_line() as draw:
        table = questions.compare(
            instance,
            objectives=words(arguments.objective),
            on_progress=draw,
            **search_of(arguments),
        )
    show(lambda: rendered(table, form), form, arguments.output)
    return 0


def explain(arguments: Namespace) -> int:
    """Say why an agent or a team gets what it does."""
    form = choose_format(arguments.format, arguments.output, TEXT_EXTENSIONS, "table")
    require_writable(arguments.output, [arguments.result])
    explanation = questions.explain(load_result(arguments.result), arguments.agent)
    show(lambda: rendered(explanation, form), form, arguments.output)
    return 0
