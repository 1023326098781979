"""Seeded random instance documents, and short ways to write one."""

import random


def document(supply, *demands, **rules):
    """Goods are g0, g1, ... and agents a, b, ...; a demand may end in a dict of its other keys."""
    goods = [f"g{j}" for j in range(len(supply))]
    agents = {}
    for name, demand in zip("abcdefghijklmnop", demands, strict=False):
        extra = demand[-1] if isinstance(demand[-1], dict) else {}
        agents[name] = {"demand": dict(zip(goods, demand, strict=False)), **extra}
    return {"supply": dict(zip(goods, supply, strict=True)), "agents": agents, "rules": rules}


def random_document(seed, agents, goods, supply, demand, *, common=0, plain=False, **rules):
    """Each size is a (low, high) range. Everyone needs the first `common` goods."""
    rng = random.Random(seed)
    count = rng.randint(*goods)
    zeros, weighted, capped, floored = (not plain and rng.random() < 0.4 for _ in range(4))
    rows = []
    for _ in range(rng.randint(*agents)):
        needs = [rng.randint(*demand) for _ in range(count)]
        kept = rng.randrange(count)
        for good in range(common, count):
            if zeros and good != kept and rng.random() < 0.5:
                needs[good] = 0
        extra = {}
        if weighted:
            extra["weight"] = rng.choice([1, 2, 3, "1/2", "2/3"])
        if capped and rng.random() < 0.6:
            extra["max_tasks"] = rng.randint(0, 1 + supply[1] // sum(demand))
        if floored and rng.random() < 0.3:
            extra["min_tasks"] = min(rng.randint(1, 2), extra.get("max_tasks", 2))
        rows.append(rng.choice(rows) if rows and rng.random() < 0.2 else [*needs, extra])
    if not plain:
        rules = {"guarantee_share": rng.random() < 0.25, "partial": rng.random() < 0.15} | rules
    return document([rng.randint(*supply) for _ in range(count)], *rows, **rules)


def tiny_document(seed, **rules):
    """Small enough to try every allocation."""
    agents, goods, supply = [
        ((1, 4), (1, 1), (0, 10)),
        ((1, 2), (2, 2), (0, 8)),
        ((3, 3), (2, 2), (1, 5)),
        ((2, 2), (3, 3), (1, 4)),
    ][seed % 4]
    return random_document(seed, agents, goods, supply, (1, 3), **rules)


def with_queues(data, seed, most=3):
    """Give most agents one to three shapes, some of whose tasks are running, with values."""
    rng, agents = random.Random(f"queues {seed}"), {}
    valued, busy = rng.random() < 0.5, rng.random() < 0.7
    top = max(need for agent in data["agents"].values() for need in agent["demand"].values())

    def extras():
        return {"running": rng.randint(0, most * busy), "value": rng.randint(1, 1 + 4 * valued)}

    for name, agent in data["agents"].items():
        agent = dict(agent)
        if agents and rng.random() < 0.15:
            agent = rng.choice(list(agents.values()))
        elif rng.random() < 0.2:
            agent |= extras()
        else:
            demands = [first := agent.pop("demand")]
            for _ in range(rng.randint(0, 2)):
                other = {good: rng.randint(rng.random() < 0.8, top) for good in first}
                demands.append(other if any(other.values()) else first)
            shapes = [{"demand": d, "waiting": rng.randint(0, most), **extras()} for d in demands]
            agent["shapes"] = {f"s{number}": shape for number, shape in enumerate(shapes)}
            length = sum(shape["running"] + shape["waiting"] for shape in shapes)
            agent["min_tasks"] = min(agent.get("min_tasks", 0), length)
        agents[name] = agent
    return data | {"agents": agents}
