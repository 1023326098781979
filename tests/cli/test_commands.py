import json
import os
import pathlib

import pytest

import envyfree

TEAMS = """supply: {cpu: 9, memory: 18Gi}
agents:
  a: {demand: {cpu: 1, memory: 4Gi}}
  b: {demand: {cpu: 3, memory: 1Gi}}
"""
ONE_GPU = "supply: {nvidia.com/gpu: 1}\nagents: {a: &a {demand: {nvidia.com/gpu: 1}}, b: *a}"


@pytest.fixture
def result(cli, write):
    assert cli("solve", write("teams.yaml", TEAMS), "-o", "result.json").status == 0
    return pathlib.Path("result.json")


def test_json_is_the_solution_in_base_units(cli, result):
    data = json.loads(cli("solve", "-", "--format", "json", stdin=TEAMS).out)
    assert (
        data
        == json.loads(result.read_text())
        == envyfree.solve(envyfree.load("teams.yaml")).to_dict()
    )
    assert data | {"instance": None} == {
        "format_version": 1, "status": "optimal", "welfare": 5, "bound": 5, "method": "search",
        "tasks": {"a": 3, "b": 2}, "unallocated": {"cpu": 0, "memory": 0},
        "allocation": {"a": {"cpu": 3, "memory": 2**34}, "b": {"cpu": 6, "memory": 2**31}},
        "reason": None, "instance": None,
    }  # fmt: skip


def test_exit_codes(cli):
    assert cli("solve", "-", stdin=ONE_GPU).status == 1
    assert cli("solve", "-", "--partial", stdin=ONE_GPU).status == 0
    assert cli("solve", "-", "--no-partial", stdin=ONE_GPU + "\nrules: {partial: yes}").status == 1
    assert cli("solve", "-", "--method", "milp", "--time-limit", "0", stdin=TEAMS).status == 3
    assert cli("solve", "-", "--method", "identical", stdin=TEAMS).status == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "missing.yaml"], "missing.yaml: cannot be read"),
        (["solve", "."], "cannot be read"),
        (["solve", "teams.yaml", "--guarantee"], 'did you mean "--guarantee-share"'),
        (["solve", "teams.yaml", "--time-limit", "nan"], "not a time limit"),
        (["solve", "teams.yaml", "--envy", "-1"], "not a count"),
        (["solve", "teams.yaml", "--encoding", "hex"], "unknown encoding"),
        (["solve", "teams.yaml", "-o", "quotas.yaml"], "give --format"),
        (["solve", "teams.yaml", "-o", "nowhere/r.json"], "a folder that exists"),
        (["solve", "teams.yaml", "-o", "teams.yaml", "--format", "kueue"], "replace this input"),
        (["export", "result.json"], "give --format"),
        (["export", "result.json", "--format", "csv", "--resource", "gpu"], "not a new pair"),
        (["explain", "teams.yaml", "a"], "not a saved result"),
        (["generate", "graph"], "edge list"),
        (["generate", "--agents", "0"], "1 or more"),
        ([], "required"),
    ],
    ids=str,
)
def test_bad_usage(cli, result, words, message):
    ran = cli(*words)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert message in ran.err


def test_starving_agents_get_a_notice(cli):
    text = "agent,cpu,gpu\nsupply,64,16\na,4,8\nb,2,\n"
    assert cli("solve", "-", stdin=text).err == (
        "notice: 1 of 2 agents runs below its equal share: a (no tasks at all); "
        "--guarantee-share rules that out\n"
    )
    assert cli("solve", "-", "--guarantee-share", stdin=text).err == ""


def test_a_failed_run_leaves_the_old_file_whole(cli, result, monkeypatch, tmp_path):
    before = result.read_text()
    assert cli("solve", "-", "-o", result, stdin="supply: [").status == 2
    ran = cli("solve", "-", "--format", "volcano", "-o", result, stdin=ONE_GPU)
    assert (ran.status, "--partial" in ran.err) == (1, True)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    assert cli("solve", "teams.yaml", "--partial", "-o", result).status == 2
    assert result.read_text() == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["result.json", "teams.yaml"]


