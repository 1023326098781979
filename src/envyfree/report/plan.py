"""The sentences that describe a whole plan, for the terminal and for its page."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from ..admission.rehearsal import Effects
from ..base.kinds import Kind
from ..base.options import saved_option
from ..base.wording import counted, listing
from ..cluster.amounts import Amounts, added, less, scaled
from ..cluster.history import time_words
from ..cluster.reasons import amounts_before
from ..cluster.team_tasks import TeamTasks
from ..cluster.tree import TOP
from ..planner.levels import CheckedSplit
from ..plans.advice import today_among
from ..plans.plan import QuotaPlan
from ..plans.runs import PLANNED
from .amounts import Speller, natural_order
from .scores import length_words, under
from .trial import scheduler_words, trial_verdict


def plan_verdict(plan: QuotaPlan) -> str:
    """The sentences that a plan opens with: what escapes it, its trial, and what it changes."""
    return " ".join(verdict_lines(plan))


def verdict_lines(plan: QuotaPlan) -> list[str]:
    """Those sentences, with a line for each subject."""
    lines = plan.target.exemptions(), trial_verdict(plan), _changes_verdict(plan)
    return list(filter(None, lines))


def _changes_verdict(plan: QuotaPlan) -> str:

    def total(count: Callable[[Effects], int]) -> Counter[str]:
        return +Counter({team: count(effects) for team, effects in plan.effects.items()})

    evicted = total(lambda effects: effects.evicted)
    lost = lost_tasks(plan)
    starts = total(lambda effects: effects.starts).total()
    later = total(lambda effects: effects.starts_later).total()
    blocked = total(lambda effects: sum(entry.tasks for entry in effects.blocked)).total()
    first = _headline(plan)
    if evicted:
        first += (
            f", and the scheduler evicts {counted(evicted.total(), 'running task')} of "
            f"{_named(evicted)}"
        )
    sentences = [f"{first}."]
    if above := lost - evicted:
        who = f"{_named(above)} runs" if len(above) == 1 else f"{len(above)} teams run"
        its = "its" if len(above) == 1 else "their"
        noun = "share" if plan.policy.lends else "quota"
        noun = f"new {noun}" if plan.changes.keys() & above.keys() else noun
        sentences.append(f"{who} {counted(above.total(), 'task')} above {its} {noun}.")
    elif not evicted and any(tasks.running for tasks in _all_standings(plan)):
        sentences.append("Every quota covers what its team runs now.")
    if later:
        ends = "that one ends" if above.total() == 1 else "those end"
        sentences.append(f"When {ends}, {counted(later, 'waiting task')} can start.")
    if starts:
        other = "other " if later else ""
        sentences.append(f"{counted(starts, f'{other}waiting task')} can start at once.")
    if blocked:
        sentences.append(
            f"{counted(blocked, 'task')} {'is' if blocked == 1 else 'are'} blocked by something "
            "else."
        )
    sentences += _falling_use(plan)
    sentences += _replay_sentence(plan)
    if preempting := plan.diff.preempting:
        sentences.append(
            f"It turns preemption on for {listing(preempting, 4)}: jobs above a share may be "
            "stopped. To keep that off, put preempt: false in the policy."
        )
    if plan.diff.hold:
        sentences.append(
            "Hold the queues while you apply it, or other tasks may start or be evicted."
        )
    if not plan.division.is_envy_free:
        sentences.append("The plan is not envy-free yet, since cuts are limited.")
    return " ".join(sentences)


def _headline(plan: QuotaPlan) -> str:
    teams = plan.snapshot.teams
    diff = plan.diff
    if not plan.changes:
        return "No quota changes"
    kind = f" ({plan.target.title})" if plan.target.is_scheduler else ""
    if set(diff.new) >= teams.keys():
        return f"Plan: {counted(len(plan.changes), 'new quota')}{kind}"
    changing = len(plan.changes)
    every = len({*teams, *diff.figures, *plan.changes})
    return (
        f"Plan: {changing} of {counted(every, 'quota')} "
        f"{'changes' if changing == 1 else 'change'}{kind}"
    )


def _replay_sentence(plan: QuotaPlan) -> Iterator[str]:
    """An untried plan has only its own history to show, which flatters it."""
    evidence = plan.evidence
    if not evidence or not evidence.scores:
        return
    today = today_among(evidence.scores)
    planned = evidence.scores[PLANNED]
    if not evidence.trial:
        before = length_words(evidence.scores[today].mean_wait_of_all)
        yield (
            f"Replayed under it, past jobs wait {length_words(planned.mean_wait_of_all)} on "
            f"average, against {before} {under(today)}."
        )
    if planned.never:
        yield f"{planned.never:,} of the past jobs would never start under it."


def promise(plan: QuotaPlan) -> str:
    """What the two figures of a plan from history do and do not say."""
    if not plan.policy.overlaps or not plan.evidence:
        return ""
    shares = "Shares are envy-free and fit the capacity"
    if plan.target.holds_only_limits():
        shares += ", but only limits are written: this kind of quota guarantees no share"
    protection = plan.evidence.protection
    raised = [team for team in protection if plan.division.is_raised(team)]
    ordinary = [part for team, part in protection.items() if team not in raised]
    # A saved plan of version 2 has only the part that was aimed at.
    least = min(ordinary or protection.values(), default=float(plan.policy.protect))
    words = (
        f"{shares}. Limits overlap: had one team held its whole limit, the others would still have "
        f"had room up to their shares {_at_least(least)} of the time."
    )
    if weaker := [team for team in raised if protection[team] < least]:
        words += (
            f" Against {listing(weaker)}, with a limit above the others', that is "
            f"{_at_least(min(protection[team] for team in weaker))}."
        )
    return words


def _at_least(part: float) -> str:
    return f"{math.floor(round(part * 100, 6))}%"


def history_title(plan: QuotaPlan) -> str:
    """The heading above the replay of a plan's own history."""
    evidence = plan.evidence
    assert evidence
    scheduler = f", {scheduler_words(evidence.scheduler)}" if evidence.scheduler else ""
    return (
        f"The history that this plan was made from ({time_words(evidence.start)} to "
        f"{time_words(evidence.end)}){scheduler}; {evidence.within_shares:.0%} of its demand lies "
        "within shares"
    )


