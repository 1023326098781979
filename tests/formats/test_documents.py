import json

import pytest
from samples import random_document

import envyfree
from envyfree import InputError, Instance, load, load_result, save, solve

YAML = """supply: {cpu: 9, memory: 18Gi}
agents:
  café: {demand: {cpu: 0.1, memory: 4Gi}, weight: 1/3}
"""
TOML = """supply = {cpu = 9, memory = "18Gi"}
[agents."café"]
demand = {cpu = 0.1, memory = "4Gi"}
weight = "1/3"
"""
DATA = {
    "supply": {"cpu": 9, "memory": "18Gi"},
    "agents": {"café": {"demand": {"cpu": 0.1, "memory": "4Gi"}, "weight": "1/3"}},
}
TEXTS = {"yaml": YAML, "toml": TOML, "json": json.dumps(DATA, ensure_ascii=False, indent=1)}


@pytest.mark.parametrize("language", TEXTS)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_language_in_every_encoding(write, language, encoding):
    for name, end in ((f"a.{language}", "\r\n"), ("no-extension", "\r")):
        path = write(name, TEXTS[language].replace("\n", end).encode(encoding))
        assert load(path) == Instance.from_dict(DATA)


def test_a_code_page_is_announced_and_can_be_named(write):
    path = write("a.yaml", YAML.replace("café", "зрение").encode("cp1251"))
    with pytest.warns(envyfree.EnvyFreeWarning, match="`encoding`"):
        load(path)
    assert load(path, encoding="cp1251").agents == ("зрение",)


def test_yaml_names_stay_names(write, tmp_path):
    names = ("no", "on", "007", "null", "1e3", "2024-01-01", "~")
    rows = "".join(f"  {name}: {{demand: {{cpu: 010}}, group: no}}\n" for name in names)
    instance = load(write("a.yaml", f"supply: {{cpu: 70}}\nagents:\n{rows}"))
    assert (instance.agents, instance.demands[0], instance.groups[0]) == (names, (10,), "no")
    save(instance, tmp_path / "b.yaml")
    assert load(tmp_path / "b.yaml") == instance


def test_yaml_anchors_and_merges(write):
    text = (
        "supply: {cpu: 9}\nagents:\n  a: &a {demand: {cpu: 1}, weight: 2}\n  b: {<<: *a, weight: 3}"
    )
    instance = load(write("a.yaml", text))
    assert (instance.demands, instance.weights) == (((1,), (1,)), (2, 3))


