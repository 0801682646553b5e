"""Active IPOP-CMA-ES from the C++ back end of the package modcma."""

import math
import threading
from typing import Any

import numpy as np

from opgp.errors import import_extra
from opgp.methods.baselines.cma_es import CmaEsSettings
from opgp.methods.baselines.standard_box import BOUND, StandardBox
from opgp.methods.method import Budget
from opgp.methods.result import Array

_LARGEST_INT = 2**31 - 1
# In more dimensions hardly any early point is within the box, and drawing again only takes time.
_RESAMPLED = 50
# modcma has one generator for the whole process. Each generation seeds it anew, so that runs on
# other threads, or inside the objective, change nothing.
_generator = threading.Lock()


def run(budget: Budget, settings: CmaEsSettings, rng: np.random.Generator) -> None:
    modcma = import_extra("modcma.c_maes", "modcma", "The method modcma")
    box = StandardBox(budget, least_dim=2)
    start = box.start()
    if start is None:
        start = rng.uniform(-0.8 * BOUND, 0.8 * BOUND, box.dim)
    with _generator:
        strategy = _strategy(modcma, start, budget.evaluations, settings)
    while True:
        with _generator:
            modcma.utils.set_seed(int(rng.integers(_LARGEST_INT)))
            # It would evaluate one point at a time. The generation gets its values below.
            strategy.mutate(lambda point: math.inf)
        values = box.evaluate(strategy.p.pop.X.T)
        if not budget.remaining:
            return
        strategy.p.pop.f = values
        strategy.select()
        strategy.recombine()
        strategy.adapt()


def _strategy(modcma: Any, start: Array, evaluations: int, settings: CmaEsSettings) -> Any:
    dim = len(start)
    options, modules = modcma.options, modcma.parameters.Modules()
    modules.active = True
    modules.restart_strategy = options.RestartStrategy.IPOP
    # Of modcma's ways to keep to the box and to place a restart, these did best in training.
    corrections = options.CorrectionMethod
    modules.bound_correction = corrections.RESAMPLE if dim <= _RESAMPLED else corrections.SATURATE
    modules.center_placement = options.CenterPlacement.CENTER
    if settings.is_diagonal(dim):
        modules.matrix_adaptation = options.MatrixAdaptationType.SEPARABLE
    return modcma.ModularCMAES(
        modcma.parameters.Settings(
            dim,
            modules,
            budget=evaluations,
            sigma0=settings.sigma * 2 * BOUND,
            lambda0=settings.first_population(dim),
            x0=start,
            lb=np.full(dim, -BOUND),
            ub=np.full(dim, BOUND),
        )
    )
