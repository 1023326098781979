"""The scheduler that goes by priorities, beside a plain simulator and beside a live Slurm."""

import gzip
import math
import random
from collections import Counter, defaultdict

import pytest
import slurm_files as files
from priority_simulator import Job, Simulation, Site, fair_share_factors

import envyfree

PARENTS = {"science": "root", "a": "science", "b": "science", "c": "root"}


def random_site(seed, *, filler=False, limits=False, exact=False):
    rng = random.Random(seed)
    site = Site(
        cpus=rng.randint(8, 14),
        gpus=rng.randint(2, 5),
        parents=PARENTS,
        shares={account: rng.randint(1, 5) for account in PARENTS},
        users={"a": ["ann", "al"], "b": ["bo"], "c": ["cy", "cam"]},
        most_cpus={name: rng.randint(4, 10) for name in rng.sample(list(PARENTS), 2 * limits)},
        most_gpus_per_user=rng.choice([1, 2, math.inf]) if limits else math.inf,
        fair_share_weight=0 if exact else rng.choice([0, 10_007, 10_007]),
        age_weight=rng.choice([0, 997, 20_011]),
        half_life=rng.choice([0, 120, 600]),
        fair_tree=rng.random() < 0.7,
        backfill_interval=rng.choice([1, 7, 30] if exact else [0, 7, 30]),
    )
    jobs = []
    for submit in sorted(rng.randrange(400) for _ in range(rng.randint(10, 40))):
        account = rng.choice("abc")
        duration = rng.randint(5, 120)
        limit = duration if exact else duration + rng.choice([0, 30, 200])
        size = rng.choice([1, 1, 2, 3, 5, 8]), rng.choice([0, 0, 1, 2])
        user = rng.choice(site.users[account])
        jobs.append(
            Job(account, user, submit, duration, limit, *size, filler and rng.random() < 0.3)
        )
    return site, jobs


def folder_of(site, jobs, folder):
    most = {name: f"cpu={cpus}" for name, cpus in site.most_cpus.items()}
    rows = [(n, "", parent, site.shares[n], most.get(n, "")) for n, parent in site.parents.items()]
    rows += [(name, user, "", 1, "") for name, users in site.users.items() for user in users]
    per_user = "" if math.isinf(site.most_gpus_per_user) else f"gres/gpu={site.most_gpus_per_user}"
    history = [
        files.job(
            *(job.account, job.submit, job.duration, job.cpus, job.gpus),
            time_limit=job.time_limit,
            user=job.user,
            partition="spare" if job.is_filler else "main",
        )
        for job in jobs
    ]
    return files.written(
        folder,
        nodes=files.nodes(
            *(("n1", name, "idle", site.cpus, site.gpus) for name in ("main", "spare"))
        ),
        history=files.sacct(*history),
        limits=files.accounts(*rows),
        qos=f"Name|Priority|MaxTRESPU\nnormal|0|{per_user}\n",
        partitions=files.partitions(
            main="Default=YES Nodes=n1 PriorityTier=2 PreemptMode=OFF",
            spare="Default=NO Nodes=n1 PriorityTier=1 PreemptMode=REQUEUE",
        ),
        config=files.config(
            PriorityType="priority/multifactor",
            PriorityWeightFairShare=site.fair_share_weight,
            PriorityWeightAge=site.age_weight,
            PriorityMaxAge="00:10:00",
            PriorityCalcPeriod="00:01:00",
            PriorityDecayHalfLife=f"00:{site.half_life // 60:02}:00",
            PriorityFlags="" if site.fair_tree else "NO_FAIR_TREE",
            PreemptType="preempt/partition_prio",
            PreemptMode="REQUEUE",
            SchedulerType="sched/backfill" if site.backfill_interval else "sched/builtin",
            SchedulerParameters=f"bf_interval={site.backfill_interval or 30}",
        ),
    )


