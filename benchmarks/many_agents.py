"""Proven gaps among thousands of distinct agents, and two threads against one."""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from suite import generated

LIMITS = (1, 3, 10)
# family, agents, goods, tasks an agent, and w(eights) or c(aps)
LARGE = [("uniform", 2500, 4, 20, ""), ("correlated", 3000, 6, 50, "c"),
         ("skewed", 4000, 3, 10, "w"), ("sparse", 7000, 5, 100, ""),
         ("uniform", 10_000, 4, 20, "")]  # fmt: skip
SLOW_PROOFS = [("uniform", 350, 6, 20, ""), ("uniform", 200, 7, 40, ""),
               ("uniform", 1000, 4, 20, ""), ("skewed", 400, 5, 20, ""),
               ("sparse", 400, 6, 50, ""), ("correlated", 2000, 5, 30, ""),
               ("uniform", 700, 5, 10, "w"), ("skewed", 800, 4, 15, "")]  # fmt: skip
PROOF_LIMIT = 20
# It uses public names only, so that any release can run it.
SOLVE = """
import resource, sys, time, envyfree
instance, started = envyfree.load(sys.argv[1]), time.perf_counter()
found = envyfree.solve(instance, time_limit=float(sys.argv[2]), threads=int(sys.argv[3]))
seconds, memory = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(1 - found.welfare / found.bound, seconds, memory // 1024)
"""


def solved(python: str, path: Path, limit: float, threads: int = 2) -> list[float]:
    """The gap, the seconds and the peak megabytes."""
    command = [python, "-c", SOLVE, str(path), str(limit), str(threads)]
    return list(map(float, subprocess.check_output(command).split()))


def gaps(paths: list[Path], other: str | None) -> None:
    print("| instance | gap at 1 s | at 3 s | at 10 s | peak memory |\n" + "|---" * 5 + "|")
    for path in paths:
        cells = []
        for limit in LIMITS:
            gap, _, memory = solved(sys.executable, path, limit)
            beside = f" ({solved(other, path, limit)[0]:.2%})" if other else ""
            cells.append(f"{gap:.2%}{beside}")
        print(f"| {path.stem} | {' | '.join(cells)} | {memory:.0f} MB |", flush=True)


def threads(paths: list[Path]) -> None:
    print("\n| instance | one thread | two threads | ratio |\n" + "|---" * 4 + "|")
    ratios = []
    for path in paths:
        gap, one, _ = solved(sys.executable, path, PROOF_LIMIT, 1)
        if not gap and one > 2:
            two = solved(sys.executable, path, 2 * PROOF_LIMIT, 2)[1]
            ratios.append(one / two)
            print(f"| {path.stem} | {one:.1f} s | {two:.1f} s | {one / two:.2f} |", flush=True)
    if ratios:
        print(f"\nGeometric mean: {statistics.geometric_mean(ratios):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="a folder with instances/ in it")
    parser.add_argument("--beside", help="the Python of another release, whose gaps go in brackets")
    parser.add_argument("--seed", type=int, default=21000, help="of the generated instances")
    arguments = parser.parse_args()
    known = sorted((arguments.shared / "instances").glob("uniform-?000x4-t20.json"))
    with tempfile.TemporaryDirectory() as scratch:
        gaps(known + generated(LARGE, Path(scratch), arguments.seed), arguments.beside)
        threads(generated(SLOW_PROOFS, Path(scratch), arguments.seed))


if __name__ == "__main__":
    main()