def agent(body):
    return f"supply: {{cpu: 9}}\nagents:\n  a: {body}\n"


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
ONE_TEAM = '{"teams": {"a": {"demand": {"cpu": 1}}}, '
BAD = [
    ("a.yaml", agent("{demand: {cpu: -1}}"), "line 3, agents.a.demand.cpu: -1 is negative"),
    ("a.yaml", agent("{demand: {cpu: .nan}}"), '".nan" is not an amount'),
    ("a.yaml", agent("{demand: {cpu: true}}"), '"true" is not an amount'),
    ("a.yaml", agent("{demand: {cpu: }}"), "the value is missing"),
    ("a.yaml", agent("{demand: {cpu: 16 gigs}}"), "write 16Gi or 16G"),
    ("a.yaml", agent("{demand: {cpu: 0}}"), "agents.a: this agent needs nothing"),
    ("a.yaml", agent("{demand: {cpus: 1}}"), 'did you mean "cpu"'),
    ("a.yaml", agent("{cpu: 1}"), "goods belong under demand"),
    ("a.yaml", agent("{demand: {cpu: 1}, wieght: 2}"), 'did you mean "weight"'),
    ("a.yaml", agent("{demand: {cpu: 1}, weight: 1/0}"), "is not a weight"),
    ("a.yaml", agent("{demand: {cpu: 1}, max_tasks: 1.5}"), "is not a count"),
    ("a.yaml", agent("{demand: {cpu: 1}, max_tasks: 1, min_tasks: 2}"), "above max_tasks"),
    ("a.yaml", agent("{demand: {cpu: 1}}") + "  a: {}\n", 'line 4: "a" is repeated'),
    ("a.yaml", agent("{demand: {cpu: 1}}") + "rules: {partal: true}", 'did you mean "partial"'),
    ("a.yaml", agent("{demand: {cpu: 1}}") + "units: {cpu: 2}", "does not divide"),
    ("a.yaml", agent("{demand: {cpu: 1}}") + "---\nx: 1", "several YAML documents"),
    ("a.yaml", agent("!!python/name:os.system x"), "is not supported"),
    ("a.yaml", "supply: {cpu: 9}\nagents: {}", "there are no agents"),
    ("a.yaml", "supply: {cpu: 9\nagents: {}", "line 2: this is not valid YAML"),
    ("a.yaml", "kind: List", "envyfree plan"),
    ("a.yaml", " \n", "the file is empty"),
    ("a.yaml", "# only a comment", "missing or empty"),
    ("a.yaml", b"\x89PNG\0\0\x81\x01abcdefgh", "text; save it as UTF-8"),
    ("a.yaml", BOMB, "aliases expand"),
    ("a.yaml", "[" * 5000, "nesting is over the limit"),
    ("a.json", "[" * 500_000, "nesting is over the limit"),
    ("a.toml", "a = " + "[" * 5000, "nesting is over the limit"),
    ("a.toml", "a" + ".a" * 5000 + " = 1", "nesting is over the limit"),
    (
        "a.json",
        ONE_TEAM + '"supply": {"cpu": NaN}}',
        'supply.cpu: "NaN" is not an amount',
    ),
    ("a.json", ONE_TEAM + '"supply": {"cpu": true}}', "is not a number"),
    ("a.json", ONE_TEAM + '"supply": {"cpu": 1e999999}}', "digits"),
    ("a.json", ONE_TEAM + '"supply": {"cpu": ' + "9" * 5000 + "}}", "digits"),
    ("a.json", '{"supply": {"cpu": 1,\n"cpu": 2}}', 'line 2: "cpu" is repeated'),
    ("a.json", '{"supply": {"cpu": 1,}}', "line 1, column 2"),
    ("a.toml", "supply = {memory = 4Gi}", "in quotes"),
]


@pytest.mark.parametrize(("name", "content", "message"), BAD, ids=[case[2] for case in BAD])
def test_bad_input_gets_one_message(cli, write, name, content, message):
    write(name, content)
    ran = cli("solve", name)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)
    assert ran.err.startswith(f"error: {name}")
    assert message in ran.err


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "a.json").open("wb") as file:
        file.truncate(300 << 20)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        load(tmp_path / "a.json")


@pytest.mark.parametrize("memory", ["1.5Gi", "0.1Gi", "500M", "1234567891", "1073741824"])
def test_saving_loses_nothing(tmp_path, memory):
    awkward = {
        "supply": {"cpu": "12345678901234.567", "memory": "16Gi" if "G" in memory else 2**34 + 1},
        "agents": {
            "<<": {"demand": {"cpu": "250m", "memory": memory}, "weight": 0.25, "group": "y"},
            '\x1b"\n\U0001f600': {"demand": {"cpu": 1, "memory": memory}, "max_tasks": 0},
        },
    }
    others = (
        random_document(seed, (1, 3), (1, 2), (0, 9), (1, 3), envy=seed % 2) for seed in range(20)
    )
    for data in (awkward, *others):
        instance = Instance.from_dict(data)
        for name in ("a.yaml", "a.json"):
            save(instance, tmp_path / name)
            assert load(tmp_path / name) == instance
        solution = solve(instance)
        save(solution, tmp_path / "result.json")
        assert load_result(tmp_path / "result.json") == solution
        assert json.loads((tmp_path / "result.json").read_text()) == solution.to_dict()


def test_a_result_of_format_1_keeps_opening(root):
    path = root / "tests/release/saved/result-format-1.json"
    solution = load_result(path)
    assert (solution.status, solution.tasks) == (
        "optimal",
        {"vision": 5, "speech": 6, "search": 20},
    )
    assert solution.to_dict() == json.loads(path.read_text())
