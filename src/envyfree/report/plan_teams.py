"""The sentences on one team of a plan. One table turns each recorded reason into words."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from ..admission.rehearsal import Effects
from ..base.wording import counted, listing
from ..cluster.quota import Change, Edit, merged
from ..cluster.reasons import Reason, Why
from ..cluster.team_tasks import TeamTasks
from ..planner.split import SiblingSplit
from ..plans.plan import QuotaPlan
from .amounts import Speller
from .plan import has_tree
from .scores import needed_limit

_WORDS = {
    Why.TASKS: "Its tasks need more {goods} than it had.",
    Why.HEADROOM: "It gets room to grow in {goods}.",
    Why.SPARE: "It gets a part of the spare {goods}.",
    Why.FAIR_SHARE: "There is too little {goods} for all, and this is its fair share.",
    Why.ENVIED: "It gives up {goods}, on which {others} could run more than on its own quota.",
    Why.ROOM_NEEDED: "It gives up {goods} that its tasks do not need, to make room for others.",
    Why.NO_REQUESTS: "It has no limit on {goods}, because its pods do not all request that.",
    Why.UNREAD: "It has no limit on {goods}, because the needs of some workloads are not read.",
    Why.UNASKED: "It has no limit on {goods}, because no team asks for that.",
    Why.UNSUPPORTED: "It has no limit on {goods}, which this kind of quota does not cover.",
    Why.IN_CHILD: "It has no limit on {goods}, because a team below it has none.",
    Why.IN_PARENT: "Its own jobs count towards the limit that it has as a parent.",
    Why.LARGEST_JOB: "Its limit on {goods} is raised to fit its largest job.",
    Why.RUNS_NOW: "Its limit on {goods} is raised to cover what it runs now.",
    Why.UNPLACED: "Its limit on {goods} covers all that it used, as the history names no pool.",
    Why.UNUSED_POOL: "Its limit on {goods} counts only the pools that it uses.",
    Why.MINIMUM: "Its minimum of {goods} is set aside first.",
    Why.MAXIMUM: "Its maximum holds its {goods}.",
}
_GROWS = (Why.TASKS, Why.HEADROOM, Why.SPARE)
_SHRINKS = (Why.FAIR_SHARE, Why.ENVIED, Why.ROOM_NEEDED)


def reason_sentences(plan: QuotaPlan, name: str) -> Iterator[str]:
    """Why its figures change, or are missing."""
    if name in plan.division.idle:
        yield "It has no tasks, and its guarantee does not fit beside the others' tasks."
    if name not in plan.snapshot.teams and name not in plan.snapshot.tree.parents:
        if name not in plan.division.idle:
            yield "It holds only what no team gets."
        return
    goods = defaultdict[Why, dict[str, None]](dict)
    others = defaultdict[Why, dict[str, None]](dict)
    moved = [c for c in plan.changes.get(name, ()) if c.old is not None and c.new is not None]
    for pool, record in plan.snapshot.pools.items():
        if name not in plan.division.split_of(name, pool).shares:
            continue
        here = [c for c in moved if not c.pools or pool in c.pools]
        grown = {c.good for c in here if (c.new or 0) > (c.old or 0)}
        shrunk = {c.good for c in here} - grown
        for good, reason in _reasons_in_turn(plan.division.split_of(name, pool), name):
            why = reason.why
            concerned = reason.others
            applies = grown if why in _GROWS else shrunk if why in _SHRINKS else record.supply
            if good in applies and (why not in _GROWS + _SHRINKS or not plan.evidence):
                goods[why][good] = None
                others[why] |= dict.fromkeys(map(plan.label, concerned))
    # What its tasks need says enough about a good, and headroom is spare too.
    for first, second in (
        (Why.TASKS, Why.HEADROOM),
        (Why.TASKS, Why.SPARE),
        (Why.SPARE, Why.HEADROOM),
    ):
        goods[second] = {good: None for good in goods[second] if good not in goods[first]}
    for good, why in plan.division.unlimited.get(name, {}).items():
        if why is not Why.UNASKED or name in plan.changes:
            goods[why][good] = None
    for why, words in _WORDS.items():
        if goods[why]:
            yield words.format(
                goods=listing(list(goods[why])), others=listing(list(others[why]), 3)
            )


def _reasons_in_turn(split: SiblingSplit, name: str) -> list[tuple[str, Reason]]:
    """Those of its figures' reasons that have words here, each with its good."""
    figures = [*split.shares[name].items(), *split.limits[name].items()]
    reasons = [(good, reason) for good, figure in figures for reason in figure.reasons]
    spoken = [(good, reason) for good, reason in reasons if reason.why in _WORDS]
    return sorted(spoken, key=lambda pair: pair[1].turn)


