"""Histories as people save them: each is read right, or refused with the reason."""

import datetime
import gzip
import itertools
import json
import random
import re

import openpyxl
import pytest
from dumps import as_list, node, pod

import envyfree
from envyfree.formats import source
from envyfree.formats.history import scanning
from envyfree.formats.history.logs import good_named

DAY, HOUR = 86400, 3600
T0 = 1_790_000_400
CPU = {"supply": "cpu=8"}
SACCT = "JobID|Account|Partition|Submit|Start|End|State|ReqTRES|AllocTRES\n"
NODES = "".join(
    f"NodeName=n{n} CPUAlloc=0 CPUTot=8 RealMemory=1024 State=IDLE Partitions=p\n" for n in (1, 2)
)


def sacct_row(job, account, start, end, state="COMPLETED", submit=None):
    return f"{job}|{account}|p|{submit or start}|{start}|{end}|{state}|cpu=4|cpu=4\n"


def week(count=20):
    starts = (T0 + n * 8 * HOUR for n in range(count))
    return "".join(sacct_row(n + 100, "ab"[n % 2], at, at + HOUR) for n, at in enumerate(starts))


def reply(*series):
    values = [[T0 + step * HOUR, "2"] for step in range(100)]
    result = [{"metric": {"namespace": "a"} | labels, "values": values} for labels in series]
    return json.dumps({"status": "success", "data": {"result": result}})


def squeue(*jobs):
    usual = {"account": "a", "partition": "p", "job_state": ["PENDING"], "tres_req_str": "cpu=1"}
    return json.dumps({"jobs": [usual | {"job_id": 1} | job for job in jobs]})


@pytest.fixture
def files(write):
    return lambda *texts: [write(f"file{n}.txt", text) for n, text in enumerate(texts)]


def total(replay):
    run = replay.runs["no quotas"]
    return run["jobs"], run["mean_wait"], sorted(run["teams"])


SWF = (
    "1 0 0 100 8 -1 -1 8 200 -1 1 1 1 -1 1 -1 -1 -1{0}\n"
    "2 10 {1} 100 8 -1 -1 8 200 -1 1 2 2 -1 1 -1 -1 -1{0}\n"
)
PBS = (
    "09/21/2026 12:00:00;{};{}.head;user=u group={} ctime={} start={} end={} "
    "Resource_List.ncpus=8 Resource_List.mem=1gb\n"
)
# In each, one job holds all 8 cores for 100 s, and another arrives after 10 s.
TWO_JOBS = {
    "a queue that is a wait": (
        "vc,user,submit,duration,queue,cpu\na,u,0,100,0,8\nb,u,10,100,90,8\n",
        "vc",
    ),
    "only users": ("user,submit,duration,cpu\na,0,100,8\nb,10,100,8\n", "user"),
    "titles of HPC": (
        "account,submit_time,run_time,processors_req,ncpus\na,0,100,1,8\nb,10,100,1,8\n",
        "account",
    ),
    "NCPUS": ("JobID|Account|Submit|Start|End|NCPUS\n1|a|0|0|100|8\n2|b|10|100|200|8\n", "Account"),
    "AllocTRES and Elapsed": (
        "User|Submit|Start|Elapsed|AllocTRES\na|0|0|00:01:40|cpu=8\nb|10|100|00:01:40|cpu=8\n",
        "User",
    ),
    "blank TRES": (
        "JobID|Account|Submit|Start|End|AllocTRES|NCPUS\n1|a|0|0|100||8\n2|b|10|100|200||8\n",
        "Account",
    ),
    "a bar in a name": (
        "JobID|JobName|Account|Submit|Start|End|State|AllocTRES\n"
        "1|x|y|a|0|0|100|COMPLETED|cpu=8\n2|z|b|10|100|200|COMPLETED|cpu=8\n",
        "Account",
    ),
    "a repeated header": ("team,submit,duration,cpu\na,0,100,8\n" * 2 + "b,10,100,8\n", "team"),
    "PBS": (
        PBS.format("Q", 1, "a", T0, 0, 0)
        + PBS.format("E", 1, "a", T0, T0, T0 + 100)
        + PBS.format("E", 2, "b", T0 + 10, T0 + 100, T0 + 200),
        "group",
    ),
}


