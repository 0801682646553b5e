import pytest

import opgp


def test_an_ioh_problem_is_an_objective_and_counts_the_same_evaluations():
    problem = pytest.importorskip("ioh").get_problem(1, instance=1, dimension=3)
    found = opgp.minimize(problem, method="de", evaluations=6050, seed=1)
    assert found.fun - problem.optimum.y < 1e-4
    assert (problem.state.evaluations, problem.state.current_best.y) == (6050, found.fun)
