import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import opgp
from opgp.cli.app import main
from opgp.problems.constraints import INFEASIBLE, objective_of, violation_of
from opgp.problems.searched import as_searched

BOX, SMALL = [(-2, 2)] * 2, {"method": "de", "population": 20, "evaluations": 2000, "seed": 1}


def bowl(x):
    return x[0] ** 2 + x[1] ** 2


def line(x):
    return 1 - x[0] - x[1]


@pytest.mark.parametrize(
    "constraints",
    [
        line,
        lambda x: [line(x), x[0] - 5],
        "1 - x[0] - x[1]",
        NonlinearConstraint(lambda x: x[0] + x[1], 1, np.inf),
        NonlinearConstraint(lambda x: x, [0.5, 0.5], 3),
        LinearConstraint([[1, 1], [1, 0]], [1, -9], [np.inf, 9]),
        Bounds(0.5, 1),
        [lambda x: 0.5 - x[0], LinearConstraint([0, -1], ub=-0.5)],
    ],
)
def test_each_form_of_constraint_moves_the_minimum(constraints):
    result = opgp.minimize(bowl, BOX, constraints=constraints, **SMALL)
    assert result.x == pytest.approx([0.5, 0.5], abs=0.01)
    assert (result.fun, result.violation, result.success) == (bowl(result.x), 0, True)


def test_the_violation_is_the_sum_of_what_is_missed_on_either_side():
    limits = [NonlinearConstraint(lambda x: x, -1, [1, 0]), LinearConstraint([1, -1], 0, 1), line]
    problem = opgp.problem(bowl, bounds=BOX, constraints=limits)
    assert problem.violation([[-2, 0.5], [2, -0.5], [1, 0]]).tolist() == [6.5, 2.5, 0]


@pytest.mark.parametrize("objective", [bowl, "sum(x**2)"])
def test_searched_values_rank_by_the_feasibility_rule_and_read_back(objective):
    problem = opgp.problem(objective, bounds=[(-1e200, 1e200)] * 2, constraints="log(x[0] + 1)")
    searched = pickle.loads(pickle.dumps(as_searched(problem)))
    assert (searched.compiled is None) == callable(objective)
    points = np.array([[0, 2], [0, 1e99], [0, 1e150], [1e-15, 0], [2e-15, 0], [1e9, 0], [-2, 0]])
    values = searched(points)
    assert (np.diff(values) > 0).all() and values[2] < INFEASIBLE <= values[3] < values[6] < 1e300
    assert violation_of(values).tolist() == problem.violation(points).tolist()
    assert objective_of(values).tolist() == [4, 1e99**2, *[math.inf] * 5]


def test_the_objective_sees_feasible_points_only_and_every_point_counts():
    tried, valued = [], []
    result = opgp.minimize(
        lambda x: valued.append(x) or bowl(x),
        BOX,
        constraints=lambda x: tried.append(x) or line(x),
        **SMALL,
    )
    assert len(tried) == result.nfev == 2000
    np.testing.assert_array_equal(valued, [x for x in tried if line(x) <= 0])


def test_an_infeasible_result_is_no_success(caplog):
    result = opgp.minimize(bowl, BOX, constraints=lambda x: 5 - x[0], **SMALL)
    assert (result.success, result.violation, result.fun) == (False, 3, math.inf)
    assert np.isinf(result.convergence[:, 1]).all()
    assert "No feasible point" in caplog.text and "violation=3.0" in repr(result)
    unknown = opgp.minimize(bowl, BOX, constraints=lambda x: math.nan, **SMALL)
    assert (unknown.success, unknown.violation) == (False, math.inf)
    assert not opgp.minimize(lambda x: math.nan, BOX, **SMALL).success


def test_a_constraint_gets_args_if_it_asks_and_rows_if_the_objective_does():
    limits = [lambda x, least: least - x[:, 0], lambda x, own=0.25: own - x[:, 1:]]
    how = {"args": (1,), "constraints": limits, "vectorized": True}
    result = opgp.minimize(lambda x, least: (x**2).sum(axis=1) + least, BOX, **how, **SMALL)
    assert [*result.x, result.fun] == pytest.approx([1, 0.25, 2.0625], abs=1e-3)


def test_constraints_read_rounded_integers():
    result = opgp.minimize(bowl, BOX, constraints=lambda x: 1.2 - x[0], integrality=True, **SMALL)
    assert result.x.tolist() == [2, 0]


def test_ask_and_tell_make_the_run_of_minimize():
    how = {"constraints": line, "x0": [2, 1], "integrality": [True, False]}
    problem = opgp.problem(bowl, bounds=BOX, **how)
    expected = opgp.minimize(problem, **SMALL)
    for optimizer in opgp.Optimizer(BOX, **how, **SMALL), opgp.Optimizer(problem, **SMALL):
        while not optimizer.done:
            optimizer.tell([bowl(x) if line(x) <= 0 else -1 for x in optimizer.ask()])
        np.testing.assert_array_equal(optimizer.result.convergence, expected.convergence)


