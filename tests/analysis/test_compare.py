from fractions import Fraction

import pytest
from oracle import Oracle
from samples import document, random_document, with_queues

import envyfree
from envyfree import Instance, compare, solve
from envyfree.analysis.drf import drf_tasks


def drf_one_task_at_a_time(oracle):
    tasks, left, waiting = [0] * len(oracle.names), oracle.supply, list(oracle.everyone)

    def share(i):
        parts = zip(oracle.use(i, tasks[i]), oracle.supply, strict=True)
        return max(Fraction(d, q or 1) for d, q in parts) / oracle.weights[i]

    while waiting:
        agent = min(waiting, key=share)
        uses = oracle.use(agent, tasks[agent]), oracle.use(agent, tasks[agent] + 1)
        rest = [x + old - new for x, old, new in zip(left, *uses, strict=True)]
        if tasks[agent] == oracle.caps[agent] or min(rest) < 0:
            waiting.remove(agent)
        else:
            tasks[agent], left = tasks[agent] + 1, rest
    return tasks


def test_drf_gives_the_same_tasks_when_it_skips_ahead():
    for seed in range(60):
        data = random_document(seed, (1, 5), (1, 3), (0, 1500), (1, 6))
        data = with_queues(data, seed, most=60) if seed % 2 else data
        assert drf_tasks(Instance.from_dict(data)) == drf_one_task_at_a_time(Oracle(data)), data
    assert drf_tasks(Instance.from_arrays([9 * 10**17], [[1], [2]])) == [45 * 10**16, 225 * 10**15]


def test_every_figure_agrees_with_brute_force():
    for seed in range(40):
        data = random_document(seed, (2, 4), (2, 2), (5, 14), (1, 4), common=2)
        for agent in data["agents"].values():
            agent.pop("min_tasks", None)

        def best(data=data, **rules):
            return max(map(sum, Oracle({**data, "rules": rules}).fair_counts()))

        oracle = Oracle({**data, "rules": {}})
        policies = compare(Instance.from_dict(data)).policies
        assert [policy.welfare for policy in policies.values()] == [
            sum(oracle.equal),
            sum(drf_one_task_at_a_time(oracle)),
            best(),
            best(guarantee_share=True),
            best(envy=1),
            max(map(sum, oracle.fitting_counts())),
        ]
        for policy in policies.values():
            tasks = list(policy.tasks.values())
            used = oracle.used(tasks)
            assert policy.envious == len({pair[0] for pair in oracle.envy(used)})
            assert policy.below_equal_share == sum(map(int.__lt__, tasks, oracle.equal))
            assert policy.smallest_share == float(oracle.smallest_share(tasks))
            assert policy.use["g0"] == sum(bundle[0] for bundle in used) / oracle.supply[0]


@pytest.mark.parametrize(
    ("name", "drf", "envious", "equal"), [("openb-25", 587, 1, 414), ("dlrm-40", 732, 3, 454)]
)
def test_reference_values(shared, name, drf, envious, equal):
    policies = compare(envyfree.load(shared(f"instances/{name}.json"))).policies
    assert (policies["DRF"].welfare, policies["DRF"].envious) == (drf, envious)
    assert policies["equal split"].welfare == equal


def test_figures_that_are_not_proven_are_marked():
    table = compare(envyfree.generate(agents=30, seed=1), time_limit=0)
    assert f"{table.policies['envy-free'].welfare}*" in str(table)
    assert "* envy-free: not proven best" in str(table)


def test_an_infeasible_policy_keeps_its_row():
    table = compare(Instance.from_arrays([1], [[1], [1]]))
    assert (table.policies["envy-free"].status, table.policies["envy: 1"].welfare) == (
        "infeasible",
        1,
    )
    assert "--partial" in str(table)


def test_the_table_names_the_envy_flag_where_fairness_idles_a_task():
    instance = Instance.from_dict(document([3, 99], [1, 1], [1, 1]))
    exact, relaxed = solve(instance), solve(instance, envy=1)
    assert (exact.tasks, relaxed.tasks) == ({"a": 1, "b": 1}, {"a": 2, "b": 1})
    assert "envy=1" in str(exact)
    assert "envy=" not in str(relaxed)
