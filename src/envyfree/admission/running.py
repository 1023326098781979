"""Running jobs through the rules, in the compiled kernel."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from fractions import Fraction
from graphlib import TopologicalSorter
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Numbers
from ..base.quantity import Amount
from ..engine.library import kernel
from .rules import AdmissionRules, Lane, Queue

NEVER = -1  # the start of a job that does not run, and the duration of one that does not end
MOST_UNITS = 2**60  # of a good, in all the jobs that run at once
_LOOK_SECONDS = 0.1
_COUNTS = "goods places limits queues lanes kinds jobs periods fair opening"
_ARRAYS = (
    "period_start limit share borrow lend parent reclaim in_order avoids_borrowing weight "
    "lane_queue lane_routes route_limits limit_list route_place "
    "kind_lane kind_rank kind_preemptible kind_demand "
    "job_kind submit duration start route preemptions arrived stop"
)
_TYPES = {"weight": np.float64} | dict.fromkeys(("job_kind", "route", "preemptions"), np.int32)


class _Tables(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_int64) for name in _COUNTS.split()),
        *((name, ctypes.c_void_p) for name in _ARRAYS.split()),
    ]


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
    on_progress: Callable[[float], object] | None = None,
) -> Admissions:
    """When each job starts. Each of the rules holds from its time on, the first from the outset."""
    arrays = _rule_tables(load, periods)
    counts = {name: arrays.pop(name) for name in ("places", "limits", "queues", "fair")}
    kinds = len(load.kind_lane)
    jobs = len(load.kind)
    first_route = np.asarray(arrays["lane_routes"], np.int32)[load.kind_lane][load.kind]
    priority = np.zeros(kinds, np.int64) if load.priority is None else load.priority
    running = np.full(jobs, NEVER, np.int32) if load.running is None else load.running
    arrays |= {
        "period_start": list(periods),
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
    held = {n: np.ascontiguousarray(x, _TYPES.get(n, np.int64)) for n, x in arrays.items()}
    tables = _Tables(
        goods=len(load.units),
        lanes=len(load.lanes),
        kinds=kinds,
        jobs=jobs,
        periods=len(periods),
        opening=load.opening,
        **counts,
        **{name: array.ctypes.data for name, array in held.items()},
    )
    run = kernel().admission_run
    run.restype = ctypes.c_bool
    # The kernel has a thread of its own, so that this one can take a Ctrl-C.
    with ThreadPoolExecutor(1) as threads:
        finished = threads.submit(run, ctypes.byref(tables))
        try:
            while wait([finished], _LOOK_SECONDS).not_done:
                if on_progress:
                    on_progress(int(held["arrived"][0]) / jobs)
        finally:
            held["stop"][0] = 1
    if not finished.result():
        raise MemoryError
    taken: Numbers = held["route"]
    route = np.where(taken == NEVER, NEVER, taken - first_route)
    return Admissions(held["start"], route, held["preemptions"])


def _rule_tables(load: Load, periods: Mapping[int, AdmissionRules]) -> dict[str, Any]:
    routes = [route for lane in load.lanes for route in lane.routes]
    goods = _numbered(load.units)
    limits = _numbered([name for route in routes for name in route.limits])
    places = _numbered([place for route in routes for place, _ in route.cells])
    queues = {lane.queue: Queue() for lane in load.lanes}
    for rules in periods.values():
        queues |= rules.queues
    parents = {
        name: [queue.parent] if queue.parent is not None else [] for name, queue in queues.items()
    }
    order = _numbered(list(TopologicalSorter(parents).static_order())[::-1])
    ordered = [queues.get(name, Queue()) for name in order]

    def units(good: str, amount: Fraction, most: int) -> int:
        return min(int(amount // load.units[good]), most)

    limit = np.full((len(periods), len(limits), len(goods)), MOST_UNITS)
    shape = len(periods), len(order), len(places), len(goods)
    share, borrow, lend = (np.full(shape, default) for default in (0, MOST_UNITS, MOST_UNITS))
    for period, rules in enumerate(periods.values()):
        for name in limits.keys() & rules.limits.keys():
            for good in goods.keys() & rules.limits[name].keys():
                amount = units(good, rules.limits[name][good], MOST_UNITS)
                limit[period, limits[name], goods[good]] = amount
        for name, queue in rules.queues.items():
            for table, cells in ((share, queue.share), (borrow, queue.borrow), (lend, queue.lend)):
                for (place, good), x in cells.items():
                    if place in places and good in goods:
                        at = period, order[name], places[place], goods[good]
                        table[at] = units(good, x, MOST_UNITS // len(order))
    route_place = np.full((len(routes), len(goods)), NEVER)
    for index, route in enumerate(routes):
        for place, good in route.cells:
            if good in goods:
                route_place[index, goods[good]] = places[place]
    return {
        "places": len(places),
        "limits": len(limits),
        "queues": len(order),
        "fair": any(rules.fair for rules in periods.values()),
        "limit": limit,
        "share": share,
        "borrow": borrow,
        "lend": lend,
        "parent": [NEVER if queue.parent is None else order[queue.parent] for queue in ordered],
        "reclaim": [queue.reclaim for queue in ordered],
        "in_order": [queue.in_order for queue in ordered],
        "avoids_borrowing": [queue.avoids_borrowing for queue in ordered],
        "weight": [float(queue.weight) for queue in ordered],
        "lane_queue": [order[lane.queue] for lane in load.lanes],
        "lane_routes": [0, *accumulate(len(lane.routes) for lane in load.lanes)],
        "route_limits": [0, *accumulate(len(route.limits) for route in routes)],
        "limit_list": [limits[name] for route in routes for name in route.limits],
        "route_place": route_place,
    }


def _numbered(names: Sequence[str] | Mapping[str, object]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}
