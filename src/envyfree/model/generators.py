"""Seeded random instances, and the paper's reduction from Independent Set."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from random import Random
from typing import Any

from ..base.choices import FAMILIES
from ..base.errors import InputError
from ..base.fields import one_or_more, read_at, read_count, read_name
from ..base.options import option
from ..base.wording import unknown_name
from .arrays import from_arrays
from .instance import Instance
from .rules import Rules
from .schema import parse_instance, require_queue_size, require_size

# Only Random.random is used: Python keeps its sequence the same from release to release.


def _between(random: Random, low: int, high: int) -> int:
    return low + int(random.random() * (high - low + 1))


def _uniform(random: Random, goods: int) -> list[int]:
    return [_between(random, 1, 100) for _ in range(goods)]


def _skewed(random: Random, goods: int) -> list[int]:
    return [math.ceil(200 ** random.random()) for _ in range(goods)]


def _correlated(random: Random, goods: int) -> list[int]:
    size = _between(random, 10, 100)
    return [round(size * (0.7 + 0.6 * random.random())) for _ in range(goods)]


def _sparse(random: Random, goods: int) -> list[int]:
    needs = _uniform(random, goods)
    return [need if good < 2 or random.random() < 0.5 else 0 for good, need in enumerate(needs)]


_DEMANDS: dict[str, Callable[[Random, int], list[int]]] = {
    "uniform": _uniform,
    "skewed": _skewed,
    "correlated": _correlated,
    "sparse": _sparse,
}


def random_instance(
    family: str,
    *,
    agents: int,
    goods: int,
    tasks: int,
    types: int | None,
    weighted: bool,
    capped: bool,
    seed: int,
    supply: object = None,
    one_good: int = 0,
) -> Instance:
    if family not in FAMILIES:
        raise InputError(unknown_name("family", family, FAMILIES))
    types = agents if types is None else types
    for name, number in {"agents": agents, "goods": goods, "tasks": tasks, "types": types}.items():
        if not read_at(read_count, number, option(name)):
            raise InputError("0 is too few; give 1 or more", (option(name),))
    require_size(agents, goods)
    random = Random(read_at(read_count, seed, option("seed")))
    if read_at(read_count, one_good, option("one_good")) > (agents if family != "teams" else 0):
        problem = "give at most the number of agents, and a family other than teams"
        raise InputError(problem, (option("one_good"),))
    given = None if supply is None else _given_supply(supply, goods)
    if family == "teams":
        require_queue_size(agents * tasks, goods)
        teams = [_team(random, goods, tasks, weighted, capped) for _ in range(min(types, agents))]
        return _cluster(random, [teams[agent % len(teams)] for agent in range(agents)], given)
    kinds = [
        (_DEMANDS[family](random, goods), _between(random, 1, 4), _between(random, 1, 3 * tasks))
        for _ in range(min(types, agents))
    ]
    demands, weights, caps = zip(*(kinds[a % len(kinds)] for a in range(agents)), strict=True)
    several = agents - read_count(one_good)
    needs = [*demands[:several], *(_with_one_good(random, row) for row in demands[several:])]
    ample = [sum(n) * tasks * _between(random, 90, 110) // 100 for n in zip(*needs, strict=True)]
    return from_arrays(
        given or ample,
        needs,
        weights=weights if weighted else None,
        max_tasks=caps if capped else None,
    )


def _given_supply(supply: object, goods: int) -> list[int]:
    copies = one_or_more(supply)
    if len(copies) not in (1, goods):
        problem = f"this has {len(copies)} numbers; give one for all goods, or {goods}"
        raise InputError(problem, (option("supply"),))
    return [read_at(read_count, x, option("supply")) for x in copies] * (goods // len(copies))


def _with_one_good(random: Random, demand: list[int]) -> list[int]:
    needed = [good for good, need in enumerate(demand) if need]
    kept = needed[_between(random, 0, len(needed) - 1)]
    return [need if good == kept else 0 for good, need in enumerate(demand)]


def _team(random: Random, goods: int, tasks: int, weighted: bool, capped: bool) -> dict[str, Any]:
    """One to three shapes with about `tasks` tasks in all, of which up to 90% are running."""
    count, busy = _between(random, 1, 3), 0.9 * random.random()
    shapes = {}
    for number in range(count):
        total = _between(random, 1, max(1, round(2 * tasks / count) - 1))
        running = round(total * busy)
        shapes[f"s{number}"] = {
            "demand": {f"g{good}": need for good, need in enumerate(_sparse(random, goods))},
            "running": running,
            "waiting": total - running,
            "value": _between(random, 1, 5),
        }
    weight, cap = _between(random, 1, 4), _between(random, 1, 3 * tasks)
    return {
        "shapes": shapes,
        "weight": weight if weighted else 1,
        "max_tasks": cap if capped else None,
    }


def _cluster(random: Random, teams: list[dict[str, Any]], given: list[int] | None) -> Instance:
    """Unless one is given, a supply of 50 to 70% of what the teams ask for."""
    asked: Counter[str] = Counter()
    for shape in (shape for team in teams for shape in team["shapes"].values()):
        tasks = shape["running"] + shape["waiting"]
        asked.update({good: need * tasks for good, need in shape["demand"].items()})
    supply = {good: total * _between(random, 50, 70) // 100 for good, total in asked.items()}
    if given:
        supply = dict(zip(supply, given, strict=True))
    return parse_instance({"supply": supply, "agents": {f"a{i}": t for i, t in enumerate(teams)}})


def graph_instance(
    edges: Iterable[tuple[Hashable, Hashable]], vertices: Iterable[Hashable]
) -> Instance:
    pairs = [(str(first), str(second)) for first, second in edges]
    names = list(dict.fromkeys([*map(str, vertices), *(v for pair in pairs for v in pair)]))
    if len(names) < 3:
        raise InputError(f"the reduction needs 3 vertices or more, not {len(names)}; add some")
    if any(first == second for first, second in pairs):
        raise InputError("an edge joins a vertex to itself; remove it")
    links = list(dict.fromkeys(map(frozenset, pairs)))
    supports = {f"v{j}": frozenset([name]) for j, name in enumerate(names)}
    supports |= {f"e{j}": link for j, link in enumerate(links)}
    size = len(names)
    require_size(size, len(supports))
    demands = {read_name(name): [1] * len(supports) for name in names}
    for good, support in enumerate(supports.values()):
        for name in support:
            demands[name][good] = size + 1
    # A dense graph has millions of amounts, which need no reading.
    return Instance(
        goods=tuple(supports),
        units=(1,) * len(supports),
        supply=(2 * size + 1,) * len(supports),
        agents=tuple(names),
        demands=tuple(map(tuple, demands.values())),
        weights=(1,) * size,
        max_tasks=(None,) * size,
        min_tasks=(0,) * size,
        groups=tuple(names),
        rules=Rules(),
    )
