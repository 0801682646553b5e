"""Each baseline with a population that suits the dimension and the budget, as `NAME-fitted`."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from opgp.language.algorithm import Algorithm, Loop
from opgp.methods.engine_loop import EngineLoop
from opgp.methods.method import Method
from opgp.methods.result import Result
from opgp.problems.problem import Problem

SUFFIX = "-fitted"
# A Loop's population, dimension_power and budget_power, from benchmarks/populations.py.
RULES: dict[str, tuple[int, float, float]] = {
    "de": (36, 0.3, 0.3),
    "ga": (65, 0.6, 1.1),
    "pso": (44, 0.6, 0.4),
    "shade": (27, 0.7, 0.3),
    "l-shade": (53, 0.8, 0.6),
    "jso": (64, 1.0, 0.5),
    "imode": (37, 0.0, 0.7),
    "modcma": (28, 0.0, 0.3),
    "rcmaes": (31, 0.0, 0.5),
    "scipy-de": (11, 0.5, 0.0),
    "cso": (53, 0.5, 0.6),
    "fep": (16, 0.8, 0.3),
    "gwo": (118, 0.5, 0.0),
    "cs": (10, 0.0, 0.0),
    "bat": (18, 0.0, 0.1),
}
# The same algorithm, and too slow to fit by itself.
RULES["cma-es"] = RULES["modcma"]
# The rules were fitted far below this.
_LARGEST = 5000


def fitted(name: str, published: Method) -> Method:
    size, by_dim, by_budget = RULES[name]
    rule: dict[str, Any] = {
        "population": size,
        "dimension_power": by_dim,
        "budget_power": by_budget,
    }
    if isinstance(published, EngineLoop):
        algorithm = published.algorithm
        return EngineLoop(
            Algorithm(algorithm.operator, dataclasses.replace(algorithm.loop, **rule))
        )
    return _Sized(published, Loop(**rule))


@dataclass(frozen=True)
class _Sized:
    method: Method
    rule: Loop

    def __call__(
        self, problem: Problem, evaluations: int, seed: int, options: Mapping[str, Any]
    ) -> Result:
        size = min(self.rule.population_for(problem.dim, evaluations), _LARGEST)
        return self.method(problem, evaluations, seed, {"population": size, **options})
