"""The quotas in force, pool by pool.

Most kinds of quota give one total for all pools. Such a total is fair if some split of it is, so
it is split as near to a fresh plan as the supply and the absence of envy allow.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from ..engine.completion.apportion import apportion, apportion_within
from ..model.queues import Bundle
from .cluster import Limits
from .ledger import Ledger
from .pool import Cells, PoolModel
from .tasks import Choice

Seat = tuple[str, int, int]  # a pool, and a team's and a good's index in it


class _Total(NamedTuple):
    copies: int
    seats: list[Seat]


def split_in_force(
    in_force: Mapping[str, Limits],
    models: Mapping[str, PoolModel],
    choices: Mapping[str, Choice],
    fresh: Mapping[str, list[Bundle]],
) -> dict[str, list[Cells]]:
    ledgers = {name: Ledger(model, choices[name]) for name, model in models.items()}
    seats: dict[str, dict[str, list[Seat]]] = defaultdict(lambda: defaultdict(list))
    for name, model in models.items():
        for (t, team), (j, good) in itertools.product(
            enumerate(model.teams), enumerate(model.goods)
        ):
            seats[good][team].append((name, t, j))
    unlimited: set[Seat] = set()
    for good, by_team in seats.items():
        totals = []
        for team, own in by_team.items():
            limits = in_force.get(team)
            if limits and good in limits.loose:
                continue
            unit = models[own[0][0]].units[own[0][2]]
            for amount, covered in _limited(limits, good, own):
                if amount is None:
                    unlimited.update(covered)
                elif covered:
                    totals.append(_Total(max(0, amount // unit), covered))
        _split(totals, ledgers, fresh)
    return {
        name: [
            [None if (name, team, good) in unlimited else x for good, x in enumerate(cells)]
            for team, cells in enumerate(ledger.cells)
        ]
        for name, ledger in ledgers.items()
    }


def _limited(
    limits: Limits | None, good: str, seats: list[Seat]
) -> Iterator[tuple[Fraction | None, list[Seat]]]:
    """Each amount that is in force, with the seats that share it."""
    if limits is None:
        yield None, seats
        return
    parts = [part for part in limits.parts if good in part.amounts]
    total = limits.totals[good] - limits.extra.get(good, 0) if good in limits.totals else None
    if total is None or total >= sum(part.amounts[good] for part in parts):
        for part in parts:
            yield part.amounts[good], [seat for seat in seats if seat[0] in part.pools]
            seats = [seat for seat in seats if seat[0] not in part.pools]
            total = None if total is None else total - part.amounts[good]
    yield total, seats


def _split(
    totals: list[_Total], ledgers: Mapping[str, Ledger], fresh: Mapping[str, list[Bundle]]
) -> None:
    """Bring the ledgers' cells of one good to these totals."""
    ample = []
    for copies, seats in totals:
        needs = [ledgers[pool].cells[team][good] for pool, team, good in seats]
        if len(seats) > 1 and copies > sum(needs):
            ample.append(_Total(copies - sum(needs), seats))
            continue
        # A total that is too small is held first by what runs today.
        in_use = [
            min(need, ledgers[p].model.in_use(t)[j])
            for (p, t, j), need in zip(seats, needs, strict=True)
        ]
        rest = [need - used for need, used in zip(needs, in_use, strict=True)]
        first = apportion_within(copies, [need or 1 for need in needs], in_use)
        second = apportion(copies - sum(first), rest if any(rest) else [1] * len(seats))
        shares = [a + b for a, b in zip(first, second, strict=True)]
        for (pool, team, good), share, need in zip(seats, shares, needs, strict=True):
            ledgers[pool].give(team, good, share - need)
    if ample:
        _route(ample, ledgers, fresh)


def _route(
    surpluses: list[_Total], ledgers: Mapping[str, Ledger], fresh: Mapping[str, list[Bundle]]
) -> None:
    """A flow of least cost from teams to pools, in which going past the fresh plan costs."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    flow, sink = SimpleMinCostFlow(), len(surpluses)
    nodes: dict[str, int] = {}
    arcs = defaultdict(list)
    most = 2**62 // (4 * sum(len(seats) for _, seats in surpluses))  # the flow's sums must fit
    for source, (copies, seats) in enumerate(surpluses):
        flow.set_node_supply(source, min(copies, most))
        for seat in seats:
            pool, team, good = seat
            ledger = ledgers[pool]
            if pool not in nodes:
                nodes[pool] = sink + 1 + len(nodes)
                free = min(most, max(0, ledger.free[good]))
                flow.add_arc_with_capacity_and_unit_cost(nodes[pool], sink, free, 0)
            room = min(most, ledger.room(team, good))
            near = min(room, max(0, fresh[pool][team][good] - ledger.cells[team][good]))
            for cost, capacity in enumerate((near, room - near)):
                arc = flow.add_arc_with_capacity_and_unit_cost(source, nodes[pool], capacity, cost)
                arcs[seat].append(arc)
    flow.set_node_supply(sink, -sum(min(copies, most) for copies, _ in surpluses))
    solved = flow.solve_max_flow_with_min_cost() == flow.OPTIMAL
    for copies, seats in surpluses:
        shares = [sum(map(flow.flow, arcs[seat])) if solved else 0 for seat in seats]
        # What finds no room is still in force, and fails the check of its pool.
        shares[shares.index(max(shares))] += copies - sum(shares)
        for (pool, team, good), share in zip(seats, shares, strict=True):
            ledgers[pool].give(team, good, share)
