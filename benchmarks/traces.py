"""Instances from Alibaba's public traces. Each function takes the folder that holds them."""

import csv
import math
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path
from typing import Any

Document = dict[str, Any]

DAY = 86_400
# The machine in which the supply of the teams is counted.
DLRM_NODE = {"cpu": 768, "memory_mib": 4_096_000, "gpu": 8}
_DLRM_GOODS = {
    "cpu": ("cpu_request", 1),
    "gpu": ("gpu_request", 1),
    "rdma_percent": ("rdma_request", 1),
    "memory_mib": ("memory_request", 1024),
    "disk_gib": ("disk_request", 1),
}


@cache
def rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def openb(traces: Path, shapes: int, part: int, *, capped: bool = False) -> Document:
    """An agent for each of the commonest pod shapes, on one `part`-th of the cluster."""
    goods = ("cpu_milli", "memory_mib", "gpu_milli")
    nodes = rows(traces / "openb_node_list_all_node.csv")
    sizes = [(int(n["cpu_milli"]), int(n["memory_mib"]), 1000 * int(n["gpu"])) for n in nodes]
    counts = Counter(
        (int(pod["cpu_milli"]), int(pod["memory_mib"]), int(pod["num_gpu"]) * int(pod["gpu_milli"]))
        for pod in rows(traces / "openb_pod_list_default.csv")
    )
    agents = {
        f"shape-{rank:03}": _agent(dict(zip(goods, shape, strict=True)), pods, capped)
        for rank, (shape, pods) in enumerate(_commonest(counts)[:shapes])
    }
    supply = [sum(column) // part for column in zip(*sizes, strict=True)]
    return {"supply": dict(zip(goods, supply, strict=True)), "agents": agents}


def dlrm(traces: Path, services: int, part: int, *, capped: bool = False) -> Document:
    """An agent for each of the busiest services and roles, with its commonest shape."""
    shapes, supply = defaultdict(Counter), Counter()
    for row in rows(traces / "disaggregated_DLRM_trace.csv"):
        shapes[f"{_application(row)}-{row['role'].lower()}"][tuple(_needs(row).items())] += 1
        if not row["creation_time"]:
            supply.update(_needs(row))
    busiest = sorted(shapes, key=lambda name: -shapes[name].total())[:services]
    agents = {
        name: _agent(dict(_commonest(shapes[name])[0][0]), shapes[name].total(), capped)
        for name in busiest
    }
    return {"supply": {good: whole // part for good, whole in supply.items()}, "agents": agents}


def dlrm_alive(traces: Path, day: int) -> list[tuple[str, dict[str, int]]]:
    """The application and the demand of each instance alive as `day` starts, oldest first."""
    alive = [
        row
        for row in rows(traces / "disaggregated_DLRM_trace.csv")
        if float(row["creation_time"] or 0) <= day * DAY < float(row["deletion_time"] or math.inf)
    ]
    alive.sort(key=lambda row: float(row["creation_time"] or 0))
    return [(_application(row), {g: _needs(row)[g] for g in DLRM_NODE}) for row in alive]


def dlrm_nodes(traces: Path, day: int, size: float) -> int:
    """The machines that hold `size` times the demand of that day."""
    tasks = dlrm_alive(traces, day)
    demand = {good: sum(needs[good] for _, needs in tasks) for good in DLRM_NODE}
    return max(math.ceil(size * demand[good] / each) for good, each in DLRM_NODE.items())


def dlrm_teams(
    traces: Path,
    day: int,
    size: float,
    *,
    running: bool = True,
    valued: bool = False,
    teams: int | None = None,
) -> Document:
    """A team for each application. Tasks are admitted first come, first served."""
    supply = {good: each * dlrm_nodes(traces, day, size) for good, each in DLRM_NODE.items()}
    left, agents = dict(supply), defaultdict(dict)
    for name, needs in dlrm_alive(traces, day):
        team = f"org-{int(name.removeprefix('app-')) % teams}" if teams else name
        shape = {"demand": needs, "running": 0, "waiting": 0}
        if valued:
            shape["value"] = 10 if needs["gpu"] else 3
        shape = agents[team].setdefault("{cpu}c-{memory_mib}m-{gpu}g".format(**needs), shape)
        admitted = running and all(needs[good] <= left[good] for good in left)
        shape["running" if admitted else "waiting"] += 1
        if admitted:
            left = {good: left[good] - needs[good] for good in left}
    return {
        "supply": supply,
        "agents": {team: {"shapes": agents[team]} for team in sorted(agents)},
        "rules": {"guarantee_share": True},
    }


def _commonest(counts: Counter) -> list[tuple[Any, int]]:
    return sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))


def _agent(demand: dict[str, int], pods: int, capped: bool) -> Document:
    return {"demand": demand} | ({"max_tasks": pods} if capped else {})


def _application(row: dict[str, str]) -> str:
    return row["app_name"].replace("_", "-")


def _needs(row: dict[str, str]) -> dict[str, int]:
    return {good: round(float(row[key]) * scale) for good, (key, scale) in _DLRM_GOODS.items()}
