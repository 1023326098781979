"""The time and memory of `replay` and `plan` on large histories, beside csv.reader and AccaSim."""

import argparse
import collections.abc
import contextlib
import json
import logging
import os
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from inputs import capped, seconds_of
from job_logs import Log, read_swf

import envyfree

CSV_READER = "import csv; list(csv.reader(open(sys.argv[1], newline=''), delimiter='{}'))"
SCHEDULERS = ("first-fit", "fair-share")
TEAMS, REPEATS, EPOCH, DAY = 200, 3, 1_790_000_000, 86_400


def made_up(jobs: int, load: float, teams: int = TEAMS, skew: float = 1) -> tuple[Log, int]:
    """28 days of teams of very different sizes, and the GPUs that they fill to `load`."""
    rng = np.random.default_rng(0)
    weights = 1 / np.arange(1, teams + 1) ** skew
    names = np.array([f"team-{number}" for number in range(teams)])
    owners = rng.choice(names, jobs, p=weights / weights.sum())
    submit = np.sort(rng.integers(0, 28 * DAY, jobs))
    duration = rng.lognormal(7, 1.5, jobs).clip(1, 3 * DAY).astype(np.int64)
    sizes = rng.choice([1, 1, 1, 2, 4, 8], jobs)
    hours_asked = -(-duration * rng.integers(1, 4, jobs) // 3600)
    log = Log(owners, submit, duration, sizes, hours_asked * 3600)
    return log, int((log.size * log.duration).sum() / (28 * DAY) / load)


def write_sacct(log: Log, path: Path) -> Path:
    titles = "JobID|JobIDRaw|Cluster|Account|Partition|Submit|Eligible|Start|End|State|NNodes"
    with path.open("w") as file:
        file.write(f"{titles}|NodeList|ReqTRES|AllocTRES|Suspended\n")
        rows = zip(*(column.tolist() for column in log), strict=True)
        for job, (team, submit, duration, gpus, _) in enumerate(rows, 1):
            at = EPOCH + submit
            needs = f"billing={4 * gpus},cpu={4 * gpus},gres/gpu={gpus},mem={16384 * gpus}M,node=1"
            file.write(
                f"{job}|{job}|lab|{team}|gpu|{at}|{at}|{at + 5}|{at + 5 + duration}|COMPLETED|1|"
                f"n{job % 500}|{needs}|{needs}|00:00:00\n"
            )
    return path


def best(*words: str | Path) -> tuple[float, int]:
    """The least seconds and megabytes of the whole command."""
    runs = [capped(*words) for _ in range(REPEATS)]
    assert not any(status for status, _, _ in runs), words
    return min(run[1] for run in runs), min(run[2] for run in runs)


def report(title: str, cost: tuple[float, int], beside: str, other: float) -> None:
    seconds, megabytes = cost
    print(f"| {title} | {seconds:.2f} s | {megabytes} MB | {seconds / other:.2f} x {beside} |")


def large_tables(folder: Path, load: float, name: str) -> None:
    costs = {}
    for jobs in (100_000, 1_000_000):
        log, supply = made_up(jobs, load)
        quotas, table = folder / "quotas.csv", log.write(folder / "jobs.csv")
        quotas.write_text("team,gpu\n" + "".join(f"{t},{supply // 5}\n" for t in set(log.team)))
        for scheduler in SCHEDULERS:
            flags = "--supply", f"gpu={supply}", "--scheduler", scheduler
            costs[jobs, scheduler] = best("replay", table, *flags, "--quotas", quotas)
    first_fit = costs[1_000_000, "first-fit"]
    for scheduler in SCHEDULERS:
        cost = costs[1_000_000, scheduler]
        report(f"{name}, {scheduler}", cost, "100,000 jobs", costs[100_000, scheduler][0])
        if scheduler != "first-fit":
            report("the same", cost, "first-fit", first_fit[0])
        if load < 1:
            planning = best("plan", table, "--supply", f"gpu={supply}", "--scheduler", scheduler)
            report("`plan` on them, with its trial", planning, "`replay`", cost[0])
    if load < 1:
        plain = min(seconds_of(CSV_READER.format(","), table) for _ in range(REPEATS))
        report(f"{name}, first-fit", first_fit, "`csv.reader`", plain)
        sacct = write_sacct(log, folder / "sacct.txt")
        quotas.write_text(quotas.read_text().replace("gpu", "gres/gpu"))
        plain = min(seconds_of(CSV_READER.format("|"), sacct) for _ in range(REPEATS))
        cost = best("replay", sacct, "--supply", f"gres/gpu={supply}", "--quotas", quotas)
        report("the same jobs from `sacct`", cost, "`csv.reader`", plain)


def many_teams(folder: Path) -> None:
    costs = {}
    for teams in (2_000, 20_000):
        log, supply = made_up(100_000, 0.8, teams, skew=0)
        costs[teams] = best("plan", log.write(folder / "jobs.csv"), "--supply", f"gpu={supply}")
    report("`plan` on 100,000 jobs of 20,000 teams", costs[20_000], "2,000 teams", costs[2_000][0])


def beside_accasim(folder: Path, kth: Path, *, backfill: bool) -> None:
    """In order, or with backfill. Both read the same file, and neither's imports count."""
    vars(collections).setdefault("Mapping", collections.abc.Mapping)
    from accasim.base.allocator_class import FirstFit
    from accasim.base.scheduler_class import EASYBackfilling, FirstInFirstOut
    from accasim.base.simulator_class import Simulator

    log, supply = read_swf(kth).where(slice(10_000)), 100
    rows = enumerate(zip(log.submit, log.duration, log.size, log.time_limit, strict=True), 1)
    lines = (
        f"{n} {at} 0 {run} {x} -1 1 {x} {asked} 1 1 1 1 1 1 1 -1 -1\n"
        for n, (at, run, x, asked) in rows
    )
    (jobs := folder / "jobs.swf").write_text("".join(lines))
    system: dict[str, Any] = {
        "groups": {"node": {"core": 1, "mem": 10**9}},
        "resources": {"node": supply},
        "equivalence": {"processor": {"core": 1}},
        "start_time": 0,
    }
    (config := folder / "system.json").write_text(json.dumps(system))
    settings: dict[str, Any] = {"scheduler": "fair-share"} if backfill else {"in_order": True}
    ours = []
    for _ in range(REPEATS + 1):
        started = time.perf_counter()
        replay = envyfree.replay(jobs, supply={"cpu": supply}, **settings)
        ours.append(time.perf_counter() - started)
    with open(os.devnull, "w") as quiet, contextlib.redirect_stdout(quiet):
        started = time.perf_counter()
        simulator = Simulator(
            str(jobs),
            str(config),
            (EASYBackfilling if backfill else FirstInFirstOut)(FirstFit()),
            RESULTS_FOLDER_PATH=str(folder),
            scheduling_output=False,
            show_statistics=False,
        )
        simulator.start_simulation()
        theirs = time.perf_counter() - started
    waited, their_waits = replay.runs["no quotas"]["mean_wait"], simulator.mapper.wtimes
    print(
        f"\n{len(log.team):,} jobs, {settings}: {min(ours):.3f} s, and {theirs:.1f} s in AccaSim "
        f"({theirs / min(ours):.0f} times). Mean waits: {waited:.2f} s and "
        f"{np.mean(their_waits):.2f} s."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="a folder with history/ in it")
    kth = parser.parse_args().shared / "history/kth.swf.gz"
    logging.disable()
    warnings.simplefilter("ignore", envyfree.EnvyFreeWarning)
    with tempfile.TemporaryDirectory() as scratch:
        print("| work | time | peak memory | ratio |\n|---|---|---|---|")
        large_tables(Path(scratch), 0.8, "80% full")
        large_tables(Path(scratch), 1.5, "a backlog that never drains")
        many_teams(Path(scratch))
        beside_accasim(Path(scratch), kth, backfill=False)
        beside_accasim(Path(scratch), kth, backfill=True)


if __name__ == "__main__":
    main()