def effect_sentences(plan: QuotaPlan, team: str) -> Iterator[str]:
    """What happens to its waiting tasks."""
    effects = plan.effects.get(team, Effects())
    standings = [teams[team] for teams in plan.team_tasks.values() if team in teams]
    if effects.starts:
        yield f"{counted(effects.starts, 'waiting task')} can start at once."
    if effects.starts_later:
        yield f"{counted(effects.starts_later, 'waiting task')} can start when others' tasks end."
    settled = (
        effects.starts + effects.starts_later + sum(blocked.tasks for blocked in effects.blocked)
    )
    left = sum(tasks.waiting for tasks in standings) - settled
    if any(tasks.endless for tasks in standings):
        yield "It could use more."
    elif left > 0:
        yield f"{counted(left, 'task')} must still wait."
    if (
        has_tree(plan)
        and not plan.evidence
        and team in plan.snapshot.teams
        and any(tasks.still_waiting or tasks.lost for tasks in standings)
    ):
        yield from _where_it_ran_out(plan, team)


def _where_it_ran_out(plan: QuotaPlan, team: str) -> Iterator[str]:
    for pool in plan.snapshot.pools:
        for name in reversed([team, *plan.snapshot.tree.above(team)]):
            level = plan.division.level_of(name, pool)
            model = level.model
            index = level.model.index[name]
            tasks = plan.team_tasks[pool].get(team)
            has_siblings = sum(map(bool, model.lengths)) > 1 or name == team
            if (
                tasks
                and (tasks.still_waiting or tasks.lost)
                and has_siblings
                and level.check.tasks[index] < model.lengths[index]
            ):
                parent = plan.snapshot.tree.parent_of(name)
                place = f"within {plan.label(parent)}" if parent else "at the top level"
                who = "It" if name == team else f"Its parent {plan.label(name)}"
                goods = listing([model.goods[good] for good in model.contended])
                yield f"{_in(plan, pool)}{who} runs out of {goods} {place}."
                break


def cut_sentences(plan: QuotaPlan) -> Iterator[tuple[str, bool, str]]:
    """Each team that runs more than it may, whether it did so before the plan, and the words."""
    for pool, teams in plan.team_tasks.items():
        for team, tasks in teams.items():
            if tasks.lost:
                most = plan.division.limit(team, pool) or plan.division.share(team, pool)
                over = [good for good, x in most.items() if tasks.in_use[good] > x]
                already = tasks.lost_before == tasks.lost
                yield team, already, _cut_sentence(plan, team, pool, tasks, over)


def _cut_sentence(plan: QuotaPlan, team: str, pool: str, tasks: TeamTasks, over: list[str]) -> str:
    spell = Speller(plan.snapshot.kinds)
    most = plan.division.limit(team, pool) or plan.division.share(team, pool)
    pairs = [spell.in_one_unit(good, [tasks.in_use[good], most[good]]) for good in over]
    uses = listing([f"{used} {good}" for good, (used, _) in zip(over, pairs, strict=True)])
    noun = "share" if plan.policy.lends else "quota"
    where = f" in the pool {pool}" if len(plan.snapshot.pools) > 1 else ""
    words = (
        f"{team} uses {uses}{where}, and its {noun} is {listing([new for _, new in pairs])}. "
        if over
        else f"{team}'s {noun}{where} does not fit its mix of tasks. "
    )
    words += f"That leaves {tasks.lost} of its tasks above it"
    earlier = 0 < tasks.lost_before < tasks.lost
    words += f", of which the old {noun} left {tasks.lost_before} already." if earlier else "."
    owed = [] if plan.evidence else plan.division.level_of(team, pool).owed(team)
    if owed:
        words += f" The room goes to {listing(list(map(plan.label, owed)), 3)}."
    if evicted := plan.effects.get(team, Effects()).evicted:
        words += f" The scheduler evicts {evicted} as soon as this is applied."
    return words


