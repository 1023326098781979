"""The paper's dynamic programme by m + q_max.

For each vector of utilities, best first, a table over supply vectors says whether the agents
can take bundles that give exactly those utilities, tempt nobody, and add up to the supply.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..base.errors import UnsupportedError
from ..base.options import option
from ..engine.completion.infeasibility import why_infeasible
from ..engine.counts.tiebreak import leaves_room
from ..engine.counts.types import Types
from ..engine.run import Outcome, Run, stopped
from ..fairness.dominance import group_equal
from ..fairness.shares import dominant_shares, floors
from ..model.instance import Instance
from ..model.queues import Bundle, runs
from ..model.utility import times, used_bundles, utility

MAX_TABLE_STEPS = 10**10
MAX_VECTORS = 200_000
_STEPS_A_BUNDLE = 2_000  # what one NumPy call costs, in table cells

Table = NDArray[np.bool_]


def solve(instance: Instance, run: Run) -> Outcome:
    # Under a tolerance for envy, agents that are alike may still run different numbers of tasks.
    alone = range(len(instance.agents)) if instance.rules.envy else [0] * len(instance.agents)
    columns = instance.demands, instance.weights, instance.max_tasks, alone
    types = list(group_equal(zip(*columns, strict=True)).values())
    _require_small(instance, types)

    candidates = []
    for tasks in _utility_vectors(instance, types):
        if run.over():
            return stopped(None)
        if _is_equitable(instance, tasks):
            candidates.append(tasks)

    apart = Types.of(instance).apart()

    def preference(tasks: list[int]) -> tuple[int, Fraction, bool, list[Fraction]]:
        shares = sorted(dominant_shares(instance, tasks))
        return sum(tasks), shares[0], not leaves_room(apart, tasks), shares

    for tasks in sorted(candidates, key=preference, reverse=True):
        bundles = _extend(instance, types, tasks, run)
        if bundles:
            return Outcome(bundles, sum(tasks))
        if run.over():
            return stopped(sum(tasks))
    return why_infeasible(instance)


def _require_small(instance: Instance, types: list[list[int]]) -> None:
    cells = math.prod(supply + 1 for supply in instance.supply)
    steps = len(instance.agents) * cells * (cells + _STEPS_A_BUNDLE)
    if steps > MAX_TABLE_STEPS or len(instance.goods) > 30:
        raise UnsupportedError(
            f"method dp cannot finish: its table has {_size(cells)} supply vectors for each agent "
            f"and takes about {_size(steps)} steps to fill, where the limit is "
            f"{_size(MAX_TABLE_STEPS)}; use {option('method', 'auto')}"
        )
    ways = np.zeros([supply + 1 for supply in instance.supply])
    ways.flat[0] = 1
    for agents in types:
        demand = times(len(agents), instance.demands[agents[0]])
        before = ways.copy()
        for tasks in range(1, runs(demand, instance.supply, instance.max_tasks[agents[0]]) + 1):
            source, target = _shift(instance, times(tasks, demand))
            ways[target] += before[source]
        if ways.sum() > MAX_VECTORS:
            raise UnsupportedError(
                f"method dp cannot finish: it would try {_size(int(ways.sum()))} utility vectors "
                f"or more, where the limit is {MAX_VECTORS:,}; use {option('method', 'auto')}"
            )


def _size(number: int) -> str:
    return f"{number:,}" if number < 10**9 else f"10^{math.floor(math.log10(number))}"


def _utility_vectors(instance: Instance, types: list[list[int]]) -> Iterator[list[int]]:
    """Each agent's tasks, in every way that fits, keeps the floors and could be envy-free."""
    least = floors(instance)

    def tempts(owner: int, own: int, agent: int, other: int) -> bool:
        bundle = times(own, instance.demands[owner])
        return utility(instance, agent, bundle, owner) > other + instance.rules.envy

    stack: list[tuple[list[int], Bundle]] = [([], instance.supply)]
    while stack:
        chosen, left = stack.pop()
        if len(chosen) == len(types):
            by_agent = {a: own for agents, own in zip(types, chosen, strict=True) for a in agents}
            yield [by_agent[agent] for agent in range(len(by_agent))]
            continue
        agents = types[len(chosen)]
        first, demand = agents[0], times(len(agents), instance.demands[agents[0]])
        most = runs(demand, left, instance.max_tasks[first])
        for own in range(max(least[agent] for agent in agents), most + 1):
            earlier = ((group[0], other) for group, other in zip(types, chosen, strict=False))
            if not any(tempts(first, own, k, t) or tempts(k, t, first, own) for k, t in earlier):
                rest = tuple(x - own * need for x, need in zip(left, demand, strict=True))
                stack.append(([*chosen, own], rest))


def _is_equitable(instance: Instance, tasks: list[int]) -> bool:
    rows, most = zip(tasks, instance.max_tasks, strict=True), max(tasks)
    return not instance.rules.equitable or all(own in (most, cap) for own, cap in rows)


def _shift(instance: Instance, bundle: Sequence[int]) -> tuple[tuple[slice, ...], ...]:
    """The cells of a table before and after `bundle` is handed out."""
    source = (slice(0, whole + 1 - x) for x, whole in zip(bundle, instance.supply, strict=True))
    return tuple(source), tuple(slice(x, None) for x in bundle)


def _valid_bundles(
    instance: Instance, types: list[list[int]], tasks: list[int], owner: int
) -> list[list[int]]:
    """The bundles on which `owner` runs exactly its tasks, and which nobody envies."""

    def reaching(agent: int, count: int) -> Table:
        table = np.zeros([supply + 1 for supply in instance.supply], bool)
        cap = instance.max_tasks[agent]
        if cap is None or count <= cap:
            scale = Fraction(count * instance.weights[owner], instance.weights[agent])
            table[tuple(slice(math.ceil(scale * d), None) for d in instance.demands[agent])] = True
        return table

    valid = reaching(owner, tasks[owner]) & ~reaching(owner, tasks[owner] + 1)
    for agent, *_ in types:
        valid &= ~reaching(agent, tasks[agent] + instance.rules.envy + 1)
    bundles: list[list[int]] = np.argwhere(valid).tolist()
    return bundles


def _extend(
    instance: Instance, types: list[list[int]], tasks: list[int], run: Run
) -> list[Bundle] | None:
    if instance.rules.partial:
        return used_bundles(instance, tasks)
    handed_out = np.zeros([supply + 1 for supply in instance.supply], bool)
    handed_out.flat[0] = True
    layers = []
    for agents in types:
        valid = _valid_bundles(instance, types, tasks, agents[0])
        for agent in agents:
            layers.append((agent, valid, handed_out))
            before, handed_out = handed_out, np.zeros_like(handed_out)
            for bundle in valid:
                if run.over():
                    return None
                source, target = _shift(instance, bundle)
                handed_out[target] |= before[source]
    if not handed_out[instance.supply]:
        return None

    bundles: dict[int, Bundle] = {}
    left = np.array(instance.supply)
    for agent, valid, before in reversed(layers):
        bundle = next(b for b in valid if (left >= b).all() and before[tuple(left - b)])
        bundles[agent] = tuple(bundle)
        left -= bundle
    return [bundles[agent] for agent in range(len(tasks))]
