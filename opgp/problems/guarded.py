"""Calls a user's objective or constraint, and checks what comes back."""

import dataclasses
import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp.engine.jitted.calls import is_jitted, jitted_objective
from opgp.engine.objective import AssembledObjective
from opgp.errors import ObjectiveError
from opgp.problems.integers import Rounding, rounding
from opgp.problems.problem import Array, Function

ON_ERROR = ("raise", "worst")
AT_MOST_ZERO = np.array([-np.inf]), np.array([0.0])
_SHAPE_HINTS = {
    False: "It was given one point. If it takes rows of points, set vectorized (--vectorized).\n",
    True: "It was given rows of points, because vectorized is set.\n",
}


def unmasked(values: Any) -> Any:
    """Masked values as NaN. NumPy would read whatever number lies under the mask."""
    if isinstance(values, list | tuple):
        return [unmasked(value) for value in values]
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "biuf":
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    return values


class PartlyEvaluated(KeyboardInterrupt):
    """Ctrl-C within a batch, with the points that have their values."""

    def __init__(self, points: Array, values: Array) -> None:
        super().__init__(points, values)
        self.points, self.values = points, values


@dataclass(frozen=True, eq=False)
class Guarded:
    """With `limits` the function is a constraint, and a point's value is its violation."""

    function: Callable[..., Any]
    args: tuple[Any, ...] = ()
    vectorized: bool = False
    objectives: int = 1
    on_error: str = "raise"
    limits: tuple[Array, Array] | None = None

    def __call__(self, points: Array) -> Array:
        row = () if self.objectives == 1 else (self.objectives,)
        if self.vectorized:
            return self._values(points, (len(points), *row))
        values = []
        try:
            for point in points:
                values.append(self._values(point, row))
        except KeyboardInterrupt:
            if self.limits:
                raise
            raise PartlyEvaluated(points[: len(values)], np.array(values)) from None
        return np.array(values).reshape(len(points), *row)

    def fastest(self, dim: int) -> Function:
        """The same function inside the engine, if it can run there."""
        if self.objectives != 1 or not is_jitted(self.function):
            return self
        how = self.limits, dim, self.vectorized, self.on_error == "raise"
        return jitted_objective(self.function, self.args, *how, self) or self

    @property
    def _role(self) -> str:
        return "a constraint" if self.limits else "the objective"

    def _values(self, points: Array, shape: tuple[int, ...]) -> Array:
        try:
            returned = self.function(points.copy(), *self.args)
        except Exception as error:
            if self.on_error == "worst":
                return np.full(shape, np.nan)
            place = np.array2string(points, separator=", ", threshold=100, floatmode="unique")
            hint = _SHAPE_HINTS[self.vectorized] if isinstance(error, IndexError) else ""
            raise ObjectiveError(
                f"{self._role} raised {type(error).__name__}: {error}\nat x = {place}\n{hint}"
                'To rank such points last instead, use on_error="worst" (--on-error worst).'
            ) from error
        try:
            values = np.asarray(unmasked(returned))
            # NumPy would read None as NaN, and text as the number that it spells.
            if values.dtype.kind in "USc" or (values.dtype.kind == "O" and None in values):
                raise TypeError
            if self.limits and values.dtype.kind == "b":
                raise ObjectiveError(
                    "a constraint returned True or False. Return a number that is at most 0 where "
                    "the constraint is met: a - b, for a <= b."
                )
            values = values.astype(float)
        except (TypeError, ValueError, OverflowError, RecursionError):
            raise ObjectiveError(
                f"{self._role} returned {reprlib.repr(returned)}, where real numbers were expected"
            ) from None
        if self.limits:
            return _violations(values, shape, *self.limits)
        if values.squeeze().shape != tuple(size for size in shape if size != 1):
            wanted = f"the shape {shape}" if shape else "one number"
            raise ObjectiveError(
                f"the objective returned the shape {values.shape} for an input of the shape "
                f"{points.shape}; expected {wanted}. Check `vectorized` and `objectives`."
            )
        return values.reshape(shape)


def _violations(values: Array, shape: tuple[int, ...], low: Array, high: Array) -> Array:
    if values.shape[: len(shape)] != shape:
        raise ObjectiveError(
            f"a constraint returned the shape {values.shape} for {shape[0]} points. With "
            "vectorized it returns a value, or a row of values, for each point."
        )
    rows = values.reshape(*shape, -1)
    if len(low) not in (1, rows.shape[-1]):
        raise ObjectiveError(
            f"a constraint returned {rows.shape[-1]} values, and has limits for {len(low)}"
        )
    with np.errstate(invalid="ignore", over="ignore"):
        excess = np.where(rows < low, low - rows, np.where(rows <= high, 0.0, rows - high))
        return np.asarray(excess.sum(axis=-1))


def guard_of(function: object) -> Guarded | None:
    """What calls the user's function behind a problem's function, if there is one."""
    if isinstance(function, Rounding):
        return guard_of(function.function)
    if isinstance(function, AssembledObjective):
        return guard_of(function.recipe[1][-1])
    return function if isinstance(function, Guarded) else None


def handling(function: Function, on_error: str, dim: int) -> Function:
    """The function with another way to handle its exceptions."""
    guard = guard_of(function)
    if guard is None:
        return function
    changed = dataclasses.replace(guard, on_error=on_error).fastest(dim)
    return rounding(changed, getattr(function, "whole", None))
