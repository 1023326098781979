"""A Slurm site's own rules: what binds, who may use what, what is filler, and the capacity."""

import pytest
from slurm_files import DAY, HOUR, accounts, config, job, nodes, partitions, sacct, written

import envyfree

GPUS = "gres/gpu"
ONE_NODE = nodes(("n1", "main", "idle", 64, 16))
TWO_ACCOUNTS = accounts(("a", "", "root", 1, ""), ("b", "", "root", 1, ""))
SQUEUE = "JobID|Account|User|Partition|QOS|State|NodeList|ReqTRES|AllocTRES\n"


def daily(account, gpus, count=1, hours=6, days=5, **fields):
    return [
        job(account, day * DAY, hours * HOUR, gpus, gpus, **fields)
        for day in range(days)
        for _ in range(count)
    ]


def told(result, *words):
    return [notice for notice in result.notices if all(word in notice for word in words)]


@pytest.fixture
def site(tmp_path):
    return lambda **texts: written(tmp_path / "site", **texts)


def test_filler_is_no_demand_and_gives_way(site):
    filler = daily("a", 16, hours=23, partition="spare")
    ordinary = [job("b", day * DAY + HOUR, 6 * HOUR, 12, 12) for day in range(5)]
    plan = envyfree.plan(
        site(
            nodes=nodes(("n1", "main", "idle", 64, 16), ("n1", "spare", "idle", 64, 16)),
            history=sacct(*filler, *ordinary, *daily("a", 2)),
            limits=TWO_ACCOUNTS,
            config=config(PreemptType="preempt/partition_prio", PreemptMode="REQUEUE"),
            partitions=partitions(
                main="Default=YES Nodes=n1 PriorityTier=2", spare="Nodes=n1 PriorityTier=1"
            ),
        )
    )
    assert plan.quotas["b"]["default"][GPUS] >= 12
    assert plan.to_dict()["history"]["runs"]["plan"]["mean_wait"] == 0
    assert len(told(plan, "filler")) == 1


@pytest.mark.parametrize("column", ["MaxTRESPA", "MaxTRESPerAccount"])
def test_a_qos_binds_in_force_and_under_the_plan(site, column):
    plan = envyfree.plan(
        site(
            nodes=ONE_NODE,
            history=sacct(*daily("a", 4, count=3), *daily("b", 1)),
            limits=TWO_ACCOUNTS,
            qos=f"Name|Priority|{column}\nnormal|0|gres/gpu=4\n",
        )
    )
    waits = {name: run["mean_wait"] for name, run in plan.to_dict()["history"]["runs"].items()}
    # Each day a's three jobs run one after another.
    assert waits == {"no quotas": 0, "in force": 4.5 * HOUR, "plan": 4.5 * HOUR}
    assert told(plan, "QOS normal", "MaxTRESPerAccount")


def test_the_limit_of_a_qos_displaces_an_accounts(site):
    folder = site(
        nodes=ONE_NODE,
        history=sacct(*daily("a", 4, count=3, qos="long"), *daily("b", 4, count=2)),
        limits=accounts(("a", "", "root", 1, "cpu=4"), ("b", "", "root", 1, "cpu=4")),
        qos="Name|Priority|GrpTRES\nnormal|0|\nlong|0|cpu=64\n",
    )
    teams = envyfree.replay(folder).runs["in force"]["teams"]
    assert (teams["a"]["mean_wait"], teams["b"]["mean_wait"]) == (0, 3 * HOUR)
    assert str(envyfree.plan(folder)).startswith("These limits on cpu do not hold jobs of the QOS")


def test_no_start_is_promised_past_a_limit_per_user(site):
    waiting = SQUEUE + "1_[1-9]|a|ann|main|normal|PENDING|None assigned|cpu=1,gres/gpu=1|\n"
    texts = {"nodes": ONE_NODE, "jobs": waiting}
    texts["limits"] = accounts(("a", "", "root", 1, "gres/gpu=0"))
    unseen = envyfree.plan(site(**texts))
    assert unseen.to_dict()["effects"]["a"]["starts"] == 9
    assert told(unseen, "not seen: the QOS limits")

    plan = envyfree.plan(site(**texts, qos="Name|Priority|MaxTRESPU\nnormal|0|gres/gpu=5\n"))
    effects = plan.to_dict()["effects"]["a"]
    assert (effects["starts"], effects["blocked"][0]["tasks"]) == (5, 4)
    assert "MaxTRESPerUser" in effects["blocked"][0]["by"]


def test_an_owners_nodes_are_divided_among_its_accounts_alone(site):
    plan = envyfree.plan(
        site(
            nodes=nodes(("n1", "main", "idle", 32, 4), ("n2", "owned", "idle", 32, 4)),
            history=sacct(*daily("a", 1, partition="owned", nodes="n2"), *daily("b", 2, count=3)),
            limits=TWO_ACCOUNTS,
            partitions=partitions(main="Default=YES Nodes=n1", owned="AllowAccounts=a Nodes=n2"),
        )
    )
    assert plan.limits["a"]["owned"]["cpu"] == 32
    assert not plan.limits["b"].get("owned", {}).get("cpu")


