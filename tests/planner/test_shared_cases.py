"""The outside cases of plans, each with its right value."""

import json

import pytest
from manifests import figures, hard_limits, objects, require_volcano_takes_each_write

GPU = "nvidia.com/gpu"


class Case:
    """A plan as its data, its table, its manifests and its notices."""

    def __init__(self, cli, words):
        ran = cli("plan", *words, "-o", "plan.json")
        assert ran.status == 0, ran.err
        self.told, self.data = (
            ran.err,
            json.loads(cli("export", "plan.json", "--format", "json").out),
        )
        self.table = cli("export", "plan.json", "--format", "table").out
        self.text = cli("export", "plan.json", "--format", self.data["target"]).out
        self.changed, self.effects = self.data["changed"], self.data["effects"]
        self.lost = self.total("lost")

    def total(self, key, team=None, good=None):
        pools = self.data["pools"].values()
        own = [
            x[key] for pool in pools for name, x in pool["teams"].items() if team in (None, name)
        ]
        return sum(x.get(good, 0) if good else x for x in own)

    def written(self, good, figure="limit"):
        found = {}
        for (name, kind, resource, _), amount in figures(self.text).items():
            if (kind, resource) == (figure, good):
                found[name] = found.get(name, 0) + amount
        return found

    def starts(self):
        return {team: own["starts"] for team, own in self.effects.items()}

    def is_blocked_by(self, word, tasks):
        blocked = [entry for own in self.effects.values() for entry in own["blocked"]]
        return [(entry["tasks"], word in entry["by"]) for entry in blocked] == [(tasks, True)]


