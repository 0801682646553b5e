"""What a run returns."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opgp.language.operator import Operator
from opgp.problems.constraints import objective_of, violation_of
from opgp.problems.problem import Problem, rounded

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of `opgp.minimize`.

    With several objectives, `x` and `fun` have a row for each non-dominated solution.
    """

    x: Array
    fun: Any
    nfev: int
    seed: int
    # Rows of evaluations spent and the best value by then, at up to 200 even steps.
    convergence: Array
    # The operators that ran. A method that evolves them lists the final ones, best first.
    operators: tuple[Operator, ...] = ()
    # How they evolved, for the methods that evolve them.
    history: Any = None
    # Whether Ctrl-C ended the run before its budget.
    interrupted: bool = False
    # By how much `x` misses the constraints in all. If that is more than 0, `fun` is infinity.
    violation: float = 0.0

    @property
    def success(self) -> bool:
        """Whether `x` is feasible and has a value."""
        return self.violation == 0 and bool(np.any(np.asarray(self.fun) < math.inf))

    def __repr__(self) -> str:
        note = ", interrupted=True" if self.interrupted else ""
        if self.violation:
            note += f", violation={self.violation!r}"
        with np.printoptions(threshold=10, precision=6):
            return f"Result(fun={self.fun!r}, nfev={self.nfev}, x={self.x!r}{note})"


def as_reported(result: Result, problem: Problem) -> Result:
    """What a method found on a searched problem, in the user's terms."""
    if problem.integrality is not None:
        result = replace(result, x=rounded(result.x, problem.integrality))
    if not problem.constrained:
        return result
    spent, best = result.convergence.T
    return replace(
        result,
        fun=float(objective_of(result.fun)),
        violation=float(violation_of(result.fun)),
        convergence=np.column_stack([spent, objective_of(best)]),
    )
