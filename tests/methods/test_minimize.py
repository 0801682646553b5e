import json
import math
import random
import subprocess
import sys

import numpy as np
import pytest

import opgp

BOX = [(-5, 5)] * 4


def bowl(x):
    return ((x - 1) ** 2).sum(axis=-1)


def test_a_function_a_vectorised_function_and_a_formula_give_one_run():
    runs = [
        opgp.minimize(objective, BOX, "de", evaluations=1234, seed=3, vectorized=vectorized)
        for objective, vectorized in [(bowl, False), (bowl, True), ("sum((x - 1)**2)", False)]
    ]
    assert runs[0].x.tolist() == runs[1].x.tolist() == runs[2].x.tolist()


def test_the_default_method_solves_an_ill_conditioned_problem():
    result = opgp.minimize(opgp.problem("training/ellipsoid", 10, instance=1), seed=1)
    assert result.fun < 1e-6


@pytest.mark.parametrize(("dim", "name"), [(49, "adaptive"), (50, "large-scale")])
def test_the_default_method_suits_the_dimension(dim, name):
    result = opgp.minimize(bowl, [(-5, 5)] * dim, evaluations=10)
    assert result.operators == (opgp.load(name).operator,)


@pytest.mark.parametrize("kind", ["needle", "ridge", "valley"])
def test_the_default_method_does_not_stall_with_the_population_of_a_large_budget(kind):
    for instance in (1, 2, 3):
        problem = opgp.problem(f"generated/{kind}", 2, instance=instance)
        assert opgp.minimize(problem, evaluations=100_000, seed=instance).fun < 1e-8


def test_the_default_method_takes_unequal_bounds_in_its_stride():
    widths = np.array([1e-4, 1, 1e5, 30])
    plain = opgp.minimize(bowl, [(-5, 5)] * 4, evaluations=600, seed=1)
    bounds = np.outer(widths, [-5, 5])
    stretched = opgp.minimize(lambda x: bowl(x / widths), bounds, evaluations=600, seed=1)
    assert stretched.operators == (opgp.load("box-adaptive").operator,)
    np.testing.assert_allclose(stretched.x / widths, plain.x, atol=1e-6)


def test_every_start_lies_in_the_loops_region_and_the_run_may_leave_it(tmp_path):
    loop = opgp.Loop(population=20, restart=True, region=[(0.7, 0.8), (0, 0.25)])
    opgp.Algorithm(opgp.parse("best + 3*spread()"), loop).save(tmp_path / "narrow.json")
    points = []

    def flat(x):
        points.append(x)
        return 1.0

    how = {"bounds": [(-5, 5), (2, 6)], "method": tmp_path / "narrow.json", "seed": 1}
    opgp.minimize(flat, evaluations=400, **how)  # it restarts in every generation
    np.testing.assert_allclose([np.min(points, 0), np.max(points, 0)], [[2, 2], [3, 3]], atol=0.03)
    assert (np.min(points, 0) >= 2).all()
    assert opgp.minimize(lambda x: x[0] - x[1], **how).fun < -10


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ([(0, 1)], "region of 1 coordinates, and the problem has 2"),
        ([(0.6, 0.4)] * 2, "high end of a region must be a finite number from 0.6 to 1"),
        ([(-5, 5)] * 2, "low end of a region"),
        *((bad, "pair for each coordinate") for bad in (0.5, [], [0, 1], "01", [(0, 0.5, 1)])),
    ],
)
def test_a_region_that_does_not_fit_is_refused(region, message):
    with pytest.raises(opgp.OpgpError, match=message):
        opgp.minimize(bowl, [(-5, 5)] * 2, options={"region": region})


def test_the_general_operator_is_short_and_invariant():
    assert opgp.load("general").operator.size <= 30
    assert opgp.check("general").tsri


