"""An objective in a box."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opgp.engine.objective import CompiledObjective
from opgp.errors import OpgpError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Function = Callable[[Array], Array]


def rounded(points: Array, whole: Mask | None) -> Array:
    """The points as the objective reads them."""
    # Adding zero turns -0.0 into 0.0.
    return points if whole is None else np.where(whole, np.rint(points) + 0.0, points)


def total_violation(constraints: Sequence[Function], points: Array) -> Array:
    """A constraint whose value is NaN is violated without limit."""
    total = np.zeros(len(points))
    for constraint in constraints:
        total += np.fmin(np.maximum(constraint(points), 0.0), np.inf)
    return total


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """A function to minimise, and its bounds. Make one with `opgp.problem`."""

    name: str
    lower: Array
    upper: Array
    # From (n, dim) points to n values, or to (n, objectives) values.
    function: Function
    optimum_value: float | None = None
    optimum: Array | None = None
    instance: int = 0
    objectives: int = 1
    # Makes another instance of the same problem. None if there are no others.
    make_instance: Callable[[int], "Problem"] | None = None
    # The least and the greatest value of each objective on the true front, if that is known.
    ideal: Array | None = None
    nadir: Array | None = None
    # Which variables are integers, if any are. `function` rounds them.
    integrality: Mask | None = None
    # Each is from (n, dim) points to n values, of which the positive ones are violations.
    constraints: tuple[Function, ...] = ()
    # Whether `as_searched` has moved constraints into the values of `function`.
    ranked: bool = False
    # The first point that a run evaluates.
    x0: Array | None = None

    def __post_init__(self) -> None:
        for array in (self.lower, self.upper, self.optimum, self.integrality, self.x0):
            if array is not None:
                array.flags.writeable = False

    @property
    def dim(self) -> int:
        return len(self.lower)

    @property
    def compiled(self) -> CompiledObjective | None:
        """The objective, if the engine can run the problem without returning to Python."""
        if self.constraints and not all(isinstance(c, CompiledObjective) for c in self.constraints):
            return None
        return self.function if isinstance(self.function, CompiledObjective) else None

    @property
    def constrained(self) -> bool:
        return self.ranked or bool(self.constraints)

    def __call__(self, x: ArrayLike) -> Any:
        """The value of one point, or the values of the rows of an `(n, dim)` array."""
        points = self._points(x)
        values = self.function(np.atleast_2d(points))
        if points.ndim == 2:
            return values
        return float(values[0]) if self.objectives == 1 else values[0]

    def violation(self, x: ArrayLike) -> Any:
        """By how much a point, or each row, misses the constraints in all. 0 is feasible."""
        points = rounded(self._points(x), self.integrality)
        violations = total_violation(self.constraints, np.atleast_2d(points))
        return violations if points.ndim == 2 else float(violations[0])

    def _points(self, x: ArrayLike) -> Array:
        try:
            points = np.asarray(x, float)
        except (TypeError, ValueError):
            raise OpgpError(f"{self.name} takes an array of numbers") from None
        if points.ndim not in (1, 2) or points.shape[-1] != self.dim:
            raise OpgpError(
                f"{self.name} takes the shape ({self.dim},) or (n, {self.dim}), not {points.shape}"
            )
        return points

    def __repr__(self) -> str:
        return f"<Problem {self.name}, dim {self.dim}, instance {self.instance}>"
