"""Damaged files for every reader. Each must be read, or refused with a message. See make fuzz."""

import argparse
import contextlib
import gzip
import io
import itertools
import json
import pathlib
import random
import re
import shutil
import tempfile
import time
import traceback

import slurm_files
import yaml

from envyfree import EnvyFreeError, cli
from envyfree.engine import library

ROOT = pathlib.Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
TOKENS = [
    *b"0 -1 1.5 1e400 1e-9 99999999999999999999 NaN null true [] {} None Unknown 03/04/05".split(),
    *b"\" ' , ; | : = - # % [ ] { } ( ) * & \\ /".split(),
    *b"1,5 24:00 9999-12-31 0Gi n[1-3,7] \xff \x00".split(),
    *(b"", b" ", b"\n", b"\r", b"\t", "\u00e9\u2028\ufeff".encode()),
]
VALUES = [None, True, -1, 0, 10**30, 0.5, "", "x", "-1", "50%", [], {}, [None], [{}], {"a": 1}]
DAYS = range(0, 4 * 86400, 43200)
SACCT = "JobID|Account|Partition|Submit|Start|End|State|NodeList|ReqTRES|AllocTRES\n" + "".join(
    f"{day + 1}_2|{team}|gpu|2026-01-0{day + 1}T10:00:00|2026-01-0{day + 1}T11:00:00|"
    f"2026-01-0{day + 2}T00:00:00|COMPLETED|a[1]|cpu=2,mem=1G,gres/gpu:a100=1|cpu=2,gres/gpu=1\n"
    for day, team in enumerate(["vision", "speech"] * 3)
)
SQUEUE = [
    {"job_id": 1, "account": "vision", "partition": "gpu", "job_state": [state], "nodes": "a1"}
    | {"tres_req_str": "cpu=2,mem=1G,node=1", "tres_per_node": "gres/gpu:1", "features": "a&(b|c)"}
    | {"array_task_string": "1-9:2%3", "state_reason": "Priority", "shared": ["none"]}
    for state in ("RUNNING", "PENDING")
]
SERIES = [
    {"metric": {"namespace": team, "resource": "gpu"}, "values": [[at, "2"] for at in DAYS]}
    for team in "ab"
]
PROMTOOL = '{namespace="a", resource="gpu"} =>\n' + "".join(f"2 @[{at}]\n" for at in DAYS)
SWF = "; MaxProcs: 8\n" + "".join(f"1 {at} 0 900 2 -1 -1 2 9 -1 1 1 3 1 1 1 -1 -1\n" for at in DAYS)
PBS = "".join(
    f'01/01/2026 00:00:00;E;{at}.h;user=u account="a" ctime={at + 1} start={at + 9} end={at + 900} '
    "Resource_List.ngpus=2 Resource_List.mem=1gb Resource_List.walltime=01:00:00\n"
    for at in DAYS
)
GRAFANA = '"Time","a","b"\n' + "".join(f"2026-01-0{day} 00:00:00,2,1.5\n" for day in range(1, 6))
SAVED = "JobID|JobName|User|Submit|Start|Elapsed|NCPUS|AllocGRES\n" + "".join(
    f"{at}|x|y|u|{at}|{at}|01:00:00|2|gpu:2\n" for at in DAYS
)
KUEUE = "kueue_cluster_queue_resource_usage" + PROMTOOL.replace("namespace", "cluster_queue")
DATED = "team;submit;start;end;gpu\n" + "".join(
    f"a;{day}/03/2026 1:00 PM;{day}/03/2026 13:05;{day}/03/2026 15:00;1,5\n"
    for day in range(11, 16)
)


SITE = {
    "config": slurm_files.config(
        PriorityType="priority/multifactor",
        PriorityWeightFairShare=1000,
        PriorityDecayHalfLife="7-00:00:00",
        PreemptType="preempt/qos",
        SchedulerParameters="bf_interval=60,bf_window=2880",
    ),
    "slurm.conf": "ClusterName=lab\nSlurmctldHost=head\nPriorityType=priority/multifactor\n"
    "PriorityCalcPeriod=5\nPartitionName=gpu Nodes=a1 MaxTime=1-0 AllowAccounts=vision,speech\n",
    "partitions": slurm_files.partitions(
        gpu="Default=YES QoS=low MaxTime=2-00:00:00 TRESBillingWeights=CPU=1,Mem=0.25G Nodes=a1"
    ),
    "qos": "Name|Priority|Preempt|UsageFactor|GrpTRES|MaxJobsPU\n"
    "normal|9|low|1.0|cpu=8|2\nlow|0||0||\n",
    "reservations": "ReservationName=r StartTime=2025-01-01T00:00:00 EndTime=2027-01-01T00:00:00 "
    "Duration=730-00:00:00\n   Nodes=t1 NodeCnt=1 Flags=SPEC_NODES\n   Accounts=x State=ACTIVE\n",
    "sshare": "Account|User|RawShares|NormShares|RawUsage\n"
    "root|||0|0\n vision||3|1|0\n  vision|u|1|1|0\n",
}


