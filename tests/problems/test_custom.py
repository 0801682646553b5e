import pickle
import re

import numpy as np
import pytest
from scipy.optimize import Bounds

import opgp
from opgp.problems.registry import as_problem
from tests.problems import definitions as d

BOX = [(-5, 5)] * 3
POINTS = np.random.default_rng(0).uniform(-5, 5, (11, 3))


def refusal(message, kind=opgp.OpgpError):
    return pytest.raises(kind, match=re.escape(message))


@pytest.mark.parametrize("dim", [2, 8, 37])
@pytest.mark.parametrize(
    ("formula", "definition"),
    [
        ("10*D + sum(x**2 - 10*cos(2*pi*x))", d.rastrigin),
        ("1 + dot(x, x)/4000 - prod(cos(x/sqrt(index + 1)))", d.griewank),
        ("a = norm(x)/sqrt(D); 20 - 20*exp(-a/5) + exp(1) - exp(sum(cos(2*pi*x))/D)", d.ackley),
        ("100*(x[1] - x[0]**2)**2 + (1 - x[0])**2", lambda x: d.rosenbrock(x[:2])),
        ("max(abs(x)) - min(x) + x[-1]", lambda x: max(abs(x)) - min(x) + x[-1]),
        (
            "sum(where(x > 0, log(x), tanh(x)))",
            lambda x: sum([*np.log(x[x > 0]), *np.tanh(x[x < 0])]),
        ),
        ("2 + 3", lambda x: 5),
    ],
)
def test_a_formula_is_compiled_and_agrees_with_numpy(formula, definition, dim):
    problem = pickle.loads(pickle.dumps(opgp.problem(formula, dim, bounds=(-5, 5))))
    points = np.random.default_rng(0).uniform(-5, 5, (11, dim))
    assert problem.compiled is not None
    np.testing.assert_allclose(problem(points), [definition(x) for x in points], 1e-11)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x**2", "Reduce it, as in sum(x**2)"),
        ("norm(x - best)", "this one uses best"),
        ("sum(x) + rand()", "cannot make random draws"),
        ("x[3]", "there is no coordinate 3"),
        ("x[-4]", "there is no coordinate -1"),
        ("x[D]", "there is no coordinate 3"),
        ("x[D/2]", "there is no coordinate 1.5"),
        ("sum(y)", "unknown name 'y'"),
    ],
)
def test_a_formula_that_is_no_objective_is_refused(formula, message):
    with refusal(message):
        opgp.problem(formula, bounds=BOX)


@pytest.mark.parametrize(
    ("bounds", "dim", "message"),
    [
        (None, 3, "sphere needs bounds"),
        ([(0, 1), (2, 1)], None, "coordinate 1 are reversed"),
        ([(0, np.inf)], None, "coordinate 0 must be finite"),
        ([(0, None)], None, "coordinate 0 must be finite"),
        ([(-1e308, 1e308)], None, "coordinate 0 must be finite"),
        ((0, 1), None, "one (low, high) pair per coordinate"),
        ([(0, 1), (0,)], None, "one (low, high) pair per coordinate"),
        ([(0, 1, 2)], None, "one (low, high) pair per coordinate"),
        ([], None, "one (low, high) pair per coordinate"),
        ("wide", None, "one (low, high) pair per coordinate"),
        (BOX, 4, "3 pairs of bounds for 4 dimensions"),
        ((0, 1), 10**9, "dim must be a whole number"),
    ],
)
def test_bad_bounds_are_refused(bounds, dim, message):
    with refusal(message):
        opgp.problem(d.sphere, dim, bounds=bounds)


def test_bounds_in_any_form_are_copied():
    pairs = np.array([[-1.0, 2.0]] * 3)
    for bounds, dim in [(pairs, None), ((-1, 2), 3), (Bounds([-1] * 3, 2), None)]:
        problem = opgp.problem(d.sphere, dim, bounds=bounds)
        assert problem.lower.tolist() == [-1] * 3 and problem.upper.tolist() == [2] * 3
    assert pairs.flags.writeable


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_may_change_its_argument(vectorized):
    def careless(x):
        x -= 1
        return np.sum(x**2, axis=-1)

    points = POINTS.copy()
    values = opgp.problem(careless, bounds=BOX, vectorized=vectorized)(points)
    assert (points == POINTS).all()
    np.testing.assert_allclose(values, [d.sphere(x - 1) for x in POINTS])


@pytest.mark.parametrize(
    ("function", "vectorized", "message"),
    [
        (lambda x: x, False, "returned the shape (3,) for an input of the shape (3,)"),
        (np.sum, True, "returned the shape () for an input of the shape (11, 3)"),
        (lambda x: x.sum(axis=0), True, "expected the shape (11,)"),
        (lambda x: None, False, "returned None"),
        (lambda x: [None] * len(x), True, "returned [None, "),
        (lambda x: "1.5", False, "returned '1.5'"),
        (lambda x: 1j, False, "where real numbers were expected"),
        (lambda x: 1 / 0, False, "raised ZeroDivisionError"),
    ],
)
def test_a_wrong_result_is_explained(function, vectorized, message):
    with refusal(message, opgp.ObjectiveError):
        opgp.problem(function, bounds=BOX, vectorized=vectorized)(POINTS)


