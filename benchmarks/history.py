"""Nine real logs under `replay --replan 7d --flood`, on both schedulers."""

import argparse
import csv
import gzip
import itertools
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any, NamedTuple

import envyfree
from envyfree.admission.scores import Score, scored_runs
from envyfree.base.times import SECOND
from envyfree.plans.advice import advice_from
from envyfree.plans.in_force import quotas_in_force
from envyfree.plans.replays import Replays

HOUR, DAY, WEEK = 3600, 86_400, 604_800
SCHEDULERS = ("first-fit", "fair-share")
FLOOD_WEEKS = (1, 3, 5, 7)
SCORED_WEEKS = 8
SLACK = 0.1  # hours that are added to both sides of a ratio
# The resource, the supply, and the first day that is scored.
LOGS = {
    "venus": ("gpu", 720, 28),
    "philly": ("gpu", 640, 49),
    "cerit": ("cpu", 2176, 28),
    "kth": ("cpu", 100, 56),
    "ctc": ("cpu", 338, 56),
    "hpc2n": ("cpu", 240, 56),
    "cm5": ("cpu", 1024, 56),
    "blue": ("cpu", 1152, 56),
    "paragon": ("cpu", 400, 56),
}


class Waits(NamedTuple):
    """Mean hours."""

    no_quotas: float
    plan: float

    @property
    def ratio(self) -> float:
        return (self.plan + SLACK) / (self.no_quotas + SLACK)


class Result(NamedTuple):
    """`changed` has, for shares and for limits, whether each figure changed in each week."""

    ordinary: Waits
    never: int
    flood: Waits
    middling_flood: Waits
    changed: dict[str, list[bool]]
    advice: Counter[tuple[str, str]]


