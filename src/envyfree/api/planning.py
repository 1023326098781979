"""The call that plans a running cluster, and its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..base.choices import DEFAULT_TIME_LIMIT
from ..base.errors import recorded_notices
from ..base.quantity import Amount, simplest
from ..cluster.amounts import Amounts
from ..engine.run import Progress, start_run, stopping_on_interrupt
from ..formats.source import Path
from ..plans.making import make_plan
from ..plans.plan import QuotaPlan
from ..report.markdown import plan_markdown
from ..report.plan import lost_tasks, plan_verdict
from ..report.text.plan import plan_text
from ..schedulers.registry import require_able
from .instance import Instance
from .reading import Chosen

_ByTeam = dict[str, dict[str, dict[str, Amount]]]


@dataclass(frozen=True, repr=False)
class Plan:
    """The result of `plan`. `str` gives it as the command shows it, and `export` writes it.

    notices: what was left out or assumed, as it was told while planning.
    """

    _plan: QuotaPlan = field(kw_only=True)
    notices: tuple[str, ...] = ()

    @property
    def changed(self) -> bool:
        """Whether applying it would change any quota."""
        return bool(self._plan.changes)

    @property
    def advice(self) -> str | None:
        """What its trial says: "apply", "keep" or "trade-off". None if it is untried."""
        evidence = self._plan.evidence
        return evidence.trial.advice.value if evidence and evidence.trial else None

    @property
    def envy_free(self) -> bool:
        """False only where `max_cut` protects tasks that another team envies."""
        return self._plan.division.is_envy_free

    @property
    def quotas(self) -> _ByTeam:
        """Team -> pool -> good -> its share, in base units, as an int or an exact Fraction.

        A good that gets no limit is left out.
        """
        return self._by_team(self._plan.division.share)

    @property
    def limits(self) -> _ByTeam:
        """As `quotas`, for the most that each team may hold. With `lend` there is no limit."""
        return self._by_team(self._plan.division.limit)

    @property
    def lost(self) -> dict[str, int]:
        """Team -> the running tasks that its quota does not cover, for each team that has any."""
        return dict(lost_tasks(self._plan))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as in a saved plan, which `load_result` reads."""
        from ..plans.saved.saving import plan_data

        return plan_data(self._plan, self.notices)

    def to_html(self) -> str:
        """One page for the teams, which needs no network."""
        from ..report.html.plan import plan_page

        return plan_page(self._plan, self.notices)

    def to_markdown(self) -> str:
        """A report that is short enough for a pull request's description."""
        return plan_markdown(self._plan, self.notices)

    def __str__(self) -> str:
        return plan_text(self._plan).rstrip("\n")

    def __repr__(self) -> str:
        return f"<{plan_verdict(self._plan)}>"

    def _by_team(self, amounts_of: Callable[[str, str], Amounts]) -> _ByTeam:
        by_team: _ByTeam = {team: {} for team in self._plan.snapshot.teams}
        for pool, teams in self._plan.team_tasks.items():
            for team in teams:
                amounts = amounts_of(team, pool)
                by_team[team][pool] = {good: simplest(amount) for good, amount in amounts.items()}
        return by_team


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
        teams: "namespace", "queue" or "user".
        weights: team or pattern -> weight.
        namespaces, exclude_namespaces: patterns of those to plan for, and to leave out.
        selector, pool_by: a label selector for the nodes, and the labels that make pools.
        headroom: the room above today's demand, by default "25%".
        envy: the tasks of envy that are allowed, or "auto".
        max_cut: the part of its running tasks that a team may lose, by default "100%".
        lend: whether teams may borrow idle quota.
        preempt: False keeps a plan from turning preemption on.
        target: the format that the plan is made for; by default the one that the input shows.
        parents: team, parent or pattern -> its parent.
        window: how much of the history counts, by default "28d"; 0 ignores it.
        protect: for how much of the past a limit leaves others their shares, by default "99%".
        limits: "overlapping", the default with history, or "strict".
        scheduler: "first-fit" or "fair-share", for the trial; by default the one that is shown.
        minimum, maximum: team, parent or pattern -> resource -> amount. A maximum may be just 0.
        qos: on Slurm, plan the jobs of this QOS, and write one limit for all teams on it.
        cluster, resources: as in `export`.

    Returns a `Plan` that has passed an exact check. Notices say what was left out.

    Raises InputError for a bad file or setting, and UnsupportedError past a limit on size.
    """
    start_run(time_limit, gap, threads, seed, on_progress)
    chosen = Chosen(policy, settings, encoding)
    require_able(chosen.policy.target, chosen.policy)
    with recorded_notices() as notices:
        reading = chosen.read(inputs, supply, sheet)
        run = start_run(time_limit, gap, threads, seed, on_progress)
        with stopping_on_interrupt(run):
            made = make_plan(reading, run)
    return Plan(tuple(notices), _plan=made)


def saved_plan(data: Mapping[str, Any]) -> Plan:
    """The plan in a saved file's data, checked again."""
    from ..plans.saved.opening import parse_plan

    opened = parse_plan(data)
    return Plan(tuple(data.get("notices", ())), _plan=opened)


def records_of(plan: Plan) -> QuotaPlan:
    """What a plan holds, for the package's own use."""
    return plan._plan