def test_a_column_counts_as_one_value_a_point():
    problem = opgp.problem(lambda x: x[:, :1], bounds=BOX, vectorized=True)
    assert (problem(POINTS) == POINTS[:, 0]).all()


def test_a_function_can_have_several_objectives():
    problem = opgp.problem(lambda x: (x[0], -x[1]), bounds=BOX, objectives=2)
    assert (problem(POINTS) == POINTS[:, :2] * [1, -1]).all()


def test_only_the_points_that_raise_rank_last():
    problem = opgp.problem(lambda x: 1 / int(x[0] > 0), bounds=BOX)
    values = as_problem(problem, on_error="worst")(POINTS)
    np.testing.assert_array_equal(values, np.where(POINTS[:, 0] > 0, 1, np.nan))


def test_a_function_in_a_file_is_found(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine.py").write_text("def cost(x):\n    return x[0] + 2\n")
    problem = opgp.problem(f"{tmp_path / 'mine.py'}:cost", bounds=BOX, optimum_value=-3)
    assert (problem([1, 0, 0]), problem.optimum_value) == (3, -3)


def test_a_pymoo_problem_brings_its_box_and_objectives():
    problems = pytest.importorskip("pymoo.problems", reason="pip install 'opgp[pymoo]'")
    ours, theirs = opgp.problem("zdt4"), opgp.problem(problems.get_problem("zdt4"))
    assert (theirs.lower == ours.lower).all() and theirs.objectives == 2
    np.testing.assert_allclose(theirs(ours.upper), ours(ours.upper))
    with refusal("has constraints and 2 objectives"):
        opgp.problem(problems.get_problem("bnh"))


def test_an_ioh_problem_brings_its_box_and_minimum():
    ioh = pytest.importorskip("ioh", reason="pip install 'opgp[bbob]'")
    source = ioh.get_problem(1, instance=1, dimension=3)
    problem = opgp.problem(source)
    assert problem(source.optimum.x) == problem.optimum_value == 79.48
    assert problem.upper.tolist() == [5] * 3


def test_a_new_box_keeps_a_benchmarks_optimum_only_if_it_holds_it():
    around, beside = (opgp.problem("rosenbrock", bounds=[(low, 3)] * 2) for low in (0, 2))
    assert (around.dim, around.optimum_value, around([0, 0])) == (2, 0, 1)
    assert beside.optimum is None and beside.optimum_value is None


def test_arguments_that_would_be_ignored_are_refused():
    with refusal("are for built-in problems"):
        opgp.problem(d.sphere, instance=1, bounds=BOX)
    with refusal("optimum_value is for your own objectives"):
        opgp.problem("sphere", optimum_value=1)
    with refusal("optimum_value must be a finite number"):
        opgp.problem(d.sphere, bounds=BOX, optimum_value="low")


@pytest.mark.parametrize(
    ("function", "how"),
    [
        (lambda x: np.ma.sqrt(x[0]), {}),
        (lambda x: np.ma.sqrt(x[:, 0]), {"vectorized": True}),
        (lambda x: [np.ma.sqrt(row[0]) for row in x], {"vectorized": True}),
        (lambda x: (np.ma.sqrt(x[0]), np.ma.sqrt(x[0])), {"objectives": 2}),
    ],
)
def test_a_masked_value_is_nan(function, how):
    values = opgp.problem(function, bounds=[(-5, 5)], **how)([[-1], [4]])
    np.testing.assert_equal(values.reshape(2, -1)[:, 0], [np.nan, 2])


@pytest.mark.parametrize(
    "bounds",
    [
        ([-5, -5], [5, 5]),
        [(-5, -5), (5, 5)],
        np.array([[0, 0], [1, 2]]),
        (np.array([-5, 0]), np.array([10, 15])),
    ],
)
def test_bounds_that_look_like_lower_and_upper_get_one_warning(bounds, caplog):
    opgp.problem("sphere", bounds=bounds)
    assert ["zip(lower, upper)" in message for message in caplog.messages] == [True]


@pytest.mark.parametrize("bounds", [[(0, 1), (2, 3)], [(0, 0), (1, 2)], ([-5, 5], [-5, 5])])
def test_plain_pairs_get_no_warning(bounds, caplog):
    opgp.problem("sphere", bounds=bounds)
    assert not caplog.messages


@pytest.mark.parametrize("bounds", [([0] * 3, [1] * 3), ([0, -5], [5, 5])])
def test_lower_and_upper_that_fit_no_pairs_get_the_remedy(bounds):
    with pytest.raises(opgp.OpgpError, match=r"zip\(lower, upper\)"):
        opgp.problem("sphere", bounds=bounds)
