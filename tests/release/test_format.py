"""The format of a saved plan is its own, and holds all that the planner decided."""

import json
import pathlib
from dataclasses import dataclass, fields, replace

import pytest

import envyfree
from envyfree.api.planning import records_of
from envyfree.cluster.policy import PlanPolicy
from envyfree.plans.saved.basis import basis_of

SAVED = pathlib.Path(__file__).parent / "saved"


@pytest.mark.parametrize("example", ["history", "slurm", "dump.yaml", "cluster.yaml"])
def test_a_plan_comes_back_as_it_was_made(root, tmp_path, example):
    made = envyfree.plan(root / "examples" / example)
    envyfree.save(made, tmp_path / "plan.json")
    before, after = records_of(made), records_of(envyfree.load_result(tmp_path / "plan.json"))
    for state in before.snapshot.states:
        assert after.snapshot.state(type(state)) == state
    snapshot = replace(after.snapshot, states=before.snapshot.states)
    division = replace(after.division, snapshot=snapshot)
    assert replace(after, division=division, saved=None) == before


def test_a_new_field_of_the_planner_changes_no_saved_plan(root):
    @dataclass(frozen=True)
    class Later(PlanPolicy):
        novelty: int = 1

    plan = records_of(envyfree.plan(root / "examples/dump.yaml"))
    later = Later(**{field.name: getattr(plan.policy, field.name) for field in fields(plan.policy)})
    assert basis_of(replace(plan, division=replace(plan.division, policy=later))) == basis_of(plan)


def in_summary(data):
    data["pools"]["default"]["teams"]["vision"]["limit"]["nvidia.com/gpu"] += 1


def in_basis(data):
    if data["plan_version"] == 2:
        data["basis"]["divisions"]["default"]["limits"]["vision"]["nvidia.com/gpu"] += 1
    else:
        data["basis"]["splits"][""]["default"]["limits"]["vision"]["nvidia.com/gpu"]["amount"] += 1


@pytest.mark.parametrize(
    ("version", "edits"),
    [(version, [edit]) for version in (2, 3) for edit in (in_summary, in_basis)]
    + [(3, [in_summary, in_basis])],
)
def test_an_edited_limit_is_refused(root, write, version, edits):
    data = envyfree.plan(root / "examples/history").to_dict()
    if version == 2:
        data = json.loads((SAVED / "a66063e/plan-history-resourcequota.json").read_text())
    for edit in edits:
        edit(data)
    with pytest.raises(envyfree.InputError, match=r"(was|were) edited; make the plan again"):
        envyfree.load_result(write("plan.json", json.dumps(data)))


def test_a_plan_may_be_laid_out_anew(root, write):
    made = envyfree.plan(root / "examples/history")
    text = json.dumps(made.to_dict(), indent=7).replace(".0,\n", ",\n")
    assert envyfree.load_result(write("plan.json", text)).limits == made.limits
