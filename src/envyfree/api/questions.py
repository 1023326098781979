"""The calls that question a division: check, audit, explain and compare."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, overload

from ..analysis import audit as auditing
from ..analysis import comparison
from ..analysis.audit import audit_within
from ..analysis.comparison import compare_within
from ..analysis.explanation import Explanation, Facts
from ..base.choices import AUDIT_TIME_LIMIT, DEFAULT_TIME_LIMIT
from ..base.errors import InputError
from ..base.fields import one_or_more
from ..base.records import recast
from ..base.wording import unknown_name
from ..engine.run import Progress, start_run, stopping_on_interrupt
from ..fairness.checker import Verdict, check_bundles
from ..fairness.envy import Holding
from ..formats.frames import comparison_frame
from ..formats.quotas import load_quotas
from ..model.result import Status, bundles_of
from ..report.comparison import comparison_text
from ..report.plan_explanation import TeamExplanation, explain_team
from ..report.sentences import sentences
from ..report.text.audit import verdict_text
from .allocations import given_bundles
from .instance import Instance, require_instance
from .planning import Plan, records_of
from .solution import Solution, as_solution, require_solution

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Audit(auditing.Audit):
    """The result of `audit`. It is true when the quotas pass, and `str` gives it in words.

    verdict: what the checker found.
    best: the best `Solution` found, or None where the instance is too large to search.
    instance: the instance, with the rules in force.
    """

    def __str__(self) -> str:
        return verdict_text(self.instance, self.verdict, self.best).rstrip("\n")


@dataclass(frozen=True)
class Comparison(comparison.Comparison):
    """The result of `compare`. `policies` maps each name to a `Policy`; `str` gives the table."""

    def to_html(self) -> str:
        """The table, as one page that needs no network."""
        from ..report.html.comparison import comparison_page

        return comparison_page(self)

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each policy. Raises EnvyFreeError without pandas."""
        return comparison_frame(self)

    def __str__(self) -> str:
        return comparison_text(self).rstrip("\n")

    def _repr_html_(self) -> str:
        from ..report.html.comparison import comparison_table

        return comparison_table(self)


def check(instance: Instance, allocation: Any, **rules: bool | int | str | None) -> Verdict:
    """Check any allocation of `instance`, exactly and with no solver.

    allocation: agent -> good -> amount, or a DataFrame or an array of that. What is left out
        holds nothing. Or task counts, by agent or in an array; spare copies may then stay so.
    rules: override those of the instance; see `Rules`.

    Returns a `Verdict`, which is true if every rule holds and lists each envious pair.

    Raises InputError for an unknown name or a bad amount.
    """
    instance, bundles = _as_checked(require_instance(instance), allocation)
    return check_bundles(instance.with_rules(**rules), bundles)


def audit(
    instance: Instance,
    quotas: Any,
    time_limit: float | None = AUDIT_TIME_LIMIT,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], object] | None = None,
    **rules: bool | int | str | None,
) -> Audit:
    """Check `quotas` for `instance`, and set them beside the best allocation.

    quotas: what `check` takes, or a file. A saved result is judged under its own rules. In
        another file, a good that no quota names has no limit.
    encoding, sheet: for that file, as in `load`.
    time_limit, gap, threads, seed, on_progress: for the search, as in `solve`.
    rules: override those of the instance and of a saved result; see `Rules`.

    Returns an `Audit`. Raises InputError for a bad file or argument.
    """
    instance = require_instance(instance)
    if isinstance(quotas, str | os.PathLike):
        limited, bundles = load_quotas(quotas, instance, encoding, sheet)
    else:
        limited, bundles = _as_checked(instance, quotas)
    limited = recast(limited, Instance).with_rules(**rules)
    run = start_run(time_limit, gap, threads, seed, on_progress)
    with stopping_on_interrupt(run):
        audited = audit_within(limited, bundles, replace(instance, rules=limited.rules), run)
    return recast(audited, Audit, best=audited.best and as_solution(audited.best))


@overload
def explain(solution: Solution, agent: str) -> Explanation: ...
@overload
def explain(solution: Plan, agent: str) -> TeamExplanation: ...
def explain(solution: Solution | Plan, agent: str) -> Explanation | TeamExplanation:
    """Answer "why did they get more than us?" for one `agent` of a `solution`.

    Returns an `Explanation`: what stops the agent's next task, which bundles tempt it, and what
    one more task would take. For a `Plan` it returns a `TeamExplanation`, which has each pool.

    Raises InputError for an unknown agent, or a solution with no allocation.
    """
    if isinstance(solution, Plan):
        return explain_team(records_of(solution), agent)
    instance = require_solution(solution).instance
    if agent not in instance.agents:
        raise InputError(unknown_name("agent", agent, instance.agents))
    facts = Facts(instance, bundles_of(solution))
    index = instance.agents.index(agent)
    optimal = solution.status is Status.OPTIMAL
    return facts.explanation(index, sentences(facts, index, optimal=optimal))


def compare(
    instance: Instance,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    *,
    objectives: str | Iterable[str] = (),
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], object] | None = None,
) -> Comparison:
    """Divide `instance` in six ways, to show what fairness costs.

    They are the equal split, DRF, envy-free with and without the guarantee, envy of one task, and
    no fairness. The four searches share `time_limit`, and of the instance's rules they keep only
    what happens to spare copies. `gap`, `threads`, `seed` and `on_progress` are as in `solve`.

    objectives: "leximin" or "nash". Each adds a row for its best envy-free allocation.

    Returns a `Comparison`. Raises InputError for a bad argument.
    """
    run = start_run(time_limit, gap, threads, seed, on_progress)
    with stopping_on_interrupt(run):
        rows = compare_within(require_instance(instance), one_or_more(objectives), run)
    return recast(rows, Comparison)


def _as_checked(instance: Instance, allocation: Any) -> tuple[Instance, list[Holding]]:
    """Task counts say nothing of spare copies, so they need not hand them out."""
    bundles, are_counts = given_bundles(instance, allocation)
    return instance.with_rules(partial=True) if are_counts else instance, bundles
