"""Records are frozen, and messages speak the language of their caller."""

import copy
import dataclasses

import pytest

import envyfree
from envyfree import InputError, Instance, check, solve

INSTANCE = Instance.from_arrays([9, 18], [[1, 4], [3, 1]], goods=["cpu", "gpu"])


def test_edits_never_reach_a_solution(tmp_path):
    solution = solve(INSTANCE)
    before = copy.deepcopy(solution.to_dict()), envyfree.export(solution, "csv"), str(solution)
    solution.tasks["a0"] = 99
    solution.allocation["a0"]["cpu"] = 99
    solution.allocation.pop("a1")
    solution.unallocated.clear()
    solution.to_dict()["tasks"].clear()
    assert (solution.to_dict(), envyfree.export(solution, "csv"), str(solution)) == before
    envyfree.save(solution, tmp_path / "result.json")
    assert envyfree.load_result(tmp_path / "result.json") == solution
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.tasks = {}


def test_edits_never_reach_another_record():
    comparison = envyfree.compare(INSTANCE)
    records = [check(INSTANCE, {"a0": {"cpu": 10}}), envyfree.explain(solve(INSTANCE), "a0")]
    for record in (*records, comparison, comparison.policies["DRF"]):
        before, emptied = copy.deepcopy(dataclasses.asdict(record) | {"_graph": None}), 0
        for name in before:
            if isinstance(value := getattr(record, name, None), dict):
                emptied += bool(value)
                value.clear()
        assert emptied
        assert dataclasses.asdict(record) | {"_graph": None} == before


def test_python_names_the_argument_and_the_command_the_flag(cli):
    envyfree.save(INSTANCE, "a.yaml")
    solution = solve(INSTANCE)
    for call, argument, words, flag in [
        (
            lambda: solve(INSTANCE, "identical"),
            "method='auto'",
            "--method identical",
            "--method auto",
        ),
        (lambda: solve(INSTANCE, threads=0), "`threads`", "--threads 0", "--threads"),
        (
            lambda: envyfree.export(solution, "kueue"),
            "resources={'gpu': 'nvidia.com/gpu'}",
            "--format kueue",
            "--resource gpu=nvidia.com/gpu",
        ),
    ]:
        with pytest.raises(envyfree.EnvyFreeError) as error:
            call()
        assert (argument in str(error.value), "--" in str(error.value)) == (True, False)
        assert flag in cli("solve", "a.yaml", *words.split()).err


def test_python_reaches_what_the_command_does(cli, root):
    dump, teams, quotas = (root / "examples" / n for n in ("dump.json", "teams.csv", "quotas.csv"))
    assert envyfree.import_kubernetes(dump) == cli("import", "kubernetes", dump).out
    audit = envyfree.audit(envyfree.load(teams), quotas, partial=True)
    assert f"{audit}\n" == cli("check", teams, quotas, "--partial").out


def test_an_argument_of_the_wrong_type():
    for call in (
        lambda: check({}, {}),
        lambda: envyfree.explain(INSTANCE, "a0"),
        lambda: envyfree.export(None, "csv"),
        lambda: envyfree.compare("a.yaml"),
    ):
        with pytest.raises(InputError, match="expected a"):
            call()
