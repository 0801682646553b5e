"""What a run had found when Ctrl-C stopped it."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np

from opgp.methods.result import Result
from opgp.problems.guarded import PartlyEvaluated


class InterruptedRun(KeyboardInterrupt):
    """`minimize` returns its result. To any other caller it is a plain Ctrl-C."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result


@contextlib.contextmanager
def keeping(so_far: Callable[[], Result]) -> Iterator[None]:
    """Let a Ctrl-C carry the best so far, if anything has been evaluated."""
    try:
        yield
    except KeyboardInterrupt as stop:
        result = so_far()
        if isinstance(stop, PartlyEvaluated) and stop.values.ndim == 1 and len(stop.values):
            result = _with_last_points(result, stop)
        if not result.nfev:
            raise
        raise InterruptedRun(dataclasses.replace(result, interrupted=True)) from None


def _with_last_points(result: Result, last: PartlyEvaluated) -> Result:
    x, fun, lowest = result.x, result.fun, float(np.fmin.reduce(last.values))
    if lowest < fun or math.isnan(fun):
        x, fun = last.points[np.argmax(last.values == lowest)].copy(), lowest
    nfev = result.nfev + len(last.values)
    convergence = np.vstack([result.convergence, [nfev, fun]])
    return dataclasses.replace(result, x=x, fun=fun, nfev=nfev, convergence=convergence)
