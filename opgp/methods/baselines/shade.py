"""The methods of the package minionpy: SHADE, L-SHADE, jSO, IMODE and RCMAES."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from opgp import limits
from opgp.engine.loop.runner import check_size
from opgp.errors import import_extra, whole_number
from opgp.methods.baselines.cma_es import require_room_for_a_matrix
from opgp.methods.baselines.standard_box import BOUND, StandardBox
from opgp.methods.method import Budget

_SMALLEST_POPULATION = 4
# The published sizes assume long runs. In many dimensions one generation would use up a short one.
_LEAST_GENERATIONS = 10
# minionpy hands over each generation as lists, at 32 bytes a number.
_LARGEST_DEFAULT_GENERATION = 2_000_000
_LARGEST_INT = 2**31 - 1


@dataclass(frozen=True)
class ShadeSettings:
    population: int | None = None  # at first; by default the method's own rule


def shade(budget: Budget, settings: ShadeSettings, rng: np.random.Generator) -> None:
    """Tanabe and Fukunaga 2013. It is L-SHADE with a long memory and a constant population."""
    size = _population(budget, settings, lambda dim: 100)
    constant = {"minimum_population_size": size, "memory_size": 100, "archive_size_ratio": 1.0}
    _run("LSHADE", budget, rng, population_size=size, **constant)


def l_shade(budget: Budget, settings: ShadeSettings, rng: np.random.Generator) -> None:
    """Tanabe and Fukunaga 2014."""
    _run("LSHADE", budget, rng, population_size=_population(budget, settings, lambda dim: 18 * dim))


def jso(budget: Budget, settings: ShadeSettings, rng: np.random.Generator) -> None:
    """Brest, Maučec and Bošković 2017."""
    size = _population(budget, settings, lambda dim: max(10, 25 * math.log(dim) * math.sqrt(dim)))
    _run("jSO", budget, rng, population_size=size)


def imode(budget: Budget, settings: ShadeSettings, rng: np.random.Generator) -> None:
    """Sallam, Elsayed, Chakrabortty and Ryan 2020."""
    size = _population(budget, settings, lambda dim: min(max(18 * dim, 6 * dim**2), 5000))
    _run("IMODE", budget, rng, population_size=size)


def rcmaes(budget: Budget, settings: ShadeSettings, rng: np.random.Generator) -> None:
    """minionpy's own restarting CMA-ES, which keeps restarts away from earlier optima."""
    require_room_for_a_matrix(StandardBox(budget).dim)
    size = 0 if settings.population is None else _population(budget, settings, float)
    # 0 asks for its own rule. It restarts when its steps fall below x_tol, so that must stay on.
    _run("RCMAES", budget, rng, population_size=size, x_tol=1e-8)


def _population(budget: Budget, settings: ShadeSettings, published: Callable[[int], float]) -> int:
    dim, size = StandardBox(budget).dim, settings.population
    if size is None:
        largest = min(budget.evaluations // _LEAST_GENERATIONS, _LARGEST_DEFAULT_GENERATION // dim)
        size = max(_SMALLEST_POPULATION, min(int(published(dim)), largest))
    size = whole_number("population", size, _SMALLEST_POPULATION, limits.POPULATION)
    check_size(size, dim)
    return size


def _run(algorithm: str, budget: Budget, rng: np.random.Generator, **options: Any) -> None:
    minionpy = import_extra("minionpy", "baselines", "This baseline")
    box = StandardBox(budget)
    raised: list[BaseException] = []

    def objective(rows: list[list[float]]) -> Any:
        try:
            return box.evaluate(rows).tolist()
        except BaseException as error:
            raised.append(error)
            raise

    start = box.start()
    guesses = None if start is None else [start.tolist()]
    while budget.remaining:
        try:
            getattr(minionpy, algorithm)(
                objective,
                [(-BOUND, BOUND)] * box.dim,
                x0=guesses,
                maxevals=min(budget.remaining, _LARGEST_INT),
                seed=int(rng.integers(_LARGEST_INT)),
                options={"x_tol": 0.0, **options},
            ).optimize()
        except RuntimeError as error:
            # minionpy keeps only an exception's text. Ctrl-C can also land in its own frames.
            if raised:
                raise raised[0] from raised[0].__cause__
            if str(error).startswith("KeyboardInterrupt"):
                raise KeyboardInterrupt from None
            raise
        guesses = None
