"""Running jobs through the rules, in one of the compiled kernel's two event loops."""

import ctypes
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import accumulate, chain
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Numbers
from ..base.kinds import common_divisor
from ..base.quantity import Amount
from ..engine.library import kernel
from .rules import AdmissionRules, Lane, Queue
from .structures import filled, structure

NEVER = -1  # the start of a job that does not run, and the duration of one that does not end
MOST_UNITS = 2**60  # of a good, in all the jobs that run at once
_LOOK_SECONDS = 0.1

# kernel/tables.h declares the same fields.
_Tables = structure(
    counts="goods places limits queues lanes kinds jobs periods fair opening",
    arrays="period_start limit share borrow lend parent reclaim in_order avoids_borrowing "
    "preempts_within preempts_to_borrow prefers_preempting weight "
    "lane_queue lane_routes route_limits limit_list route_place limit_binds "
    "kind_lane kind_rank kind_preemptible kind_demand "
    "job_kind submit duration start route preemptions arrived stop",
)
_TYPES = {"weight": np.float64} | dict.fromkeys(("job_kind", "route", "preemptions"), np.int32)

OnProgress = Callable[[float], object] | None


@dataclass(frozen=True)
class Load:
    """Jobs in order of age. A kind is the jobs of one lane, size and priority.

    units: good -> the amount that is 1 in its column of `demand`, which has a row for each kind.
    submit: 0 or more. Jobs from before `opening` arrive together then.
    running: the route of each job that has run since it was submitted, and else NEVER.
    """

    units: Mapping[str, Amount]
    lanes: Sequence[Lane]
    kind_lane: Numbers
    demand: Numbers
    kind: Numbers
    submit: Numbers
    duration: Numbers
    priority: Numbers | None = None
    preemptible: Numbers | None = None
    running: Numbers | None = None
    opening: int = 0


class Admissions(NamedTuple):
    """For each job: its last start or NEVER, its route in its lane, and its preemptions."""

    start: Numbers
    route: Numbers
    preemptions: Numbers


def admit(
    load: Load,
    periods: Mapping[int, AdmissionRules],
    on_progress: OnProgress = None,
    priorities: ctypes.Structure | None = None,
) -> Admissions:
    """When each job starts. Each of the rules holds from its time on, the first from the outset.

    priorities: the tables of the second event loop. Without them, the oldest job that fits starts.
    """
    load = _in_units_of_the_shares(load, periods.values())
    values = _rule_tables(load, periods)
    first_route = np.asarray(values["lane_routes"], np.int32)[load.kind_lane][load.kind]
    tables, arrays = filled(_Tables, values | _job_tables(load, first_route), _TYPES)
    run = kernel().admission_run
    run.restype = ctypes.c_bool
    # The kernel has a thread of its own, so that this one can take a Ctrl-C.
    with ThreadPoolExecutor(1) as threads:
        second_loop = None if priorities is None else ctypes.byref(priorities)
        finished = threads.submit(run, ctypes.byref(tables), second_loop)
        try:
            while wait([finished], _LOOK_SECONDS).not_done:
                if on_progress:
                    on_progress(int(arrays["arrived"][0]) / len(load.kind))
        finally:
            arrays["stop"][0] = 1
    if not finished.result():
        raise MemoryError
    route = np.where(arrays["route"] == NEVER, NEVER, arrays["route"] - first_route)
    return Admissions(arrays["start"], route, arrays["preemptions"])


