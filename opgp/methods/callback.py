"""Shows a user's callback the best point after each batch of evaluations."""

import dataclasses
import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from opgp.errors import OpgpError
from opgp.methods.result import Array, Result, as_reported
from opgp.problems.guarded import PartlyEvaluated
from opgp.problems.problem import Problem


class Watcher:
    """A problem's function, which ends the run as Ctrl-C would if the callback asks for that."""

    def __init__(self, problem: Problem, callback: Any, evaluations: int, seed: int) -> None:
        if problem.objectives != 1:
            raise OpgpError("ag-gea takes no callback with several objectives")
        self._problem, self._callback = problem, _of_result(callback, evaluations)
        self._best = Result(
            x=problem.lower, fun=math.nan, nfev=0, seed=seed, convergence=np.empty((0, 2))
        )
        self.stopped = False

    def __call__(self, points: Array) -> Array:
        values = self._problem.function(points)
        x, fun, lowest = self._best.x, self._best.fun, float(np.fmin.reduce(values))
        if lowest < fun or math.isnan(fun):
            x, fun = points[np.argmax(values == lowest)].copy(), lowest
        nfev = self._best.nfev + len(values)
        self._best = dataclasses.replace(self._best, x=x, fun=fun, nfev=nfev)
        shown = dataclasses.replace(self._best, x=x.copy(), convergence=np.array([[nfev, fun]]))
        try:
            self.stopped = bool(self._callback(as_reported(shown, self._problem)))
        except StopIteration:
            self.stopped = True
        except KeyboardInterrupt:
            raise PartlyEvaluated(points, values) from None
        if self.stopped:
            raise PartlyEvaluated(points, values)
        return values


def _of_result(callback: Any, evaluations: int) -> Callable[[Result], Any]:
    """Either of SciPy's two forms as a function of the result so far."""
    if not callable(callback):
        raise OpgpError(f"callback must be a function, not {type(callback).__name__}")
    try:
        signature = inspect.signature(callback)
    except ValueError:  # it is built in
        return lambda result: callback(result)
    if list(signature.parameters) == ["intermediate_result"]:
        return lambda result: callback(intermediate_result=result)
    if _takes(signature, 1) and "convergence" not in signature.parameters:
        return lambda result: callback(result)
    if _takes(signature, 2):
        return lambda result: callback(result.x, result.nfev / evaluations)
    raise OpgpError(f"callback must take (result) or (x, convergence), not {signature}")


def _takes(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True
