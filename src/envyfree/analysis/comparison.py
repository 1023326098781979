"""What fairness costs, beside the usual ways to divide."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from ..base.choices import WELFARE
from ..base.errors import UnsupportedError
from ..base.records import Frozen, public_fields
from ..engine.run import Run
from ..fairness.envy import EnvyGraph
from ..fairness.shares import below_equal_share, dominant_shares, equal_split
from ..methods.objectives import require_objective, solve_for
from ..model.instance import Instance, has_running
from ..model.rules import Rules
from ..model.utility import kept_of, spare, used_bundles, welfare_of
from .drf import drf_tasks

_FORMULAS = {"equal split": equal_split, "DRF": drf_tasks}
_SEARCHES: dict[str, dict[str, Any]] = {
    "envy-free": {},
    "envy-free, guarantee": {"guarantee_share": True},
    "envy: 1": {"envy": 1},
    "no fairness": {"envy": "any", "partial": True},
}


@dataclass(frozen=True)
class Policy(Frozen):
    """One row of a comparison. Its figures are None, and `reason` says why, if it has no tasks.

    status: that of a Solution, or "formula" for a rule that seeks no optimum.
    envious, below_equal_share: numbers of agents.
    smallest_share: the smallest dominant share, for each unit of weight.
    use: good -> the part of its supply that tasks use.
    tasks: agent -> tasks.
    kept: the running tasks that go on running; None where the instance has none.
    """

    name: str
    status: str
    welfare: int | None = None
    bound: int | None = None
    envious: int | None = None
    below_equal_share: int | None = None
    smallest_share: float | None = None
    use: dict[str, float] = field(default_factory=dict)
    tasks: dict[str, int] = field(default_factory=dict, repr=False)
    reason: str | None = None
    kept: int | None = None


@dataclass(frozen=True)
class Comparison(Frozen):
    """The figures of `envyfree.Comparison`, without its conversions."""

    policies: dict[str, Policy]
    instance: Instance = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The policies as plain data."""
        absent = () if has_running(self.instance) else ("kept",)
        rows = map(public_fields, self.policies.values())
        return {"policies": [{key: row[key] for key in row if key not in absent} for row in rows]}


def compare_within(instance: Instance, objectives: Sequence[str], run: Run) -> Comparison:
    """Each of the `objectives` adds a row."""
    plain = replace(
        instance, rules=Rules(partial=instance.rules.partial, reserve=instance.rules.reserve)
    )
    policies = [_measured(plain, name, "formula", rule(plain)) for name, rule in _FORMULAS.items()]
    searches = {name: (plain.with_rules(**rules), WELFARE) for name, rules in _SEARCHES.items()}
    for objective in objectives:
        require_objective(objective)
        if objective != WELFARE:
            searches[f"envy-free, {objective}"] = plain, objective
    for done, (name, (ruled, objective)) in enumerate(searches.items()):
        turn = run.share(1 / (len(searches) - done))
        if objective != WELFARE:
            turn = replace(turn, gap=0)
        policies.append(_searched(ruled, objective, name, turn))
    return Comparison({policy.name: policy for policy in policies}, instance)


def _searched(instance: Instance, objective: str, name: str, run: Run) -> Policy:
    try:
        solution = solve_for(instance, objective, "auto", run)
    except UnsupportedError as refusal:
        return Policy(name, "unknown", reason=f"{refusal}.")
    if solution.welfare is None:
        return Policy(name, solution.status.value, bound=solution.bound, reason=solution.reason)
    policy = _measured(instance, name, solution.status.value, list(solution.tasks.values()))
    return replace(policy, bound=solution.bound)


def _measured(instance: Instance, name: str, status: str, tasks: Sequence[int]) -> Policy:
    """Every policy is judged on what its tasks use, since the baselines hand out nothing more."""
    used = used_bundles(instance, tasks)
    goods = zip(instance.goods, instance.supply, spare(instance, used), strict=True)
    return Policy(
        name,
        status,
        welfare=welfare_of(instance, tasks),
        kept=kept_of(instance, tasks) if has_running(instance) else None,
        envious=len(EnvyGraph(instance, used, tasks, 0).envious()),
        below_equal_share=len(below_equal_share(instance, tasks)),
        smallest_share=float(min(dominant_shares(instance, tasks))),
        use={good: float(Fraction(whole - idle, whole or 1)) for good, whole, idle in goods},
        tasks=dict(zip(instance.agents, tasks, strict=True)),
    )
