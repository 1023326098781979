"""Files and flags as a new user types them, with their right values."""

import json
import os
import pty
import re
import subprocess
import sys
import termios

import pytest

import envyfree
from envyfree import InputError, load
from envyfree.engine.run import Run
from envyfree.engine.search import native

COMMAND = f"{sys.executable} -m envyfree"
SIZED = ["--supply", "cpu=64,memory=96G"]


@pytest.fixture
def case(cli, shared, monkeypatch):
    """Run the command beside the files, and give the JSON that it writes or else its message."""
    monkeypatch.chdir(shared("cases/files"))

    def run(*words):
        ran = cli(*words, *["--format", "json"] * ("--format" not in words))
        return ran.status, json.loads(ran.out) if ran.status < 2 else None, ran.err

    return run


@pytest.mark.parametrize(
    ("words", "welfare", "notice"),
    [
        (["header-unit-dropped.csv", "--supply", "vCPU=96,Memory GB=256GB"], 6, ""),
        (["bare-demand-sized-supply.csv"], 6, ""),
        (["output-good.yaml"], 2, ""),
        (["total-colon.csv"], 33, 'skipped "Total:"'),
        (["scaled-format.xlsx", *SIZED], 9, ""),
        (["unit-formats.xlsx", *SIZED], 10, ""),
        (["yaml-gb.yaml"], 24, ""),
        (["agents-list.yaml"], 12, ""),
        (["unlimited.csv"], 18, ""),
        (["gpu-models.csv"], 8, ""),
        (["namespace-header.csv"], 24, ""),
        (["owner-column.csv"], 18, "skipped the column Owner"),
    ],
    ids=str,
)
def test_files_that_are_read(case, words, welfare, notice):
    status, result, told = case("solve", *words)
    assert (status, result["welfare"], notice in told) == (0, welfare, True), told


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "mib-export.csv", "--format", "resourcequota"], "memory=memory@Mi"),
        (
            ["check", "teams.csv", "quota-unit-missing.csv", "--partial"],
            "row 3, Memory: .* unit is missing",
        ),
        (["solve", "percent-weight-blank.xlsx"], "row 4, Weight: other weights are percentages"),
        (
            ["solve", "formula-zero.xlsx", "--supply", "cpu=64,memory=96"],
            "formula has no saved value",
        ),
        (["solve", "error-name.xlsx", *SIZED], "holds the error #N/A"),
        (["solve", "thousands.csv"], "write 65536 for the first, or 65.536 for"),
        (["solve", "ods.ods"], "OpenDocument"),
        (
            ["solve", "export-steps.csv", "--format", "resourcequota"],
            "--resource gpus=nvidia.com/gpu,",
        ),
    ],
    ids=str,
)
def test_files_that_get_a_message(case, words, message):
    status, _, told = case(*words)
    assert (status, bool(re.search(message, told))) == (2, True), told


def test_the_other_files(case, cli):
    status, verdict, told = case("check", "teams.csv", "quota-column-missing.csv", "--partial")
    assert (status, verdict["envy"][0]["agent"], "memory, so that is unlimited" in told) == (
        1,
        "Vision",
        True,
    )
    assert case("check", "gpu-pairs.yaml", "half-gpu-quotas.csv")[0] == 1
    assert [str(weight) for weight in load("percent-weights.csv").weights] == ["3/5", "2/5"]


def test_units_mean_the_same_everywhere(write):
    expected = load(
        write(
            "a.yaml",
            "supply: {memory: 8Gi}\nteams: {a: {demand: {memory: 2 GiB}, max_tasks: unlimited}}",
        )
    )
    table = write("a.csv", "Service,Memory (GiB)\na,2\n")
    assert load(table, supply="memory=8") == load(table, supply={"memory": "8192 MiB"}) == expected
    named = write("b.yaml", "supply: {ram_gib: 8Gi}\nagents: {a: {demand: {ram_gib: 2}}}")
    assert load(named).demands == expected.demands
    assert "requests.memory: 8Gi" in envyfree.export(
        envyfree.solve(load(named)), "resourcequota", {"ram_gib": "memory"}
    )
    plain = load(write("c.yaml", "supply: {ram_gib: 8}\nagents: {a: {demand: {ram_gib: 2}}}"))
    assert envyfree.audit(plain, write("q.yaml", "a: {ram_gib: 8192Mi}")).verdict.tasks == {"a": 4}
    with pytest.raises(InputError, match="scratch: 64 would be bytes, beside 1Ti"):
        load(write("d.yaml", "supply: {scratch: 1Ti}\nagents: {a: {demand: {scratch: 64}}}"))


