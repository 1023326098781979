"""Certificates hold where they should, and the checker lets nothing false through."""

import json
import random
import shutil
import subprocess
import sys
import warnings
from collections import Counter
from itertools import product

import pytest
from oracle import Oracle
from samples import document, random_document, tiny_document, with_queues

import envyfree
from envyfree import Instance, UnsupportedError, certify, solve, verify
from envyfree.certificate import prover
from envyfree.certificate import verify as checker
from envyfree.cli import main


def small_document(seed):
    envy = [0, 0, 1, 2][seed % 4]
    return random_document(seed, (3, 4), (2, 3), (12, 30), (1, 6), common=2, envy=envy)


def certified(data, path):
    """The lines of a certificate, or None where there is no allocation."""
    solution = solve(Instance.from_dict(data))
    if solution.welfare is None:
        return None
    with warnings.catch_warnings(action="ignore"):
        certify(solution, path)
    return [json.loads(line) for line in path.read_text().splitlines()]


def holds(data, lines):
    try:
        return checker.verify(Instance.from_dict(data).to_dict(), map(json.dumps, lines))
    except checker.RefusalError:
        return None


def test_a_certificate_proves_what_brute_force_finds(tmp_path):
    seen = Counter()
    for seed in range(240):
        data = tiny_document(seed, envy=seed % 3 // 2)
        oracle = Oracle(data)
        if lines := certified(data, tmp_path / "proof"):
            bound = max(map(sum, oracle.fair_counts()))
            assert holds(data, lines) == (oracle.best_welfare(), bound), data
            seen.update(certified=1, with_steps=len(lines) > 1)
    assert seen["certified"] > 100 and seen["with_steps"] > 5, seen


@pytest.mark.parametrize("family", ["uniform", "skewed", "correlated", "sparse"])
def test_larger_instances_with_every_rule(family, tmp_path):
    for seed, (tasks, weighted, capped) in enumerate(product([3, 200], *[[False, True]] * 2)):
        made = envyfree.generate(
            family, agents=12, tasks=tasks, types=10, weighted=weighted, capped=capped, seed=seed
        )
        rules = {"guarantee_share": seed % 3 == 1, "envy": seed % 3 // 2}
        solution = solve(made, **rules)
        certify(solution, tmp_path / "proof", None)
        result = verify(made, tmp_path / "proof", **rules)
        assert (result.ok, result.welfare, result.bound) == (True, *[solution.welfare] * 2)


def random_step(rng, box, goods):
    agents = range(len(box.low))
    if rng.random() < 0.3 and (free := [i for i in agents if box.low[i] < box.high[i]]):
        agent = rng.choice(free)
        at = rng.randint(box.low[agent] + 1, box.high[agent])
        return {"step": "split", "agent": agent, "at": at}
    rows = [[*rng.choices(agents, k=2), rng.randint(0, 9)] for _ in range(rng.randint(0, 2))]
    arcs = [
        [rng.choice(agents), owner, rng.randint(0, box.high[owner] + 1), rng.randint(0, 30)]
        for owner in rng.choices(agents, k=rng.randint(0, 3))
    ]
    prices = [rng.randint(0, 4) for _ in range(goods)]
    factors = {"welfare": rng.randint(0, 25), "prices": prices, "unit": rng.randint(1, 2)}
    return {"step": "sum", **factors, "rows": rows, "arcs": arcs}


def inside(counts, boxes):
    def within(tasks, box):
        return all(low <= t <= high for low, t, high in zip(box.low, tasks, box.high, strict=True))

    return [tasks for tasks in counts if any(within(tasks, box) for box in boxes)]


def test_no_step_drops_counts_that_beat_the_bound(tmp_path, monkeypatch):
    """The steps are random ones and those of a real proof, which are the sharpest."""
    monkeypatch.setattr(prover, "_LARGE_BOX", 8)
    monkeypatch.setattr(prover, "_LARGE_RANGE", 0)
    seen = Counter()
    for seed in range(120):
        data, rng = small_document(seed), random.Random(seed)
        if not (lines := certified(data, tmp_path / "proof")):
            continue
        bound = max(0, lines[0]["bound"] - rng.randint(1, 2))
        wanted = [tasks for tasks in Oracle(data).fair_counts() if sum(tasks) > bound]
        refutation = checker.Refutation(checker.Problem(Instance.from_dict(data).to_dict()), bound)
        boxes = refutation.first()
        assert inside(wanted, boxes) == wanted, data
        sums = [step for step in lines[1:] if step["step"] == "sum"]
        for box in boxes * 6:
            for step in [*sums, *(None for _ in range(8))]:
                step = step or random_step(rng, box, len(data["supply"]))
                left = refutation.after(box, step)
                assert inside(wanted, left) == inside(wanted, [box]), (data, box, step)
                if left and left != [box]:
                    seen.update([step["step"], *(k for k in ("rows", "arcs") if step.get(k))])
                box = rng.choice(left or [box])
    assert min(seen[kind] for kind in ("split", "sum", "rows", "arcs")) > 50, seen


def alterations(data, lines, rng):
    """Each makes the claim false, or the proof incomplete or ill-formed."""
    claim, *steps = lines
    oracle = Oracle(data)
    worse = [tasks for tasks in oracle.fair_counts() if sum(tasks) < claim["welfare"]]
    for tasks in rng.sample(worse, min(3, len(worse))):
        held = (dict(zip(oracle.goods, each, strict=True)) for each in oracle.used(tasks))
        false = {"allocation": dict(zip(oracle.names, held, strict=True)), "welfare": sum(tasks)}
        yield [claim | false, *steps]
        yield [claim | false | {"bound": sum(tasks)}, *steps]
    yield [claim | {"welfare": claim["welfare"] + 1, "bound": claim["bound"] + 1}, *steps]
    yield [claim | {"rules": claim["rules"] | {"envy": claim["rules"]["envy"] + 1}}, *steps]
    yield [claim | {"allocation": dict.fromkeys(oracle.names, data["supply"])}, *steps]
    yield steps
    for at, step in enumerate(steps):
        yield [claim, *steps[:at]]
        yield [*lines, step]
        for key, value in step.items():
            for bad in (-1, 0.5, None, "1", True):
                changed = [bad, *value[1:]] if isinstance(value, list) else bad
                yield [claim, *steps[:at], step | {key: changed}, *steps[at + 1 :]]


def test_every_altered_certificate_is_refused(tmp_path):
    refused = 0
    for seed in range(60):
        data = small_document(seed)
        data["rules"]["partial"] = True
        if lines := certified(data, tmp_path / "proof"):
            assert holds(data, lines)
            for altered in alterations(data, lines, random.Random(seed)):
                assert not holds(data, altered), (data, altered)
                refused += 1
            larger = data | {"supply": {good: x + 5 for good, x in data["supply"].items()}}
            if solve(Instance.from_dict(larger)).welfare != lines[0]["welfare"]:
                assert not holds(larger, lines), data
    assert refused > 1000


@pytest.mark.parametrize(
    ("allocation", "reason"),
    [
        ({"a": {"g0": 3, "g1": 3}, "b": {"g0": 2, "g1": 2}}, "b envies a"),
        ({"a": {"g0": 3, "g1": 3}, "b": {"g0": 2, "g1": 3}}, "more g1 than there is"),
        ({"a": {"g0": 3, "g1": 2}, "b": {"g0": 2, "g1": 2}}, "leaves g1 unallocated"),
        ({"a": {"g0": 1.5, "g1": 2}, "b": {"g0": 2.5, "g1": 2}}, "not a multiple of its unit"),
        ({"a": {"g0": 5}, "b": {"g1": 5}}, "a runs fewer tasks than it must"),
    ],
)
def test_the_allocation_is_checked(allocation, reason, tmp_path):
    data = document([5, 5], [1, 1], [1, 1], guarantee_share=True)
    claim = certified(data, tmp_path / "proof")[0]
    (tmp_path / "proof").write_text(json.dumps(claim | {"allocation": allocation}))
    assert reason in verify(Instance.from_dict(data), tmp_path / "proof").reason


def test_a_bound_that_no_allocation_reaches_is_said_to_be_one(tmp_path):
    # If the three run a task each, one copy of g1 is left that would tempt the first two anywhere.
    instance = Instance.from_dict(document([3, 6], [0, 2], [0, 2], [1, 1], [1, 1], [1, 1]))
    solution = solve(instance)
    with pytest.warns(envyfree.EnvyFreeWarning, match="proves only"):
        certify(solution, tmp_path / "proof")
    result = verify(instance, tmp_path / "proof")
    assert (result.welfare, result.bound) == (2, 3)
    assert "does not show it to be the best" in str(result)


def test_nothing_is_written_without_a_whole_proof(tmp_path):
    hard = envyfree.generate(agents=30)
    queued = Instance.from_dict(with_queues(document([9, 9], [1, 2], [2, 1]), 1))
    for solution, limit, reason in [
        (solve(hard), 0, "time ran out"),
        (solve(hard, time_limit=0), 10, "not proven best"),
        (solve(hard, equitable=True), 10, "do not cover equitable"),
        (solve(queued), 10, "do not cover"),
        (solve(Instance.from_dict(document([1], [1], [1]))), 10, "has no allocation"),
    ]:
        with pytest.raises(UnsupportedError, match=f"there is no certificate.*{reason}"):
            certify(solution, tmp_path / "proof", limit)
        assert not list(tmp_path.iterdir())


def test_the_commands_and_the_checker_alone(tmp_path, monkeypatch, capsys):
    shutil.copy("examples/cluster.yaml", tmp_path)
    shutil.copy(checker.__file__, tmp_path)
    monkeypatch.chdir(tmp_path)

    def alone():
        command = [sys.executable, "-I", "-S", "verify.py", "result.json", "proof"]
        return subprocess.run(command, capture_output=True, text=True)

    rule = "--guarantee-share"
    assert main(["solve", "cluster.yaml", rule, "--certificate", "proof", "-o", "result.json"]) == 0
    assert main(["verify", "cluster.yaml", "proof", rule]) == 0
    assert alone().stdout == capsys.readouterr().out != ""
    assert main(["verify", "cluster.yaml", "proof"]) == 1
    assert "it is for the rules" in capsys.readouterr().out
    assert main(["verify", "cluster.yaml", "absent"]) == 2
    assert main(["solve", "cluster.yaml", "--certificate", "cluster.yaml"]) == 2
    assert main(["solve", "cluster.yaml", "--certificate", "other", "--time-limit", "0"]) == 3
    assert not (tmp_path / "other").exists()
    (tmp_path / "proof").write_text("{")
    assert (alone().returncode, alone().stderr) == (1, "")
