import pandas as pd
import pytest

import envyfree
from envyfree import InputError, Instance, Solution


@pytest.fixture
def solution(root):
    return envyfree.solve(envyfree.load(root / "examples/cluster.yaml"))


def test_a_solution_goes_to_pandas_and_back(solution):
    frame = solution.to_pandas()
    assert list(frame.loc["speech"]) == [6, 24.5, 144 * 2**30, 6]
    assert Solution.from_pandas(frame) == solution
    assert Solution.from_pandas(frame.reset_index().iloc[::-1], solution.instance) == solution
    assert envyfree.check(solution.instance, frame).ok


def test_amounts_beyond_a_float_stay_exact():
    solution = envyfree.solve(Instance.from_arrays(["100000000000000000.5"], [[1], [1]]))
    assert Solution.from_pandas(solution.to_pandas()) == solution


def test_an_edited_frame_is_refused(solution):
    frame = solution.to_pandas()
    frame.loc["search", "cpu"] += 1
    with pytest.raises(InputError, match="1 cpu more than the supply"):
        Solution.from_pandas(frame)


def test_quotas_from_elsewhere_claim_no_optimum(solution):
    frame = solution.to_pandas()
    frame.attrs.clear()
    assert Solution.from_pandas(frame, solution.instance).status == "feasible"


def test_an_instance_from_a_frame():
    frame = pd.DataFrame({"cpu": [1, 0.5], "max_tasks": [None, 4]}, index=["a", "b"])
    instance = Instance.from_pandas(frame, {"cpu": 9})
    assert (instance.demands, instance.max_tasks) == (((1000,), (500,)), (None, 4))


def test_notebook_tables(solution):
    assert ">443Gi</td>" in solution._repr_html_()
    table = envyfree.compare(solution.instance)
    assert table.to_pandas().loc["envy-free", "welfare"] == 31
    assert ">31</td>" in table._repr_html_()
