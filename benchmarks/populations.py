"""Fits each baseline's population to the dimension and the budget, on the training suite alone.

    python benchmarks/populations.py [METHOD ...]

For each of five sizes of task it walks a ladder of populations downhill, and takes the lowest point
of a parabola through the best rung and its neighbours. A power law through those five populations
is the rule for `opgp/methods/baselines/fitted.py`. The last two columns test the rule on other
instances, in 10-D with 10,000 evaluations: mean log10 error, as in a comparison's score.
"""

import argparse
import dataclasses
import functools
import math
import time

import numpy as np

import opgp
from opgp.experiments.measurements import SOLVED
from opgp.language.algorithm import SMALLEST_SCALED_POPULATION

TASKS = [(5, 5000), (10, 10_000), (20, 20_000), (10, 2500), (10, 30_000)]
LADDER = [SMALLEST_SCALED_POPULATION * 2**rung for rung in range(7)]
# The rung to start from, and how many instances of each problem the method's speed allows.
METHODS = {
    **dict.fromkeys(["de", "ga", "pso", "gwo", "cs"], (2, 6)),
    **dict.fromkeys(["l-shade", "jso"], (2, 2)),
    **dict.fromkeys(["modcma", "rcmaes"], (1, 2)),
    **dict.fromkeys(["shade", "imode", "cso", "fep", "bat", "scipy-de"], (2, 1)),
}
FIRST_TEST_INSTANCE, TEST_INSTANCES = 101, 3


class Solved(BaseException):
    """Ends a run whose score can no longer change."""


def log_error(method: str, problem: opgp.Problem, seed: int, **settings: int | None) -> float:
    def function(points: np.ndarray) -> np.ndarray:
        values = problem.function(points)
        if values.min() - problem.optimum_value <= SOLVED:
            raise Solved
        return values

    in_engine = method in ("de", "ga", "pso", "gwo", "cs")
    watched = problem if in_engine else dataclasses.replace(problem, function=function)
    try:
        result = opgp.minimize(watched, method=method, seed=seed, **settings)
    except Solved:
        return math.log10(SOLVED)
    if result.interrupted:
        raise KeyboardInterrupt
    return math.log10(max(result.fun - problem.optimum_value, SOLVED))


def score(method: str, task: tuple[int, int], instances: range, population: int | None) -> float:
    dim, evaluations = task
    problems = [problem for i in instances for problem in opgp.suite("training", dim, i)]
    settings = {"evaluations": evaluations, "population": population}
    return np.mean([log_error(method, p, seed, **settings) for seed, p in enumerate(problems)])


def best_population(method: str, task: tuple[int, int]) -> float:
    rung, instances = METHODS[method]

    @functools.cache
    def at(rung: int) -> float:
        if rung not in range(len(LADDER)):
            return math.inf
        return score(method, task, range(1, instances + 1), LADDER[rung])

    while (lowest := min((rung, rung - 1, rung + 1), key=at)) != rung:
        rung = lowest
    below, above = at(rung - 1) - at(rung), at(rung + 1) - at(rung)
    shift = (below - above) / (below + above) / 2 if 0 < below + above < math.inf else 0
    return LADDER[rung] * 2**shift


def power_law(populations: list[float]) -> opgp.Loop:
    terms = [(1, math.log(dim / 10), math.log(budget / 1000 / dim)) for dim, budget in TASKS]
    size, by_dim, by_budget = np.linalg.lstsq(terms, np.log(populations))[0]
    # No population should shrink as the task grows: a negative power is noise, or out of range.
    return opgp.Loop(
        population=round(math.exp(size)),
        dimension_power=round(max(by_dim, 0), 1),
        budget_power=round(max(by_budget, 0), 1),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    unseen = range(FIRST_TEST_INSTANCE, FIRST_TEST_INSTANCE + TEST_INSTANCES)
    print(f"method, best populations for {TASKS}, rule, published score, fitted score, CPU seconds")
    for method in parser.parse_args().methods:
        start = time.process_time()
        populations = [best_population(method, task) for task in TASKS]
        rule, task = power_law(populations), TASKS[1]
        scores = [score(method, task, unseen, size) for size in (None, rule.population_for(*task))]
        print(
            f"{method:8}",
            *(f"{size:4.0f}" for size in populations),
            (rule.population, rule.dimension_power, rule.budget_power),
            *(f"{value:6.2f}" for value in scores),
            f"{time.process_time() - start:4.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