def _falling_use(plan: QuotaPlan) -> Iterator[str]:
    if not lost_tasks(plan) or not plan.policy.is_strict:
        return
    before = added(*(tasks.in_use for tasks in _all_standings(plan)))
    after = added(*map(use_after, _all_standings(plan)))
    short = {
        level.model.goods[good]
        for level in plan.division.all_levels
        for good in level.model.contended
    }
    devices = [
        good for good in before if plan.snapshot.kinds[good] is Kind.DEVICE and good in short
    ]
    spell = Speller(plan.snapshot.kinds)
    for good in devices or [good for good in before if good in short]:
        # A smaller fall is the usual price of whole tasks.
        if after.get(good, 0) < before[good] * 9 / 10:
            old, new = spell.in_one_unit(good, [before[good], after.get(good) or before[good] * 0])
            yield f"The use of {good} falls from {old} to {new}."


def lost_tasks(plan: QuotaPlan) -> Counter[str]:
    """Team -> the running tasks that its quota does not cover."""
    lost = Counter[str]()
    for teams in plan.team_tasks.values():
        lost += Counter({team: tasks.lost for team, tasks in teams.items()})
    return lost


def use_after(standing: TeamTasks) -> Amounts:
    """What a team's present tasks hold once its new quota is filled."""
    rows = zip(standing.work, standing.fitting, strict=True)
    return added(*(scaled(work.demand, tasks) for work, tasks in rows if work.role.is_present))


def pool_facts(plan: QuotaPlan, pool: str) -> dict[str, str]:
    """What there is to say of a pool, by title."""
    spell = Speller(plan.snapshot.kinds)
    supply = plan.snapshot.pools[pool].supply
    levels = [by_pool[pool] for by_pool in plan.division.levels.values()]
    standings = plan.team_tasks[pool]
    short = {level.model.goods[good] for level in levels for good in level.model.contended}
    waiting = {team: tasks for team, tasks in standings.items() if tasks.still_waiting}
    facts = {
        "capacity": spell.phrase(supply) or "nothing",
        "current quotas": audit_sentence(plan, levels) if not plan.evidence else "",
        "short of" if not plan.evidence else "short if all are busy": listing(
            [good for good in supply if good in short], 12
        ),
        "still waiting": listing(
            [
                f"{team} ({'more' if tasks.endless else counted(tasks.still_waiting, 'task')})"
                for team, tasks in sorted(waiting.items(), key=lambda pair: -pair[1].still_waiting)
            ]
        ),
    }
    if not plan.evidence:
        facts["unused after"] = spell.phrase(
            less(supply, added(*map(use_after, standings.values())))
        )
    facts["in no share" if not plan.policy.is_strict else "in no quota"] = spell.phrase(
        plan.division.reserve(pool)
    )
    facts["envy"] = "; ".join(filter(None, (_envy_sentence(plan, level) for level in levels)))
    if any(level.counts.is_cut_short for level in levels):
        facts["search"] = (
            f"ended before a proof, so more tasks may fit; raise {saved_option('time_limit')}"
        )
    return {title: fact for title, fact in facts.items() if fact}


