"""Plans of random dumps, judged from the dump and the manifests alone."""

import random
from collections import Counter
from fractions import Fraction

import pytest
from dumps import as_list, node, pods
from manifests import amounts, hard_limits, nominal_quotas, objects, require_webhooks

import envyfree
from envyfree import export

GPU = "nvidia.com/gpu"
GOODS = ("cpu", "memory", GPU)


class World:
    """Pools of one node each, and tasks that are pinned to their pool."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.weights = {team: rng.choice([1, 1, 2, 3]) for team in "abcde"[: rng.randint(2, 5)]}
        self.supply, self.tasks = {}, {}
        for pool in ["x", "y", "z"][: rng.randint(1, 3)]:
            sizes = rng.randint(8, 40), rng.randint(16, 90) * 2**30, rng.choice([0, 4, 8, 9])
            self.supply[pool] = dict(zip(GOODS, sizes, strict=True))
            for team in self.weights:
                for _ in range(rng.randint(team == "a", 2)):
                    gpus = rng.randint(0, 3) * bool(sizes[2])
                    shape = Fraction(rng.randint(1, 12), 2), rng.randint(1, 12) * 2**30, gpus
                    self.tasks[pool, team, shape] = [0, rng.randint(1, 6)]
        self.admit(lambda pool, team: None, chance=0.7)

    def used(self, pool=None, team=None, phases=(0,)):
        total = Counter()
        for (where, who, shape), counts in self.tasks.items():
            if pool in (None, where) and team in (None, who):
                total.update(
                    {
                        g: x * sum(counts[p] for p in phases)
                        for g, x in zip(GOODS, shape, strict=True)
                    }
                )
        return total

    def admit(self, quota_of, chance=1):
        for (pool, team, shape), counts in self.tasks.items():
            for _ in range(counts[1]):
                limits = [
                    (self.used(pool), self.supply[pool]),
                    (self.used(pool, team), quota_of(pool, team)),
                ]
                fits = all(
                    not top or used[g] + x <= top.get(g, 0)
                    for used, top in limits
                    for g, x in zip(GOODS, shape, strict=True)
                )
                if fits and self.rng.random() < chance:
                    counts[:] = counts[0] + 1, counts[1] - 1

    def queue(self, pool, team):
        rows = [
            (phase, Fraction(2 * j + 1, 2 * count), shape)
            for (where, who, shape), counts in self.tasks.items()
            if (where, who) == (pool, team)
            for phase, count in enumerate(counts)
            for j in range(count)
        ]
        return [shape for *_, shape in sorted(rows)]

    def runs(self, pool, team, quota, goods=GOODS, scale=1):
        total, queue = Counter(), self.queue(pool, team)
        for done, shape in enumerate(queue):
            total.update(dict(zip(GOODS, shape, strict=True)))
            if any(total[good] > quota.get(good, 0) * scale for good in goods):
                return done
        return len(queue)

    def envy(self, pool, quotas, tolerance):
        short = [g for g in GOODS if self.used(pool, phases=(0, 1))[g] > self.supply[pool][g]]
        return {
            (team, other)
            for team, own in quotas.items()
            for other, theirs in quotas.items()
            if self.runs(
                pool, team, theirs, short, Fraction(self.weights[team], self.weights[other])
            )
            > self.runs(pool, team, own) + tolerance
        }

    def evict(self, quota_of):
        for pool, team in {key[:2] for key in self.tasks}:
            queue = self.queue(pool, team)
            front = Counter(queue[: self.runs(pool, team, quota_of(pool, team))])
            for shape in set(queue):
                counts = self.tasks[pool, team, shape]
                counts[:] = min(counts[0], front[shape]), sum(counts) - min(counts[0], front[shape])

    def dump(self):
        items = [
            node(pool, str(own["cpu"]), str(own["memory"]), own[GPU], {"pool": pool})
            for pool, own in self.supply.items()
        ]
        for number, ((pool, team, shape), counts) in enumerate(self.tasks.items()):
            requests = {"cpu": f"{shape[0] * 1000}m", "memory": str(shape[1]), GPU: str(shape[2])}
            for count, host in zip(counts, (pool, None), strict=True):
                items += pods(
                    team, count, requests, host, f"s{number}", nodeSelector={"pool": pool}
                )
        return items

    def settings(self):
        return {
            "weights": {t: w for t, w in self.weights.items() if self.used(team=t, phases=(0, 1))}
        }


def by_pool(text):
    """Pool -> team -> quota, from Kueue's manifests."""
    pools = {
        f["metadata"]["name"]: f["spec"]["nodeLabels"]["pool"]
        for f in objects(text, "ResourceFlavor")
    }
    found = {pool: {} for pool in "xyz"}
    for team, flavors in nominal_quotas(text).items():
        for flavor, quota in flavors.items():
            found[pools[flavor]][team] = quota
    return found


