import contextlib
import random

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import opgp

BOX = [(-1, 2), (3, 5)]


def one_by_one(objective, lower, upper, seed):
    while True:
        objective(np.random.uniform(lower, upper))  # noqa: NPY002


def in_rows(objective, lower, upper, seed, population=7):
    while True:
        objective(np.random.default_rng().uniform(lower - 1, upper + 1, (population, 2)))


def wrapping(objective, lower, upper, seed):
    try:
        one_by_one(objective, lower, upper, seed)
    except BaseException as error:
        raise RuntimeError("the objective failed") from error


def from_scipy(objective, lower, upper, seed):
    differential_evolution(objective, list(zip(lower, upper, strict=True)), rng=seed, tol=0)


def recorded(run, **settings):
    points = []

    def objective(x):
        points.append(x)
        return x @ x

    result = opgp.minimize(objective, BOX, opgp.external(run), evaluations=101, **settings)
    return result, np.array(points)


@pytest.mark.parametrize("run", [one_by_one, in_rows, wrapping, from_scipy])
def test_an_outside_optimiser_is_held_to_the_budget_bounds_and_seed(run):
    states = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    result, points = recorded(run, seed=1)
    assert len(points) == result.nfev == 101
    assert (points >= [-1, 3]).all() and (points <= [2, 5]).all()
    assert result.fun == min(x @ x for x in points) == result.x @ result.x
    np.testing.assert_array_equal(recorded(run, seed=1)[1], points)
    assert not np.array_equal(recorded(run, seed=2)[1], points)
    assert states == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_a_run_that_ends_early_keeps_its_best_and_gets_its_options():
    def twice(objective, lower, upper, seed, share):
        assert objective([lower, lower + share * (upper - lower)]).tolist() == [10, 16.25]

    result, _ = recorded(twice, options={"share": 0.5})
    assert (result.nfev, result.fun) == (2, 10)


def test_a_start_is_passed_on_or_refused_by_name():
    result, _ = recorded(lambda f, lower, upper, seed, x0: f(x0), x0=[1, 4])
    assert result.fun == 17
    with pytest.raises(opgp.OpgpError, match=r"cannot call one_by_one\(.*, x0=...\)"):
        recorded(one_by_one, x0=[1, 4])


def test_a_callback_stops_it():
    result, points = recorded(wrapping, callback=lambda result: result.nfev == 9)
    assert (result.nfev, len(points), result.interrupted) == (9, 9, False)


def test_an_error_of_the_objective_is_not_lost_in_the_optimiser():
    def swallowing(objective, lower, upper, seed):
        with contextlib.suppress(BaseException):
            objective(lower)

    with pytest.raises(opgp.ObjectiveError, match="ZeroDivisionError"):
        opgp.minimize(lambda x: 1 // 0, BOX, opgp.external(swallowing))


@pytest.mark.parametrize(
    ("run", "settings", "message"),
    [
        (3, {}, "expected a function run"),
        (lambda objective, bounds: 0, {}, r"cannot call <lambda>\(objective, lower, upper, seed\)"),
        (one_by_one, {"population": 9}, "unexpected keyword argument 'population'"),
        (lambda *arguments: 0, {}, "returned without calling the objective"),
        (lambda f, *box: f([0, 0]) + {}["a"], {}, "raised KeyError after 1 evaluations"),
        (lambda f, *box: f([0, 0, 0]), {}, r"takes the shape \(2,\) or \(n, 2\)"),
    ],
)
def test_mistakes_are_named(run, settings, message):
    with pytest.raises(opgp.OpgpError, match=message):
        recorded(run, **settings)


def test_an_optimiser_that_is_given_as_an_operator_gets_advice():
    with pytest.raises(opgp.OpgpError, match=r"pass opgp.external\(one_by_one\)"):
        opgp.minimize("sphere", method=one_by_one)


def test_the_command_line_marks_an_outside_optimiser(cli, tmp_path):
    (script := tmp_path / "mine.py").write_text(
        "def corner(objective, lower, upper, seed):\n    objective(upper)\n"
    )
    words = ["--problem", "sum(x)", "--bounds", "0:3", "--dim", 2, "--runs", 1, "--workers", 1]
    done = cli("compare", f"external:{script}:corner", *words, "--to", "csv")
    assert done.out.splitlines()[1].startswith("sum(x),corner,1,value,6.0,")