def test_replacing_keeps_links_and_permissions(cli, result):
    result.chmod(0o600)
    pathlib.Path("link.json").symlink_to(result)
    cli("solve", "teams.yaml", "--partial", "-o", "link.json")
    assert envyfree.load_result(result).instance.rules.partial
    assert result.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "quotas"),
    [
        ("q.yaml", "a: {cpu: 1, memory: 4Gi}\nb: {cpu: 6, memory: 16Gi}"),
        (
            "q.json",
            '{"allocation": {"a": {"cpu": 1, "memory": "4Gi"}, "b": {"cpu": 6, "memory": "16Gi"}}}',
        ),
        ("q.toml", 'a = {cpu = 1, memory = "4Gi"}\nb = {cpu = 6, memory = "16Gi"}'),
        ("q.csv", "Team;CPU;Memory (GiB)\nA;1;4\nB;6,0;16\nsupply;9;18"),
    ],
)
def test_an_audit(cli, write, result, name, quotas):
    ran = cli("check", "teams.yaml", write(name, quotas))
    assert ran.status == 1
    assert "a envies b by 3 tasks: it runs 1, and could run 4 on that bundle" in ran.out
    assert "runs 5 tasks, 2 more than these quotas" in ran.out
    data = json.loads(cli("check", "teams.yaml", name, "--format", "json").out)
    assert data["envy"] == [{"agent": "a", "envied": "b", "own": 1, "other": 4}]
    assert (data["unallocated"], data["overallocated"]) == ({"cpu": 2}, {"memory": 2 * 2**30})


def test_an_audit_keeps_envy_apart_from_completeness(cli, result):
    quotas = "a: {cpu: 1, memory: 4Gi}\nb: {cpu: 3, memory: 1Gi}"
    ran = cli("check", "teams.yaml", "-", stdin=quotas)
    assert (ran.status, "Envy-free: yes" in ran.out, "Complete: no" in ran.out) == (1, True, True)
    assert cli("check", "teams.yaml", "-", "--partial", stdin=quotas).status == 0


def test_a_saved_result_is_checked_under_its_own_rules(cli, result):
    assert cli("check", "teams.yaml", result).status == 0
    cli("solve", "teams.yaml", "--partial", "-o", result)
    ran = cli("check", "teams.yaml", result)
    assert (ran.status, "partial: true" in ran.err) == (0, True)
    assert cli("check", "teams.yaml", result, "--no-partial").status == 1


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda r: r["allocation"].update(a=r["allocation"]["b"], b=r["allocation"]["a"]),
            "envies",
        ),
        (lambda r: r["allocation"]["a"].update(cpu=4), "1 cpu more than the supply"),
        (lambda r: r["allocation"].pop("b"), "unallocated"),
        (lambda r: r["tasks"].update(a=4), "the allocation gives 3"),
        (lambda r: r.update(welfare=6, bound=6), "runs 5 tasks, not 6"),
        (lambda r: r.update(bound=6), "cannot have the bound 6"),
        (lambda r: r.update(status="infeasible"), "yet has an allocation"),
        (lambda r: r.update(format_version=99, allocation=7), "upgrade envyfree"),
        (lambda r: r.pop("instance"), "instance: this key is missing"),
    ],
)
@pytest.mark.parametrize("words", [["explain", "a"], ["export", "--format", "csv"]], ids=str)
def test_an_edited_result_is_refused(cli, result, edit, message, words):
    data = json.loads(result.read_text())
    edit(data)
    result.write_text(json.dumps(data))
    ran = cli(words[0], result, *words[1:])
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_names_cannot_steer_the_terminal(cli, write):
    name = "\x1b[2J\n\u202e"
    data = {
        "supply": {name: 64, "gpu": 16},
        "agents": {name: {"demand": {name: 4, "gpu": 8}}, "b": {"demand": {name: 2}}},
    }
    write("a.json", json.dumps(data))
    write("q.json", json.dumps({"b": {name: 64, "gpu": 16}}))
    cli("solve", "a.json", "-o", "r.json")
    for words in (
        ["solve", "a.json"],
        ["compare", "a.json"],
        ["check", "a.json", "q.json"],
        ["explain", "r.json", name],
        ["explain", "r.json", "zzz"],
        ["export", "r.json", "--format", "csv"],
        ["export", "r.json", "--format", "kueue"],
    ):
        ran = cli(*words)
        assert r"\x1b[2J\n\u202e" in ran.out + ran.err
        assert "\x1b" not in ran.out + ran.err


def test_generate(cli, write):
    cli("generate", "sparse", "--agents", 5, "--weighted", "--seed", 2, "-o", "a.yaml")
    assert envyfree.load("a.yaml") == envyfree.generate("sparse", agents=5, weighted=True, seed=2)
    graph = cli("generate", "graph", write("edges.txt", "# a path\n1 2\n2,3\n3 2\n4\n")).out
    assert json.loads(cli("solve", "-", "--format", "json", stdin=graph).out)["welfare"] == 3
    assert "line 1" in cli("generate", "graph", write("loop.txt", "1 1")).err


def test_a_terminal_gets_a_progress_line(cli, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("envyfree.cli.output._REDRAW_SECONDS", 0)
    assert "welfare 5  bound 5  gap 0.00%" in cli("solve", "-", stdin=TEAMS).err
