import collections
import concurrent.futures
import math
import pickle
import subprocess
import sys

import cloudpickle
import numba
import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import opgp
from opgp.problems.custom import is_jitted, is_vectorized
from opgp.problems.registry import as_problem
from opgp.problems.searched import as_searched

BOX, SMALL = [(-2, 2)] * 3, {"method": "de", "population": 11, "evaluations": 331, "seed": 1}
POINTS = np.random.default_rng(1).uniform(-2, 2, (11, 3))
Settings = collections.namedtuple("Settings", "flag shift")


@numba.njit
def counted(x, calls, limit):
    calls[0] += 1
    if x[0] > limit:
        raise ValueError("too far")
    x -= 1
    return np.sum(np.sort(x) ** 2)


@numba.njit
def margins(x, calls, limit):
    return np.array([x[1] - 0.5, -x[2] - 1])


def counting(limit=9.0, **how):
    calls = np.zeros(1, int)
    return opgp.problem(counted, bounds=BOX, args=(calls, limit), **how), calls


@pytest.mark.parametrize("method", ["de", "ag-gea", "cso"])
def test_the_engine_makes_the_calls_and_the_run_that_python_would(method):
    (problem, calls), how = counting(), SMALL | {"method": method, "population": None}
    result = opgp.minimize(problem, **how)
    assert problem.compiled is not None and calls[0] == 331
    expected = opgp.minimize(lambda x: counted(x, calls, 9.0), BOX, **how)
    np.testing.assert_array_equal(result.x, expected.x)


def test_members_share_their_machine_code_and_keep_their_own_data():
    members = [counting(limit)[0] for limit in (-3.0, 3.0)]
    assert members[0].compiled.landscape is members[1].compiled.landscape
    assert members[1](np.zeros(3)) == 3
    with pytest.raises(opgp.ObjectiveError):
        members[0](np.zeros(3))


def test_args_of_many_types_arrive():
    @numba.njit
    def mixed(x, table, codes, small, nothing, nested, wave, default=2):
        first = table[1, 2] + codes[::-1].sum() + codes[1] * small + len(table.T) * default
        return first + nested[0].flag * nested[0].shift[()] * x[0] + nested[1] * wave.imag

    table = np.arange(12, dtype=np.float32).reshape(4, 3).T
    nested = (Settings(True, np.array(2.5)), np.uint8(200))
    args = (table, np.arange(9, dtype=np.int16)[::3], np.float32(0.1), None, nested, 1 + 3j)
    problem = opgp.problem(mixed, bounds=BOX, args=args)
    assert problem.compiled is not None
    assert problem(POINTS).tolist() == [mixed(x, *args) for x in POINTS]


def test_an_exception_stops_its_own_run_or_ranks_last():
    fragile, sound = counting(1.5)[0], counting()[0]
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(opgp.minimize, each, **SMALL) for each in [fragile, sound] * 4]
    assert len({run.result().fun for run in runs[1::2]}) == 1
    for run in runs[::2]:
        with pytest.raises(opgp.ObjectiveError, match=r"raised ValueError: too far\nat x = \[ ?1"):
            run.result()
    forgiving = as_problem(counting(0.0)[0], on_error="worst")
    expected = np.where(POINTS[:, 0] > 0, np.nan, sound(POINTS))
    np.testing.assert_array_equal(forgiving.compiled(POINTS), expected)


def test_a_vectorized_function_gets_rows_and_must_return_one_value_for_each():
    rows = numba.njit(lambda x, most: (x**2).sum(axis=1)[:most])
    problem = opgp.problem(rows, bounds=BOX, vectorized=True, args=(8,))
    assert is_jitted(problem) and not is_vectorized(problem)
    np.testing.assert_allclose(problem(POINTS), (POINTS**2).sum(axis=1))
    with pytest.raises(opgp.ObjectiveError, match="returned the shape"):
        opgp.minimize(rows, BOX, vectorized=True, args=(2,), on_error="worst", **SMALL)


def test_constraints_and_integers_stay_in_the_engine_and_in_a_pickle():
    problem, calls = counting(constraints=margins, integrality=[True, False, False])
    searched = as_searched(problem)
    assert is_jitted(searched)
    values = searched(POINTS)
    assert calls[0] == ((POINTS[:, 1] <= 0.5) & (POINTS[:, 2] >= -1)).sum()
    limits = NonlinearConstraint(lambda x: x[1:], [-np.inf, -1], [0.5, np.inf])
    in_python = as_searched(counting(constraints=limits, integrality=[True, False, False])[0])
    assert in_python.compiled is None and in_python(POINTS).tolist() == values.tolist()
    code = "import pickle, sys; p, x = pickle.load(sys.stdin.buffer); print(p(x).tolist())"
    sent = cloudpickle.dumps((searched, POINTS))
    assert pickle.loads(sent)[0].compiled is not None
    paths = f"import sys; sys.path[:0] = {sys.path}; "
    done = subprocess.run([sys.executable, "-c", paths + code], input=sent, capture_output=True)
    assert done.stdout.decode().strip() == str(values.tolist())


def test_what_the_engine_cannot_hold_is_called_from_python():
    named = opgp.problem(numba.njit(lambda x, text: x[0] + len(text)), bounds=BOX, args=("abc",))
    assert named.compiled is None and named(np.ones(3)) == 4
    with pytest.raises(opgp.ObjectiveError, match="expected one number"):
        opgp.minimize(numba.njit(lambda x: x), BOX, **SMALL)


def test_compiled_noise_follows_the_seed():
    noisy = numba.njit(lambda x: x[0] + np.random.random())  # noqa: NPY002
    assert opgp.minimize(noisy, BOX, **SMALL).fun == opgp.minimize(noisy, BOX, **SMALL).fun


def test_a_function_that_numba_cannot_compile_is_named():
    @numba.njit
    def unsupported(x):
        return math.fsum(x)

    with pytest.raises(opgp.ObjectiveError, match=r"(?s)cannot compile unsupported.*fsum"):
        opgp.problem(unsupported, bounds=BOX)
    with pytest.raises(opgp.ObjectiveError, match="cannot compile counted"):
        opgp.problem(counted, bounds=BOX)
