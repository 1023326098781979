"""One team's part of a plan."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..analysis.explanation import Explanation, Facts
from ..base.errors import InputError
from ..base.records import Frozen
from ..base.wording import counted, listing, printable, unknown_name
from ..planner.levels import CheckedSplit
from ..plans.plan import QuotaPlan
from .amounts import Speller
from .plan_figures import figure_sentences
from .plan_teams import cut_sentences, effect_sentences, reason_sentences, warning_sentences


@dataclass(frozen=True)
class TeamExplanation(Frozen):
    """What `explain` gives for a plan. `str` gives it in sentences.

    pools: pool -> an `Explanation` on the resources that are short, for each pool that has any.
    """

    agent: str
    pools: dict[str, Explanation]
    _sentences: tuple[str, ...] = field(repr=False)

    def __str__(self) -> str:
        return "\n".join(self._sentences)

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain data, with the sentences."""
        pools = {name: explanation.to_dict() for name, explanation in self.pools.items()}
        return {"agent": self.agent, "pools": pools, "sentences": list(self._sentences)}


def explain_team(plan: QuotaPlan, team: str) -> TeamExplanation:
    """Why one team gets what it does."""
    snapshot = plan.snapshot
    if team not in snapshot.teams:
        raise InputError(unknown_name("team", team, snapshot.teams))
    spell = Speller(snapshot.kinds)
    pools = {}
    lines = []
    if above := snapshot.tree.above(team):
        path = " > ".join(map(plan.label, reversed(above)))
        lines.append(f"{team} is below {path}, and is compared with its siblings there.")
    for pool, standings in plan.team_tasks.items():
        if (tasks := standings.get(team)) is None:
            continue
        level = plan.division.level_of(team, pool)
        share = spell.phrase(plan.division.share(team, pool)) or "nothing"
        noun = "quota" if plan.policy.is_strict else "share"
        lines.append(f"In the pool {pool}, the {noun} of {team} is {share}.")
        lines += figure_sentences(plan, team, pool)
        if tasks.endless:
            lines.append(f"That runs {counted(tasks.runs, 'task')}.")
        elif tasks.running + tasks.waiting and not plan.policy.overlaps:
            lines.append(
                f"That runs {tasks.runs} of its {counted(tasks.running + tasks.waiting, 'task')}."
            )
        index = level.model.index[team]
        if not level.model.contended:
            lines.append("Nothing is short here, so it gets all that it asks for.")
        elif level.model.lengths[index]:
            facts = Facts(level.instance, list(map(level.model.on_short, level.bundles)))
            pools[pool] = facts.explanation(
                index, said := list(_fairness(plan, level, facts, index))
            )
            lines += said
    lines += [*reason_sentences(plan, team), *effect_sentences(plan, team)]
    lines += [words for name, _, words in cut_sentences(plan) if name == team]
    lines += [words for name, words in warning_sentences(plan) if name == team]
    return TeamExplanation(team, pools, tuple(map(printable, lines)))


def _fairness(plan: QuotaPlan, level: CheckedSplit, facts: Facts, team: int) -> Iterator[str]:
    model = level.model
    names = list(map(plan.label, level.model.teams))
    spell = Speller(plan.snapshot.kinds)
    goods = [model.goods[good] for good in model.contended]
    if facts.at_cap(team):
        yield f"The pool is short of {listing(goods)}, but it gets all that it asks for."
        return
    lacking = zip(goods, model.contended, facts.lacking(team), strict=True)
    needs = spell.phrase({name: copies * model.units[good] for name, good, copies in lacking})
    yield f"Its next task would need another {needs}."
    if envied := [names[owner] for agent, owner in level.check.excused if agent == team]:
        yield f"It still envies {listing(envied)}, since cuts are limited."
        return
    runs_now = facts.tasks[team]
    others = [(names[owner], tasks) for owner, tasks in facts.nearest(team) if model.lengths[owner]]
    if others:
        runs = listing([f"{tasks} on that of {name}" for name, tasks in others])
        scaled = ", scaled by their weights" if len(set(model.whole.weights)) > 1 else ""
        verdict = (
            "It envies nobody" if others[0][1] <= runs_now else "Its envy is within what is allowed"
        )
        yield (
            f"{verdict}: it runs {counted(runs_now, 'task')} on its own quota, "
            f"and could run {runs}{scaled}."
        )
    yield f"Fairness gives it at least {counted(level.counts.floors[team], 'task')}."