def test_a_drawn_seed_is_reported_and_global_generators_are_left_alone():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first = opgp.minimize(bowl, BOX, evaluations=300)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert opgp.minimize(bowl, BOX, evaluations=300, seed=first.seed).fun == first.fun
    assert opgp.minimize(bowl, BOX, evaluations=300).fun != first.fun


def test_options_set_parameters_and_the_loop():
    loop = opgp.Loop(population=12, survival="one-to-one", tournament=1, repair="reflect")
    spelled = opgp.Algorithm(opgp.parse("x + 0.7*(x1 - x2)"), loop)
    options = {"F": 0.7, "repair": "reflect"}
    result = opgp.minimize(
        bowl, BOX, "x + F*(x1 - x2)", evaluations=200, population=12, seed=1, options=options
    )
    assert result.fun == opgp.minimize(bowl, BOX, spelled, evaluations=200, seed=1).fun


def test_a_population_scales_with_dimension_and_budget():
    loop = opgp.Loop(population=40, dimension_power=0.5, budget_power=1)
    optimizer = opgp.Optimizer(
        [(0, 1)] * 40, opgp.Algorithm(opgp.parse("x"), loop), evaluations=20_000
    )
    assert len(optimizer.ask()) == 40 * 2 // 2


def test_a_region_of_nan_is_avoided():
    result = opgp.minimize(lambda x: math.nan if x[0] > 0 else bowl(x), BOX, "de", seed=1)
    assert result.fun == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(5, -5)]}, "reversed"),
        ({"bounds": [(0, math.inf)]}, "must be finite"),
        ({"bounds": None}, "needs bounds"),
        ({"objective": lambda x: x}, r"returned the shape \(4,\)"),
        ({"method": "x1 +"}, "syntax error"),
        ({"method": "x1 + F*(x2 - bets)"}, "Did you mean 'best'"),
        ({"method": "cmaes"}, "Did you mean 'cma-es'"),
        ({"method": "de", "population": 3}, "needs 4 distinct members"),
        ({"population": 10**6, "bounds": [(0, 1)] * 1000}, "population times dimension"),
        ({"evaluations": 0}, "evaluations must be"),
        ({"seed": -1}, "seed must be"),
        ({"options": {"repar": "clip"}}, "Did you mean 'repair'"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(opgp.OpgpError, match=message):
        opgp.minimize(**{"objective": bowl, "bounds": BOX} | arguments)


def test_ask_and_tell_refuse_calls_out_of_turn():
    optimizer = opgp.Optimizer(BOX, "de", evaluations=10, population=10)
    with pytest.raises(opgp.OpgpError, match="before each tell"):
        optimizer.tell([1.0] * 10)
    points = optimizer.ask()
    with pytest.raises(opgp.OpgpError, match="needs 10 values"):
        optimizer.tell([1.0])
    optimizer.tell(bowl(points))
    assert optimizer.result.fun == bowl(points).min()
    with pytest.raises(opgp.OpgpError, match="budget is spent"):
        optimizer.ask()


def test_the_command_minimises_a_function_in_a_file(cli, tmp_path):
    script = tmp_path / "mine.py"
    script.write_text("def bowl(x):\n    return ((x - 1) ** 2).sum()\n")
    done = cli(
        "minimize", f"{script}:bowl", "--dim", 4, "--bounds", "-5:5", "--evaluations", 777, "--json"
    )
    expected = opgp.minimize(bowl, BOX, evaluations=777, seed=1)
    assert json.loads(done.out) == {"fun": expected.fun, "nfev": 777, "x": expected.x.tolist()}


@pytest.mark.parametrize("bounds", ["5:-5", "0:inf", "1,5:2", "7"])
def test_the_command_refuses_bad_bounds_without_a_traceback(cli, bounds):
    done = cli("minimize", "sum(x)", "--dim", 2, "--bounds", bounds)
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("error:")
    assert "bounds" in done.err


def test_a_formula_that_starts_with_a_minus_is_no_option(cli):
    done = cli("minimize", "-sum(x)", "--dim", 2, "--bounds", "-1:2", "--method", "de", "--json")
    assert json.loads(done.out)["fun"] == -4


def test_checking_and_exporting_import_neither_numba_nor_matplotlib():
    code = (
        "import sys, opgp; opgp.check('x1 + 0.5*x2'); opgp.export(opgp.load('autov'), 'latex'); "
        "print({'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_ctrl_c_before_any_value_comes_through():
    def objective(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        opgp.minimize(objective, [(0, 1)])


@pytest.mark.parametrize("batches", [1, 4])
def test_ctrl_c_with_two_objectives_returns_a_front(batches):
    zdt, left = opgp.problem("zdt1"), iter(range(batches))

    def objective(points):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return zdt(points)

    bounds = [(0, 1)] * zdt.dim
    result = opgp.minimize(objective, bounds, "ag-gea", vectorized=True, objectives=2, seed=1)
    assert result.interrupted and len(result.x)
    np.testing.assert_allclose(zdt(result.x), result.fun)
    assert not (result.fun[:, None] < result.fun).all(axis=2).any()


def test_the_command_prints_the_best_so_far_after_ctrl_c(cli, tmp_path):
    (tmp_path / "f.py").write_text(
        "values = [1.0, 7.0]\ndef f(x):\n    if not values: raise KeyboardInterrupt\n"
        "    return values.pop()\n"
    )
    done = cli("minimize", f"{tmp_path / 'f.py'}:f", "--dim", 2, "--bounds", "0:1")
    assert (done.status, done.out.splitlines()[:2]) == (130, ["fun  = 1.0", "nfev = 2"])


@pytest.mark.parametrize(
    "told", [lambda p: p, lambda p: p[::-1].tolist(), lambda p: np.roll(p, 3, axis=0)]
)
def test_tell_takes_the_points_too_in_any_order(told):
    problem = opgp.problem("rastrigin", 3, instance=1)
    optimizer = opgp.Optimizer([(-5.12, 5.12)] * 3, "de", evaluations=550, seed=1)
    while not optimizer.done:
        points = told(optimizer.ask())
        optimizer.tell(points, problem(points))
    expected = opgp.minimize(problem, method="de", evaluations=550, seed=1)
    np.testing.assert_array_equal(optimizer.result.x, expected.x)


def test_tell_refuses_other_points_and_reads_a_masked_value_as_nan():
    optimizer = opgp.Optimizer([(1, 2)], "de", population=4, seed=1)
    points = optimizer.ask()
    with pytest.raises(opgp.OpgpError, match="the 4 points that ask"):
        optimizer.tell(points + 0.1, [1, 2, 3, 4])
    optimizer.tell(points.astype(np.float32), np.ma.masked_less([0, 5, 3, 4], 1))
    assert (optimizer.result.fun, optimizer.result.x) == (3, points[2])


def test_a_callback_has_scipys_forms_and_changes_nothing_until_it_stops_the_run():
    how = {"method": "de", "population": 10, "evaluations": 100, "seed": 1}
    problem, shares = opgp.problem("sphere", 3), []

    def spoil(xk, convergence=None):
        shares.append(convergence)
        xk[:] = 0

    def stop(*, intermediate_result):
        if intermediate_result.nfev == 30:
            raise StopIteration

    watched = opgp.minimize(problem, callback=spoil, **how)
    np.testing.assert_array_equal(watched.x, opgp.minimize(problem, **how).x)
    assert shares == pytest.approx(np.arange(1, 11) / 10)
    assert opgp.minimize(problem, callback=stop, **how).nfev == 30


@pytest.mark.parametrize("method", ["de", "ag-gea"])
def test_the_engine_evaluates_x0_in_a_compiled_run(method):
    problem = opgp.problem("rastrigin", 10, instance=1)
    assert opgp.minimize(problem, method=method, x0=problem.optimum, evaluations=1).fun == 0
