"""Says how long a search will take, if its objective is slow."""

import logging
import math
import time

import numpy as np

from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.scorer import Testbed
from opgp.problems.custom import is_jitted, is_vectorized
from opgp.problems.noise import seeded_noise

# The points in a timed call: a vectorised function gets those of several runs.
_POINTS, _VECTORISED_POINTS = 2, 64
_WORTH_SAYING = 120.0


def seconds_a_run(testbed: Testbed, workers: Workers) -> float:
    """The objective's share of a run's time. For a built-in one, 0."""
    problem = testbed.cases[0].problem
    if problem.compiled and not is_jitted(problem):
        return 0.0
    (seconds,) = workers.map(_seconds_an_evaluation, testbed, [0])
    return seconds * float(np.mean([case.evaluations for case in testbed.cases]))


def _seconds_an_evaluation(testbed: Testbed, position: int) -> float:
    problem, rng = testbed.cases[position].problem, np.random.default_rng(testbed.seed)
    count, times = _VECTORISED_POINTS if is_vectorized(problem) else _POINTS, []
    with seeded_noise(problem, testbed.seed):
        for _ in range(2):  # the first call may load or compile something
            points = rng.uniform(problem.lower, problem.upper, (count, problem.dim))
            start = time.perf_counter()
            problem.function(points)
            times.append(time.perf_counter() - start)
    return min(times) / count


def announce(a_run: float, searching: float, testing: float, workers: int) -> None:
    """All are in seconds. `testing` is the work before and after the search itself."""
    if searching + testing >= _WORTH_SAYING and testing > 0.05 * _WORTH_SAYING:
        logging.getLogger("opgp").warning(
            f"One run on this objective takes {_duration(a_run)}. On {workers} "
            f"worker{'s' if workers > 1 else ''}, expect about {_duration(searching)} of searching "
            f"and {_duration(testing)} of preparing and testing. To shorten that, set time or "
            "evaluations, or make the objective vectorised or compiled."
        )


def _duration(seconds: float) -> str:
    units = (("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0), ("s", 1.0), ("ms", 1e-3))
    name, size = next((unit for unit in units if seconds >= 2 * unit[1]), units[-1])
    return f"{math.ceil(seconds / size):,} {name}"
