"""The call that plans a running cluster, and its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..base.choices import DEFAULT_TIME_LIMIT
from ..base.errors import recorded_notices
from ..base.quantity import Amount, simplest
from ..base.records import recast
from ..cluster.amounts import Amounts
from ..engine.run import Progress, start_run, stopping_on_interrupt
from ..formats.source import Path
from ..plans import plan as planned
from ..plans.making import make_plan
from ..plans.plan import view_of
from ..report.plan import lost_tasks, plan_verdict
from ..report.text.plan import plan_text
from ..schedulers.registry import require_able
from .instance import Instance
from .reading import Chosen

_ByTeam = dict[str, dict[str, dict[str, Amount]]]


@dataclass(frozen=True, repr=False)
class Plan(planned.Plan):
    """The result of `plan`. `str` gives it as the command shows it, and `export` writes it.

    notices: what was left out or assumed, as it was told while planning.
    """

    @property
    def changed(self) -> bool:
        """Whether applying it would change any quota."""
        return bool(view_of(self).changes)

    @property
    def envy_free(self) -> bool:
        """False only where `max_cut` protects tasks that another team envies."""
        return view_of(self).is_envy_free

    @property
    def quotas(self) -> _ByTeam:
        """Team -> pool -> good -> its share, in base units, as an int or an exact Fraction.

        A good that gets no limit is left out.
        """
        return self._by_team(view_of(self).share)

    @property
    def limits(self) -> _ByTeam:
        """As `quotas`, for the most that each team may hold. With `lend` there is no limit."""
        return self._by_team(view_of(self).limit)

    @property
    def lost(self) -> dict[str, int]:
        """Team -> the running tasks that its quota does not cover, for each team that has any."""
        return dict(lost_tasks(view_of(self)))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as in a saved plan, which `load_result` reads."""
        from ..plans.saved.saving import plan_data

        return plan_data(self)

    def to_html(self) -> str:
        """One page for the teams, which needs no network."""
        from ..report.html.plan import plan_page

        return plan_page(view_of(self), self.notices)

    def __str__(self) -> str:
        return plan_text(view_of(self)).rstrip("\n")

    def __repr__(self) -> str:
        return f"<{plan_verdict(view_of(self))}>"

    def _by_team(self, amounts_of: Callable[[str, str], Amounts]) -> _ByTeam:
        view = view_of(self)
        return {
            team: {
                pool: {good: simplest(x) for good, x in amounts_of(team, pool).items()}
                for pool, standings in view.standings.items()
                if team in standings
            }
            for team in view.snapshot.teams
        }


def plan(
    inputs: Instance | Path | Sequence[Instance | Path],
    policy: Mapping[str, Any] | Path | None = None,
    *,
    supply: Mapping[str, Any] | Path | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    on_progress: Callable[[Progress], object] | None = None,
    **settings: Any,
) -> Plan:
    """Work out each team's quota for a running cluster. It never contacts one.

    inputs: files or folders with a history, Kubernetes dumps, Slurm's output and quotas in force;
        a DataFrame of jobs; or an instance, as a file or an `Instance`.
    policy: a YAML file or a mapping of the settings.
    supply, encoding, sheet: as in `load`.
    time_limit, gap, threads, seed, on_progress: as in `solve`, for all pools together.
    settings: override the policy. They are
        teams: "namespace" or "queue".
        weights: team or pattern -> weight.
        namespaces, exclude_namespaces: patterns of those to plan for, and to leave out.
        selector, pool_by: a label selector for the nodes, and the labels that make pools.
        headroom: the room above today's demand, by default "25%".
        envy: the tasks of envy that are allowed, or "auto".
        max_cut: the part of its running tasks that a team may lose, by default "100%".
        lend: whether teams may borrow idle quota.
        target: the format that the plan is made for; by default the one that the input shows.
        parents: team, parent or pattern -> its parent.
        window: how much of the history counts, by default "28d"; 0 ignores it.
        protect: for how much of the past a limit leaves others their shares, by default "99%".
        limits: "overlapping", the default with history, or "strict".
        cluster, resources: as in `export`.

    Returns a `Plan` that has passed an exact check. Notices say what was left out.

    Raises InputError for a bad file or setting, and UnsupportedError past a limit on size.
    """
    start_run(time_limit, gap, threads, seed, on_progress)
    chosen = Chosen(policy, settings, encoding)
    require_able(chosen.policy.target, chosen.policy)
    with recorded_notices() as notices:
        target, history = chosen.read(inputs, supply, sheet)
        run = start_run(time_limit, gap, threads, seed, on_progress)
        with stopping_on_interrupt(run):
            made = make_plan(target, history, run)
    found = recast(made, Plan, notices=tuple(notices))
    vars(found)["_view"] = view_of(made)
    return found


def saved_plan(data: Mapping[str, Any]) -> Plan:
    from ..plans.saved.opening import parse_plan

    return recast(parse_plan(data), Plan)
