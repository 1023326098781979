"""Plans on real traces: who is cut, how much changes from day to day, and what nodes can hold."""

import argparse
import json
import tempfile
import time
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
from trace_dumps import GPU, MODEL, Object, dlrm_days, openb_dump

import envyfree
from envyfree.base.quantity import parse_quantity

DAYS = (2, 6, 10, 14, 18, 22, 26)
GOODS = ("cpu", "memory", GPU)


def planned(objects: list[Object], in_force: str = "") -> envyfree.Plan:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "dump.json").write_text(json.dumps({"kind": "List", "items": objects}))
        if in_force:
            Path(folder, "quotas.yaml").write_text(in_force)
        return envyfree.plan(folder)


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


def packing(traces: Path) -> None:
    """Best fit: the largest task first, each on the node of its pool that it leaves fullest."""
    objects = openb_dump(traces, 20)
    data, promised, placed = planned(objects).to_dict(), 0, 0
    print("\n| pool | nodes | tasks promised | placed |\n" + "|---" * 4 + "|")
    for name, pool in data["basis"]["cluster"]["pools"].items():
        nodes = [o for o in objects if o["kind"] == "Node"]
        nodes = [
            o for o in nodes if o["metadata"]["labels"].get(MODEL) == pool["labels"].get(MODEL)
        ]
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
    packing(traces)


if __name__ == "__main__":
    main()
