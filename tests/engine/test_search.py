"""The engine's answers and bounds, against brute force and against ilp."""

import itertools
import os
import random
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from oracle import Oracle
from samples import document, random_document

from envyfree import Instance, UnsupportedError, generate, load, solve
from envyfree.engine.counts.types import Types
from envyfree.engine.run import Run
from envyfree.engine.search import driver, native
from envyfree.engine.search.levels import Levels
from envyfree.engine.search.ranges import LinearProgram

HARD = {"agents": 300, "goods": 8, "tasks": 30, "seed": 5}


def watched(instance, **settings):
    reports = []
    return solve(instance, "search", None, on_progress=reports.append, **settings), reports


@pytest.fixture(params=["as few types", "as many types"])
def either_way(request, monkeypatch):
    """Small instances also take the path of large ones: the linear program, and no ratio table."""
    if request.param == "as many types":
        monkeypatch.setattr(driver, "_FEW_TYPES", 0)
        monkeypatch.setattr(native, "_MOST_TABLED", 0)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("envy", [0, 1, 3])
def test_every_reported_bound_holds_against_brute_force(envy):
    for seed in range(150):
        data = random_document(seed, (2, 5), (1, 4), (5, 22), (1, 5), envy=envy, partial=True)
        best = max(map(sum, Oracle(data).fair_counts()), default=None)
        solution, reports = watched(Instance.from_dict(data), threads=1 + seed % 3)
        assert (solution.welfare, solution.bound) == (best, best), data
        assert all(now.welfare <= best <= now.bound for now in reports), data


@pytest.mark.parametrize("family", ["uniform", "skewed", "correlated", "sparse"])
@pytest.mark.parametrize(("agents", "tasks"), [(24, 4), (16, 300), (6, 100_000)])
def test_every_reported_bound_holds_against_ilp(family, agents, tasks):
    for seed in range(4):
        instance = generate(
            family, agents=agents + 6 * seed, types=agents, goods=2 + seed, tasks=tasks,
            weighted=seed == 1, capped=seed == 2, seed=seed,
        ).with_rules(guarantee_share=seed == 3, envy=int(seed == 1 and tasks < 10))  # fmt: skip
        reference = solve(instance, "ilp", None)
        solution, reports = watched(instance)
        assert (solution.status, solution.welfare) == ("optimal", reference.welfare)
        assert all(now.welfare <= reference.welfare <= now.bound for now in reports)
        assert [now.bound for now in reports] == sorted(
            (now.bound for now in reports), reverse=True
        )


def test_bounds_from_within_a_round_hold_and_change_nothing(monkeypatch):
    for seed in range(3):
        instance = generate(agents=150, goods=3 + seed, tasks=10, capped=seed == 1, seed=seed)
        undisturbed, between_rounds = watched(instance, threads=1)
        with monkeypatch.context() as patch:
            patch.setattr(native, "_LOOK_SECONDS", 1e-5)
            solution, reports = watched(instance, threads=1)
        bounds = [now.bound for now in reports]
        assert solution == undisturbed
        assert len(reports) > len(between_rounds)
        assert bounds == sorted(bounds, reverse=True)
        assert bounds[-1] == solution.welfare


def test_a_graph_with_arcs_left_out_still_gives_the_optimum(monkeypatch):
    states, advance = [], native.Kernel.advance
    monkeypatch.setattr(
        native.Kernel, "advance", lambda *a: states.append(advance(*a)) or states[-1]
    )
    monkeypatch.setattr(native, "_ARCS_TO_TRY", 0)
    for seed in range(3):
        instance = generate(agents=30, goods=2 + seed, tasks=4, seed=seed)
        best = solve(instance, "ilp", None).welfare
        solution, reports = watched(instance)
        assert states[-1].mendings > 0
        assert (solution.status, solution.welfare) == ("optimal", best)
        assert all(now.bound >= best for now in reports)


