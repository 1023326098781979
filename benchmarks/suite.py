"""The instances of the benchmark."""

from collections.abc import Iterator
from pathlib import Path

import envyfree

# family, agents, goods, tasks an agent, and w(eights), c(aps) or g(uarantee)
GENERATED = [
    ("uniform", 60, 2, 1000, ""),
    ("uniform", 45, 8, 200, ""),
    ("uniform", 90, 5, 3, "w"),
    ("uniform", 80, 3, 100, "g"),
    ("uniform", 120, 4, 20, "c"),
    ("uniform", 300, 8, 10, "wc"),
    ("skewed", 50, 6, 50, "w"),
    ("skewed", 100, 3, 10, "g"),
    ("skewed", 250, 4, 1000, "c"),
    ("correlated", 50, 4, 1000, ""),
    ("correlated", 70, 7, 20, "c"),
    ("correlated", 300, 2, 50, "wg"),
    ("sparse", 60, 5, 30, "w"),
    ("sparse", 150, 6, 300, ""),
]


def instance_files(shared: Path, scratch: Path, seed: int) -> Iterator[Path]:
    files = (shared / "instances").glob("*.json")
    yield from sorted(
        (f for f in files if not f.stem.startswith("teams-")), key=lambda path: path.stat().st_size
    )
    yield from generated(GENERATED, scratch, seed)


def generated(cases: list[tuple[str, int, int, int, str]], scratch: Path, seed: int) -> list[Path]:
    paths = []
    for number, (family, agents, goods, tasks, extras) in enumerate(cases):
        instance = envyfree.generate(
            family,
            agents=agents,
            goods=goods,
            tasks=tasks,
            weighted="w" in extras,
            capped="c" in extras,
            seed=seed + number,
        )
        path = scratch / f"{family}-{agents}x{goods}-t{tasks}{'-' * bool(extras)}{extras}.json"
        envyfree.save(instance.with_rules(guarantee_share="g" in extras), path)
        paths.append(path)
    return paths
