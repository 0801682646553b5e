"""Swarm baselines that keep more state than a formula can. Each moves a generation at a time."""

import math
from dataclasses import dataclass

import numba
import numpy as np

from opgp import limits
from opgp.engine.jit import kernel
from opgp.engine.vectors import streams
from opgp.engine.vectors.lanes import WIDTH, fma, lane_numbers, rows_at, splat, where
from opgp.engine.vectors.maths import exp
from opgp.engine.vectors.tiles import Array, as_table, load_tile, store_tile, vectors_for
from opgp.errors import one_of, real_number, whole_number
from opgp.methods.members import FLOATS, TABLE
from opgp.methods.method import Budget


@dataclass(frozen=True)
class CompetitiveSwarm:
    population: int = 100
    phi: float = 0.1  # the pull towards the mean
    draws: str = "per-coordinate"  # or "per-offspring", as in PlatEMO


def competitive_swarm(budget: Budget, settings: CompetitiveSwarm, rng: np.random.Generator) -> None:
    """Cheng and Jin 2015, "A Competitive Swarm Optimizer for Large Scale Optimization"."""
    size = whole_number("population", settings.population, 2, limits.POPULATION)
    phi, pairs = real_number("phi", settings.phi, 0, 1), size // 2
    draws = one_of("draws", settings.draws, ("per-coordinate", "per-offspring"))
    x = budget.scatter(size, rng)
    v, values = np.zeros_like(x), budget.evaluate(x)
    while budget.remaining:
        first, second = rng.permutation(size)[: 2 * pairs].reshape(2, pairs)
        winners, losers = np.where(
            values[first] <= values[second], [first, second], [second, first]
        )
        r1, r2, r3 = rng.random((3, pairs, budget.dim if draws == "per-coordinate" else 1))
        pull = phi * r3 * (x.mean(axis=0) - x[losers])
        v[losers] = r1 * v[losers] + r2 * (x[winners] - x[losers]) + pull
        x[losers] = (x[losers] + v[losers]).clip(budget.lower, budget.upper)
        values[losers] = budget.evaluate(x[losers])


@dataclass(frozen=True)
class Bats:
    population: int = 40
    frequency: float = 2.0  # the highest
    alpha: float = 0.9  # what is left of a bat's loudness after a success
    gamma: float = 0.9  # how fast pulse rates rise


def bats(budget: Budget, settings: Bats, rng: np.random.Generator) -> None:
    """Yang 2010, "A New Metaheuristic Bat-Inspired Algorithm"."""
    size = whole_number("population", settings.population, 1, limits.POPULATION)
    frequency = real_number("frequency", settings.frequency, 0, 100)
    alpha = real_number("alpha", settings.alpha, 0, 1)
    gamma = real_number("gamma", settings.gamma, 0, 100)
    x = budget.scatter(size, rng)
    v, values = np.zeros_like(x), budget.evaluate(x)
    loudness, final_rate, rate = rng.uniform(1, 2, size), rng.random(size), np.zeros(size)
    while budget.remaining:
        v += (x - budget.best_point) * rng.uniform(0, frequency, (size, 1))
        trials, (walkers,) = x + v, (rng.random(size) > rate).nonzero()
        walks = loudness.mean() * rng.uniform(-1, 1, (len(walkers), budget.dim))
        trials[walkers] = budget.best_point + walks
        trials = trials.clip(budget.lower, budget.upper)
        generation, found = budget.spent // size, budget.evaluate(trials)
        moved = (found <= values) & (rng.random(size) < loudness)
        x[moved], values[moved] = trials[moved], found[moved]
        loudness[moved] *= alpha
        rate[moved] = final_rate[moved] * (1 - math.exp(-gamma * generation))


@dataclass(frozen=True)
class Fireflies:
    """Lengths are shares of each interval, as the paper advises for boxes of other sizes."""

    population: int = 40
    alpha: float = 0.2  # the first random step; it shrinks 10,000-fold over the run
    beta: float = 1.0  # the attraction at distance 0
    gamma: float = 1.0  # how fast it fades with the mean squared distance per coordinate


# Every firefly looks at every other one.
_MOST_FIREFLIES = 5000


def fireflies(budget: Budget, settings: Fireflies, rng: np.random.Generator) -> None:
    """Yang 2009, "Firefly Algorithms for Multimodal Optimization"."""
    size = whole_number("population", settings.population, 1, _MOST_FIREFLIES)
    alpha = real_number("alpha", settings.alpha, 0, 1)
    beta = real_number("beta", settings.beta, 0, 2)
    gamma = real_number("gamma", settings.gamma, 0, 1e6)
    width = budget.upper - budget.lower
    x = budget.scatter(size, rng)
    values = budget.evaluate(x)
    while budget.remaining:
        order = np.argsort(values, kind="stable")
        lights = (x[order] - budget.lower) / np.where(width > 0, width, 1)
        steps = alpha * 1e-4 ** (budget.spent / budget.evaluations) * (width > 0)
        places = attracted(lights, steps, beta, gamma, int(rng.integers(2**63)))
        x = np.minimum(budget.lower + places.clip(0, 1) * width, budget.upper)
        values = budget.evaluate(x)


def attracted(lights: Array, steps: Array, beta: float, gamma: float, key: int) -> Array:
    """Where fireflies, the brightest first, end up. Each pull comes with a random step."""
    count, dim = lights.shape
    table = as_table(lights)
    places, tile = np.empty_like(table), np.empty((table.shape[1] + 1) * WIDTH)
    _attract(table, count, np.append(steps, 0.0), beta, gamma / dim, key, tile, places)
    return places[:count, :dim]


_INT, _FLOAT = numba.int64, numba.float64


@kernel(numba.void(TABLE, _INT, FLOATS, _FLOAT, _FLOAT, _INT, FLOATS, TABLE))
def _attract(
    lights: Array,
    count: int,
    steps: Array,
    beta: float,
    fading: float,
    key: int,
    memory: Array,
    places: Array,
) -> None:
    """Draws come in pairs, so `steps` and the tile have room for one more coordinate."""
    dim, stream = len(steps) - 1, streams.start(key)
    tile = rows_at(memory.ctypes.data, dim)
    for first in range(0, vectors_for(count) * WIDTH, WIDTH):
        own = lane_numbers() + first
        load_tile(tile, rows_at(lights.ctypes.data, 0), own, dim)
        tile[dim] = 0.0
        # The last pull counts most, so it is the brightest one's.
        for rank in range(min(first + WIDTH, count) - 1, -1, -1):
            light, distance = lights[rank], splat(0.0)
            for j in range(dim):
                gap = light[j] - tile[j]
                distance = fma(gap, gap, distance)
            pull = where(own > rank, beta * exp(-fading * distance), 0.0)
            for j in range(dim):
                tile[j] = fma(pull, light[j] - tile[j], tile[j])
            # No one pulls the brightest, but it takes a random step too.
            moves = where(own > (rank if rank else -1), 1.0, 0.0)
            for j in range(0, dim, 2):
                one, other = streams.uniform_pair(stream)
                tile[j] = fma(moves * steps[j], one - 0.5, tile[j])
                tile[j + 1] = fma(moves * steps[j + 1], other - 0.5, tile[j + 1])
                stream = streams.step(stream)
        store_tile(tile, rows_at(places.ctypes.data, 0), first, dim)
