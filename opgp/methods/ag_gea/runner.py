"""Python's side of a graph's run: its memory, and the steps that the kernel cannot do."""

import math

import numpy as np

from opgp.engine.loop.layout import Layout
from opgp.engine.loop.records import CLIP
from opgp.engine.loop.runner import TRACE_POINTS, Runner, Tasks, convergence, trace_stride
from opgp.engine.vectors.lanes import WIDTH
from opgp.engine.vectors.tiles import Array, padded
from opgp.errors import OpgpError
from opgp.graphs.graph import Graph
from opgp.methods.ag_gea import kernel
from opgp.methods.ag_gea.pareto import comparable, front_numbers, non_dominated, spea2_keys
from opgp.methods.ag_gea.plan import GraphPlan, cached_plan
from opgp.problems.problem import Problem
from opgp.problems.searched import task_of

# Coordinates that one call of the kernel may get through: about 0.1 s.
_FUEL = 10**8
# SPEA2 compares every pair of the solutions that a block gets.
_MOST_COMPARED = 20_000


class GraphRunner(Runner):
    """A graph at work on some tasks, one after another."""

    def __init__(
        self,
        graph: Graph,
        tasks: Tasks,
        budget: int,
        population: object = None,
        objectives: int = 1,
    ) -> None:
        if population is None:
            self._plan = plan = cached_plan(graph, tasks.dim, objectives)
        else:
            self._plan = plan = GraphPlan(graph, tasks.dim, objectives, population)
        settings = {
            "dim": tasks.dim,
            "objectives": objectives,
            "budget": budget,
            "repair": CLIP,
            "trace_stride": trace_stride(budget),
            "cycle": plan.cycle,
        }
        layout = Layout(kernel.RUN, settings, self._floats(tasks, objectives))
        self._begin(layout, tasks, budget, "held")

    def _floats(self, tasks: Tasks, objectives: int) -> dict[str, int]:
        """The size of each of the kernel's areas."""
        rows, stride = padded(self._plan.slot_map.rows), padded(tasks.dim)
        trials = padded(self._plan.most_copied)
        return dict.fromkeys(("pool", "keys", "order", "spare"), padded(self._plan.most_read)) | {
            "current": rows * stride,
            "values": rows * objectives,
            "held": padded(self._plan.slot_map.slots),
            "trial": trials * stride,
            "trial_values": trials * objectives,
            "registers": self._plan.registers * WIDTH,
            "child": stride * WIDTH,
            "scratch": tasks.scratch * WIDTH,
            "best_point": stride,
            "trace": TRACE_POINTS,
        }

    def _advance(self) -> None:
        fuel = _FUEL // padded(self._dim)
        records = self._record, self._plan.records, self._tasks.records, self._results
        self._tasks.call(kernel.advance, records, fuel)


def finished_run(
    graph: Graph,
    problem: Problem,
    key: int,
    budget: int,
    population: object = None,
    target: float = math.nan,
) -> GraphRunner:
    """Run a graph on a problem with one objective."""
    tasks = Tasks([task_of(problem, key, target)])
    runner = GraphRunner(graph, tasks, budget, population)
    runner.finish(problem.function)
    return runner


class FrontRunner(GraphRunner):
    """A graph at work on one problem with several objectives."""

    def __init__(
        self, graph: Graph, problem: Problem, key: int, budget: int, population: object = None
    ) -> None:
        tasks = Tasks([task_of(problem, key)])
        super().__init__(graph, tasks, budget, population, problem.objectives)
        if self._plan.most_read > _MOST_COMPARED:
            raise OpgpError(
                f"a block gets {self._plan.most_read:,} solutions; with several objectives the "
                f"limit is {_MOST_COMPARED:,}. Use a smaller population."
            )
        self._problem = problem
        self._points = self._area("current").reshape(-1, padded(self._dim))[:, : self._dim]
        self._values = self._area("values").reshape(-1, problem.objectives)
        self._lowest = np.full((TRACE_POINTS, problem.objectives), math.nan)
        # The points and values that were last compared, or else the first ones.
        self._recent = self._points[:0], self._values[:0]

    def front(self) -> tuple[Array, Array]:
        """Spend the budget. Return the points and values of the final non-dominated solutions."""
        state, pool, keys = self._record[0], self._area("pool"), self._area("keys")
        latest = 0
        self._advance()
        while not self.done:
            if state["waiting"]:
                latest, count = int(state["step"]), int(state["count"])
                rows, kind = pool[:count].astype(np.intp), self._plan.steps[latest].kind
                if kind == kernel.EVALUATE:
                    self._evaluate(self._points[rows])
                    self._advance()
                    continue
                self._recent = self._points[rows], self._values[rows]
                if kind == kernel.FRONTS:
                    keys[:count] = front_numbers(comparable(self._values[rows]))
                else:
                    survivors = self._plan.steps[latest + 1].made
                    keys[:count] = spea2_keys(comparable(self._values[rows]), survivors)
            self._advance()
        # The budget may end anywhere in a generation, so its offspring get a last selection here.
        earlier = [
            step.inputs for step in self._plan.steps[:latest] if step.kind == kernel.EVALUATE
        ]
        rows = np.concatenate([*earlier, self._plan.steps[latest].inputs[: state["count"]]])
        rows = rows[non_dominated(comparable(self._values[rows]), self._plan.slot_map.members)]
        return self._points[rows], self._values[rows]

    def front_so_far(self) -> tuple[Array, Array]:
        """For a run that was cut short."""
        points, values = self._recent
        if not len(points):
            return points, values
        rows = non_dominated(comparable(values), self._plan.slot_map.members)
        return points[rows], values[rows]

    def _evaluate(self, points: Array) -> None:
        values = self._problem.function(points)
        if not len(self._recent[0]):
            self._recent = points, values
        self._area("trial_values")[: values.size] = values.ravel()
        marks = (self.spent + np.arange(len(values))) // self._record["trace_stride"][0]
        with np.errstate(invalid="ignore"):
            np.fmin.at(self._lowest, marks, values)

    @property
    def convergence(self) -> Array:
        """Rows of evaluations and the lowest value of each objective by then."""
        return convergence(self._lowest, self.spent, self._budget)
