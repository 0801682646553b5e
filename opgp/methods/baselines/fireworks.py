"""Tan and Zhu 2010, "Fireworks Algorithm for Optimization"."""

import sys
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist, squareform

from opgp.engine.loop.runner import check_size
from opgp.errors import real_number, whole_number
from opgp.methods.baselines.standard_box import finite
from opgp.methods.members import Members
from opgp.methods.method import Budget
from opgp.methods.result import Array

_SPARKS_PER_FIREWORK = 10
# The paper's a*m and b*m, with m = 50 sparks.
_FEWEST_SPARKS, _MOST_SPARKS = 2, 40
# Selection measures the distance between every two sparks.
_LARGEST_POPULATION = 500


@dataclass(frozen=True)
class FireworksSettings:
    population: int = 5  # fireworks
    amplitude: float = 0.2  # as a share of each interval: the paper's 40 in a box 200 wide


def run(budget: Budget, settings: FireworksSettings, rng: np.random.Generator) -> None:
    size = whole_number("population", settings.population, 1, _LARGEST_POPULATION)
    check_size(size * (_SPARKS_PER_FIREWORK + _FEWEST_SPARKS + 2), budget.dim)
    width = budget.upper - budget.lower
    reach = real_number("amplitude", settings.amplitude, 0, 1) * width
    x = budget.scatter(size, rng)
    values = finite(budget.evaluate(x))
    while budget.remaining:
        counts = _SPARKS_PER_FIREWORK * size * _shares(values.max() - values)
        source = np.repeat(
            range(size), counts.clip(_FEWEST_SPARKS, _MOST_SPARKS).round().astype(int)
        )
        shifts = _shares(values - values.min())[source] * rng.uniform(-1, 1, len(source))
        bursts = x[source] + _some_coordinates(len(source), budget.dim, rng) * np.outer(
            shifts, reach
        )
        factors = _some_coordinates(size, budget.dim, rng) * rng.standard_normal((size, 1))
        gaussians = x[rng.integers(size, size=size)] * (1 + factors)
        sparks = _wrapped(np.vstack([bursts, gaussians]), budget)
        x, values = np.vstack([x, sparks]), np.append(values, finite(budget.evaluate(sparks)))
        kept = _best_and_far_apart(x / (width.max() or 1), values, size, rng)
        x, values = x[kept], values[kept]


def _shares(gaps: Array) -> Array:
    """Each gap's share of the total, and equal shares if all are zero."""
    padded = gaps / (gaps.max() or 1) + sys.float_info.epsilon
    return np.asarray(padded / padded.sum())


def _some_coordinates(count: int, dim: int, rng: np.random.Generator) -> Array:
    """Rows with a uniformly drawn number of ones, and at least one."""
    draws = rng.random((count, dim))
    return np.asarray(draws <= draws[np.arange(count), rng.integers(dim, size=count), None], float)


def _wrapped(points: Array, budget: Budget) -> Array:
    """The same array, with each stray coordinate mapped into its interval."""
    rows, columns = ((points < budget.lower) | (points > budget.upper)).nonzero()
    lower, upper = budget.lower[columns], budget.upper[columns]
    with np.errstate(invalid="ignore"):
        mapped = lower + np.abs(points[rows, columns]) % (upper - lower)
    points[rows, columns] = np.minimum(np.fmax(mapped, lower), upper)
    return points


def _best_and_far_apart(x: Array, values: Array, size: int, rng: np.random.Generator) -> Members:
    """The best, and others drawn without replacement by their distance from all the rest."""
    best, distances = values.argmin(), squareform(pdist(x)).sum(axis=1)
    distances[best] = 0
    # The first to ring of clocks with these rates are such a draw.
    rings = rng.standard_exponential(len(x)) / _shares(np.fmin(distances, sys.float_info.max))
    rings[best] = -1
    return rings.argsort()[:size]
