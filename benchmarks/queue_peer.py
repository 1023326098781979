"""Queues on HiGHS: a binary for each task, a row for each arc that others do not imply."""

import math
import time

import highspy
import numpy as np

from envyfree import Instance
from envyfree.fairness.shares import floors


def on_highs(instance: Instance, seconds: float, threads: int) -> tuple[int, int, float] | None:
    """The proven kept tasks and welfare, and the seconds inside HiGHS. None without a proof."""
    queues, envy = instance.queues, instance.rules.envy
    sums = [np.array([queue.use(t) for t in range(queue.cap + 1)]) for queue in queues]
    firsts = np.cumsum([0, *(queue.cap for queue in queues)])
    count = int(firsts[-1])
    highs = highspy.Highs()
    highs.silent()
    lowest = np.concatenate(
        [np.arange(q.cap) < f for q, f in zip(queues, floors(instance), strict=True)]
    )
    highs.addVars(count, lowest.astype(float), np.ones(count))
    highs.changeColsIntegrality(count, range(count), [1] * count)
    highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    arcs = [arc for arc in _arcs(instance, sums, firsts, envy) if not lowest[arc[1]]]
    highs.addRows(
        len(arcs), [-math.inf] * len(arcs), [0] * len(arcs), 2 * len(arcs),
        range(0, 2 * len(arcs), 2), np.ravel(arcs), [1, -1] * len(arcs),
    )  # fmt: skip
    needs = np.concatenate([np.diff(own, axis=0) for own in sums])
    for supply, column in zip(instance.supply, needs.T, strict=True):
        step = np.gcd.reduce(column) or 1
        highs.addRow(-math.inf, supply // step, count, range(count), column // step)
    running = np.concatenate([np.arange(q.cap) < q.running for q in queues]).astype(float)
    values = np.concatenate([np.diff([q.welfare(t) for t in range(q.cap + 1)]) for q in queues])
    for option, value in {"threads": threads, "mip_rel_gap": 0.0, "mip_abs_gap": 0.999}.items():
        highs.setOptionValue(option, value)
    started, best = time.perf_counter(), []
    for gains in (running, values):
        highs.changeColsCost(count, range(count), gains)
        highs.setOptionValue("time_limit", max(0.01, seconds - time.perf_counter() + started))
        if gains.any():
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
        best.append(round(highs.getInfo().objective_function_value) if gains.any() else 0)
        highs.addRow(best[-1], math.inf, count, range(count), gains)
    return best[0], best[1], time.perf_counter() - started


def _arcs(
    instance: Instance, sums: list[np.ndarray], firsts: np.ndarray, envy: int
) -> list[tuple[int, int]]:
    """Pairs of a task and one that it forces."""
    weights = np.array(instance.weights, np.int64)
    held, owners = np.concatenate([own[1:] for own in sums]), np.repeat(weights, np.diff(firsts))
    # The tasks that each task forces on each agent.
    forced = np.empty((len(held), len(sums)), np.int64)
    for agent, own in enumerate(sums):
        scaled = held * weights[agent] // owners[:, None]
        runs = [np.searchsorted(own[:, j], scaled[:, j], "right") for j in range(own.shape[1])]
        forced[:, agent] = np.maximum(np.min(runs, axis=0) - 1 - envy, 0)
    size, arcs = (held / owners[:, None] / (held.max(axis=0) + 1)).sum(axis=1), []
    for agent in range(len(sums)):
        for task in range(firsts[agent], firsts[agent + 1]):
            implied = np.zeros(len(sums), np.int64)
            if task > firsts[agent]:
                arcs.append((task, task - 1))
                implied = forced[task - 1].copy()
            others = [a for a in np.flatnonzero(forced[task] > implied) if a != agent]
            heads = {other: firsts[other] + forced[task, other] - 1 for other in others}
            for other in sorted(others, key=lambda other: -size[heads[other]]):
                if forced[task, other] > implied[other]:
                    arcs.append((task, heads[other]))
                    if size[heads[other]] < size[task] * (1 - 1e-9):
                        implied = np.maximum(implied, forced[heads[other]])
    return arcs