def test_a_constraint_that_raises_stops_the_run_or_is_violated():
    def fragile(x):
        return math.sqrt(x[0] - 1) - 9

    with pytest.raises(opgp.ObjectiveError, match="a constraint raised ValueError"):
        opgp.minimize(bowl, BOX, constraints=fragile, **SMALL)
    result = opgp.minimize(bowl, BOX, constraints=fragile, on_error="worst", **SMALL)
    assert result.x == pytest.approx([1, 0], abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"constraints": {"type": "ineq", "fun": line}}, "a constraint is a function"),
        ({"constraints": lambda x: x[0] < 1}, "True or False"),
        ({"constraints": "x[0] < 1"}, "write a <= b as a - b"),
        ({"constraints": lambda x: None}, "a constraint returned None"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "does not fit 2 variables"),
        ({"constraints": NonlinearConstraint(line, 1, 0)}, "lb at most ub"),
        ({"constraints": NonlinearConstraint(line, [0, 0], 1)}, "has limits for 2"),
        ({"constraints": lambda x: x.T, "vectorized": True}, "for each point"),
        ({"args": np.ones(3)}, "args must be a tuple"),
        ({"x0": [0]}, "one point of 2 numbers"),
        ({"x0": [0, 3]}, r"x0\[1\] is 3.0, outside"),
        ({"x0": [0, math.nan]}, "outside"),
        ({"callback": 3}, "callback must be a function"),
        ({"callback": lambda: None}, "callback must take"),
    ],
)
def test_unusable_arguments_are_named(arguments, message):
    with pytest.raises(opgp.OpgpError, match=message):
        opgp.minimize(bowl, BOX, **arguments, **SMALL)


def test_a_built_in_problem_loses_an_optimum_that_is_infeasible():
    assert opgp.problem("sphere", 2, constraints="x[0] - 1").optimum_value == 0
    assert opgp.problem("sphere", 2, constraints="x[0] + 1").optimum_value is None


@pytest.mark.parametrize("name", ["g5", "g6"])
def test_a_pymoo_problem_brings_its_constraints_and_is_evaluated_once_a_point(name):
    source = pytest.importorskip("pymoo.problems").get_problem(name)
    problem, counts = pickle.loads(pickle.dumps(opgp.problem(source))), []
    points = np.random.default_rng(1).uniform(problem.lower, problem.upper, (20, problem.dim))
    values, below, equal = source.evaluate(points, return_values_of=["F", "G", "H"])
    missed = below.clip(0).sum(axis=1) + (abs(equal) - 1e-4).clip(0).sum(axis=1)
    np.testing.assert_allclose(problem.violation(points), missed)
    np.testing.assert_array_equal(problem(points[::-1]), values[::-1, 0])
    source.callback = lambda rows, out: counts.append(len(rows))
    result = opgp.minimize(source, **SMALL)
    assert sum(counts) == 2000
    assert name == "g5" or result.fun == problem(result.x)


# Solutions from the literature, to the digits that are printed there.
@pytest.mark.parametrize(
    ("name", "design", "active"),
    [
        ("pressure-vessel", [13, 7, 42.0984456, 176.6365958], [(0, -1), (2, 1), (3, -1)]),
        ("welded-beam", [0.20572964, 3.47048867, 9.03662391, 0.20572964], [(0, 1), (1, -1)]),
        ("spring", [0.05168906, 0.35671774, 11.288966], [(0, -1), (2, -1)]),
    ],
)
def test_a_published_design_has_the_best_known_value_on_the_edge(name, design, active):
    problem = opgp.problem(name)
    assert problem(design) == pytest.approx(problem.optimum_value, rel=1e-6)
    assert problem.violation(design) < 1e-3
    for j, direction in active:
        moved = np.array(design)
        moved[j] *= 1 + 0.05 * direction
        assert problem.violation(moved) > 0.01
    how = {"population": 40, "evaluations": 40_000, "options": {"F": 0.7, "CR": 0.9}}
    best = min(opgp.minimize(problem, method="de", seed=seed, **how).fun for seed in range(3))
    assert best == pytest.approx(problem.optimum_value, rel=1e-8)


def test_the_command_line_takes_constraints_and_fails_if_none_are_met(capsys):
    def run(more):
        with pytest.raises(SystemExit) as end:
            main(f"minimize sum(x**2) --dim 2 --bounds -2:2 --method de --json {more}".split())
        return end.value.code, json.loads(capsys.readouterr().out)

    code, shown = run("--constraint 0.5-x[0] --integer 0")
    assert code == 0 and shown["x"] == pytest.approx([1, 0], abs=1e-3)
    code, shown = run("--constraint 5-x[0] --x0 2,-1 --evaluations 1")
    assert (code, shown["success"], shown["x"], shown["violation"]) == (1, False, [2, -1], 3)
