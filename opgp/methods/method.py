"""What `minimize` needs of a method, and the budget that counts its evaluations."""

import dataclasses
import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from opgp.engine.loop.runner import TRACE_POINTS, check_size, convergence, trace_stride
from opgp.errors import OpgpError, one_of
from opgp.language.operator import Operator
from opgp.methods.interruption import keeping
from opgp.methods.result import Array, Result
from opgp.problems.problem import Problem
from opgp.problems.searched import require_searched

Settings = TypeVar("Settings")


class Method(Protocol):
    def __call__(
        self, problem: Problem, evaluations: int, seed: int, options: Mapping[str, Any]
    ) -> Result: ...


def require_one_objective(problem: Problem) -> None:
    if problem.objectives != 1:
        raise OpgpError(
            f"{problem.name} has {problem.objectives} objectives; only ag-gea handles several"
        )


def with_options(defaults: Settings, options: Mapping[str, Any]) -> Settings:
    """Change the fields of a frozen dataclass by name."""
    settings: Any = defaults
    for name in options:
        one_of("option", name, [field.name for field in dataclasses.fields(settings)])
    changed: Settings = dataclasses.replace(settings, **options)
    return changed


class Budget:
    """The only way from a method's loop to the objective. It counts, and keeps the best point."""

    def __init__(self, problem: Problem, evaluations: int) -> None:
        require_searched(problem)
        self.x0, self.constrained = problem.x0, problem.constrained
        self.lower, self.upper, self.dim = problem.lower, problem.upper, problem.dim
        self.evaluations, self.spent = evaluations, 0
        self.best_point, self.best_value = problem.lower.copy(), math.nan
        self._problem = problem
        self._trace = np.full(TRACE_POINTS, math.nan)

    @property
    def remaining(self) -> int:
        return self.evaluations - self.spent

    def scatter(self, count: int, rng: np.random.Generator) -> Array:
        """Uniform random points in the box. The first point of a run is `x0`, if there is one."""
        check_size(count, self.dim)
        points = np.minimum(rng.uniform(self.lower, self.upper, (count, self.dim)), self.upper)
        if self.x0 is not None and not self.spent:
            points[0] = self.x0
        return points

    def evaluate(self, points: Array) -> Array:
        """Values to rank `(n, D)` points by. NaN, or a point past the budget, gets infinity."""
        ranked = np.full(len(points), math.inf)
        points = points[: self.remaining]
        if len(points):
            values = self._problem.function(points)
            self._note(points, values)
            ranked[: len(points)] = np.fmin(np.minimum(values, sys.float_info.max), math.inf)
        return ranked

    def _note(self, points: Array, values: Array) -> None:
        lowest = float(np.fmin.reduce(values))
        if lowest < self.best_value or math.isnan(self.best_value):
            self.best_point, self.best_value = points[np.argmax(values == lowest)].copy(), lowest
            steps = (self.spent + np.arange(len(values))) // trace_stride(self.evaluations)
            np.fmin.at(self._trace, steps, values)
        self.spent += len(points)

    @property
    def convergence(self) -> Array:
        return convergence(self._trace, self.spent, self.evaluations)


@dataclass(frozen=True)
class Evolved:
    """What a method has to show besides its best point."""

    operators: tuple[Operator, ...] = ()
    history: Any = None


@dataclass(frozen=True)
class PythonLoop(Generic[Settings]):
    """A method whose loop runs in Python, with a frozen dataclass of settings."""

    run: Callable[[Budget, Settings, np.random.Generator], Evolved | None]
    defaults: Settings

    def __call__(
        self, problem: Problem, evaluations: int, seed: int, options: Mapping[str, Any]
    ) -> Result:
        require_one_objective(problem)
        budget, settings = Budget(problem, evaluations), with_options(self.defaults, options)

        def result(evolved: Evolved) -> Result:
            return Result(
                x=budget.best_point,
                fun=budget.best_value,
                nfev=budget.spent,
                seed=seed,
                convergence=budget.convergence,
                operators=evolved.operators,
                history=evolved.history,
            )

        with keeping(lambda: result(Evolved())):
            return result(self.run(budget, settings, np.random.default_rng(seed)) or Evolved())
