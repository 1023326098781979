"""Time certificates beside SCIP's exact mode, the other objectives, and the paper's reduction."""

import argparse
import os
import random
import re
import shutil
import signal
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

from suite import instance_files

import envyfree

LIMIT = 10
SCIP_LIMIT = 20


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def on_scip(instance: envyfree.Instance, folder: Path) -> tuple[int, float, int] | None:
    """Its optimum, its seconds and the bytes of its certificate, if it finishes."""
    envyfree.save(instance, folder / "model.lp")
    # With cutting planes, SCIP 10.0 and 10.1 crash while they write a certificate.
    commands = (
        f"set exact enable TRUE set separating emphasis off set limits time {SCIP_LIMIT} "
        "set certificate filename proof.vipr read model.lp optimize quit"
    )
    try:
        done = subprocess.run(
            ["scip", "-c", commands], cwd=folder, capture_output=True, timeout=SCIP_LIMIT + 3
        )
    except subprocess.TimeoutExpired:
        return None
    pattern = rb"optimal solution found.*Solving Time \(sec\) : (\S+).*Exact Primal Bound : (\d+)"
    if not (figures := re.search(pattern, done.stdout, re.S)):
        return None
    return int(figures[2]), float(figures[1]), (folder / "proof.vipr").stat().st_size


def certificates(shared: Path, folder: Path) -> None:
    print("| instance | size | to solve and prove | to check | SCIP's size | its time |")
    print("|---|---|---|---|---|---|")
    proof = folder / "proof"
    ratios = []
    envyfree.certify(envyfree.solve(envyfree.generate(agents=30)), proof)  # for the imports
    for path in instance_files(shared, folder, 12000):
        instance = envyfree.load(path)
        if len(instance.agents) > 200 and path.stem != "dlrm-312":
            continue
        solution, solving = timed(partial(envyfree.solve, instance, time_limit=LIMIT))
        try:
            _, proving = timed(partial(envyfree.certify, solution, proof, LIMIT))
        except envyfree.UnsupportedError as refusal:
            print(f"| {path.stem} | {refusal} | | | | |")
            continue
        verification, checking = timed(partial(envyfree.verify, instance, proof))
        assert verification.bound == solution.welfare
        size, seconds = proof.stat().st_size, solving + proving
        theirs = " | "
        if shutil.which("scip") and (peer := on_scip(instance, folder)):
            assert peer[0] == solution.welfare
            theirs = f"{peer[2] / 1000:,.0f} KB | {peer[1]:.2f} s"
            ratios.append((max(peer[1], 0.005) / seconds, peer[2] / size))
        ours = f"{size / 1000:,.0f} KB | {seconds:.2f} s | {checking:.2f} s"
        print(f"| {path.stem} | {ours} | {theirs} |", flush=True)
    if ratios:
        sooner, smaller = map(statistics.geometric_mean, zip(*ratios, strict=True))
        print(f"\nOn {len(ratios)}: {sooner:.0f} times sooner, and {smaller:.0f} times smaller.\n")


def objectives() -> None:
    print("| 50 agents, 5 seeds | objective | proven | median | longest |\n|---|---|---|---|---|")
    for family, goods in ("uniform", 3), ("uniform", 4), ("skewed", 4), ("correlated", 4):
        instances = [envyfree.generate(family, agents=50, goods=goods, seed=s) for s in range(1, 6)]
        for objective in ("leximin", "nash"):
            solve = partial(envyfree.solve, objective=objective, time_limit=LIMIT)
            runs = [timed(partial(solve, instance)) for instance in instances]
            proven = sum(solution.status == "optimal" for solution, _ in runs)
            times = [seconds for _, seconds in runs]
            figures = f"{proven} | {statistics.median(times):.1f} s | {max(times):.1f} s"
            print(f"| {family}, {goods} goods | {objective} | {figures} |", flush=True)


def reductions() -> None:
    print("\n| graph | goods | result | time | at a limit of 1 s | after Ctrl-C at 0.2 s |")
    print("|---|---|---|---|---|---|")
    rng = random.Random(7)
    graphs = {
        "a cycle of 400": [(vertex, (vertex + 1) % 400) for vertex in range(400)],
        "200 vertices, 90% of edges": [
            e for e in combinations(range(200), 2) if rng.random() < 0.9
        ],
    }
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name, edges in graphs.items():
        solve = partial(envyfree.solve, instance := envyfree.from_graph(edges))
        solution, seconds = timed(solve)
        _, limited = timed(partial(solve, time_limit=1))
        interrupt = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
        interrupt.start()
        _, interrupted = timed(solve)
        interrupt.cancel()
        result = f"{len(instance.goods):,} | {solution.status}, {solution.welfare}"
        print(
            f"| {name} | {result} | {seconds:.1f} s | {limited:.1f} s | {interrupted - 0.2:.1f} s |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="a folder with instances/ in it")
    with tempfile.TemporaryDirectory() as folder:
        certificates(parser.parse_args().shared, Path(folder))
    objectives()
    reductions()


if __name__ == "__main__":
    main()
