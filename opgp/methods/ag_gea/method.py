"""AG-GEA: a graph of blocks as a method.

From Zhu et al., "Report for the Automatic Generated Graph Evolutionary Algorithm".
"""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from opgp.catalogue.resolve import SHIPPED
from opgp.engine.loop.runner import Tasks
from opgp.engine.vectors.streams import key_of
from opgp.errors import one_of
from opgp.files import read_document
from opgp.graphs.graph import Graph, graph_from_json
from opgp.methods.ag_gea.runner import FrontRunner, GraphRunner
from opgp.methods.interruption import keeping
from opgp.methods.method import Method
from opgp.methods.result import Array, Result
from opgp.problems.problem import Problem
from opgp.problems.searched import task_of


@dataclass(frozen=True)
class GraphLoop:
    graph: Graph

    def __call__(
        self, problem: Problem, evaluations: int, seed: int, options: Mapping[str, Any]
    ) -> Result:
        for name in options:
            one_of("option", name, ["population"])
        population, key = options.get("population"), key_of(seed)
        if problem.objectives > 1:
            fronts = FrontRunner(self.graph, problem, key, evaluations, population)
            with keeping(lambda: self._result(fronts, fronts.front_so_far(), seed)):
                return self._result(fronts, fronts.front(), seed)
        tasks = Tasks([task_of(problem, key)])
        runner = GraphRunner(self.graph, tasks, evaluations, population)
        with keeping(lambda: self._result(runner, runner.best, seed)):
            runner.finish(problem.function)
        return self._result(runner, runner.best, seed)

    def _result(self, runner: GraphRunner, best: tuple[Array, Any], seed: int) -> Result:
        return Result(
            x=best[0],
            fun=best[1],
            nfev=runner.spent,
            seed=seed,
            convergence=runner.convergence,
            operators=tuple(self.graph.operators.values()),
        )


@functools.cache
def _shipped(name: str) -> GraphLoop:
    return GraphLoop(graph_from_json(read_document(SHIPPED / f"{name}.json")))


def _trained(problem: Problem, evaluations: int, seed: int, options: Mapping[str, Any]) -> Result:
    run = _shipped("ag-gea" if problem.objectives == 1 else "ag-gea-multi")
    return run(problem, evaluations, seed, options)


METHODS: dict[str, Method] = {"ag-gea": _trained}
