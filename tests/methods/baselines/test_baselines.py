import importlib.util
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opgp
from opgp.methods.baselines import modular_cma
from opgp.methods.baselines.cma_es import CmaEsSettings
from opgp.methods.baselines.fireworks import _best_and_far_apart
from opgp.methods.baselines.swarms import attracted
from opgp.methods.baselines.table import METHODS
from tests.methods.extras import each

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
NO_MINION = pytest.mark.skipif(
    importlib.util.find_spec("minionpy") is None, reason="needs pip install 'opgp[baselines]'"
)
every_baseline = pytest.mark.parametrize("method", each(METHODS))
BOX = [(-3, 7), (10, 12), (-1, 1)]


def bowl(points):
    return ((points - [1.0, 11.5, 0.25]) ** 2).sum(axis=1)


def recorded(method, function, bounds, evaluations, **settings):
    batches = []

    def objective(points):
        batches.append(points)
        return function(points)

    settings = {"evaluations": evaluations, "seed": 1, "vectorized": True} | settings
    return opgp.minimize(objective, bounds, method, **settings), batches


CASES = {
    "plain": (bowl, BOX, 333),
    "one evaluation": (bowl, BOX, 1),
    "one dimension": (lambda x: -abs(x[:, 0]), [(2, 3)], 211),
    "an equal pair of bounds": (bowl, [(-3, 7), (11, 11), (-1, 1)], 211),
    "only equal bounds": (bowl, [(0, 0), (11, 11), (1, 1)], 211),
    "constant": (lambda x: np.full(len(x), -4.0), BOX, 211),
    "half NaN": (lambda x: np.where(x[:, 0] > 2, np.nan, bowl(x)), BOX, 333),
    "all NaN": (lambda x: np.full(len(x), np.nan), BOX, 211),
    "infinite": (lambda x: np.select([x[:, 0] > 5, x[:, 0] < -2], [np.inf, -np.inf], 1), BOX, 333),
    "huge box": (lambda x: abs(x).max(axis=1), [(-1e300, 1e300)] * 2, 211),
    "tiny box": (lambda x: x[:, 0], [(1e-200, 2e-200)] * 2, 211),
}


@every_baseline
@pytest.mark.parametrize("case", CASES)
def test_the_budget_is_spent_exactly_within_the_bounds(method, case):
    function, bounds, evaluations = CASES[case]
    result, batches = recorded(method, function, bounds, evaluations)
    points, (lower, upper) = np.vstack(batches), np.array(bounds, float).T
    assert len(points) == result.nfev == evaluations
    assert ((lower <= points) & (points <= upper)).all()
    np.testing.assert_equal(result.fun, np.fmin.reduce(function(points)))


@every_baseline
def test_the_first_generation_has_the_population_asked_for(method):
    assert len(recorded(method, bowl, BOX, 100, population=14)[1][0]) == 14
    with pytest.raises(opgp.OpgpError, match="population"):
        recorded(method, bowl, BOX, 100, population=0)


@every_baseline
def test_a_seed_repeats_while_another_thread_runs_in_step(method):
    barrier = threading.Barrier(2)

    def in_step(points):
        barrier.wait(30)
        return bowl(points)

    alone = np.vstack(recorded(method, bowl, BOX, 250)[1])
    with ThreadPoolExecutor(2) as pool:
        for _, batches in pool.map(lambda _: recorded(method, in_step, BOX, 250), range(2)):
            np.testing.assert_array_equal(np.vstack(batches), alone)
    assert not np.array_equal(np.vstack(recorded(method, bowl, BOX, 250, seed=2)[1]), alone)


@every_baseline
@pytest.mark.parametrize("dim", [2, 1000])
def test_a_run_leaves_no_trace(method, dim, tmp_path, monkeypatch, capfd):
    if method == "rcmaes":  # it has no diagonal form, and 1000 dimensions take many seconds
        dim = min(dim, 100)
    monkeypatch.chdir(tmp_path)
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    recorded(method, lambda x: (x**2).sum(axis=1), [(-1, 2)] * dim, 200)
    np.testing.assert_equal((random.getstate(), np.random.get_state()), before)  # noqa: NPY002
    assert capfd.readouterr().out == ""
    assert not list(tmp_path.iterdir())


@every_baseline
def test_an_exception_comes_through(method):
    calls = iter(range(2))

    def fragile(points):
        if next(calls, None) is None:
            raise ValueError
        return bowl(points)

    with pytest.raises(opgp.ObjectiveError):
        recorded(method, fragile, BOX, 1000)