@pytest.mark.parametrize("blocks", [30, pytest.param(150, marks=pytest.mark.slow_when_checked)])
def test_an_optimum_among_many_types_agrees_with_a_knapsack(blocks):
    """Blocks of ten agents that cannot envy across blocks, and that share one scarce good."""
    rng, agents, supply = random.Random(blocks), {}, {"shared": 70 * blocks}
    most_tasks = np.zeros(supply["shared"] + 1, int)  # by the copies that may be used
    for block in range(blocks):
        # A block has two marks that no other block has both of, and each task needs one of each.
        marks = {f"row{block // 13}": 1, f"column{block % 13}": 1}
        supply |= dict.fromkeys(marks, 10**6)
        needs = rng.sample(range(1, 16), 10)
        agents |= {
            f"{block}/{need}": {"demand": {"shared": need, **marks}, "max_tasks": 2}
            for need in needs
        }
        before = most_tasks.copy()
        # A smaller task never runs less often than a larger one, so these are all candidates.
        for counts in itertools.combinations_with_replacement((2, 1, 0), 10):
            pairs = list(zip(sorted(needs), counts, strict=True))
            if all(min(u, u * e // d) <= t for d, t in pairs for e, u in pairs):
                used = sum(d * t for d, t in pairs)
                taken = before[: len(before) - used] + sum(counts)
                most_tasks[used:] = np.maximum(most_tasks[used:], taken)
    instance = Instance.from_dict({"supply": supply, "agents": agents, "rules": {"partial": True}})
    solution, reports = watched(instance)
    assert len(Types.of(instance)) == 10 * blocks
    assert (solution.status, solution.welfare) == ("optimal", most_tasks[-1])
    assert all(now.bound >= most_tasks[-1] for now in reports)


@pytest.mark.slow_when_checked
def test_a_thousand_types_in_reach_of_the_known_optimum(shared):
    solution, reports = watched(load(shared("instances/uniform-1000x4-t20.json")), gap=0.01)
    assert all(now.welfare <= 25580 <= now.bound for now in reports)
    assert solution.welfare >= 0.99 * 25580


@pytest.mark.usefixtures("either_way")
def test_near_ties_beyond_double_precision_are_decided_exactly():
    unit = 2**55
    for seed in range(60):
        data = random_document(seed, (2, 4), (2, 2), (6, 14), (1, 3), partial=True)
        for position, agent in enumerate(data["agents"].values()):
            nudge = (seed + position) % 3 - 1
            agent["demand"] = {g: d and d * unit + nudge for g, d in agent["demand"].items()}
        data["supply"] = {good: supply * unit for good, supply in data["supply"].items()}
        best = max(map(sum, Oracle(data).fair_counts()), default=None)
        assert watched(Instance.from_dict(data))[0].welfare == best, data


def test_the_ranges_never_cut_off_an_optimum():
    for seed in range(80):
        data = random_document(seed, (2, 4), (2, 3), (8, 25), (1, 4), envy=seed % 2, partial=True)
        counts, types = Oracle(data).fair_counts(), Types.of(Instance.from_dict(data))
        if counts:
            best, levels = max(map(sum, counts)), Levels(types, 10**6)
            program = LinearProgram(levels, [0] * len(types), Run(60))
            lows, highs = program.ranges(best)
            for tasks in (tasks for tasks in counts if sum(tasks) == best):
                own = levels.of([sum(tasks[a] for a in agents) for agents in types.members])
                assert all(a <= x <= b for a, x, b in zip(lows, own, highs, strict=True)), data


def after_the_linear_program(instance):
    """The best welfare and the bound of the first round, in which no node is searched."""
    types = Types.of(instance)
    levels, nothing = Levels(types, 10**9), [0] * len(types)
    with closing(native.Kernel(levels, Run(60), linear=True)) as kernel:
        kernel.begin(nothing, levels.highest, nothing, 1)
        state = kernel.advance(60)
    return sum(state.totals or nothing), state.bound


@pytest.mark.parametrize("family", ["uniform", "skewed", "correlated", "sparse"])
def test_the_linear_program_alone_brackets_the_optimum_closely(family):
    for seed in range(6):
        instance = generate(
            family, agents=12 + 4 * (seed == 4), types=12, goods=2 + seed % 3, tasks=500,
            weighted=seed % 2 == 1, capped=seed in (2, 3), seed=seed,
        ).with_rules(envy=int(seed > 3), partial=True)  # fmt: skip
        best = solve(instance, "ilp", None).welfare
        welfare, bound = after_the_linear_program(instance)
        assert 0.98 * best <= welfare <= best <= bound <= (1.1 if seed in (2, 3) else 1.01) * best


@pytest.mark.parametrize("capped", [False, True])
def test_the_path_of_many_types_agrees_with_the_plain_search(monkeypatch, capped):
    """130 types are enough for dives, and for several blocks of bundles."""
    for seed, family in enumerate(["uniform", "skewed", "sparse"]):
        instance = generate(
            family, agents=130, goods=3, tasks=4, capped=capped, weighted=seed == 1, seed=seed
        ).with_rules(partial=True, envy=int(seed == 2))
        monkeypatch.setattr(driver, "_FEW_TYPES", 1000)
        monkeypatch.setattr(native, "_MOST_TABLED", 1000)
        best = watched(instance)[0].welfare
        monkeypatch.setattr(driver, "_FEW_TYPES", 0)
        monkeypatch.setattr(native, "_MOST_TABLED", 0)
        solution, reports = watched(instance)
        assert (solution.status, solution.welfare) == ("optimal", best)
        assert all(now.bound >= best for now in reports)


@pytest.mark.parametrize(("agents", "goods"), [(90, 4), (140, 3)])
def test_a_proof_repeats_exactly(agents, goods):
    instance = generate(agents=agents, goods=goods, tasks=10, seed=7)
    first, *others = (solve(instance, time_limit=None, threads=3, seed=11) for _ in range(3))
    assert first.status == "optimal"
    assert others == [first, first]


def test_a_gap_ends_the_search():
    solution = solve(generate(**HARD), time_limit=None, gap=0.05)
    assert solution.status == "feasible"
    assert solution.welfare >= 0.95 * solution.bound


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
@pytest.mark.parametrize("method", ["auto", "ilp"])
def test_ctrl_c_returns_the_best_so_far(method):
    reports = []

    def interrupt(now):
        reports.append(now)
        if len(reports) == 4:
            os.kill(os.getpid(), signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    solution = solve(generate(**HARD), method, None, on_progress=interrupt)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert solution.status == "feasible"
    assert solution.welfare >= reports[3].welfare


def test_past_the_limits_it_refuses():
    many = Instance.from_arrays([10**6] * 2, [[1 + a, 2] for a in range(10_001)])
    with pytest.raises(UnsupportedError, match="10,000 distinct agents"):
        solve(many)
    odd = document([99, 99], [1, 2, {"weight": f"{3**50}/{2**70}"}], [2, 1])
    with pytest.raises(UnsupportedError, match="weights"):
        solve(Instance.from_dict(odd))


def test_a_small_instance_imports_no_general_solver(root):
    script = (
        "import sys, envyfree; envyfree.solve(envyfree.load('examples/cluster.yaml'));"
        "print([name for name in ('ortools', 'pandas', 'openpyxl') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True) == "[]\n"
