# ruff: noqa: NPY002
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import opgp

OWN = np.random.default_rng()
NOISY = {
    "numpy": lambda x: x.sum(axis=1) + np.random.randn(len(x)),
    "random": lambda x: [row.sum() + random.gauss(0, 1) for row in x],
    "own generator": lambda x: x.sum(axis=1) + OWN.normal(size=len(x)),
    "new generator": lambda x: x.sum(axis=1) + np.random.default_rng().normal(size=len(x)),
    "scipy": lambda x: x.sum(axis=1) + stats.norm.rvs(size=len(x)),
}


def states():
    return random.getstate(), np.random.get_state(), OWN.bit_generator.state


def problem(kind):
    return opgp.problem(NOISY[kind], 2, bounds=(0, 1), vectorized=True)


def compared(problems, workers):
    return opgp.compare(["de", "cso"], problems, runs=3, evaluations=500, workers=workers)


@pytest.mark.parametrize("kind", NOISY)
def test_one_seed_gives_one_noise_and_leaves_the_generators_as_found(kind):
    before = states()
    first = compared(problem(kind), 1)
    np.testing.assert_equal(states(), before)
    assert len(np.unique(first.values)) == first.values.size
    NOISY[kind](np.zeros((3, 2)))
    with ThreadPoolExecutor(3) as threads:
        np.testing.assert_array_equal(compared(problem(kind), threads).values, first.values)
    seed = first.record.seeds[0, 2]
    again = opgp.minimize(problem(kind), method="de", evaluations=500, seed=seed)
    assert again.fun == first.values[0, 0, 2]


def test_processes_draw_the_same_noise():
    problems = list(map(problem, NOISY))
    np.testing.assert_array_equal(compared(problems, 2).values, compared(problems, 1).values)


@pytest.mark.usefixtures("brief_searches")
def test_one_seed_gives_one_discovery():
    def history():
        options = {"candidates": 4, "survivors": 2}
        found = opgp.discover(
            problem("numpy"), evaluations=200, generations=2, workers=1, options=options
        )
        return found.history, found.front

    first = history()
    np.random.rand()
    assert history() == first
