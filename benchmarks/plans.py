"""Plans on real traces: who is cut, how much changes from day to day, and what nodes can hold."""

import argparse
import itertools
import json
import statistics
import tempfile
import time
import warnings
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from trace_dumps import GPU, MODEL, Object, dlrm_days, openb_dump

import envyfree
from envyfree.base.quantity import parse_quantity

EVERY_DAY = range(1, 30)  # those that the trace has a whole day before and after
TREE_DAYS = (2, 6, 10, 18, 26)
GOODS = ("cpu", "memory", GPU)


def planned(objects: list[Object], in_force: str = "", **settings: Any) -> envyfree.Plan:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "dump.json").write_text(json.dumps({"kind": "List", "items": objects}))
        if in_force:
            Path(folder, "quotas.yaml").write_text(in_force)
        return envyfree.plan(folder, **settings)


def two_days(traces: Path, day: int, size: float, envy: str) -> dict[str, float]:
    """Plan a day, the next with those quotas in force, and each again with its own."""
    today, tomorrow = dlrm_days(traces, day, size)
    started = time.perf_counter()
    first = planned(today, envy=envy)
    seconds = time.perf_counter() - started
    quotas = envyfree.export(first, "resourcequota")
    second = planned(tomorrow, quotas, envy=envy)
    again = (
        planned(today, quotas, envy=envy),
        planned(tomorrow, envyfree.export(second, "resourcequota"), envy=envy),
    )
    assert first.envy_free
    assert second.envy_free
    return {
        "cut": max(len(first.lost), len(second.lost)),
        "next day": len(second.to_dict()["changes"]) / len(second.quotas),
        "same day": sum(len(plan.to_dict()["changes"]) for plan in again),
        "seconds": seconds,
    }


def day_to_day(traces: Path) -> None:
    print(
        "| cluster | envy | teams cut, at most | quotas changed a day later: median | at most "
        "| changed on the same day | time |"
    )
    print("|---" * 7 + "|")
    for size, envy in ((1.15, "auto"), (0.85, "auto"), (0.85, "0")):
        days = [two_days(traces, day, size, envy) for day in EVERY_DAY]
        column = {key: [figures[key] for figures in days] for key in days[0]}
        print(
            f"| {size:.0%} | {envy} | {max(column['cut'])} "
            f"| {statistics.median(column['next day']):.0%} | {max(column['next day']):.0%} "
            f"| {sum(column['same day'])} | {statistics.median(column['seconds']):.1f} s |",
            flush=True,
        )


def trees(traces: Path) -> None:
    """Applications are dealt to 16 groups, in 8 departments."""
    print("\n| cluster | day | tasks | running tasks kept | teams cut | time, flat | time, tree |")
    print("|---" * 7 + "|")
    for size, day in itertools.product((0.6, 0.85, 1.15), TREE_DAYS):
        objects = dlrm_days(traces, day, size)[0]
        teams = sorted({o["metadata"]["namespace"] for o in objects if o["kind"] == "Pod"})
        parents = {team: f"group-{number % 16}" for number, team in enumerate(teams)}
        parents |= {f"group-{number}": f"department-{number % 8}" for number in range(16)}
        rows = []
        for settings in ({}, {"parents": parents}):
            started, plan = time.perf_counter(), planned(objects, **settings)
            seconds, own = time.perf_counter() - started, plan.to_dict()["pools"]["default"]
            assert plan.envy_free
            counts = (sum(team[key] for team in own["teams"].values()) for key in ("tasks", "kept"))
            rows.append((*counts, len(plan.lost), seconds))
        flat, tree = rows
        print(
            f"| {size:.0%} | {day} | {tree[0] / flat[0]:.1%} | {tree[1] / flat[1]:.1%} "
            f"| {tree[2]} | {flat[3]:.1f} s | {tree[3]:.1f} s |",
            flush=True,
        )


def packing(traces: Path) -> None:
    """Best fit: the largest task first, each on the node of its pool that it leaves fullest."""
    objects = openb_dump(traces, 20)
    data, promised, placed = planned(objects).to_dict(), 0, 0
    print("\n| pool | nodes | tasks promised | placed |\n" + "|---" * 4 + "|")
    for name, pool in data["basis"]["snapshot"]["pools"].items():
        labels = data["basis"]["kubernetes"]["pools"][name]["labels"]
        nodes = [o for o in objects if o["kind"] == "Node"]
        nodes = [o for o in nodes if o["metadata"]["labels"].get(MODEL) == labels.get(MODEL)]
        room = np.array([_vector(node["status"]["allocatable"]) for node in nodes])
        scale = np.maximum(room.max(axis=0), 1)
        tasks = [
            np.array([float(Fraction(work["demand"].get(g, 0))) for g in GOODS])
            for team, member in pool["members"].items()
            for work in member["work"]
            for _ in range(data["pools"][name]["teams"][team]["shapes"][work["name"]])
        ]
        fitted = 0
        for needs in sorted(tasks, key=lambda needs: -(needs / scale).sum()):
            left = np.where(
                (room >= needs - 1e-9).all(axis=1), ((room - needs) / scale).sum(axis=1), np.inf
            )
            if np.isfinite(left.min()):
                room[left.argmin()] -= needs
                fitted += 1
        print(f"| {name} | {len(nodes)} | {len(tasks)} | {fitted} |")
        promised, placed = promised + len(tasks), placed + fitted
    print(f"| all | | {promised} | {placed} ({placed / promised:.1%}) |")


def _vector(amounts: dict[str, str]) -> list[float]:
    return [float(parse_quantity(amounts.get(good, "0"))[0]) for good in GOODS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="a folder with traces/ in it")
    traces = parser.parse_args().shared / "traces"
    warnings.simplefilter("ignore", envyfree.EnvyFreeWarning)
    day_to_day(traces)
    trees(traces)
    packing(traces)


if __name__ == "__main__":
    main()
