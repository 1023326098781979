"""Real logs, whose answers two other programs agree on."""

import gzip
import json

import pytest

import envyfree


def each(write, runs, good, amount):
    rows = "".join(f"{team},{amount}\n" for team in runs["no quotas"]["teams"])
    return write("limits.csv", f"team,{good}\n{rows}")


@pytest.mark.parametrize(
    ("log", "supply", "limits", "jobs", "never", "mean_wait", "waited"),
    [
        ("earth.csv", "gpu=856", "earth-quotas.csv", 16698, 0, 1173.66, 42476),
        ("earth.csv", "gpu=700", None, 16698, 0, 540.24, 22429),
        ("philly.csv.gz", "gpu=640", None, 82247, 0, 15519.06, 574932),
        ("philly.csv.gz", "gpu=640", 160, 82247, 0, 24147.89, 1084310),
        ("curie.swf.gz", "cpu=93312", None, 33469, 0, 587.06, 19634422),
        ("curie.swf.gz", "cpu=93312", 20000, 33469, 70, 271.20, 11993621),
        ("kth.swf.gz", "cpu=100", None, 28481, 0, 5761.36, 2162023),
    ],
)
def test_a_known_answer(shared, write, log, supply, limits, jobs, never, mean_wait, waited):
    log, good = shared(f"history/{log}"), supply[:3]
    runs = envyfree.replay(log, supply=supply).runs
    if limits:
        table = (
            each(write, runs, good, limits)
            if isinstance(limits, int)
            else shared(f"history/{limits}")
        )
        runs = envyfree.replay(log, table, supply=supply).runs
    run = list(runs.values())[-1]
    assert (run["jobs"], run["never"], len(run["never_started"])) == (jobs, never, never)
    assert (round(run["mean_wait"], 2), round(run["waited"][good])) == (mean_wait, waited)


def test_first_in_first_out_agrees_with_accasim(shared, write):
    lines = gzip.decompress(shared("history/kth.swf.gz").read_bytes()).decode().splitlines()
    jobs = [line.split() for line in lines if line.strip() and not line.startswith(";")]
    rows = [f"all,{j[1]},{j[3]},{j[4]}" for j in jobs if int(j[3]) > 0 and int(j[4]) > 0][:5000]
    table = write("kth.csv", "\n".join(["team,submit,duration,cpu", *rows]))
    run = envyfree.replay(table, supply="cpu=100", in_order=True).runs["no quotas"]
    assert round(run["mean_wait"], 2) == 210669.83


def test_both_forms_of_sacct_agree(shared):
    text, data = (
        envyfree.replay(shared(f"history/sacct-22.05.{form}"), supply="gres/gpu=4").runs
        for form in ("txt", "json")
    )
    assert text == data
    assert text["no quotas"]["jobs"] == 25


def test_earths_series_against_its_quotas(shared):
    files = shared("history/earth-prometheus.json.gz"), shared("history/earth-quotas.csv")
    lowered = files[1].read_text().lower().replace("gpu", "nvidia.com/gpu")
    limits = {row.split(",")[0]: int(row.split(",")[1]) for row in lowered.splitlines()[1:]}
    wanted = {}
    for series in json.loads(gzip.decompress(files[0].read_bytes()))["data"]["result"]:
        for time, value in series["values"]:
            key = series["metric"]["namespace"], time
            wanted[key] = wanted.get(key, 0) + float(value)
    above = sum(max(0, x - limits[team]) for (team, _), x in wanted.items()) / 6
    run = envyfree.replay(files[0], files[1], supply="gpu=856").runs[str(files[1])]
    assert run["above"]["gpu"] == pytest.approx(above)
