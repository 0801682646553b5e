"""Reads constraints. Each becomes a function of points, whose positive values are violations."""

import dataclasses
import inspect
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from opgp.engine.feasibility import INFEASIBLE, linear_constraint, objective_of, violation_of
from opgp.errors import OpgpError
from opgp.problems.formulas import compiled_formula
from opgp.problems.guarded import AT_MOST_ZERO, Guarded
from opgp.problems.problem import Array, Function, Problem
from opgp.tracing.scripts import load_function, names_a_script

__all__ = ["INFEASIBLE", "objective_of", "read_constraints", "violation_of", "with_constraints"]


def read_constraints(
    given: Any, dim: int, args: tuple[Any, ...], vectorized: bool
) -> tuple[Function, ...]:
    if given is None:
        return ()
    sources = given if isinstance(given, list | tuple) else [given]
    return tuple(_constraint(source, dim, args, vectorized) for source in sources)


def _constraint(source: Any, dim: int, args: tuple[Any, ...], vectorized: bool) -> Function:
    if hasattr(source, "lb") and hasattr(source, "ub"):
        return _of_scipy(source, dim)
    if isinstance(source, str):
        if not names_a_script(source):
            return compiled_formula(source, dim, constraint=True)
        source = load_function(source)
    if not callable(source):
        raise OpgpError(
            "a constraint is a function or a formula whose values must be at most 0, or SciPy's "
            f"NonlinearConstraint, LinearConstraint or Bounds, not {reprlib.repr(source)}"
        )
    given = args if args and _takes_more(source) else ()
    return Guarded(source, given, vectorized, limits=AT_MOST_ZERO).fastest(dim)


def _takes_more(function: Any) -> bool:
    """Whether it asks for anything after the point."""
    try:
        signature = inspect.signature(getattr(function, "py_func", function))
    except (TypeError, ValueError):
        return False
    parameters = list(signature.parameters.values())
    needed = [each for each in parameters[1:] if each.default is each.empty]
    return any(each.kind is not each.VAR_KEYWORD for each in needed)


def _of_scipy(source: Any, dim: int) -> Function:
    low, high = _limits(source)
    if hasattr(source, "fun"):
        return Guarded(source.fun, limits=(low, high)).fastest(dim)
    matrix = getattr(source, "A", None)
    if matrix is None:
        matrix = np.eye(dim)
    matrix = np.atleast_2d(matrix.toarray() if hasattr(matrix, "toarray") else matrix)
    if matrix.shape[1:] != (dim,) or len(low) not in (1, len(matrix)):
        raise OpgpError(
            f"a constraint with the matrix {matrix.shape} and {len(low)} limits does not fit "
            f"{dim} variables"
        )
    if not np.isfinite(matrix).all():
        raise OpgpError("the matrix of a linear constraint must be finite")
    return linear_constraint(matrix, np.resize(low, len(matrix)), np.resize(high, len(matrix)))


def _limits(source: Any) -> tuple[Array, Array]:
    try:
        low, high = np.array(np.broadcast_arrays(source.lb, source.ub), float).reshape(2, -1)
    except (TypeError, ValueError):
        low = high = np.empty(0)
    if not len(low) or not (low <= high).all():
        raise OpgpError(
            "a constraint's lb and ub must be numbers, as many of each, and lb at most ub; not "
            f"{reprlib.repr(source.lb)} and {reprlib.repr(source.ub)}"
        )
    return low, high


def with_constraints(problem: Problem, constraints: Sequence[Function]) -> Problem:
    """The problem with these constraints too, without what may no longer be true of it."""
    if not constraints:
        return problem
    if problem.objectives != 1:
        raise OpgpError(
            f"{problem.name} has constraints and {problem.objectives} objectives. ag-gea, the "
            "method for several objectives, takes no constraints with them."
        )
    return dataclasses.replace(
        problem, constraints=(*problem.constraints, *constraints), make_instance=None
    )
