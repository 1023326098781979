"""Teams with queues: time to proof beside HiGHS, and proven gaps on large instances."""

import argparse
import resource
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from random import Random

from queue_peer import on_highs
from scaling import in_new_process
from traces import dlrm_teams

import envyfree
from envyfree import Instance

PEER_LIMIT = 120
# The day of the trace, the supply as a part of the demand, and how the teams are made.
OTHER_DAYS = [(3, 0.7, {}), (16, 0.5, {"valued": True}), (22, 0.8, {"teams": 40}),
              (27, 0.65, {"running": False})]  # fmt: skip
# How queue lengths are drawn, teams, tasks a team, and the time limit.
LARGE = [("generate", 1000, 150, 10), ("even", 1000, 150, 10), ("skewed", 1000, 150, 10),
         ("generate", 20, 5000, 2), ("even", 20, 5000, 2)]  # fmt: skip


def real_instances(shared: Path) -> Iterator[tuple[str, Instance]]:
    for path in sorted((shared / "instances").glob("teams-*.json")):
        yield path.stem, envyfree.load(path)
    for day, size, how in OTHER_DAYS:
        name = ", ".join([f"day {day}", f"{size:.0%}", *(f"{k}={v}" for k, v in how.items())])
        yield name, Instance.from_dict(dlrm_teams(shared / "traces", day, size, **how))


def synthetic(lengths: str, teams: int, tasks: int, seed: int) -> Instance:
    """60% of the tasks run, and the supply is 60% of the demand."""
    if lengths == "generate":
        return envyfree.generate("teams", agents=teams, goods=4, tasks=tasks, seed=seed)
    random, agents, goods = Random(seed), {}, ["g0", "g1", "g2", "g3"]
    skewed = lengths == "skewed"
    sizes = [
        random.lognormvariate(0, 1.3) if skewed else random.uniform(0.5, 1.5) for _ in range(teams)
    ]
    supply, scale = dict.fromkeys(goods, 0), tasks / statistics.mean(sizes)
    for team, size in enumerate(sizes):
        shapes, kinds = {}, random.randint(1, 3)
        for kind in range(kinds):
            count = max(1, round(size * scale / kinds))
            running = sum(random.random() < 0.6 for _ in range(count))
            demand = {
                g: random.randint(1, 100) * (g < "g2" or random.random() < 0.7) for g in goods
            }
            shapes[f"s{kind}"] = {"demand": demand, "running": running, "waiting": count - running}
            supply = {good: supply[good] + demand[good] * count * 3 // 5 for good in goods}
        agents[f"a{team}"] = {"shapes": shapes}
    return Instance.from_dict({"supply": supply, "agents": agents})


def gaps(lengths: str, teams: int, tasks: int, limit: float, seed: int, guarantee: bool) -> str:
    instance, started = synthetic(lengths, teams, tasks, seed), time.perf_counter()
    found = envyfree.solve(instance, time_limit=limit, threads=2, guarantee_share=guarantee)
    seconds, memory = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF)
    return (
        f"| {teams:,} x {tasks:,}, {lengths} | {'on' if guarantee else 'off'} | {seconds:.1f} s "
        f"| {1 - found.kept / found.kept_bound:.3%} | {1 - found.welfare / found.bound:.3%} "
        f"| {memory.ru_maxrss // 1024} MB |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="a folder with instances/ and traces/ in it")
    parser.add_argument("--seed", type=int, default=500, help="of the synthetic instances")
    arguments = parser.parse_args()
    print(
        "| teams | guarantee | time | gap in kept | gap in welfare | memory |\n" + "|---" * 6 + "|"
    )
    for number, case in enumerate(LARGE):
        for guarantee in (True, False):
            print(in_new_process(gaps, *case, arguments.seed + number, guarantee), flush=True)

    print("\n| instance | envy | kept | welfare | auto | HiGHS | ratio |\n" + "|---" * 7 + "|")
    ratios = []
    for name, plain in real_instances(arguments.shared):
        for envy in (0, 1):
            instance, started = plain.with_rules(envy=envy), time.perf_counter()
            ours = envyfree.solve(instance, time_limit=PEER_LIMIT, threads=2)
            seconds, theirs = time.perf_counter() - started, on_highs(instance, PEER_LIMIT, 2)
            assert ours.status == "optimal"
            assert not theirs or theirs[:2] == (ours.kept, ours.welfare), theirs
            ratios.append((theirs[2] if theirs else PEER_LIMIT) / seconds)
            peer = f"{theirs[2]:.1f} s" if theirs else "no proof"
            cells = [
                name,
                envy,
                ours.kept,
                ours.welfare,
                f"{seconds:.2f} s",
                peer,
                round(ratios[-1]),
            ]
            print(f"| {' | '.join(map(str, cells))} |", flush=True)
    for title, part in (("tuned on", ratios[:8]), ("other days", ratios[8:])):
        mean = statistics.geometric_mean(part)
        print(f"\n{title}: {mean:.0f} times sooner, at least {min(part):.0f}")


if __name__ == "__main__":
    main()
