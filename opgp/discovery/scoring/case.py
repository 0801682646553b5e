"""A problem with a budget, and what a run on it scores."""

import math
from dataclasses import dataclass

from opgp.problems.constraints import violation_of
from opgp.problems.problem import Problem

# A run that gets this close to a known minimum has solved its problem, and stops.
PRECISION = 1e-8
WORST_SCORE = 300.0
# With constraints, a feasible run scores at most this many orders above the size of the minimum.
# An infeasible one scores a little more, and does not swamp a mean as the worst score would.
_INFEASIBLE_ORDERS = 3


def target_of(problem: Problem) -> float:
    return math.nan if problem.optimum_value is None else problem.optimum_value + PRECISION


def title_of(problem: Problem) -> str:
    """For messages."""
    member = problem.instance and not problem.make_instance
    return f"member {problem.instance} of {problem.name[:100]}" if member else problem.name[:100]


@dataclass(frozen=True)
class Case:
    """Without a known minimum, errors are measured from `reference`."""

    problem: Problem
    evaluations: int
    reference: float = 0.0
    resolution: float = 1.0

    def score(self, problem: Problem, value: float, spent: float) -> float:
        """log10 of the error on an instance. Solved, it is -8 less the share of the budget left."""
        if math.isnan(value):
            return WORST_SCORE
        if problem.objectives > 1:
            return value
        lowest, ceiling = problem.optimum_value, WORST_SCORE
        if problem.constrained:
            size = max(abs(self.reference if lowest is None else lowest), self.resolution, 1)
            ceiling = math.log10(size) + _INFEASIBLE_ORDERS
            if violation := float(violation_of(value)):
                return ceiling + 1 + math.tanh(math.log10(violation) / 10)
        if lowest is None:
            # Like log10 well above the reference, and still falling below it.
            orders = math.asinh((value - self.reference) / (2 * self.resolution)) / math.log(10)
            return max(-WORST_SCORE, min(orders + math.log10(self.resolution), ceiling))
        if value <= target_of(problem):
            return math.log10(PRECISION) - (1 - spent / self.evaluations)
        return min(math.log10(value - lowest), ceiling)
