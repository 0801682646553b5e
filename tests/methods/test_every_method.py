"""What holds for every registered method."""

import random

import numpy as np
import pytest

import opgp
from opgp.methods.registry import method_names
from tests.methods.extras import each

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
# Unequal intervals, one of them far from the origin and one narrower than any default step.
BOX = [(-3, 7), (1000, 1002), (-1e-3, 1e-3)]


def bowl(x):
    return sum((value - best) ** 2 for value, best in zip(x, [1.0, 1001.5, 0.0], strict=False))


# The budgets are prime, so that they end within a generation.
CASES = {
    "plain": (bowl, BOX, 457),
    "negative": (lambda x: bowl(x) - 1e6, BOX, 331),
    "constant": (lambda x: 0, BOX, 331),
    "some NaN": (lambda x: np.nan if x[0] > 0 else bowl(x), BOX, 331),
    "only NaN": (lambda x: np.nan, BOX, 331),
    "extreme values": (lambda x: np.inf if x[0] > 5 else 1.7e308 * np.sign(x[0]), BOX, 331),
    "one dimension": (bowl, BOX[:1], 331),
    "a fixed coordinate": (bowl, [*BOX[:2], (0.1, 0.1)], 331),
    "less than a generation": (bowl, BOX, 3),
}


def recorded(method, function, bounds, evaluations, seed):
    points, values = [], []

    def objective(x):
        points.append(x.copy())
        values.append(function(x))
        return values[-1]

    result = opgp.minimize(objective, bounds, method, evaluations=evaluations, seed=seed)
    return result, np.array(points), np.array(values, float)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", each(m for m in method_names() if not m.endswith("-fitted")))
def test_a_method_keeps_its_budget_bounds_and_seed(method, case):
    function, bounds, evaluations = CASES[case]
    states = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    result, points, values = recorded(method, function, bounds, evaluations, seed=1)

    assert len(points) == result.nfev == evaluations
    lower, upper = np.array(bounds).T
    assert ((lower <= points) & (points <= upper)).all()
    np.testing.assert_equal(result.fun, np.fmin.reduce(values))
    np.testing.assert_equal(function(result.x), result.fun)
    np.testing.assert_equal(recorded(method, function, bounds, evaluations, seed=1)[1], points)
    assert states == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002
    if case == "plain":
        assert not np.array_equal(recorded(method, function, bounds, evaluations, 2)[1], points)


@pytest.mark.parametrize("calls", [5, 331])
@pytest.mark.parametrize(
    "method", each(["general", "de", "modcma", "jso", "fep", "aoea", "op1", "ag-gea"])
)
def test_ctrl_c_returns_the_best_of_all_that_was_evaluated(method, calls):
    values = []

    def objective(x):
        if len(values) == calls:
            raise KeyboardInterrupt
        values.append(bowl(x))
        return values[-1]

    result = opgp.minimize(objective, BOX, method, seed=1)
    assert result.interrupted
    assert result.fun == min(values) == bowl(result.x)
    assert result.convergence[-1].tolist() == [result.nfev, result.fun] == [calls, min(values)]


@pytest.mark.parametrize("method", each(m for m in method_names() if not m.endswith("-fitted")))
def test_a_method_takes_a_start_constraints_and_a_callback(method):
    points, shown, start = [], [], [6.1, 1000.3, 1e-4]

    def limit(x):
        points.append(x)
        return 4 - x[0]

    def watch(result):
        shown.append(result)
        return result.nfev >= 300

    how = {"x0": start, "constraints": limit, "callback": watch}
    result = opgp.minimize(bowl, BOX, method, seed=1, **how)
    assert points[0].tolist() == start
    assert result.fun == shown[-1].fun == min(bowl(x) for x in points if x[0] >= 4)
    assert shown[-2].nfev < 300 <= result.nfev == len(points)
    assert result.success and not result.interrupted


@pytest.mark.parametrize("method", each(["cma-es", "modcma", "l-shade"]))
def test_a_library_searches_from_the_start(method):
    how = {"options": {} if method == "l-shade" else {"sigma": 1e-6}, "evaluations": 30, "seed": 1}
    points, start = [], [6.1, 1000.3, 1e-4]
    opgp.minimize(lambda x: points.append(x) or 0, BOX, method, x0=start, **how)
    assert points[1] == pytest.approx(start, rel=1e-3)