@pytest.mark.parametrize(("text", "column"), TWO_JOBS.values(), ids=TWO_JOBS)
def test_it_is_read_and_the_first_notice_says_how(files, text, column):
    replay = envyfree.replay(files(text), **CPU)
    assert total(replay) == (2, 45, ["a", "b"])
    assert re.match(
        f"read .*: 2 jobs of 2 teams .* the column {column} as the team", replay.notices[0]
    )


@pytest.mark.parametrize(
    "text",
    [
        "; MaxNodes: 1\n; MaxProcs: 8 (4 4)\n" + SWF.format("", 90),
        "; MaxProcs: 8\n" + SWF.format(" {1,1} q", 90),
        "; MaxProcs: 8\n" + SWF.format("", 90) + "3" + " -1" * 17 + "\n",
    ],
)
def test_the_standard_workload_format_as_it_is_published(files, text):
    assert total(envyfree.replay(files(text))) == (2, 45, ["1", "2"])


def test_recorded_waits_count_where_they_are_known(files):
    recorded = envyfree.replay(files(SWF.format("", -1)), **CPU).to_dict()["recorded"]
    assert (recorded["jobs"], recorded["mean_wait"]) == (1, 0)
    table = files("team,submit,wait,duration,node\na,0,0,100,4\nb,10,90,100,4\n")
    assert envyfree.replay(table, supply="node=8").to_dict()["recorded"]["mean_wait"] == 45


GRAFANA = '"Time","a","b"\n' + "".join(f"{(T0 + n * HOUR) * 1000},2,\n" for n in range(9))


def test_grafanas_export_is_demand_over_time(files, write):
    limits = write("limits.csv", "team,cpu\na,1\n")
    replay = envyfree.replay(files(GRAFANA), limits, **CPU)
    assert replay.runs[str(limits)]["above"]["cpu"] == pytest.approx(8 + 1 / 6)


REFUSED = {
    "a stray year": (
        [SACCT + week() + sacct_row(1, "a", T0 + 400 * DAY, T0 + 401 * DAY)],
        "job 1: it lasts from 2027",
    ),
    "a stray length": ([SACCT + week() + sacct_row(1, "a", T0, T0 + 400 * DAY)], "job 1: it lasts"),
    "one day with one old job": (
        [
            SACCT
            + sacct_row(1, "a", T0 - 5 * DAY, T0 + HOUR)
            + "".join(sacct_row(n, "b", T0 + n, T0 + DAY) for n in range(2, 14))
        ],
        "not enough history",
    ),
    "two clusters": (
        ["team,submit,duration,cpu,cluster\na,0,9,1,x\na,0,9,1,y\n"],
        "choose one with",
    ),
    "two clusters' series": (
        [reply({"resource": "cpu", "cluster": "x"}, {"resource": "cpu", "cluster": "y"})],
        "choose one with",
    ),
    "two scrapers": (
        [reply({"resource": "cpu", "instance": "1"}, {"resource": "cpu", "instance": "2"})],
        "the label instance",
    ),
    "limits": (
        [reply({"resource": "cpu", "__name__": "kube_pod_container_resource_limits"})],
        "__name__",
    ),
    "bytes as cores": ([reply({}).replace('"2"', '"51539607552"')], "may be bytes"),
    "two replies with no resource": (
        [reply({}), reply({}).replace('"2"', '"3"')],
        "other values for the same times",
    ),
    "memory with no label": (
        [reply({"__name__": "pod_memory_bytes"})],
        r"none of its resources \(memory\)",
    ),
    "a stray sample": ([reply({}).replace(f"[{T0},", "[0,")], "remove the stray samples"),
    "seconds as teams": (
        ["queue,submit,duration,cpu\n" + "".join(f"{n},0,9,1\n" for n in range(30))],
        "a time in the queue",
    ),
    "serial dates": ([SACCT + sacct_row(1, "a", 46328.5, 46329.25)], "spreadsheet's number"),
    "no header": ([week()], "sacct's output with no header"),
    "no accounts": (["JobID|Account|User|Start|End|NCPUS\n1||u|0|9|1\n"], "users, and no accounts"),
    "no amounts": (["JobID|Account|Start|End\n1|a|0|9\n"], "lacks the column reqtres"),
    "OpenCost": (['{"code":200,"data":[{"a":{"cpuCoreRequestAverage":3}}]}'], "OpenCost"),
    "other titles": (
        ["app,creation_time,deletion_time,cpu\na,0,9,1\n"],
        "looks like a table of jobs",
    ),
    "formatted data": ([GRAFANA.replace(",2,", ",2 K,")], "Formatted data"),
}


