"""A replay as one page."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any
from urllib.parse import quote

import numpy as np

from ...admission.running import NEVER, Numbers
from ...pipeline.replays import Replayed, Replays
from ...pipeline.runs import NO_QUOTAS
from ...planning.demand import peaks
from ...planning.history import SAMPLE_STEP, Jobs, moments_until, sampled
from ...planning.quota import Slot
from ..amounts import Speller, natural_order
from ..replay import (
    RECORDED_NOTE,
    period_words,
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
        note=RECORDED_NOTE if replays.recorded else "",
        stuck={title: own for title, own in stuck.items() if own},
        use=list(_use(replays, wanted)),
        has_jobs=isinstance(replays.history, Jobs),
        teams=teams,
        index=sorted(teams, key=lambda team: natural_order(team["name"])),
        notices=notices,
    )


def _amounts(replays: Replays, replayed: Replayed, *, running: bool) -> Numbers:
    """By pool, team, good and moment: what ran, or with what waited too."""
    history, run = replays.history, replayed.run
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
    span, spell = replays.history.span, Speller(replays.cluster.kinds)
    for name, run in replays.runs.items():
        if run.run is None and name != NO_QUOTAS:
            continue
        used = (_amounts(replays, run, running=True) if run.run else wanted).sum(axis=1)
        for place, pool in enumerate(span.pools):
            for good, supply in replays.cluster.pools[pool].supply.items():
                curve = peaks(used[place, list(span.units).index(good)], span, good)
                title = good + (f" in {pool}" if span.pools[1:] else "")
                line = f"capacity {spell.amount(good, supply)}", float(supply)
                yield name if run.run else "demand", chart(title, curve, [line])


def _team(replays: Replays, team: str, wanted: Numbers) -> dict[str, Any]:
    """Its chart is of the good and the pools in which it came nearest to a quota or capacity."""
    span, spell, pools = replays.history.span, Speller(replays.cluster.kinds), replays.cluster.pools
    quotas = {name: run.most[team] for name, run in replays.runs.items() if team in run.most}
    capacity = {
        Slot(good, (pool,)): x for pool, own in pools.items() for good, x in own.supply.items()
    }
    options = [(s, x) for own in quotas.values() for s, x in own.items() if s.good in span.units]

    def amounts(slot: Slot) -> Numbers:
        places = [place for place, pool in enumerate(span.pools) if slot.covers(pool)]
        found: Numbers = wanted[
            places, span.teams.index(team), list(span.units).index(slot.good)
        ].sum(axis=0)
        return found

    def strain(option: tuple[Slot, Fraction]) -> float:
        slot, most = option
        return float(amounts(slot).max()) * float(
            span.units[slot.good] / (most or span.units[slot.good])
        )

    slot, _ = max(options or capacity.items(), key=strain)
    same = (
        (n, x)
        for n, own in quotas.items()
        for s, x in own.items()
        if (s.good, s.pools_in(replays.cluster)) == (slot.good, slot.pools_in(replays.cluster))
    )
    lines = [(f"{name} {spell.amount(slot.good, x)}", float(x)) for name, x in same]
    title = slot.good + (f" in {', '.join(slot.pools)}" if slot.pools and span.pools[1:] else "")
    return {
        "name": team,
        "anchor": "team-" + quote(team, safe=""),
        "figures": ", ".join(
            f"{name} {team_cell(run.teams[team])}" for name, run in replays.runs.items()
        ),
        "chart": chart(title, peaks(amounts(slot), span, slot.good), lines),
    }
