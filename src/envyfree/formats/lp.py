"""The program over task counts, as an LP file for any solver of integer programs."""

import json
from collections.abc import Iterator

from ..base.errors import UnsupportedError
from ..base.wording import listing
from ..engine.counts.types import Types
from ..model.features import features
from ..model.instance import Instance

MAX_AGENTS = 2_000

Terms = list[tuple[int, str]]


def lp_text(instance: Instance) -> str:
    """The model, in which t0, t1, .. are the agents' tasks. Raises UnsupportedError."""
    if unsupported := sorted({"shapes", "equitable"}.intersection(features(instance))):
        raise UnsupportedError(f"an LP file cannot hold {listing(unsupported)}; leave that out")
    if len(instance.agents) > MAX_AGENTS:
        raise UnsupportedError(f"the limit of an LP file is {MAX_AGENTS:,} agents; use fewer")
    types = Types.of(instance).apart()
    tasks = [f"t{agent}" for agent in range(len(types))]
    ceilings = types.ceilings()
    contents = {
        agent: cap - types.envy
        for agent, cap in enumerate(types.caps)
        if cap is not None and 0 < cap - types.envy <= ceilings[agent]
    }
    lines = [
        "\\ The most tasks among envy-free allocations that may leave copies unallocated.",
        "\\ Where two goods are needed by every agent, complete allocations reach that too.",
        *(f"\\ t{agent}: {json.dumps(name)[:200]}" for agent, name in enumerate(instance.agents)),
        "Maximize",
        f" welfare: {_sum([(1, name) for name in tasks])}",
        "Subject To",
    ]
    for good, supply in enumerate(types.supply):
        needs = [(demand[good], name) for demand, name in zip(types.demands, tasks, strict=True)]
        lines.append(f" supply{good}: {_sum(needs)} <= {supply}")
    lines += [f" floor{a}: t{a} >= {floor}" for a, floor in enumerate(types.floors) if floor]
    lines += [f" cap{a}: {content} c{a} - t{a} <= 0" for a, content in contents.items()]
    lines += _envy_rows(types, set(contents))
    lines += ["Bounds", *(f" 0 <= t{agent} <= {most}" for agent, most in enumerate(ceilings))]
    lines += ["General", *(f" {name}" for name in tasks)]
    if contents:
        lines += ["Binary", *(f" c{agent}" for agent in contents)]
    return "\n".join([*lines, "End\n"])


def _envy_rows(types: Types, may_be_content: set[int]) -> Iterator[str]:
    """The variable c of an agent is 1 only if its cap leaves it nothing to envy."""
    ceilings = types.ceilings()
    for watcher, cap in enumerate(types.caps):
        if cap is not None and cap <= types.envy:
            continue
        for owner, up, down in types.tempting(watcher, ceilings, types.envy):
            at_most = down * (types.envy + 1) - 1
            terms = [(up, f"t{owner}"), (-down, f"t{watcher}")]
            if watcher in may_be_content:
                terms.append((at_most - up * ceilings[owner], f"c{watcher}"))
            if owner != watcher:
                yield f" envy{watcher}_{owner}: {_sum(terms)} <= {at_most}"


def _sum(terms: Terms) -> str:
    """Some readers take only short lines."""
    words = [f"{'-' if factor < 0 else '+'} {abs(factor)} {name}" for factor, name in terms]
    return "\n  ".join(" ".join(words[start : start + 3]) for start in range(0, len(words), 3))
