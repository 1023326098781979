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
