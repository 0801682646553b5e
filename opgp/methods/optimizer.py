"""The ask/tell object, for callers who evaluate the points themselves."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from opgp.engine.feasibility import ranking_values
from opgp.engine.loop.runner import Runner, Tasks
from opgp.engine.vectors.streams import key_of
from opgp.errors import OpgpError
from opgp.methods.engine_loop import EngineLoop, configured, result_of
from opgp.methods.method import require_one_objective
from opgp.methods.minimize import checked_evaluations, checked_seed, merged_options
from opgp.methods.registry import find_method
from opgp.methods.result import Array, Result, as_reported
from opgp.problems.bounds import read_bounds
from opgp.problems.custom import adapted
from opgp.problems.guarded import unmasked
from opgp.problems.problem import Problem, rounded
from opgp.problems.searched import as_searched, task_of

# Points that went through single precision or a text file are still those that were asked for.
_SAME_POINT = 1e-6


class Optimizer:
    """Runs an operator a generation at a time. It asks for the points that `minimize` evaluates.

    A `Problem` in place of `bounds` brings its bounds, integers, constraints and `x0`.
    """

    def __init__(
        self,
        bounds: Any,
        method: Any = None,
        *,
        evaluations: int = 10_000,
        population: int | None = None,
        seed: int | None = None,
        options: Mapping[str, Any] | None = None,
        integrality: Any = None,
        constraints: Any = (),
        x0: Any = None,
    ) -> None:
        if not isinstance(bounds, Problem):
            lower, upper = read_bounds(bounds)
            bounds = Problem(name="the problem", lower=lower, upper=upper, function=_unknown)
        self._problem = adapted(
            bounds, None, "raise", integrality=integrality, constraints=constraints, x0=x0
        )
        require_one_objective(self._problem)
        found = find_method(method, self._problem)
        if not isinstance(found, EngineLoop):
            raise OpgpError(f"{method} has a loop of its own, so it runs in opgp.minimize only")
        self._algorithm = configured(found.algorithm, merged_options(options, population))
        self._seed = checked_seed(seed)
        searched = as_searched(dataclasses.replace(self._problem, function=_unknown))
        tasks = Tasks([task_of(searched, key_of(self._seed))])
        self._runner = Runner(self._algorithm, tasks, checked_evaluations(evaluations))
        self._asked: Array | None = None

    @property
    def done(self) -> bool:
        """Whether the budget is spent."""
        return self._runner.done

    def ask(self) -> Array:
        """The next points, one a row. They stay the same until `tell` gives their values."""
        if self.done:
            raise OpgpError("the budget is spent; the outcome is in `result`")
        self._asked = rounded(self._runner.ask(), self._problem.integrality)
        return self._asked.copy()

    def tell(self, points: ArrayLike | None = None, values: ArrayLike | None = None) -> None:
        """Give the value of each point that `ask` returned.

        `tell(values)` has them in the same order, and `tell(points, values)` in any.
        The value of a point that violates the constraints is ignored.
        """
        if values is None:
            points, values = None, points
        if self._asked is None:
            raise OpgpError("call ask() before each tell()")
        numbers, count = _numbers(values), len(self._asked)
        if numbers.shape not in ((count,), (count, 1)):
            raise OpgpError(f"tell() needs {count} values, not the shape {numbers.shape}")
        if points is not None:
            numbers = numbers[_places(self._asked, _numbers(points))]
        numbers = numbers.ravel()
        if self._problem.constraints:
            numbers = ranking_values(numbers, self._problem.violation(self._asked))
        self._asked = None
        self._runner.tell(numbers)

    @property
    def result(self) -> Result:
        """The best point so far."""
        if not self._runner.spent:
            raise OpgpError("there is no result before the first tell()")
        return as_reported(result_of(self._runner, self._algorithm, self._seed), self._problem)


def _unknown(points: Array) -> Array:
    raise OpgpError("the caller of tell() evaluates the points")


def _numbers(given: ArrayLike | None) -> Array:
    try:
        return np.asarray(unmasked(given), float)
    except (TypeError, ValueError):
        raise OpgpError("tell() takes numbers, one for each point") from None


def _places(asked: Array, told: Array) -> NDArray[np.intp]:
    """Where each point that was asked for stands among those told."""
    if told.shape == asked.shape:
        reordered = np.empty(len(asked), np.intp)
        reordered[np.lexsort(asked.T)] = np.lexsort(told.T)
        for places, slack in ((reordered, 0.0), (np.arange(len(asked)), _SAME_POINT)):
            if np.allclose(told[places], asked, rtol=slack, atol=0):
                return places
    raise OpgpError(
        f"tell(points, values) takes the {len(asked)} points that ask() returned, in any order. "
        "If you evaluated changed points in their place, call tell(values)."
    )