def _in_units_of_the_shares(load: Load, periods: Iterable[AdmissionRules]) -> Load:
    """Shares add up, so none may be rounded: two of 4 GPUs can run a job of 8."""
    amounts = {good: {unit} for good, unit in load.units.items()}
    for queue in (queue for rules in periods for queue in rules.queues.values()):
        for (_, good), amount in chain(
            queue.share.items(), queue.borrow.items(), queue.lend.items()
        ):
            if good in amounts:
                amounts[good].add(amount)
    factors = [unit // common_divisor(amounts[good]) for good, unit in load.units.items()]
    if max(factors, default=1) == 1:
        return load
    totals = np.bincount(load.kind, minlength=len(load.demand)) @ load.demand.astype(float)
    most_factors = [max(1, int(MOST_UNITS / 4 / max(1, total))) for total in totals]
    factors = list(map(min, factors, most_factors))
    units = {
        good: Fraction(unit) / factor
        for (good, unit), factor in zip(load.units.items(), factors, strict=True)
    }
    return replace(load, units=units, demand=load.demand * np.array(factors))


def _job_tables(load: Load, first_route: Numbers) -> dict[str, Any]:
    kinds = len(load.kind_lane)
    jobs = len(load.kind)
    priority = np.zeros(kinds, np.int64) if load.priority is None else load.priority
    running = np.full(jobs, NEVER, np.int32) if load.running is None else load.running
    return {
        "kinds": kinds,
        "jobs": jobs,
        "opening": load.opening,
        "kind_lane": load.kind_lane,
        "kind_rank": np.unique(-priority, return_inverse=True)[1],
        "kind_preemptible": np.ones(kinds) if load.preemptible is None else load.preemptible,
        "kind_demand": load.demand,
        "job_kind": load.kind,
        "submit": load.submit,
        "duration": load.duration,
        "start": np.where(running == NEVER, NEVER, load.submit),
        "route": np.where(running == NEVER, NEVER, running + first_route),
        "preemptions": np.zeros(jobs, np.int32),
        "arrived": [0],
        "stop": [0],
    }


def _rule_tables(load: Load, periods: Mapping[int, AdmissionRules]) -> dict[str, Any]:
    routes = [route for lane in load.lanes for route in lane.routes]
    charged = [route.limits + route.uses_up for route in routes]
    goods = _numbered(load.units)
    limits = _numbered(chain(*charged))
    places = _numbered(place for route in routes for place, _ in route.cells)

    limit = np.full((len(periods), len(limits), len(goods)), MOST_UNITS)
    for period, rules in enumerate(periods.values()):
        for name in limits.keys() & rules.limits.keys():
            for good in goods.keys() & rules.limits[name].keys():
                copies = rules.limits[name][good] // load.units[good]
                limit[period, limits[name], goods[good]] = min(copies, MOST_UNITS)
    route_place = np.full((len(routes), len(goods)), NEVER)
    for index, route in enumerate(routes):
        for place, good in route.cells:
            if good in goods:
                route_place[index, goods[good]] = places[place]

    return _queue_tables(load, list(periods.values()), places) | {
        "goods": len(goods),
        "places": len(places),
        "limits": len(limits),
        "lanes": len(load.lanes),
        "periods": len(periods),
        "period_start": list(periods),
        "limit": limit,
        "lane_routes": [0, *accumulate(len(lane.routes) for lane in load.lanes)],
        "route_limits": [0, *accumulate(map(len, charged))],
        "limit_list": [limits[name] for name in chain(*charged)],
        "limit_binds": [
            at < len(route.limits)
            for route, names in zip(routes, charged, strict=True)
            for at in range(len(names))
        ],
        "route_place": route_place,
    }


def _queue_tables(
    load: Load, periods: Sequence[AdmissionRules], places: Mapping[str, int]
) -> dict[str, Any]:
    queues = {lane.queue: Queue() for lane in load.lanes}
    for rules in periods:
        queues |= rules.queues
    above = {name: [] if queue.parent is None else [queue.parent] for name, queue in queues.items()}
    order = _numbered(reversed(list(TopologicalSorter(above).static_order())))
    in_order = [queues.get(name, Queue()) for name in order]
    goods = _numbered(load.units)
    most = MOST_UNITS // len(order)
    has_priorities = load.priority is not None and len(set(load.priority.tolist())) > 1

    shape = len(periods), len(order), len(places), len(goods)
    share = np.zeros(shape, np.int64)
    borrow = np.full(shape, MOST_UNITS)
    lend = np.full(shape, MOST_UNITS)
    for period, rules in enumerate(periods):
        # Before a team has a queue, it neither is bound by one nor lends.
        unmade = [order[name] for name in {lane.queue for lane in load.lanes} - rules.queues.keys()]
        share[period, unmade] = most
        lend[period, unmade] = 0
        for name, queue in rules.queues.items():
            for table, cells in ((share, queue.share), (borrow, queue.borrow), (lend, queue.lend)):
                for (place, good), amount in cells.items():
                    if place in places and good in goods:
                        copies = min(amount // load.units[good], most)
                        table[period, order[name], places[place], goods[good]] = copies
    return {
        "queues": len(order),
        "fair": any(rules.fair for rules in periods),
        "share": share,
        "borrow": borrow,
        "lend": lend,
        "parent": [NEVER if queue.parent is None else order[queue.parent] for queue in in_order],
        "reclaim": [queue.reclaim for queue in in_order],
        "in_order": [queue.in_order for queue in in_order],
        "avoids_borrowing": [queue.avoids_borrowing for queue in in_order],
        # Both are by priority, and make every search for victims longer.
        "preempts_within": [has_priorities and queue.preempts_within for queue in in_order],
        "preempts_to_borrow": [has_priorities and queue.preempts_to_borrow for queue in in_order],
        "prefers_preempting": [queue.prefers_preempting for queue in in_order],
        "weight": [float(queue.weight) for queue in in_order],
        "lane_queue": [order[lane.queue] for lane in load.lanes],
    }


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}