CASES = {
    "said/shown-not-written.yaml": lambda c: (
        "shop" not in hard_limits(c.text) and "shop" not in c.data["changes"]
    ),
    "said/hidden-zero.yaml": lambda c: (
        [x["new"] for x in c.data["changes"]["ml"] if x["good"] == GPU] == [0]
    ),
    "../clusters/no-cpu-request.json": lambda c: (
        c.total("quota", "vision", "cpu") == 0 and "vision" not in c.written("cpu")
    ),
    "said/slurm-idle-partition": lambda c: c.written("cpu") == {"a": 256},
    "said/not-needed-small.json": lambda c: (
        "this is its fair share" in c.table and "not need" not in c.table
    ),
    "said/cut-by-1mi.json": lambda c: c.total("lost", "ads") == 0,
    "said/big-job-cut.json": lambda c: "falls from 8 to 2" in c.table.partition("\n")[0],
    "effects/kueue-evicts.json": lambda c: c.effects["a"]["evicted"] == 2,
    "effects/kueue-cohort-quota.json": lambda c: sum(c.written(GPU, "share").values()) == 8,
    "effects/kueue-cohort-quota.json --lend": lambda c: (
        sum(c.written(GPU, "share").values()) == 8 and "cohortName" not in c.table
    ),
    "effects/kueue-idle-lender.json --lend": lambda c: not c.changed,
    "effects/kueue-gpu-flavor.json": lambda c: (
        "tolerations" not in c.text and sum(c.starts().values()) == 8
    ),
    "effects/kueue-one-flavor.json": lambda c: {key[3] for key in figures(c.text)} == {"default"},
    "effects/kueue-shared-queue.json": lambda c: (
        c.written(GPU, "share") == {"a": 0, "b": 0} and "To move over" in c.told
    ),
    "effects/kueue-missing-localqueue.json": lambda c: "name: user-queue" in c.text,
    "effects/kueue-unmanaged.json": lambda c: c.written(GPU, "share") == {"a": 0, "b": 4},
    "effects/kueue-order.json": lambda c: c.starts() == {"a": 2, "b": 3, "c": 1},
    "effects/kueue-order-after.json": lambda c: not c.lost,
    "effects/kueue-first-flavor.json": lambda c: sum(c.starts().values()) == 3,
    "effects/limits-key.yaml": lambda c: (
        c.starts() == {"lim": 2} and c.is_blocked_by("limits.cpu", 2)
    ),
    "effects/scoped.yaml": lambda c: c.is_blocked_by("scoped", 4),
    "effects/fragmented.yaml": lambda c: c.is_blocked_by("no node has room", 1),
    "effects/slurm-node-limit": lambda c: c.is_blocked_by("GrpTRES=node", 1),
    "effects/dra.yaml": lambda c: c.is_blocked_by("DRA", 2),
    "effects/yunikorn.yaml": lambda c: c.is_blocked_by("YuniKorn", 2),
    "effects/kai-new.json": lambda c: objects(c.text)[-1]["spec"]["parentQueue"] == "dept",
    "effects/volcano-new.json": lambda c: "spec.queue" in c.told,
    "demand/refused-job.yaml": lambda c: not c.changed and c.is_blocked_by("refuses", 1),
    "demand/surge.json": lambda c: c.written("cpu")["web"] == 8,
    "demand/rollout-stalled.json": lambda c: c.changed and c.written("cpu")["web"] >= 8,
    "demand/cronjob-hpa.json": lambda c: (
        [c.total("asked", t, "cpu") for t in ("etl", "shop")] == [8.5, 10]
    ),
    "demand/cronjob-no-requests.yaml": lambda c: (
        hard_limits(c.text) == {} and "LimitRange" in c.told
    ),
    "demand/limitrange-added.yaml": lambda c: c.written("cpu")["shop"] >= 3.5,
    "demand/empty-namespace.yaml --weight newteam=1": lambda c: (
        c.written("cpu")["newteam"] == 4 and "first quota" in c.told
    ),
    "demand/pytorch-gang.yaml": lambda c: c.written(GPU)["a"] in (0, 4),
    "demand/pytorch-held-back.yaml": lambda c: (
        c.total("asked", "a", GPU) == 4 <= c.written(GPU)["a"]
    ),
    "demand/autoscaled-gpu.yaml": lambda c: "autoscaling" in c.told,
    f"demand/autoscaled-gpu.yaml --supply cpu=96,{GPU}=8": lambda c: c.written(GPU)["ml"] == 8,
    "demand/platform-addons.yaml": lambda c: list(c.effects) == ["a"],
    "demand/kueue-hold.json": lambda c: not c.lost,
    "demand/kueue-flavor-toleration.json": lambda c: c.total("waiting") == 6,
    "demand/kueue-mincount.json": lambda c: all(c.written(GPU, "share").values()),
    "demand/kai-mig.json": lambda c: c.written(GPU)["infer"] >= 6,
    "demand/kai-gpu-memory.json": lambda c: list(c.written(GPU)) == ["train"],
    "demand/kai-gang.json": lambda c: (
        sorted(c.written(GPU).values()) == [0, 8] and "podgroups" in c.told
    ),
    "demand/volcano-vgpu.json": lambda c: c.total("asked", "a", "volcano.sh/vgpu-memory") == 160000,
    "demand/slurm-exclusive": lambda c: c.total("asked", "b", "cpu") == 64,
    "demand/slurm-untracked-gpu": lambda c: (
        c.total("asked", "a", "gres/gpu") == 8 and "AccountingStorageTRES" in c.told
    ),
    "demand/slurm-type-case": lambda c: c.written("gres/gpu:a100") == {"a": 4, "b": 4},
    "demand/slurm-throttle": lambda c: not c.lost,
    "demand/slurm-dependency": lambda c: not c.lost,
    "demand/slurm-constraint": lambda c: (
        [x["quota"]["gres/gpu"] for x in c.data["pools"]["a100"]["teams"].values()] == [4, 4]
    ),
    "demand/slurm-mig": lambda c: c.total("quota", None, "gres/gpu:3g.40gb") == 1,
    "demand/slurm-shard": lambda c: (
        (c.written("gres/gpu"), c.written("gres/shard")) == ({"a": 2, "b": 0}, {"a": 0, "b": 8})
    ),
    "demand/slurm-suspended": lambda c: (c.total("running"), c.total("waiting")) == (1, 1),
    "inputs/gitops-kustomize inputs/two-teams.yaml": lambda c: all(
        c.total("in_force", team, "cpu") for team in ("web", "db")
    ),
    "inputs/gitops-readme inputs/two-teams.yaml": lambda c: "skipped README.md" in c.told,
    "inputs/gitops-helm inputs/two-teams.yaml": lambda c: "skipped chart/Chart.yaml" in c.told,
    "inputs/slurm-sacct-json": lambda c: c.total("running") == 1,
    "inputs/cluster-info-trailer.txt": lambda c: c.written("cpu") == {"a": 8},
    "inputs/warning-above.json": lambda c: c.lost == 2,
    "inputs/slurm-warning": lambda c: c.lost == 2,
    "inputs/dump.json.gz": lambda c: c.lost == 2,
    "inputs/slurm-dump-qos": lambda c: c.written("cpu") == {"a": 9, "b": 1},
    "inputs/kindless": lambda c: c.written("cpu") == {"a": 8},
    "inputs/cut-short.yaml": lambda c: "cut short" in c.told,
    "inputs/monday.json inputs/tuesday.json": lambda c: "different times" in c.told,
    "inputs/some-namespaces.json": lambda c: "looks partial" in c.told,
    "inputs/kind-lowercase.json": lambda c: "1 POD" in c.told,
    "trees/slurm-tree": lambda c: (
        c.written("cpu") == {"big": 9, "big-lab": 9, "small": 1, "small-lab": 1}
    ),
    "trees/team-of-namespaces.yaml --policy policy.yaml": lambda c: (
        (c.written("cpu")["y"], c.data["pools"]["default"]["parents"]["x"]["quota"]["cpu"])
        == (8, 8)
    ),
    "trees/volcano-parent.yaml": lambda c: c.written("cpu")["tenant"] >= c.written("cpu")["a"] >= 8,
}


