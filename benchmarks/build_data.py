"""Fill the folder of outside data from a clone of github.com/alibaba/clusterdata."""

import argparse
import json
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from traces import Document, dlrm, dlrm_teams, openb

TRACES = (
    "cluster-trace-gpu-v2023/csv/openb_node_list_all_node.csv",
    "cluster-trace-gpu-v2023/csv/openb_pod_list_default.csv",
    "cluster-trace-gpu-v2023/csv/openb_pod_list_gpuspec33.csv",
    "cluster-trace-gpu-v2023/node_yaml/openb_node_list_gpu_node.yaml",
    "cluster-trace-gpu-v2025/disaggregated_DLRM_trace.csv",
)
# Agents, goods and tasks an agent. They are drawn in this order from one stream.
UNIFORM = [(5, 3, 20), (10, 3, 20), (20, 4, 20), (50, 4, 20), (200, 4, 3), (200, 4, 20),
           (200, 4, 1000), (1000, 4, 20), (5000, 4, 20)]  # fmt: skip


def instances(traces: Path) -> Iterator[tuple[str, Document]]:
    yield "openb-8", openb(traces, 8, 100)
    yield "openb-25", openb(traces, 25, 20)
    yield "openb-151", openb(traces, 151, 1)
    yield "openb-151-capped", openb(traces, 151, 3, capped=True)
    yield "dlrm-40", dlrm(traces, 40, 8)
    yield "dlrm-312", dlrm(traces, 312, 1)
    yield "dlrm-312-capped", dlrm(traces, 312, 1, capped=True)
    yield "teams-122-waiting", dlrm_teams(traces, 10, 0.6, running=False)
    yield "teams-122-by-age", dlrm_teams(traces, 10, 0.6)
    yield "teams-122-valued", dlrm_teams(traces, 10, 0.85, valued=True)
    yield "teams-15-by-age", dlrm_teams(traces, 10, 0.6, teams=15)
    random = np.random.default_rng(7)
    for agents, goods, tasks in UNIFORM:
        demands = random.integers(1, 101, (agents, goods))
        supply = demands.sum(axis=0) * tasks * random.uniform(0.8, 1.2, goods)
        rows = {f"a{agent}": {"demand": _by_good(row)} for agent, row in enumerate(demands)}
        yield f"uniform-{agents}x{goods}-t{tasks}", {"supply": _by_good(supply), "agents": rows}


def _by_good(amounts: np.ndarray) -> dict[str, int]:
    return {f"g{good}": int(amount) for good, amount in enumerate(amounts)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clone", type=Path)
    parser.add_argument("shared", type=Path, help="gets traces/ and instances/")
    arguments = parser.parse_args()
    if missing := [name for name in TRACES if not (arguments.clone / name).is_file()]:
        parser.error(f"{arguments.clone / missing[0]} is absent; give the folder of a whole clone")
    traces, built = arguments.shared / "traces", arguments.shared / "instances"
    for folder in (traces, built):
        folder.mkdir(parents=True, exist_ok=True)
    for name in TRACES:
        shutil.copyfile(arguments.clone / name, traces / Path(name).name)
    for name, document in instances(traces):
        (built / f"{name}.json").write_text(json.dumps(document))
        print(built / f"{name}.json")


if __name__ == "__main__":
    main()
