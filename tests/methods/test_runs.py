"""How a run behaves: known answers, limits, repeats and reasons."""

import random

import pytest
from samples import document, random_document

import envyfree
from envyfree import Instance, solve
from envyfree.engine.run import Outcome
from envyfree.methods import single_good


def teams(supply, **agents):
    return Instance.from_dict({"supply": supply, "agents": agents})


def test_a_gpu_team_can_starve_unless_its_share_is_guaranteed():
    instance = teams(
        {"cpu": 64, "gpu": 16}, a={"demand": {"cpu": 4, "gpu": 8}}, b={"demand": {"cpu": 2}}
    )
    assert solve(instance).tasks == {"a": 0, "b": 32}
    assert solve(instance, guarantee_share=True).tasks == {"a": 1, "b": 30}


def test_half_cores():
    instance = teams(
        {"cpu": 8, "memory": "4G"},
        a={"demand": {"cpu": 1, "memory": "0.5G"}},
        b={"demand": {"cpu": 0.5, "memory": "1G"}},
    )
    assert solve(instance).welfare == 6


def test_an_idle_neighbour_leaves_the_rest():
    demand = {"cpu": "250m", "pods": 1}
    instance = teams(
        {"cpu": 4, "memory": "7905948Ki", "pods": 110},
        a={"demand": demand, "max_tasks": 1},
        b={"demand": demand, "max_tasks": 9},
    )
    assert solve(instance).tasks == {"a": 1, "b": 9}


def test_two_optima():
    assert solve(Instance.from_arrays([9, 18], [[1, 4], [3, 1]])).tasks == {"a0": 3, "a1": 2}


def test_weighted_gpus():
    data = document([10], [3, {"weight": 3, "max_tasks": 2}], [2, {"max_tasks": 2}])
    assert solve(Instance.from_dict(data)).tasks == {"a": 2, "b": 2}


@pytest.mark.parametrize(
    ("name", "welfare", "guaranteed"),
    [
        ("reports/cpu-only-team.yaml", 32, 31),
        ("reports/half-cores.yaml", 6, 6),
        ("reports/idle-neighbour.yaml", 10, 10),
        ("reports/two-optima.yaml", 5, 5),
        ("reports/weighted-gpus.yaml", 4, 4),
        ("instances/openb-8.json", 124, 120),
        ("instances/openb-25.json", 643, 629),
        ("instances/dlrm-40.json", 932, 928),
        ("instances/dlrm-312.json", 7465, 7362),
    ],
)
def test_known_answers(shared, name, welfare, guaranteed):
    instance = envyfree.load(shared(name))
    for rule, expected in ((False, welfare), (True, guaranteed)):
        solution = solve(instance, time_limit=None, guarantee_share=rule)
        assert (solution.status, solution.welfare) == ("optimal", expected)


@pytest.mark.parametrize("method", ["auto", "ilp"])
def test_no_time_still_gives_the_equal_split_and_a_bound(method):
    instance = envyfree.generate(agents=30, weighted=True, capped=True, seed=1)
    solution = solve(instance, method, time_limit=0)
    shares = {
        agent: {g: q * w // sum(instance.weights) for g, q in instance.to_dict()["supply"].items()}
        for agent, w in zip(instance.agents, instance.weights, strict=True)
    }
    assert solution.status == "feasible"
    assert envyfree.check(instance, shares).welfare <= solution.welfare
    assert solution.welfare < solve(instance).welfare <= solution.bound


def test_stopping_with_nothing_is_unknown_not_infeasible():
    solution = solve(Instance.from_arrays([9, 18], [[1, 4], [3, 1]]), "milp", time_limit=0)
    assert (solution.status, solution.welfare) == ("unknown", None)
    assert "--time-limit" in solution.reason


@pytest.mark.parametrize("method", ["auto", "ilp"])
def test_the_order_of_the_file_changes_nothing(method):
    for seed in range(40):
        data = random_document(seed, (3, 8), (2, 4), (20, 60), (1, 4), common=2, envy=seed % 2)
        shuffled = dict(data)
        for key in ("supply", "agents"):
            shuffled[key] = dict(
                random.Random(seed).sample(list(data[key].items()), len(data[key]))
            )
        first, second = (solve(Instance.from_dict(d), method) for d in (data, shuffled))
        assert (first.tasks, first.allocation) == (second.tasks, second.allocation)


def test_floors_that_do_not_fit_are_named():
    direct = document([10, 99], [4, 1, {"min_tasks": 3}], [1, 1])
    assert solve(Instance.from_dict(direct)).reason == (
        "The floors of a (3 tasks) need 12 g0, but the supply is 10; lower min_tasks."
    )
    forced = document([10, 99], [4, 1, {"min_tasks": 2}], [2, 1])
    assert solve(Instance.from_dict(forced)).reason == (
        "The floors of a (2 tasks) force b (2 tasks), who would otherwise envy them, "
        "and together they need 12 g0, but the supply is 10; lower min_tasks."
    )


def test_huge_supplies_are_exact_or_refused():
    huge = 10**18
    assert solve(Instance.from_arrays([huge], [[3], [7]])).welfare == (
        (huge // 2) // 3 + (huge // 2) // 7 + 1
    )
    assert solve(Instance.from_arrays([huge, huge], [[3, 1]] * 2)).welfare == huge // 6 * 2
    small = solve(Instance.from_arrays([9, 18], [[1, 4], [3, 1]]))
    step = huge // 18
    scaled = Instance.from_arrays([9 * step + 1, 18 * step], [[step, 4 * step], [3 * step, step]])
    assert solve(scaled).tasks == small.tasks
    for method in ("auto", "ilp", "milp", "dp"):
        with pytest.raises(envyfree.UnsupportedError, match="limit"):
            solve(Instance.from_arrays([huge, huge], [[1, 2], [3, 1]]), method)


def test_a_wrong_answer_never_leaves_solve(monkeypatch):
    monkeypatch.setattr(single_good, "solve", lambda *_: Outcome([(2,), (0,)], 2))
    with pytest.raises(envyfree.EnvyFreeError, match="fails the check"):
        solve(Instance.from_arrays([2], [[1], [1]]))


@pytest.mark.parametrize(
    "settings",
    [{"time_limit": -1}, {"time_limit": float("nan")}, {"gap": 1}, {"threads": 0}, {"seed": -1},
     {"method": "ilq"}, {"garantee_share": True}, {"envy": 1.5}, {"partial": "maybe"}],
    ids=str,
)  # fmt: skip
def test_bad_settings_are_refused(settings):
    with pytest.raises(envyfree.InputError):
        solve(Instance.from_arrays([2], [[1]]), **settings)
