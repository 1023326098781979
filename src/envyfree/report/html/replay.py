"""A replay as one page."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from ...admission.causes import Course, Waited
from ...admission.use import UseOverTime
from ...base.wording import listing
from ...cluster.history import Series
from ...plans.replays import Replays, ScoredRun
from ..amounts import Speller, natural_order
from ..replay import (
    all_runs,
    period_words,
    recorded_note,
    replay_verdict,
    stuck_sentences,
    summary_rows,
    team_cell,
    team_rows,
    what_happened,
)
from ..scores import under
from ..waiting import KEY, waiting_sentence
from .charts import WAITING, Chart, Layer, chart, titled, use_chart
from .markup import anchor_of, headline, render

_MOST_JOBS = 200
_MOST_CHARTS = 400  # of teams; past that, each has only its main pool's


def replay_page(replays: Replays, notices: Sequence[str]) -> str:
    """The page, which fetches nothing."""
    how, happened = what_happened(replays)
    source = happened.course or replays.history
    assert isinstance(source, Course | Series)
    use = UseOverTime(source, replays.snapshot, replays.since)
    teams = sorted(replays.history.span.teams, key=natural_order)
    stuck = {
        under(name): list(stuck_sentences(replays, run, _MOST_JOBS))
        for name, run in replays.runs.items()
    }
    goods = {pool_use.pool: pool_use.good for pool_use in use.by_pool()}
    return render(
        "replay.html",
        title="a replay",
        **headline(replay_verdict(replays)),
        period=period_words(replays),
        rows=summary_rows(replays),
        note=recorded_note(replays),
        stuck={title: sentences for title, sentences in stuck.items() if sentences},
        how=how if happened.course else "of what teams wanted",
        use=[use_chart(pool_use, replays.snapshot) for pool_use in use.by_pool()],
        key=KEY,
        waited=team_rows(replays) if happened.waiting else [],
        teams=[_team(replays, team, happened, use, goods) for team in teams],
        anchors={team: anchor_of(team) for team in teams},
        notices=notices,
    )


def _team(
    replays: Replays, team: str, happened: ScoredRun, use: UseOverTime, goods: Mapping[str, str]
) -> dict[str, Any]:
    spell = Speller(replays.snapshot.kinds)
    runs = {name: run for name, run in all_runs(replays).items() if team in run.teams}
    title = "mean wait" if happened.course else "time above its quota"
    rows = [["", *runs], [title, *(team_cell(run.teams[team]) for run in runs.values())]]
    scopes = (scope for run in runs.values() for scope in run.most.get(team, {}))
    for scope in dict.fromkeys(scopes):
        if not any(scope.covers(pool) and scope.good == good for pool, good in goods.items()):
            continue
        limits = (run.most.get(team, {}).get(scope) for run in runs.values())
        cells = ["" if limit is None else spell.amount(scope.good, limit) for limit in limits]
        place = (
            f" in {listing(scope.pools)}" if scope.pools and len(replays.snapshot.pools) > 1 else ""
        )
        rows.append([f"{scope.good} limit{place}", *cells])
    most_charts = max(1, _MOST_CHARTS // len(use.span.teams))
    return {
        "name": team,
        "rows": rows,
        "waited": waiting_sentence(happened.waiting.get(team, Waited())) if happened.course else "",
        "charts": list(islice(_charts(replays, team, use, goods), most_charts)),
    }


def _charts(
    replays: Replays, team: str, use: UseOverTime, goods: Mapping[str, str]
) -> Iterator[Chart]:
    """One for each pool that it used, the most used first."""
    snapshot = replays.snapshot
    span = use.span
    cells = {
        pool: (span.pools.index(pool), span.team_index[team], list(span.units).index(good))
        for pool, good in goods.items()
    }

    def part_used(pool: str) -> float:
        return float(use.running[cells[pool]].sum()) / float(
            snapshot.pools[pool].supply[goods[pool]] or 1
        )

    for pool in sorted(filter(part_used, goods), key=part_used, reverse=True):
        good = goods[pool]
        layers = [
            Layer(
                "running" if replays.scheduler else "wanted",
                "wanted",
                use.running[cells[pool]].tolist(),
            )
        ]
        if use.waiting[cells[pool]].any():
            layers.append(Layer("waiting", WAITING, use.waiting[cells[pool]].tolist()))
        lines = [
            (name, limit)
            for name, run in replays.runs.items()
            for scope, limit in run.most.get(team, {}).items()
            if scope.good == good and scope.covers(pool)
        ]
        most = 2 * float(snapshot.pools[pool].supply[good]) if layers[1:] else math.inf
        yield chart(
            titled(good, pool, snapshot), good, snapshot, (use.start, span.end), layers, lines, most
        )
