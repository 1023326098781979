"""Who waited for whom, against an exact count and the known answers."""

import csv
import io
import itertools
import random
from collections import Counter
from fractions import Fraction

import pytest

import envyfree

GOODS = {"gpu": 8, "cpu": 16}


def causes_at(time, jobs, weights, parents):
    """Each waiting job's cause. A job is its team, submission, start, end and needs."""

    def held(node):
        mine = (j for j in jobs if j[2] <= time < j[3] and node in (None, j[0], parents.get(j[0])))
        return sum((Counter(job[4]) for job in mine), Counter())

    free = {good: supply - held(None)[good] for good, supply in GOODS.items()}
    nodes = sorted(weights, key=lambda node: (node not in "abcde", node))
    for team in sorted({job[0] for job in jobs}):
        waiting = [job for job in jobs if job[0] == team and job[1] <= time < job[2]]
        lacking = [j for j in waiting if any(x and x > free[g] for g, x in j[4].items())]
        short = {g for job in lacking for g, x in job[4].items() if x and x > free[g]}
        most, envied = 0, None
        for other in (n for n in nodes if n != team and parents.get(n) == parents.get(team)):
            scale = Fraction(weights[team], weights[other])
            spare = {good: held(other)[good] * scale - held(team)[good] for good in short}
            count = 0
            for job in lacking:
                if all(job[4][good] <= spare[good] for good in short):
                    spare = {good: spare[good] - job[4][good] for good in short}
                    count += 1
            if count > most:
                most, envied = count, other
        yield from [(team, "room")] * (len(waiting) - len(lacking))
        yield from [(team, envied)] * most
        yield from [(team, "turn")] * (len(lacking) - most)


@pytest.mark.parametrize("seed", range(12))
def test_the_parts_are_those_of_an_exact_count(write, seed):
    rng = random.Random(seed)
    parents = {"a": "x", "b": "x", "c": "x"} if seed % 2 else {}
    weights = {name: rng.randint(1, 3) for name in [*"abcde", *set(parents.values())]}
    jobs = []
    for number, submit in enumerate(sorted(rng.randint(0, 200) for _ in range(40))):
        start = submit + rng.choice([0, rng.randint(1, 60)])
        needs = {"gpu": rng.randint(0, 4), "cpu": rng.randint(1, 6)}
        jobs.append(("abcde"[number % 5], submit, start, start + rng.randint(5, 40), needs))
    rows = (f"{t},{at},{start},{end},{x['gpu']},{x['cpu']}\n" for t, at, start, end, x in jobs)
    log = write("jobs.csv", "team,submit,start,end,gpu,cpu\n" + "".join(rows))
    policy = {"weights": weights, "parents": parents}
    recorded = envyfree.replay(log, supply=GOODS, policy=policy).to_dict()["recorded"]

    moments = (causes_at(time, jobs, weights, parents) for time in range(260))
    seconds = Counter(itertools.chain(*moments))
    for team, figures in [(None, recorded), *recorded["teams"].items()]:
        its = sum(
            (Counter({c: n}) for (t, c), n in seconds.items() if team in (None, t)), Counter()
        )
        total = its.total() or 1
        room, _ = its.pop("room", 0), its.pop("turn", 0)
        assert figures["waited_with_room"] == pytest.approx(room / total, abs=0.02)
        assert figures["waited_in_envy"] == pytest.approx(its.total() / total, abs=0.02)
        for key, hours in figures.get("envied", {}).items():
            assert hours * 3600 == pytest.approx(its[key.strip("/")], abs=0.02 * total)


@pytest.mark.parametrize(
    ("log", "cpus", "recorded", "replayed"),
    [("kth", 100, (0.508, 0.290), (0, 0.355)), ("hpc2n", 240, (0.988, 0.002), (0, 0.449))],
)
def test_a_known_answer(shared, log, cpus, recorded, replayed):
    data = envyfree.replay(shared(f"history/suite/{log}.csv.gz"), supply={"cpu": cpus}).to_dict()
    for run, known in ((data["recorded"], recorded), (data["runs"]["no quotas"], replayed)):
        assert (run["waited_with_room"], run["waited_in_envy"]) == pytest.approx(known, abs=0.01)


HOSTILE = "=1+1|<b>*@x"
# One team holds all for an hour. The other's first job envies it, and its second waits with room.
LOG = f"team,submit,wait,duration,gpu\n{HOSTILE},0,0,3600,8\nb,0,3600,1800,4\nb,5400,900,900,4\n"


def test_each_job_has_its_wait_and_what_it_waited_for(cli, write):
    log = write("jobs.csv", LOG)
    replay = envyfree.replay(log, supply="gpu=8")
    frame = replay.to_pandas()
    assert frame["recorded wait"].tolist() == [0, 3600, 900]
    assert frame["recorded waited"].tolist() == ["", "in envy", "with room"]
    assert frame["no quotas envied"].tolist() == ["", HOSTILE, ""]
    rows = list(
        csv.DictReader(io.StringIO(cli("replay", log, "--supply", "gpu=8", "--format", "jobs").out))
    )
    assert rows[0]["team"] == rows[1]["recorded envied"] == f"'{HOSTILE}"
    data = replay.to_dict()
    assert (data["recorded"]["teams"]["b"]["used"], data["parts"]["b"]) == (
        {"gpu": 1.5},
        {"gpu": 4},
    )


def test_markdown_is_short_and_names_stay_text(cli, write):
    rows = (f"{team},{day * 86400},9000,2\n" for day in range(5) for team in [HOSTILE, *range(60)])
    write("jobs.csv", "team,submit,duration,gpu\n" + "".join(rows))
    write("log.csv", LOG)
    plan = cli("plan", "jobs.csv", "--supply", "gpu=64", "--format", "markdown").out
    assert len(plan.splitlines()) < 60
    replay = cli("replay", "log.csv", "--supply", "gpu=8", "--format", "markdown").out
    assert r"| \=1+1\|\<b\>\*\@&#8288;x | 4 | 4 |" in replay