@pytest.fixture
def case(cli, shared, write):
    write("policy.yaml", "parents: {x-*: x}")

    def run(command):
        words = [
            shared(f"cases/plans/{w}") if "/" in w and "=" not in w else w for w in command.split()
        ]
        target = command.partition("/")[2].partition("-")[0]
        return Case(
            cli, words + (["--target", target] if target in ("kueue", "kai", "volcano") else [])
        )

    return run


@pytest.mark.parametrize(("command", "is_right"), CASES.items(), ids=CASES)
def test_a_case(case, command, is_right):
    found = case(command)
    assert is_right(found), found.told + found.table


@pytest.mark.parametrize(
    ("first", "second"), [("replan", "replan"), ("seed41", "seed41"), ("flip-before", "flip-after")]
)
def test_a_second_plan(case, write, first, second):
    write("quotas.yaml", case(f"said/{first}.json").text)
    again = case(f"said/{second}.json quotas.yaml")
    assert not again.changed
    assert first == second or not again.lost


@pytest.mark.parametrize("name", ["volcano-parent.yaml", "volcano-parent-capability.json"])
def test_volcano_takes_each_write(case, shared, name):
    items = objects(shared(f"cases/plans/trees/{name}").read_text())[0]["items"]
    in_force = [item for item in items if item["kind"] == "Queue"]
    require_volcano_takes_each_write(in_force, case(f"trees/{name}").text)


@pytest.mark.parametrize(
    ("name", "told"),
    [("error-below.json", "(Forbidden)"), ("slurm-unknown-node", "n9, which is missing")],
)
def test_a_case_that_is_refused(cli, shared, name, told):
    ran = cli("plan", shared(f"cases/plans/inputs/{name}"))
    assert (ran.status, told in ran.err) == (2, True)
