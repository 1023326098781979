"""Random clusters, with a plain model of what runs in them. It imports nothing from envyfree."""

import random
from collections import Counter
from fractions import Fraction

from dumps import node, owned_by, pods

GPU = "nvidia.com/gpu"
GOODS = ("cpu", "memory", GPU)


class World:
    """Pools of one node each, and tasks pinned to their pool. With `gangs`, some have 2 pods."""

    def __init__(self, seed, gangs=False):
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
        self.gangs = {
            key for key in self.tasks if gangs and key[2][2] % 2 == 0 and rng.random() < 0.4
        }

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
            size = 2 if (pool, team, shape) in self.gangs else 1
            cpu, memory, gpus = (x / Fraction(size) for x in shape)
            requests = {"cpu": f"{cpu * 1000}m", "memory": str(memory), GPU: str(gpus)}
            for count, host in zip(counts, (pool, None), strict=True):
                own = pods(
                    team, count * size, requests, host, f"s{number}", nodeSelector={"pool": pool}
                )
                for index, item in enumerate(own if size > 1 else ()):
                    item["metadata"] |= owned_by("PyTorchJob", f"s{number}-{host}-{index // 2}")
                items += own
        return items

    def slurm(self):
        """The outputs of sinfo and sacct. A pool is a partition, and a job takes whole cores."""
        nodes = ["NODELIST|PARTITION|STATE|CPUS|MEMORY|GRES"] + [
            f"{pool}|{pool}|idle|{own['cpu'] * 2}|{own['memory'] >> 20}|gpu:{own[GPU]}"
            for pool, own in self.supply.items()
        ]
        jobs = ["JobID|Account|Partition|State|NodeList|ReqTRES|AllocTRES"]
        for (pool, team, (cpu, memory, gpus)), counts in self.tasks.items():
            tres = f"cpu={cpu * 2},mem={memory >> 20}M,gres/gpu={gpus}"
            for count, state in zip(counts, ("RUNNING", "PENDING"), strict=True):
                for _ in range(count):
                    jobs.append(f"{len(jobs)}|{team}|{pool}|{state}|{pool}|{tres}|{tres}")
        return "\n".join(nodes), "\n".join(jobs)

    def carry_out(self, quota_of, most_of):
        """Tasks above a quota end, and waiting ones start in turn within their limits."""
        for (pool, team, shape), counts in reversed(self.tasks.items()):
            while counts[0] and any(
                x and self.used(pool, team)[g] > quota_of(pool, team).get(g, float("inf"))
                for g, x in zip(GOODS, shape, strict=True)
            ):
                counts[:] = counts[0] - 1, counts[1] + 1
        for (pool, team, shape), counts in self.tasks.items():
            while counts[1] and all(
                not x or self.used(where, who)[g] + x <= top.get(g, float("inf"))
                for where, who, top in [(pool, None, self.supply[pool]), *most_of(pool, team)]
                for g, x in zip(GOODS, shape, strict=True)
            ):
                counts[:] = counts[0] + 1, counts[1] - 1

    def settings(self):
        return {
            "weights": {t: w for t, w in self.weights.items() if self.used(team=t, phases=(0, 1))}
        }
