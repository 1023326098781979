"""The evidence of a plan from history: its window under the old quotas and the new."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ..admission.replay import Replayer, excesses
from ..admission.rules import AdmissionRules
from ..base.times import SECOND
from ..base.wording import doing
from ..cluster.history import SAMPLE_STEP, History, Jobs, Series
from ..planner.demand import Demand, demand_of_jobs, demand_of_series, part_within
from ..planner.division import Division
from ..schedulers.target import Target
from .plan import Evidence
from .runs import IN_FORCE, NO_QUOTAS, PLANNED, most_of, rules_for

# A team sat at its limit if it held this part of it, for this part of the time.
_NEARLY_ALL = Fraction(95, 100)
_OFTEN = 0.05


def demand_in(target: Target, history: History | None) -> Demand | None:
    """The demand in the policy's window of a history, if there is one."""
    window = target.policy.window * SECOND
    if not isinstance(history, Jobs):
        return demand_of_series(history, window, target.snapshot.supplies) if history else None
    replayer = Replayer(history, target.snapshot)
    return demand_of_jobs(
        replayer.run({0: AdmissionRules.open_to(replayer.job_groups)}), history.span.end, window
    )


def evidence_of(division: Division, demand: Demand, before: Target, after: Target) -> Evidence:
    """The window under no quotas, those in force and those of the plan."""
    span = demand.series.span
    snapshot = division.snapshot
    shares = {
        pool: {team: division.split_of(team, pool).amounts[team] for team in snapshot.teams}
        for pool in snapshot.pools
    }
    evidence = Evidence(span.start, span.end, demand.busy, part_within(demand.series, shares))
    runs = {IN_FORCE: before} if most_of(before) else {}
    runs[PLANNED] = after.on(replace(before.snapshot, states=after.snapshot.states))
    if demand.run is None:
        above = {name: excesses(demand.series, most_of(quotas))[0] for name, quotas in runs.items()}
        return replace(evidence, excesses=above)
    replayer = demand.run.replayer
    scores = {NO_QUOTAS: demand.run.total(span.start)}
    for name, quotas in runs.items():
        scores[name] = replayer.run({0: rules_for(quotas, replayer.job_groups)}).total(span.start)
    return replace(evidence, scores=scores)


def series_notices(series: Series, quotas: Target) -> Iterator[str]:
    """A notice of the teams whose series may hide demand."""
    nearly = {
        team: {scope: x * _NEARLY_ALL for scope, x in most.items() if x}
        for team, most in most_of(quotas).items()
    }
    whole = len(series.moments) * SAMPLE_STEP / SECOND
    teams = excesses(series, nearly)[1].items()
    if capped := [team for team, excess in teams if excess.time_above > _OFTEN * whole]:
        yield (
            f"{doing(capped, 'have', 20)} often sat at the limit in force. Prometheus does not see "
            "the pods that a quota refuses, so the real demand may be higher; "
            "raise that weight if so"
        )
