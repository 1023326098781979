"""A verdict as plain text. Envy and completeness are told apart."""

from fractions import Fraction
from itertools import islice

from ...base.options import option
from ...base.quantity import Amount
from ...base.wording import counted, printable
from ...fairness.checker import Verdict, envy_graph
from ...model.instance import Instance, amount_text, has_running
from ...model.result import Result, Status
from ...model.rules import hands_out_all
from ...model.utility import spare, used_bundles
from ..summary import rules_phrase, welfare_phrase
from .columns import aligned

MAX_PAIRS = 1000


def verdict_text(instance: Instance, verdict: Verdict, best: Result | None) -> str:
    """An audit for a terminal."""
    outcome = "Passed" if verdict else "Failed"
    lines = [
        f"{outcome}: these quotas run {welfare_phrase(instance, verdict.welfare)}.",
        "",
        *_envy_lines(instance, verdict),
        *_supply_lines(instance, verdict),
        *(f"Rule broken: {violation}." for violation in verdict.violations),
    ]
    if best:
        lines += ["", _best_sentence(instance, verdict, best)]
    return "\n".join(map(printable, lines)) + "\n"


def _envy_lines(instance: Instance, verdict: Verdict) -> list[str]:
    tolerance = instance.rules.envy
    label = f"Envy-free up to {counted(tolerance, 'task')}" if tolerance else "Envy-free"
    if verdict.envy_free:
        return [f"{label}: yes."]
    graph = envy_graph(verdict)
    pairs = graph.pair_count()
    lines = [f"{label}: no, {len(graph.envious())} of {len(instance.agents)} agents envy."]
    lines += [
        f"  {envy.agent} envies {envy.envied} by {counted(envy.other - envy.own, 'task')}: "
        f"it runs {envy.own}, and could run {envy.other} on that bundle."
        for envy in islice(graph.pairs(), MAX_PAIRS)
    ]
    if pairs > MAX_PAIRS:
        lines.append(f"  {pairs - MAX_PAIRS} more pairs; the JSON form lists them all.")
    return lines


def _supply_lines(instance: Instance, verdict: Verdict) -> list[str]:
    complete = "yes" if verdict.complete else "no"
    if not verdict.complete:
        allowed = not hands_out_all(instance.rules)
        complete += (
            f", which the {'reserve' if instance.rules.reserve else 'partial'} rule allows"
            if allowed
            else f" ({option('partial', True)} allows that)"
        )
    idle = spare(instance, used_bundles(instance, list(verdict.tasks.values())))
    rows = [["good", "supply", "unallocated", "over-committed", "held but idle"]]
    for good, (name, unit) in enumerate(zip(instance.goods, instance.units, strict=True)):
        under = Fraction(verdict.unallocated.get(name, 0), unit)
        over = Fraction(verdict.overallocated.get(name, 0), unit)
        copies: list[Amount] = [instance.supply[good], under, over, idle[good] - under + over]
        rows.append([name, *(amount_text(instance, good, x) for x in copies)])
    return [
        f"Within the supply: {'no' if verdict.overallocated else 'yes'}.",
        f"Complete: {complete}.",
        *(f"  {line}" for line in aligned(rows)),
    ]


def _best_sentence(instance: Instance, verdict: Verdict, best: Result) -> str:
    if best.welfare is None:
        return f"No allocation to compare with: {best.reason}"
    more = best.welfare - verdict.welfare
    difference = f"{abs(more)} {'more' if more > 0 else 'fewer'} than" if more else "as many as"
    proven = best.status is Status.OPTIMAL
    best_words = "The best" if proven else "The best found"
    runs = welfare_phrase(instance, best.welfare)
    words = f"{best_words} among {rules_phrase(instance)} runs {runs}, {difference} these quotas."
    if has_running(instance):
        words += f" It keeps {best.kept} running, and these keep {verdict.kept}."
    if not proven:
        words += f" It is not proven best; none runs more than {best.bound}."
    return words