@pytest.mark.parametrize(
    ("rows", "agents"),
    [
        ("a,1,2\nb,3,1\nÖsszes csapat,4,3", "ab"),
        ("a,1,2\nb,3,1\nSubtotal,4,3\nc,1,1\nSubtotal,1,1\nGesamt:,5,4", "abc"),
        ("a,1,1\nb,1,1\nc,2,2", "abc"),
        ("a,1,\nb,2,\nc,3,", "abc"),
    ],
    ids=range(4),
)
def test_sums_are_no_teams(write, rows, agents):
    assert load(write("a.csv", f"team,x,y\n{rows}\nsupply,9,9")).agents == tuple(agents)


def test_one_run_lists_every_fault(cli, write):
    for name, text in (
        ("a.csv", "team,cpu,gpu\nsupply,9,9\na,1 x,1\nb,1,two\nc,-1,1"),
        (
            "a.yaml",
            "supply: {cpu: 9}\nagents:\n a: {demand: {cpu: x}}\n b: {demand: {cpus: 1}}\n c: {}",
        ),
    ):
        lines = cli("solve", write(name, text)).err.splitlines()
        assert [re.search(r"(row|line) (\d)", line)[2] for line in lines] == ["3", "4", "5"]


def test_an_empty_quota_gets_a_notice(cli, root, write):
    quotas = write("q.csv", "team,cpu,memory,gpu\nvision,8,64Gi,\nspeech,4,24Gi,1\nsearch,3,12Gi,")
    assert "gives vision no gpu" in cli("check", root / "examples/teams.csv", quotas).err


def test_flags_do_all_that_they_say(cli, root):
    example = root / "examples/cluster.yaml"

    def supply(*words):
        return json.loads(cli("solve", *words, "--format", "json").out)["instance"]["supply"]

    assert 'did you mean "nvidia.com/gpu"' in cli("solve", example, "--supply", "gpu=8").err
    assert supply(example, "--supply", "cpu=48", "--supply", "memory=700Gi") == {
        "cpu": 48,
        "memory": 700 * 2**30,
        "nvidia.com/gpu": 16,
    }
    assert "given twice" in cli("solve", example, "--supply", "cpu=48", "--supply", "cpu=9").err
    assert "only the last counts" in cli("solve", example, "--envy", "1", "--envy", "2").err
    cli("solve", example, "-o", "r.json")
    assert supply("r.json", "--supply", "memory=800G") == supply(example, "--supply", "memory=800G")
    assert cli("import", "kubernetes", root / "examples/dump.json", "-o", "c.toml").status == 2
    assert (
        "its name does not suggest" in cli("solve", example, "--format", "kueue", "-o", "q.csv").err
    )


def test_exports_can_be_given_to_check(cli, root, write):
    grouped = write(
        "g.yaml", "supply: {cpu: 4}\nagents: {a: &a {demand: {cpu: 1}, group: g}, b: *a}"
    )
    for instance, form, status in (
        (root / "examples/cluster.yaml", "csv", 0),
        (grouped, "csv", 2),
        (grouped, "resourcequota", 2),
        (grouped, "kueue", 2),
    ):
        ran = cli("check", instance, "-", stdin=cli("solve", instance, "--format", form).out)
        assert (ran.status, "envyfree plan" in ran.err) == (status, bool(status)), ran.err


def test_a_result_with_an_impossible_bound(root):
    saved = envyfree.solve(load(root / "examples/cluster.yaml")).to_dict()
    with pytest.raises(InputError, match="cannot have the bound 0"):
        envyfree.Solution.from_dict(saved | {"status": "feasible", "bound": 0})


