"""The evidence of a plan from history: its window under the old quotas and the new."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ..admission.replay import Replayer, excesses
from ..admission.rules import AdmissionRules
from ..base.times import SECOND
from ..base.wording import doing
from ..cluster.history import SAMPLE_STEP, History, Jobs, Series
from ..planner.demand import BusyMoment, Demand, demand_of_jobs, demand_of_series, part_within
from ..schedulers.target import Target
from .plan import Evidence, View
from .runs import IN_FORCE, NO_QUOTAS, PLANNED, most_of, rules_for

# A team sat at its limit if it held this part of it, for this part of the time.
_NEARLY_ALL, _OFTEN = Fraction(95, 100), 0.05


def demand_in(target: Target, history: History | None) -> Demand | None:
    window = target.policy.window * SECOND
    if not isinstance(history, Jobs):
        return demand_of_series(history, window) if history else None
    replayer = Replayer(history, target.snapshot)
    return demand_of_jobs(
        replayer.run({0: AdmissionRules.open_to(replayer.job_groups)}), history.span.end, window
    )


def evidence_of(
    view: View,
    demand: Demand,
    busy: dict[str, dict[str, BusyMoment]],
    before: Target,
    after: Target,
) -> Evidence:
    span, snapshot = demand.series.span, view.snapshot
    shares = {
        p: {t: view.division_of(t, p).quotas[t] for t in snapshot.teams} for p in snapshot.pools
    }
    found = Evidence(span.start, span.end, busy, part_within(demand.series, shares))
    runs = ({IN_FORCE: before} if most_of(before) else {}) | {PLANNED: after}
    if demand.run is None:
        return replace(
            found, excesses={n: excesses(demand.series, most_of(own))[0] for n, own in runs.items()}
        )
    replayer, scores = demand.run.replayer, {NO_QUOTAS: demand.run.total(span.start)}
    for name, quotas in runs.items():
        scores[name] = replayer.run({0: rules_for(quotas, replayer.job_groups)}).total(span.start)
    return replace(found, scores=scores)


def series_notices(series: Series, quotas: Target) -> Iterator[str]:
    nearly = {
        team: {scope: x * _NEARLY_ALL for scope, x in own.items() if x}
        for team, own in most_of(quotas).items()
    }
    whole = len(series.moments) * SAMPLE_STEP / SECOND
    teams = excesses(series, nearly)[1].items()
    if capped := [team for team, own in teams if own.time_above > _OFTEN * whole]:
        yield (
            f"{doing(capped, 'have', 20)} often sat at the limit in force. Prometheus does not see "
            "the pods that a quota refuses, so the real demand may be higher; "
            "raise that weight if so"
        )
