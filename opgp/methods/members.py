"""Picks and moves the members of a population.

These are compiled, because a generation of NumPy calls on small arrays costs far more than its
arithmetic does.
"""

import math
from collections.abc import Sequence

import numba
import numpy as np
from numpy.typing import NDArray

from opgp.engine.jit import device, kernel
from opgp.methods.result import Array

Members = NDArray[np.int64]

FLOATS, TABLE = numba.float64[::1], numba.float64[:, ::1]
INTS, INT_TABLE = numba.int64[::1], numba.int64[:, ::1]
_BOUNDS = numba.types.Array(numba.float64, 1, "C", readonly=True)


def fitness(values: Array) -> Array:
    """Roulette weights, from 1 for the lowest value to 0 for the highest. Ties all weigh 1."""
    weights = np.empty(len(values))
    _fitness(values, weights)
    return weights


@kernel(numba.void(FLOATS, FLOATS))
def _fitness(values: Array, weights: Array) -> None:
    lowest, highest = math.inf, -math.inf
    for i in range(len(values)):
        lowest = min(lowest, values[i])
        highest = max(highest, values[i] if values[i] < math.inf else -math.inf)
    # Halves, since the gap between two finite values can overflow.
    widest = highest / 2 - lowest / 2
    for i in range(len(values)):
        share = (values[i] / 2 - lowest / 2) / widest
        weights[i] = 1.0 if values[i] == lowest else 1 - share if share < 1 else 0.0


def roulette(weights: Array, shape: int | Sequence[int], rng: np.random.Generator) -> Members:
    """Positions, drawn in proportion to `weights`."""
    drawn = np.empty(shape, np.int64)
    _roulette(weights, np.empty(len(weights)), rng.random(drawn.size), drawn.ravel())
    return drawn


@kernel(numba.void(FLOATS, FLOATS, FLOATS, INTS))
def _roulette(weights: Array, edges: Array, draws: Array, drawn: Members) -> None:
    total = 0.0
    for i in range(len(weights)):
        edges[i], total = total, total + weights[i]
    # A binary search for all draws in step, so that the processor has no branch to guess.
    for i in range(len(draws)):
        drawn[i], draws[i] = 0, draws[i] * total
    left = len(edges)
    while left > 1:
        half = left // 2
        for i in range(len(draws)):
            drawn[i] += half * (edges[np.uint64(drawn[i] + half)] <= draws[i])
        left -= half


def distinct_parents(who: Members, count: int, size: int, rng: np.random.Generator) -> Members:
    """`count` rows of members that differ from `who` and each other, as far as `size` allows."""
    parents = np.empty((count, len(who)), np.int64)
    _distinct(who, size, rng.random(parents.shape), np.empty(count + 1, np.int64), parents)
    return parents


@kernel(numba.void(INTS, numba.int64, TABLE, INTS, INT_TABLE))
def _distinct(who: Members, size: int, draws: Array, taken: Members, parents: Members) -> None:
    for i in range(len(who)):
        taken[0] = who[i]  # kept in rising order
        for row in range(len(parents)):
            avoided = row + 1 if row + 1 < size else 0
            member = int(draws[row, i] * (size - avoided))
            for k in range(avoided):
                member += member >= taken[k]
            parents[row, i] = member
            for k in range(row + 1):
                taken[k], member = min(taken[k], member), max(taken[k], member)
            taken[row + 1] = member


@kernel(numba.void(TABLE, _BOUNDS, _BOUNDS))
def clip(points: Array, lower: Array, upper: Array) -> None:
    """In place. Unlike np.clip, this also brings NaN into the box."""
    for i in range(len(points)):
        point = points[i]
        for j in range(len(point)):
            above = point[j] if point[j] > lower[j] else lower[j]
            point[j] = above if above < upper[j] else upper[j]


@kernel(numba.void(TABLE, _BOUNDS, _BOUNDS, numba.boolean[::1]))
def find_inside(points: Array, lower: Array, upper: Array, found: NDArray[np.bool_]) -> None:
    for i in range(len(points)):
        point, count = points[i], 0
        for j in range(len(point)):
            count += (lower[j] <= point[j]) & (point[j] <= upper[j])
        found[i] = count == len(point)


@kernel(numba.void(TABLE, FLOATS))
def average(rows: Array, mean: Array) -> None:
    """The mean of the rows, which overflows only if one of them does."""
    for j in range(len(mean)):
        mean[j] = 0.0
    for i in range(len(rows)):
        for j in range(len(mean)):
            mean[j] += rows[i, j] / len(rows)


@kernel(numba.void(INTS, TABLE, FLOATS, TABLE, FLOATS, TABLE, TABLE, FLOATS))
def move(
    who: Members,
    targets: Array,
    found: Array,
    points: Array,
    values: Array,
    moves: Array,
    bests: Array,
    best_values: Array,
) -> None:
    """Move `who` to the `targets`, and note their `moves` and personal bests if those have rows."""
    for i in range(len(who)):
        member, target = who[i], targets[i]
        point = points[member]
        if len(moves):
            step = moves[member]
            for j in range(len(target)):
                step[j] = target[j] - point[j]
        if len(bests) and found[i] <= best_values[member]:
            best_values[member] = found[i]
            _copy(bests[member], target)
        values[member] = found[i]
        _copy(point, target)


@device
def _copy(target: Array, source: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j]
