"""Objectives that run inside the engine.

A landscape is a `device` function `(z: Rows, data: Numbers, work: Rows) -> Lanes`. `z[j]` is
coordinate j of eight points, and the result is their eight values. It may overwrite `z`, and the
`work` vectors. On entry those hold rubbish, except that `work[0]` is positive for the points whose
values are wanted. The loop reaches it through its address, so the loop is compiled once and knows
no benchmark, and a landscape compiles only when it is used.
"""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from opgp.engine.failures import run_checked
from opgp.engine.jit import address_of, device, kernel
from opgp.engine.vectors.lanes import (
    OBJECTIVE,
    WIDTH,
    Lanes,
    Numbers,
    Rows,
    call_objective,
    fma,
    lane_numbers,
    numbers_at,
    part,
    rint,
    rows_at,
    skip,
    splat,
)
from opgp.engine.vectors.tiles import Array, aligned_zeros, as_table, load_tile, padded, vectors_for

Landscape = Callable[[Rows, Numbers, Rows], Lanes]

# What a kernel knows of an objective. The first six fields are addresses.
RECORD = np.dtype(
    [(name, np.int64) for name in ("landscape", "data", "shift", "origin", "matrix", "whole")]
    + [("work", np.int64), ("moved", np.int64), ("scale", np.float64), ("offset", np.float64)]
)


@device
def combine(target: Rows, weights: Rows, basis: Numbers, stride: int) -> None:
    """Set `target[j]` to the sum over i of `weights[i] * basis[i*stride + j]`."""
    count, j = len(target), 0
    # Several sums at once hide the latency of each.
    while j + 5 <= count:
        a = b = c = d = e = splat(0.0)
        for i in range(len(weights)):
            weight, row = weights[i], skip(basis, i * stride + j)
            a, b, c = fma(weight, row[0], a), fma(weight, row[1], b), fma(weight, row[2], c)
            d, e = fma(weight, row[3], d), fma(weight, row[4], e)
        target[j], target[j + 1], target[j + 2], target[j + 3], target[j + 4] = a, b, c, d, e
        j += 5
    for k in range(j, count):
        a = splat(0.0)
        for i in range(len(weights)):
            a = fma(weights[i], basis[i * stride + k], a)
        target[k] = a


@device
def evaluate_tile(objective: Any, tile: Rows, scratch: Rows, wanted: Lanes) -> Lanes:
    """The values of a tile's points, which it overwrites, at least where `wanted` is positive.

    `scratch` has a vector for each coordinate, and then the work.
    """
    dim, z = len(tile), tile
    shift, origin = numbers_at(objective.shift), numbers_at(objective.origin)
    scale = objective.scale
    if objective.whole:
        for j in range(dim):
            if numbers_at(objective.whole)[j]:
                tile[j] = rint(tile[j]) + 0.0
    if objective.matrix:
        z = part(scratch, 0, dim)
        for j in range(dim):
            tile[j] = (tile[j] - shift[j]) * scale
        combine(z, tile, numbers_at(objective.matrix), dim)
        for j in range(dim):
            z[j] = z[j] + origin[j]
    elif objective.moved:
        for j in range(dim):
            z[j] = (z[j] - shift[j]) * scale + origin[j]
    data, work = numbers_at(objective.data), part(scratch, dim, objective.work)
    work[0] = wanted
    return call_objective(objective.landscape, z, data, work) + splat(objective.offset)


_FLOATS = numba.float64[::1]


@kernel(
    numba.void(numba.from_dtype(RECORD)[::1], numba.float64[:, ::1], numba.int64, _FLOATS, _FLOATS)
)
def _evaluate(records: Any, table: Array, dim: int, memory: Array, values: Array) -> None:
    tile = rows_at(memory.ctypes.data, dim)
    scratch = part(tile, vectors_for(dim) * WIDTH, 0)
    results = rows_at(values.ctypes.data, vectors_for(len(values)))
    for i in range(len(results)):
        members = lane_numbers() + i * WIDTH
        load_tile(tile, rows_at(table.ctypes.data, 0), members, dim)
        results[i] = evaluate_tile(records[0], tile, scratch, len(values) - members)


@dataclass(frozen=True, eq=False)
class CompiledObjective:
    """`landscape(((x - shift)*scale) @ matrix + origin, data) + offset`."""

    landscape: Landscape
    dim: int
    data: Array = field(default_factory=lambda: np.zeros(1))
    work: int = 0  # how many vectors of scratch space the landscape needs
    shift: Array | float = 0.0
    scale: float = 1.0
    matrix: Array | None = None
    origin: Array | float = 0.0
    offset: float = 0.0
    whole: NDArray[np.bool_] | None = None  # the coordinates of x that are rounded first
    may_be_slow: bool = False  # whether it calls a user's function

    @functools.cached_property
    def _arrays(self) -> dict[str, Array]:
        """Owns the memory that `record` points to."""
        shapes = {"data": np.shape(self.data), "shift": (self.dim,), "origin": (self.dim,)}
        if self.matrix is not None:
            shapes["matrix"] = (self.dim, self.dim)
        if self.whole is not None:
            shapes["whole"] = (self.dim,)
        return {
            name: np.array(np.broadcast_to(getattr(self, name), shape), float, order="C")
            for name, shape in shapes.items()
        }

    def __post_init__(self) -> None:
        # Now, so that two threads cannot each make a copy and one point at the lost one.
        _ = self._arrays

    @functools.cached_property
    def record(self) -> Any:
        record = np.zeros(1, RECORD)
        record["landscape"] = address_of(self.landscape, OBJECTIVE)
        for name, array in self._arrays.items():
            record[name] = array.ctypes.data
        record["work"], record["scale"], record["offset"] = self.work, self.scale, self.offset
        record["moved"] = self.scale != 1 or np.any(self.shift) or np.any(self.origin)
        return record

    @property
    def scratch(self) -> int:
        """How many vectors `evaluate_tile` needs."""
        return self.dim + max(self.work, 1)

    def __call__(self, points: Array) -> Array:
        """The values of `(n, dim)` points."""
        if points.ndim != 2 or points.shape[1] != self.dim:
            raise ValueError(f"expected points of the shape (n, {self.dim}), not {points.shape}")
        values = np.empty(padded(len(points)))[: len(points)]
        memory = aligned_zeros((padded(self.dim) + self.scratch) * WIDTH)
        run_checked(_evaluate, self.record, as_table(points), self.dim, memory, values)
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        # Addresses mean nothing in another process.
        name = (self.landscape.__module__, self.landscape.__name__)
        rest = (self.dim, self.data, self.work, self.shift, self.scale, self.matrix, self.origin)
        return _rebuild, (*name, *rest, self.offset, self.whole)


def _rebuild(module: str, name: str, *fields: Any) -> CompiledObjective:
    return CompiledObjective(getattr(importlib.import_module(module), name), *fields)


@dataclass(frozen=True, eq=False, kw_only=True)
class AssembledObjective(CompiledObjective):
    """One whose data holds addresses.

    `recipe` is the function that made it, and its arguments. They own what the addresses point to.
    """

    recipe: tuple[Callable[..., Any], tuple[Any, ...]]

    def __reduce__(self) -> tuple[Any, ...]:
        return _reassemble, (*self.recipe, self.whole)


def _reassemble(make: Callable[..., Any], arguments: tuple[Any, ...], whole: Any) -> Any:
    return replace(make(*arguments), whole=whole)
