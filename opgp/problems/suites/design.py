"""Three engineering designs with constraints.

They are as in Coello 2000, "Use of a Self-Adaptive Penalty Approach for Engineering Optimization
Problems".
"""

from collections.abc import Sequence

import numpy as np

from opgp.engine.objective import CompiledObjective, Landscape
from opgp.errors import OpgpError
from opgp.problems.benchmark import Benchmark, Request, only
from opgp.problems.integers import with_integers
from opgp.problems.landscapes import designs
from opgp.problems.problem import Problem


def _design(
    title: str,
    cost: Landscape,
    violation: Landscape,
    bounds: Sequence[tuple[float, float]],
    best_known: float,
    integrality: Sequence[bool] | None = None,
) -> Benchmark:
    def build(request: Request) -> Problem:
        if request.instance or request.scale != 1 or request.rotate:
            raise OpgpError(f"{request.name} has one instance, and cannot be scaled or rotated")
        lower, upper = np.array(bounds, float).T.copy()
        problem = Problem(
            name=request.name,
            lower=lower,
            upper=upper,
            function=CompiledObjective(cost, request.dim),
            constraints=(CompiledObjective(violation, request.dim),),
            optimum_value=best_known,
        )
        return with_integers(problem, integrality)

    return Benchmark(title, only(len(bounds)), build, has_instances=False)


MEMBERS = {
    "pressure-vessel": _design(
        "Pressure vessel, with two integer thicknesses",
        designs.vessel_cost,
        designs.vessel_violation,
        [(1, 99), (1, 99), (10, 200), (10, 200)],
        6059.714335048436,
        [True, True, False, False],
    ),
    "welded-beam": _design(
        "Welded beam",
        designs.beam_cost,
        designs.beam_violation,
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        1.724852308597,
    ),
    "spring": _design(
        "Tension and compression spring",
        designs.spring_weight,
        designs.spring_violation,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        0.012665232788,
    ),
}
