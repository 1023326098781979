"""The stage keep: fair quotas, with as few changes to those in force as the rules allow."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ...cluster.amounts import Amounts
from ...cluster.policy import PlanPolicy
from ...cluster.quota import joined_pools
from ...cluster.reasons import Reason
from ...engine.completion.apportion import apportion_within
from ...model.utility import utility
from ..check import examine
from ..in_force import HeldFigure, QuotaInForce, held_figures
from ..pool import PoolModel
from ..share import TaskCounts
from .growing import Growing, IdleLimits, Ledgers
from .ledger import Ledger

# To spare a running task, a team may envy, or lack of its share, one task or this part of them.
LENIENCE = Fraction(5, 100)
_ANY_ENVY = 2**40


@dataclass(frozen=True)
class SiblingSplit:
    """One pool among siblings. `before` has the figures in force as they fall on it.

    limits: those that overlap. They are empty where each is the share, or there is none.
    """

    choice: TaskCounts
    quotas: dict[str, Amounts]
    before: dict[str, Amounts]
    reasons: dict[str, list[Reason]] = field(default_factory=dict)
    limits: dict[str, Amounts] = field(default_factory=dict)
    limits_before: dict[str, Amounts] = field(default_factory=dict)


def keep(
    models: Mapping[str, PoolModel],
    choices: Mapping[str, TaskCounts],
    terms: Mapping[str, QuotaInForce],
    idle: IdleLimits,
    policy: PlanPolicy,
) -> dict[str, SiblingSplit]:
    divisions: dict[str, SiblingSplit] = {}
    claims = list(held_figures(models, terms))
    # The pools that share a figure are settled together.
    for pools in joined_pools(list(models), {tuple(s[0] for s in c.positions) for c in claims}):
        own = [claim for claim in claims if claim.positions[0][0] in pools]
        divisions |= _keep_linked({p: models[p] for p in pools}, choices, own, idle, policy)
    return {pool: divisions[pool] for pool in models}


def _keep_linked(
    models: Mapping[str, PoolModel],
    choices: Mapping[str, TaskCounts],
    claims: Sequence[HeldFigure],
    idle: IdleLimits,
    policy: PlanPolicy,
) -> dict[str, SiblingSplit]:
    unheld = [claim._replace(copies=None) for claim in claims]
    grown = Growing(models, choices, unheld)
    fresh = grown.grow(policy.headroom, idle)
    if claims == unheld:
        return _divisions(fresh, fresh, claims)
    grown = Growing(models, choices, claims, fresh)
    after = grown.grow(policy.headroom, idle)
    before, stands = _standing(grown, choices, claims, fresh, policy)
    if stands:
        return _divisions(before, before, claims)
    if len(models) > 1:
        # Limits and children follow how a total lies over the pools: lay it as the next plan will.
        written = [
            c._replace(copies=None if c.unlimited else grown.total(c), derived=False)
            for c in claims
        ]
        again = Growing(models, choices, written, fresh)
        laid = again.grow(policy.headroom, idle)
        held, stands = _standing(again, choices, written, fresh, policy)
        for pool, own in (held if stands else laid).items():
            after[pool].cells, after[pool].choice = own.cells, own.choice
    for claim in claims:
        for pool, team, good in claim.positions if claim.copies == grown.total(claim) else ():
            before[pool].cells[team][good] = after[pool].cells[team][good]
    return _divisions(after, before, claims)


def _standing(
    grown: Growing,
    choices: Mapping[str, TaskCounts],
    claims: Sequence[HeldFigure],
    fresh: Ledgers,
    policy: PlanPolicy,
) -> tuple[Ledgers, bool]:
    """The figures in force, laid over the pools, and whether all may stay in place of the grown."""
    after = grown.ledgers
    stays = all(claim.unlimited or claim.copies == grown.total(claim) for claim in claims)
    if stays and not _lost(after):
        return after, True
    models = {pool: ledger.model for pool, ledger in after.items()}
    before = _in_force(Growing(models, choices, claims, fresh), claims)
    if not all(claim.unlimited or claim.copies is not None for claim in claims):
        return before, False
    as_good = all(map(_is_good_enough, before.values()))
    if as_good and not any(c.derived for c in claims) and (not stays or _spares(before, after)):
        return before, True
    if policy.envy is None and _spares(before, after):
        for ledgers in _splits(before, choices, claims, fresh):
            lenient = {pool: _lenient(own, choices[pool]) for pool, own in ledgers.items()}
            if all(lenient.values()):
                for pool, ledger in ledgers.items():
                    ledger.choice = lenient[pool] or ledger.choice
                return ledgers, True
    return before, False


def _splits(
    before: Ledgers, choices: Mapping[str, TaskCounts], claims: Sequence[HeldFigure], fresh: Ledgers
) -> Iterator[Ledgers]:
    """Ways to lay the totals in force over the pools: as they are spent, and from equal shares up.

    A total can be nearly fair though its team spends it in other pools than were meant.
    """
    yield before
    models = {pool: ledger.model for pool, ledger in before.items()}
    held = [claim for claim in claims if claim.copies is not None]
    for fewer, envy in itertools.product((0, 1), (1, 2, _ANY_ENVY)) if len(models) > 1 else ():
        least = {
            pool: replace(own, tasks=[max(min(x, 1), x - fewer) for x in own.floors], envy=envy)
            for pool, own in choices.items()
        }
        growing = Growing(models, least, claims, fresh)
        if all(growing.total(claim) <= (claim.copies or 0) for claim in held) and not any(
            growing.place([c for c in held if c.good == good], growing.router(good))
            for good in dict.fromkeys(claim.good for claim in held)
        ):
            yield growing.ledgers


def _in_force(growing: Growing, claims: Sequence[HeldFigure]) -> Ledgers:
    """The figures in force, pool by pool. A total is held first by what runs today."""
    ledgers, held = growing.ledgers, [claim for claim in claims if claim.copies is not None]
    for claim in held:
        left, seats = (
            claim.copies or 0,
            [(ledgers[p], team, good) for p, team, good in claim.positions],
        )
        chosen = [ledger.cells[team][good] for ledger, team, good in seats]
        running = [ledger.model.in_use(team)[good] for ledger, team, good in seats]
        cells = [0] * len(seats)
        for wanted in (running, chosen):
            rooms = [max(0, x - own) for x, own in zip(wanted, cells, strict=True)]
            more = apportion_within(left - sum(cells), [room or 1 for room in rooms], rooms)
            cells = [own + x for own, x in zip(cells, more, strict=True)]
        for (ledger, team, good), own, old in zip(seats, cells, chosen, strict=True):
            ledger.give(team, good, own - old)
    growing.bound_totals()
    for name in dict.fromkeys(claim.good for claim in held):
        for claim in growing.place([c for c in held if c.good == name], growing.router(name)):
            # What finds no room is still in force, and fails the check of its pool.
            pool, team, good = max(claim.positions, key=lambda s: ledgers[s[0]].cells[s[1]][s[2]])
            ledgers[pool].give(team, good, (claim.copies or 0) - growing.total(claim))
    return ledgers


def _lost(ledgers: Ledgers) -> dict[tuple[str, int], int]:
    """The running tasks that each team's quota in each pool does not cover."""
    found = {}
    for pool, ledger in ledgers.items():
        model = ledger.model
        for team, cells in enumerate(ledger.cells):
            if any(map(int.__gt__, model.in_use(team), cells)):
                rows = zip(model.shapes[team], model.fitting(team, cells), strict=True)
                found[pool, team] = sum(max(0, shape.running - runs) for shape, runs in rows)
    return found