def cases(folder):
    """Each file's name and content, and the command that reads it, with {} for the file."""
    slurm, dump, supply = EXAMPLES / "slurm", EXAMPLES / "dump.yaml", ["--supply", "gpu=8"]
    jobs = (EXAMPLES / "history/jobs.csv").read_bytes()[:900]
    for command in ("plan", "replay"):
        yield "jobs.csv", jobs.rpartition(b"\n")[0], [command, "{}", "--supply", "nvidia.com/gpu=9"]
        yield "dated.csv", DATED.encode(), [command, "{}", *supply]
        yield "log.swf", SWF.encode(), [command, "{}"]
        yield "reply.json", json.dumps(SERIES).encode(), [command, "{}", *supply]
        yield "pbs.log", PBS.encode(), [command, "{}", *supply]
        yield "grafana.csv", GRAFANA.encode(), [command, "{}", *supply]
        yield "saved.txt", SAVED.encode(), [command, "{}", *supply]
        yield "kueue.txt", KUEUE.encode(), [command, "{}", *supply]
        yield "reply.txt", PROMTOOL.encode(), [command, "{}", *supply]
        yield "sacct.txt", SACCT.encode(), [command, "{}", slurm / "nodes.txt"]
    (history := folder / "history.txt").write_text(SACCT)
    for name, text in SITE.items():
        yield name, text.encode(), ["plan", "{}", history, slurm / "nodes.txt"]
    yield "log.swf.gz", gzip.compress(SWF.encode()), ["replay", "{}"]
    yield "squeue.json", json.dumps({"jobs": SQUEUE}).encode(), ["plan", "{}", slurm / "nodes.txt"]
    for path in slurm.iterdir():
        yield path.name, path.read_bytes(), ["plan", "{}", *set(slurm.iterdir()) - {path}]
    yield "dump.yaml", dump.read_bytes(), ["plan", "{}"]
    yield "dump.json", json.dumps(yaml.safe_load(dump.read_text())).encode(), ["plan", "{}"]
    yield "teams.csv", (EXAMPLES / "teams.csv").read_bytes(), ["solve", "{}"]
    yield "teams.yaml", (EXAMPLES / "teams.yaml").read_bytes(), ["solve", "{}"]
    yield "graph.col", b"c a path\np edge 4 2\ne 1 2\ne 2 3\n", ["generate", "graph", "{}"]
    instance, proof = EXAMPLES / "uneven.yaml", folder / "written.proof"
    assert run(["solve", instance, "--certificate", proof]) == 0
    yield "proof", proof.read_bytes(), ["verify", instance, "{}"]
    policy = folder / "tree.yaml"
    policy.write_text("parents: {vision: x, speech: x}\nweights: {x: 2}\nwindow: 7d\n")
    yield "policy.yaml", policy.read_bytes(), ["plan", dump, "--policy", "{}"]
    for target in ("resourcequota", "kueue", "volcano", "kai", "slurm", "csv", "json"):
        source, written = slurm if target == "slurm" else dump, folder / "written"
        assert run(["plan", source, "--policy", policy, "--format", target, "-o", written]) == 0, (
            target
        )
        content = written.read_bytes()
        if content.startswith(b"apiVersion"):
            content = json.dumps({"items": list(yaml.safe_load_all(content))}).encode()
        command = (
            ["export", "{}", "--format", "kueue"] if target == "json" else ["plan", source, "{}"]
        )
        yield target, content, command


def damaged(content, rng):
    if content[:1] in b"[{" and rng.random() < 0.7:
        with contextlib.suppress(ValueError):
            return json.dumps(with_a_wrong_value(json.loads(content), rng)).encode()
    parts = re.findall(rb"\w+|\W", content) or [b""]
    at = rng.randrange(len(parts))
    choices = [rng.choice(TOKENS)], [parts[at], rng.choice(TOKENS)], [rng.choice(parts)], []
    parts[at : at + rng.choice([1, 1, 1, 5, 50])] = rng.choice(choices)
    return b"".join(parts)


def with_a_wrong_value(data, rng):
    places, containers = [], [data]
    for own in containers:
        keys = own if isinstance(own, dict) else range(len(own)) if isinstance(own, list) else ()
        places += [(own, key) for key in keys]
        containers += [own[key] for key in keys]
    own, key = rng.choice(places or [({}, "")])
    own[key] = rng.choice(VALUES)
    return data


def run(words):
    """Without `main`, which would turn a crash into a message."""
    quiet = io.TextIOWrapper(io.BytesIO())
    try:
        with contextlib.redirect_stdout(quiet), contextlib.redirect_stderr(quiet):
            return cli._run([str(word) for word in words])
    except EnvyFreeError as error:
        if "bug in envyfree" in str(error):
            raise
        return 2


def faults(folder, rounds, seed):
    """Each damaged file that is neither read nor refused, with its command and the traceback."""
    every, rng = list(cases(folder)), random.Random(seed)
    for _, (name, content, command) in zip(rounds, itertools.cycle(every)):
        for _ in range(rng.choice([1, 1, 2, 3])):
            content = damaged(content, rng)
        (path := folder / name).write_bytes(content)
        words = [path if word == "{}" else word for word in command]
        try:
            assert run(words) in (0, 1, 2)
        except Exception:
            yield path, words, traceback.format_exc(-3)


def fuzz():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--kernel", type=pathlib.Path)
    given, seen, count = parser.parse_args(), set(), itertools.count()
    library.PATH = given.kernel.resolve() if given.kernel else library.PATH
    deadline, kept = time.monotonic() + given.seconds, ROOT / "build/fuzz"
    rounds = itertools.takewhile(lambda _: time.monotonic() < deadline, count)
    with tempfile.TemporaryDirectory() as folder:
        for path, words, trace in faults(pathlib.Path(folder), rounds, given.seed):
            if (place := tuple(re.findall(r"line \d+, in \w+", trace))) not in seen:
                seen.add(place)
                kept.mkdir(parents=True, exist_ok=True)
                print(shutil.copy(path, kept / f"{len(seen)}-{path.name}"), *words, f"\n{trace}")
    print(f"{next(count):,} files, {len(seen)} kinds of fault")
    return bool(seen)


if __name__ == "__main__":
    raise SystemExit(fuzz())
