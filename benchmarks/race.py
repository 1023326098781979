"""Run auto beside CP-SAT and HiGHS, one process at a time, and report on the targets."""

import argparse
import json
import math
import statistics
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from suite import instance_files

PEERS = ("cp-sat", "highs")
# Seconds. A second run of auto, at its short limit, follows where the first has no proof by then.
LIMITS = {"auto": 10, "cp-sat": 60, "highs": 60}
SHORT_LIMIT, PEER_WELFARE_AT, GRACE = 3, 30, 10
LONG_RUNS = {"uniform-5000x4-t20": 60}


@dataclass
class Trace:
    """What one solver reported, in order of time."""

    lines: list[dict[str, Any]]

    def at(self, seconds: float, key: str) -> int | None:
        known = [line[key] for line in self.lines if line.get("seconds", 1e9) <= seconds]
        return known[-1] if known else None

    def last(self, key: str) -> Any:
        return next((line[key] for line in reversed(self.lines) if key in line), None)

    @property
    def proof(self) -> float | None:
        welfare = self.last("welfare")
        proven = self.last("done") and welfare is not None and welfare == self.last("bound")
        return self.last("seconds") if proven and self.last("valid") else None

    @property
    def bare_proof(self) -> float | None:
        """When the bound first met the welfare."""
        met = (x for x in self.lines if x.get("welfare") and x["welfare"] == x["bound"])
        return next((line["seconds"] for line in met), None)

    def cell(self) -> str:
        welfare, bound = self.last("welfare"), self.last("bound")
        if welfare is None:
            return "nothing"
        figures = f"{self.proof:.2f} s" if self.proof else f"{welfare}..{bound or ''}"
        failed = ", fails the check" if self.last("valid") is False else ""
        return f"{figures}, {self.last('megabytes')} MB{failed}"


def measure(solver: str, path: Path, limit: float, threads: int) -> Trace:
    command = [sys.executable, Path(__file__).with_name("measure.py"), solver, path, limit, threads]
    try:
        words = list(map(str, command))
        done = subprocess.run(words, stdout=subprocess.PIPE, timeout=limit + GRACE, check=True)
        output = done.stdout
    except subprocess.TimeoutExpired as late:
        output = late.stdout or b""
    return Trace([json.loads(line) for line in output.splitlines() if line.endswith(b"}")])


def race(path: Path, threads: int) -> dict[str, Trace]:
    limits = LIMITS | {"auto": LONG_RUNS.get(path.stem, LIMITS["auto"])}
    traces = {solver: measure(solver, path, limit, threads) for solver, limit in limits.items()}
    quick = (traces["auto"].proof or SHORT_LIMIT) < SHORT_LIMIT
    traces["short"] = traces["auto"] if quick else measure("auto", path, SHORT_LIMIT, threads)
    return traces


