"""The sentences that describe a plan, for the terminal and for its page."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from ..base.kinds import named_kind
from ..base.options import saved_option
from ..base.quantity import quantity_text
from ..base.wording import counted, listing
from ..planning.changes import Change
from ..planning.cluster import Amounts, amount_words, unrequested
from ..planning.plan import (
    Plan,
    PoolView,
    changes_of,
    cluster_of,
    is_envy_free,
    pool_views,
    settings_of,
)
from .sentences import loss_sentence


def plan_verdict(plan: Plan) -> str:
    teams, changing = len(cluster_of(plan).teams), len(changes_of(plan))
    views = pool_views(plan).values()
    cut = {team for view in views for team, own in view.standings.items() if own.lost}
    lost = sum(own.lost for view in views for own in view.standings.values())
    started = sum(
        own.runs - own.running + own.lost for view in views for own in view.standings.values()
    )
    if not changing:
        start = f"No changes: {'the quota stays' if teams == 1 else f'all {teams} quotas stay'}"
    elif not cluster_of(plan).in_force.keys() & cluster_of(plan).teams.keys():
        start = f"Plan: {counted(teams, 'new quota')}"
    else:
        start = (
            "Plan: "
            f"{changing} of {counted(teams, 'quota')} {'changes' if changing == 1 else 'change'}"
        )
    cuts = "nobody is below what it runs"
    if cut:
        cuts = (
            f"{counted(len(cut), 'team')} {'loses' if len(cut) == 1 else 'lose'} "
            f"{counted(lost, 'running task')}"
        )
    tolerance = max(view.choice.envy for view in views)
    fair = "no team envies another" + f" by more than {counted(tolerance, 'task')}" * bool(
        tolerance
    )
    starts = [f"{counted(started, 'waiting task')} can start"] * bool(started)
    return (
        f"{start}; "
        f"{listing([cuts, *starts, fair if is_envy_free(plan) else 'it is not envy-free yet'])}."
    )


def good_words(plan: Plan, good: str, amount: Fraction | None) -> str:
    return amount_words(cluster_of(plan).kinds.get(good) or named_kind(good), amount)


def amounts_phrase(plan: Plan, amounts: Amounts) -> str:
    return listing([f"{good_words(plan, good, x)} {good}" for good, x in amounts.items() if x], 12)


def change_words(plan: Plan, team: str, change: Change) -> tuple[str, str]:
    """The old and the new amount. Sizes are exact where rounding would hide the difference."""
    old, new = (good_words(plan, change.good, amount) for amount in (change.old, change.new))
    if change.old is not None and change.new is not None and old.lstrip("~") == new.lstrip("~"):
        old, new = (quantity_text(amount, suffixed=True) for amount in (change.old, change.new))
    if team not in cluster_of(plan).in_force and change.good in unrequested(cluster_of(plan), team):
        new = "no limit"
    return old, new


def audit_sentence(plan: Plan, view: PoolView) -> str | None:
    """What is wrong with the quotas in force in one pool."""
    model, found = view.model, view.audit
    if not cluster_of(plan).in_force.keys() & set(model.teams):
        return None

    def named(teams: Iterable[int]) -> str:
        return listing([model.teams[team] for team in dict.fromkeys(teams)], 4)

    faults = [
        f"they over-commit {listing([model.goods[good] for good in found.over])}"
        * bool(found.over),
        f"a limit is missing for {named(found.unlimited)}" * bool(found.unlimited),
        listing([f"{model.teams[a]} envies {model.teams[b]}" for a, b in found.envy], 3),
        f"they put {named(found.below)} below {'their shares' if found.below[1:] else 'its share'}"
        * bool(found.below),
        f"they deny {named(found.lacking)} what is plentiful"
        * bool(set(found.lacking) - set(found.below)),
    ]
    if found.passed and not view.choice.is_matched_by(found.kept, found.welfare):
        faults.append(
            f"they keep {found.kept} and run {found.welfare}, where {view.choice.kept} "
            f"and {view.choice.welfare} are possible"
        )
    return "; ".join(filter(None, faults)) or "they pass"


def reasons(plan: Plan, view: PoolView) -> dict[str, str]:
    """Why each team's quota in this pool is what it is."""
    model, enviers = view.model, defaultdict(list)
    for agent, owner in view.audit.envy:
        enviers[owner].append(model.teams[agent])
    found = {}
    for index, (team, own) in enumerate(view.standings.items()):
        started = own.runs - own.running + own.lost
        grown = [good for good, x in own.quota.items() if x > own.before.get(good, x)]
        shrunk = [good for good, x in own.quota.items() if x < own.before.get(good, x)]
        if team in view.losses:
            parts = [loss_sentence(view.instance, view.losses[team])]
        elif team not in changes_of(plan):
            parts = ["Its quota stays."]
        elif not own.before:
            parts = ["It had no quota."]
        else:
            needed = [good for good in grown if own.asked[good] > own.before[good]]
            why = (
                f"{listing(enviers[index], 3)} envied"
                if enviers[index]
                else "its tasks do not need"
            )
            parts = [
                f"Its tasks need more {listing(needed)} than it had." * bool(needed),
                f"It gets spare {listing([g for g in grown if g not in needed])}."
                * (grown != needed),
                f"It gives up {listing(shrunk)} that {why}." * bool(shrunk),
                f"It had no limit on {listing([g for g in own.quota if g not in own.before])}."
                * (own.before.keys() != own.quota.keys()),
            ]
        parts.append(f"{counted(started, 'waiting task')} can start." * bool(started))
        parts.append(
            f"{counted(own.still_waiting, 'task')} must still wait." * bool(own.still_waiting)
        )
        found[team] = " ".join(filter(None, parts)) or "Its quota here stays."
    return found


