"""From a live Slurm to a plan and back. make test-slurm runs this; pytest does not find it."""

import json
import random
import re
import time
from collections import Counter

import pytest
from live.lab import ENVYFREE, from_manual, history
from live.slurm_cluster import PARTITIONS, Slurm

COLLECT = from_manual("slurm.md", "mkdir") + "\n"
# Account, count, and what one job asks for. vision comes first, and takes every GPU.
JOBS = [
    ("vision", 5, "-p gpu -c 4 --mem 16G --gres gpu:a100:1"),
    ("vision", 4, "-p gpu -c 4 --mem 16G --gres gpu:t4:1"),
    ("speech", 3, "-p gpu -c 2 --mem 8G --gres gpu:a100:1"),
    ("speech", 1, "-p gpu -c 2 --mem 8G --gres gpu:t4:1"),
    ("search", 2, "-p gpu -c 2 --mem 8G --gres gpu:t4:1"),
    ("search", 3, "-p cpu -c 2 --mem 4G"),
]


@pytest.fixture
def slurm(tmp_path):
    with Slurm(tmp_path) as cluster:
        yield cluster


def submit(slurm):
    slurm.run("scancel --user root")
    slurm.wait_for(lambda: not slurm.run("squeue -h").stdout)
    for account, count, flags in JOBS:
        slurm.run(f"sbatch -A {account} -a 1-{count} -o /dev/null {flags} --wrap 'sleep 600'")
        time.sleep(2)
    time.sleep(4)
    jobs, gpus = Counter(), Counter()
    for job in json.loads(slurm.run("squeue --json").stdout)["jobs"]:
        if "RUNNING" in job["job_state"]:
            jobs[job["account"]] += 1
            gpus[job["account"]] += sum(
                map(int, re.findall(r"gres/gpu=(\d+)", job["tres_alloc_str"]))
            )
    return jobs, gpus


def test_each_account_runs_what_the_plan_promised(slurm):
    slurm.run("sacctmgr -i add cluster other && sacctmgr -i add account vision,speech,search")
    slurm.run("sacctmgr -i add user root account=vision,speech,search")
    assert submit(slurm)[1]["vision"] == 8

    slurm.run(COLLECT)
    slurm.run(f"{ENVYFREE} plan slurm -o plan.json && {ENVYFREE} export plan.json -o limits.sh")
    pools = json.loads((slurm.folder / "plan.json").read_text())["pools"].values()
    promised, quotas = Counter(), Counter()
    for team, own in (pair for pool in pools for pair in pool["teams"].items()):
        promised[team] += own["tasks"]
        quotas[team] += own["quota"].get("gres/gpu", 0)
    assert quotas == {"vision": 4, "speech": 3, "search": 1}
    slurm.run("sh limits.sh && sh limits.sh")
    assert not slurm.run("sacctmgr -nP show assoc cluster=other format=GrpTRES").stdout.strip()
    slurm.run(f"{COLLECT}{ENVYFREE} plan slurm --check")

    jobs, gpus = submit(slurm)
    assert jobs == promised
    assert all(gpus[team] <= quota for team, quota in quotas.items())
    slurm.run(f"{COLLECT}{ENVYFREE} plan slurm --check")


def test_the_script_of_solve(slurm):
    (slurm.folder / "a.csv").write_text("team,cpu,gres/gpu\nsupply,8,2\nchem,1,1\n")
    shown = "sacctmgr -nP show assoc account=chem format=Cluster,GrpTRES"
    slurm.run(
        f"sacctmgr -i add cluster other && {ENVYFREE} solve a.csv -o a.sh && sh a.sh && sh a.sh"
    )
    assert slurm.run(shown).stdout == "lab|cpu=8,gres/gpu=2\n"
    slurm.run(f"{ENVYFREE} solve a.csv --resource gres/gpu= -o a.sh && sh a.sh")
    assert slurm.run(shown).stdout == "lab|cpu=8\n"
    for flags in ("--resource gres/gpu=gres/untracked", "--cluster absent"):
        slurm.run(f"{ENVYFREE} solve a.csv {flags} -o a.sh")
        assert slurm.run("sh a.sh", check=False).returncode