@every_baseline
def test_each_is_far_better_than_chance_on_a_sphere(method):
    # The best of 4000 uniform points is about 0.4 of the half-width away in 8 dimensions.
    # Fireworks rely on an optimum at the origin.
    optimum = np.linspace(-30, 40, 8) * (method != "fwa")
    result, _ = recorded(method, lambda x: ((x - optimum) ** 2).sum(1), [(-50, 50)] * 8, 4000)
    assert (result.fun > 300) if method == "random" else (result.fun < 150)


@pytest.mark.parametrize("method", each(["cma-es", "modcma", "rcmaes", "shade", "jso"]))
def test_the_scale_of_the_values_changes_no_point(method):
    def points(scale):
        # The floor makes CMA-ES restart for lack of progress.
        _, batches = recorded(method, lambda x: scale * (bowl(x) + 3), BOX, 1500)
        return np.vstack(batches)

    for scale in (2.0**-47, 2.0**60):
        np.testing.assert_array_equal(points(scale), points(1))


@pytest.mark.parametrize("method", each(["cma-es", "modcma", "rcmaes"]))
def test_cma_es_learns_a_rotated_ellipsoid(method):
    problem = opgp.problem("ellipsoid", 4, instance=1, rotate=True)
    assert opgp.minimize(problem, method=method, evaluations=1500, seed=1).fun < 1e-8


@pytest.mark.parametrize("method", each(["cma-es", "modcma"]))
def test_cma_es_doubles_its_default_population_at_each_restart(method):
    _, batches = recorded(method, lambda x: np.zeros(len(x)), [(0, 1)] * 10, 2000)
    assert list(dict.fromkeys(len(batch) for batch in batches))[:3] == [10, 20, 40]


@NO_MINION
def test_l_shade_shrinks_its_population_and_shade_does_not():
    sizes = [len(batch) for batch in recorded("l-shade", bowl, BOX, 1000)[1]]
    assert sizes[0] == 18 * 3
    assert sizes[-2] <= 5
    assert {len(batch) for batch in recorded("shade", bowl, BOX, 1000)[1]} == {100}


@NO_MINION
def test_ctrl_c_comes_through_when_it_lands_in_minionpys_own_code(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("minionpy.algorithms.MinimizerBase.func", interrupted)
    with pytest.raises(KeyboardInterrupt):
        recorded("jso", bowl, BOX, 100)


def test_modcma_in_batches_makes_the_run_of_its_own_loop():
    modcma = pytest.importorskip("modcma.c_maes")
    problem = opgp.problem("training/rastrigin", 3, instance=1)
    _, batches = recorded("modcma", problem, [(-5, 5)] * 3, 2500)
    assert len(batches[-2]) > len(batches[0])

    rng, own = np.random.default_rng(1), []
    strategy = modular_cma._strategy(modcma, rng.uniform(-4, 4, 3), 2500, CmaEsSettings())
    for batch in batches[:-1]:
        modcma.utils.set_seed(int(rng.integers(2**31 - 1)))
        strategy.step(lambda x: own.append(x.copy()) or problem(x))
        np.testing.assert_allclose(own[-len(batch) :], batch)


def test_a_firefly_is_pulled_by_each_brighter_one_and_by_the_brightest_last():
    lights = np.random.default_rng(1).random((19, 5))
    expected = lights.copy()
    for i, place in enumerate(expected):
        for light in lights[:i][::-1]:
            place += 0.7 * np.exp(-3 * np.mean((light - place) ** 2)) * (light - place)
    np.testing.assert_allclose(attracted(lights, np.zeros(5), 0.7, 3, key=1), expected)


def test_a_firefly_takes_a_random_step_for_each_pull_and_the_brightest_takes_one():
    places = attracted(np.zeros((10, 4001)), np.full(4001, 2.0), 0, 1, key=1)
    assert places.var(axis=1) == pytest.approx(np.array([1, *range(1, 10)]) / 3, rel=0.1)


def test_fireworks_keep_the_best_and_draw_others_by_their_distances():
    x, rng = np.array([[0.0], [1], [2], [9]]), np.random.default_rng(1)
    kept = np.array([_best_and_far_apart(x, np.array([3, 0, 2, 1]), 2, rng) for _ in range(3000)])
    assert (kept[:, 0] == 1).all()
    shares = np.bincount(kept[:, 1]) / 3000
    assert shares == pytest.approx(np.array([12, 0, 10, 24]) / 46, abs=0.03)