def _spares(before: Ledgers, after: Ledgers) -> bool:
    """Whether the change would cut a running task that the quotas in force cover."""
    old = _lost(before)
    return any(tasks > old.get(seat, 0) for seat, tasks in _lost(after).items())


def _is_good_enough(ledger: Ledger) -> bool:
    found = examine(ledger.model, ledger.choice, ledger.cells)
    return found.passed and ledger.choice.is_matched_by(found.kept, found.welfare)


def _lenient(ledger: Ledger, choice: TaskCounts) -> TaskCounts | None:
    """The terms on which these quotas pass, if they are only a little unfair."""
    model = ledger.model
    found = examine(model, choice, ledger.cells)
    if found.passed:
        return choice
    allowed = [max(1, int(LENIENCE * own)) for own in found.tasks]
    envy = [
        (team, utility(model.short, team, model.on_short(ledger.cells[owner]), owner))
        for team, owner in found.envy
    ]
    wanted = envy + [(team, choice.floors[team]) for team in found.below]
    if (
        found.over
        or any(tasks - found.tasks[team] > allowed[team] for team, tasks in wanted)
        or any(not found.tasks[team] for team in found.below)
    ):
        return None
    return replace(
        choice,
        floors=list(map(min, choice.floors, found.tasks)),
        envy=max([choice.envy, *(tasks - found.tasks[team] for team, tasks in envy)]),
        lenient=True,
    )


def _divisions(
    after: Ledgers, before: Ledgers, claims: Sequence[HeldFigure]
) -> dict[str, SiblingSplit]:
    missing = {seat for claim in claims if claim.copies is None for seat in claim.positions}
    found = {}
    for pool, ledger in after.items():
        model, teams = ledger.model, list(enumerate(ledger.model.teams))
        found[pool] = SiblingSplit(
            ledger.choice,
            {name: model.amounts(ledger.cells[team]) for team, name in teams},
            {
                name: {
                    model.goods[good]: copies * model.units[good]
                    for good, copies in enumerate(before[pool].cells[team])
                    if (pool, team, good) not in missing
                }
                for team, name in teams
            },
            {model.teams[team]: list(own) for team, own in sorted(ledger.reasons.items())},
        )
    return found
