"""Someone else's optimiser as a method."""

import inspect
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp.errors import OpgpError
from opgp.invariance.audit.runs import Enough, Run, as_objective, read_run
from opgp.methods.method import Budget, PythonLoop
from opgp.methods.result import Array, Result
from opgp.problems.problem import Problem
from opgp.tracing.randomness import GLOBAL_GENERATORS, preserved, reseed, unseeded_means

# Marks `FILE.py:FUNCTION` as a whole optimiser, where it would otherwise be an operator.
PREFIX = "external:"
# Many libraries hold a seed in a signed 32-bit integer.
_SEEDS = 2**31


def external(run: Run | str) -> "External":
    """Any optimiser as a method, for `minimize` and `compare`.

    run: a function `run(objective, lower, upper, seed)`, or `"FILE.py:FUNCTION"`. The objective
        takes one point, or several as rows, and ends the run when the budget is spent. The method's
        options are passed to `run` as keywords, and so is `x0` if the problem has one.
    """
    if isinstance(run, External):
        return run
    function = read_run(run)
    return External(function, getattr(function, "__name__", type(function).__name__))


def refuse_unmarked(function: object) -> None:
    """Say what to do with a whole optimiser that was given as if it were an operator."""
    if inspect.isfunction(function) and list(inspect.signature(function).parameters)[3:4] == [
        "seed"
    ]:
        raise OpgpError(
            f"{function.__name__} is no operator. If it is a whole optimiser, pass "
            f"opgp.external({function.__name__}), or on the command line {PREFIX}FILE.py:FUNCTION."
        ) from None


@dataclass(frozen=True)
class _NoSettings:
    """The options are the optimiser's own."""


@dataclass(frozen=True, repr=False)
class External:
    run: Run
    name: str

    def __call__(
        self, problem: Problem, evaluations: int, seed: int, options: Mapping[str, Any]
    ) -> Result:
        def loop(budget: Budget, _: _NoSettings, rng: np.random.Generator) -> None:
            with preserved(GLOBAL_GENERATORS), unseeded_means(rng):
                reseed(GLOBAL_GENERATORS, seed)
                self._spend(budget, seed % _SEEDS, keywords)

        keywords = {**options} if problem.x0 is None else {"x0": problem.x0.copy(), **options}
        self._check_signature(keywords)
        return PythonLoop(loop, _NoSettings())(problem, evaluations, seed, {})

    def __repr__(self) -> str:
        return f"external({self.name})"

    def _check_signature(self, keywords: Mapping[str, Any]) -> None:
        try:
            inspect.signature(self.run).bind(*range(4), **keywords)
        except TypeError as error:
            arguments = "objective, lower, upper, seed" + "".join(f", {k}=..." for k in keywords)
            raise OpgpError(f"cannot call {self.name}({arguments}): {error}") from None
        except ValueError:
            pass  # compiled functions may have no signature

    def _spend(self, budget: Budget, seed: int, keywords: Mapping[str, Any]) -> None:
        lock, centre = threading.Lock(), budget.lower + (budget.upper - budget.lower) / 2
        # The optimiser may swallow the objective's errors, or wrap them in its own.
        raised: list[BaseException] = []

        def evaluate(points: Array) -> Array:
            inside = np.where(np.isnan(points), centre, points).clip(budget.lower, budget.upper)
            with lock:
                if raised or not budget.remaining:
                    raise Enough
                whole = len(points) <= budget.remaining
                try:
                    values = budget.evaluate(inside)
                except BaseException as error:
                    raised.append(error)
                    raise Enough from None
            if not whole:
                raise Enough
            return values

        objective = as_objective(evaluate, budget.dim)
        try:
            self.run(objective, budget.lower.copy(), budget.upper.copy(), seed, **keywords)
        except Enough:
            pass
        except (Exception, SystemExit) as error:
            if budget.remaining and not raised:
                raise OpgpError(
                    f"{self.name} raised {type(error).__name__} after {budget.spent:,} "
                    f"evaluations: {error}"
                ) from error
        if raised:
            raise raised[0]
        if not budget.spent:
            raise OpgpError(f"{self.name} returned without calling the objective in this process")
