"""Where each of a team's figures comes from, told from the reasons that the planner recorded."""

from collections.abc import Iterator
from functools import partial

from ..base.wording import listing
from ..cluster.history import time_words
from ..cluster.reasons import OWN_FLOORS, Figure, Why
from ..planner.limit import CLOSE_ENOUGH
from ..plans.plan import QuotaPlan
from .amounts import Speller

_BECAUSE = {
    Why.LIKE_SIBLING: "like that of {sibling}, so that it envies no sibling's",
    Why.ONE_FOR_ALL: "like that of {sibling}, since one figure holds all teams",
    Why.ROUNDED: "which is a round figure",
    Why.SHARE: "since no limit is below the share of a sibling of its weight or less",
    Why.COMMON_JOB: "to fit the largest job that two siblings have each run",
    Why.LARGEST_JOB: "to fit its largest job",
    Why.RUNS_NOW: "to cover what it runs now",
    Why.UNPLACED: "to cover what it used, since the history does not say in which pool",
    Why.MINIMUM: "to cover its minimum",
    Why.MAXIMUM: "which is its maximum",
    Why.UNUSED_POOL: "since it has no work here, and would spend more in other pools",
    Why.KEPT: "as it is today, since that is within a fifth of the aim",
}
_OVERRULING = (*OWN_FLOORS, Why.SHARE, Why.COMMON_JOB, Why.MAXIMUM)


def figure_sentences(plan: QuotaPlan, team: str, pool: str) -> Iterator[str]:
    """The sentences on a team's share and limits in one pool, for `explain`."""
    spell = Speller(plan.snapshot.kinds)
    split = plan.division.split_of(team, pool)
    if busy := plan.busy(team, pool):
        yield (
            f"That is sized from its busy moment, {time_words(busy.moment)}, when it wanted "
            f"{spell.phrase(busy.wanted)}. Nine tenths of the time that it had work, "
            "it wanted no more."
        )
    elif plan.evidence:
        yield "It has no history here, so that is sized from what it asks for now."
    if minimum := plan.snapshot.bounds_of(team, pool).minimum:
        yield f"That includes its minimum of {spell.phrase(minimum)}. Only the rest is compared."
    stated = plan.division.share(team, pool)
    if kept := [good for good in stated if split.shares[team][good].reason(Why.KEPT)]:
        yield f"It has that much {listing(kept)} today, and the plan has no cause to change it."
    for good in stated:
        if split.shares[team][good].before not in (None, stated[good]):
            yield _share_before(plan, good, split.shares[team][good])
    if plan.policy.overlaps:
        for good in plan.division.limit(team, pool):
            limit = split.limits[team][good]
            yield f"{limit_sentence(plan, good, limit)} {_limit_before(plan, good, limit)}"


def limit_sentence(plan: QuotaPlan, good: str, limit: Figure) -> str:
    """What decided a limit."""
    spell = partial(Speller(plan.snapshot.kinds).amount, good)
    opening = f"Its limit on {good} is {spell(limit.amount)}"
    protects = limit.reason(Why.PROTECTS)
    if protects is None:  # a saved plan of version 2 does not say
        return f"{opening}."

    whole = f"the capacity of {spell(protects.numbers['whole'])}"
    others = "the others"
    if parent := protects.others[0]:
        whole = f"the {spell(protects.numbers['whole'])} of its parent {plan.label(parent)}"
        others = "its siblings"
    sum_words = (
        f"{whole}, less the {spell(protects.numbers['others need'])} that {others} needed within "
        f"their shares, {float(plan.policy.protect * 100):g}% of the time"
    )
    deciding = limit.reasons[-1]
    if deciding.why is Why.PROTECTS:
        return f"{opening}: {sum_words}."
    if deciding.why is Why.ROUNDED and len(limit.reasons) > 2:
        deciding = limit.reasons[-2]
    because = _BECAUSE[deciding.why].format(sibling=listing(list(map(plan.label, deciding.others))))
    protecting = spell(protects.numbers["protecting"])
    return f"{opening}, {because}. Else it would be {protecting}: {sum_words}."


def _limit_before(plan: QuotaPlan, good: str, limit: Figure) -> str:
    if limit.before is None:
        return "It had none."
    before = Speller(plan.snapshot.kinds).amount(good, limit.before)
    if limit.before == limit.amount:
        return f"It was {before}, and stays."
    if limit.reasons and limit.reasons[-1].why in _OVERRULING:
        return f"It was {before}, which that does not allow."
    if abs(limit.before - limit.amount) > CLOSE_ENOUGH * limit.amount:
        return f"It was {before}, which is more than a fifth away."
    return f"It was {before}, which is close, but its siblings' figure changes with it."


def _share_before(plan: QuotaPlan, good: str, share: Figure) -> str:
    spell = partial(Speller(plan.snapshot.kinds).amount, good)
    because = "the shares in force are more than a tenth from fair, or do not fit"
    if share.reason(Why.MAXIMUM) or share.reason(Why.MINIMUM):
        because = "of its minimum or maximum"
    words = f"Its share of {good} was {spell(share.before)}, and is now {spell(share.amount)}"
    return f"{words}, because {because}." if plan.evidence else f"{words}."
