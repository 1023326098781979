"""Slurm's rules on one pool, second by second. It imports nothing from envyfree."""

import math
from collections import Counter, namedtuple
from dataclasses import dataclass

Job = namedtuple("Job", "account user submit duration time_limit cpus gpus is_filler")
PERIOD = 60


@dataclass
class Site:
    """`parents`, `shares` and `most_cpus` are by account. Every user has one share."""

    cpus: int
    gpus: int
    parents: dict
    shares: dict
    users: dict
    most_cpus: dict
    most_gpus_per_user: float = math.inf
    fair_share_weight: int = 0
    age_weight: int = 0
    half_life: int = 0
    max_age: int = 600
    fair_tree: bool = True
    backfill_interval: int = 0


class Simulation:
    """`jobs` are in order of submission. `promised` has when the first reservations were for."""

    def __init__(self, site, jobs):
        self.site = site
        self.jobs = jobs
        self.starts = {}
        self.preempted = set()
        self.promised = []
        self.running = []
        self.waiting = []
        self.usage = Counter()
        self.now = self.updated = jobs[0].submit
        self.factors = fair_share_factors(site, self.usage)
        self.has_news = False
        while self.running or self.now <= jobs[-1].submit:
            self.step()
            self.now += 1

    def step(self):
        elapsed = self.now - self.jobs[0].submit
        recalculates = elapsed > 0 and elapsed % PERIOD == 0
        if recalculates:
            self.recalculate()
        ending = [i for i in self.running if self.starts[i] + self.jobs[i].duration == self.now]
        for index in ending:
            self.stop(index)
        arriving = [index for index, job in enumerate(self.jobs) if job.submit == self.now]
        self.waiting += arriving
        is_event = bool(recalculates or ending or arriving)
        self.has_news |= is_event
        interval = self.site.backfill_interval
        backfills = interval and elapsed % interval == 0 and self.has_news
        if is_event or backfills:
            self.start_in_order()
        if backfills:
            self.has_news = False
            self.backfill()

    def decay(self, seconds):
        return 2 ** (-seconds / self.site.half_life) if self.site.half_life else 1

    def charge(self, index):
        job = self.jobs[index]
        seconds = self.now - max(self.starts[index], self.updated)
        self.usage[job.account, job.user] += job.cpus * seconds * self.decay(seconds)

    def recalculate(self):
        for key in self.usage:
            self.usage[key] *= self.decay(PERIOD)
        for index in self.running:
            self.charge(index)
        self.updated = self.now
        self.factors = fair_share_factors(self.site, self.usage)

    def stop(self, index):
        self.charge(index)
        self.running.remove(index)

    def in_order(self):
        def rank(index):
            job = self.jobs[index]
            age = min(max(0, self.updated - job.submit), self.site.max_age) / self.site.max_age
            priority = self.site.fair_share_weight * self.factors[job.account, job.user]
            return job.is_filler, -max(1, int(priority + self.site.age_weight * age)), index

        return sorted(self.waiting, key=rank)

    def passes_limits(self, index):
        job = self.jobs[index]
        together = [job, *(self.jobs[other] for other in self.running)]
        for account in lineage(self.site, job.account):
            cpus = sum(j.cpus for j in together if account in lineage(self.site, j.account))
            if cpus > self.site.most_cpus.get(account, math.inf):
                return False
        gpus = sum(other.gpus for other in together if other.user == job.user)
        return not job.gpus or gpus <= self.site.most_gpus_per_user

    def fit(self, indices):
        jobs = [self.jobs[index] for index in indices]
        return (
            sum(job.cpus for job in jobs) <= self.site.cpus
            and sum(job.gpus for job in jobs) <= self.site.gpus
        )

    def try_to_start(self, index):
        """The smallest and newest filler gives way, less any that need not."""
        filler = [other for other in self.running if self.jobs[other].is_filler]
        filler.sort(key=lambda other: (self.jobs[other].cpus, -other))
        staying = {index, *self.running}
        victims = []
        for other in [] if self.jobs[index].is_filler else filler:
            if not self.fit(staying):
                staying.remove(other)
                victims.append(other)
        if not self.fit(staying):
            return False
        for victim in reversed(victims):
            if self.fit({victim, *staying}):
                staying.add(victim)
                continue
            self.stop(victim)
            self.waiting.append(victim)
            if self.starts.pop(victim) < self.now:
                self.preempted.add(victim)
        self.waiting.remove(index)
        self.running.append(index)
        self.starts[index] = self.now
        return True

    def start_in_order(self):
        while eligible := [index for index in self.in_order() if self.passes_limits(index)]:
            if not self.try_to_start(eligible[0]):
                return

    def backfill(self):
        ordinary = [index for index in self.running if not self.jobs[index].is_filler]
        booked = {index: self.starts[index] for index in ordinary}
        has_reserved = False
        for index in self.in_order():
            if not self.passes_limits(index):
                continue
            if self.jobs[index].is_filler:
                self.has_news |= self.try_to_start(index)
                continue
            start = self.earliest_start(index, booked)
            booked[index] = start
            if start > self.now:
                if not has_reserved:
                    self.promised.append((index, start))
                has_reserved = True
                continue
            ran = len(self.running)
            assert self.try_to_start(index)
            self.has_news = True
            if len(self.running) <= ran:
                return  # a preemption ends the pass

    def earliest_start(self, index, booked):
        ends = {other: start + self.jobs[other].time_limit for other, start in booked.items()}
        for start in sorted({self.now, *ends.values()}):
            end = start + self.jobs[index].time_limit
            moments = [start, *(time for time in booked.values() if start < time < end)]
            if all(
                self.fit([index, *(other for other in booked if booked[other] <= t < ends[other])])
                for t in moments
            ):
                return start
        raise AssertionError("every job fits the empty pool")


def lineage(site, account):
    return [] if account == "root" else [account, *lineage(site, site.parents[account])]


def fair_share_factors(site, usage):
    """(account, user) -> the factor, from 0 to 1."""

    def children(account):
        users = [(account, user) for user in site.users.get(account, ())]
        return users + [name for name, parent in site.parents.items() if parent == account]

    def used(member):
        return usage[member] if isinstance(member, tuple) else sum(map(used, children(member)))

    def part_of_shares(member, siblings):
        return site.shares.get(member, 1) / sum(site.shares.get(each, 1) for each in siblings)

    def ranked(account, is_tied):
        """Each user in Fair Tree's order, and whether it is level with the one before."""
        siblings = children(account)
        levels = {
            member: part_of_shares(member, siblings) / (used(member) / used(account))
            if used(member)
            else math.inf
            for member in siblings
        }
        order = sorted(siblings, key=levels.get, reverse=True)
        for place, member in enumerate(order):
            if place:
                is_tied = levels[member] == levels[order[place - 1]]
            yield from [(member, is_tied)] if isinstance(member, tuple) else ranked(member, is_tied)

    def classic(account, shares, effective):
        siblings = children(account)
        for member in siblings:
            part = part_of_shares(member, siblings)
            actual = used(member) / used("root") if used("root") else 0
            blended = actual if account == "root" else actual + (effective - actual) * part
            if isinstance(member, tuple):
                yield member, 2 ** (-blended / (shares * part))
            else:
                yield from classic(member, shares * part, blended)

    if not site.fair_tree:
        return dict(classic("root", 1, 0))
    users = list(ranked("root", False))
    factors = {}
    for place, (user, is_tied) in enumerate(users):
        factors[user] = (
            factors[users[place - 1][0]] if is_tied else (len(users) - place) / len(users)
        )
    return factors
