"""Slurm's output for tests."""

HOUR, DAY = 3600, 86400
EPOCH = 1_790_000_000
_SACCT = "JobID|Account|User|Partition|QOS|Timelimit|Submit|Start|End|State|NodeList"


def nodes(*rows):
    """Each row is a name, a partition, a state, cores and GPUs."""
    lines = [f"{n}|{p}|{state}|{cpus}|64000|gpu:{gpus}" for n, p, state, cpus, gpus in rows]
    return "\n".join(["NODELIST|PARTITION|STATE|CPUS|MEMORY|GRES", *lines, ""])


def job(account, submit, duration, cpus=1, gpus=0, *, wait=0, time_limit=None, **fields):
    minutes, seconds = divmod(time_limit or duration, 60)
    start = EPOCH + submit + wait
    return {
        "account": account,
        "user": "",
        "partition": "main",
        "qos": "",
        "timelimit": f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
        "submit": EPOCH + submit,
        "start": start,
        "end": start + duration,
        "state": "COMPLETED",
        "nodes": "n1",
        "tres": f"cpu={cpus},gres/gpu={gpus}",
    } | fields


def sacct(*jobs):
    lines = [f"{_SACCT}|ReqTRES|AllocTRES"]
    for number, fields in enumerate(jobs, 1):
        fields = dict(fields)
        lines.append(
            "|".join(map(str, [fields.pop("id", number), *fields.values(), fields["tres"]]))
        )
    return "\n".join([*lines, ""])


def accounts(*rows):
    """Each row is an account, a user, a parent, a Fairshare and GrpTRES."""
    lines = ["|".join(map(str, ["lab", *row])) for row in rows]
    return "\n".join(["Cluster|Account|User|ParentName|Share|GrpTRES", *lines, ""])


def config(**settings):
    usual = {"PriorityType": "priority/basic", "SchedulerType": "sched/backfill"}
    settings = {"ClusterName": "lab", "AccountingStorageEnforce": "limits"} | usual | settings
    lines = [f"{key:<24}= {value}" for key, value in settings.items()]
    return "\n".join(["Configuration data as of 2026-09-21T10:00:00", *lines, ""])


def partitions(**settings):
    """Each partition's name and its settings."""
    return "".join(
        f"PartitionName={name}\n   {text}\n   State=UP TotalCPUs=8\n\n"
        for name, text in settings.items()
    )


def written(folder, **texts):
    """The folder, with a file for each text."""
    folder.mkdir(exist_ok=True)
    for name, text in texts.items():
        (folder / f"{name}.txt").write_text(text)
    return folder
