"""The command plan: its policy, its inputs, and the saved plan."""

import json
import os
import pathlib
import shutil
import subprocess
import sys

import pytest
from dumps import as_list, node, owned_by, pod

import envyfree


@pytest.fixture
def dump(root):
    return root / "examples/dump.yaml"


def gpus(ran):
    teams = json.loads(ran.out)["pools"]["a100"]["teams"]
    return [teams[team]["quota"]["nvidia.com/gpu"] for team in ("speech", "vision")]


def test_check_tells_whether_anything_would_change(cli, dump):
    assert cli("plan", dump, "--check", "--format", "resourcequota", "-o", "q.yaml").status == 1
    ran = cli("plan", dump, "q.yaml", "--check")
    assert (ran.status, ran.out.startswith("No quota changes.")) == (0, True)


def test_a_flag_overrides_the_policy(cli, dump, write):
    policy = write("policy.yaml", "weights: {vision: 3, gone: 2}\nmax-cut: 0\n")
    ran = cli("plan", dump, "--policy", policy, "--format", "json")
    assert (gpus(ran), 'weights: unknown team "gone"' in ran.err) == ([0, 8], True)
    assert gpus(cli("plan", dump, "--policy", policy, "--format", "json", "--max-cut", "100%")) == [
        2,
        6,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wieghts: {a: 1}", 'line 1, wieghts: unknown key "wieghts"; did you mean "weights"?'),
        ("envy: 0\nheadroom: 25", 'line 2, headroom: "25" is not a part'),
        ("weights:\n  vision: -1", "line 2, weights.vision: "),
        ("max_cut: 120%", "from 0% to 100%"),
        ("envy: some", "neither auto nor a count"),
        ("teams: [a]", "unknown kind of team"),
        ("lend: 1\nlend: 0", "is repeated"),
        ("- a", "must map names to values"),
    ],
)
def test_a_bad_policy(cli, dump, write, text, message):
    ran = cli("plan", dump, "--policy", write("policy.yaml", text))
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--weight", "visoin=2"], '--weight: unknown team "visoin"; did you mean "vision"?'),
        (["--pool-by", "gpu.product"], 'did you mean "nvidia.com/gpu.product"'),
        (["--headroom", "lots"], "--headroom: "),
        (["--supply", "cpu=4"], "--supply is for one pool"),
        (["--teams", "queue"], "no task names a queue"),
    ],
    ids=str,
)
def test_bad_flags(cli, dump, flags, message):
    ran = cli("plan", dump, *flags)
    assert (ran.status, ran.out, message in ran.err) == (2, "", True), ran.err


def test_a_saved_plan_serves_export_and_explain(cli, dump):
    ran = cli("plan", dump, "-o", "plan.json")
    assert ran.out == ""
    assert "vision uses 8 nvidia.com/gpu" in ran.err
    for form in ("table", "json", "html", "csv", "resourcequota"):
        assert (
            cli("export", "plan.json", "--format", form).out
            == cli("plan", dump, "--format", form).out
        )
    assert "The room goes to speech" in cli("explain", "plan.json", "vision").out
    told = envyfree.explain(envyfree.load_result("plan.json"), "vision")
    assert (told.pools["a100"].lost, told.pools["a100"].owed_to) == (2, ("speech",))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda p: p["basis"]["splits"][""]["a100"]["shares"]["vision"]["cpu"].update(amount=99),
            "cpu is over-committed",
        ),
        (lambda p: p["pools"]["a100"]["teams"]["vision"]["quota"].update(cpu=1), "were edited"),
        (lambda p: p["basis"]["splits"][""]["a100"]["shares"].pop("vision"), "is damaged"),
        (lambda p: p.pop("basis"), "is damaged"),
        (lambda p: p.update(plan_version=4), "upgrade"),
    ],
    ids=range(5),
)
def test_an_edited_plan_is_refused(cli, dump, edit, message):
    edit(data := envyfree.plan(dump).to_dict())
    pathlib.Path("plan.json").write_text(json.dumps(data))
    ran = cli("export", "plan.json", "--format", "kueue")
    assert (ran.status, ran.out, message in ran.err) == (2, "", True), ran.err


def test_a_plan_of_version_1_keeps_opening(root):
    plan = envyfree.load_result(root / "tests/release/saved/plan-1.json")
    assert (plan.lost, plan.quotas["speech"]["a100"]["nvidia.com/gpu"]) == ({"vision": 2}, 4)
    assert "name: compute" in envyfree.export(plan, "resourcequota")


def test_a_folder_and_standard_input(cli, dump, write):
    shutil.copy(dump, write("notes.txt", "to do").parent)
    expected = cli("plan", "-", stdin=dump.read_text()).out
    assert cli("plan", ".", "-o", "plan.json").status == 0
    ran = cli("plan", ".", "--policy", write("policy.yaml", "envy: auto"))
    assert (ran.out, "skipped notes.txt and plan.json" in ran.err) == (expected, True)


def test_a_table_with_pools(write):
    text = (
        "team,pool,gpu,running,waiting\nsupply,big,4,,\nsupply,small,9,,"
        "\na,big,1,4,0\nb,big,1,0,4\na,small,3,1,0\n"
    )
    assert envyfree.plan(write("a.csv", text)).quotas == {
        "a": {"big": {"gpu": 2}, "small": {"gpu": 9}},
        "b": {"big": {"gpu": 2}},
    }


def test_gangs_of_one_age_start_in_the_same_order_in_every_process(write):
    # The quotas have room for all six gangs, and the nodes for the four pods of two.
    items = [node(f"n{number}", "5") for number in range(4)]
    for team in "abcdef":
        gang = owned_by("PyTorchJob", "train")
        items += [pod(team, name, {"cpu": "3"}, None, "Pending", **gang) for name in "xy"]
    items += [node(f"small{number}", "2") for number in range(8)]
    command = [sys.executable, "-m", "envyfree", "plan", write("dump.json", as_list(*items))]
    (told,) = {
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}, text=True)
        for seed in "123"
    }
    assert "2 waiting tasks can start at once" in " ".join(told.split())