def add_accounts(slurm, **parents):
    for account, parent in parents.items():
        slurm.run(f"sacctmgr -i add account {account} parent={parent}")
    slurm.run(f"sacctmgr -i add user root account={','.join(parents)}")


def limit(slurm, account, setting):
    slurm.run(f"sacctmgr -i modify account {account} set {setting}", check=False)


def sbatch(slurm, account, count, flags, seconds=600):
    slurm.run(f"sbatch -A {account} -a 1-{count} -o /dev/null {flags} --wrap 'sleep {seconds}'")


def at_rest(slurm):
    """The running jobs of each account, once that has stopped changing."""
    last, now = 0, None
    while last != now:
        time.sleep(3)
        last, now = now, Counter(slurm.run("squeue -h -t R -o %a").stdout.split())
    return now


def clear(slurm):
    slurm.run("scancel --user root")
    slurm.wait_for(lambda: not slurm.run("squeue -h").stdout)


def planned(slurm, flags=""):
    """Plan the cluster as it is, and apply that."""
    slurm.run(f"{COLLECT}{ENVYFREE} plan slurm {flags} -o plan.json")
    slurm.run(f"{ENVYFREE} export plan.json -o limits.sh && sh limits.sh")
    return json.loads((slurm.folder / "plan.json").read_text())


def test_the_jobs_that_start_are_those_that_the_rehearsal_promised(slurm, capsys):
    tree = {"left": "root", "right": "root", "a": "left", "b": "left", "c": "right"}
    add_accounts(slurm, **tree)
    promises, differing, clusters = 0, [], 12
    for seed in range(clusters):
        rng = random.Random(seed)
        for account in tree:
            limit(slurm, account, "GrpJobs=-1 GrpTRES=cpu=-1,mem=-1,node=-1,gres/gpu=-1")
            limit(slurm, account, "GrpTRES=gres/gpu:a100=-1,gres/gpu:t4=-1")
            limit(
                slurm, account, rng.choice(["GrpJobs=2", "GrpJobs=3", "GrpTRES=node=1", "Share=2"])
            )
        for account in "abc":
            limit(slurm, account, f"GrpTRES=cpu={rng.choice([1, 4, 6])}")
            gpus = f"-p gpu --gres gpu:{rng.choice(['a100', 't4'])}:{rng.randint(1, 2)}"
            flags = f"-c {rng.randint(2, 4)} --mem 4G {rng.choice([gpus, gpus, '-p cpu'])}"
            sbatch(slurm, account, rng.randint(2, 5), flags)
        before, effects = at_rest(slurm), planned(slurm)["effects"]
        promised = +Counter({team: own["starts"] for team, own in effects.items()})
        promises += promised.total()
        if (started := at_rest(slurm) - before) != promised:
            differing.append((seed, promised, started))
        clear(slurm)
    with capsys.disabled():
        print(f"\n{promises} starts promised. Seed, promised and started, where they differ:")
        print(differing)
    assert promises > clusters
    assert not differing


def test_jobs_that_get_more_than_they_ask_for_run_under_the_limits(slurm):
    add_accounts(slurm, whole="root", pergpu="root", throttled="root")
    limit(slurm, "whole,pergpu,throttled", "GrpTRES=cpu=0")
    sbatch(slurm, "whole", 1, "-p cpu --exclusive")
    sbatch(slurm, "pergpu", 1, "-p gpu --gres gpu:a100:2 --cpus-per-gpu 6")
    sbatch(slurm, "throttled", "50%2", "-p gpu -c 2 --gres gpu:t4:1")
    assert not at_rest(slurm)
    planned(slurm, "--headroom 0")
    assert at_rest(slurm) == {"whole": 1, "pergpu": 1, "throttled": 2}


