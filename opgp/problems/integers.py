"""Variables that take whole numbers. Methods move real points, and the problem rounds them."""

import dataclasses
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp.engine.objective import CompiledObjective
from opgp.errors import OpgpError
from opgp.problems.problem import Array, Function, Mask, Problem, rounded


def read_integrality(integrality: Any, lower: Array, upper: Array) -> Mask | None:
    """A flag for each variable, or None if all are real. One flag stands for all."""
    if integrality is None:
        return None
    try:
        flags = np.broadcast_to(integrality, lower.shape)
    except ValueError:
        flags = np.array([None])
    if flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise OpgpError(
            f"integrality must be True or False for each of the {len(lower)} variables, "
            f"not {reprlib.repr(integrality)}"
        )
    whole = flags.astype(bool)
    for j in np.flatnonzero(whole & (np.ceil(lower) > upper))[:1]:
        raise OpgpError(
            f"coordinate {j} is an integer, but none lies between {lower[j]} and {upper[j]}"
        )
    return whole if whole.any() else None


def search_box(lower: Array, upper: Array, whole: Mask | None) -> tuple[Array, Array]:
    """The box whose points round into the bounds, with an equal share for each integer."""
    if whole is None:
        return lower, upper
    least, most = np.ceil(lower), np.floor(upper)
    low, high = np.nextafter(least - 0.5, least), np.nextafter(most + 0.5, most)
    several = least < most
    return (
        np.where(whole, np.where(several, low, least), lower),
        np.where(whole, np.where(several, high, most), upper),
    )


@dataclass(frozen=True)
class Rounding:
    function: Function
    whole: Mask

    def __call__(self, points: Array) -> Array:
        return self.function(rounded(points, self.whole))


def rounding(function: Function, whole: Mask | None) -> Function:
    """The function that rounds these variables first, and no others."""
    if isinstance(function, CompiledObjective):
        return function if whole is function.whole else dataclasses.replace(function, whole=whole)
    if isinstance(function, Rounding):
        function = function.function
    return function if whole is None else Rounding(function, whole)


def with_integers(problem: Problem, integrality: Any) -> Problem:
    """The problem with these variables as integers, without what may no longer be true of it."""
    whole = read_integrality(integrality, problem.lower, problem.upper)
    if whole is None and problem.integrality is None:
        return problem
    changes: dict[str, Any] = {"make_instance": None, "ideal": None, "nadir": None}
    optimum = problem.optimum
    before = problem.integrality
    freed = before is not None and (whole is None or (before & ~whole).any())
    if freed or (optimum is not None and not np.array_equal(optimum, rounded(optimum, whole))):
        changes |= {"optimum": None, "optimum_value": None}
    function = rounding(problem.function, whole)
    return dataclasses.replace(problem, function=function, integrality=whole, **changes)
