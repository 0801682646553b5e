"""An operator in one of the engine's loops, as a method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from opgp.engine.loop.runner import Runner, Tasks
from opgp.engine.vectors.streams import key_of
from opgp.errors import one_of
from opgp.language.algorithm import LOOP_SETTINGS, Algorithm, changed_loop
from opgp.methods.interruption import keeping
from opgp.methods.method import require_one_objective
from opgp.methods.result import Result
from opgp.problems.problem import Problem
from opgp.problems.searched import task_of


def configured(algorithm: Algorithm, options: Mapping[str, Any]) -> Algorithm:
    """Apply options, each of which is a parameter of the operator or a setting of the loop."""
    parameters = algorithm.operator.parameters
    for name in options:
        one_of("option", name, [*parameters, *LOOP_SETTINGS])
    values = {name: value for name, value in options.items() if name in parameters}
    settings = {name: value for name, value in options.items() if name not in parameters}
    operator = algorithm.operator.with_parameters(**values) if values else algorithm.operator
    return Algorithm(operator, changed_loop(algorithm.loop, settings))


def result_of(runner: Runner, algorithm: Algorithm, seed: int) -> Result:
    x, fun = runner.best
    return Result(
        x=x,
        fun=fun,
        nfev=runner.spent,
        seed=seed,
        convergence=runner.convergence,
        operators=(algorithm.operator,),
    )


@dataclass(frozen=True)
class EngineLoop:
    algorithm: Algorithm

    def __call__(
        self,
        problem: Problem,
        evaluations: int,
        seed: int,
        options: Mapping[str, Any],
        between: Callable[[], None] | None = None,
    ) -> Result:
        require_one_objective(problem)
        algorithm = configured(self.algorithm, options)
        runner = Runner(algorithm, Tasks([task_of(problem, key_of(seed))]), evaluations)
        with keeping(lambda: result_of(runner, algorithm, seed)):
            runner.finish(problem.function, between)
        return result_of(runner, algorithm, seed)