def report(results: dict[str, dict[str, Trace]]) -> str:
    lines = [
        "| instance | welfare | auto | CP-SAT | HiGHS | auto at 3 s | best peer at 30 s |",
        "|---|---|---|---|---|---|---|",
    ]
    ratios, bare_ratios, losses, gaps, overruns = [], [], [], [], []
    for name, traces in results.items():
        auto, short = traces["auto"], traces["short"].last("welfare")
        valid = [traces[peer] for peer in PEERS if traces[peer].last("valid") is not False]
        peer_welfare = max((peer.at(PEER_WELFARE_AT, "welfare") or 0 for peer in valid), default=0)
        peer_proof = min((peer.proof for peer in valid if peer.proof), default=None)
        cells = [
            auto.last("welfare"),
            *(traces[s].cell() for s in LIMITS),
            short,
            peer_welfare or "-",
        ]
        lines.append(f"| {name} | {' | '.join(map(str, cells))} |")
        if short < peer_welfare:
            losses.append(f"{name} (welfare {short} against {peer_welfare})")
        if any((peer.last("welfare") or 0) > auto.last("bound") for peer in valid):
            losses.append(f"{name} (A PEER EXCEEDS THE BOUND)")
        ended = auto.last("seconds")
        peer_bound = min((peer.at(ended, "bound") or math.inf for peer in valid), default=math.inf)
        if peer_bound < auto.last("bound"):
            losses.append(f"{name} (bound {auto.last('bound')} against {peer_bound})")
        if peer_proof and not (auto.proof and auto.proof <= peer_proof):
            losses.append(f"{name} (proof: {auto.cell()} against {peer_proof:.2f} s)")
        if peer_proof and peer_proof >= 1:
            ratios.append(peer_proof / (auto.proof or LIMITS["cp-sat"]))
            bare_ratios.append(peer_proof / (auto.bare_proof or LIMITS["cp-sat"]))
        if not auto.proof:
            gaps.append(f"{name} {1 - auto.last('welfare') / auto.last('bound'):.3%}")
        overruns.append(auto.last("seconds") - LONG_RUNS.get(name, LIMITS["auto"]))
        overruns.append(traces["short"].last("seconds") - SHORT_LIMIT)
    if ratios:
        lines.append(
            f"\nTime to proof, on the {len(ratios)} instances that the faster peer proves in 1 to "
            f"60 s: {statistics.geometric_mean(ratios):.1f} times faster in geometric mean, and "
            f"{min(ratios):.1f} times at the least. Before the tie-break, the completion and the "
            f"check: {statistics.geometric_mean(bare_ratios):.1f} times."
        )
    lines.append(f"\nProven gaps where auto has no proof: {'; '.join(gaps) or 'none'}.")
    lines.append(f"\nLongest overrun of a time limit: {max(0, *overruns):.2f} s.")
    lines.append(f"\nA peer wins on: {'; '.join(losses) or 'no instance'}.")
    return "\n".join(lines) + "\n"


def draw(results: dict[str, dict[str, Trace]], path: Path) -> None:
    from matplotlib.figure import Figure

    hard = {
        n: t for n, t in results.items() if min(t[p].proof or 99 for p in PEERS) >= 1
    } or results
    rows = -(-len(hard) // 4)
    figure = Figure(figsize=(14, 2.5 * rows + 0.6), layout="constrained")
    for number, (name, traces) in enumerate(hard.items(), 1):
        axes, best = figure.add_subplot(rows, 4, number), traces["auto"].last("welfare")
        for colour, solver in enumerate(LIMITS):
            for key, style in (("welfare", "-"), ("bound", "--")):
                known = [line for line in traces[solver].lines if line.get(key) is not None]
                seconds = [line["seconds"] for line in known]
                distance = [100 * (line[key] / best - 1) for line in known]
                label = f"{solver} {key}" if number == 1 else None
                axes.step(seconds, distance, f"C{colour}{style}", where="post", label=label)
        axes.set(title=name, xscale="log", xlim=(0.01, 70))
        axes.set_yscale("symlog", linthresh=0.1)
        axes.set(ylim=(-100, 100), yticks=[-10, -1, 0, 1, 10], yticklabels=[-10, -1, 0, 1, 10])
    figure.supxlabel("seconds")
    figure.supylabel("% above auto's final welfare")
    figure.legend(loc="outside upper center", ncols=8)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="a folder with instances/ in it")
    parser.add_argument("--out", type=Path, default=Path("build/benchmark"))
    parser.add_argument("--only", default="", help="run the instances whose names hold this")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=12000, help="of the generated instances")
    arguments = parser.parse_args()
    if not (arguments.shared / "instances").is_dir():
        parser.error(f"{arguments.shared}/instances is absent; build it with make data")
    arguments.out.mkdir(parents=True, exist_ok=True)
    results = {}
    for path in instance_files(arguments.shared, arguments.out, arguments.seed):
        if arguments.only in path.stem:
            results[path.stem] = traces = race(path, arguments.threads)
            print(path.stem, *(f"{s}: {traces[s].cell()}" for s in LIMITS), sep="; ", flush=True)
            raw = {name: {s: t.lines for s, t in ts.items()} for name, ts in results.items()}
            (arguments.out / "traces.json").write_text(json.dumps(raw))
    (arguments.out / "race.md").write_text(text := report(results))
    print(text)
    draw(results, arguments.out / "race.png")


if __name__ == "__main__":
    main()
