"""A problem as a method sees it: one value to lower, anywhere in a box of real numbers."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from opgp.engine.feasibility import compiled_ranking, ranking_values
from opgp.engine.loop.runner import Task
from opgp.engine.objective import AssembledObjective, CompiledObjective
from opgp.problems.guarded import Guarded, guard_of
from opgp.problems.integers import Rounding, rounding, search_box
from opgp.problems.problem import Array, Function, Problem, total_violation


@dataclass(frozen=True)
class FeasibilityRule:
    """Ranking values. As in SciPy, the objective is given feasible points only."""

    function: Function
    constraints: tuple[Function, ...]

    def __call__(self, points: Array) -> Array:
        violations, values = total_violation(self.constraints, points), np.zeros(len(points))
        if (feasible := violations == 0).any():
            values[feasible] = self.function(points[feasible])
        return ranking_values(values, violations)


def as_searched(problem: Problem) -> Problem:
    """The problem without constraints, and with a box whose points round into its bounds."""
    if problem.integrality is None and not problem.constraints:
        return problem
    if problem.integrality is not None:
        lower, upper = search_box(problem.lower, problem.upper, problem.integrality)
        problem = dataclasses.replace(problem, lower=lower, upper=upper)
    if problem.constraints:
        function = rounding(_ranking(problem), problem.integrality)
        problem = dataclasses.replace(problem, function=function, constraints=(), ranked=True)
    if problem.make_instance and not isinstance(problem.make_instance, SearchedInstances):
        return dataclasses.replace(problem, make_instance=SearchedInstances(problem.make_instance))
    return problem


@dataclass(frozen=True)
class SearchedInstances:
    make: Callable[[int], Problem]

    def __call__(self, number: int) -> Problem:
        return as_searched(self.make(number))


def _ranking(problem: Problem) -> Function:
    if problem.compiled is None:
        return FeasibilityRule(problem.function, problem.constraints)
    compiled = [each for each in problem.constraints if isinstance(each, CompiledObjective)]
    return compiled_ranking(problem.compiled, compiled)


def guards_of(problem: Problem) -> list[Guarded | None]:
    """What calls the user's function, for the objective and then for each constraint."""
    function, constraints = problem.function, problem.constraints
    if isinstance(function, Rounding):
        function = function.function
    if isinstance(function, FeasibilityRule):
        constraints, function = function.constraints, function.function
    elif isinstance(function, AssembledObjective) and function.recipe[0] is compiled_ranking:
        function, constraints = function.recipe[1]
    return [guard_of(each) for each in (function, *constraints)]


def task_of(problem: Problem, key: int, target: float = math.nan) -> Task:
    """One run on a problem that `as_searched` gave."""
    require_searched(problem)
    return Task(problem.compiled, problem.lower, problem.upper, key, target, problem.x0)


def require_searched(problem: Problem) -> None:
    if problem.constraints:
        raise ValueError(f"the constraints of {problem.name} would be ignored: use as_searched")
