"""Queues in every format."""

import json

import pandas as pd
import pytest
from samples import random_document, with_queues

import envyfree
from envyfree import InputError, Instance, Solution, load, solve

TABLE = """team,shape,cpu,gpu,running,waiting,value,weight
supply,,96,16,,,,
vision,train,8,2,4,2,10,2
speech,,4,1,,,3,
vision,label,2,,3,,,
"""
TOML = """supply = {cpu = 96, gpu = 16}
[agents.vision]
weight = 2
shapes.train = {demand = {cpu = 8, gpu = 2}, running = 4, waiting = 2, value = 10}
shapes.label = {demand = {cpu = 2}, running = 3}
[agents.speech]
demand = {cpu = 4, gpu = 1}
value = 3
"""


def test_a_table_a_frame_and_a_document_agree(write):
    instance, table = load(write("a.toml", TOML)), write("a.csv", TABLE)
    assert load(table) == Instance.from_pandas(pd.read_csv(table)) == instance
    train, label = (8, 2), (2, 0)
    steps = [instance.queues[0].use(tasks) for tasks in range(10)]
    order = [(b[0] - a[0], b[1] - a[1]) for a, b in zip(steps, steps[1:], strict=False)]  # noqa: RUF007
    assert order == [train, label, train, label, train, label, train, train, train]


def test_a_column_with_a_supply_stays_a_good(write):
    assert load(write("a.csv", "team,value,running\nsupply,4,6\na,1,2")).goods == (
        "value",
        "running",
    )
    assert load(write("b.csv", "team,value\na,1"), supply="value=3").goods == ("value",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "team,cpu\nsupply,9\na,1\na,2",
            "rows 3 and 4; if they are its shapes, add a column named running",
        ),
        (TABLE.replace("2,,3,,,", "2,,,,,"), "row 5: .* fill in running or waiting"),
        (TABLE.replace("2,,3,,,", "2,,3,,,5"), "row 5, weight: an earlier row"),
        (TABLE.replace("2,,3,,,", "2,,-3,,,"), "row 5, running: "),
        (TABLE.replace("label", "train"), "row 5: .* already"),
        (TABLE.replace(",10,", ",0,"), "row 3, value: a value must be 1 or more"),
        (TABLE.replace("4,2,10", "4,5000000,10"), "past the limit of 5,000,000"),
    ],
    ids=range(7),
)
def test_bad_tables(write, text, message):
    with pytest.raises(InputError, match=message):
        load(write("a.csv", text))


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        ({"demand": {"cpu": 1}, "waiting": 2}, "a.waiting: only a shape"),
        ({"demand": {"cpu": 1}, "shapes": {"s": {}}}, "a.demand: this agent has shapes"),
        ({"shapes": {}}, "a.shapes: this is missing or empty"),
        ({"shapes": {"s": {"demand": {"cpu": 0}}}}, "this shape needs nothing"),
        ({"shapes": {"s": {"demand": {"cpu": 1}, "runing": 1}}}, 'did you mean "running"'),
        (
            {"shapes": {"s": {"demand": {"cpu": 1}, "waiting": 1}}, "min_tasks": 2},
            "above its tasks",
        ),
    ],
    ids=range(6),
)
def test_bad_agents(agent, message):
    with pytest.raises(InputError, match=message):
        Instance.from_dict({"supply": {"cpu": 4}, "agents": {"a": agent}})


def test_queues_and_their_results_round_trip(tmp_path):
    for seed in range(40):
        data = with_queues(
            random_document(seed, (1, 4), (1, 3), (5, 30), (1, 4), partial=True), seed
        )
        instance = Instance.from_dict(data)
        envyfree.save(instance, tmp_path / "a.yaml")
        assert load(tmp_path / "a.yaml") == instance
        solution = solve(instance, time_limit=None if seed % 3 else 0)
        assert Solution.from_dict(json.loads(json.dumps(solution.to_dict()))) == solution
        assert solution.welfare is None or Solution.from_pandas(solution.to_pandas()) == solution


@pytest.mark.parametrize(
    "edit", [{"kept": 99}, {"kept_bound": 99}, {"shapes": {}}, {"format_version": 1}], ids=str
)
def test_an_edited_result_is_refused(root, edit):
    saved = solve(load(root / "examples/teams.yaml")).to_dict()
    with pytest.raises(InputError, match="no longer holds"):
        Solution.from_dict(saved | edit)


def test_a_result_of_format_2_keeps_opening(root):
    path = root / "tests/release/saved/result-format-2.json"
    solution = envyfree.load_result(path)
    assert (solution.status, solution.kept, solution.tasks["speech"]) == ("optimal", 8, 8)
    assert solution.to_dict() == json.loads(path.read_text())
