"""The commands that question a division: check, compare and explain."""

from argparse import Namespace
from dataclasses import replace

from ..analysis import comparison
from ..api import questions as explaining
from ..base.errors import InputError, UnsupportedError, notify
from ..fairness.checker import check_bundles
from ..formats.files import load_quotas, load_result
from ..formats.serialise import json_text
from ..report.text.audit import verdict_text
from .output import (
    REPORT_EXTENSIONS,
    TEXT_EXTENSIONS,
    choose_format,
    emit,
    progress_line,
    rendered,
    require_writable,
)
from .settings import instance_of, rules_of, search_of, solved


def check(arguments: Namespace) -> int:
    form = choose_format(arguments.format, arguments.output, TEXT_EXTENSIONS, "table")
    require_writable(arguments.output, [arguments.instance, arguments.allocation, arguments.supply])
    if arguments.instance == arguments.allocation == "-":
        raise InputError("standard input can be read once; give one of the two as a file")
    instance = instance_of(arguments)
    bundles, saved_rules = load_quotas(
        arguments.allocation, instance, arguments.encoding, arguments.quota_sheet
    )
    if saved_rules and saved_rules != instance.rules:
        changed = sorted(saved_rules.to_dict().items() - instance.rules.to_dict().items())
        spelt = ", ".join(f"{rule}: {str(value).lower()}" for rule, value in changed)
        notify(f"the result's own rules apply ({spelt}), unless a flag overrides them")
        instance = replace(instance, rules=saved_rules)
    instance = instance.with_rules(**rules_of(arguments))
    verdict = check_bundles(instance, bundles)
    try:
        best = solved(instance, arguments, "auto")
    except UnsupportedError as refusal:
        best = None
        notify(f"the best allocation was not sought: {refusal}")
    if form == "json":
        figures = best and {"status": best.status, "welfare": best.welfare, "bound": best.bound}
        emit(json_text({**verdict.to_dict(), "best": figures}), arguments.output)
    else:
        emit(verdict_text(instance, verdict, best), arguments.output)
    return 0 if verdict else 1


def compare(arguments: Namespace) -> int:
    form = choose_format(arguments.format, arguments.output, REPORT_EXTENSIONS, "table")
    require_writable(arguments.output, [arguments.instance, arguments.supply])
    instance = instance_of(arguments).with_rules(partial=arguments.partial)
    with progress_line() as draw:
        table = comparison.compare(instance, on_progress=draw, **search_of(arguments))
    emit(rendered(table, form), arguments.output)
    return 0


def explain(arguments: Namespace) -> int:
    form = choose_format(arguments.format, arguments.output, TEXT_EXTENSIONS, "table")
    require_writable(arguments.output, [arguments.result])
    explanation = explaining.explain(load_result(arguments.result), arguments.agent)
    emit(rendered(explanation, form), arguments.output)
    return 0
