"""What a search yields, and the little that the rest of discovery needs to know of it."""

import functools
from collections.abc import Mapping
from typing import Any

from opgp.discovery.ag_gea.hypervolume import front_score
from opgp.engine.vectors.streams import key_of
from opgp.graphs.graph import Graph, graph_from_json, graph_to_json
from opgp.invariance.formulas import statuses
from opgp.invariance.report import PASSED, PROPERTIES, PROVED, REFUTED, UNKNOWN
from opgp.language.algorithm import Algorithm, algorithm_from_json, algorithm_to_json
from opgp.methods.ag_gea.runner import FrontRunner, finished_run
from opgp.problems.problem import Problem

AlgorithmOrGraph = Algorithm | Graph
# The baselines are the same in every search, and CMA-ES takes a while.
_statuses = functools.lru_cache(maxsize=64)(statuses)


def outcome(
    graph: Graph, problem: Problem, budget: int, seed: int, target: float
) -> tuple[float, float]:
    """The best value of a graph's run, and the evaluations that it took. It stops at `target`.

    With several objectives, the value is the run's score itself: lower is better.
    """
    if problem.objectives > 1:
        _, values = FrontRunner(graph, problem, key_of(seed), budget).front()
        return front_score(values, problem, budget), budget
    runner = finished_run(graph, problem, key_of(seed), budget, target=target)
    return runner.best[1], runner.spent


def size_of(optimiser: AlgorithmOrGraph) -> int:
    return optimiser.size if isinstance(optimiser, Graph) else optimiser.operator.size


def verdicts_of(optimiser: AlgorithmOrGraph) -> dict[str, str]:
    """A graph gets the weakest status of any of its blocks."""
    if isinstance(optimiser, Algorithm):
        return dict(_statuses(optimiser.operator))
    blocks = [_statuses(operator) for operator in dict.fromkeys(optimiser.operators.values())]
    strength = (REFUTED, UNKNOWN, PASSED, PROVED).index
    return {name: min((block[name] for block in blocks), key=strength) for name in PROPERTIES}


def optimiser_to_json(optimiser: AlgorithmOrGraph) -> dict[str, Any]:
    return (
        graph_to_json(optimiser) if isinstance(optimiser, Graph) else algorithm_to_json(optimiser)
    )


def optimiser_from_json(body: Mapping[str, Any]) -> AlgorithmOrGraph:
    return graph_from_json(body) if "blocks" in body else algorithm_from_json(body)
