"""Reading Slurm's output, and the script that goes back."""

import json
import os
import subprocess

import pytest

import envyfree
from envyfree import EnvyFreeWarning, InputError, Instance, export, plan, solve
from envyfree.schedulers.slurm.sacct import node_count
from envyfree.schedulers.slurm.tres import array_size, read_gres, read_hosts

GPUS, MI = "gres/gpu", 2**20
NODES = """NODELIST|PARTITION|STATE|CPUS|MEMORY|GRES
a[1-2]|gpu*|mixed|16|64000|gpu:a100:4(S:0-1)
a1|long|mixed|16|64000|gpu:a100:4(S:0-1)
c1|cpu|idle~|8|32000|(null)
c2|cpu|idle*|8|32000|(null)
c3|cpu|drained|8|32000|(null)
"""
HEADER = "JobID|Account|Partition|State|NodeList|ReqTRES|AllocTRES\n"
JOBS = (
    HEADER
    + """1|chem|gpu|RUNNING|a2|cpu=2,mem=1G|cpu=2,mem=1.50G,gres/gpu=2,gres/gpu:a100=2
1.batch|chem||RUNNING|a2||cpu=2,mem=1.50G,gres/gpu=2
2|chem|gpu|CANCELLED by 0|a2|cpu=9|cpu=9
3_[1-9:2]|bio|cpu|PENDING|None assigned|billing=1,cpu=1,mem=500M,node=1|
4|bio|cpu|RUNNING|c3|cpu=3|cpu=3,mem=100M
"""
)
ACCOUNTS = """Cluster|Account|User|ParentName|Share|GrpTRES|GrpJobs
lab|science||root|3|cpu=4|
lab|chem||science|parent||
lab|chem|ann||9|cpu=1|
lab|bio||science|2||2
"""


@pytest.fixture
def planned(write):
    return lambda *texts, **settings: plan(
        [write(f"{n}.txt", t) for n, t in enumerate(texts)], **settings
    )


def teams_of(made, *keys):
    pools = made.to_dict()["pools"].items()
    return {
        (pool, team): [own[key] for key in keys]
        for pool, data in pools
        for team, own in data["teams"].items()
    }


def test_lists():
    assert read_hosts("a[08-10,3],b1,r[1-2]n[1-2]") == [
        "a08",
        "a09",
        "a10",
        "a3",
        "b1",
        "r1n1",
        "r1n2",
        "r2n1",
        "r2n2",
    ]
    assert (array_size("3-6%3"), array_size("1,5-11:3")) == (4, 4)
    assert read_gres("gpu:A100:2(S:0,1),gpu:t4:1,nic:2") == {
        GPUS: 3, f"{GPUS}:a100": 2, f"{GPUS}:t4": 1, "gres/nic": 2,
    }  # fmt: skip


def test_what_counts(planned):
    made = planned(NODES, JOBS, ACCOUNTS)
    assert {name: pool["supply"]["cpu"] for name, pool in made.to_dict()["pools"].items()} == {
        "a100-gpu-long": 16, "a100-gpu": 16, "cpu": 8,
    }  # fmt: skip
    assert teams_of(made, "running", "waiting", "weight", "asked") == {
        ("a100-gpu", "chem"): [1, 0, 1, {"cpu": 2, "memory": 1536 * MI, GPUS: 2}],
        ("cpu", "bio"): [0, 5, 2, {"cpu": 5, "memory": 2500 * MI}],
        ("cpu", "chem"): [0, 0, 1, {"cpu": 0, "memory": 0}],
    }
    (blocked,) = made.to_dict()["effects"]["bio"]["blocked"]
    assert (blocked["tasks"], blocked["by"]) == (4, "jobs in GrpJobs of the account bio")
    script = export(made, "slurm")
    assert script.index("name=science cluster=lab set GrpTRES=cpu=") < script.index("name=bio")
    assert "GrpJobs" not in script


