"""SciPy's `differential_evolution` with its own defaults, started again whenever it ends."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp import limits
from opgp.engine.loop.runner import check_size
from opgp.errors import OpgpError, one_of, whole_number
from opgp.invariance.audit.runs import Enough
from opgp.methods.baselines.standard_box import BOUND, StandardBox
from opgp.methods.method import Budget
from opgp.methods.result import Array

_PER_COORDINATE, _SMALLEST_POPULATION = 15, 5
_TOLERANCE = 0.01


@dataclass(frozen=True)
class ScipyDeSettings:
    population: int | None = None  # by default 15 D
    # "immediate" is SciPy's default, and evaluates one point at a time.
    updating: str = "deferred"
    polish: bool = True  # by L-BFGS-B, if the population converges before the budget is spent

    def __post_init__(self) -> None:
        one_of("updating", self.updating, ("deferred", "immediate"))
        if self.polish not in (True, False):
            raise OpgpError(f"polish must be true or false, not {self.polish!r}")


def run(budget: Budget, settings: ScipyDeSettings, rng: np.random.Generator) -> None:
    from scipy.optimize import differential_evolution

    box = StandardBox(budget)
    size = _PER_COORDINATE * box.dim if settings.population is None else settings.population
    size = whole_number("population", size, _SMALLEST_POPULATION, limits.POPULATION)
    check_size(size, box.dim)

    def objective(columns: Array) -> Any:
        values = box.evaluate(np.atleast_2d(columns.T))
        if not budget.remaining:
            raise Enough
        return values if columns.ndim == 2 else values[0]

    with contextlib.suppress(Enough), np.errstate(all="ignore"):
        while True:
            population = _latin_hypercube(size, box.dim, rng)
            if (start := box.start()) is not None:
                population[0] = start
            differential_evolution(
                objective,
                [(-BOUND, BOUND)] * box.dim,
                maxiter=budget.remaining,
                init=population,
                # A gradient cannot follow the edge of the feasible region, so DE runs on instead.
                tol=0 if budget.constrained else _TOLERANCE,
                polish=settings.polish and not budget.constrained,
                updating=settings.updating,
                vectorized=settings.updating == "deferred",
                rng=rng,
            )


def _latin_hypercube(size: int, dim: int, rng: np.random.Generator) -> Array:
    """SciPy's own start, which it makes only in multiples of the dimension."""
    cells = rng.permuted(np.tile(np.arange(size), (dim, 1)), axis=1).T
    return np.asarray(BOUND * (2 * (cells + rng.random((size, dim))) / size - 1))
