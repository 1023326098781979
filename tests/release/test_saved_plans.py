"""Files that each release saved, beside the quotas that it exported from them."""

import json
import pathlib
import re
from fractions import Fraction

import pytest
from manifests import amounts, hard_limits, nominal_quotas, objects

import envyfree
from envyfree.api.planning import records_of
from envyfree.plans.saved.saving import summary_of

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
    assert (plan.changed, plan.envy_free) == (saved["changed"], saved["envy_free"])
    assert list(plan.notices) == saved["notices"]
    assert plan.lost == {team: own["lost"] for _, team, own in teams if own["lost"]}
    for pool, team, own in teams:
        assert plan.quotas[team][pool] == {good: Fraction(x) for good, x in own["quota"].items()}
        if "limit" in own:
            limits = {good: Fraction(x) for good, x in own["limit"].items()}
            assert plan.limits[team][pool] == limits
        assert team in str(envyfree.explain(plan, team))
        assert team in plan.to_html()


def parts_of(saved, rebuilt):
    """What is rebuilt, cut down to the keys that the release wrote."""
    if isinstance(saved, dict) and isinstance(rebuilt, dict):
        return {key: parts_of(saved[key], rebuilt.get(key)) for key in saved}
    return rebuilt


@pytest.mark.parametrize("path", PLANS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_summary_of_a_plan_follows_from_what_was_opened(path):
    """`to_dict` hands back the file itself, so the summary is worked out anew here."""
    saved = json.loads(path.read_text())
    rebuilt = summary_of(records_of(envyfree.load_result(path)))
    keys = saved.keys() - {"plan_version", "notices", "digest", "basis"}
    if saved["plan_version"] == 1:
        keys -= {"changes"}  # they now name their figure
    summary = {key: saved[key] for key in keys}
    assert parts_of(summary, rebuilt) == summary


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


def test_a_new_replay_has_the_keys_and_figures_of_version_1(root):
    saved = json.loads((SAVED.parent / "a66063e/replay.json").read_text())
    del saved["notices"]
    assert parts_of(saved, envyfree.replay(root / "examples/history").to_dict()) == saved