def test_partitions_that_overlap_split_no_pool_that_a_job_spans(site):
    rows = [
        ("n1", "main", "idle", 8, 0),
        ("n2", "main", "idle", 8, 0),
        ("n2", "debug", "idle", 8, 0),
    ]
    folder = site(nodes=nodes(*rows), history=sacct(job("a", 0, HOUR, 16, nodes="n[1-2]")))
    run = envyfree.replay(folder).runs["no quotas"]
    assert (run["never"], run["mean_wait"]) == (0, 0)


@pytest.mark.parametrize(("last_worked", "planned"), [(19, 16), (5, 8)])
def test_a_drained_node_counts_while_it_worked(site, last_worked, planned):
    history = [*daily("a", 8, days=20), *daily("b", 8, days=last_worked, nodes="n2")]
    folder = site(
        nodes=nodes(("n1", "main", "idle", 8, 8), ("n2", "main", "drained", 8, 8)),
        history=sacct(*history),
    )
    assert envyfree.replay(folder).runs["no quotas"]["mean_wait"] == 0
    assert envyfree.plan(folder).to_dict()["pools"]["default"]["supply"][GPUS] == planned


def test_a_standing_reservation_is_taken_off(site):
    texts = {
        "nodes": nodes(("n1", "main", "idle", 8, 8), ("n2", "main", "reserved", 8, 8)),
        "history": sacct(*daily("a", 2), *daily("b", 2)),
    }
    assert told(envyfree.plan(site(**texts)), "n2 is reserved", "scontrol show reservation")
    reservation = (
        "ReservationName=course StartTime=2026-01-01T00:00:00 EndTime=2027-06-01T00:00:00 "
        "Duration=516-00:00:00\n   Nodes=n2 NodeCnt=1 CoreCnt=8 Flags=SPEC_NODES\n"
        "   Users=(null) Accounts=class State=ACTIVE\n"
    )
    plan = envyfree.plan(site(**texts, reservations=reservation))
    assert plan.to_dict()["pools"]["default"]["supply"][GPUS] == 8


def test_a_preempted_job_waited_only_between_its_runs(site):
    first = job("a", 0, 96 * HOUR, 4, 4, id=7, state="PREEMPTED")
    second = job("a", 0, HOUR, 4, 4, wait=97 * HOUR, id=7)
    other = job("b", HOUR, HOUR, 16, 16, wait=95 * HOUR, id=8)
    replay = envyfree.replay(site(nodes=ONE_NODE, history=sacct(first, second, other))).to_dict()
    assert replay["recorded"]["teams"]["a"]["mean_wait"] == HOUR
    assert replay["runs"]["no quotas"]["teams"]["b"]["mean_wait"] == 95 * HOUR


def test_sshare_gives_weights(site):
    sshare = (
        "Account|User|RawShares|NormShares|RawUsage|EffectvUsage|FairShare\n"
        "root|||0.000000|0|1.000000|\n a||3|0.75|0|0|\n  a|ann|1|1|0|0|1\n b||1|0.25|0|0|\n"
    )
    history = sacct(*daily("a", 1), *daily("b", 1))
    plan = envyfree.plan(site(nodes=ONE_NODE, history=history, sshare=sshare))
    teams = plan.to_dict()["pools"]["default"]["teams"]
    assert (teams["a"]["weight"], teams["b"]["weight"]) == (3, 1)


@pytest.mark.parametrize(
    ("texts", "settings", "scheduler", "notice"),
    [
        ({}, {}, "first-fit", "may overstate"),
        ({}, {"scheduler": "fair-share"}, "fair-share", "not seen"),
        (
            {"config": config(PriorityType="priority/multifactor", PriorityWeightAssoc=5)},
            {},
            "slurm",
            "not modelled: PriorityWeightAssoc",
        ),
        ({"conf": "ClusterName=lab\nSlurmctldHost=head\n"}, {}, "slurm", "enforces no limits"),
        ({"config": config()}, {"scheduler": "first-fit"}, "first-fit", "not seen"),
    ],
)
def test_the_scheduler_is_the_one_named_or_else_the_sites(site, texts, settings, scheduler, notice):
    folder = site(nodes=ONE_NODE, history=sacct(*daily("a", 1)), **texts)
    replay = envyfree.replay(folder, **settings)
    assert replay.to_dict()["scheduler"] == scheduler
    assert len(told(replay, notice)) == 1
    assert bool(told(replay, "may overstate")) == (notice == "may overstate")


def test_a_snapshot_is_not_advised_to_lend(root):
    assert not told(envyfree.plan(root / "examples/slurm"), "lend")
