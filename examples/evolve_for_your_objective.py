"""Evolve an operator for your own objective, then minimise the objective with it."""

import numpy as np

import opgp


def valley(points):
    """Rosenbrock's function, for one point a row."""
    head, tail = points[:, :-1], points[:, 1:]
    return np.sum(100 * (tail - head**2) ** 2 + (1 - head) ** 2, axis=1)


if __name__ == "__main__":
    bounds = [(-5, 5)] * 4
    # A tiny search, so that the example is quick. Leave out the last two lines for a real one.
    found = opgp.discover(
        valley,
        bounds=bounds,
        vectorized=True,
        evaluations=500,
        seed=1,
        generations=1,
        options={"candidates": 4, "survivors": 4},
    )
    print(found)
    print(opgp.minimize(valley, bounds, found.best, vectorized=True, seed=1))
