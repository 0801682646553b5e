"""Times one optimiser run on one core, beside the same run in other libraries.

30-D Rastrigin, population 100, 10,000 evaluations. Needs the extra `benchmarks`. The peers take
turns, and the median of each is reported, so that a change in the machine's speed hits all alike.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import re
import statistics
import time
from collections.abc import Callable

import numpy as np
import pygmo
from numpy.typing import NDArray
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem
from scipy.optimize import differential_evolution

import opgp

D, N, GENERATIONS, F, CR, LIMIT = 30, 100, 99, 0.5, 0.9, 5.12
FORMULA = "where(rand(D) < CR or index == coordinate(), x1 + F*(x2 - x3), x)"
PROBLEM = opgp.problem("rastrigin", D)
ROUNDS = 30

Array = NDArray[np.float64]


def rastrigin(x: Array, axis: int = 1) -> Array:
    return 10 * D + (x * x - 10 * np.cos(2 * np.pi * x)).sum(axis=axis)


def engine(method: object) -> Callable[[int], float]:
    return lambda seed: opgp.minimize(PROBLEM, method=method, population=N, seed=seed).fun


def numpy_de(seed: int) -> float:
    rng, rows = np.random.default_rng(seed), np.arange(N)
    x = rng.uniform(-LIMIT, LIMIT, (N, D))
    f = rastrigin(x)
    for _ in range(GENERATIONS):
        # Three distinct offsets into one shuffle: the cheapest way to get distinct parents.
        shuffle = rng.permutation(N)
        a, b, c = (shuffle[(rows + offset) % N] for offset in (1, 2, 3))
        crossed = rng.random((N, D)) < CR
        crossed[rows, rng.integers(D, size=N)] = True
        trial = np.where(crossed, x[a] + F * (x[b] - x[c]), x).clip(-LIMIT, LIMIT)
        values = rastrigin(trial)
        better = values <= f
        x[better], f[better] = trial[better], values[better]
    return f.min()


def scipy_de(seed: int) -> float:
    start = np.random.default_rng(seed).uniform(-LIMIT, LIMIT, (N, D))
    return differential_evolution(
        lambda x: rastrigin(x, axis=0),
        [(-LIMIT, LIMIT)] * D,
        strategy="rand1bin",
        maxiter=GENERATIONS,
        init=start,
        mutation=F,
        recombination=CR,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    ).fun


def pymoo_de(seed: int) -> float:
    algorithm = DE(pop_size=N, variant="DE/rand/1/bin", F=F, CR=CR)
    problem = get_problem("rastrigin", n_var=D)
    return pymoo_minimize(problem, algorithm, ("n_gen", GENERATIONS + 1), seed=seed).F[0]


def pygmo_de(seed: int) -> float:
    rand_1_bin = pygmo.de(GENERATIONS, F, CR, variant=7, ftol=0, xtol=0, seed=seed)
    population = pygmo.population(pygmo.rastrigin(D), N, seed=seed)
    return pygmo.algorithm(rand_1_bin).evolve(population).champion_f[0]


def numpy_autov(operator: object) -> Callable[[int], float]:
    """AutoV's Algorithm 2, with the table of this h3 operator."""
    columns = re.findall(r"(?:choice\(|pick\(r, )([-\d.e, ]+?)(?:, D)?\)", str(operator))
    shares, mean, deviation, reach = (np.array(column.split(","), float) for column in columns)
    edges = np.cumsum(shares[:-1]) / shares.sum()

    def run(seed: int) -> float:
        rng = np.random.default_rng(seed)
        x = rng.uniform(-LIMIT, LIMIT, (N, D))
        f = rastrigin(x)
        x, f = x[f.argsort()], np.sort(f)
        for _ in range(GENERATIONS):
            x1, x2 = x[rng.integers(N, size=(2, 2, N)).min(axis=0)]
            row = edges.searchsorted(rng.random((N, D)))
            first, second = rng.standard_normal((2, N, D))
            child = x1 + (mean[row] + deviation[row] * first) * (x2 - x1)
            child = (child + (2 * LIMIT * reach)[row] * second).clip(-LIMIT, LIMIT)
            x, f = np.vstack([x, child]), np.concatenate([f, rastrigin(child)])
            keep = f.argsort()[:N]
            x, f = x[keep], f[keep]
        return f[0]

    return run


def compare(title: str, peers: dict[str, Callable[[int], float]]) -> None:
    times = {name: list[float]() for name in peers}
    values = {name: list[float]() for name in peers}
    for seed in range(ROUNDS):
        for name, run in peers.items():
            if name == "pymoo" and seed >= 3:
                continue
            run(seed)  # warms the caches that the previous peer emptied
            start = time.perf_counter()
            values[name].append(run(seed))
            times[name].append(time.perf_counter() - start)
    ours = statistics.median(times["opgp"])
    print(f"\n{title:16} ms a run   time / opgp   mean result")
    for name in peers:
        median = statistics.median(times[name])
        print(f"{name:16} {1e3 * median:8.2f} {median / ours:13.1f} {np.mean(values[name]):13.1f}")


if __name__ == "__main__":
    peers = {"NumPy": numpy_de, "pygmo": pygmo_de, "SciPy": scipy_de, "pymoo": pymoo_de}
    compare("DE/rand/1/bin", {"opgp": engine(FORMULA), **peers})
    autov = opgp.load("autov")
    compare("AutoV", {"opgp": engine(autov), "NumPy": numpy_autov(autov)})
