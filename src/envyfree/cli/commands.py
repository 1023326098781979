"""What each command reads, calls and writes."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from .. import comparison, explaining, generators, solver
from ..fairness.checker import check_bundles
from ..model.errors import InputError, UnsupportedError, notify
from ..model.instance import Instance
from ..model.rules import Rules
from ..readers.edges import read_edges
from ..readers.files import load, load_quotas, load_result
from ..solution import Solution, Status
from ..writers.audit import verdict_text
from ..writers.documents import instance_text, json_text
from ..writers.files import DOCUMENT_FORMATS
from ..writers.summary import share_notice
from .output import choose_format, emit, progress_line, require_writable

_EXIT = {Status.OPTIMAL: 0, Status.FEASIBLE: 0, Status.INFEASIBLE: 1, Status.UNKNOWN: 3}
_TEXT_OR_JSON = {".txt": "table", ".json": "json"}
_REPORTS = _TEXT_OR_JSON | {".html": "html", ".htm": "html"}


def solve(arguments: Namespace) -> int:
    form = choose_format(arguments.format, arguments.output, _REPORTS, "table")
    require_writable(arguments.output, [arguments.instance, arguments.supply])
    instance = _instance(arguments).with_rules(**_rules(arguments))
    solution = _solve(instance, arguments, arguments.method)
    text = solution.to_html() if form == "html" else _text_or_json(solution, form)
    emit(text, arguments.output)
    if notice := share_notice(solution):
        notify(notice)
    return _EXIT[solution.status]


def check(arguments: Namespace) -> int:
    form = choose_format(arguments.format, arguments.output, _TEXT_OR_JSON, "table")
    require_writable(arguments.output, [arguments.instance, arguments.allocation])
    instance = _instance(arguments)
    bundles, saved_rules = load_quotas(
        arguments.allocation, instance, arguments.encoding, arguments.quota_sheet
    )
    if saved_rules and saved_rules != instance.rules:
        changed = sorted(saved_rules.to_dict().items() - instance.rules.to_dict().items())
        spelt = ", ".join(f"{rule}: {str(value).lower()}" for rule, value in changed)
        notify(f"the result's own rules apply ({spelt}), unless a flag overrides them")
        instance = replace(instance, rules=saved_rules)
    instance = instance.with_rules(**_rules(arguments))
    verdict = check_bundles(instance, bundles)
    try:
        best = _solve(instance, arguments, "auto")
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
    form = choose_format(arguments.format, arguments.output, _REPORTS, "table")
    require_writable(arguments.output, [arguments.instance, arguments.supply])
    instance = _instance(arguments).with_rules(partial=arguments.partial)
    with progress_line() as draw:
        table = comparison.compare(instance, on_progress=draw, **_search(arguments))
    emit(table.to_html() if form == "html" else _text_or_json(table, form), arguments.output)
    return 0


def explain(arguments: Namespace) -> int:
    form = choose_format(arguments.format, arguments.output, _TEXT_OR_JSON, "table")
    require_writable(arguments.output, [arguments.result])
    explanation = explaining.explain(load_result(arguments.result), arguments.agent)
    emit(_text_or_json(explanation, form), arguments.output)
    return 0


def generate(arguments: Namespace) -> int:
    language = choose_format(arguments.format, arguments.output, DOCUMENT_FORMATS, "yaml")
    require_writable(arguments.output, [arguments.edges])
    settings = _given(arguments, "agents", "goods", "tasks", "types", "weighted", "capped", "seed")
    if (arguments.family == "graph") != bool(arguments.edges) or (arguments.edges and settings):
        raise InputError("give a random family with its flags, or graph with an edge list alone")
    if arguments.edges:
        instance = generators.from_graph(*read_edges(arguments.edges))
    else:
        instance = generators.generate(arguments.family, **settings)
    emit(instance_text(instance, language), arguments.output)
    return 0


def _given(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _instance(arguments: Namespace) -> Instance:
    return load(arguments.instance, **_given(arguments, "supply", "encoding", "sheet"))


def _rules(arguments: Namespace) -> dict[str, Any]:
    return _given(arguments, *Rules().to_dict())


def _search(arguments: Namespace) -> dict[str, Any]:
    return _given(arguments, "time_limit", "gap", "threads", "seed")


def _solve(instance: Instance, arguments: Namespace, method: str) -> Solution:
    with progress_line() as draw:
        return solver.solve(instance, method, on_progress=draw, **_search(arguments))


def _text_or_json(item: Any, form: str) -> str:
    return json_text(item.to_dict()) if form == "json" else f"{item}\n"