class Trial:
    """One log on one scheduler."""

    def __init__(self, name: str, scheduler: str, options: argparse.Namespace) -> None:
        resource, supply, first_day = LOGS[name]
        supply = round(supply * options.supply)
        text = gzip.decompress((options.shared / f"history/suite/{name}.csv.gz").read_bytes())
        titles = ["team", "submit", "duration", resource, "timelimit"]
        self._header = ",".join(titles)
        self._rows = [
            [job.get(title, job["duration"]) for title in titles]
            for job in csv.DictReader(text.decode().splitlines())
            if float(job[resource]) <= supply
        ]
        self._since = (first_day + 7 * options.later) * DAY
        self._settings: dict[str, Any] = {"supply": {resource: supply}, "scheduler": scheduler}
        self._settings |= {"lend": True} if options.lend else {"limits": options.limits}

    def result(self) -> Result:
        warnings.simplefilter("ignore", envyfree.EnvyFreeWarning)
        with tempfile.TemporaryDirectory() as folder:
            self._file = Path(folder, "jobs.csv")
            whole = self._replay(self._since + SCORED_WEEKS * WEEK)
            scores = scores_since(whole, self._since)
            floods = []
            middling_floods = []
            advice = Counter[tuple[str, str]]()
            for weeks in FLOOD_WEEKS:
                end = self._since + weeks * WEEK
                flooded = self._replay(end, flood=True)
                floods.append(flood_scores(flooded))
                middling = self._replay(end, flood=self._middling_team(end - WEEK))
                middling_floods.append(flood_scores(middling))
                given = envyfree.plan(self._known_at(end - WEEK), **self._settings).advice
                shown = advice_from([scores_since(flooded, end - WEEK), floods[-1]])
                advice[str(given), str(shown)] += 1
        return Result(
            waits_of([scores]),
            scores["plan"].never,
            waits_of(floods),
            waits_of(middling_floods),
            changes(whole, self._since),
            advice,
        )

    def _replay(self, end: int, flood: bool | str = False) -> Replays:
        jobs = self._written([row for row in self._rows if float(row[1]) < end])
        return envyfree.replay(jobs, replan="7d", flood=flood, **self._settings)._replays

    def _known_at(self, moment: int) -> Path:
        """The jobs before a moment, cut off at it."""
        rows = []
        for team, submit, duration, size, time_limit in self._rows:
            if (so_far := moment - float(submit)) > 0:
                rows.append([team, submit, str(min(float(duration), so_far)), size, time_limit])
        return self._written(rows)

    def _middling_team(self, moment: int) -> str:
        """The median by work of the four weeks before."""
        work = Counter[str]()
        for team, submit, duration, size, *_ in self._rows:
            if moment - 4 * WEEK <= float(submit) < moment:
                work[team] += round(float(duration) * float(size))
        return work.most_common()[len(work) // 2][0]

    def _written(self, rows: list[list[str]]) -> Path:
        self._file.write_text("\n".join([self._header, *map(",".join, rows)]))
        return self._file


def scores_since(replays: Replays, moment: int) -> dict[str, Score]:
    """The earlier weeks are replayed and planned too, but not scored."""
    scored = scored_runs(replays.history, moment * SECOND)
    return {name: each.run.scoring(scored).total() for name, each in replays.runs.items()}


def flood_scores(replays: Replays) -> dict[str, Score]:
    return {name: run.total for name, run in replays.flood.runs.items()}


def waits_of(runs: list[dict[str, Score]]) -> Waits:
    hours = (mean(x[name].mean_wait_of_all for x in runs) / HOUR for name in ("no quotas", "plan"))
    return Waits(*hours)


def changes(replays: Replays, since: int) -> dict[str, list[bool]]:
    schedule = replays.runs["plan"].schedule
    weeks = [quotas_in_force(quotas) for time, quotas in schedule.items() if time >= since * SECOND]
    changed: dict[str, list[bool]] = {"share": [], "limit": []}
    for old, new in itertools.pairwise(weeks):
        for team, figure in itertools.product(old.keys() & new.keys(), changed):
            changed[figure].append(old[team].figures(figure) != new[team].figures(figure))
    return changed


def report(scheduler: str, results: dict[str, Result]) -> None:
    def both(waits: Waits, digits: int) -> str:
        return f"{waits.no_quotas:.{digits}f} | {waits.plan:.{digits}f}"

    print(f"\n{scheduler}\n")
    titles = "log, no quotas, plan, never start, flood: no quotas, plan, middling: no quotas, plan"
    print(f"| {titles.replace(', ', ' | ')} |\n" + "|---" * 8 + "|")
    for name, result in results.items():
        floods = f"{both(result.flood, 1)} | {both(result.middling_flood, 1)}"
        print(f"| {name} | {both(result.ordinary, 2)} | {result.never} | {floods} |")
    for field in ("ordinary", "flood", "middling_flood"):
        ratio = geometric_mean(getattr(result, field).ratio for result in results.values())
        print(f"{field}: {ratio:.2f} of the wait with no quotas")
    for figure in ("limit", "share"):
        changed = [x for result in results.values() for x in result.changed[figure]]
        print(f"{figure}s that change in a week: {mean(changed or [0]):.0%}")
    advice = sum((result.advice for result in results.values()), Counter())
    print(f"advice given and then shown: {dict(sorted(advice.items()))}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="a folder with history/suite/ in it")
    parser.add_argument("--scheduler", choices=SCHEDULERS, help="only this one")
    parser.add_argument("--later", type=int, default=0, help="score from this many weeks later")
    parser.add_argument("--supply", type=float, default=1, help="multiply each supply by this")
    parser.add_argument("--limits", default="overlapping", help="as in envyfree plan")
    parser.add_argument("--lend", action="store_true", help="as in envyfree plan")
    options = parser.parse_args()
    with ProcessPoolExecutor() as workers:
        for scheduler in [options.scheduler] if options.scheduler else SCHEDULERS:
            trials = [Trial(name, scheduler, options) for name in LOGS]
            report(scheduler, dict(zip(LOGS, workers.map(Trial.result, trials), strict=True)))


if __name__ == "__main__":
    main()
