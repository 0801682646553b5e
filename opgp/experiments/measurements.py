"""A comparison's numbers, from which its tables, plots and report are made."""

import functools
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from opgp.experiments import statistics
from opgp.experiments.record import Record
from opgp.methods.result import Array

# As in the CEC and BBOB rules, a smaller error counts as none.
SOLVED = 1e-8


class Measurements:
    """`known` says of each problem whether its optimum is. `curves` are errors where it is.

    A family whose minima are unknown is `estimated`: the best value that any run found on a member
    stands for its minimum. Errors below a run's `floors` entry count as none.
    """

    def __init__(self, record: Record) -> None:
        self.record, curves, optima = record, record.curves, record.optima.copy()
        self.methods, self.problems = tuple(record.methods), tuple(record.problems)
        self.interrupted, self.versions = record.interrupted, dict(record.versions)
        self.known = np.asarray(np.isfinite(optima).all(axis=1))
        self.families = np.array([label in record.families for label in self.problems])
        self.estimated = self.families & ~self.known
        self.has_errors = self.known | self.estimated
        self.floors = np.full(optima.shape, SOLVED)
        optima[~self.known] = 0
        for row in np.flatnonzero(self.estimated):
            for member in np.unique(record.instances[row]):
                runs = record.instances[row] == member
                optima[row, runs], self.floors[row, runs] = _best_and_floor(curves[:, row, runs])
        self.values: Array = curves[..., -1].copy()
        self.violations = np.zeros_like(self.values)
        if record.violations is not None:
            self.violations[:] = record.violations
        self.infeasible = np.asarray(np.sum(self.violations != 0, axis=-1))
        self.curves: Array = curves - optima[..., None]
        self._shown: Array = self.curves[..., -1]
        self.errors: Array = np.where(self.known[:, None], self._shown, math.nan)
        solved = self.has_errors[:, None] & (abs(self._shown) < self.floors)
        self._tested: Array = np.where(solved, 0, self._shown)

    @property
    def mean(self) -> Array:
        return _over_runs(np.mean, self._shown)

    @property
    def median(self) -> Array:
        return _over_runs(np.median, self._shown)

    @property
    def std(self) -> Array:
        """The sample standard deviation, which is NaN for a single run."""
        if self._shown.shape[-1] == 1:
            return np.full(self._shown.shape[:2], math.nan)
        return _over_runs(_deviation, self._shown)

    @functools.cached_property
    def _tests(self) -> list[tuple[Array, list[str]]]:
        rows = zip(self._tested.swapaxes(0, 1), self.record.instances, self.families, strict=True)
        return [
            statistics.against_first(samples, members if is_family else None)
            for samples, members, is_family in rows
        ]

    @property
    def p_values(self) -> Array:
        """Of Wilcoxon's tests against the first method, with Holm's correction."""
        return np.array([[math.nan, *p_values] for p_values, _ in self._tests]).T

    @property
    def signs(self) -> dict[str, str]:
        """For each later method, a sign per problem: better (+), worse (−) or not different (≈)."""
        columns = zip(*(signs for _, signs in self._tests), strict=True)
        return dict(zip(self.methods[1:], map("".join, columns), strict=True))

    @property
    def friedman(self) -> statistics.Friedman:
        # Fewer infeasible runs come first, and then the mean over the others.
        means = _over_runs(np.mean, np.where(self.violations == 0, self._tested, 0))
        return statistics.friedman(statistics.ranks(means.T) + len(means) * self.infeasible.T)

    @property
    def ranks(self) -> dict[str, float]:
        """Each method's Friedman rank: its place by the mean, averaged over the problems."""
        return dict(zip(self.methods, self.friedman.mean_ranks.tolist(), strict=True))

    @property
    def scores(self) -> dict[str, float]:
        """Each method's mean of log10(max(error, 1e-8)), over the problems that have errors.

        If there are none, the distance from the best value found stands for the error.
        """
        if self.has_errors.any():
            errors = np.fmin(self._shown, math.inf).clip(min=self.floors)[:, self.has_errors]
        else:
            errors = np.stack([_distances(curves) for curves in self.curves.swapaxes(0, 1)], 1)
        return dict(zip(self.methods, np.log10(errors).mean(axis=(1, 2)).tolist(), strict=True))


def _best_and_floor(curves: Array) -> tuple[float, float]:
    """Of the runs on one problem. The floor is lower where all values are tiny."""
    finite = curves[np.isfinite(curves)]
    best, top = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    return best, max(SOLVED * min(top - best or 1, 1), sys.float_info.min)


def _distances(curves: Array) -> Array:
    """Of one problem's final values from the best."""
    best, floor = _best_and_floor(curves)
    with np.errstate(over="ignore"):
        return np.asarray(np.fmin(curves[..., -1] - best, math.inf).clip(min=floor))


def _deviation(samples: Array, axis: int) -> Any:
    # Squares of errors such as 1e-200 would vanish.
    size = abs(samples).max(axis, keepdims=True)
    return np.std(samples / np.where(size > 0, size, 1), axis, ddof=1) * size.squeeze(axis)


def _over_runs(statistic: Callable[..., Any], samples: Array) -> Array:
    # Sorted, so that the same values in another order give the very same mean.
    with np.errstate(all="ignore"):
        return np.asarray(statistic(np.sort(samples), axis=-1))
