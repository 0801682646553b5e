"""A problem as other libraries want it: one fixed box, no equal bounds, and finite values."""

import numpy as np
from numpy.typing import ArrayLike

from opgp.methods.method import Budget
from opgp.methods.result import Array

# BBOB's box, for which the libraries' absolute tolerances were chosen.
BOUND = 5.0
# Sums and differences of such values do not overflow.
_HUGE = 1e300


class StandardBox:
    """Maps `[-BOUND, BOUND]**dim` onto the coordinates that are free to move."""

    def __init__(self, budget: Budget, least_dim: int = 1) -> None:
        self._budget = budget
        self._free = np.flatnonzero(budget.lower < budget.upper)
        half = (budget.upper - budget.lower) / 2
        self._centre, self._unit = budget.lower + half, half[self._free] / BOUND
        # Any further coordinates have no effect.
        self.dim = max(len(self._free), least_dim)

    def start(self) -> Array | None:
        """At the start of a run that has an `x0`: evaluate it, and give its place in this box."""
        x0 = self._budget.x0
        if x0 is None or self._budget.spent:
            return None
        # A library would evaluate a rounded copy of it, or only points around it.
        self._budget.evaluate(x0[None])
        place = np.zeros(self.dim)
        place[: len(self._free)] = (x0 - self._centre)[self._free] / self._unit
        return place.clip(-BOUND, BOUND)

    def evaluate(self, rows: ArrayLike) -> Array:
        moves = np.nan_to_num(np.asarray(rows, float)[:, : len(self._free)])
        points = np.tile(self._centre, (len(moves), 1))
        points[:, self._free] += moves.clip(-BOUND, BOUND) * self._unit
        return finite(self._budget.evaluate(points.clip(self._budget.lower, self._budget.upper)))


def finite(values: Array) -> Array:
    """Ranking values that are safe to add and subtract."""
    return values.clip(-_HUGE, _HUGE)
