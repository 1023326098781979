"""Real logs, planned every week from the past alone, and replayed under those plans."""

import argparse
import csv
import itertools
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from job_logs import DAY, HOUR, WEEK, Figures, Log, Numbers, read_log, starts

import envyfree

# The file, the supply, and the first and last day that are scored.
LOGS = {
    "earth": ("earth.csv", 856, 10, 31),
    "philly": ("philly.csv.gz", 640, 28, 70),
    "curie": ("curie.swf.gz", 93_312, 8, 27),
    "kth": ("kth.swf.gz", 100, 56, 112),
}

# From the known jobs, the supply and last week's figures, to this week's.
Policy = Callable[[Log, int, Figures], Figures]


class Result(NamedTuple):
    """Waits are in hours. `changed` and `within` are parts of the limits and of the demand."""

    wait: float
    jobs: int
    never: int
    flood: float
    changed: float
    within: float


def planned(known: Log, supply: int, last: Figures, **settings: Any) -> Figures:
    with tempfile.TemporaryDirectory() as folder:
        inputs = [known.write(Path(folder, "jobs.csv"))]
        if kept := [team for team in last.shares if team in known.team]:
            titles = (
                "team,gpu,gpu limit" if last.limits != last.shares and last.limits else "team,gpu"
            )
            rows = [(team, last.shares[team], last.limits.get(team)) for team in kept]
            lines = [",".join(map(str, row[: titles.count(",") + 1])) for row in rows]
            inputs.append(Path(folder, "quotas.csv"))
            inputs[1].write_text("\n".join([titles, *lines]))
        plan = envyfree.plan(inputs, supply={"gpu": supply}, **settings)
    limits, shares = (
        {team: int(own["default"]["gpu"]) for team, own in figures.items() if own.get("default")}
        for figures in (plan.limits, plan.quotas)
    )
    return Figures(limits, shares, settings.get("lend", False))


def equal_split(known: Log, supply: int, _: Figures) -> Figures:
    teams = np.unique(known.team).tolist()
    each = dict.fromkeys(teams, supply // len(teams))
    return Figures(each, each)


def recommended(known: Log, supply: int, _: Figures) -> Figures:
    """The 95th percentile of each team's demand, and 15% more."""
    wanted = demand(known, supply, known.submit[0], (known.submit + known.duration).max())
    limits = {team: int(np.ceil(np.percentile(own, 95) * 1.15)) for team, own in wanted.items()}
    return Figures(limits, {})


def demand(log: Log, supply: int, since: int, until: int) -> dict[str, Numbers]:
    """What each team runs and has waiting with no quotas, every ten minutes."""
    began, moments = starts(log, supply, {}), np.arange(since, until, 600)
    log, began = log.where(began >= 0), began[began >= 0]
    teams, rows = np.unique(log.team, return_inverse=True)
    steps = np.zeros((len(teams), len(moments) + 1), np.int64)
    np.add.at(steps, (rows, np.searchsorted(moments, log.submit)), log.size)
    np.add.at(steps, (rows, np.searchsorted(moments, began + log.duration)), -log.size)
    return dict(zip(teams.tolist(), steps.cumsum(axis=1)[:, :-1], strict=True))


def flooded(log: Log, supply: int, moment: int) -> tuple[Log, str]:
    """The busiest team submits a week's work for the whole supply, in jobs of 12 to 36 hours."""
    teams, rows = np.unique(log.team, return_inverse=True)
    team = teams[np.bincount(rows, log.size * log.duration).argmax()]
    size = max(1, supply // 64)
    count = 7 * supply // size
    lengths = np.random.default_rng(0).integers(12 * HOUR, 36 * HOUR, count)
    flood = Log(np.full(count, team), np.full(count, moment), lengths, np.full(count, size))
    return log.plus(flood), team


def weekly(log: Log, supply: int, since: int, until: int, policy: Policy) -> dict[int, Figures]:
    found, last = {}, Figures({}, {})
    for moment in range(since, until, WEEK):
        found[moment] = last = policy(log.known_at(moment), supply, last)
    return found


def waits(log: Log, began: Numbers, until: int) -> Numbers:
    """In hours. A job that never starts waits until the last day."""
    return (np.where(began < 0, until, began) - log.submit) / HOUR


def trial(log: Log, supply: int, since: int, until: int, policy: Policy) -> Result:
    log = log.where(log.submit < until)
    periods = weekly(log, supply, since, until, policy)
    began, scored = starts(log, supply, periods), log.submit >= since
    flood, team = flooded(log, supply, since)
    in_flood = starts(flood, supply, weekly(flood, supply, since, until, policy))
    others = (flood.team != team) & (flood.submit >= since) & (flood.submit < since + WEEK)
    changed = [
        old.limits[team] != x
        for old, new in itertools.pairwise(periods.values())
        for team, x in new.limits.items()
        if team in old.limits
    ]
    within = whole = 0
    for moment, own in periods.items():
        for name, wanted in demand(log, supply, moment, min(until, moment + WEEK)).items():
            within += np.minimum(wanted, own.shares.get(name, 0)).sum()
            whole += wanted.sum()
    return Result(
        waits(log, began, until)[scored].mean(),
        scored.sum(),
        (began[scored] < 0).sum(),
        waits(flood, in_flood, until)[others].mean(),
        np.mean(changed or [0]),
        within / whole,
    )


def policies(folder: Path, name: str) -> dict[str, Policy]:
    found: dict[str, Policy] = {
        "no quotas": lambda *_: Figures({}, {}),
        "`plan`": planned,
        "`plan --limits strict`": partial(planned, limits="strict"),
        "`plan --lend`": partial(planned, lend=True),
        "equal split": equal_split,
        "95th percentile + 15%": recommended,
    }
    if name == "earth":
        with (folder / "earth-quotas.csv").open() as file:
            real = {row["team"]: int(row["gpu"]) for row in csv.DictReader(file)}
        found["its real quotas"] = lambda *_: Figures(real, real)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="a folder with history/ in it")
    parser.add_argument("--later", type=int, default=0, help="start this many days later")
    parser.add_argument("--supply", type=float, default=1, help="multiply each supply by this")
    given = parser.parse_args()
    warnings.simplefilter("ignore", envyfree.EnvyFreeWarning)
    titles = (
        "log",
        "quotas",
        "mean wait",
        "never start",
        "in a flood",
        "limits changed",
        "in shares",
    )
    print(f"| {' | '.join(titles)} |\n" + "|---" * len(titles) + "|")
    for name, (file, supply, first, last) in LOGS.items():
        log = read_log(given.shared / "history" / file)
        supply, since = round(supply * given.supply), (first + given.later) * DAY
        for title, policy in policies(given.shared / "history", name).items():
            own = trial(log.where(log.size <= supply), supply, since, last * DAY, policy)
            print(
                f"| {name} | {title} | {own.wait:.2f} h | {own.never} of {own.jobs:,} "
                f"| {own.flood:.1f} h | {own.changed:.0%} | {own.within:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
