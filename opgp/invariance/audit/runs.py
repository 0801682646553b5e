"""Runs a third-party optimiser on a small problem, and records the points that it evaluates."""

import contextlib
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from opgp.errors import OpgpError
from opgp.language.interpreter import Array
from opgp.tracing.randomness import GLOBAL_GENERATORS, reseed
from opgp.tracing.scripts import load_function

# Called as run(objective, lower, upper, seed).
Run = Callable[..., object]

HALF_WIDTH = 5.0
# Two points are the same if no coordinate differs by more.
TOLERANCE = 1e-5


def sphere(z: Array) -> float:
    return float(z @ z)


def ellipsoid(z: Array) -> float:
    return float(np.arange(1, len(z) + 1) @ z**2)


def rastrigin(z: Array) -> float:
    return float(np.sum(z**2 + 20 * np.sin(np.pi * z) ** 2))


def well(z: Array) -> float:
    """Negative everywhere."""
    return -100 / (1 + float(np.linalg.norm(z)))


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The optimiser sees the point `p` as `factor * p + shift`."""

    shift: Array | float = 0.0
    factor: float = 1.0

    def out(self, point: Array) -> Array:
        return self.factor * point + self.shift

    def back(self, point: Array) -> Array:
        return (point - self.shift) / self.factor


@dataclass
class Trajectory:
    points: list[Array] = field(default_factory=list)  # in the problem's own coordinates
    values: list[float] = field(default_factory=list)
    departed: bool = False  # whether the last point differs from that of the run it followed
    cut_off: bool = False  # whether it asked for more evaluations than it was allowed
    error: BaseException | None = None

    @property
    def agreed(self) -> int:
        return len(self.points) - self.departed


class Enough(BaseException):
    """Ends a run. An optimiser's `except Exception` lets it through."""


def read_run(run: Run | str) -> Run:
    """The optimiser that a function, or `FILE.py:FUNCTION`, stands for."""
    optimizer = load_function(run) if isinstance(run, str) else run
    if not callable(optimizer):
        raise OpgpError(
            f"expected a function run(objective, lower, upper, seed), not {type(run).__name__}"
        )
    return optimizer


def as_objective(evaluate: Callable[[Array], Array], dim: int) -> Callable[[Any], Any]:
    """A function of rows of points, as one that an optimiser may also call with a single point."""

    def objective(x: Any) -> Any:
        points = np.array(x, float)
        if points.ndim not in (1, 2) or points.shape[-1] != dim:
            raise OpgpError(
                f"the objective takes the shape ({dim},) or (n, {dim}), not {points.shape}"
            )
        return float(evaluate(points[None])[0]) if points.ndim == 1 else evaluate(points)

    return objective


@dataclass(frozen=True, eq=False)
class Trial:
    """One optimiser, problem and seed."""

    run: Run
    function: Callable[[Array], float]
    lower: Array
    upper: Array
    optimum: Array
    seed: int
    evaluations: int

    def record(
        self,
        frame: Coordinates | None = None,
        follow: Trajectory | None = None,
        *,
        true_values: bool = False,
    ) -> Trajectory:
        """Run it. A run that follows another ends at the first point that differs.

        Until then it is given the other's values, so that rounding cannot change a ranking.
        """
        frame, record = frame or Coordinates(), Trajectory()
        dim = len(self.optimum)
        limit = len(follow.points) if follow else self.evaluations

        def evaluate(seen: Array) -> float:
            if record.departed or len(record.points) == limit:
                record.cut_off = not record.departed
                raise Enough
            place, point = len(record.points), frame.back(seen)
            record.points.append(point)
            if follow and not same(point, follow.points[place]):
                record.departed = True
                raise Enough
            if follow and not true_values:
                value = follow.values[place]
            else:
                value = self.function(point - self.optimum)
            record.values.append(value)
            return value

        objective = as_objective(lambda points: np.array(list(map(evaluate, points))), dim)
        reseed(GLOBAL_GENERATORS, self.seed)
        with (
            contextlib.redirect_stdout(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
        ):
            try:
                self.run(objective, frame.out(self.lower), frame.out(self.upper), self.seed)
            except Enough:
                pass
            except (Exception, SystemExit) as error:
                # Some optimisers wrap the exception that ends them in one of their own.
                ended = record.departed or len(record.points) == limit
                record.error = None if ended else error
        return record


def same(first: Array, second: Array) -> bool:
    size = max(1.0, np.abs(second).max() / HALF_WIDTH)
    close = np.abs(first - second).max() <= TOLERANCE * size
    return bool(close) or np.array_equal(first, second, equal_nan=True)
