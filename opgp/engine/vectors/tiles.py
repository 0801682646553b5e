"""The two layouts of points in memory, and the copies between them.

A population is a table: one point a row, each row padded to whole vectors. Work is done on tiles of
eight points, where vector j holds coordinate j of all eight. So a scalar per offspring is one
vector, and a sum over coordinates needs no shuffling, whatever the dimension.
"""

import numpy as np
from numpy.typing import NDArray

from opgp.engine.jit import device, inline
from opgp.engine.vectors.lanes import (
    WIDTH,
    Lanes,
    Numbers,
    Rows,
    numbers,
    skip,
    transpose_in,
    transpose_out,
)

Array = NDArray[np.float64]


def padded(count: int) -> int:
    """`count`, rounded up to whole vectors."""
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(count: int) -> Array:
    """`count` floats that start on a cache line."""
    raw = np.zeros(count + WIDTH)
    first = -raw.ctypes.data // raw.itemsize % WIDTH
    return raw[first : first + count]


def as_table(points: Array) -> Array:
    """A copy of `(n, D)` points, with both axes padded."""
    count, dim = points.shape
    table = aligned_zeros(padded(count) * padded(dim)).reshape(padded(count), padded(dim))
    table[:count, :dim] = points
    return table


@inline
def vectors_for(count: int) -> int:
    return (count + WIDTH - 1) >> 3


@device
def load_tile(tile: Rows, table: Rows, members: Lanes, dim: int) -> None:
    """Fill a tile, which must have room for one more coordinate, from eight rows of a table."""
    offsets = members * (vectors_for(dim) * WIDTH)
    for j in range(0, dim, 2):
        transpose_in(tile, j, numbers(table), offsets)


@device
def store_tile(tile: Rows, table: Rows, first: int, dim: int) -> None:
    """Write a tile to eight consecutive rows of a table."""
    stride = vectors_for(dim) * WIDTH
    for block in range(vectors_for(dim)):
        transpose_out(tile, block * WIDTH, skip(numbers(table), first * stride), stride)


@device
def repeat_point(tile: Rows, point: Numbers, dim: int) -> None:
    """Fill a tile with eight copies of one point."""
    for j in range(dim):
        tile[j] = point[j]


@inline
def copy_rows(target: Rows, source: Rows) -> None:
    for i in range(len(source)):
        target[i] = source[i]