def test_gpus_that_accounting_does_not_track(tmp_path):
    with Slurm(tmp_path, tracks_gpus=False) as slurm:
        add_accounts(slurm, a="root", b="root")
        sbatch(slurm, "a", 4, "-p gpu -c 2 --gres gpu:a100:1")
        assert at_rest(slurm) == {"a": 4}
        sbatch(slurm, "b", 2, "-p gpu -c 2 --gres gpu:a100:1")
        plan = planned(slurm)
        assert plan["pools"]["a100-gpu"]["teams"]["a"]["asked"]["gres/gpu"] == 4
        assert plan["pools"]["a100-gpu"]["teams"]["b"]["quota"]["gres/gpu"] == 2
        assert any("AccountingStorageTRES" in notice for notice in plan["notices"])


def test_a_tree_of_three_levels_is_enforced(slurm):
    tree = {"science": "root", "arts": "root", "physics": "science", "biology": "science"}
    add_accounts(slurm, **tree, lasers="physics", stars="physics", cells="biology", films="arts")
    teams = "lasers", "stars", "cells", "films"
    limit(slurm, ",".join(teams), "GrpTRES=cpu=0")
    for team in teams:
        sbatch(slurm, team, 16, "-p cpu -c 1")
    planned(slurm)
    assert at_rest(slurm) == {"films": 8, "cells": 4, "lasers": 2, "stars": 2}
    slurm.run(f"{COLLECT}{ENVYFREE} plan slurm --check")
    # With room on the nodes and no limit of its own, a team is still held by its parent's.
    slurm.run("scancel -A films")
    limit(slurm, "lasers", "GrpTRES=cpu=-1,mem=-1")
    assert at_rest(slurm) == {"cells": 4, "lasers": 2, "stars": 2}


def test_a_team_runs_above_its_share_under_limits_that_overlap(slurm):
    add_accounts(slurm, a="root", b="root")
    (slurm.folder / "jobs.csv").write_text(
        history(["a,cpu", "b,cpu"], "cpu", 2, 3).replace("team", "team,partition")
    )
    slurm.run(f"{COLLECT}rm slurm/history.txt")
    slurm.run(f"{ENVYFREE} plan slurm jobs.csv -o plan.json")
    slurm.run(f"{ENVYFREE} export plan.json -o limits.sh && sh limits.sh")
    teams = json.loads((slurm.folder / "plan.json").read_text())["pools"]["cpu"]["teams"]
    share, most = (teams["a"][figure]["cpu"] for figure in ("quota", "limit"))
    sbatch(slurm, "a", 16, "-p cpu -c 1")
    assert share < most == at_rest(slurm)["a"] < 16


def test_a_replay_of_its_own_sacct_matches_what_happened(slurm):
    add_accounts(slurm, a="root", b="root")
    limit(slurm, "a", "GrpTRES=cpu=4")
    sbatch(slurm, "a", 3, "-p cpu -c 4", seconds=8)
    sbatch(slurm, "b", 2, "-p gpu -c 2 --gres gpu:t4:1", seconds=8)
    slurm.wait_for(lambda: not slurm.run("squeue -h").stdout, 90)
    slurm.wait_for(lambda: slurm.run("sacct -aXn -o State").stdout.split() == ["COMPLETED"] * 5)
    found = json.loads(slurm.run(f"{COLLECT}{ENVYFREE} replay slurm --format json").stdout)
    assert found["runs"]["no quotas"]["jobs"] == 5
    assert found["runs"]["no quotas"]["mean_wait"] == 0
    # Its jobs run one after another, and so wait 0, 8 and 16 s.
    replayed, real = (own["teams"]["a"] for own in (found["runs"]["in force"], found["recorded"]))
    assert replayed["mean_wait"] == pytest.approx(8, abs=1.5)
    assert real["mean_wait"] == pytest.approx(replayed["mean_wait"], abs=4)


SITE = """PriorityType=priority/multifactor
PriorityWeightFairShare=10000
PriorityWeightAge=1000
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=main Nodes=t1,c1 Default=YES PriorityTier=2 PreemptMode=OFF
PartitionName=owned Nodes=a1 AllowAccounts=smith PriorityTier=2 PreemptMode=OFF
PartitionName=spare Nodes=a1,t1,c1 PriorityTier=1 PreemptMode=REQUEUE"""


