"""The replay's rule, as plainly as it can be written. It imports nothing from envyfree."""

from collections import Counter, namedtuple

Job = namedtuple("Job", "team pool submit duration needs")


def simulate(jobs, supply, quotas, *, in_order=False, lend=False):
    """Each job's last start, and those that were preempted. `quotas` is by team, pool and good."""
    order = sorted(range(len(jobs)), key=lambda job: jobs[job].submit)
    state = _State(jobs, supply, quotas, in_order, lend, {job: n for n, job in enumerate(order)})
    now = -1
    while times := [
        time
        for time in (
            *(job.submit for job in jobs),
            *(state.starts[job] + jobs[job].duration for job in state.running),
        )
        if time > now
    ]:
        now = min(times)
        state.running = [j for j in state.running if state.starts[j] + jobs[j].duration > now]
        state.waiting += [job for job in order if jobs[job].submit == now]
        while state.lending_round(now) if lend else state.start_oldest(now):
            state.require_within_bounds()
    return state.starts, state.preempted


class _State:
    def __init__(self, jobs, supply, quotas, in_order, lend, ages):
        self.jobs, self.supply, self.quotas, self.ages = jobs, supply, quotas, ages
        self.in_order, self.lend = in_order, lend
        self.running, self.waiting, self.starts, self.preempted = [], [], {}, set()

    def used(self, pool, team=None, running=None):
        total = Counter()
        for job in map(self.jobs.__getitem__, self.running if running is None else running):
            if job.pool == pool and team in (None, job.team):
                total.update(job.needs)
        return total

    def quota(self, team, pool):
        nothing = dict.fromkeys(self.supply[pool], 0) if self.lend else {}
        return self.quotas.get(team, {}).get(pool, nothing)

    def has_room(self, index, running=None):
        job = self.jobs[index]
        return _fits(job.needs, self.used(job.pool, None, running), self.supply[job.pool])

    def within_quota(self, index):
        job = self.jobs[index]
        return _fits(job.needs, self.used(job.pool, job.team), self.quota(job.team, job.pool))

    def candidates(self):
        waiting = sorted(self.waiting, key=self.ages.get)
        firsts = {self.jobs[job].team: job for job in reversed(waiting)}.values()
        return [job for job in waiting if not self.in_order or job in firsts]

    def start(self, job, now):
        self.waiting.remove(job)
        self.running.append(job)
        self.starts[job] = now

    def start_oldest(self, now):
        for job in self.candidates():
            if self.has_room(job) and self.within_quota(job):
                self.start(job, now)
                return True
        return False

    def victims(self, index):
        """The newest jobs of teams above their share, less those that need not go."""
        job, left, taken = self.jobs[index], list(self.running), []
        used, supply = self.used(job.pool), self.supply[job.pool]
        short = [good for good, x in job.needs.items() if x and used[good] + x > supply[good]]
        newest = sorted(self.running, key=lambda own: (self.starts[own], self.ages[own]))[::-1]
        for victim in newest if self.within_quota(index) else ():
            other = self.jobs[victim]
            held, share = self.used(job.pool, other.team, left), self.quota(other.team, job.pool)
            useful = other.pool == job.pool and any(other.needs.get(good) for good in short)
            if other.team != job.team and useful and any(held[g] > share[g] for g in short):
                left.remove(victim)
                taken.append(victim)
                if self.has_room(index, left):
                    for spared in taken[-2::-1]:
                        if self.has_room(index, [*left, spared]):
                            left.append(spared)
                            taken.remove(spared)
                    return taken
        return []

    def lending_round(self, now):
        """Each team offers its oldest job that can start. Those that need not borrow go first."""
        able = [job for job in self.candidates() if self.has_room(job) or self.victims(job)]
        heads = {self.jobs[job].team: job for job in reversed(able)}.values()
        requeued = []
        for job in sorted(heads, key=lambda job: (not self.within_quota(job), self.ages[job])):
            victims = [] if self.has_room(job) else self.victims(job)
            self.running = [own for own in self.running if own not in victims]
            requeued += victims
            if self.has_room(job):
                self.start(job, now)
        self.preempted |= {job for job in requeued if self.starts.pop(job) < now}
        self.waiting += requeued
        return bool(heads)

    def require_within_bounds(self):
        for pool, supply in self.supply.items():
            assert all(x <= supply[good] for good, x in self.used(pool).items())
            for team in () if self.lend else self.quotas:
                most = self.quota(team, pool)
                assert all(x <= most.get(good, x) for good, x in self.used(pool, team).items())


def _fits(needs, used, most):
    return all(
        not x or used[good] + x <= most.get(good, used[good] + x) for good, x in needs.items()
    )
