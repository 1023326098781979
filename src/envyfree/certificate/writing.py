"""The certificate of a result, as text."""

import json
from dataclasses import replace

from ..base.choices import WELFARE
from ..base.errors import UnsupportedError, notify
from ..base.options import option
from ..engine.completion.spare import may_not_complete
from ..engine.counts.types import Types
from ..engine.run import Run
from ..methods.solver import solve_within
from ..model.instance import Instance
from ..model.result import Result, Status
from .prover import Prover
from .verify import VERSION, Problem, RefusalError, Refutation

# The checker compares every pair of agents on every good, in plain Python.
MAX_AGENTS = 1_000
MAX_COMPARISONS = 20_000_000


def certifiable_problem(instance: Instance, objective: str) -> Problem:
    """The instance as the checker reads it. Raises UnsupportedError if it can have no proof."""
    if objective != WELFARE:
        raise no_certificate(f"certificates do not cover {objective}; solve without one")
    agents = len(instance.agents)
    if agents > MAX_AGENTS or agents**2 * len(instance.goods) > MAX_COMPARISONS:
        raise no_certificate(
            f"its limit is {MAX_AGENTS:,} agents, and {MAX_COMPARISONS:,} for their number "
            "squared times the goods; use fewer"
        )
    try:
        return Problem(instance.to_dict())
    except RefusalError as fault:
        raise no_certificate(f"{fault}; leave that out, or solve without one") from None


def no_certificate(reason: str) -> UnsupportedError:
    """The error for a certificate that cannot be given."""
    return UnsupportedError(f"there is no certificate: {reason}")


def certificate_text(result: Result, run: Run) -> str:
    """A step a line. Raises UnsupportedError, and never gives a part of one."""
    instance = result.instance
    problem = certifiable_problem(instance, result.objective)
    longer = f"raise {option('time_limit')}"
    if result.status is Status.INFEASIBLE:
        raise no_certificate("the instance has no allocation; the result says why")
    if result.status is not Status.OPTIMAL:
        raise no_certificate(f"the result is not proven best; {longer}")
    counted = result
    if may_not_complete(instance):
        counted = solve_within(instance.with_rules(partial=True), "auto", replace(run, gap=0))
    if counted.status is not Status.OPTIMAL or counted.bound is None:
        raise no_certificate(f"the time ran out; {longer}")
    prover = Prover(Refutation(problem, counted.bound), Types.of(instance).apart(), run)
    if not prover.close_all():
        raise no_certificate(f"the time ran out; {longer}")
    if counted.bound != result.welfare:
        notify(
            f"the certificate proves only that no allocation runs more than {counted.bound} tasks, "
            f"and the result runs {result.welfare}. That many can run if spare copies stay "
            f"unallocated; {option('partial', True)} gives a full proof of that"
        )
    claim = {
        "certificate": VERSION,
        "rules": problem.rules,
        "welfare": result.welfare,
        "bound": counted.bound,
        "allocation": result.to_dict()["allocation"],
    }
    return "".join(
        json.dumps(line, separators=(",", ":")) + "\n" for line in (claim, *prover.steps)
    )
