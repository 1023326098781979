"""Growth with the number of agents, start-up times, and how well the time limit is kept."""

import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import envyfree

GROWTH = {
    "any": {"goods": 4},
    "single-good": {"goods": 1},
    "identical": {"goods": 4, "types": 1},
    "auto": {"goods": 4, "types": 100},
}
LIMITS = [
    ("auto", 300),
    ("auto", 5000),
    ("auto", 10_000),
    ("ilp", 300),
    ("ilp", 1000),
    ("milp", 60),
]


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def side_by_side(*actions: Callable[[], object]) -> list[float]:
    """The mean time of each. They take turns, because a shared machine's speed drifts."""
    turns = [[seconds(action) for action in actions] for _ in range(9)]
    return [statistics.mean(times) for times in zip(*turns, strict=True)]


def grow(method: str) -> tuple[float, float, int]:
    def solving(agents: int, repeats: int) -> Callable[[], None]:
        instance = envyfree.generate(agents=agents, seed=1, **GROWTH[method])

        def action() -> None:
            for _ in range(repeats):
                assert envyfree.solve(instance, method).welfare is not None

        return action

    # Turns of about equal length meet the same noise.
    small, large = side_by_side(solving(10**4, 10), solving(10**5, 1))
    return small / 10, large, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def in_new_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def process(*words: str | Path) -> Callable[[], object]:
    return partial(subprocess.run, words, capture_output=True, check=True)


def main() -> None:
    print(
        "| method | 10,000 agents | 100,000 agents | ratio | peak memory |\n|---|---|---|---|---|"
    )
    for method in GROWTH:
        small, large, memory = in_new_process(grow, method)
        print(f"| {method} | {small:.3f} s | {large:.3f} s | {large / small:.1f} | {memory} MB |")

    print("\n| command | time | beside | ratio |\n|---|---|---|---|")
    command = Path(sys.executable).with_name("envyfree")
    example = Path(__file__).parent.parent / "examples/cluster.yaml"
    for words, module in (["solve", example], "ortools.sat.python.cp_model"), (["--help"], "numpy"):
        importing = process(sys.executable, "-c", f"import {module}")
        ours, theirs = side_by_side(process(command, *words), importing)
        beside = f"`import {module}`, {theirs:.2f} s"
        print(f"| `envyfree {words[0]}` | {ours:.2f} s | {beside} | {ours / theirs:.2f} |")

    print("\n| method | distinct agents | at a 1 s limit | at a 4 s limit |\n|---|---|---|---|")
    for method, agents in LIMITS:
        instance = envyfree.generate(agents=agents, goods=4, tasks=100, seed=1)
        times = [seconds(partial(envyfree.solve, instance, method, limit)) for limit in (1, 4)]
        print(f"| {method} | {agents:,} | {times[0]:.2f} s | {times[1]:.2f} s |")


if __name__ == "__main__":
    main()