def cut_sentence(plan: Plan, view: PoolView, team: str) -> str:
    own = view.standings[team]
    over = {
        good: used - own.quota[good] for good, used in own.in_use.items() if used > own.quota[good]
    }
    return (
        f"{team} runs {amounts_phrase(plan, over)} above its quota. "
        f"{loss_sentence(view.instance, view.losses[team])}"
    )


def pool_facts(plan: Plan, view: PoolView) -> dict[str, str]:
    model, choice = view.model, view.choice
    waiting = {team: own.still_waiting for team, own in view.standings.items() if own.still_waiting}
    most_first = sorted(waiting, key=lambda team: -waiting[team])
    facts = {
        "supply": amounts_phrase(plan, model.amounts(model.supply)) or "nothing",
        "in force": audit_sentence(plan, view) or "",
        "contended": listing([model.goods[good] for good in model.contended], 12) or "nothing",
        "still waits": listing(
            [f"{team} ({counted(waiting[team], 'task')})" for team in most_first]
        )
        or "nothing",
        "idle": amounts_phrase(plan, view.idle) or "nothing",
        "in no quota": amounts_phrase(plan, view.reserve),
    }
    if choice.strict:
        facts["envy"] = (
            f"up to 1 task is allowed: that keeps {choice.kept} and runs {choice.welfare}, "
            f"against {choice.strict[0]} and {choice.strict[1]} with none"
        )
    elif model.contended and settings_of(plan).envy is None:
        facts["envy"] = "none is allowed, since 1 task of it would gain at most 2%"
    elif model.contended:
        facts["envy"] = f"up to {counted(choice.envy, 'task')} is allowed, as asked"
    if pairs := [f"{model.teams[a]} envies {model.teams[b]}" for a, b in view.findings.excused]:
        facts["not fair yet"] = (
            f"{listing(pairs, 12)}, since cuts are limited; "
            "plan again once the cuts have taken effect"
        )
    if not choice.proven:
        facts["search"] = (
            f"ended before a proof, so more tasks may fit; raise {saved_option('time_limit')}"
        )
    return {title: fact for title, fact in facts.items() if fact}
