"""Where each of a team's figures comes from, told from the reasons that the planner recorded."""

from collections.abc import Iterator
from functools import partial

from ..base.wording import listing
from ..cluster.history import time_words
from ..cluster.reasons import Figure, Why
from ..plans.plan import QuotaPlan
from .amounts import Speller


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
    stated = plan.division.share(team, pool)
    if kept := [good for good in stated if split.shares[team][good].reason(Why.KEPT)]:
        yield f"It has that much {listing(kept)} today, and the plan has no cause to change it."
    if plan.policy.overlaps:
        for good in plan.division.limit(team, pool):
            yield _limit_sentence(plan, good, split.limits[team][good])


def _limit_sentence(plan: QuotaPlan, good: str, limit: Figure) -> str:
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
    deciding = limit.reasons[-1].why
    if deciding is Why.PROTECTS:
        return f"{opening}: {sum_words}."
    because = {
        Why.SHARE: "since no limit is below the share",
        Why.LARGEST_JOB: "to fit its largest job",
        Why.RUNS_NOW: "to cover what it runs now",
        Why.UNUSED_POOL: "since it has no work here, and would spend more in other pools",
        Why.KEPT: "as it is today, since that is close enough",
    }
    protecting = spell(protects.numbers["protecting"])
    return f"{opening}, {because[deciding]}. Else it would be {protecting}: {sum_words}."
