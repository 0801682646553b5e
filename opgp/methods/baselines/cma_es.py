"""CMA-ES from the package cma, restarted with a doubled population whenever it stops.

Auger and Hansen 2005, "A Restart CMA Evolution Strategy With Increasing Population Size".
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp import limits
from opgp.engine.loop.runner import check_size
from opgp.errors import OpgpError, real_number, whole_number
from opgp.language.rule import LARGEST_MATRIX
from opgp.methods.baselines.standard_box import BOUND, StandardBox
from opgp.methods.method import Budget
from opgp.methods.result import Array

# Above this, learning a full covariance matrix takes more time and evaluations than runs have.
FULL_MATRIX_DIMENSIONS = 200
_SMALLEST_POPULATION = 2
_MOST_DOUBLINGS = 9
# cma's tolerances for values are absolute. These shares of the best value suit any scale, and equal
# its defaults at values of 100, as in BBOB.
_VALUE_TOLERANCES = {"tolfun": 1e-13, "tolfunhist": 1e-14}


@dataclass(frozen=True)
class CmaEsSettings:
    population: int | None = None  # at first; by default 4 + 3 ln D
    sigma: float = 0.2  # the first step size, as a share of each interval
    diagonal: bool | None = None  # by default, above FULL_MATRIX_DIMENSIONS

    def __post_init__(self) -> None:
        real_number("sigma", self.sigma, 1e-9, 10)
        if self.diagonal not in (None, True, False):
            raise OpgpError(f"diagonal must be true or false, not {self.diagonal!r}")

    def first_population(self, dim: int) -> int:
        size = 4 + int(3 * math.log(dim)) if self.population is None else self.population
        size = whole_number("population", size, _SMALLEST_POPULATION, limits.POPULATION)
        check_size(size, dim)
        return size

    def is_diagonal(self, dim: int) -> bool:
        diagonal = dim > FULL_MATRIX_DIMENSIONS if self.diagonal is None else self.diagonal
        if not diagonal:
            require_room_for_a_matrix(dim)
        return bool(diagonal)


def require_room_for_a_matrix(dim: int) -> None:
    if dim > LARGEST_MATRIX:
        raise OpgpError(f"a full covariance matrix is limited to {LARGEST_MATRIX:,} dimensions")


def run(budget: Budget, settings: CmaEsSettings, rng: np.random.Generator) -> None:
    box = StandardBox(budget, least_dim=2)
    size = settings.first_population(box.dim)
    largest = min(size << _MOST_DOUBLINGS, limits.POPULATION_TIMES_DIMENSION // box.dim)
    start = box.start()
    while budget.remaining:
        needed = min(size, max(budget.remaining, _SMALLEST_POPULATION))
        strategy, start = _strategy(box.dim, needed, settings, rng, start), None
        while True:
            points = strategy.ask()
            values = box.evaluate(points)
            if not budget.remaining:
                return
            with np.errstate(all="ignore"):
                strategy.tell(points, values.tolist())
                for name, share in _VALUE_TOLERANCES.items():
                    strategy.opts[name] = share * abs(values.min())
                if strategy.stop():
                    break
        size = min(2 * size, largest)


def _strategy(
    dim: int, size: int, settings: CmaEsSettings, rng: np.random.Generator, start: Array | None
) -> Any:
    import cma

    options = {
        "popsize": size,
        "bounds": [-BOUND, BOUND],
        "CMA_diagonal": settings.is_diagonal(dim),
        # The rule that cma prefers in many dimensions draws from NumPy's global generator.
        "AdaptSigma": cma.sigma_adaptation.CMAAdaptSigmaCSA,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": math.nan,
        "verbose": -10,
        "signals_filename": "",
    }
    if start is None:
        start = rng.uniform(-0.8 * BOUND, 0.8 * BOUND, dim)
    return cma.CMAEvolutionStrategy(start, settings.sigma * 2 * BOUND, options)