def judge(world, plan):
    text, data = export(plan, "kueue"), plan.to_dict()
    require_webhooks(text)
    quotas, envious = by_pool(text), set()
    for pool, supply in world.supply.items():
        stated = data["pools"][pool if len(world.supply) > 1 else "default"]
        assert all(
            sum(q.get(good, 0) for q in quotas[pool].values()) <= supply[good] for good in GOODS
        )
        envious |= (envy := world.envy(pool, quotas[pool], stated["envy"]))
        assert envy == set(map(tuple, stated["envious"]))
        for team in world.weights:
            quota = quotas[pool].get(team, {})
            if any(used > quota.get(good, 0) for good, used in world.used(pool, team).items()):
                assert stated["teams"][team]["lost"] > 0
                assert f"- {team} uses " in str(plan)
    assert plan.envy_free == (not envious)
    return quotas


def test_quotas_are_within_the_supply_fair_and_honest(planned):
    cuts = 0
    for seed in range(60):
        world = World(seed)
        plan = planned(world.dump(), **world.settings())
        quotas = judge(world, plan)
        assert plan.envy_free
        cuts += bool(plan.lost)
        for pool, own in quotas.items():
            busy = [team for team in own if world.queue(pool, team)]
            for team in busy:
                share = Fraction(world.weights[team], sum(map(world.weights.get, busy)))
                assert world.runs(pool, team, own[team]) >= world.runs(
                    pool, team, world.supply[pool], scale=share
                )
        for team, limits in hard_limits(export(plan, "resourcequota")).items():
            assert all(
                x == sum(own.get(team, {}).get(g, 0) for own in quotas.values())
                for g, x in limits.items()
            )
    assert cuts > 10


@pytest.mark.parametrize(
    ("target", "lend"),
    [("resourcequota", False), ("kueue", False), ("volcano", False), ("kai", False), ("csv", False),
     ("kueue", True), ("volcano", True), ("kai", True)],
)  # fmt: skip
def test_a_second_plan_changes_nothing_on_this_day_or_the_next(write, target, lend):
    changed = 0
    for seed in range(20):
        world, text = World(100 + seed), ""
        for _ in range(3):
            settings = world.settings() | {"lend": lend, "max_cut": "100%" if seed % 4 else "30%"}

            def replanned(text, settings=settings, world=world):
                in_force = [write("q.csv" if target == "csv" else "q.yaml", text)] * bool(text)
                return envyfree.plan(
                    [write("dump.json", as_list(*world.dump())), *in_force], **settings
                )

            plan = replanned(text)
            changed += bool(text) and plan.changed
            text = export(plan, target)
            again = replanned(text)
            assert not again.changed, (seed, str(again))
            assert export(again, target) == text, seed
            if target != "csv":
                require_webhooks(text)
            if target in ("kueue", "csv"):
                judge(world, again)
            elif target != "kai":
                totals = [
                    amounts(o["spec"].get("hard") or o["spec"]["deserved"]) for o in objects(text)
                ]
                assert all(
                    sum(t.get(g, 0) for t in totals) <= sum(s[g] for s in world.supply.values())
                    for g in GOODS
                )
            for counts in world.rng.sample(list(world.tasks.values()), 1):
                counts[1] += 3
    assert changed > 5


@pytest.mark.parametrize("max_cut", [0, Fraction(1, 4)])
def test_limited_cuts_lead_to_an_envy_free_plan(planned, max_cut):
    delayed = 0
    for seed in range(40):
        world, text = World(200 + seed), ""
        for _ in range(25):
            plan = planned(world.dump(), text, max_cut=max_cut, **world.settings())
            quotas, text = judge(world, plan), export(plan, "kueue")
            for team, lost in plan.lost.items():
                running = sum(counts[0] for key, counts in world.tasks.items() if key[1] == team)
                assert lost <= -(-running * max_cut // 1)
            if plan.envy_free:
                break
            delayed += 1
            assert "not envy-free yet" in str(plan)
            if not max_cut:
                break
            world.evict(lambda pool, team, quotas=quotas: quotas[pool][team])
            world.admit(lambda pool, team, quotas=quotas: quotas[pool][team])
        assert plan.envy_free or not max_cut, seed
    assert delayed > 3
