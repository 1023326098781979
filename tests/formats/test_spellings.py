"""Any supported spelling of an instance reads back the same, and so does a saved file."""

import csv
import io
import json
from decimal import Decimal

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import envyfree
from envyfree import Instance, load

QUICK = settings(
    max_examples=120,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
NAMES = st.text("abcxyzéß-. 7", min_size=1, max_size=6).map(lambda text: f"t{text}".strip())
# Half cores, GiB and GPUs of one task, and the most tasks.
AGENT = st.tuples(
    st.integers(1, 40), st.integers(1, 90), st.integers(0, 4), st.none() | st.integers(0, 9)
)
AGENTS = st.dictionaries(NAMES, AGENT, min_size=1, max_size=2)
SUPPLY = (193, 777, 16, None)
CORES = [
    ("CPU", "{n}", 1),
    ("cpu (cores)", "{n}", 1),
    ("cpu [millicores]", "{n}", 1000),
    ("Cpu", "{n}m", 1000),
    ("cpu", "{n} cores", 1),
]
SIZES = [
    ("memory", "{n}Gi", 1),
    ("Memory (GiB)", "{n}", 1),
    ("Memory in MiB", "{n}", 1024),
    ("MEMORY", "{n} GiB", 1),
    ("memory [Mi]", "{n}gi", 1),
]


def plain(agents):
    def amounts(halves, size, gpus, _):
        return {"cpu": halves / 2, "memory": f"{size}Gi", "gpu": gpus}

    entries = {name: {"demand": amounts(*own), "max_tasks": own[3]} for name, own in agents.items()}
    return Instance.from_dict({"supply": amounts(*SUPPLY), "agents": entries})


def cells(own, cores, sizes, point="."):
    number = f"{Decimal(own[0] * cores[2]) / 2:f}".replace(".", point)
    return [cores[1].format(n=number), sizes[1].format(n=own[1] * sizes[2]), own[2]]


@QUICK
@given(
    AGENTS,
    st.sampled_from(CORES),
    st.sampled_from(SIZES),
    st.sampled_from(",;\t|"),
    st.sampled_from(["Team", "agent", "Namespace", "Gruppe", ""]),
    st.sampled_from(["", "unlimited", "N/A", "-"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
def test_tables(write, agents, cores, sizes, separator, first, no_cap, encoding, line_end, commas):
    point, text = "," if commas else ".", io.StringIO()
    rows = [
        [first, cores[0], sizes[0], "GPU", "Max tasks"],
        ["Capacity", *cells(SUPPLY, cores, sizes, point), ""],
    ]
    rows += [
        [n, *cells(own, cores, sizes, point), no_cap if own[3] is None else own[3]]
        for n, own in agents.items()
    ]
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(rows)
    assert load(write("a.csv", text.getvalue().encode(encoding))) == plain(agents)


@QUICK
@given(
    AGENTS,
    st.sampled_from([CORES[0], *CORES[3:]]),
    st.sampled_from([SIZES[0], *SIZES[3:]]),
    st.sampled_from(["agents", "teams"]),
    st.booleans(),
)
def test_documents(write, agents, cores, sizes, key, listed):
    def amounts(own):
        return dict(zip(("cpu", "memory", "gpu"), cells(own, cores, sizes), strict=True))

    entries = {
        n: {"demand": amounts(own), "max_tasks": "none" if own[3] is None else own[3]}
        for n, own in agents.items()
    }
    entries = [{"name": name} | entry for name, entry in entries.items()] if listed else entries
    assert load(write("a.yaml", json.dumps({"supply": amounts(SUPPLY), key: entries}))) == plain(
        agents
    )


@QUICK
@given(
    AGENTS,
    st.sampled_from(["a.yaml", "a.json"]),
    st.sampled_from(["partial", "reserve", "equitable"]),
)
def test_saved_files(tmp_path, agents, name, rule):
    instance = plain(agents).with_rules(**{rule: True})
    envyfree.save(instance, tmp_path / name)
    assert load(tmp_path / name) == instance
    envyfree.save(solution := envyfree.solve(instance, threads=1), tmp_path / "r.json")
    assert (envyfree.load_result(tmp_path / "r.json"), load(tmp_path / "r.json")) == (
        solution,
        instance,
    )