@pytest.mark.parametrize("separator", ";,\t|")
def test_tables_that_a_spreadsheet_saved(planned, separator):
    def saved(text):
        rows = ([f'"{cell}"' for cell in line.split("|")[::-1]] for line in text.splitlines())
        return "Our cluster\n\n" + "".join(separator.join(row) + "\n" for row in rows)

    texts = NODES, JOBS, ACCOUNTS
    assert planned(*map(saved, texts)).to_dict() == planned(*texts).to_dict()


def test_a_job_on_no_nodes_needs_one(planned):
    jobs = "JobID|Account|Partition|State|NNodes|ReqTRES|AllocTRES\n1|bio|cpu|PENDING|{}|cpu=1|\n"
    assert planned(NODES, jobs.format(0)).quotas == planned(NODES, jobs.format(1)).quotas


def test_a_count_of_nodes_is_read_as_sacct_writes_it(planned):
    assert list(map(node_count, ["3", "2-4", "1K", "1.50K-2K"])) == [3, 2, 1024, 1536]
    jobs = "JobID|Account|Partition|State|NNodes|ReqTRES|AllocTRES\n1|bio|cpu|PENDING|x|cpu=1|\n"
    with pytest.raises(InputError, match=r"line 2.*not a number of nodes"):
        planned(NODES, jobs)


def test_the_old_and_the_new_json_agree(planned):
    def document(number, state):
        job = {"job_id": 5, "account": "bio", "partition": "cpu", "job_state": state("PENDING")}
        job |= {"array_job_id": number(5), "array_task_string": "1-4", "node_count": number(1)}
        return json.dumps(
            {"meta": {}, "jobs": [job | {"tres_req_str": "cpu=1,mem=1G", "tres_alloc_str": ""}]}
        )

    old, new = (
        document(int, str),
        document(lambda n: {"set": True, "infinite": False, "number": n}, lambda s: [s]),
    )
    node = {
        "name": "c1",
        "cpus": 8,
        "effective_cpus": 6,
        "real_memory": 9000,
        "specialized_memory": 808,
    }
    nodes = json.dumps({"nodes": [node | {"state": ["IDLE"], "partitions": ["cpu"], "gres": ""}]})
    assert (
        planned(nodes, old).quotas
        == planned(nodes, new).quotas
        == {"bio": {"default": {"cpu": 6, "memory": 2**33}}}
    )


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["NODELIST   NODES PARTITION STATE\na1 1 all idle\n"], "run sinfo -N -o '%N|%P|%T"),
        (
            [NODES, "JobID|Account|State\n1|a|RUNNING\n"],
            "lacks the column start, end and reqtres; run SLURM_TIME_FORMAT",
        ),
        ([NODES, "   JOBID PARTITION  NAME\n"], "run squeue --json"),
        ([NODES, HEADER + "1|a|cpu|RUNNING|c1|cpu=x|\n"], 'line 2: "cpu=x" is not a TRES'),
        ([NODES, HEADER + "1_[1-...]|a|cpu|PENDING||cpu=1|\n"], "SLURM_BITSTR_LEN"),
        ([NODES], "add the output of squeue --json"),
        ([JOBS], "add the output of scontrol show nodes"),
        ([NODES, JOBS, ACCOUNTS + "far|bio||root|1||\n"], "choose one with cluster='far'"),
    ],
    ids=range(8),
)
def test_output_that_cannot_be_used(planned, texts, message):
    with pytest.raises(InputError) as error:
        planned(*texts)
    assert message in str(error.value)


