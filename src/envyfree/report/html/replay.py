"""A replay as one page."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any
from urllib.parse import quote

import numpy as np

from ...admission.running import NEVER
from ...base.arrays import Numbers
from ...cluster.history import SAMPLE_STEP, Jobs, moments_until, sampled
from ...cluster.quota import Scope
from ...planner.demand import peaks
from ...plans.replays import Replays, ScoredRun
from ...plans.runs import NO_QUOTAS
from ..amounts import Speller, natural_order
from ..replay import (
    period_words,
    recorded_note,
    replay_verdict,
    stuck_sentences,
    summary_rows,
    team_cell,
    teams_by_waiting,
)
from ..scores import under
from .charts import Chart, chart
from .markup import render

_MOST_MOMENTS = 4032  # 28 days of them; a longer history is sampled less often
_MOST_JOBS = 200


def replay_page(replays: Replays, notices: Sequence[str]) -> str:
    """The page, which fetches nothing."""
    wanted = _amounts(replays, replays.runs[NO_QUOTAS], running=False)
    teams = [_team(replays, team, wanted) for team in teams_by_waiting(replays)]
    stuck = {
        under(name): list(stuck_sentences(replays, run, _MOST_JOBS))
        for name, run in replays.runs.items()
    }
    return render(
        "replay.html",
        title="a replay",
        verdict=replay_verdict(replays),
        period=period_words(replays),
        rows=summary_rows(replays),
        note=recorded_note(replays),
        stuck={title: sentences for title, sentences in stuck.items() if sentences},
        use=list(_use(replays, wanted)),
        has_jobs=isinstance(replays.history, Jobs),
        teams=teams,
        index=sorted(teams, key=lambda team: natural_order(team["name"])),
        notices=notices,
    )


def _amounts(replays: Replays, replayed: ScoredRun, *, running: bool) -> Numbers:
    """By pool, team, good and moment: what ran, or with what waited too."""
    history = replays.history
    run = replayed.run
    if not isinstance(history, Jobs):
        return history.wanted
    assert run
    span = history.span
    moments = moments_until(
        span.end, span.start, max(SAMPLE_STEP, (span.end - span.start) // _MOST_MOMENTS)
    )
    began = np.where(run.outcome.start == NEVER, run.ends, run.outcome.start)
    return sampled(history, began if running else history.submit, run.ends, moments)


def _use(replays: Replays, wanted: Numbers) -> Iterator[tuple[str, Chart]]:
    span = replays.history.span
    spell = Speller(replays.snapshot.kinds)
    for name, run in replays.runs.items():
        if run.run is None and name != NO_QUOTAS:
            continue
        used = (_amounts(replays, run, running=True) if run.run else wanted).sum(axis=1)
        for place, pool in enumerate(span.pools):
            for good, supply in replays.snapshot.pools[pool].supply.items():
                curve = peaks(used[place, list(span.units).index(good)], span, good)
                title = good + (f" in {pool}" if span.pools[1:] else "")
                line = f"capacity {spell.amount(good, supply)}", float(supply)
                yield name if run.run else "demand", chart(title, curve, [line])


def _team(replays: Replays, team: str, wanted: Numbers) -> dict[str, Any]:
    """Its chart is of the good and the pools in which it came nearest to a quota or capacity."""
    span = replays.history.span
    spell = Speller(replays.snapshot.kinds)
    pools = replays.snapshot.pools
    quotas = {name: run.most[team] for name, run in replays.runs.items() if team in run.most}
    capacity = {
        Scope(good, (pool,)): x
        for pool, record in pools.items()
        for good, x in record.supply.items()
    }
    options = [
        (s, x) for limits in quotas.values() for s, x in limits.items() if s.good in span.units
    ]

    def amounts(scope: Scope) -> Numbers:
        places = [place for place, pool in enumerate(span.pools) if scope.covers(pool)]
        over_time: Numbers = wanted[
            places, span.teams.index(team), list(span.units).index(scope.good)
        ].sum(axis=0)
        return over_time

    def strain(option: tuple[Scope, Fraction]) -> float:
        scope, most = option
        return float(amounts(scope).max()) * float(
            span.units[scope.good] / (most or span.units[scope.good])
        )

    scope, _ = max(options or capacity.items(), key=strain)
    same = (
        (n, x)
        for n, limits in quotas.items()
        for s, x in limits.items()
        if (s.good, s.pools_in(replays.snapshot)) == (scope.good, scope.pools_in(replays.snapshot))
    )
    lines = [(f"{name} {spell.amount(scope.good, x)}", float(x)) for name, x in same]
    title = scope.good + (f" in {', '.join(scope.pools)}" if scope.pools and span.pools[1:] else "")
    return {
        "name": team,
        "anchor": "team-" + quote(team, safe=""),
        "figures": ", ".join(
            f"{name} {team_cell(run.teams[team])}" for name, run in replays.runs.items()
        ),
        "chart": chart(title, peaks(amounts(scope), span, scope.good), lines),
    }
