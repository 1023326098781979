"""The promises of each release. It wrote its surface and saved files: never regenerate them."""

import json
import pathlib
from fractions import Fraction

import pytest
import yaml
from release.surface import surface

import envyfree

HERE = pathlib.Path(__file__).parent
SAVED = HERE / "saved"
PINNED = {
    (path.stem.removeprefix("surface-"), key): value
    for path in sorted(HERE.glob("surface-*.json"))
    for key, value in json.loads(path.read_text()).items()
}
RULES = ("plain", "guarantee_share", "partial", "envy", "equitable")
EXIT = {"optimal": 0, "feasible": 0, "infeasible": 1, "unknown": 3}
RESULTS = [(status, rule) for status in list(EXIT)[:3] for rule in RULES] + [("unknown", "plain")]
TEAMS, RESULT = SAVED / "instance.yaml", SAVED / "optimal-plain.json"


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("key", [key for key in PINNED if not key[1].endswith("()")], ids=str)
def test_names_members_and_flags_stay(today, key):
    assert set(PINNED[key]) <= set(today[key[1]])


@pytest.mark.parametrize("key", [key for key in PINNED if key[1].endswith("()")], ids=str)
def test_every_call_still_binds(today, key):
    def positional(arguments):
        return [argument for argument in arguments if argument[1].startswith("POSITIONAL")]

    # A record that only the package can make has private arguments, which are no promise.
    before, now = (
        [argument for argument in arguments if not argument[0].startswith("_")]
        for arguments in (PINNED[key], today[key[1]])
    )
    assert positional(now)[: len(positional(before))] == positional(before)
    assert [argument for argument in before if argument not in now] == []
    assert [a for a in now if a not in before and a[2] is None and "VAR" not in a[1]] == []


@pytest.mark.parametrize("name", ["instance.yaml", "instance.json"])
def test_saved_instances_open_whole(name, tmp_path):
    instance = envyfree.load(SAVED / name)
    assert (instance.agents, instance.groups) == (("a", "007"), ("no", "007"))
    assert instance.units == (Fraction(1, 1000), 2**30, 1)
    assert (instance.supply, instance.demands) == ((9500, 18, 4), ((1000, 4, 1), (1500, 1, 0)))
    assert instance.weights == (Fraction(2, 3), 1)
    assert (instance.min_tasks, instance.max_tasks) == ((1, 0), (None, 3))
    assert instance.rules == envyfree.Rules(guarantee_share=True, envy=1)
    envyfree.save(instance, tmp_path / name)
    assert (tmp_path / name).read_text() == (SAVED / name).read_text()


@pytest.mark.parametrize(("status", "rule"), RESULTS)
def test_saved_results_open_whole(cli, status, rule):
    path = SAVED / f"{status}-{rule}.json"
    saved, solution = json.loads(path.read_text()), envyfree.load_result(path)
    assert solution.status == status
    assert solution.to_dict() == saved
    assert type(solution.instance) is envyfree.Instance
    ran = cli("export", path, "--format", "json")
    assert (ran.status, json.loads(ran.out)) == (EXIT[status], saved)


@pytest.mark.parametrize("rule", RULES)
def test_solving_again_gives_the_saved_result(cli, rule):
    path = SAVED / f"optimal-{rule}.json"
    assert json.loads(cli("solve", path, "--format", "json").out) == json.loads(path.read_text())


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["solve", TEAMS], 0),
        (["solve", SAVED / "infeasible-plain.json"], 1),
        (["solve", "missing.yaml"], 2),
        (["solve", TEAMS, "--method", "identical"], 2),
        (["solve", RESULT, "--method", "milp", "--time-limit", "0"], 3),
        (["check", RESULT, RESULT], 0),
        (["check", RESULT, RESULT, "--equitable"], 1),
        (["compare", TEAMS], 0),
        (["explain", RESULT, "a0"], 0),
        (["explain", RESULT, "nobody"], 2),
        (["generate"], 0),
        (["--version"], 0),
        (["nonsense"], 2),
    ],
    ids=lambda value: " ".join(getattr(w, "name", w) for w in value) if type(value) is list else "",
)
def test_exit_statuses(cli, words, status):
    assert cli(*words).status == status


def test_json_keys(cli):
    def answer(*words, **settings):
        return json.loads(cli(*words, "--format", "json", **settings).out)

    def holds(data, keys):
        return data.keys() >= set(keys.split())

    verdict = answer("check", RESULT, "-", stdin="a1: {cpu: 9, memory: 18Gi}")
    assert holds(verdict, "ok envy_free complete welfare tasks envy unallocated overallocated")
    assert holds(verdict, "violations best")
    assert holds(verdict["envy"][0], "agent envied own other")
    assert holds(verdict["best"], "status welfare bound")
    told = answer("explain", RESULT, "a0")
    assert holds(told, "agent tasks equal_share stopped_by nearest must_get runs_out one_more_fits")
    policies = answer("compare", RESULT)["policies"]
    assert [policy["name"] for policy in policies] == [
        "equal split", "DRF", "envy-free", "envy-free, guarantee", "envy: 1", "no fairness",
    ]  # fmt: skip
    for policy in policies:
        assert holds(policy, "status welfare bound envious below_equal_share smallest_share")
        assert holds(policy, "use tasks reason")
    assert list(answer("generate")) == ["supply", "agents", "rules"]


def test_the_form_of_an_import(cli, root):
    imported = yaml.safe_load(cli("import", "kubernetes", root / "examples/dump.json").out)
    assert imported["supply"] == {"cpu": 95, "memory": "766Gi", "nvidia.com/gpu": 16, "pods": 217}
    assert imported["agents"]["vision/2"] == {
        "demand": {"cpu": 2, "memory": "8Gi", "pods": 1}, "weight": "1/2", "group": "vision",
    }  # fmt: skip
    assert imported["rules"] == {"guarantee_share": True}


def test_the_records_that_calls_give():
    instance = envyfree.load(TEAMS)
    solution = envyfree.solve(instance)
    made = {
        envyfree.Instance: [
            instance.with_rules(envy=0),
            solution.instance,
            envyfree.generate(),
            envyfree.from_graph([(1, 2), (2, 3)]),
            envyfree.compare(instance).instance,
            envyfree.Solution.from_pandas(solution.to_pandas()).instance,
        ],
        envyfree.Solution: [solution, envyfree.Solution.from_dict(solution.to_dict())],
        envyfree.Verdict: [envyfree.check(instance, solution.allocation)],
        envyfree.Explanation: [envyfree.explain(solution, "a")],
        envyfree.Comparison: [envyfree.compare(instance)],
        dict: [solution.tasks, solution.allocation, solution.allocation["a"], solution.unallocated],
    }
    for kind, items in made.items():
        assert [type(item) for item in items] == [kind] * len(items)


def test_a_result_of_format_3_and_a_certificate_still_open():
    path = SAVED / "format-3-nash.json"
    solution = envyfree.load_result(path)
    assert (solution.objective, solution.to_dict()) == ("nash", json.loads(path.read_text()))
    assert envyfree.verify(solution.instance, SAVED / "certificate-1.jsonl").bound == 23