def test_every_form_of_a_real_slurm_agrees(shared):
    def read(*names):
        return plan([shared(f"slurm/{name}") for name in names])

    def tasks(made):
        return teams_of(made, "running", "waiting")

    nodes, jobs = "scontrol-show-nodes.txt", "squeue.json"
    expected = read(nodes, jobs)
    assert sum(running + waiting for running, waiting in tasks(expected).values()) == 9
    for other in ("sacct-P.txt", "sacct-P-X-noconvert.txt"):
        assert (
            tasks(read(nodes, other, "sacct-P-cancelled.txt"))
            == tasks(expected)
            == tasks(read(nodes, other, jobs))
        )
    assert read("scontrol-o-show-nodes.txt", jobs).quotas == expected.quotas
    for other in ("sinfo.json", "sinfo-N-fields.txt"):
        # sinfo does not show the 4096 MiB that one node reserves.
        supplies = [
            p["supply"]
            for made in (expected, read(other, jobs))
            for p in made.to_dict()["pools"].values()
        ]
        assert supplies[2:] == [
            supplies[0] | {"memory": supplies[0]["memory"] + 4096 * MI},
            supplies[1],
        ]
    dumped, shown = (
        read(nodes, jobs, name).to_dict()["basis"]["slurm"]["accounts"]
        for name in ("sacctmgr-dump.cfg", "sacctmgr-show-assoc.txt")
    )
    assert {n: own["limits"] for n, own in dumped.items()} == {
        n: own["limits"] for n, own in shown.items()
    }


def script_of(supply, *flags, **agents):
    agents = {
        name: demand if "demand" in demand else {"demand": demand}
        for name, demand in agents.items()
    }
    return export(solve(Instance.from_dict({"supply": supply, "agents": agents})), "slurm", *flags)


def test_a_job_takes_whole_cpus():
    search = {"demand": {"cpu": "1500m"}, "max_tasks": 4}
    with pytest.warns(EnvyFreeWarning, match=r"tasks fall for search \(4 to 3\)"):
        script = script_of({"cpu": 12, GPUS: 2}, search=search, vision={"cpu": 3, GPUS: 1})
    assert "QOS" in script
    assert "cpu=8,gres/gpu=-1\n" in script_of({"cpu": 8, GPUS: 2}, {GPUS: ""}, search=search)


def test_notices_of_the_script():
    with pytest.warns(EnvyFreeWarning, match="names no GPU type"):
        assert "gres/gpu:a=4,gres/gpu:b=2,gres/gpu=6" in script_of(
            {f"{GPUS}:a": 4, f"{GPUS}:b": 2}, x={f"{GPUS}:a": 1}
        )
    with pytest.warns(EnvyFreeWarning, match="a job is not a pod"):
        script_of({"pods": 2}, x={"pods": 1})
    with pytest.warns(EnvyFreeWarning, match="Slurm's G is Gi"):
        script_of({"mem": "2000000M"}, x={"mem": "62.50G"})
    assert "GrpJobs" not in export(
        plan(Instance.from_arrays([4, 2], [[1, 1]], goods=["cpu", "pods"])), "slurm"
    )


@pytest.mark.parametrize(
    ("failing", "calls"), [("", 4), ("add", 6), ("modify", 2), ("add|show", 2)]
)
def test_the_script_stops_at_the_first_real_error(write, tmp_path, failing, calls):
    write("scontrol", "#!/bin/sh\necho 'ClusterName     = here'\n").chmod(0o755)
    fake = (
        f'#!/bin/sh\necho "$@" >> calls\ncase $2 in {failing or "none"}) exit 1;; '
        "esac\necho found\n"
    )
    write("sacctmgr", fake).chmod(0o755)
    script = write("limits.sh", script_of({"cpu": 2}, a={"cpu": 1}, b={"cpu": 1}))
    done = subprocess.run(
        ["sh", script], cwd=tmp_path, env={"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    )
    lines = (tmp_path / "calls").read_text().splitlines()
    assert (len(lines), bool(done.returncode)) == (calls, calls == 2)
    assert all("cluster=here" in line for line in lines)


@pytest.mark.parametrize("form", ["slurm", "resourcequota"])
def test_hard_caps_refuse_to_lend(cli, root, form):
    for command in (["plan", root / "examples/dump.yaml"], ["solve", root / "examples/teams.yaml"]):
        ran = cli(*command, "--format", form, "--lend")
        assert (ran.status, ran.out, "kueue, volcano or kai" in ran.err) == (2, "", True)
    with pytest.raises(InputError, match="cannot lend"):
        export(envyfree.plan(root / "examples/dump.yaml", lend=True), form)
