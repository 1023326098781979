"""The numbers in explanations, recomputed by the oracle."""

from collections import Counter

import pytest
from oracle import Oracle
from samples import document, random_document, with_queues

from envyfree import InputError, Instance, explain, solve


def least_fair_above(oracle, tasks, agent):
    """Give one more task, then satisfy the envious one task at a time until nobody is left."""
    tasks = [own + (index == agent) for index, own in enumerate(tasks)]
    while pair := next(oracle.envy(oracle.used(tasks)), None):
        tasks[oracle.names.index(pair[0])] += 1
    return tasks


@pytest.mark.parametrize("unit", [1, 10**15])
def test_explanations_hold_on_random_instances(unit):
    seen = Counter()
    for seed in range(120):
        data = random_document(seed, (1, 6), (1, 3), (8, 60), (1, 5), envy=int(seed % 4 == 0))
        for amounts in (data["supply"], *(a["demand"] for a in data["agents"].values())):
            amounts.update({good: amount * unit for good, amount in amounts.items()})
        solution = solve(Instance.from_dict(data), time_limit=0 if seed % 7 == 0 else None)
        if solution.welfare is None:
            continue
        oracle, bundles = Oracle(data), [list(b.values()) for b in solution.allocation.values()]
        tasks = oracle.tasks(bundles)
        for agent, name in enumerate(oracle.names):
            told = explain(solution, name)
            assert (told.tasks, told.equal_share) == (tasks[agent], oracle.equal[agent])
            assert f"{name} runs {tasks[agent]} task" in str(told)
            assert f"it would run {oracle.equal[agent]} task" in str(told)

            views = {o: oracle.view(agent, k, bundles[k]) for k, o in enumerate(oracle.names)}
            del views[name]
            assert list(told.nearest.values()) == sorted(views.values(), reverse=True)[:3]
            for owner, could in told.nearest.items():
                assert could == views[owner]
                assert f"{could} on that of {owner}" in str(told)

            if tasks[agent] == oracle.caps[agent]:
                assert (told.stopped_by, told.must_get, told.one_more_fits) == ({}, {}, False)
                seen["capped"] += 1
                continue
            raised = least_fair_above(oracle, tasks, agent)
            needs = zip(oracle.goods, oracle.used(raised)[agent], bundles[agent], strict=True)
            assert told.stopped_by == {g: need - held for g, need, held in needs if need > held}
            gains = zip(oracle.names, tasks, raised, strict=True)
            assert told.must_get == {a: new for a, old, new in gains if new > old and a != name}
            totals = map(sum, zip(*oracle.used(raised), strict=True))
            over = zip(oracle.goods, totals, oracle.supply, strict=True)
            assert told.runs_out == {good: x - supply for good, x, supply in over if x > supply}
            assert told.one_more_fits == (not told.runs_out)
            assert ("One more task would fit" in str(told)) == told.one_more_fits
            if told.must_get:
                assert f"must get {sum(raised) - sum(tasks) - 1} more task" in str(told)
            seen.update(forced=bool(told.must_get), fits=told.one_more_fits)
    assert min(seen[kind] for kind in ("capped", "forced", "fits")) > 0, seen


def test_an_explanation_in_full():
    solution = solve(Instance.from_dict(document([3, 8], [1, 1], [1, 1])))
    assert str(explain(solution, "a")).splitlines() == [
        "a runs 1 task. To run 2 it would need 2 g0, but it holds 1 g0.",
        "It envies nobody. Of the most tempting bundles, it could run 1 on that of b (1 g1).",
        "On its equal share of every good it would run 1 task, as it does now.",
        "On its own, one more task would fit. With one more task, b (1 to 2) would envy it, and "
        "must get 1 more task in turn. All tasks together would then need 4 g0, but the supply "
        "is 3 g0.",
    ]


def test_sizes_that_round_alike_are_given_exactly():
    solution = solve(Instance.from_arrays(["8388607Ki"], [["4Gi"]], goods=["memory"]))
    assert "need 8Gi memory, but it holds 8388607Ki memory" in str(explain(solution, "a0"))


def test_under_the_equitable_rule_everyone_must_gain():
    solution = solve(Instance.from_dict(document([99, 99], [2, 2], [3, 3], equitable=True)))
    told = explain(solution, "a")
    assert (told.tasks, told.must_get, told.one_more_fits) == (1, {"b": 2}, False)
    assert "would leave envy" in str(told)


def test_an_unknown_agent_gets_the_nearest_name():
    solution = solve(Instance.from_arrays([2], [[1], [1]], agents=["vision", "speech"]))
    with pytest.raises(InputError, match='did you mean "vision"'):
        explain(solution, "visoin")


def test_explanations_of_queues():
    losers = 0
    for seed in range(80):
        data = with_queues(
            random_document(seed, (2, 5), (1, 3), (8, 40), (1, 5), partial=True), seed
        )
        solution, oracle = solve(Instance.from_dict(data)), Oracle(data)
        bundles, tasks = [list(b.values()) for b in solution.allocation.values()], solution.tasks
        for agent, (name, own) in enumerate(tasks.items()):
            told = explain(solution, name)
            views = [oracle.view(agent, k, bundles[k]) for k in oracle.everyone if k != agent]
            assert list(told.nearest.values()) == sorted(views, reverse=True)[:3]
            assert told.lost == max(0, min(oracle.running[agent], oracle.caps[agent]) - own)
            losers += bool(told.owed_to)
            if own < oracle.caps[agent]:
                raised = least_fair_above(oracle, list(tasks.values()), agent)
                totals = map(sum, zip(*oracle.used(raised), strict=True))
                over = zip(oracle.goods, totals, oracle.supply, strict=True)
                assert told.runs_out == {good: x - supply for good, x, supply in over if x > supply}
                assert (
                    told.next_task
                    == oracle.queues[agent][min(own, len(oracle.queues[agent]) - 1)][2]
                )
    assert losers > 20
