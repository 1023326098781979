"""From a live Slurm to a plan and back. make test-slurm runs this; pytest does not find it."""

import json
import pathlib
import re
import sys
import time
from collections import Counter

import pytest
from live.slurm_cluster import Slurm

PAGE = pathlib.Path(__file__).parents[2] / "docs/slurm.md"
COLLECT = re.search(r"```sh\n(mkdir.*?)```", PAGE.read_text(), re.S)[1]
ENVYFREE = f"{sys.executable} -m envyfree"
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
