"""Tunes a candidate's numbers with CMA-ES, which averages noise away where selection chases it."""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from opgp.discovery._breeder import Breeder, Candidate

_SAMPLES = 12


def tuned(
    start: Candidate,
    breeder: Breeder,
    score: Callable[[Sequence[Candidate], int], Sequence[float]],
    rounds: int,
    rng: np.random.Generator,
) -> Candidate:
    """`score` rates the samples of a round on a batch of their own."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    freedom = breeder.freedom(start)
    # `cma` needs two variables, and leaves NumPy's global generator alone if its seed is NaN.
    options = {"popsize": _SAMPLES, "seed": math.nan, "verbose": -9, "CMA_mirrors": 0}
    options["randn"] = lambda *shape: rng.standard_normal(shape)  # type: ignore[assignment]
    strategy = cma.CMAEvolutionStrategy(np.zeros(max(freedom, 2)), 1.0, options)
    for number in range(rounds):
        steps = strategy.ask()
        samples = [breeder.nudged(start, step[:freedom].tolist()) for step in steps]
        strategy.tell(steps, list(score(samples, number)))
    return breeder.nudged(start, strategy.mean[:freedom].tolist())
