"""Where in the box a family's minima tend to lie, so that a run can start there."""

import math
from collections.abc import Collection

import numpy as np

from opgp.discovery.running.workers import Workers
from opgp.discovery.scoring.calibration import scouted
from opgp.discovery.scoring.scorer import Testbed
from opgp.errors import OpgpError
from opgp.language.algorithm import Region
from opgp.problems.problem import Array

# Fewer minima than this say too little about where the next will lie.
_FEWEST_PROBLEMS = 8
# How many times the usual budget a scout gets.
_COMPILED_REACH, _OTHER_REACH = 10, 3
# Symmetric problems have their minima in several crowds, and a run needs only one of them.
_CROWDS, _CROWD_SHARES = 3, (0.4, 0.12)
# The share of a crowd that is left out at each end, and the half width around a single minimum.
_STRAYS, _AROUND = 0.08, 0.07
_NARROWEST = 0.02


def likely_regions(testbed: Testbed, workers: Workers) -> list[Region]:
    """Some to choose from, for cases of one dimension. None, unless they are many of a kind."""
    budget = testbed.cases[0].evaluations
    positions = [i for i, case in enumerate(testbed.cases) if case.evaluations == budget]
    if not testbed.repeats or len(positions) < _FEWEST_PROBLEMS:
        return []
    minima = np.array(list(workers.map(_minimum, testbed, positions)))
    distances = np.array([np.linalg.norm(minima - each, axis=1) for each in minima])
    nearest = np.argsort(distances, axis=1, kind="stable")
    counts = [max(2, round(share * len(minima))) for share in _CROWD_SHARES]
    looseness = np.take_along_axis(distances, nearest[:, : counts[-1]], axis=1).sum(axis=1)
    regions = [_holding(minima)]
    for _ in range(_CROWDS):
        centre = int(looseness.argmin())
        regions += [_holding(minima[nearest[centre, :count]]) for count in counts]
        regions.append(_rounded(minima[centre], np.full(minima.shape[1], _AROUND)))
        looseness[nearest[centre, : counts[-1]]] = math.inf
    return list(dict.fromkeys(regions))


def require_fit(region: Region | None, dims: Collection[int]) -> None:
    """Before a search, since a held-out problem would show the misfit only at its end."""
    if region and (others := set(dims) - {len(region)}):
        raise OpgpError(
            f"a start has a region of {len(region)} coordinates, and a problem has {min(others)}. "
            'To start in the whole box, use options={"loop": {"region": None}} '
            "(--option loop.region=null)"
        )


def scaled(region: Region, factor: float) -> Region:
    """About its middle."""
    low, high = np.transpose(region)
    return _rounded((low + high) / 2, factor * (high - low) / 2)


def _minimum(testbed: Testbed, position: int) -> Array:
    """In shares of the bounds."""
    problem = testbed.cases[position].problem
    reach = _COMPILED_REACH if problem.compiled else _OTHER_REACH
    widths = problem.upper - problem.lower
    point = scouted(testbed, position, 0, reach).x
    return np.asarray((point - problem.lower) / np.where(widths > 0, widths, 1), float)


def _holding(minima: Array) -> Region:
    low, high = np.quantile(minima, [_STRAYS, 1 - _STRAYS], axis=0)
    return _rounded((low + high) / 2, (high - low) / 2)


def _rounded(middle: Array, reach: Array) -> Region:
    reach = reach.clip(min=_NARROWEST / 2)
    ends = np.column_stack([middle - reach, middle + reach]).clip(0, 1).round(2)
    return tuple((low, high) for low, high in ends.tolist())
