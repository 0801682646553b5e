"""One value that ranks points by the feasibility rule.

A feasible point beats an infeasible one, and of two infeasible points the smaller violation wins.
Deb 2000, "An Efficient Constraint Handling Method for Genetic Algorithms".
"""

import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import ArrayLike

from opgp.engine.jit import device
from opgp.engine.objective import RECORD, AssembledObjective, CompiledObjective, evaluate_tile
from opgp.engine.vectors.lanes import (
    Lanes,
    Numbers,
    Rows,
    any_of,
    larger,
    part,
    skip,
    smaller,
    splat,
    where,
)
from opgp.engine.vectors.tiles import Array, copy_rows

# A violation is multiplied by a power of two, which loses no digit. The products run from 5e198
# to 1e289, so that methods can still add and subtract them.
_FACTOR, _LEAST, _MOST = 2.0**760, 2.0**-100, 2.0**200
INFEASIBLE = _FACTOR * _LEAST
_WORST_FEASIBLE = math.nextafter(INFEASIBLE, 0)
_RECORD_WORDS = RECORD.itemsize // 8


def ranking_values(values: Array, violations: Array) -> Array:
    """The objective's values where there is no violation, and at least INFEASIBLE elsewhere."""
    infeasible = _FACTOR * violations.clip(_LEAST, _MOST)
    return np.where(violations > 0, infeasible, np.minimum(values, _WORST_FEASIBLE))


def violation_of(value: ArrayLike) -> Any:
    """The violation that a ranking value, or each of an array, stands for."""
    ranked = np.asarray(value, float)
    violation = np.where(ranked >= INFEASIBLE, ranked, 0.0) / _FACTOR
    return np.where(violation >= _MOST, math.inf, violation)[()]


def objective_of(value: ArrayLike) -> Any:
    """The objective's value that a ranking value stands for: infinity, if it is infeasible."""
    ranked = np.asarray(value, float)
    return np.where(ranked >= _WORST_FEASIBLE, math.inf, ranked)[()]


def _as_record(typing: Any, pointer: Any) -> Any:
    kind = numba.from_dtype(RECORD)
    return kind(pointer), lambda context, builder, _, args: builder.bitcast(
        args[0], context.get_value_type(kind)
    )


_record_at = intrinsic(_as_record)


@device
def _ranking(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """`data` holds the number of constraints, the objective's record, and then theirs."""
    wanted, point, scratch = work[0], part(work, 1, len(z)), part(work, 1 + len(z), 0)
    violation = splat(0.0)
    for i in range(1, int(data[0]) + 1):
        copy_rows(point, z)
        constraint = _record_at(skip(data, 1 + i * _RECORD_WORDS))
        excess = evaluate_tile(constraint, point, scratch, wanted)
        violation += where(excess != excess, math.inf, larger(excess, 0.0))
    values = _FACTOR * smaller(larger(violation, _LEAST), _MOST)
    wanted = where(violation > 0.0, 0.0, wanted)
    if any_of(wanted > 0.0):
        found = evaluate_tile(_record_at(skip(data, 1)), z, scratch, wanted)
        values = where(violation > 0.0, values, smaller(_WORST_FEASIBLE, found))
    return values


def compiled_ranking(
    objective: CompiledObjective, constraints: Sequence[CompiledObjective]
) -> CompiledObjective:
    """`ranking_values` inside the engine. A constraint's value is its violation, if positive."""
    parts = (objective, *constraints)
    return AssembledObjective(
        _ranking,
        objective.dim,
        np.concatenate([[float(len(constraints))], *(each.record.view(float) for each in parts)]),
        work=1 + objective.dim + max(each.scratch for each in parts),
        may_be_slow=any(each.may_be_slow for each in parts),
        recipe=(compiled_ranking, (objective, constraints)),
    )


@device
def _linear(z: Rows, data: Numbers, work: Rows) -> Lanes:
    """`data` holds the number of rows, and then each one's two limits and its weights."""
    violation = splat(0.0)
    for i in range(int(data[0])):
        row, total = skip(data, 1 + i * (len(z) + 2)), splat(0.0)
        for j in range(len(z)):
            total += row[2 + j] * z[j]
        violation += larger(0.0, larger(row[0] - total, total - row[1]))
    return violation


def linear_constraint(matrix: Array, low: Array, high: Array) -> CompiledObjective:
    """The violation of `low <= matrix @ x <= high`."""
    rows = np.column_stack([low, high, matrix])
    return CompiledObjective(_linear, matrix.shape[1], np.append(len(rows), rows))
