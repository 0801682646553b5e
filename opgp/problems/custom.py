"""A user's own objective as a Problem: a function, a formula, or a pymoo or ioh problem."""

import dataclasses
import re
import reprlib
from typing import Any

import numpy as np

from opgp.errors import OpgpError, real_number, whole_number
from opgp.problems.bounds import read_bounds
from opgp.problems.constraints import read_constraints, with_constraints
from opgp.problems.foreign import declared
from opgp.problems.formulas import compiled_formula
from opgp.problems.guarded import Guarded, handling
from opgp.problems.integers import search_box, with_integers
from opgp.problems.problem import Array, Function, Problem, rounded
from opgp.problems.searched import guards_of
from opgp.tracing.scripts import load_function, names_a_script

_NAME = re.compile(r"[A-Za-z][\w/.-]*(?<!\.py)")


def is_name(source: object) -> bool:
    """Whether `source` names a built-in problem or suite, and is no formula or script."""
    return isinstance(source, str) and _NAME.fullmatch(source.strip()) is not None


def is_vectorized(problem: Problem) -> bool:
    """Whether Python calls a user's objective with many points at once."""
    guard = guards_of(problem)[0]
    return guard is not None and guard.vectorized and problem.compiled is None


def is_jitted(problem: Problem) -> bool:
    """Whether the engine runs a user's `numba.njit` function."""
    return problem.compiled is not None and any(guards_of(problem))


def custom_problem(
    objective: Any,
    bounds: Any = None,
    *,
    dim: int | None = None,
    vectorized: bool = False,
    objectives: int = 1,
    optimum_value: float | None = None,
    on_error: str = "raise",
    integrality: Any = None,
    args: Any = (),
    constraints: Any = (),
    x0: Any = None,
) -> Problem:
    name = objective if isinstance(objective, str) else None
    name = name or getattr(objective, "__name__", type(objective).__name__)
    own = declared(objective, name)
    objective, args = own.get("function", objective), _read_args(args)
    objectives = own.get("objectives", objectives)
    bounds = own.get("bounds") if bounds is None else bounds
    optimum_value = own.get("optimum_value") if optimum_value is None else optimum_value
    if not isinstance(objective, str) and not callable(objective):
        raise OpgpError(
            "an objective is a function, a formula in x, a problem's name or a Problem, "
            f"not {type(objective).__name__}"
        )
    if isinstance(objective, str) and "," in objective and all(map(is_name, objective.split(","))):
        raise OpgpError(f"{name[:100]}: name several problems in a list, or repeat --problem")
    if bounds is None:
        hint = ". If it makes a family's members, pass opgp.family of it." if "make" in name else ""
        raise OpgpError(f"{name[:100]} needs bounds: one (low, high) pair per coordinate{hint}")
    lower, upper = read_bounds(bounds, dim)
    objectives = whole_number("objectives", objectives, 1, 100)
    if optimum_value is not None:
        optimum_value = real_number("optimum_value", optimum_value)
    function: Function
    if isinstance(objective, str) and not names_a_script(objective):
        if objectives != 1:
            raise OpgpError("a formula is one objective")
        if args:
            raise OpgpError("args are passed to a function, and a formula takes none")
        function = compiled_formula(objective, len(lower))
    else:
        loaded = load_function(objective) if isinstance(objective, str) else objective
        rows = bool(own.get("vectorized", vectorized))
        function = Guarded(loaded, args, rows, objectives, on_error).fastest(len(lower))
    found = Problem(
        name=name,
        lower=lower,
        upper=upper,
        function=function,
        objectives=objectives,
        optimum_value=optimum_value,
    )
    added = read_constraints(constraints, found.dim, args, bool(vectorized))
    found = with_constraints(found, (*own.get("constraints", ()), *added))
    integrality = own.get("integrality") if integrality is None else integrality
    return adapted(found, None, on_error, integrality=integrality, x0=x0)


def _read_args(args: Any) -> tuple[Any, ...]:
    if args is not None and not isinstance(args, tuple | list):
        raise OpgpError(f"args must be a tuple, such as (data,), not {type(args).__name__}")
    return tuple(args or ())


def adapted(
    found: Problem,
    bounds: Any,
    on_error: str,
    *,
    integrality: Any = None,
    args: Any = (),
    constraints: Any = (),
    x0: Any = None,
    vectorized: bool = False,
) -> Problem:
    """An existing problem with the changes that the caller wants. Constraints are added."""
    if _read_args(args):
        raise OpgpError(f"args are passed to a function, and {found.name} is a problem already")
    if added := read_constraints(constraints, found.dim, (), bool(vectorized)):
        found = with_constraints(found, added)
        if found.optimum is None or found.violation(found.optimum):
            found = dataclasses.replace(found, optimum=None, optimum_value=None)
    if on_error != "raise":
        found = dataclasses.replace(
            found,
            function=handling(found.function, on_error, found.dim),
            constraints=tuple(handling(each, on_error, found.dim) for each in found.constraints),
        )
    if bounds is not None:
        found = _in_box(found, *read_bounds(bounds, found.dim))
    if integrality is not None or bounds is not None:
        found = with_integers(found, found.integrality if integrality is None else integrality)
    if x0 is not None:
        return dataclasses.replace(found, x0=_read_start(x0, found), make_instance=None)
    if found.x0 is not None:  # the box or the integers may have changed
        return dataclasses.replace(found, x0=_read_start(found.x0, found))
    return found


def _read_start(x0: Any, problem: Problem) -> Array:
    lower, upper, whole = problem.lower, problem.upper, problem.integrality
    try:
        start = np.array(x0, float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        start = np.empty(0)
    if start.shape != lower.shape:
        raise OpgpError(f"x0 must be one point of {problem.dim} numbers, not {reprlib.repr(x0)}")
    for j in np.flatnonzero(~((lower <= start) & (start <= upper)))[:1]:
        raise OpgpError(f"x0[{j}] is {start[j]}, outside its bounds ({lower[j]}, {upper[j]})")
    return rounded(start.clip(*search_box(lower, upper, whole)), whole)


def _in_box(found: Problem, lower: Array, upper: Array) -> Problem:
    """The same function in another box, without what may no longer be true of it."""
    if np.array_equal(lower, found.lower) and np.array_equal(upper, found.upper):
        return found
    found = dataclasses.replace(
        found, lower=lower, upper=upper, make_instance=None, ideal=None, nadir=None
    )
    if found.optimum is not None and np.all((lower <= found.optimum) & (found.optimum <= upper)):
        return found
    return dataclasses.replace(found, optimum=None, optimum_value=None)