@pytest.mark.skipif(sys.platform != "linux", reason="it uses a shell's limits and /dev")
@pytest.mark.parametrize(
    ("script", "status", "shown"),
    [
        (
            "ulimit -f 1; PYTHONUNBUFFERED=1 ENVY solve FILE --format kueue > q.yaml",
            2,
            "cannot be written",
        ),
        ("ulimit -f 1; ENVY solve FILE --format kueue > q.yaml", 2, "cannot be written"),
        ("echo first > log; ENVY solve FILE -o /dev/stdout >> log; cat log", 0, "first\nOptimal"),
        ("ENVY solve - <&-", 2, "standard input"),
        ("ENVY solve FILE >&-", 2, "standard output cannot"),
        ("ENVY solve FILE --envy 1 --envy 0 2>&-", 0, "Optimal"),
        ("ENVY solve missing 2>&-", 2, ""),
        (
            (
                "ENVY generate --agents 1500 > a.yaml; ulimit -v 614400; "
                "ENVY solve a.yaml --threads 8 --time-limit 1; [ $? != 1 -a $? -lt 3 ]"
            ),
            0,
            "",
        ),
        (
            (
                "ENVY generate --agents 60 --goods 4 --tasks 200 > a.yaml; ulimit -v 614400; "
                "ENVY solve a.yaml --method ilp --threads 64 --time-limit 2; "
                "[ $? != 1 -a $? -lt 3 ]"
            ),
            0,
            "",
        ),
    ],
    ids=range(9),
)
def test_output_is_never_lost_in_silence(root, tmp_path, script, status, shown):
    script = script.replace("ENVY", COMMAND).replace("FILE", str(root / "examples/cluster.yaml"))
    done = subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, shown in done.stdout + done.stderr, "Traceback" in done.stderr) == (
        status,
        True,
        False,
    )


def test_ctrl_c_while_the_command_loads(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("envyfree.cli.build_parser", interrupt)
    assert cli("solve", "a.yaml").status == 130


@pytest.mark.parametrize("plain", ["", "1"])
def test_a_terminal_gets_lines_that_fit(write, plain):
    goods = {f"example.com/resource-{n}": 10**6 for n in range(6)}
    wide = write(
        "a.json",
        json.dumps({"supply": goods, "agents": {"a-long-name-of-a-team": {"demand": goods}}}),
    )
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 60))
    environment = os.environ | {"NO_COLOR": plain, "TERM": "xterm"}
    subprocess.run([*COMMAND.split(), "solve", wide], stdout=theirs, env=environment, check=True)
    shown = os.read(ours, 65536).decode()
    os.close(ours), os.close(theirs)
    assert ("\x1b[32mOptimal" in shown) == (not plain)
    assert max(map(len, re.sub(r"\x1b\[\d+m", "", shown).splitlines())) <= 60
    assert all(good in shown for good in goods)


def test_a_proof_at_the_limit_says_that_ties_may_differ(monkeypatch):
    instance = envyfree.generate(agents=12, seed=1)
    assert envyfree.solve(instance).reason is None
    clock, advance = [0], native.Kernel.advance

    def late(*arguments):
        state = advance(*arguments)
        clock[0] = 10 * state.finished
        return state

    monkeypatch.setattr(Run, "elapsed", lambda _: clock[0])
    monkeypatch.setattr(native.Kernel, "advance", late)
    solution = envyfree.solve(instance)
    assert (solution.status, "a longer run may choose another" in str(solution)) == (
        "optimal",
        True,
    )


@pytest.mark.parametrize("slip", ["CAFÉ", "café.", "cafe\u0301", "\uff43afé"])
def test_a_team_spelt_in_two_ways_gets_no_second_share(write, slip):
    table = f"team,shape,cpu,waiting\nsupply,,8,\ncafé,a,1,4\n{slip},b,2,4\n"
    with pytest.raises(InputError, match=r"row 4: .* is nearly .* of row 3"):
        load(write("a.csv", table))
