"""Plans on real traces: who is cut, how much changes from day to day, and what nodes can hold."""

import argparse
import itertools
import json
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

DAYS = (2, 6, 10, 14, 18, 22, 26)
GOODS = ("cpu", "memory", GPU)


def planned(objects: list[Object], in_force: str = "", **settings: Any) -> envyfree.Plan:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "dump.json").write_text(json.dumps({"kind": "List", "items": objects}))
        if in_force:
            Path(folder, "quotas.yaml").write_text(in_force)
        return envyfree.plan(folder, **settings)


def day_to_day(traces: Path) -> None:
    print(
        "| cluster | day | teams | teams cut | change a day later | change on the same day | time |"
    )
    print("|---" * 7 + "|")
    for size in (1.15, 0.85):
        for day in DAYS:
            today, tomorrow = dlrm_days(traces, day, size)
            started, first = time.perf_counter(), planned(today)
            seconds, quotas = time.perf_counter() - started, envyfree.export(first, "resourcequota")
            second = planned(tomorrow, quotas)
            again = (
                planned(today, quotas),
                planned(tomorrow, envyfree.export(second, "resourcequota")),
            )
            changing = len(second.to_dict()["changes"])
            assert first.envy_free
            assert second.envy_free
            print(
                f"| {size:.0%} | {day} | {len(first.quotas)} | "
                f"{len(first.lost)}, then {len(second.lost)} "
                f"| {changing} of {len(second.quotas)} ({changing / len(second.quotas):.0%}) "
                f"| {sum(len(plan.to_dict()['changes']) for plan in again)} | {seconds:.1f} s |",
                flush=True,
            )


def trees(traces: Path) -> None:
    """Applications are dealt to 16 groups, in 8 departments."""
    print("\n| cluster | day | tasks | running tasks kept | teams cut | time, flat | time, tree |")
    print("|---" * 7 + "|")
    for size, day in itertools.product((0.6, 0.85, 1.15), DAYS[::2] + DAYS[1:2]):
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