@pytest.fixture
def site(tmp_path):
    with Slurm(tmp_path, site=SITE) as slurm:
        slurm.run("sacctmgr -i add qos long GrpTRES=gres/gpu=1")
        slurm.run("sacctmgr -i modify qos normal set MaxJobsPerUser=9")
        slurm.run("sacctmgr -i modify account root set QOS=normal,long DefaultQOS=normal")
        add_accounts(slurm, smith="root", a="root", b="root", idle="root")
        yield slurm


def running(slurm, partitions):
    at_rest(slurm)
    return Counter(slurm.run(f"squeue -h -t R -p {partitions} -o %a").stdout.split())


def test_a_site_with_qos_an_owner_and_filler(site):
    sbatch(site, "idle", 1, "-p spare -w a1 -c 32 --gres gpu:a100:4")
    assert running(site, "spare") == {"idle": 1}
    limit(site, "smith,a,b", "GrpTRES=gres/gpu=0")
    sbatch(site, "smith", 4, "-p owned -c 8 --gres gpu:a100:1")
    sbatch(site, "a", 6, "-p main -c 2 --gres gpu:t4:1")
    sbatch(site, "b", 2, "-p main -q long -c 2 --gres gpu:t4:1")
    before = running(site, "main,owned")
    # The QOS's own GrpTRES displaces the account's limit of 0.
    assert before == {"b": 1}

    plan = planned(site)
    promised = +Counter({team: effects["starts"] for team, effects in plan["effects"].items()})
    site.wait_for(lambda: running(site, "main,owned") - before == promised)
    assert promised["smith"] == 4
    assert promised["a"] >= 2
    assert not running(site, "spare")
    assert any("QOS" in notice and "long" in notice for notice in plan["notices"])


@pytest.mark.parametrize("flags", ["--qos normal", "--teams user"])
def test_one_limit_on_a_qos_holds_newcomers_and_spares_filler(tmp_path, flags):
    site = PARTITIONS + "\nPreemptType=preempt/qos\nPreemptMode=REQUEUE"
    with Slurm(tmp_path, site=site) as slurm:
        slurm.run("sacctmgr -i add qos spare && sacctmgr -i modify qos normal set Preempt=spare")
        slurm.run("sacctmgr -i modify account root set QOS=normal,spare DefaultQOS=normal")
        add_accounts(slurm, a="root", b="root")
        past = history(["a,ann,cpu", "b,bo,cpu"], "cpu", 2, 3)
        (slurm.folder / "jobs.csv").write_text(past.replace("team", "team,user,partition"))
        slurm.run(f"{COLLECT}rm slurm/history.txt")
        slurm.run(f"{ENVYFREE} plan slurm jobs.csv {flags} -o limits.sh && sh limits.sh")
        slurm.run(f"sh limits.sh && {COLLECT}rm slurm/history.txt")
        slurm.run(f"{ENVYFREE} plan slurm jobs.csv {flags} --check")

        add_accounts(slurm, later="root")
        sbatch(slurm, "later", 16, "-p cpu -c 1")
        assert at_rest(slurm) == {"later": 11}
        sbatch(slurm, "later", 4, "-p gpu -q spare -c 8")
        assert running(slurm, "gpu") == {"later": 4}
        slurm.run("sed -n 's/^#   //p' limits.sh | sh -eu")
        slurm.wait_for(lambda: running(slurm, "cpu") == {"later": 16})


def test_the_comments_of_a_script_undo_it(slurm):
    add_accounts(slurm, a="root", b="root")
    limit(slurm, "a", "GrpTRES=cpu=3")
    shown = "sacctmgr -nP show assoc format=Account,User,ParentName,GrpTRES"
    before = slurm.run(shown).stdout
    sbatch(slurm, "a", 9, "-p cpu -c 1")
    sbatch(slurm, "b", 9, "-p cpu -c 1")
    planned(slurm)
    assert slurm.run(shown).stdout != before
    slurm.run("sed -n 's/^#   //p' limits.sh | sh -eu")
    assert slurm.run(shown).stdout == before