def warning_sentences(plan: QuotaPlan) -> Iterator[tuple[str, str]]:
    """Each team with work that stays blocked or will stall, and the words."""
    for team, effects in plan.effects.items():
        for blocked in effects.blocked:
            are = "is" if blocked.tasks == 1 else "are"
            yield (
                team,
                f"{counted(blocked.tasks, 'task')} of {team} {are} blocked ({blocked.by}); "
                f"{blocked.fix}.",
            )
    for pool, teams in plan.team_tasks.items():
        for team, standing in teams.items():
            if stalled := list(dict.fromkeys(work.workload for work, _ in standing.stalled)):
                yield (
                    team,
                    (
                        f"{_in(plan, pool)}{team}'s quota has no room for all of "
                        f"{listing(stalled, 4)}, "
                        "which will stall; raise its weight, or add nodes."
                    ),
                )
            if standing.strays:
                yield (
                    team,
                    (
                        f"{_in(plan, pool)}{team} holds more {listing(standing.strays)} than its "
                        "fair share there, which one quota for all pools cannot prevent; move some "
                        "of its tasks, or use Kueue."
                    ),
                )
            if words := _too_large(plan, team, pool, standing):
                yield team, words


def _too_large(plan: QuotaPlan, team: str, pool: str, standing: TeamTasks) -> str:
    """Of a waiting or a past job that is larger than its team's limit, and what it would need."""
    most = plan.division.limit(team, pool)
    waiting = (work for work in standing.work if work.waiting and work.role.is_present)
    large = [w for w in waiting if any(w.demand.get(good, 0) > x for good, x in most.items())]
    if large and not standing.endless:
        needs = large[0].demand
        what = f"task of {large[0].name} is larger than its whole quota, and cannot start under it"
    elif plan.evidence and (needs := plan.evidence.largest_jobs.get(pool, {}).get(team, {})):
        what = "largest past job is larger than its limit, and would not start under it"
    else:
        return ""
    lacking = {good: x for good, x in needs.items() if x > most.get(good, x)}
    if not lacking:
        return ""
    opening = f"{_in(plan, pool)}{team}'s {what}"
    if not plan.evidence:
        return f"{opening}; raise its weight, or plan from history."
    if any(plan.snapshot.bounds_of(team, pool).maximum):
        return f"{opening}, as its maximum decides."
    prefix = f"{pool}:" if len(plan.snapshot.pools) > 1 else ""
    return f"{opening}. {needed_limit(plan.snapshot, team, lacking, prefix)}"


def change_rows(plan: QuotaPlan, name: str, *, scarce: bool) -> Iterator[tuple[str, str, str]]:
    """Each figure that changes, of the scarce goods or of the rest, from old to new."""
    scarcest = plan.scarce_goods
    spell = Speller(plan.snapshot.kinds)
    for change, noun in shown_figures(plan, name):
        is_scarce = any(scarcest.get(pool) == change.good for pool in change.pools or scarcest)
        if change.old != change.new and is_scarce == scarce:
            old, new = spell.in_one_unit(change.good, [change.old, change.new])
            is_limit = noun != "share" and (
                change.figure == "limit" or not (plan.target.guarantees and plan.target.shares_bind)
            )
            missing = "no limit" if is_limit else "none"
            title = " ".join(
                filter(None, [change.good, noun, plan.target.scope_words(change.pools)])
            )
            yield (
                title,
                missing if change.old is None else old,
                missing if change.new is None else new,
            )


def shown_figures(plan: QuotaPlan, name: str) -> list[tuple[Change, str]]:
    """Each with "share" or "limit", unless it is the team's one figure for that."""
    every = plan.diff.figures.get(name, [])
    figures = merged(every)
    listed = Counter((change.good, change.pools) for change in every)
    shown = Counter((change.good, change.pools) for change in figures)

    def noun(change: Change) -> str:
        scope = change.good, change.pools
        if shown[scope] == 1 and plan.policy.is_strict:
            return ""
        return "share and limit" if shown[scope] < listed[scope] else change.figure

    return [(change, noun(change)) for change in figures]


def edit_sentence(edit: Edit) -> str:
    """One change to an object that is no amount."""
    if not edit.field:
        return f"new {edit.title}"
    return f"{edit.title}, {edit.field}: {edit.old or 'unset'} -> {edit.new or 'unset'}"


def _in(plan: QuotaPlan, pool: str) -> str:
    return f"In {pool}: " if len(plan.snapshot.pools) > 1 else ""