def _envy_sentence(plan: QuotaPlan, level: CheckedSplit) -> str:
    counts = level.counts
    teams = list(map(plan.label, level.model.teams))
    if pairs := [f"{teams[a]} envies {teams[b]}" for a, b in level.check.excused]:
        return (
            f"{listing(pairs, 12)}, since cuts are limited; plan again once they have taken effect"
        )
    most = f"a team could run up to {counted(counts.envy, 'task')} more on another's quota"
    if counts.lenient:
        unfair = most if counts.envy else "a team is a little below its equal share"
        if counts.equal_part:
            return f"{most}; the shares stay, as that is within a tenth" if counts.envy else ""
        return f"{unfair}; the quotas stay, since mending that would cut a running task"
    if counts.without_envy and counts.kept > counts.without_envy[0]:
        return (
            f"{most}; allowing that spares "
            f"{counted(counts.kept - counts.without_envy[0], 'running task')}"
        )
    if counts.without_envy:
        return (
            f"{most}; allowing that makes room for {sum(counts.tasks)} tasks instead of "
            f"{counts.without_envy[1]}"
        )
    return f"{most}, as the settings allow" if counts.envy and level.model.contended else ""


def audit_sentence(plan: QuotaPlan, levels: Iterable[CheckedSplit]) -> str:
    """What is wrong with the quotas in force in one pool."""
    judged = [
        level
        for level in levels
        if any(map(amounts_before, level.split.shares.values())) and any(level.model.lengths)
        if level.split.shares.keys() & plan.diff.figures.keys()
    ]
    faults = [fault for level in judged for fault in _faults(plan, level)]
    return "; ".join(faults) or ("fair, and within capacity" if judged else "")


def _faults(plan: QuotaPlan, level: CheckedSplit) -> Iterator[str]:
    model = level.model
    audit = level.audit
    names = list(map(plan.label, level.model.teams))

    def named(teams: Iterable[int]) -> str:
        return listing([names[team] for team in teams], 4)

    if audit.over:
        goods = listing([model.goods[good] for good in audit.over])
        if parent := plan.snapshot.tree.parent_of(model.teams[0]):
            yield f"those below {plan.label(parent)} add up to more {goods} than its new share"
        else:
            yield f"they add up to more {goods} than there is"
    if audit.unlimited:
        yield f"a limit is missing for {named(audit.unlimited)}"
    if audit.envy:
        yield listing([f"{names[a]} envies {names[b]}" for a, b in audit.envy], 3)
    if audit.below:
        yield (
            f"they give {named(audit.below)} less than {'their' if audit.below[1:] else 'its'} "
            "fair share"
        )
    elif audit.lacking:
        yield f"they hold {named(audit.lacking)} back though there is room"
    if audit.passed and not level.counts.is_matched_by(audit.kept, audit.welfare):
        if audit.kept < level.counts.kept:
            yield (
                f"they cover {counted(audit.kept, 'running task')}, "
                f"where {level.counts.kept} could stay"
            )
        else:
            yield (
                f"they have room for {counted(sum(audit.tasks), 'task')}, "
                f"and the plan for {sum(level.counts.tasks)}"
            )


def has_tree(plan: QuotaPlan) -> bool:
    """One parent above all teams makes no difference to them."""
    return plan.snapshot.tree.has_branches


def tree_order(plan: QuotaPlan, parent: str = TOP, depth: int = 0) -> Iterator[tuple[str, int]]:
    """Each team and parent with its depth, a parent before its children."""
    for name in sorted(plan.snapshot.tree.children[parent], key=natural_order):
        yield name, depth
        if name in plan.snapshot.tree.children:
            yield from tree_order(plan, name, depth + 1)


def _all_standings(plan: QuotaPlan) -> Iterator[TeamTasks]:
    return (tasks for teams in plan.team_tasks.values() for tasks in teams.values())


def _named(teams: Counter[str]) -> str:
    return listing([team for team, _ in teams.most_common()], 3)
