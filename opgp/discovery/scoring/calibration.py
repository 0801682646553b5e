"""Estimates the minimum of problems that do not state one, so that errors can be measured."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from opgp import limits
from opgp.catalogue.resolve import as_algorithm
from opgp.discovery.optimisers import AlgorithmOrGraph
from opgp.discovery.running.workers import Workers, heed_interrupt
from opgp.discovery.scoring.case import PRECISION, Case, title_of
from opgp.discovery.scoring.scorer import Stage, Testbed
from opgp.errors import ObjectiveError
from opgp.methods.engine_loop import EngineLoop
from opgp.methods.registry import default_method
from opgp.methods.result import Result
from opgp.problems.constraints import objective_of
from opgp.problems.noise import seeded_noise

# A good candidate outdoes the baselines by orders of magnitude, and the score would not show it.
# So the default optimiser scouts ahead, in a few runs that are many times as long.
_SCOUTS, _REACH = 3, 10
# What an estimate costs, in runs of the usual length.
RUNS_AN_ESTIMATE = _SCOUTS * _REACH + 3
# The points in a batch that looks for a finite value.
_FIRST_PROBES, _MOST_PROBES = 10, 100

# For each case, a reference value and the distance from it that counts as none.
References = Sequence[Sequence[float]]
_Found = list[tuple[int, float]]


def _piloted(testbed: Testbed, optimiser: AlgorithmOrGraph) -> _Found:
    found = []
    for number in range(testbed.cycle):
        runs = testbed.batch(Stage.TRAINING, number)
        outcomes = testbed.outcomes(optimiser, Stage.TRAINING, number, range(len(runs)))
        found += [(run.case, outcomes[i][0]) for i, run in enumerate(runs)]
    return found


def scouted(testbed: Testbed, position: int, number: int, reach: int = _REACH) -> Result:
    """A run of the default optimiser on one case, with `reach` times its budget."""
    case = testbed.cases[position]
    scout = EngineLoop(as_algorithm(default_method(case.problem)))
    budget = min(reach * case.evaluations, limits.EVALUATIONS)
    seed = _SCOUTS * testbed.seed + number
    with seeded_noise(case.problem, seed):
        return scout(case.problem, budget, seed, {}, heed_interrupt)


def _scouted_value(testbed: Testbed, job: tuple[int, int]) -> _Found:
    return [(job[0], scouted(testbed, *job).fun)]


def _gives_a_number(testbed: Testbed, position: int) -> bool:
    """Until it has seen a finite value, no optimiser can do better than these random points."""
    case, rng = testbed.cases[position], np.random.default_rng(testbed.seed)
    problem, tried = case.problem, 0
    with seeded_noise(problem, testbed.seed):
        while tried < _REACH * case.evaluations:
            heed_interrupt()
            shape = min(max(tried, _FIRST_PROBES), _MOST_PROBES), problem.dim
            values = problem.function(rng.uniform(problem.lower, problem.upper, shape))
            if np.isfinite(values).reshape(len(values), -1).all(axis=1).any():
                return True
            tried += len(values)
    return False


def _require_numbers(testbed: Testbed, workers: Workers) -> None:
    own = [i for i, case in enumerate(testbed.cases) if case.problem.make_instance is None]
    for position, sound in zip(own, workers.map(_gives_a_number, testbed, own), strict=True):
        if not sound:
            case = testbed.cases[position]
            raise ObjectiveError(
                f"{title_of(case.problem)} failed, or gave NaN or infinity, at each of "
                f"{_REACH * case.evaluations:,} random points, so there is nothing to learn from. "
                "Check the objective and its bounds."
            )


def find_references(
    testbed: Testbed, workers: Workers, pilots: Sequence[AlgorithmOrGraph], *, scouts: bool
) -> References:
    """Empty if every minimum is known."""
    _require_numbers(testbed, workers)
    problems = [case.problem for case in testbed.cases]
    unknown = [i for i, p in enumerate(problems) if p.optimum_value is None and p.objectives == 1]
    if not unknown:
        return []
    near = list(itertools.chain(*workers.map(_piloted, testbed, pilots)))
    jobs = itertools.product(unknown, range(_SCOUTS if scouts else 0))
    far = list(itertools.chain(*workers.map(_scouted_value, testbed, jobs)))
    pairs = zip(_values(near, testbed), _values(far, testbed), strict=True)
    return [_reference(pilots or scouts or [0.0], scouts) for pilots, scouts in pairs]


def _values(found: _Found, testbed: Testbed) -> list[list[float]]:
    """Those of each case that are feasible and finite."""
    values: list[list[float]] = [[] for _ in testbed.cases]
    for case, value in found:
        plain = float(objective_of(value)) if testbed.cases[case].problem.constrained else value
        if abs(plain) < 1e300:
            values[case].append(plain)
    return values


def _reference(pilots: list[float], scouts: list[float]) -> list[float]:
    best, *others = sorted(pilots + scouts)
    resolution = float(np.quantile(pilots, 0.25)) - best
    if scouts:
        # The minimum is known as closely as the two best runs agree.
        resolution = max(others[0] - best, PRECISION * resolution)
    return [best, max(resolution, 1e-12 * abs(best), 1e-100)]


def calibrated(testbed: Testbed, cases: Sequence[Case], references: References) -> Testbed:
    """`references` are those of `cases`, which include the testbed's own."""
    if not references:
        return testbed
    measured = {
        id(case): dataclasses.replace(case, reference=reference, resolution=resolution)
        for case, (reference, resolution) in zip(cases, references, strict=True)
    }
    return testbed.changed(cases=[measured[id(case)] for case in testbed.cases])
