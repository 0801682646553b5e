"""The problems of pymoo and ioh, as the arguments of a problem of one's own."""

import functools
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from opgp.errors import OpgpError
from opgp.problems.bounds import Box
from opgp.problems.guarded import AT_MOST_ZERO, Guarded
from opgp.problems.problem import Array

# pymoo's own.
_EQUALITY_TOLERANCE = 1e-4


def declared(objective: Any, name: str) -> dict[str, Any]:
    """What another library's problem says of itself. Empty for any other objective."""
    if hasattr(objective, "n_var") and hasattr(objective, "xl"):
        return _of_pymoo(objective, name)
    if hasattr(objective, "meta_data") and hasattr(objective, "optimum"):
        return _of_ioh(objective, name)
    return {}


def _of_pymoo(problem: Any, name: str) -> dict[str, Any]:
    if getattr(problem, "vars", None):
        raise OpgpError(
            f"{name} has named variables of mixed types. Write it as a function of an array, and "
            "mark its integers with integrality=[True, False, ...]."
        )
    found: dict[str, Any] = {"vectorized": True, "objectives": problem.n_obj}
    kind, evaluate = problem.vtype, problem.evaluate
    if problem.n_constr:
        evaluate = functools.partial(evaluate, return_values_of=["F", "G", "H"])
    if isinstance(kind, type | np.dtype) and np.dtype(kind).kind in "biu":
        evaluate, found["integrality"] = functools.partial(_typed, evaluate, kind), True
        if np.dtype(kind).kind == "b":
            found["bounds"] = [(0, 1)] * problem.n_var
    if problem.xl is not None and problem.xu is not None:
        found["bounds"] = Box(problem.xl, problem.xu)
    if not problem.n_constr:
        return found | {"function": evaluate}
    both = JointEvaluation(evaluate)
    constraint = Guarded(both.constraints, vectorized=True, limits=AT_MOST_ZERO)
    return found | {"function": both.objective, "constraints": [constraint]}


class JointEvaluation:
    """pymoo gives a point's value with its constraints. It is kept until it is asked for."""

    def __init__(self, evaluate: Callable[[Array], Any]) -> None:
        self._evaluate, self._latest = evaluate, threading.local()

    def constraints(self, points: Array) -> Array:
        keys = [point.tobytes() for point in points]
        values, inequalities, equalities = self._evaluate(points)
        self._latest.values = dict(zip(keys, values, strict=True))
        return np.column_stack([inequalities, np.abs(equalities) - _EQUALITY_TOLERANCE])

    def objective(self, points: Array) -> Any:
        known, self._latest.values = getattr(self._latest, "values", {}), {}
        try:
            return np.array([known[point.tobytes()] for point in points])
        except KeyError:
            return self._evaluate(points)[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return JointEvaluation, (self._evaluate,)


def _of_ioh(problem: Any, name: str) -> dict[str, Any]:
    if problem.meta_data.optimization_type.name != "MIN":
        raise OpgpError(f"{name} is to be maximised, and opgp minimises")
    found = {"bounds": problem.bounds}
    if math.isfinite(problem.optimum.y):
        found["optimum_value"] = problem.optimum.y
    if np.asarray(problem.bounds.lb).dtype.kind == "i":
        found |= {"function": functools.partial(_typed, problem, int), "integrality": True}
    return found


def _typed(function: Callable[[Any], Any], kind: Any, points: Array) -> Any:
    """Call a function that may index with its variables. `integrality=` can make some real."""
    converted = points.astype(kind)
    return function(converted if np.array_equal(converted, points) else points)
