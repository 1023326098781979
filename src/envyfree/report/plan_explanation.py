"""One team's part of a plan."""

from dataclasses import dataclass, field
from typing import Any

from ..analysis.explanation import Explanation, Facts
from ..base.errors import InputError
from ..base.records import Frozen
from ..base.wording import counted, listing, printable, unknown_name
from ..planning.plan import Plan, PoolView, cluster_of, pool_views
from .plan import amounts_phrase, reasons
from .sentences import other_bundles, own_tasks


@dataclass(frozen=True)
class TeamExplanation(Frozen):
    """What `explain` gives for a plan. `str` gives it in sentences.

    pools: pool -> an `Explanation` on its contended goods, for each pool that has such goods.
    """

    agent: str
    pools: dict[str, Explanation]
    _sentences: tuple[str, ...] = field(repr=False)

    def __str__(self) -> str:
        return "\n".join(self._sentences)

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain data, with the sentences."""
        pools = {name: own.to_dict() for name, own in self.pools.items()}
        return {"agent": self.agent, "pools": pools, "sentences": list(self._sentences)}


def explain_team(plan: Plan, team: str) -> TeamExplanation:
    if team not in cluster_of(plan).teams:
        raise InputError(unknown_name("team", team, cluster_of(plan).teams))
    pools, lines = {}, []
    for name, view in pool_views(plan).items():
        if (own := view.standings.get(team)) is None:
            continue
        model, index = view.model, view.model.teams.index(team)
        lines += [
            f"In the pool {name}, {team} gets {amounts_phrase(plan, own.quota) or 'nothing'}. "
            f"That runs {own.runs} of its {counted(own.running + own.waiting, 'task')}.",
            reasons(plan, view)[team],
        ]
        if not model.contended:
            lines.append("Nothing is contended here, so it gets all that it asks for.")
            continue
        facts = Facts(view.instance, list(map(model.on_short, view.bundles)))
        pools[name] = facts.explanation(index, said := _on_contended(view, facts, index))
        lines += said
    return TeamExplanation(team, pools, tuple(map(printable, lines)))


def _on_contended(view: PoolView, facts: Facts, team: int) -> list[str]:
    said = [own_tasks(facts, team)]
    if envied := [
        view.model.teams[owner] for agent, owner in view.findings.excused if agent == team
    ]:
        return [*said, f"It still envies {listing(envied)}, since cuts are limited."]
    floor = view.choice.floors[team]
    guarantee = f"It is guaranteed {counted(floor, 'task')}."
    return list(filter(None, [*said, other_bundles(facts, team), guarantee]))