@pytest.mark.parametrize(("texts", "message"), REFUSED.values(), ids=REFUSED)
def test_it_is_refused_with_the_reason(files, texts, message):
    with pytest.raises(envyfree.InputError, match=message):
        envyfree.plan(files(*texts), **CPU)


def test_one_makers_gpus_are_not_anothers():
    assert good_named("amd_com_gpu", ["nvidia.com/gpu"]) is None
    assert good_named("nvidia_com_gpu", ["nvidia.com/gpu", "amd.com/gpu"]) == "nvidia.com/gpu"
    assert good_named("ngpus", ["nvidia.com/gpu"]) == "nvidia.com/gpu"


def test_files_of_other_jobs_at_the_same_times_both_count(files):
    texts = (f"team,submit,duration,cpu\na,0,100,{cores}\n" for cores in (2, 4))
    assert total(envyfree.replay(files(*texts), **CPU))[0] == 2


def test_doubtful_spellings_get_an_error_or_a_notice(files, tmp_path):
    book = openpyxl.Workbook()
    for row in (["team", "submit", "duration (h)", "cpu"], ["a", 0, "1,5", "1.200"]):
        book.active.append(row)
    book.save(tmp_path / "jobs.xlsx")
    with pytest.raises(envyfree.InputError, match="ambiguous"):
        envyfree.replay(tmp_path / "jobs.xlsx", **CPU)
    sizes = files(
        "team,submit,duration,mem\na,2026-01-01 00:00Z,9,64gb\na,2026-01-01 01:00,9,1Gi\n"
    )
    notices = " ".join(envyfree.replay(sizes, supply="memory=64Gi").notices)
    assert "powers of 1000" in notices
    assert "some times have a zone" in notices
    with pytest.raises(envyfree.InputError, match="spell each parent one way"):
        envyfree.plan(sizes, {"parents": {"a": "RESEARCH", "b": "research"}})


def test_a_job_across_the_autumn_change_of_clocks_takes_its_time(files):
    night = "2026-10-25T02:"
    text = (
        SACCT
        + sacct_row(1, "a", f"{night}50:00", f"{night}10:00")
        + sacct_row(2, "b", f"{night}50:00", f"{night}55:00")
    )
    assert total(envyfree.replay(files(text), supply="cpu=4"))[1] == 10 * 60


def test_sacct_as_json_has_each_run_and_the_tasks_of_a_mask(files):
    def job(number, states, start, end, **more):
        tres = {
            "requested": [{"type": "cpu", "count": 1}],
            "allocated": [{"type": "cpu", "count": 1}] * bool(start),
        }
        times = {"submission": start or T0, "eligible": start or T0, "start": start, "end": end}
        return {
            "job_id": number,
            "account": "a",
            "partition": "p",
            "state": {"current": states},
            "tres": tres,
            "time": times,
        } | more

    runs = (
        job(1, ["PENDING", "REQUEUED"], T0, T0 + HOUR),
        job(1, ["COMPLETED"], T0 + HOUR, T0 + DAY),
    )
    array = job(4, ["PENDING"], 0, 0, array={"job_id": 4, "task": "0x1F8"})
    plan = envyfree.plan(files(NODES, json.dumps({"jobs": [*runs, array]})))
    assert plan.to_dict()["effects"]["a"]["starts"] == 6
    assert ": 1 job of 1 team over 1.0 days" in plan.notices[0]


def test_a_runaway_job_is_dropped(files):
    history = SACCT + week() + sacct_row(5, "old", T0 - 200 * DAY, "Unknown", "RUNNING")
    plan = envyfree.plan(files(NODES, history, squeue()))
    assert "old" not in plan.quotas
    assert any("runawayjobs" in notice for notice in plan.notices)


def test_what_slurm_hides_is_said(files):
    with pytest.raises(envyfree.InputError, match="as an operator"):
        envyfree.plan(files(NODES.replace("CPUAlloc=0", "CPUAlloc=8"), squeue({})))
    notices = " ".join(envyfree.plan(files(NODES, squeue({"shared": []}), SACCT)).notices)
    assert "does not show --exclusive" in notices
    assert "MaxQueryTimeRange" in notices
    whole = envyfree.plan(files(NODES, squeue({"exclusive": "NODE"})), headroom="0%")
    assert whole.to_dict()["pools"]["default"]["teams"]["a"]["asked"]["cpu"] == 8


