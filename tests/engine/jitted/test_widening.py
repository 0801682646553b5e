import math

import numba
import numpy as np
import pytest

import opgp

POINTS = np.random.default_rng(1).uniform(-2, 2, (19, 4))
DATA = np.array([0.5, -1.0, 2.0, 3.0])
SCALE = 2.0


@numba.njit
def helper(value, power=3):
    return abs(value) ** power


def arrays(x, data):
    waves = np.sin(data * x) / (2 + np.cos(x[::-1])) - np.tanh(-x) * np.arange(len(x))
    rest = np.dot(x[1:], data[:-1]) + np.linalg.norm(x[::2] - 1) + np.prod(np.maximum(x, 0.5))
    return waves.sum() + rest + np.mean(np.exp(x) ** 1.5) + x.max() * min(x) + data.sum()


def loops(x, data):
    a, b, _, _ = x
    total = max(a, 0) * min(1, b) + x[-1] ** -2 + 2**a + np.floor(b)
    for j, value in enumerate(x):
        if data[j] > 0:
            total += math.log(helper(value)) * math.sqrt(j)
        total /= SCALE
    return total + math.sqrt(x[2]) * x.shape[0]


def branches(x, data):
    return x[0] if x[1] > 0 else -x[0]


def changes_what_an_expression_read(x, data):
    weights = np.ones(4)
    scaled = weights * x
    weights[0] = 1 + 1e-12
    return scaled.sum()


def changes_its_point_under_another_name(x, data):
    y = x
    y *= 1 + 1e-12
    return x.sum()


def writes_through_a_ufunc(x, data):
    np.abs(data, data)
    return x.sum()


def sorts_its_data(x, data):
    data.sort()
    return x.sum()


@numba.njit
def count(data):
    data[0] += 1


def counts_in_a_helper(x, data):
    count(data)
    return x.sum()


def made(function):
    problem = opgp.problem(function, 4, bounds=(-2, 2), args=(DATA.copy(),))
    return problem, hasattr(problem.compiled.landscape, "narrow")


@pytest.mark.parametrize("function", [arrays, loops])
def test_plain_arithmetic_runs_wide_and_gives_its_own_values(function):
    jitted = numba.njit(function)
    problem, is_wide = made(jitted)
    assert is_wide and "Wide" not in str(helper.signatures)
    expected = [jitted(x, DATA) for x in POINTS]
    np.testing.assert_allclose(problem(POINTS), expected, rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize(
    "function",
    [
        branches,
        changes_what_an_expression_read,
        changes_its_point_under_another_name,
        writes_through_a_ufunc,
        sorts_its_data,
        counts_in_a_helper,
    ],
)
def test_a_function_that_branches_or_writes_is_called_for_each_point(function):
    assert not made(numba.njit(function))[1]


def test_a_wide_function_raises_where_it_would_have():
    problem, is_wide = made(numba.njit(lambda x, data: 1 / (1 + 1 / x[0]) + (x[1:] / 0.0)[0] ** 0))
    assert is_wide and problem([1, 1, 1, 1]) == 1.5
    with pytest.raises(opgp.ObjectiveError, match="ZeroDivisionError"):
        problem([[1, 1, 1, 1], [0, 1, 1, 1]])


def test_data_of_another_length_is_broadcast_or_refused_as_numba_does():
    distance = numba.njit(lambda x, data: np.sum(x - data))
    assert made(distance)[1]
    assert opgp.problem(distance, 4, bounds=(0, 1), args=(DATA[:1],))(np.ones(4)) == 2
    with pytest.raises(opgp.ObjectiveError, match="ValueError"):
        opgp.problem(distance, 4, bounds=(0, 1), args=(DATA[:3],))(np.ones(4))


def test_a_global_keeps_the_value_with_which_numba_compiled_it(monkeypatch):
    scaled = numba.njit(lambda x, data: SCALE * x[0])
    scaled(np.ones(4), DATA)
    monkeypatch.setitem(globals(), "SCALE", 3.0)
    assert made(scaled)[0](np.ones(4)) == 2
