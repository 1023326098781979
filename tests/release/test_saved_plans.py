"""Files that each release saved, beside the quotas that it exported from them."""

import json
import pathlib
import re
from fractions import Fraction

import pytest
from manifests import amounts, hard_limits, nominal_quotas, objects

import envyfree

SAVED = pathlib.Path(__file__).parent / "saved/77b726b"
PLANS = sorted(SAVED.parent.glob("*/plan-*.json"))
EXPORTS = sorted(set(SAVED.parent.glob("*/plan-*")) - set(PLANS))


def volcano(text):
    keys = ("deserved", "capability")
    return [[amounts(queue["spec"].get(key, {})) for key in keys] for queue in objects(text)]


AMOUNTS = {
    "resourcequota": hard_limits,
    "kueue": lambda text: (nominal_quotas(text), nominal_quotas(text, "Cohort")),
    "volcano": volcano,
    "kai": lambda text: [queue["spec"]["resources"] for queue in objects(text)],
    "sh": lambda text: re.findall("modify account (.*)", text),
    "csv": str,
}


@pytest.mark.parametrize("path", PLANS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_plan_opens_whole(path):
    saved, plan = json.loads(path.read_text()), envyfree.load_result(path)
    pools = json.loads(path.read_text(), parse_float=Fraction)["pools"]
    teams = [(name, *pair) for name, pool in pools.items() for pair in pool["teams"].items()]
    assert plan.to_dict() == saved
    assert (plan.changed, plan.envy_free) == (saved["changed"], saved["envy_free"])
    assert list(plan.notices) == saved["notices"]
    assert plan.lost == {team: own["lost"] for _, team, own in teams if own["lost"]}
    for pool, team, own in teams:
        assert plan.quotas[team][pool] == {good: Fraction(x) for good, x in own["quota"].items()}
        assert team in str(envyfree.explain(plan, team))
        assert team in plan.to_html()


@pytest.mark.parametrize("path", EXPORTS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_plan_exports_the_amounts_that_it_holds(path):
    name, form, *_ = path.name.split(".")
    plan = envyfree.load_result(path.parent / f"{name}.json")
    text = envyfree.export(plan, "slurm" if form == "sh" else form)
    assert AMOUNTS[form](text) == AMOUNTS[form](path.read_text())


@pytest.mark.parametrize("name", ["result-teams.json", "result-reserve.json"])
def test_a_result_opens_whole(name):
    assert envyfree.load_result(SAVED / name).to_dict() == json.loads((SAVED / name).read_text())


def test_an_instance_with_shapes_opens_whole(tmp_path):
    envyfree.save(envyfree.load(SAVED / "instance-teams.yaml"), tmp_path / "a.yaml")
    assert (tmp_path / "a.yaml").read_text() == (SAVED / "instance-teams.yaml").read_text()


def test_a_new_plan_has_the_keys_of_version_1(root):
    def keys(plan):
        pool = plan["pools"]["a100"]
        parts = plan, pool, pool["teams"]["vision"], plan["changes"]["vision"][0]
        return {(depth, key) for depth, part in enumerate(parts) for key in part}

    before = json.loads((SAVED.parent / "plan-1.json").read_text())
    assert keys(envyfree.plan(root / "examples/dump.yaml").to_dict()) >= keys(before)