def replayed(folder):
    """Each job's wait in seconds under what is in force, and the jobs that were preempted."""
    run = list(envyfree.replay(folder)._replays.runs.values())[-1].run
    waits = {job: wait // 10**6 for job, wait in enumerate(run.waits.tolist()) if wait >= 0}
    return waits, set(run.outcome.preemptions.nonzero()[0].tolist())


@pytest.mark.parametrize("limits", [False, True], ids=["open", "limits"])
@pytest.mark.parametrize("filler", [False, True], ids=["ordinary", "filler"])
def test_every_start_agrees_with_a_plain_simulator(tmp_path, filler, limits):
    preemptions = never = 0
    for seed in range(40):
        site, jobs = random_site(seed, filler=filler, limits=limits)
        plain = Simulation(site, jobs)
        waits = {index: start - jobs[index].submit for index, start in plain.starts.items()}
        assert replayed(folder_of(site, jobs, tmp_path)) == (waits, plain.preempted), seed
        preemptions += len(plain.preempted)
        never += len(jobs) - len(waits)
    assert (bool(preemptions), bool(never)) == (filler, limits)


def test_backfill_never_delays_the_first_job_with_a_reservation(tmp_path):
    promises = overtaken = 0
    for seed in range(40):
        site, jobs = random_site(seed, exact=True)
        waits, _ = replayed(folder_of(site, jobs, tmp_path))
        starts = [job.submit + waits[index] for index, job in enumerate(jobs)]
        for index, promised in Simulation(site, jobs).promised:
            assert starts[index] <= promised, seed
            promises += 1
        overtaken += starts != sorted(starts)
    assert promises > 100
    assert overtaken > 20


def test_fair_trees_order_is_that_of_a_live_slurm(shared):
    """The plain simulator's ranking, which the kernel's equals, on the usage in sshare."""
    series = gzip.decompress(shared("slurm/runs/fair-share-3-sshare.txt.gz").read_bytes())
    tables = defaultdict(list)
    for line in series.decode().splitlines():
        time, account, user, _, _, usage, _, _, factor, *_ = map(str.strip, line.split("|"))
        if user and account != "root":
            tables[time].append((account, user, float(usage), float(factor)))
    compared = 0
    last_factors = None
    for rows in tables.values():
        factors = {(account, user): factor for account, user, _, factor in rows}
        # Usage grows as jobs end, and the ranking follows only once a minute.
        is_fresh = last_factors not in (None, factors)
        last_factors = factors
        if not is_fresh:
            continue
        users = defaultdict(list)
        for account, user in factors:
            users[account].append(user)
        site = Site(1, 1, dict.fromkeys(users, "root"), {}, users, {})
        usage = Counter({(account, user): used for account, user, used, _ in rows})
        ours = fair_share_factors(site, usage)
        assert sorted(factors, key=ours.get) == sorted(factors, key=factors.get)
        compared += 1
    assert compared == 6


def mean_wait(run, without=None):
    teams = [score for team, score in run["teams"].items() if team != without]
    return sum(team["mean_wait"] * team["jobs"] for team in teams) / sum(t["jobs"] for t in teams)


def test_the_waits_of_a_live_slurm(shared):
    errors = []
    for folder in sorted(path for path in shared("slurm/runs").iterdir() if path.is_dir()):
        replay = envyfree.replay(folder).to_dict()
        assert replay["scheduler"] == "slurm"
        ours, real = list(replay["runs"].values())[-1], replay["recorded"]
        # The log counts whole seconds.
        assert mean_wait(ours) == pytest.approx(mean_wait(real), rel=0.25, abs=1), folder
        others = mean_wait(real, "flood")
        assert mean_wait(ours, "flood") == pytest.approx(others, rel=1 / 3, abs=10), folder
        if folder.name.startswith("fair-share"):
            errors.append(abs(mean_wait(ours) / mean_wait(real) - 1))
    assert sum(errors) / len(errors) < 0.08
