"""Planning from large inputs, and refusing hostile files, each under a cap on memory and time."""

import gzip
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import msgspec
import yaml

MEMORY_CAP, CPU_SECONDS_CAP = 2 << 30, 120
JSON_LOAD = "import json; json.load(open(sys.argv[1]))"
YAML_EVENTS = "import yaml; all(yaml.parse(open(sys.argv[1], 'rb'), yaml.CSafeLoader))"


def pod(number: int, nodes: int) -> dict[str, Any]:
    """About as bulky as a real one."""
    requests = {"cpu": f"{250 * (1 + number % 7)}m", "memory": f"{1 + number % 3}Gi"}
    container = {
        "name": "main",
        "image": "example.com/team/service:1.2.3",
        "env": [{"name": f"SETTING_{key}", "value": f"value-{number}"} for key in range(20)],
        "resources": {"requests": requests, "limits": requests},
    }
    conditions = [{"type": f"Stage{stage}", "status": "True"} for stage in range(5)]
    # One in twenty waits, so that the rehearsal has tasks to admit and to place.
    host = {"nodeName": f"node-{number % nodes}"} if number // 50 % 20 else {}
    return {
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": {
            "name": f"pod-{number}",
            "namespace": f"team-{number % 50}",
            "labels": {f"example.com/label-{key}": f"value-{number}" for key in range(10)},
        },
        "spec": host | {"containers": [container, container]},
        "status": {"phase": "Running" if host else "Pending", "conditions": conditions},
    }


def objects(nodes: int) -> Iterator[dict[str, Any]]:
    status = {"allocatable": {"cpu": "63500m", "memory": "263921036Ki", "pods": "110"}}
    for number in range(nodes):
        yield {"kind": "Node", "metadata": {"name": f"node-{number}"}, "status": status}
    yield from (pod(number, nodes) for number in range(30 * nodes))


def write_dump(path: Path, nodes: int) -> None:
    with path.open("w") as file:
        file.write('{"apiVersion": "v1", "items": [')
        for number, item in enumerate(objects(nodes)):
            file.write("," * bool(number) + msgspec.json.format(json.dumps(item), indent=6))
        file.write('], "kind": "List"}')


def write_yaml_dump(path: Path, nodes: int) -> None:
    # Through JSON, so that shared parts are written out and not as aliases.
    items = json.loads(json.dumps(list(objects(nodes))))
    path.write_text(yaml.dump({"kind": "List", "items": items}, Dumper=yaml.CSafeDumper))


def write_slurm(folder: Path, jobs: int) -> None:
    """100 accounts with four sizes of job each. Half of the jobs run."""
    nodes = (f"n{node}|batch|mixed|64|524288|gpu:8\n" for node in range(jobs // 10))
    lines = ["JobID|Account|Partition|State|NodeList|ReqTRES|AllocTRES\n"]
    for job in range(jobs):
        size, account = 1 + job // 200 % 4, job // 2 % 100
        needs = f"cpu={size * (1 + account % 5)},mem={8 * size}G,gres/gpu={1 + size // 4},node=1"
        state = f"RUNNING|n{job // 10}|{needs}|{needs}" if job % 2 else f"PENDING||{needs}|"
        lines.append(f"{job + 1}|account{account}|batch|{state}\n")
    folder.mkdir()
    (folder / "nodes.txt").write_text(
        "NODELIST|PARTITION|STATE|CPUS|MEMORY|GRES\n" + "".join(nodes)
    )
    (folder / "jobs.txt").write_text("".join(lines))


def seconds_of(code: str, path: Path) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", f"import sys; {code}", path], check=True)
    return time.perf_counter() - started


def rehearsal_seconds(dump: Path) -> float:
    """The time of that stage within a plan. Run it apart, or later commands inherit its memory."""
    import envyfree
    from envyfree.plans import making

    warnings.simplefilter("ignore", envyfree.EnvyFreeWarning)
    with mock.patch.object(making, "effects_of", wraps=making.effects_of) as stage:
        envyfree.plan(dump)
    started = time.perf_counter()
    making.effects_of(*stage.call_args.args)
    return time.perf_counter() - started


def write_bombs(folder: Path) -> None:
    with gzip.open(folder / "bomb.csv.gz", "wb") as packed:
        packed.writelines([b"team,submit,duration,gpu\n", *[b"a,1,1,1\n" * 2**17] * 2048])
    levels = (f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(30))
    (folder / "aliases.yaml").write_text("a0: &a0 [x]\n" + "".join(levels))
    (folder / "nested.yaml").write_text("[" * 10**7)
    (folder / "nested.json").write_text('{"a": ' * 10**6)
    (folder / "commas.csv").write_text("agent,cpu\n" + ("," * 1000 + "\n") * 100_000)
    with (folder / "huge.json").open("wb") as file:
        file.truncate(10 << 30)
    with (
        zipfile.ZipFile(folder / "zip.xlsx", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        sheet.writelines([b" " * 2**20] * 1024)


def capped(*words: str | Path) -> tuple[int, float, int]:
    """The exit status, seconds and peak megabytes of one command."""

    def cap() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS_CAP, CPU_SECONDS_CAP))

    started, quiet = time.perf_counter(), subprocess.DEVNULL
    command = [sys.executable, "-m", "envyfree", *words]
    process = subprocess.Popen(command, stdout=quiet, stderr=quiet, preexec_fn=cap)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return process.returncode, time.perf_counter() - started, usage.ru_maxrss // 1024


def main() -> None:
    print("| input | command | exit status | time | peak memory |\n|---|---|---|---|---|")

    def report(title: str, *words: str | Path) -> None:
        status, seconds, megabytes = capped(*words)
        print(f"| {title} | {words[0]} | {status} | {seconds:.2f} s | {megabytes} MB |", flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        dump = Path(scratch, "dump.json")
        for nodes in (500, 1067, 5000):
            write_dump(dump, nodes)
            title = f"{nodes:,} nodes, {30 * nodes:,} pods, {dump.stat().st_size >> 20:,} MiB"
            report(title, "plan", dump)
            print(f"| {title} | `json.load` | | {seconds_of(JSON_LOAD, dump):.2f} s | |")
        report(title, "import", "kubernetes", dump)
        with ProcessPoolExecutor(1) as apart:
            seconds = apart.submit(rehearsal_seconds, dump).result()
        print(f"| {title} | its rehearsal | | {seconds:.2f} s | |")
        dump.unlink()
        write_yaml_dump(dump := dump.with_suffix(".yaml"), 500)
        title = f"500 nodes, 15,000 pods, {dump.stat().st_size >> 20} MiB of YAML"
        report(title, "plan", dump)
        print(f"| {title} | libyaml's events | | {seconds_of(YAML_EVENTS, dump):.2f} s | |")
        dump.unlink()
        for jobs in (10_000, 100_000):
            write_slurm(folder := Path(scratch, "slurm"), jobs)
            report(f"{jobs:,} jobs from sacct", "plan", folder)
            shutil.rmtree(folder)
        write_bombs(Path(scratch))
        for path in sorted(Path(scratch).iterdir()):
            if path.suffix == ".gz":
                report(path.name, "replay", path, "--supply", "gpu=8")
                continue
            report(path.name, "solve", path)
            if path.suffix in (".yaml", ".json"):
                report(path.name, "import", "kubernetes", path)


if __name__ == "__main__":
    main()
