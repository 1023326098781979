"""Properties of plans from history, judged from the log and the manifests alone."""

import random
import re
from collections import Counter, defaultdict
from fractions import Fraction

import pytest
from manifests import amount, objects

import envyfree
from envyfree import export

HOUR, DAY, GPU = 3600, 86400, "nvidia.com/gpu"
GOODS = ("cpu", GPU)
TARGETS = ("resourcequota", "kueue", "volcano", "kai", "slurm")


class Past:
    """Every team has work in every pool. A job is a team, a pool, two times and its needs."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        pools = "xy"[: 1 + seed % 2]
        self.supply = {
            pool: {"cpu": rng.randint(20, 90), GPU: rng.randint(8, 20)} for pool in pools
        }
        self.weights = {team: rng.choice([1, 1, 2]) for team in "abcd"[: rng.randint(3, 4)]}
        self.parents = {"a": "lab", "b": "lab"} if seed % 3 == 0 else {}
        self.jobs = [
            (team, pool, rng.randrange(5 * DAY), rng.randint(300, 40000), needs)
            for team in self.weights
            for pool in pools
            for needs in [{"cpu": rng.randint(1, 9), GPU: rng.randint(1, 4)} for _ in range(2)]
            for _ in range(rng.randint(2, 14))
        ]

    def plan(self, write, target, more=(), **settings):
        rows = [",".join(map(str, (*job[:4], *job[4].values()))) for job in (*self.jobs, *more)]
        jobs = write("jobs.csv", "\n".join([f"team,pool,submit,duration,cpu,{GPU}", *rows]))
        return envyfree.plan(
            jobs,
            supply={f"{p}:{g}": x for p, goods in self.supply.items() for g, x in goods.items()},
            target=target,
            weights=self.weights,
            parents=self.parents,
            resources={GPU: "gres/gpu"} if target == "slurm" else {},
            **settings,
        )

    def running(self, team, pool, moment):
        at = (j for j in self.jobs if j[:2] == (team, pool) and j[2] <= moment < j[2] + j[3])
        return [job[4] for job in at]

    def peaks(self, team, pool, good):
        """The most that ran in each ten minutes."""
        start = min(job[2] for job in self.jobs)
        end = max(job[2] + job[3] for job in self.jobs)
        submits = [job[2] for job in self.jobs if job[:2] == (team, pool)]
        peaks = []
        for last in range(end, start, -600):
            moments = [last - 600, *(time for time in submits if last - 600 < time < last)]
            peaks.append(max(total(self.running(team, pool, time), good) for time in moments))
        return peaks

    def siblings(self):
        pairs = ((a, b) for a in self.weights for b in self.weights if a != b)
        return [(a, b) for a, b in pairs if self.parents.get(a) == self.parents.get(b)]


def total(needs, good):
    return sum(each[good] for each in needs)


def written_limits(plan, target):
    """Team -> the pool, or None for all, and a good -> its limit."""
    text = export(plan, target)
    limits = defaultdict(dict)
    if target == "slurm":
        for team, cpus, gpus in re.findall(
            r"(?m)^sacctmgr.*name=(\w+).*cpu=(\d+),gres/gpu=(\d+)", text
        ):
            limits[team] = {(None, "cpu"): int(cpus), (None, GPU): int(gpus)}
        return limits
    for item in objects(
        text, {"resourcequota": "ResourceQuota", "kueue": "ClusterQueue"}.get(target, "Queue")
    ):
        spec = item["spec"]
        of_team = limits[item["metadata"].get("namespace") or item["metadata"]["name"]]
        if target == "kueue":
            for flavor in spec["resourceGroups"][0]["flavors"]:
                for entry in flavor["resources"]:
                    most = amount(entry["nominalQuota"]) + amount(entry["borrowingLimit"])
                    of_team[flavor["name"][-1], entry["name"]] = most
        elif target == "kai":
            of_team[None, "cpu"] = Fraction(spec["resources"]["cpu"]["limit"], 1000)
            of_team[None, GPU] = spec["resources"]["gpu"]["limit"]
        else:
            hard = spec.get("hard") or spec["capability"]
            of_team |= {(None, key.removeprefix("requests.")): amount(x) for key, x in hard.items()}
    return limits


def raised(plan, team):
    pools = plan.to_dict()["pools"].values()
    return {good for pool in pools for good in pool["teams"][team]["limit_raised"]}


@pytest.mark.parametrize("target", TARGETS)
def test_no_limit_is_below_a_lighter_siblings_and_the_protection_is_true(write, target):
    below_99 = 0
    for seed in range(6):
        past = Past(seed)
        plan = past.plan(write, target)
        limits = written_limits(plan, target)
        for team, other in past.siblings():
            for (place, good), limit in limits[team].items():
                if past.weights[other] <= past.weights[team] and good not in raised(plan, other):
                    assert limit >= limits[other][place, good], seed

        parts = dict.fromkeys(past.weights, 1)
        for pool, supply in past.supply.items():
            for good in GOODS:
                within = {
                    team: [
                        min(x, plan.quotas[team][pool][good]) for x in past.peaks(team, pool, good)
                    ]
                    for team in past.weights
                }
                for team in parts:
                    most = limits[team].get((pool, good)) or limits[team][None, good]
                    others = [
                        sum(x) - x[list(parts).index(team)]
                        for x in zip(*within.values(), strict=True)
                    ]
                    has_room = sum(min(most, supply[good]) + x <= supply[good] for x in others)
                    parts[team] = min(parts[team], has_room / len(others))
        assert plan.to_dict()["history"]["protection"] == pytest.approx(parts), seed
        stated = int(re.search(r"up to their shares (\d+)% of the time", str(plan))[1])
        ordinary = [part for team, part in parts.items() if not raised(plan, team)]
        assert stated == int(100 * min(ordinary or parts.values()) + 1e-6)
        below_99 += stated < 99
    assert below_99


def runs(jobs, quota, goods, scale=1):
    """The front of a queue that fits. Shapes take turns, each in its proportion."""
    counts = Counter(tuple(job[good] for good in GOODS) for job in jobs)
    order = sorted(
        (Fraction(2 * n + 1, 2 * count), s) for s, count in counts.items() for n in range(count)
    )
    used = Counter()
    for done, (_, shape) in enumerate(order):
        used.update(dict(zip(GOODS, shape, strict=True)))
        if any(used[good] > quota[good] * scale for good in goods):
            return done
    return len(order)


def test_shares_fit_and_are_envy_free_and_cover_an_equal_part(write):
    short = 0
    for seed in (seed for seed in range(45) if seed % 3):
        past = Past(seed)
        plan = past.plan(write, "kueue")
        for pool, data in plan.to_dict()["pools"].items():
            supply = past.supply[pool]
            shares = {team: plan.quotas[team][pool] for team in past.weights}
            busy = {t: past.running(t, pool, data["teams"][t]["busy"]["moment"]) for t in shares}
            contended = [g for g in GOODS if sum(total(x, g) for x in busy.values()) > supply[g]]
            short += len(contended)
            for good in GOODS:
                assert total(shares.values(), good) <= supply[good]
                for team, weight in past.weights.items():
                    equal_part = supply[good] * weight // sum(past.weights.values())
                    assert shares[team][good] >= min(total(busy[team], good), equal_part), seed
            for team, other in past.siblings():
                scale = Fraction(past.weights[team], past.weights[other])
                on_theirs = runs(busy[team], shares[other], contended, scale)
                assert on_theirs <= runs(busy[team], shares[team], GOODS), seed
    assert short > 30


@pytest.mark.parametrize("target", TARGETS)
def test_minimums_and_maximums_hold(write, target):
    for seed in range(12):
        past = Past(seed)
        least, most = past.rng.randint(1, 6), past.rng.randint(0, 5)
        capped = "lab" if past.parents and seed % 2 else "b"
        minimum = {"c": {GPU: least}, "new": {"x:cpu": 3}}
        plan = past.plan(write, target, minimum=minimum, maximum={capped: {GPU: most}})
        limits = written_limits(plan, target)
        assert sum(pool[GPU] for pool in plan.quotas["c"].values()) >= least
        assert plan.quotas["new"]["x"]["cpu"] >= 3
        assert sum(x for (_, good), x in limits["c"].items() if good == GPU) >= least
        for team in "ab" if capped == "lab" else "b":
            assert sum(x for (_, good), x in limits[team].items() if good == GPU) <= most, seed
        for pool, supply in past.supply.items():
            for good in GOODS:
                assert (
                    sum(x.get(pool, {}).get(good, 0) for x in plan.quotas.values()) <= supply[good]
                )


@pytest.mark.parametrize("target", TARGETS)
def test_under_an_hour_of_use_wins_no_limit_above_the_siblings(write, target):
    for seed in range(8):
        past = Past(seed)
        past.weights = dict.fromkeys(past.weights, 1)
        past.jobs = [
            (*job[:4], dict.fromkeys(GOODS, 1)) if job[0] == "a" else job for job in past.jobs
        ]
        count = past.rng.choice([1, 7, 500])
        more = [
            ("a", "x", past.rng.randrange(5 * DAY), (HOUR - 1) // count, past.supply["x"])
            for _ in range(count)
        ]
        limits = written_limits(past.plan(write, target, more), target)
        for sibling in (other for team, other in past.siblings() if team == "a"):
            assert all(x <= limits[sibling][key] for key, x in limits["a"].items()), seed