def test_files_that_are_not_needed_stop_no_folder_and_share_their_notices(write, tmp_path):
    write("dump.json", as_list(node("n1"), pod("a", "p", {"cpu": "1"}), pod("b", "p", {})))
    write("disk.yaml", "kind: Disk\nmetadata: {name: d}\nstatus: {a: 1, a: 2}\n")
    write("sinfo.json", '{"sinfo": [{}]}')
    for name in "xyz":
        (tmp_path / name).mkdir()
        write(f"{name}/kustomization.yaml", "components: [c]\n")
    plan = envyfree.plan(tmp_path)
    assert sum("skipped disk.yaml and sinfo.json" in notice for notice in plan.notices) == 1
    assert sum("kustomize build" in notice for notice in plan.notices) == 1
    assert "namespace: b" not in envyfree.export(plan, "resourcequota")


def test_no_task_on_any_node_is_nothing_to_plan(planned):
    with pytest.raises(envyfree.InputError, match="nothing to plan"):
        planned([node("n1"), pod("a", "p", {"cpu": "1"}, "gone")])


@pytest.mark.parametrize("packed", [False, True])
def test_a_history_over_the_limit_is_refused_before_it_is_held(write, monkeypatch, packed):
    monkeypatch.setattr(scanning, "MAX_HISTORY_BYTES", 1 << 20)
    monkeypatch.setattr(source, "_WORTH_MEASURING", 1000)
    text = b"team,submit,duration,cpu\n" + b"a,0,9,1\n" * 200_000
    with pytest.raises(envyfree.InputError, match="over the limit of 1 MiB"):
        envyfree.replay(write("jobs", gzip.compress(text) if packed else text), **CPU)


def rounded(data):
    return json.loads(json.dumps(data), parse_float=lambda text: round(float(text), 6))


def as_table(jobs):
    rows = (
        f"{team},{submit},{wait},{length},{cpus}\n" for _, team, submit, wait, length, cpus in jobs
    )
    return "team,submit,wait,duration,cpu\n" + "".join(rows)


def as_dated_table(jobs):
    def date(seconds):
        return datetime.datetime.fromtimestamp(seconds, datetime.UTC).isoformat()

    rows = (
        f"{n};{t};{date(at)};{date(at + w)};{date(at + w + d)};{c}\n" for n, t, at, w, d, c in jobs
    )
    return "job id;account;submit;start;end;cpus\n" + "".join(rows)


def as_sacct(jobs):
    rows = (f"{n}|{t}|{at}|{at + w}|{at + w + d}|cpu={c}\n" for n, t, at, w, d, c in jobs)
    return "JobID|Account|Submit|Start|End|AllocTRES\n" + "".join(rows)


def as_swf(jobs):
    return "".join(
        f"{n} {at} {w} {d} {c} -1 -1 {c} -1 -1 1 1 {t} -1 1 -1 -1 -1\n"
        for n, t, at, w, d, c in jobs
    )


def as_pbs(jobs):
    line = "09/21/2026 12:00:00;E;{}.h;account={} ctime={} start={} end={} Resource_List.ncpus={}\n"
    return "".join(line.format(n, t, at, at + w, at + w + d, c) for n, t, at, w, d, c in jobs)


@pytest.mark.parametrize("seed", range(60))
def test_overlapping_files_in_any_order_and_format_replay_as_the_whole(files, seed):
    rng = random.Random(seed)
    jobs = []
    for step in range(30):
        job = (
            rng.randint(1, 3),
            T0 + step * 60,
            rng.randint(0, 99),
            rng.choice([60, 600]),
            rng.randint(1, 8),
        )
        jobs += [(len(jobs) + copy + 1, *job) for copy in range(rng.choice([1, 1, 3]))]
    cuts = [0, *sorted(rng.sample(range(1, 30), 2)), 30]
    pieces = []
    for first, last in itertools.pairwise(cuts):
        since = T0 + (first - rng.randint(0, 8)) * 60
        piece = [job for job in jobs if since <= job[2] < T0 + last * 60]
        pieces.append(rng.choice([as_table, as_dated_table, as_sacct, as_swf, as_pbs])(piece))
    rng.shuffle(pieces)
    whole, split = (
        envyfree.replay(files(*texts), **CPU).to_dict() for texts in ([as_table(jobs)], pieces)
    )
    assert rounded([split["runs"], split["recorded"]]) == rounded(
        [whole["runs"], whole["recorded"]]
    )
